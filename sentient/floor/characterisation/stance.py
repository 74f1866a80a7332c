"""Measures of steps, of sitting and rising, and of standing still. docs/measures.md has their sources."""

from typing import Any

import numpy as np

from sentient.floor.blocks import GRAVITY_M_S2, RATE_HZ, Floats
from sentient.floor.characterisation.observation import Observation
from sentient.floor.recognition.body import MIN_WEIGHT_N

SWAY_RATE_HZ = 100
"""Sway is measured at this rate, whatever the sensor's, since a path's length grows with the noise that it holds."""


def step(seen: Observation) -> dict[str, Any]:
    force = seen.force_n
    measures: dict[str, Any] = {"gait": "run" if seen.result.role == "run" else "walk"}
    if seen.result.role == "tread":
        return measures | {"location": seen.place(len(force) // 2)}
    measures |= {"heel": seen.place(0, len(force) // 4), "toe": seen.place(3 * len(force) // 4)}
    if seen.peak_force_n is not None:
        high = seen.start + np.flatnonzero(force >= 0.8 * seen.peak_force_n)
        loaded, pushing = int(high[0]), int(high[-1]) + 1
        measures |= {
            "peak_force_n": seen.peak_force_n,
            "heel_contact": seen.phase(seen.start, loaded),
            "mid_stance": seen.phase(loaded, pushing),
            "push_off": seen.phase(pushing, seen.stop),
        }
    return measures


def sit(seen: Observation) -> dict[str, Any]:
    return {"peak_force_n": seen.peak_force_n}


def rise(seen: Observation) -> dict[str, Any]:
    posture = "crouching" if seen.result.role == "straighten" else "seated"
    return {"peak_force_n": seen.peak_force_n, "from_posture": posture}


def static(seen: Observation) -> dict[str, Any]:
    if seen.is_clipped(seen.start, seen.stop):
        return {}
    weight = float(seen.force_n.mean())
    whole = weight > max(MIN_WEIGHT_N, 0.6 * (seen.result.weight_n or 0.0))
    measures: dict[str, Any] = {"mass_kg": weight / GRAVITY_M_S2 if whole else None}
    path = thin(seen.places)
    if (n := path.shape[1]) > 2 and np.ptp(path, axis=1).sum() > 1e-9 and not seen.has_gap(seen.start, seen.stop):
        path[:, 1:-1] -= np.diff(path, 2) / 24  # Gives back what taking means has rounded off.
        quantile = (n - 2) / 2 * (0.05 ** (-2 / (n - 2)) - 1)  # F(0.95; 2, n - 2), in closed form.
        spread = np.sqrt(max(np.linalg.det(np.cov(path)), 0.0))
        measures["sway_area_m2"] = np.pi * spread * quantile * 2 * (n - 1) * (n + 1) / (n * (n - 2))
        measures["sway_velocity_m_s"] = np.hypot(*np.diff(path)).sum() * SWAY_RATE_HZ / n
    return measures


def thin(series: Floats) -> Floats:
    """Series of ticks, along the last axis, as means at `SWAY_RATE_HZ`."""
    each = RATE_HZ // SWAY_RATE_HZ
    return np.asarray(sum(series[..., first : series.shape[-1] // each * each : each] for first in range(each)) / each)
