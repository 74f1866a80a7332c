"""What both drivers of the Wii Balance Board know: its layout, its unit, and how to choose one of several boards."""

import re
from collections.abc import Collection

from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import GRAVITY_M_S2
from sentient.floor.layout import Layout
from sentient.sources.grid import grid
from sentient.sources.layout_config import LayoutSettings

UNIT_KG = 0.01
"""The unit of a reading, which is that of Linux's driver."""
NOMINAL_PERIOD_S = 0.01
"""The board reports at about 100 Hz."""
RECONNECT = "Press the board's power button to connect it"
"""The advice for a board that is lost."""

_SPACING_M = (0.433, 0.238)  # The distance between the board's cells, from left to right and from back to front.


def board_layout(settings: LayoutSettings) -> Layout:
    """Return the board's layout, with the zero and gain of `settings`. Raise an `InputError` if they do not fit."""
    gain = settings.gain or (UNIT_KG * GRAVITY_M_S2,)
    layout = settings.model_copy(update={"gain": gain}).resolve(grid(1, 1, _SPACING_M))
    if layout.channels != 4:
        raise InputError("a Wii board has four cells, and knows their positions. Keep only zero and gain in layout")
    return layout


def bluetooth_address(text: str) -> str | None:
    """Return a Bluetooth address in the form `00:23:CC:43:5E:1A`, or None if the text is not one.

    Linux separates the bytes with colons, macOS with dashes, and Windows not at all.
    """
    digits = re.sub("[:-]", "", text).upper()
    return ":".join(re.findall("..", digits)) if re.fullmatch("[0-9A-F]{12}", digits) else None


def choose_board(connected: Collection[str], wanted: str | None) -> str:
    """Return the name of the board to read.

    Args:
        connected: The names of the connected boards, as the `device` setting would give them.
        wanted: The name in that setting, if there is one.

    Raises:
        UnavailableError: The wanted board is not connected. Or none is wanted, and there is not exactly one.
    """
    names = " and ".join(connected)
    if wanted and wanted not in connected:
        others = f", or set device to a board that is connected: {names}" if connected else ""
        raise UnavailableError(f"the Wii board {wanted} is not connected. {RECONNECT}{others}")
    if not connected:
        raise UnavailableError("no Wii board is connected. Pair it over Bluetooth, and press its power button")
    if not wanted and len(connected) > 1:
        raise UnavailableError(f"Wii boards are at {names}. Choose one with device")
    return wanted or next(iter(connected))
