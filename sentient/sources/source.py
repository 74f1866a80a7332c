"""What every source of readings is, and what the drivers of real sensors share."""

from collections.abc import Iterator
from threading import Event
from typing import Protocol

from sentient.errors import InputError
from sentient.floor.blocks import Readings
from sentient.floor.layout import Layout

BLOCK_S = 0.01
"""A source hands over what it has about this often."""
SILENCE_S = 5.0
"""A sensor that gives no reading for so long is lost. An Arduino takes 2 s to start when its port is opened."""


class Source(Protocol):
    """A floor's sensor. Making one checks its settings; only `read` touches the device."""

    layout: Layout
    noisy: bool = True
    """Whether a working cell's reading keeps changing on an empty floor."""

    def read(self, stop: Event) -> Iterator[Readings]:
        """Readings as they come, on a clock that never goes back, until `stop` is set or a replay ends.

        Raises:
            UnavailableError: The sensor is lost. Call again to resume; the clock then shows the gap.
            InputError: The sensor does not fit its settings, so that trying again will not help.
        """
        ...


def check_pick(pick: tuple[int, ...] | None, layout: Layout) -> None:
    if pick and len(pick) != layout.channels:
        raise InputError(
            f"pick names {len(pick)} values and the layout has {layout.channels} channels. Make them agree"
        )
