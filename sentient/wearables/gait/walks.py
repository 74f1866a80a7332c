"""What the methods keep of one recording, and its stored form."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sentient.errors import InputError
from sentient.wearables.gait import gafurov, nowlan
from sentient.wearables.gait.cycles import FEW_HARMONICS, HARMONICS, Cycles, cycle_in, walking
from sentient.wearables.rhythm import WINDOW_S, Windows, accelerations
from sentient.wearables.signal import STANDARD_GRAVITY_MS2, Array, Signal

LEAST_RATE_HZ = 12.0


def cycles_of(signal: Signal) -> Cycles:
    """The steady cycles of a whole recording. The error says why, if there are none."""
    values = accelerations(signal)
    known = np.isfinite(values).all(axis=1)
    time_s, values = signal.time_s[known], values[known]
    if (span_s := float(np.ptp(time_s)) if len(time_s) else 0.0) < WINDOW_S:
        raise InputError(
            f"{signal.name}: too short: it has {span_s:.1f} s of acceleration, and gait needs {WINDOW_S} s. "
            "Record ten seconds of walking or more"
        )
    steps_s = np.diff(time_s)
    if (rate_hz := 1 / np.sort(steps_s)[: max(len(steps_s) * 9 // 10, 1)].mean().clip(1e-9)) < LEAST_RATE_HZ:
        raise InputError(f"{signal.name}: {rate_hz:.3g} samples a second are too few for gait. Record at 20 Hz or more")
    if found := walking([cycle for window in Windows().feed(signal) if (cycle := cycle_in(window))]):
        return Cycles.steady(found)
    if not 0.5 < (mean := float(np.hypot.reduce(values.mean(axis=0)))) / STANDARD_GRAVITY_MS2 < 2:
        raise InputError(
            f"{signal.name}: its acceleration averages {mean:.3g} m/s², where gravity alone gives 9.8. "
            "Gait needs acceleration with gravity in it: record that, or mend the unit in the header"
        )
    raise InputError(f"{signal.name}: no walking was found in it. Record ten seconds of steady walking or more")


@dataclass(frozen=True, eq=False)
class Walk:
    """The features of every method, so that one gallery serves them all. No sample and no file name is kept."""

    cycles: Cycles
    nowlan: Array
    gafurov: Array

    @classmethod
    def of(cls, signal: Signal) -> Self:
        return cls(cycles_of(signal), nowlan.features(signal), gafurov.features(signal))

    def to_dict(self) -> dict[str, Any]:
        arrays = {
            "time_s": self.cycles.time_s,
            "stride_s": self.cycles.stride_s,
            "harmonics": np.stack([self.cycles.harmonics.real, self.cycles.harmonics.imag], axis=-1),
            "nowlan": self.nowlan,
            "gafurov": self.gafurov,
        }
        return {name: (values.round(4) + 0.0).tolist() for name, values in arrays.items()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Raises ValueError or LookupError if it is damaged."""
        names = ("time_s", "stride_s", "harmonics", "nowlan", "gafurov")
        time_s, stride_s, parts, rows, averaged = arrays = [np.array(data[name], dtype=float) for name in names]
        if not (
            all((np.abs(one) < 1e12).all() for one in arrays)
            and parts.shape[1:]
            in {(sensors, count, 3, 2) for sensors in (1, 2) for count in (FEW_HARMONICS, HARMONICS)}
            and time_s.shape == stride_s.shape == parts.shape[:1]
            and (stride_s > 0).all()
            and averaged.shape in {(0,), (len(gafurov.CHANNELS), gafurov.POINTS)}
        ):
            raise ValueError("a walk has the wrong numbers")
        cycles = Cycles(time_s, stride_s, parts[..., 0] + 1j * parts[..., 1])
        return cls(cycles, rows.reshape(-1, nowlan.FEATURES), averaged.reshape(-1, gafurov.POINTS))
