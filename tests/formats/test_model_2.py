"""A floor's model of version 2 keeps recognising what it was taught. This file and `model_2/` never change.

The sample was made from simulated data in `examples/own_movement`, by `sentient train lessons --from-scratch`.
"""

from pathlib import Path

import sentient

HERE = Path(__file__).parent


def test_it_recognises_its_taught_type_and_the_built_in_ones():
    found = sentient.analyse(HERE / "first" / "visit.sentient", model=HERE / "model_2" / "dance.json")
    types = [movement.type for movement in found if movement.type in ("crouch", "jump", "drop_land", "stomp")]
    assert types[:4] == ["crouch", "jump", "drop_land", "stomp"]
