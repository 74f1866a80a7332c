"""The parts that movements are made of, and the orders in which physics lets them come."""

from dataclasses import dataclass

RESTS = ("static", "unknown")


@dataclass(frozen=True)
class Need:
    """A condition that some of a model's states put on their frames."""

    condition: str
    start: float = 0.0
    """Where in the model it applies, from 0 to 1: from the state at `start` to the one at `stop`."""
    stop: float = 1.0
    cost: float = 300.0
    """Nats for each frame that fails it. Finite, so that some path always survives."""


def _at(place: float, condition: str) -> Need:
    """Every path passes through every state, so this says that the condition holds at some time."""
    return Need(condition, place, place)


@dataclass(frozen=True)
class Role:
    """What one left-right model stands for."""

    type: str | None
    """The movement that it reports, if any."""
    states: int = 1
    components: int = 1
    """Gaussians in each state's mixture."""
    needs: tuple[Need, ...] = ()
    begins: str | None = None
    """A condition on the first frame. The first state then lasts that one frame, and has no other need."""
    early: float = 0.3
    """The share of its states that a path must have passed before the movement may be announced."""
    sure: str | None = None
    """A condition that the frame must meet for that, too."""
    with_next: bool = False
    """It is told only together with a jump that follows, since its end is found from both."""
    toll: float = 0.0
    """Nats for each 20 ms in a model of one state, which has no other cost of lasting."""
    doubt: float = 8.0
    """The most nats that the judge can hold against it in one frame."""


_ON_FEET, _STANCE, _MOVING = Need("on_feet"), Need("stance"), Need("moving", cost=0.5)
_GROUNDED = Need("not_launching", cost=10)
_UNSEEN = Need("placed", 1.0, 1.0, cost=8)  # Without a place, a sit looks much like a crouch, which is commoner.
_LAUNCH = _at(0.7, "launching"), Need("weighed", 0.7, 0.7, cost=15), Need("collapsing", 0.8, 0.8, cost=25)

ROLES = {
    "still": Role("static", components=3, needs=(Need("weighted"),)),
    "fidget": Role("unknown", components=12, needs=(_ON_FEET, Need("level", cost=1.0)), toll=0.3, doubt=3.0),
    "dip": Role("crouch", 9, 2, (Need("hardly_aloft"), _MOVING, _at(0.6, "maybe_sinking")), early=0.6),
    "squat": Role("crouch", 9, 2, (_ON_FEET, _MOVING, _at(0.5, "sinking")), early=0.5),
    "jump": Role("jump", 7, 2, (_ON_FEET, _MOVING, *_LAUNCH), early=0.5, sure="leaving"),
    "squat_jump": Role(
        "jump", 7, 2, (_ON_FEET, _MOVING, Need("not_sinking", cost=3), *_LAUNCH), early=0.5, sure="leaving"
    ),
    "rebound": Role("jump", 5, 2, (_ON_FEET,), early=0.8, sure="leaving"),
    "land": Role("drop_land", 9, 2, (_ON_FEET, Need("stance", 0.25, cost=15)), "touch_down", early=0.0),
    "brake": Role("drop_land", 4, 2, (_ON_FEET,), "touch_down", early=0.0, with_next=True),
    "walk": Role("step", 10, 2, (_STANCE, Need("moving", cost=0.15)), "new_foot", early=0.1),
    "run": Role("step", 5, 3, (_STANCE,), "new_foot", early=0.1),
    "tread": Role("step", 8, 2, (_STANCE, _at(0.3, "treading"))),
    "toe_off": Role(None, 2, 2, (_STANCE,), doubt=3.0),
    "straighten": Role("rise", 8, 2, (_ON_FEET, _MOVING, _at(0.5, "rising")), early=0.5),
    "stand_up": Role("rise", 8, 2, (_ON_FEET, _MOVING, _at(0.65, "rising"), _at(1.0, "shifting")), early=0.6),
    "sit_down": Role(
        "sit", 8, 2, (_ON_FEET, _MOVING, _at(0.15, "sinking"), _at(1.0, "shifting"), _UNSEEN), early=1.0 - 1 / 8
    ),
    "stand_onto": Role("rise", 8, 2, (Need("on_feet", 0.5),), early=0.75),
    "sit_away": Role(
        "sit",
        8,
        2,
        (
            Need("on_feet", 0.0, 0.4),
            Need("braking", 0.15, 0.15, cost=30),
            Need("weighed", 0.5, 0.5, cost=25),
            Need("unweighted", 0.8),
            Need("not_launching", 0.8, cost=10),
        ),
        early=0.8,
    ),
    "perch": Role(None, components=4, needs=(Need("unweighted"), Need("on_feet", cost=0.15), _GROUNDED)),
}
"""A chair on the floor gives `sit_down` and `stand_up`; one beside it gives `sit_away`, `perch` and `stand_onto`.

A `tread` is a step whose foot the floor cannot tell from the other one, as on a single plate.
"""

AIR = {
    "stride": Role(None, needs=(Need("stride"),)),
    "flight": Role(None, 4, needs=(Need("aloft"),), early=0.0, sure="flying"),
    "away": Role(None, needs=(Need("aloft"), _GROUNDED)),
    "empty": Role(None, needs=(Need("empty"),)),
}
"""An empty floor looks the same whatever emptied it, so these roles learn nothing. Only their needs tell them apart."""


@dataclass(frozen=True)
class Rule:
    """From one situation, at a cost, a role leads to another. Costs are in nats."""

    role: str
    after: dict[str, float]
    leads_to: str
    needs: tuple[Need, ...] = ()
    """Beyond the role's own."""


GRAMMAR = (
    Rule("still", {"start": 0, "upright": 4, "walking": 4, "crouching": 25, "braked": 25}, "upright"),
    Rule(
        "fidget",
        {
            "start": 4,
            "upright": 8,
            "walking": 4,
            "crouching": 25,
            "empty": 4,
            "left": 6,
            "flown": 20,
            "ran": 10,
            "perched": 25,
        },
        "upright",
    ),
    # Jumping
    Rule("dip", {"start": 8, "upright": 4, "crouching": 4, "walking": 8}, "dipped"),
    Rule("jump", {"dipped": 0, "crouching": 4}, "pushed"),
    Rule("squat_jump", {"start": 8, "upright": 6, "crouching": 4, "risen": 20}, "pushed"),
    Rule("flight", {"pushed": 0}, "flown"),
    Rule("land", {"flown": 0, "bounced": 0, "empty": 4, "left": 20, "ran": 25}, "landed"),
    Rule("brake", {"flown": 0, "bounced": 0, "empty": 4, "left": 20, "ran": 25}, "braked"),
    Rule("rebound", {"braked": 0, "landed": 4}, "sprung"),
    Rule("flight", {"sprung": 0}, "bounced"),
    # Stepping
    Rule("walk", {"running": 4, "upright": 4, "walking": 0, "empty": 0, "left": 0, "ran": 4, "flown": 20}, "walking"),
    Rule("tread", {"upright": 10, "walking": 4}, "walking"),
    Rule("toe_off", {"walking": 0, "upright": 8}, "off"),
    Rule("run", {"ran": 0, "running": 2, "walking": 4, "upright": 8, "empty": 0, "left": 25, "flown": 25}, "running"),
    Rule("stride", {"running": 0}, "ran"),
    # Leaving
    Rule("away", {"off": 0, "ran": 0, "upright": 4, "walking": 4, "landed": 30}, "left"),
    Rule("empty", {"start": 0, "left": 0, "flown": 20, "bounced": 40, "perched": 25}, "empty"),
    # Crouching
    Rule("squat", {"start": 6, "upright": 6}, "crouching"),
    Rule("still", {"crouching": 4, "start": 15}, "crouching"),
    Rule("fidget", {"crouching": 8}, "crouching"),
    Rule("straighten", {"crouching": 0}, "risen"),
    # A chair on the floor. Once someone has risen from one, a descent is likelier to end on it.
    Rule("sit_down", {"upright": 25, "by_chair": 4}, "seated"),
    Rule("still", {"seated": 4, "start": 4}, "seated"),
    Rule("fidget", {"seated": 8}, "seated"),
    Rule("stand_up", {"seated": 0}, "by_chair"),
    Rule("still", {"by_chair": 4}, "by_chair"),
    Rule("fidget", {"by_chair": 8}, "by_chair"),
    # A chair beside the floor
    Rule("sit_away", {"upright": 8}, "perched"),
    Rule("perch", {"perched": 0, "start": 4, "empty": 10}, "perched"),
    Rule("stand_onto", {"perched": 0}, "upright", (_at(0.0, "unweighted"),)),
    # Light feet can pass for the plate's zero. Not so those of someone who has only just stepped off.
    Rule("stand_onto", {"empty": 4}, "upright", (_at(0.0, "unweighed"),)),
    # Heavy feet, or an unknown zero, can make someone who is seated seem a very light person standing.
    Rule("stand_onto", {"upright": 12}, "upright", (_at(0.0, "slight"),)),
)
"""The decoding network."""

ALSO = {"risen": ("upright", 0.0), "landed": ("upright", 0.0), "by_chair": ("upright", 4.0)}
"""Situations that allow all that another does, at an extra cost."""

PLAIN_ROLES = {
    "crouch": Role("crouch", 11),
    "sit": Role("sit", 6),
    "jump": Role("jump", 8),
    "step": Role("step", 8),
    "rise": Role("rise", 8),
    "drop_land": Role("drop_land", 7),
    "static": Role("static", components=2),
    "empty": Role(None, components=2),
}
"""The paper's Table I, and a model of the empty floor, which it does not mention."""

TAUGHT_COST = 4.0


def role_of(name: str, plain: bool) -> Role:
    """A name that the grammar does not know is a type that a user has taught."""
    return (PLAIN_ROLES if plain else ROLES).get(name) or Role(name, needs=(Need("stirring", cost=1.0),))


def rules_for(names: list[str], plain: bool) -> list[Rule]:
    """The grammar of a model that has these roles."""
    if plain:
        return [Rule(name, {"start": 0, "upright": 4}, "upright") for name in names]
    after = dict.fromkeys(("start", "upright", "walking", "empty", "left"), TAUGHT_COST)
    return [*GRAMMAR, *(Rule(name, after, "upright") for name in names if name not in ROLES)]
