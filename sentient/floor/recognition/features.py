"""Cuts a track's forces into windows and describes each by numbers that depend on the past alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import PLACED_N, RATE_HZ, Floats, Forces
from sentient.floor.recognition.body import Body
from sentient.floor.recognition.support import LOADED, STRIDE, Feet, Support

FEATURES = {
    # The paper's nine, of the force in body weights. Each is unknown until the weight is known.
    "mean": 0.25,
    "deviation": 0.6,
    "slope": 0.6,
    "mean_delta": 0.3,
    "deviation_delta": 0.6,
    "slope_delta": 0.6,
    "mean_acceleration": 0.4,
    "deviation_acceleration": 0.6,
    "slope_acceleration": 0.6,
    # The centre of mass.
    "velocity": 0.3,
    "stroke": 0.4,
    # The shape of the force against its recent peak, which stands in until the weight is known.
    "level": 0.08,
    "level_delta": 0.3,
    "level_acceleration": 0.4,
    # The newest foot's share of the force.
    "lead": 0.12,
    # How much the force has wavered in the last quarter of a second.
    "unrest": 0.3,
    # How far the centre of pressure went in the last 80 ms and the last 300 ms, where the floor gives one.
    "glide": 0.5,
    "travel": 0.5,
}
"""Each feature's name, and the least standard deviation that a model's state may give it."""

PAPER_FEATURES = tuple(FEATURES)[:9]

# The judge would tell labs apart by their noise, so it sees nothing of what goes on inside a window.
_JUDGED = [index for index, name in enumerate(FEATURES) if not name.startswith(("deviation", "slope"))]
_STILL_S, _UNREST_S, _GLIDE_S, _TRAVEL_S = 0.5, 0.24, 0.08, 0.3
_LAGS_S = (
    0,
    0.02,
    0.04,
    0.06,
    0.08,
    0.12,
    0.16,
    0.2,
    0.26,
    0.32,
    0.4,
    0.48,
    0.56,
    0.66,
    0.78,
    0.9,
    1.04,
    1.2,
    1.4,
    1.6,
    1.8,
    2.0,
)
CONTEXT = 75
"""How many numbers a judge is given of each frame."""
_STILL = 0.008  # Static detection: the standard deviation of the windows' means, over their mean.
_SUDDEN, _SUDDEN_S = 0.3, 0.08  # So long before a take-off, the force is still this share of its peak.
_QUIET_M = 0.02
_TYPICAL_N = 700.0  # The plain recogniser has no shape features, and takes this for a weight that it lacks.


@dataclass(frozen=True)
class Frames:
    """Consecutive windows of one track."""

    features: Floats
    """Shape (n, len(FEATURES)); NaN where a feature cannot be known."""
    context: Floats
    """Shape (n, CONTEXT): the features and the force's recent course, with nothing missing."""
    support: NDArray[np.intp]
    force_n: Floats
    velocity_m_s: Floats
    fall_n_s: Floats
    travel_m: Floats
    shift_m: Floats
    """How far the centre of pressure has gone in the last 1.4 s."""
    weight_n: Floats
    """NaN while the weight is unknown."""
    quiet: NDArray[np.bool_]
    """Neither the force nor its place has stirred for a second."""

    def only(self, rows: NDArray[np.bool_]) -> "Frames":
        return Frames(**{name: array[rows] for name, array in vars(self).items()})


class FeatureStream:
    """Gives the same frames however the forces are cut into blocks."""

    def __init__(self, window: int, contacts: int, plain: bool = False) -> None:
        self._window, self._plain = window, plain
        self._step_s = window / RATE_HZ
        self._body = Body(self._step_s)
        self._feet = Feet(contacts, self._step_s)
        self._pending: Forces | None = None
        self._past: Floats | None = None
        self._lags = np.array([self._frames(lag_s) for lag_s in _LAGS_S])
        self._depth = int(self._lags[-1])
        self._course: Floats | None = None
        self._count = self._stirred = 0

    def feed(self, forces: Forces) -> Frames | None:
        """The frames that these forces complete, if any."""
        forces = Forces.join([self._pending, forces]) if self._pending else forces
        whole = forces.stop - len(forces) % self._window
        self._pending = forces.cut(whole, forces.stop)
        return self.describe(forces) if whole > forces.first else None

    def _frames(self, seconds: float) -> int:
        return round(seconds / self._step_s)

    def describe(self, forces: Forces) -> Frames:
        """The frames of the next forces, less the ticks that do not fill a last window."""
        window, depth = self._window, self._depth
        n = len(forces) // window
        forces = forces.cut(forces.first, forces.first + n * window)
        contacts = np.ascontiguousarray(forces.force_n.T).reshape(-1, n, window).mean(axis=2).T
        total = np.ascontiguousarray(forces.total_n).reshape(n, window)
        ramp = np.arange(window) - (window - 1) / 2
        mean = np.maximum(total.mean(axis=1), 0.0)
        slope = (total * ramp).sum(axis=1) * window / (ramp @ ramp)
        x, y = (np.where(mean > PLACED_N, p.reshape(n, window).mean(axis=1), np.nan) for p in forces.centre())
        now = np.array([mean, total.std(axis=1), slope, x, y])
        past = np.hstack([np.repeat(now[:, :1], depth, axis=1) if self._past is None else self._past, now])
        self._past = past[:, n:]

        # Stillness counts from the fifth frame of a track that began under load.
        still = (self._waver(past[0], _STILL_S) < _STILL) & (self._count + np.arange(n) >= 4)
        self._count += n
        rezero = forces.rezero_n.reshape(n, -1).sum(axis=1)
        support, peak, lead, weight, velocity, stroke = self._follow(contacts, past[0], still, rezero)

        delta = _regress(past[:3, depth - 8 :])
        acceleration, delta = _regress(delta), delta[:, 4:]
        if self._plain:
            weight = np.where(np.isnan(weight), _TYPICAL_N, weight)
        scale = np.where(np.isnan(weight), peak, np.nan)
        travel = self._shift(past[3:], _TRAVEL_S)
        air = support >= Support.STRIDE
        motion = np.array(
            [
                np.arcsinh(velocity / 0.2),
                np.arcsinh(stroke / 0.05),
                np.minimum(lead / np.maximum(mean, 1.0), 1.0),
                np.log(self._waver(past[0], _UNREST_S) + 0.004),
                np.arcsinh(self._shift(past[3:], _GLIDE_S) / 0.02),
                np.arcsinh(travel / 0.04),
            ]
        )
        motion[:2, np.isnan(weight)] = motion[:, air] = np.nan
        features = np.vstack(
            [
                np.arcsinh((mean / weight - 1) / 0.1),
                np.arcsinh(now[1:3] / weight / 0.05),
                np.arcsinh(delta / weight / 0.02),
                np.arcsinh(acceleration / weight / 0.01),
                motion[:2],
                mean / scale,
                np.arcsinh(delta[0] / scale / 0.02),
                np.arcsinh(acceleration[0] / scale / 0.01),
                motion[2:],
            ]
        )
        context = self._context(features, past[0], np.array([lead / peak, velocity]), support, peak, weight)
        return Frames(
            features.T,
            context,
            support.astype(np.intp),
            mean,
            np.where(np.isnan(weight), np.nan, velocity),
            -np.diff(past[0, depth - 1 :]) / self._step_s,
            travel,
            self._shift(past[3:], 1.4),
            weight,
            self._quiet(still & (support == LOADED) & ~(travel > _QUIET_M)),
        )

    def _quiet(self, calm: NDArray[np.bool_]) -> NDArray[np.bool_]:
        numbers = np.arange(self._count - len(calm), self._count)
        stirred = np.maximum.accumulate(np.where(calm, self._stirred, numbers))
        self._stirred = int(stirred[-1])
        return numbers - stirred > self._frames(_STILL_S)

    def _context(
        self, features: Floats, means: Floats, now: Floats, support: Floats, peak: Floats, weight: Floats
    ) -> Floats:
        n, depth = len(peak), self._depth
        course = np.hstack([np.repeat(now[:, :1], depth, axis=1) if self._course is None else self._course, now])
        self._course = course[:, n:]
        back = np.arange(depth, depth + n) - self._lags[:, None]
        # The far past is seen more coarsely: each lag stands for the frames back to the next.
        force = (means[back[:-1]] + means[(back[:-1] + back[1:] + 1) // 2]) / 2
        rows = [
            features[_JUDGED],
            np.isnan(features[[0, -1]]),
            support == np.arange(1, len(Support))[:, None],
            np.minimum(force / peak, 2.0),
            np.arcsinh((force / weight - 1) / 0.15),
            course[0][back[:14:2]],
            np.arcsinh(course[1][back[6::3]] / 0.3),
        ]
        context: Floats = np.vstack(rows)
        context[np.isnan(context)] = 0.0
        return context.T

    def _follow(self, contacts: Floats, means: Floats, still: NDArray[np.bool_], rezero: Floats) -> Floats:
        """Step the feet and the body through the frames."""
        feet, body, nan = self._feet, self._body, np.nan
        rows: list[float] = []
        before = means[self._depth - self._frames(_SUDDEN_S) :][: len(still)]
        columns = (array.tolist() for array in (contacts, means[self._depth :], before, still, rezero))
        for forces, total, lately, is_still, leap in zip(*columns, strict=True):
            if leap and body.weight_n > 2 * leap:
                body.weight_n -= leap
            feet.step(forces, total, body.weight_n if body.known else None)
            body.step(total, is_still, feet.support >= STRIDE, lately > _SUDDEN * feet.peak_n)
            weight = body.weight_n if body.known else nan
            rows += (feet.support, feet.peak_n, feet.lead_n, weight, body.velocity_m_s, body.stroke_m)
        return np.array(rows, dtype=np.float64).reshape(-1, 6).T

    def _waver(self, means: Floats, seconds: float) -> Floats:
        """For each new frame, the standard deviation of the last means over their mean."""
        last = means[np.arange(self._depth, len(means))[:, None] - np.arange(self._frames(seconds))]
        return np.asarray(last.std(axis=1) / np.maximum(last.mean(axis=1), 1.0))

    def _shift(self, places: Floats, seconds: float) -> Floats:
        """For each new frame, the distance from where the centre of pressure was so long before."""
        back = self._frames(seconds)
        return np.asarray(np.hypot(*(places[:, self._depth :] - places[:, self._depth - back : -back])))


def _regress(rows: Floats) -> Floats:
    """The slope of each five columns in a row: the paper's equation 1, moved two windows into the past."""
    n = rows.shape[1] - 4
    return (2 * (rows[:, 4:] - rows[:, :n]) + rows[:, 3 : n + 3] - rows[:, 1 : n + 1]) / 10
