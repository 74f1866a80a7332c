"""What an action gives: loads on the ground at 1 kHz, and the truth about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sentient.floor.blocks import Floats

FIDGETS = ("crouch", "rise", "step")
"""What may be seen, neither rightly nor wrongly, where a person shifts about."""


@dataclass(frozen=True)
class Load:
    """Something that presses on one patch of the ground for a while: a foot, or a chair."""

    first: int
    """Its first tick, from the start of its motion."""
    force_n: Floats
    roll: Floats
    """For each tick, where its centre of pressure is: 0 at the back of the patch and 1 at the front."""
    x_m: float
    """The middle of the patch."""
    y_m: float
    heading_rad: float
    length_m: float = 0.24
    width_m: float = 0.06


@dataclass(frozen=True)
class Truth:
    """A movement as it really was. Spans, and the type `unlabelled`, mean what they do in training labels."""

    type: str
    start_s: float
    end_s: float
    x_m: float
    y_m: float
    measures: Mapping[str, float | str] = field(default_factory=dict)
    """By the names of the movement's own attributes, such as `height_m`."""
    allows: tuple[str, ...] = ()
    """Of an `unlabelled` span: the types that are neither right nor wrong in it."""


@dataclass(frozen=True)
class Motion:
    """One action of one person. The loads of several people, or of objects, simply add."""

    ticks: int
    loads: tuple[Load, ...] = ()
    truth: tuple[Truth, ...] = ()
    lasting: tuple[Load, ...] = ()
    """Those of its loads whose last force stays for good. A negative one takes away what another left."""
