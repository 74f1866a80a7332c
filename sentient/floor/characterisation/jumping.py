"""Measures of the crouch, the jump and the landing, each by itself. docs/measures.md has their sources."""

from typing import Any

import numpy as np

from sentient.floor.blocks import CONTACT_N, GRAVITY_M_S2, RATE_HZ
from sentient.floor.characterisation.observation import Observation
from sentient.floor.recognition.motion import Motion, motion_before

_EDGE = 15  # Ticks around take-off or touch-down in which a gap hides its time.
_SETTLED = 0.1  # Of body weight.
# An error in the weight grows with the time over which it is integrated, and shrinks with the time of weighing.
_LONGEST_RUN_UP = 4 * RATE_HZ
_RUN_UP = 10


def crouch(seen: Observation) -> dict[str, Any]:
    motion = _sound_motion(seen)
    return {"depth_m": _depth(motion, seen.stop) if motion else None}


def jump(seen: Observation) -> dict[str, Any]:
    motion = _sound_motion(seen) if seen.result.role != "rebound" else None
    measures: dict[str, Any] = {"peak_force_n": seen.peak_force_n}
    if seen.peak_force_n is not None:
        measures |= {"mean_force_n": seen.force_n.mean(), "asymmetry": seen.asymmetry}
    if not seen.has_gap(seen.stop - _EDGE, seen.stop + _EDGE):
        measures |= _phases(seen, motion.weight_n if motion else seen.result.weight_n)
        if seen.result.role == "rebound":
            measures["contact_time_s"] = _contact_time(seen)
    if motion and (speed := motion.velocity_m_s[seen.stop - 1 - motion.rest]) > 0:
        height = speed**2 / (2 * GRAVITY_M_S2)
        velocity = motion.velocity_m_s[: seen.stop - motion.rest]
        lowest = motion.rest + int(velocity.argmin())
        duration = (seen.stop - motion.onset(lowest if velocity.min() < -0.1 else seen.stop - 50)) / RATE_HZ
        measures |= {
            "height_impulse_m": height,
            "height_m": height,
            "height_method": "impulse",
            "peak_power_w": (velocity * seen.around_n[motion.rest : seen.stop]).max(),
            "countermovement_depth_m": _depth(motion, seen.stop),
            "time_to_takeoff_s": duration,
            "rsi_modified_m_s": height / duration,
        }
    return measures


def drop_land(seen: Observation) -> dict[str, Any]:
    force, peak = seen.force_n, seen.peak_force_n
    top = int(force.argmax())
    measures: dict[str, Any] = {"peak_force_n": peak}
    if not seen.has_gap(seen.start - _EDGE, seen.start + _EDGE):
        measures["impact"] = seen.phase(seen.start, seen.start + top)
    if peak is not None:
        low, high = (int((force >= share * peak).argmax()) for share in (0.2, 0.8))
        measures["loading_rate_n_s"] = 0.6 * peak * RATE_HZ / max(high - low, 1)
    if seen.result.role == "land" and not seen.has_gap(seen.start, seen.stop):
        measures["settling_s"] = _settling(seen)
    return measures


def _sound_motion(seen: Observation) -> Motion | None:
    """The motion from the last rest, if that was recent and nothing since has spoilt the signal."""
    motion = motion_before(seen.around_n, seen.start)
    if motion is None or seen.is_spoilt(motion.rest, seen.stop):
        return None
    return motion if seen.stop - motion.rest <= min(_LONGEST_RUN_UP, _RUN_UP * motion.weighed) else None


def _depth(motion: Motion, stop: int) -> float:
    return float(max(-motion.height_m[: stop - motion.rest].min(), 0.0))


def _phases(seen: Observation, weight_n: float | None) -> dict[str, Any]:
    """Thrust lasts while the force exceeds the weight. Where that is unknown, a third of the peak stands in."""
    above = np.flatnonzero(seen.force_n >= min(weight_n or seen.force_n.max() / 3, seen.force_n.max()))
    turn = seen.start + int(above[-1]) + 1
    return {"thrust": seen.phase(seen.start, turn), "takeoff": seen.phase(turn, seen.stop)}


def _contact_time(seen: Observation) -> float | None:
    air = np.flatnonzero(seen.around_n[: seen.start] < CONTACT_N)
    if not len(air) or seen.has_gap(int(air[-1]) - _EDGE, int(air[-1]) + _EDGE):
        return None
    return (seen.stop - int(air[-1]) - 1) / RATE_HZ


def _settling(seen: Observation) -> float | None:
    """The time until the force enters a band around the weight for good, if it is seen to."""
    force = seen.around_n[seen.start :]
    if len(force) < 300:
        return None
    outside = np.flatnonzero(np.abs(force / max(force[-200:].mean(), 1.0) - 1) > _SETTLED)
    return (int(outside[-1]) + 1) / RATE_HZ if len(outside) and outside[-1] < len(force) - 200 else None
