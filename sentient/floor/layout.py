"""What a floor's channels mean: load cells under tiles, or plates that report force and centre of pressure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats


@dataclass(frozen=True)
class Cell:
    """One load cell. Its force is `(reading - zero) * gain`."""

    x_m: float | None = None
    y_m: float | None = None
    zero: float = 0.0
    gain: float = 1.0
    """Newtons for each unit of the reading."""
    limit: float | None = None
    """The size of reading at which the cell or its converter saturates, where that is known."""


@dataclass(frozen=True)
class CellLayout:
    """A floor with one channel for each load cell. Each tile lists the channels of the cells that it rests on.

    A *pad* is the smallest area whose load can be measured. It is a tile, unless tiles share cells.
    """

    cells: tuple[Cell, ...]
    tiles: tuple[tuple[int, ...], ...]

    @property
    def channels(self) -> int:
        """The number of values in one reading."""
        return len(self.cells)

    @property
    def plates(self) -> int:
        """The number of tiles."""
        return len(self.tiles)

    @cached_property
    def _tile_cells(self) -> NDArray[np.bool_]:
        """Shape (cells, tiles): which tiles rest on each cell."""
        tile_cells = np.zeros((self.channels, self.plates), dtype=bool)
        for tile, cells in enumerate(self.tiles):
            tile_cells[list(cells), tile] = True
        return tile_cells

    @cached_property
    def _pad_cells(self) -> NDArray[np.bool_]:
        """Shape (cells, pads): each pad's cells.

        Where tiles share cells, no tile's own load is known, so each cell is a pad.
        """
        shared = self._tile_cells.sum(axis=1).max() > 1
        return np.eye(self.channels, dtype=bool)[:, self._tile_cells.any(axis=1)] if shared else self._tile_cells

    @cached_property
    def neighbours(self) -> NDArray[np.bool_]:
        """Shape (pads, pads): which two pads carry a common tile."""
        carries = self._pad_cells.T @ self._tile_cells
        return np.asarray((carries @ carries.T) & ~np.eye(len(carries), dtype=bool))

    @cached_property
    def _lever_arms(self) -> Floats:
        """Shape (3, cells, pads): what one newton on a cell adds to each pad's force and two moments."""
        arms = np.array([(1.0, cell.x_m, cell.y_m) for cell in self.cells], dtype=float).T
        return np.where(self._pad_cells, arms[:, :, None], 0.0)

    @cached_property
    def pad_centres(self) -> Floats:
        """Shape (2, pads): the middle of each pad's cells."""
        return np.asarray(self._lever_arms[1:].sum(axis=1) / self._lever_arms[0].sum(axis=0))

    def loads(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Calibrate readings, and return each pad's `force`, `force * x` and `force * y`, each of shape (n, pads)."""
        newtons = (values - [cell.zero for cell in self.cells]) * [cell.gain for cell in self.cells]
        force, moment_x, moment_y = newtons @ self._lever_arms
        return force, moment_x, moment_y


@dataclass(frozen=True)
class PlateLayout:
    """Three channels for each plate: upward force in newtons, then the centre of pressure in metres, or NaN."""

    plates: int
    one_frame: bool = True
    """Whether all centres of pressure are in one coordinate frame, and not each in that of its own plate."""

    @property
    def channels(self) -> int:
        """The number of values in one reading."""
        return 3 * self.plates

    @property
    def neighbours(self) -> NDArray[np.bool_]:
        """Shape (plates, plates), and false throughout, because no two plates share a sensor."""
        return np.zeros((self.plates, self.plates), dtype=bool)


Layout = CellLayout | PlateLayout


def force_channels(layout: Layout) -> tuple[slice, Floats, Floats]:
    """Return which channels hold forces, and the zero and the gain that turn each of those into newtons."""
    if isinstance(layout, PlateLayout):
        return slice(0, layout.channels, 3), np.zeros(layout.plates), np.ones(layout.plates)
    zeros, gains = np.array([(cell.zero, cell.gain) for cell in layout.cells], dtype=float).T
    return slice(0, layout.channels, 1), zeros, gains
