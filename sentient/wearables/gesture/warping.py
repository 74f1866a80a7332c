"""Dynamic time warping of one stroke against many at once."""

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.gesture.frames import COARSE
from sentient.wearables.signal import Array

BAND = COARSE // 4
"""A frame is matched with none that lies further from it than this (Sakoe and Chiba's band)."""

_SIDE = COARSE + 1
_ROW, _COLUMN = np.divmod(np.arange(_SIDE**2), _SIDE)
_BARRED = (_ROW == 0) | (_COLUMN == 0) | (abs(_ROW - _COLUMN) > BAND)


def _diagonal(total: int) -> tuple[slice, ...]:
    """In the flattened table, the cells whose row and column add up to `total`, and the three before each."""
    cells = np.flatnonzero((total == _ROW + _COLUMN) & ~_BARRED).tolist()
    return tuple(slice(cells[0] - back, cells[-1] - back + 1, COARSE) for back in (0, 1, _SIDE, _SIDE + 1))


_DIAGONALS = [_diagonal(total) for total in range(2, 2 * COARSE + 1)]


def _table(stroke: Array, others: Array) -> NDArray[np.float32]:
    """D[i, j] = |aᵢ - bⱼ|² + min(D[i, j-1], D[i-1, j], D[i-1, j-1]), with a last axis for the others.

    All the costs are one product of matrices, as |a - b|² = (-2a, |a|², 1) · (b, 1, |b|²).
    The cells of one anti-diagonal do not depend on each other, so each is one step for numpy.
    """
    rows = np.ones((_SIDE, stroke.shape[1] + 2), dtype=np.float32)
    rows[1:, :-2], rows[1:, -2] = -2 * stroke, (stroke**2).sum(axis=1)
    columns = np.ones((_SIDE, len(others), rows.shape[1]), dtype=np.float32)
    columns[1:, :, :-2], columns[1:, :, -1] = others.swapaxes(0, 1), np.einsum("oif,oif->io", others, others)
    cells = (rows @ columns.reshape(-1, rows.shape[1]).T).reshape(_SIDE**2, -1)
    cells[_BARRED] = np.inf
    cells[0] = 0.0
    for here, left, above, corner in _DIAGONALS:
        cells[here] += np.minimum(cells[corner], np.minimum(cells[left], cells[above]))
    return cells.reshape(_SIDE, _SIDE, -1)


def distances(stroke: Array, others: Array) -> Array:
    """The cost for each frame of the cheapest alignment with each of the others: (others, COARSE, features)."""
    return np.asarray(_table(stroke, others)[-1, -1].clip(min=0.0) / COARSE, dtype=float)


def alignment(stroke: Array, other: Array) -> NDArray[np.intp]:
    """The frames that the cheapest alignment pairs: a row for each of the two strokes."""
    table = _table(stroke, other[None])[..., 0].tolist()
    row = column = COARSE
    pairs = []
    while row and column:
        pairs.append((row - 1, column - 1))
        before = ((row - 1, column - 1), (row - 1, column), (row, column - 1))
        row, column = min(before, key=lambda cell: table[cell[0]][cell[1]])
    return np.array(pairs[::-1]).T
