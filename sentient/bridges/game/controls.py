"""The keys, buttons and sticks that a profile may name."""

import string
from typing import Literal

DeviceKind = Literal["key", "pad"]
"""The kind of output device: the keyboard or the gamepad."""

NAMED_KEYS = (
    *("space", "enter", "esc", "tab", "backspace", "delete", "shift", "ctrl", "alt"),
    *("up", "down", "left", "right", "home", "end", "page_up", "page_down"),
    *(f"f{number}" for number in range(1, 13)),
)
CHARACTERS = tuple(string.ascii_lowercase + string.digits + ",.-=;'/[]`\\")

BUTTONS = {
    "south": "BTN_SOUTH",
    "east": "BTN_EAST",
    # Linux also calls these BTN_WEST and BTN_NORTH, the other way round. Its Xbox driver goes by the letters on the
    # buttons, where Y is north, and SDL expects that of every gamepad that is not Sony's.
    "north": "BTN_Y",
    "west": "BTN_X",
    "left_shoulder": "BTN_TL",
    "right_shoulder": "BTN_TR",
    "select": "BTN_SELECT",
    "start": "BTN_START",
}
"""The Linux input code of each gamepad button."""
AXES = {
    "ABS_X": ("left_stick_left", "left_stick_right"),
    "ABS_Y": ("left_stick_up", "left_stick_down"),
    "ABS_RX": ("right_stick_left", "right_stick_right"),
    "ABS_RY": ("right_stick_up", "right_stick_down"),
}
"""For each Linux axis, the names of its negative and its positive direction."""
STICKS = tuple(direction for directions in AXES.values() for direction in directions)
