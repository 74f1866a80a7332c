"""Finds and follows each plate's zero from the moments when it is empty."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sentient.floor.blocks import FRAME, RATE_HZ, Floats

MAX_OFFSET_N = 175.0
"""No load above this is taken for a zero unless a take-off reveals it, so nobody is zeroed away."""
MAX_OFFSET_IN_FLIGHT_N = 300.0
"""The highest zero that a take-off can reveal. A used Wii board can read 200 N when it is empty."""
DRIFT_N_S = 0.25
"""How fast a zero may creep upwards while a load hides it."""

_PERSON_N = 215.0  # Two plates that share this much evenly carry a child, not two offsets.
_FOOT_N = 30.0
_NEAR_N = 10.0
_FLAT_N = 8.0
_TAKE_OFF_N = 500.0  # Only leaving the plate takes this much off it within a tenth of a second.
_FOLLOW = 0.05
_FOLLOW_IN_FLIGHT = 0.25  # A runner's flight shows the zero for only a frame or two.
_DRIFT_IN_FLIGHT_N = 40.0  # The largest change of the zero that one flight is believed about.
_CREEP_N = 0.03  # The most that a zero rises in a frame, or it would follow a foot that slowly leans onto a tile.
_SHORT, _LONG = 4, 12  # Frames of flatness: after a sudden fall, and without one.

# The evidence that a plate is empty in a frame, from the weakest to the strongest.
_FLAT, _SURE, _IN_FLIGHT = 1, 2, 3


class Zero:
    """A plate is empty when its load is low and flat: at the start, in flight, or after someone has left."""

    def __init__(self, neighbours: NDArray[np.bool_]) -> None:
        self._neighbours = neighbours
        self._zeros = np.zeros((len(neighbours), 3))
        self._seen: list[int | None] = [None] * len(neighbours)
        self._recent = np.empty((0, len(neighbours)))
        self._frame = 0

    def feed(self, means: Floats) -> tuple[Floats, Floats]:
        """From each frame's mean force and two moments, shape (frames, plates, 3): their zeros, in the same shape.

        Also gives, shape (frames, plates), how far a force's zero leapt at that frame. The first call needs two frames.
        """
        force = means[:, :, 0]
        if not self._frame:
            self._start(means[0], force[min(1, len(force) - 1)])
        recent = np.concatenate([self._recent, force])
        self._recent = recent[1 - _LONG :]
        zeros = np.broadcast_to(self._zeros, means.shape).copy()
        leaps = np.zeros_like(force)
        unloaded = self._unloaded(force, MAX_OFFSET_IN_FLIGHT_N)
        if unloaded.any():
            evidence = self._evidence(recent, force) * unloaded
            for plate in np.flatnonzero(evidence.any(axis=0)).tolist():
                frames = np.flatnonzero(evidence[:, plate])
                found = self._follow(plate, frames, means[frames, plate], evidence[frames, plate], leaps[:, plate])
                zeros[frames[0] :, plate] = np.repeat(found, np.diff(frames, append=len(force)), axis=0)
            self._zeros = zeros[-1].copy()
        self._frame += len(force)
        return zeros, leaps

    def _evidence(self, recent: Floats, force: Floats) -> NDArray[np.intp]:
        """For each frame and plate, how strongly the course of its force says that it is empty, or 0."""
        windows = sliding_window_view(recent, _LONG, axis=0)
        short = windows[..., -_SHORT:]
        ripple, level = np.ptp(short, axis=2), short.mean(axis=2)
        fall, alone = windows[..., -_SHORT - 5 :].max(axis=2) - level, ~_sharing(force)
        # Beside a loaded plate, a small fall may be a heel that is eased and not lifted.
        fallen = (ripple < 0.02 * fall) & (alone | (fall > MAX_OFFSET_N))
        sure = fallen | ((np.ptp(windows, axis=2) < _FLAT_N) & alone)
        # The trough of a bounce can be nearly flat too, so a zero as high as that must be quite flat.
        flying = fallen & (fall > _TAKE_OFF_N) & ((level < MAX_OFFSET_N) | (ripple < _FLAT_N))
        return np.select([flying, sure, ripple < _FLAT_N], [_IN_FLIGHT, _SURE, _FLAT])

    def _start(self, first: Floats, second: Floats) -> None:
        """Take the plates that begin low and flat for empty."""
        force = first[:, 0]
        self._recent = np.vstack([np.tile(force - 2 * _FLAT_N, (_LONG - 2, 1)), force])
        empty = self._unloaded(force, MAX_OFFSET_N) & ~_sharing(force) & (np.abs(second - force) < _FLAT_N)
        for plate in np.flatnonzero(empty):
            self._zeros[plate], self._seen[plate] = first[plate], 0

    def _unloaded(self, force: Floats, limit_n: float) -> NDArray[np.bool_]:
        """Where a plate may be empty. A cell that tiles share feels only a part of the load on them."""
        if self._neighbours.any():
            return np.asarray(force + np.maximum(force, 0.0) @ self._neighbours < MAX_OFFSET_N)
        return force < limit_n

    def _follow(
        self, plate: int, frames: NDArray[np.intp], means: Floats, evidence: NDArray[np.intp], leaps: Floats
    ) -> list[tuple[float, float, float]]:
        """One plate's zeros at each of its low, flat frames."""
        zero, zero_x, zero_y = self._zeros[plate].tolist()
        seen, found = self._seen[plate], []
        for frame, (force, x, y), strength in zip(frames.tolist(), means.tolist(), evidence.tolist(), strict=True):
            now, above = self._frame + frame, force - zero
            sure = strength == _IN_FLIGHT or (strength == _SURE and force < max(MAX_OFFSET_N, zero + _NEAR_N))
            if seen is not None and strength == _IN_FLIGHT and 0 < above < _NEAR_N:
                gain = _FOLLOW_IN_FLIGHT
            elif abs(above) < _NEAR_N and seen is not None:
                gain = min(_FOLLOW, _CREEP_N / above) if above > 0 else _FOLLOW
            elif above < -_NEAR_N or (sure and (seen is None or above < _most_drift_n(now - seen, strength))):
                gain, leaps[frame] = 1.0, above
            else:
                gain = 0.0
            if gain:
                zero, zero_x, zero_y = zero + gain * above, zero_x + gain * (x - zero_x), zero_y + gain * (y - zero_y)
            # A zero can drift unseen only under a load that hides it, so an object that lies there never becomes it.
            seen = now if gain or (sure and seen is not None) else seen
            found.append((zero, zero_x, zero_y))
        self._seen[plate] = seen
        return found


def _most_drift_n(frames: int, evidence: int) -> float:
    """How far a zero can have risen that was last seen so many frames ago."""
    return (_DRIFT_IN_FLIGHT_N if evidence == _IN_FLIGHT else _NEAR_N) + DRIFT_N_S * frames * FRAME / RATE_HZ


def _sharing(force: Floats) -> NDArray[np.bool_]:
    """Where a plate may carry part of a person: beside a heavy one, or as half of a child."""
    pair = np.sort(force, axis=-1)[..., -2:].sum(axis=-1, keepdims=True)
    beside = (force.max(axis=-1, keepdims=True) > MAX_OFFSET_N) & (force > _FOOT_N)
    return np.asarray(beside | ((pair > _PERSON_N) & (np.abs(force - pair / 2) < pair / 4)))
