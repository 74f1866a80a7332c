"""The default method: every cycle against every cycle, at the phase and the heading that suit them best."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from sentient.wearables.gait.cycles import HARMONICS, Complex, Cycles
from sentient.wearables.signal import Array

PACE_WEIGHT, SIZE_WEIGHT = 2.0, 0.2
LIMIT = 0.17
"""The distance at which a walk of usual spread turns from a person's into a stranger's."""
USUAL_SPREAD, SPREADS, SPREAD_WEIGHT = 0.08, (0.02, 0.25), 0.4
RIVALS, USUAL_LEAD, RIVAL_WEIGHT = 3, 0.5, 0.75

_TURNS = np.exp(2j * np.pi * np.outer(np.arange(96) / 96, np.arange(1, HARMONICS + 1)))
_SHIFTS = np.hstack([_TURNS.real, -_TURNS.imag]).astype(np.float32)
_spreads: WeakKeyDictionary[Cycles, dict[int, float]] = WeakKeyDictionary()


def distances(one: Cycles, other: Cycles, sensors: int) -> Array:
    """1 - correlation, plus the weighted squares of the log ratios of stride and of size, for each pair of cycles.

    The correlation is the greatest over all shifts in time and all turns about the vertical. At one shift it is
    v + c cos(turn) + s sin(turn), from the vertical, level and crossed level products, and so at most v + hypot(c, s).
    """
    (a, size_a), (b, size_b) = ((part[:, :sensors] for part in walk.shapes) for walk in (one, other))
    level, crossed = _products(a[..., 1:], b[..., 1:]), _products(a[..., :0:-1] * [1, -1], b[..., 1:])
    best = (_products(a[..., :1], b[..., :1]) + np.sqrt(level**2 + crossed**2)).max(axis=0) / sensors
    pace, size = np.log(one.stride_s[:, None] / other.stride_s), size_a[:, None] - size_b
    return np.asarray(1 - best + PACE_WEIGHT * pace**2 + SIZE_WEIGHT * (size**2).mean(axis=2))


def _products(a: Complex, b: Complex) -> Array:
    """By shift, cycle of `a` and cycle of `b`."""
    left, right = (one.transpose(2, 0, 1, 3).reshape(HARMONICS, len(one), -1) for one in (a, b))
    each = (left @ right.conj().swapaxes(1, 2)).reshape(HARMONICS, -1)
    return np.asarray(_SHIFTS @ np.vstack([each.real, each.imag], dtype=np.float32)).reshape(-1, len(a), len(b))


def _typical(nearest: Array) -> float:
    """The mean of the smaller half."""
    return max(float(np.sort(nearest)[: (len(nearest) + 1) // 2].mean()), 1e-3)


def _spread(walk: Cycles, sensors: int) -> float:
    """The distance of a walk from itself, between cycles that share no sample."""
    known = _spreads.setdefault(walk, {})
    if sensors not in known:
        apart = np.abs(walk.time_s[:, None] - walk.time_s) >= 2 * walk.stride_s
        nearest = np.where(apart, distances(walk, walk, sensors), np.inf).min(axis=1)[apart.any(axis=1)]
        known[sensors] = float(np.clip(_typical(nearest), *SPREADS)) if len(nearest) else USUAL_SPREAD
    return known[sensors]


def closeness(walks: Sequence[Cycles], probe: Cycles) -> float:
    """log(limit / distance) of a probe from one person. The limit is wider for walks that vary more in themselves.

    The gyroscope counts wherever both walks have one.
    """
    pairs = [(walk, min(walk.sensors, probe.sensors)) for walk in walks]
    distance = _typical(np.min([distances(probe, *pair).min(axis=1) for pair in pairs], axis=0))
    spread = np.mean([np.log([_spread(walk, sensors), _spread(probe, sensors)]) for walk, sensors in pairs])
    return float(np.log(LIMIT / distance) + SPREAD_WEIGHT * (spread - np.log(USUAL_SPREAD)))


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
