"""A floor's model of version 3 keeps recognising what it was taught. This file and `model_3/` never change.

`sentient train` made the sample from three simulated people of `examples/own_movement`. Its `stomp` consists of no
built-in movement, and its `leap` is a crouch and a jump.
"""

from pathlib import Path

import sentient

HERE = Path(__file__).parent
VISIT, MODEL = HERE / "first" / "visit.sentient", HERE / "model_3" / "dance.json"


def test_it_recognises_its_taught_types_and_the_built_in_ones():
    types = [movement.type for movement in sentient.analyse(VISIT, model=MODEL)]
    assert [types.count(name) for name in ("crouch", "jump", "drop_land", "leap", "stomp")] == [1, 1, 1, 1, 1]


def test_a_derived_interface_refines_the_jump(compiled):
    types = compiled('#include "movements.idl"\nmodule third { interface Leap : sentient::Jump {}; };').__path__[0]
    (leap,) = (one for one in sentient.analyse(VISIT, model=MODEL, types=types) if one.type in ("jump", "leap"))
    assert (leap.type, leap.base_type, round(leap.height_m, 1)) == ("leap", "jump", 0.4)
