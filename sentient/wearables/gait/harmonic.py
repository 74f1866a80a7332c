"""The default method: every cycle against every cycle, at the phase and the heading that suit them best."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.gait.cycles import FEW_HARMONICS, HARMONICS, Complex, Cycles
from sentient.wearables.signal import Array

Detail = tuple[int, ...]
"""How many sensors, and how many harmonics, two walks have in common."""

TILT, POWER = 0.5, 0.75
PACE_WEIGHT, SIZE_WEIGHT = 2.0, 0.2
LIMITS: dict[Detail, float] = {
    (1, FEW_HARMONICS): 0.15,
    (2, FEW_HARMONICS): 0.175,
    (1, HARMONICS): 0.2,
    (2, HARMONICS): 0.2,
}
"""The distance at which a walk of usual spread turns from a person's into a stranger's, by the detail compared."""
USUAL_SPREAD, SPREADS, SPREAD_WEIGHT = 0.08, (0.02, 0.25), 0.4
RIVALS, USUAL_LEAD, RIVAL_WEIGHT = 3, 0.4, 0.75

_TURNS = np.exp(2j * np.pi * np.outer(np.arange(64) / 64, np.arange(1, HARMONICS + 1)))
_SHIFTS = np.stack([_TURNS.real, -_TURNS.imag], axis=1).astype(np.float32)
_spreads: WeakKeyDictionary[Cycles, dict[Detail, float]] = WeakKeyDictionary()


def _shapes(walk: Cycles, detail: Detail) -> tuple[Complex, Array]:
    """The harmonics with each sensor's at length 1, and the logs of the lengths that they had.

    Harmonic k is multiplied by k^TILT, and the amplitudes of its vertical and level parts are raised to POWER. So the
    strong, slow ones, which everybody has alike, do not drown the rest.
    """
    sensors, count = detail
    tilted = walk.harmonics[:, :sensors, :count] * np.arange(1, count + 1)[:, None] ** TILT
    energy = np.abs(tilted) ** 2 + 1e-12
    shapes = tilted * (energy @ [[1, 0, 0], [0, 1, 1], [0, 1, 1]]) ** ((POWER - 1) / 2)
    lengths = np.maximum(np.linalg.norm(shapes, axis=(2, 3), keepdims=True), 1e-9)
    return shapes / lengths, np.log(energy.sum(axis=(2, 3))) / 2


def distances(one: Cycles, other: Cycles, detail: Detail) -> Array:
    """1 - correlation, plus the weighted squares of the log ratios of stride and of size, for each pair of cycles.

    The correlation is the greatest over all shifts in time and all turns about the vertical. At one shift it is
    v + c cos(turn) + s sin(turn), from the vertical, level and crossed level products, and so at most v + hypot(c, s).
    """
    (a, size_a), (b, size_b) = _shapes(one, detail), _shapes(other, detail)
    level, crossed = _products(a[..., 1:], b[..., 1:]), _products(a[..., :0:-1] * [1, -1], b[..., 1:])
    best = (_products(a[..., :1], b[..., :1]) + np.sqrt(level**2 + crossed**2)).max(axis=0) / detail[0]
    pace, size = np.log(one.stride_s[:, None] / other.stride_s), size_a[:, None] - size_b
    return np.asarray(1 - best + PACE_WEIGHT * pace**2 + SIZE_WEIGHT * (size**2).mean(axis=2))


def _products(a: Complex, b: Complex) -> NDArray[np.float32]:
    """By shift, cycle of `a` and cycle of `b`."""
    count = a.shape[2]
    left, right = (one.transpose(2, 0, 1, 3).reshape(count, len(one), -1) for one in (a, b))
    each = (left @ right.conj().swapaxes(1, 2)).reshape(count, -1)
    shifts = _SHIFTS[..., :count].reshape(len(_SHIFTS), -1)
    return np.asarray(shifts @ np.vstack([each.real, each.imag], dtype=np.float32)).reshape(-1, len(a), len(b))


def _typical(nearest: Array) -> float:
    """The mean of the smaller half."""
    return max(float(np.sort(nearest)[: (len(nearest) + 1) // 2].mean()), 1e-3)


def _spread(walk: Cycles, detail: Detail) -> float:
    """The distance of a walk from itself, between cycles that share no sample."""
    known = _spreads.setdefault(walk, {})
    if detail not in known:
        apart = np.abs(walk.time_s[:, None] - walk.time_s) >= 2 * walk.stride_s
        nearest = np.where(apart, distances(walk, walk, detail), np.inf).min(axis=1)[apart.any(axis=1)]
        known[detail] = float(np.clip(_typical(nearest), *SPREADS)) if len(nearest) else USUAL_SPREAD
    return known[detail]


def closeness(walks: Sequence[Cycles], probe: Cycles) -> float:
    """log(limit / distance) of a probe from one person. The limit is wider for walks that vary more in themselves.

    The gyroscope and the higher harmonics count wherever both walks have them.
    """
    pairs = [(walk, tuple(map(min, walk.detail, probe.detail))) for walk in walks]
    nearest = [distances(probe, walk, detail).min(axis=1) / LIMITS[detail] for walk, detail in pairs]
    spread = np.mean([np.log([_spread(walk, detail), _spread(probe, detail)]) for walk, detail in pairs])
    return float(SPREAD_WEIGHT * (spread - np.log(USUAL_SPREAD)) - np.log(_typical(np.min(nearest, axis=0))))


def against_rivals(close: Mapping[str, float]) -> dict[str, float]:
    """Scores. A person gains if the closest few others are further off than is usual, and loses if they are nearer.

    One more rival, at the usual distance, is always counted. So a gallery of one leaves the closeness as it is.
    """
    leaders = sorted(close, key=lambda person: -close[person])[: RIVALS + 1]
    scores = {}
    for person, own in close.items():
        rivals = [close[other] + USUAL_LEAD for other in leaders if other != person][:RIVALS]
        scores[person] = own - RIVAL_WEIGHT * sum(rivals) / (len(rivals) + 1)
    return scores
