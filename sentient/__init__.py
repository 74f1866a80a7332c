"""Sentient turns a force-sensing floor into movements that any program on the network can subscribe to and query.

There are two entry points: `analyse` reads a recording, and `connect` opens a client of a running site. For wearables
there are `read_signal`, `read_strokes`, `Gallery`, `GestureModel` and `measure_leg`.

docs/reference.md lists all public names. Everything else is private and may change.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from sentient.errors import InputError, SentientError, UnavailableError

if TYPE_CHECKING:
    from sentient.analysis import analyse
    from sentient.client import Site, Stream, connect
    from sentient.floor.blocks import Forces, Readings
    from sentient.floor.characterisation.lifting_index import LiftingTask
    from sentient.recordings.wearables.reading import read_signal, read_strokes
    from sentient.wearables.gait import Gallery
    from sentient.wearables.gesture import GestureModel
    from sentient.wearables.leg import measure_leg

__all__ = [
    "Forces",
    "Gallery",
    "GestureModel",
    "InputError",
    "LiftingTask",
    "Readings",
    "SentientError",
    "Site",
    "Stream",
    "UnavailableError",
    "analyse",
    "connect",
    "measure_leg",
    "read_signal",
    "read_strokes",
]

# A program that is saved or started in a checkout imports the checkout, even if Sentient is installed. There,
# generated/ and idl/ lie beside this package.
if find_spec("sentient.generated") is None:
    __path__.append(str(Path(__file__).parents[1]))

# Each name is imported when it is first used, so that a command or a client loads only the modules that it needs.
_LAZY_NAMES_BY_MODULE = {
    "analysis": ("analyse",),
    "floor.characterisation.lifting_index": ("LiftingTask",),
    "client": ("Site", "Stream", "connect"),
    "floor.blocks": ("Forces", "Readings"),
    "recordings.wearables.reading": ("read_signal", "read_strokes"),
    "wearables.gait": ("Gallery",),
    "wearables.gesture": ("GestureModel",),
    "wearables.leg": ("measure_leg",),
}


if not TYPE_CHECKING:  # A type checker that saw this function would accept any misspelt name.

    def __getattr__(name: str) -> object:
        for module, names in _LAZY_NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"sentient.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
