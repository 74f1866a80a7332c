"""Sitting down: the descent onto a seat, which stands either on the floor or beside it."""

from sentient.floor.movements.common.conditions import UPRIGHT
from sentient.floor.movements.common.declaration import MovementType, Prediction
from sentient.floor.movements.common.grammar import Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.motion import falls_after_peak
from sentient.floor.movements.common.observation import Observation
from sentient.generated import Sit

# These were set by trial on real sits and on people who step off a board.
_SEATED_FORCE_SHARE = (
    0.45  # The feet of someone who sits beside the floor carry less than this share of the peak force.
)
_MIN_DURATION_TICKS = 300  # The shortest sit. Even a free fall onto a seat takes this long.
_EDGE_FRAMES = 3  # The final force is the mean of this many frames.

_LONGEST_SEATED_S = 4 * 3600.0  # A later rise is not linked to the sit. Chosen by judgement.


def _segments(span: LabelledSpan) -> list[Segment]:
    force_n = span.force_n[span.start : span.stop]
    beside = force_n[-_EDGE_FRAMES:].mean() < _SEATED_FORCE_SHARE * force_n.max()
    return [Segment("sit_away" if beside else "sit_down", span.start, span.stop)]


def _is_possible(observed: Observation) -> bool:
    """Whether this can be a sit, in which the force dips and then rises. If it only falls, the person stepped off."""
    if observed.stop - observed.start < _MIN_DURATION_TICKS or observed.dips_while_clipped:
        return False
    unloaded = observed.context_n[observed.start :].min() < _SEATED_FORCE_SHARE * observed.force_n.max()
    return observed.result.role != "sit_away" or (
        unloaded and falls_after_peak(observed.context_n[: observed.stop][::-1])
    )


MOVEMENT = MovementType(
    "sit",
    Sit,
    roles=(
        Role(
            "sit_down",
            "sit",
            states=8,
            rules=(Rule(UPRIGHT, "seated"),),
            requirements=(
                Requirement("on_feet"),
                Requirement("moving"),
                Requirement("shifting", 1.0, 1.0),
            ),
            early_from=0.875,
            starts_like="crouch",
            cut_from=0.875,
        ),
        # The seat is beside the floor, so most of the load leaves it. Only a light load or an empty floor may follow
        # the situation `sat_beside`, and either leads to the situation `seated_beside`.
        Role(
            "sit_away",
            "sit",
            states=8,
            rules=(Rule(UPRIGHT, "sat_beside"),),
            requirements=(Requirement("on_feet", stop=0.4),),
            early_from=0.8,
            starts_like="crouch",
            cut_from=0.8,
            weighable=False,
        ),
    ),
    segments=_segments,
    is_possible=_is_possible,
    may_announce=lambda observed: not observed.dips_while_clipped,
    measure=lambda observed: {"peak_force_n": observed.peak_force_n},
    # Someone on a seat beside the floor may take their feet off it, which ends their track.
    predictions=(Prediction("rise", -0.3, _LONGEST_SEATED_S, 0.5, on_any_track=True),),
    posture="seated",
    colour="#9d4997",
    hue=330,
    icon="M6 3v14M6 11h8v6",
)
