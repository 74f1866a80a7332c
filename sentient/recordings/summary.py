"""A whole recording in a few figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sentient.floor.blocks import Floats
from sentient.floor.layout import CellLayout
from sentient.recordings.recording import Recording

_ROUNDING_S = 0.00101  # Many programs write times to the millisecond, whatever their rate.


@dataclass(frozen=True)
class Summary:
    format: str
    plates: int
    rate_hz: float | None
    """None unless the samples are evenly spaced."""
    samples: int
    duration_s: float | None
    peak_fz_n: float | None
    """Of the plates' summed vertical force, before any zeroing or filtering."""
    centre_of_pressure: bool
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


@np.errstate(all="ignore")
def summarise(recording: Recording, progress: Callable[[float], object] | None = None) -> Summary:
    layout = recording.layout
    samples, peak, placed, pace = 0, -np.inf, False, _Pace()
    for readings in recording.blocks(progress):
        if isinstance(layout, CellLayout):
            force, place, _ = layout.loads(readings.values)
        else:
            force, place = readings.values[:, ::3], readings.values[:, 1::3]
        known = np.isfinite(force)
        peak = max(peak, np.where(known, force, 0.0).sum(axis=1)[known.any(axis=1)].max(initial=-np.inf))
        placed = placed or bool(np.isfinite(place).any())
        samples += len(force)
        pace.feed(readings.time_s[np.isfinite(readings.time_s)])
    return Summary(
        recording.format,
        layout.plates,
        pace.rate_hz(recording.rate_hz),
        samples,
        round(pace.span_s, 6) if samples and np.isfinite(pace.span_s) else None,
        round(float(peak), 2) if np.isfinite(peak) else None,
        placed,
        recording.assumptions,
        tuple(recording.warnings),
    )


def even_rate(time_s: Floats, stated_hz: float | None) -> float | None:
    """The rate of these times, or None if they are uneven."""
    pace = _Pace()
    pace.feed(time_s)
    return pace.rate_hz(stated_hz)


class _Pace:
    """Judges whether times lie on a straight line, keeping only the ends of each block and its furthest stray."""

    def __init__(self) -> None:
        self._count = 0
        self._marks: list[tuple[int, float]] = []

    def feed(self, time_s: Floats) -> None:
        if len(time_s):
            strays = np.abs(time_s - np.linspace(time_s[0], time_s[-1], len(time_s)))
            self._marks += [(self._count + at, float(time_s[at])) for at in (0, int(strays.argmax()), len(time_s) - 1)]
            self._count += len(time_s)

    @property
    def span_s(self) -> float:
        return self._marks[-1][1] - self._marks[0][1] if self._marks else 0.0

    def rate_hz(self, stated: float | None) -> float | None:
        """The stated rate if the times bear it out, else the roundest that they allow."""
        if not 1e-9 < self.span_s < np.inf:
            return stated
        rate = (self._count - 1) / self.span_s
        if stated and abs(rate / stated - 1) < 0.01:
            return float(stated)
        stray_s = max(abs(time - self._marks[0][1] - at / rate) for at, time in self._marks)
        if stray_s > max(0.5 / rate, _ROUNDING_S):
            return None
        slack = rate * (2 * stray_s / self.span_s + 1e-6)
        return next((near for places in (-1, 0, 1, 2) if abs((near := round(rate, places)) - rate) <= slack), rate)
