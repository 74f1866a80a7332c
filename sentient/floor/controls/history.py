"""A player's recent forces, summarised frame by frame."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sentient.floor.blocks import CONTACT_N, FRAME, RATE_HZ, Forces

FRAME_S = FRAME / RATE_HZ
HISTORY_S = 12.0
"""How much is kept. It is enough for a slow crouch and its rise, with a rest at each end."""


class Frame(NamedTuple):
    """The mean of a player's forces over one frame of ticks."""

    time_s: float
    """The frame's end, on the floor's clock."""
    force_n: float
    feet: int
    """The number of contacts that carry a load."""
    position: complex
    """The centre of pressure in metres, as x + iy. It is NaN without load, or if the floor gives none."""


class FrameHistory:
    """Cuts blocks of any size into the same frames, and keeps the latest."""

    def __init__(self) -> None:
        self._frames: deque[Frame] = deque(maxlen=frames_in(HISTORY_S))
        self._rest: Forces | None = None

    def __len__(self) -> int:
        return len(self._frames)

    @property
    def time_s(self) -> float:
        """The end of the latest frame."""
        return self._frames[-1].time_s if self._frames else -math.inf

    def feed(self, forces: Forces) -> Iterator[Frame]:
        """Add each frame that a block completes, and yield it before the next is added."""
        if self._rest and self._rest.stop == forces.first and self._rest.force_n.shape[1] == forces.force_n.shape[1]:
            forces = Forces.join([self._rest, forces])
        count = len(forces) // FRAME
        ticks = count * FRAME
        self._rest = forces.cut(forces.first + ticks, forces.stop) if ticks < len(forces) else None
        x_m, y_m = forces.centre()
        contacts_n = forces.force_n[:ticks].reshape(count, FRAME, forces.force_n.shape[1]).mean(axis=1)
        positions = (x_m + 1j * y_m)[:ticks].reshape(count, FRAME).mean(axis=1)
        for index, (loads_n, position) in enumerate(zip(contacts_n.tolist(), positions.tolist(), strict=True), 1):
            time_s = forces.origin_s + (forces.first + index * FRAME) / RATE_HZ
            self._frames.append(Frame(time_s, sum(loads_n), sum(load > CONTACT_N for load in loads_n), position))
            yield self._frames[-1]

    def last(self, seconds: float) -> list[Frame]:
        """Return the frames of the last seconds, oldest first. There is at least one, once any has been added."""
        return list(islice(reversed(self._frames), frames_in(seconds)))[::-1]


def frames_in(seconds: float) -> int:
    """Return the number of frames in a time, which is at least 1."""
    return max(round(seconds / FRAME_S), 1)
