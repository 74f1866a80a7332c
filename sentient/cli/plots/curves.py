"""Thins a recording's forces to what a picture can show, keeping every peak."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sentient.floor.blocks import PLACED_N, RATE_HZ, Floats, Forces

_BINS = 4000  # Across a view. Each keeps its lowest and its highest tick.
_SMOOTHED = 20  # Ticks on each side over which a centre of pressure is averaged.


@dataclass(frozen=True)
class Curve:
    """One track. The last three have a column for each contact."""

    time_s: Floats
    contacts_n: Floats
    contacts_x_m: Floats
    contacts_y_m: Floats

    def during(self, start_s: float, end_s: float) -> slice:
        return slice(*np.searchsorted(self.time_s, [start_s, end_s + 1e-6]))

    def contact(self, start_s: float, end_s: float) -> int:
        """The contact that makes a step: loaded in its middle, and least at its two ends."""
        force = self.contacts_n[self.during(start_s, end_s)]
        return int((force.mean(axis=0) - force[0] - force[-1] / 2).argmax()) if len(force) else 0

    def force_n(self, contact: int | None = None) -> Floats:
        return self.contacts_n.sum(axis=1) if contact is None else self.contacts_n[:, contact]

    def path_m(self, rows: slice, contact: int | None = None) -> tuple[Floats, Floats]:
        """The centre of pressure of one contact, or of all together."""
        which = slice(None) if contact is None else slice(contact, contact + 1)
        x, y = self.contacts_x_m[rows, which], self.contacts_y_m[rows, which]
        load = np.where(np.isnan(x + y), 0.0, self.contacts_n[rows, which])
        total = load.sum(axis=1)
        total[total < PLACED_N] = np.nan
        return np.nansum(load * x, axis=1) / total, np.nansum(load * y, axis=1) / total


def curves(forces: Sequence[Forces], start_s: float, end_s: float) -> dict[str, Curve]:
    """Each track between these times, with the zero that is known at its end."""
    stride = max(round((end_s - start_s) * RATE_HZ / _BINS), 1)
    parts: dict[str, list[tuple[Floats, ...]]] = defaultdict(list)
    later: dict[str, Floats | float] = defaultdict(float)
    for block in reversed(forces):
        first, stop = (round((time_s - block.origin_s) * RATE_HZ) for time_s in (start_s, end_s))
        if len(shown := block.rezeroed().cut(first, stop)):
            rows = _extremes(shown.force_n.sum(axis=1), stride)
            force = shown.force_n[rows] - later[block.track]
            parts[block.track].append((shown.time_s[rows], force, *_smoothed(shown, rows)))
        later[block.track] = later[block.track] + block.rezero_n.sum(axis=0)
    return {track: Curve(*map(np.concatenate, zip(*found[::-1], strict=True))) for track, found in parts.items()}


def _smoothed(forces: Forces, rows: np.ndarray) -> tuple[Floats, Floats]:
    """Each contact's centre of pressure around these rows, weighted by its load."""
    placed = ~np.isnan(forces.x_m + forces.y_m)

    def around(values: Floats) -> Floats:
        sums = np.pad(np.where(placed, values, 0.0).cumsum(axis=0), ((1, 0), (0, 0)))
        within: Floats = sums[np.minimum(rows + _SMOOTHED + 1, len(forces))] - sums[np.maximum(rows - _SMOOTHED, 0)]
        return within

    load = np.where(placed[rows], np.maximum(around(forces.force_n), 1.0), np.nan)
    return around(forces.force_n * forces.x_m) / load, around(forces.force_n * forces.y_m) / load


def _extremes(force: Floats, stride: int) -> np.ndarray:
    bins = np.pad(force, (0, -len(force) % stride), "edge").reshape(-1, stride)
    starts = np.arange(0, len(force), stride)
    return np.unique(np.concatenate([starts + bins.argmin(axis=1), starts + bins.argmax(axis=1)]))
