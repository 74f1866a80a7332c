"""Each pad's zeroed force and place. A pad is a plate, a tile on its own cells, or a cell that tiles share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import CONTACT_N, FRAME, UNDER_LOAD_N, ZEROED_UNDER_LOAD, Floats, Forces, Samples
from sentient.floor.extraction.zero import Zero
from sentient.floor.layout import CellLayout, Layout

Places = NDArray[np.complex128]
"""Points as x + iy, which makes distances short to write. NaN where there is none."""


@dataclass(frozen=True)
class Loads:
    """The pads frame by frame. Each array has shape (frames, pads)."""

    force_n: Floats
    edge_n: Floats
    """The most that the frame hints at: a load that begins at its very end, or one that was taken for the zero."""
    place: Places

    def __getitem__(self, frames: slice) -> "Loads":
        return Loads(self.force_n[frames], self.edge_n[frames], self.place[frames])

    def __len__(self) -> int:
        return len(self.force_n)

    def __add__(self, later: "Loads") -> "Loads":
        return Loads(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(later).values(), strict=True)))


class Pads:
    """Calibrates samples and takes off each pad's zero."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._zero = Zero(layout.neighbours)
        self._zeroed_under_load = False

    def feed(self, samples: Samples) -> tuple[Forces, Loads]:
        """Whole frames of samples as one block with a column for each pad, and the same by frames."""
        layout, values = self._layout, samples.values
        pads = len(layout.neighbours)
        loads = layout.loads(values) if isinstance(layout, CellLayout) else (values[:, 0::3],)
        means = np.zeros((len(values) // FRAME, pads, 3))
        for index, load in enumerate(loads):
            means[:, :, index] = _frame_means(load)
        zeros, leaps = self._zero.feed(means)
        force, *moments = (load - np.repeat(zeros[:, :, index], FRAME, axis=0) for index, load in enumerate(loads))
        loaded = np.where(force > CONTACT_N, force, np.nan)
        if isinstance(layout, CellLayout) and layout.neighbours.any():
            # A lone cell's place is known however little it carries.
            x, y = (np.broadcast_to(arm, force.shape) for arm in layout.pad_places)
        elif moments:
            x, y = (moment / loaded for moment in moments)
        else:
            known = (force > CONTACT_N) & (isinstance(layout, CellLayout) or layout.one_frame or pads == 1)
            x, y = (np.where(known & np.isfinite(v), v, np.nan) for v in (values[:, 1::3], values[:, 2::3]))
        rezero = np.zeros_like(force)
        rezero[::FRAME] = leaps
        seen = np.repeat(samples.seen_s[FRAME - 1 :: FRAME], FRAME)
        mean = means[:, :, 0] - zeros[:, :, 0]
        edge = np.maximum(force[FRAME - 3 :: FRAME] + force[FRAME - 1 :: FRAME], -4 * leaps) / 2
        late = [x[tick::FRAME] + 1j * y[tick::FRAME] for tick in range(FRAME - 1, FRAME // 2, -3)]
        flags = samples.flags | self._zero_flags(zeros[:, :, 0], leaps)
        forces = Forces(samples.origin_s, samples.first, seen, flags, "", force, x, y, rezero)
        place = np.asarray(sum(late) / len(late))
        if isinstance(layout, CellLayout):
            # A load too light to have a place is at least on its tile.
            place = np.where(np.isnan(place), layout.pad_places[0] + 1j * layout.pad_places[1], place)
        return forces, Loads(mean, edge, place)

    def _zero_flags(self, zeros_n: Floats, leaps_n: Floats) -> NDArray[np.uint8]:
        """Flags every tick from the frame in which a pad's zero first falls far below 0."""
        found = np.logical_or.accumulate(((zeros_n < -UNDER_LOAD_N) & (leaps_n < 0)).any(axis=1))
        found |= self._zeroed_under_load
        self._zeroed_under_load = bool(found[-1])
        return np.repeat(found * np.uint8(ZEROED_UNDER_LOAD), FRAME)


def _frame_means(load: Floats) -> Floats:
    return np.asarray(np.ascontiguousarray(load.T).reshape(load.shape[1], -1, FRAME).mean(axis=2).T)


def less(force_n: Floats, place: Places, tare_n: Floats, tare_place: Places) -> tuple[Floats, Places]:
    """What is left of loads, and where, when other loads at other places are taken out of them."""
    rest = force_n - tare_n
    with np.errstate(invalid="ignore"):
        moved = (force_n * place - tare_n * tare_place) / np.where(rest > CONTACT_N, rest, np.nan)
    return rest, np.where(tare_n > 0, moved, place)
