"""The outputs of a game controller: the keyboard, a virtual gamepad, or the terminal."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from typing import Any

from sentient.bridges.game.controller import Output
from sentient.bridges.game.controls import AXES, BUTTONS, NAMED_KEYS
from sentient.errors import InputError
from sentient.util.extras import require_extra

_AXIS_MAX = 32767  # Gamepad axes are signed 16-bit numbers.


def print_output(name: str, level: float) -> None:
    """Print a change of a control instead of making it, for `--dry-run`."""
    if level == 0:
        line = f"release {name}"
    elif level == 1:
        line = f"press {name}"
    else:
        line = f"press {name} {level}"
    print(line, flush=True)


def keyboard() -> Output:
    """Return an output that sends keys to the window that has the focus, through pynput.

    Raises:
        InputError: pynput is not installed, there is no display, or macOS does not allow this program to send keys.
    """
    require_extra("pynput", "keyboard")
    try:
        from pynput.keyboard import Controller, Key, KeyCode
    except ImportError:
        advice = "Run it on the game's desktop (on Linux, with DISPLAY set), or use --gamepad or --dry-run"
        raise InputError(f"there is no display to send keys to. {advice}") from None
    # Without the permission, macOS discards the keys and reports nothing. pynput installs HIServices there.
    if sys.platform == "darwin" and not import_module("HIServices").AXIsProcessTrusted():
        raise InputError(
            "macOS does not allow this program to press keys. In System Settings, open Privacy & Security and then "
            "Accessibility. Switch on the terminal that you run it from, and start that terminal again"
        )
    keys = Controller()

    def output(name: str, level: float) -> None:
        # On X11 pynput sends a character as a synthetic event, which games ignore, and a keysym as a real key.
        character = KeyCode.from_vk(ord(name[0])) if sys.platform == "linux" else KeyCode.from_char(name[0])
        keys.touch(Key[name] if name in NAMED_KEYS else character, level > 0)

    return output


@contextmanager
def gamepad() -> Iterator[Output]:
    """Create a virtual gamepad through Linux's uinput, and provide its output during a `with` block.

    Raises:
        InputError: The system is not Linux, evdev is not installed, or /dev/uinput cannot be opened.
    """
    if sys.platform != "linux":
        raise InputError("the virtual gamepad needs Linux. Leave --gamepad out to play with keys")
    require_extra("evdev", "gamepad")
    from evdev import AbsInfo, UInput, UInputError, ecodes

    codes = ecodes.ecodes
    stick = AbsInfo(value=0, min=-_AXIS_MAX, max=_AXIS_MAX, fuzz=0, flat=0, resolution=0)
    capabilities: dict[int, Any] = {
        ecodes.EV_KEY: [codes[button] for button in BUTTONS.values()],
        ecodes.EV_ABS: [(codes[axis], stick) for axis in AXES],
    }
    try:
        device = UInput(capabilities, name="Sentient floor")
    except (UInputError, OSError) as error:
        advice = "Run `sudo modprobe uinput` and give yourself write access to /dev/uinput, or leave --gamepad out"
        raise InputError(f"the virtual gamepad cannot be made ({error}). {advice}") from None
    levels: dict[str, float] = {}

    def output(name: str, level: float) -> None:
        levels[name] = level
        if name in BUTTONS:
            device.write(ecodes.EV_KEY, codes[BUTTONS[name]], int(level > 0))
        for axis, (negative, positive) in AXES.items():
            if name in (negative, positive):
                deflection = levels.get(positive, 0) - levels.get(negative, 0)
                device.write(ecodes.EV_ABS, codes[axis], round(deflection * _AXIS_MAX))
        device.syn()

    with closing(device):
        yield output
