"""What goes into the methods, and what comes out."""

from dataclasses import dataclass, fields

import numpy as np

from sentient.errors import InputError
from sentient.wearables.leg.series import RATE_HZ
from sentient.wearables.signal import Array

_SEGMENT_M = (0.1, 0.8)


@dataclass(frozen=True)
class Lengths:
    thigh_m: float
    """From hip to knee."""
    shin_m: float
    """From knee to floor."""

    def __post_init__(self) -> None:
        for segment, length_m in (("thigh", self.thigh_m), ("shin", self.shin_m)):
            if not _SEGMENT_M[0] <= length_m <= _SEGMENT_M[1]:
                raise InputError(
                    f"the {segment} is given as {length_m:g} m long. "
                    f"Give its length in metres, from {_SEGMENT_M[0]} to {_SEGMENT_M[1]}"
                )


@dataclass(frozen=True)
class Estimate:
    """A leg's state at each sample. What cannot be known is NaN."""

    hip_rad: Array
    """The thigh's angle from the vertical, forwards. The pelvis counts as upright."""
    knee_rad: Array
    """Flexion: 0 is straight."""
    foot_x_m: Array
    """The heel, ahead of the hip."""
    foot_y_m: Array
    """The heel, above the hip."""
    distance_m: Array
    """Walked so far."""
    thigh_bias_rads: Array
    """About the swing axis."""
    shin_bias_rads: Array

    def series(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Walked:
    """One bout of walking."""

    start_s: float
    end_s: float
    announced_s: float
    confidence: float
    """The share of its strides that last within a quarter of the usual time."""
    distance_m: float
    strides: int
    """The swings of the leg that wears the sensors."""
    speed_m_s: float
    hip_rad: tuple[float, ...]
    """From `start_s` on, at `rate_hz`."""
    knee_rad: tuple[float, ...]
    rate_hz: float = float(RATE_HZ)


@dataclass(frozen=True)
class Span:
    """Where a bout lies in a recording, by sample."""

    start: int
    stop: int
    strikes: tuple[int, ...]
    confidence: float


@dataclass(frozen=True)
class Leg:
    """All that is found in one recording."""

    time_s: Array
    estimate: Estimate
    spans: list[Span]
    axes: dict[str, float]
    """For each gyroscope channel, its part in its segment's forward swing."""
    warnings: list[str]

    @property
    def distance_m(self) -> float:
        return float(self.estimate.distance_m[-1])

    def walks(self, from_s: float = -np.inf, until_s: float = np.inf) -> list[Walked]:
        """The bouts, or their parts between two times."""
        first, last = np.searchsorted(self.time_s, [from_s, until_s]).tolist()
        cuts = [(max(span.start, first), min(span.stop - 1, last), span) for span in self.spans]
        return [self._walk(start, end, span) for start, end, span in cuts if end > start]

    def _walk(self, start: int, end: int, span: Span) -> Walked:
        start_s, end_s = float(self.time_s[start]), float(self.time_s[end])
        distance_m = float(self.estimate.distance_m[end] - self.estimate.distance_m[start])
        return Walked(
            start_s,
            end_s,
            float(self.time_s[-1]),
            span.confidence,
            distance_m,
            sum(start < strike <= end for strike in span.strikes),
            distance_m / (end_s - start_s),
            tuple(self.estimate.hip_rad[start : end + 1].round(4).tolist()),
            tuple(self.estimate.knee_rad[start : end + 1].round(4).tolist()),
        )
