"""Detects load cells that are stuck at their ceiling, when the layout does not say what that ceiling is."""

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats

# These were chosen by judgement, so that a coarse converter, or one that reads its cells in turn, does not look stuck.
_LEAST_CEILING_N = 150.0  # A cell that repeats a lighter load is never counted as stuck.
_CHANGES = 5  # Another cell must change this often while the stuck one does not.
_RESOLUTIONS = 3.5  # It must also move by this many times the smallest step that it makes.


class CeilingDetector:
    """Finds the readings of one floor in which a cell is at its ceiling.

    A cell is stuck if it holds the highest value that it has ever given, exactly, while another cell keeps changing.
    From then on that value counts as its ceiling, unless the cell exceeds it. A single higher reading may be false, so
    the highest value is the highest that two readings in a row have reached.
    """

    def __init__(self, cells: int) -> None:
        self._highest_n = np.full(cells, -np.inf)
        self._ceilings_n = np.full(cells, np.nan)
        self._last_n = np.full(cells, -np.inf)
        self._holds: dict[int, _Hold] = {}
        self._count = 0

    def feed(self, forces_n: Floats) -> NDArray[np.bool_]:
        """Return for each of the next readings, of shape (readings, cells), whether any cell is at its ceiling."""
        previous_n = np.concatenate([self._last_n[None], forces_n[:-1]])
        repeats = (forces_n == previous_n) & (forces_n > _LEAST_CEILING_N)
        lasting_n = np.minimum(forces_n, previous_n)
        clipped = np.zeros(len(forces_n), dtype=bool)
        for cell in np.flatnonzero(repeats.any(axis=0) | ~np.isnan(self._ceilings_n)).tolist():
            force_n = forces_n[:, cell]
            at_highest = force_n >= np.maximum(np.maximum.accumulate(lasting_n[:, cell]), self._highest_n[cell])
            clipped |= at_highest & (force_n == self._ceilings_n[cell])
            for row in np.flatnonzero(at_highest & repeats[:, cell] & (force_n != self._ceilings_n[cell])).tolist():
                if force_n[row] != self._ceilings_n[cell] and self._is_stuck(cell, row, previous_n[row], forces_n[row]):
                    self._ceilings_n[cell] = force_n[row]
                    clipped[row:] |= (at_highest & (force_n == force_n[row]))[row:]
        self._highest_n = np.maximum(self._highest_n, lasting_n.max(axis=0))
        self._last_n = forces_n[-1].copy()
        self._count += len(forces_n)
        return clipped

    def _is_stuck(self, cell: int, row: int, previous_n: Floats, forces_n: Floats) -> bool:
        hold = self._holds.get(cell)
        if hold is None or hold.next_reading != self._count + row:
            hold = self._holds[cell] = _Hold(previous_n)
        hold.next_reading = self._count + row + 1
        return hold.add(previous_n, forces_n)


class _Hold:
    """What all the cells have done since one of them began to repeat its value."""

    def __init__(self, first_n: Floats) -> None:
        self.next_reading = 0
        self._lowest_n, self._highest_n = first_n.copy(), first_n.copy()
        self._changes = np.zeros(len(first_n), dtype=int)
        self._smallest_step_n = np.full(len(first_n), np.inf)

    def add(self, previous_n: Floats, forces_n: Floats) -> bool:
        """Take one more reading, and return whether any cell has now changed enough."""
        steps_n = np.abs(forces_n - previous_n)
        self._changes += steps_n > 0
        self._smallest_step_n = np.minimum(self._smallest_step_n, np.where(steps_n > 0, steps_n, np.inf))
        self._lowest_n, self._highest_n = np.minimum(self._lowest_n, forces_n), np.maximum(self._highest_n, forces_n)
        has_moved = self._highest_n - self._lowest_n > _RESOLUTIONS * self._smallest_step_n
        return bool((has_moved & (self._changes >= _CHANGES)).any())
