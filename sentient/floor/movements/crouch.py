"""A crouch: from when the body starts down to its lowest point."""

from sentient.floor.blocks import CONTACT_N, FRAME, Floats
from sentient.floor.movements.common.ballistics import height_change_m, momentum_balances
from sentient.floor.movements.common.conditions import UPRIGHT
from sentient.floor.movements.common.declaration import (
    MARGIN_TICKS,
    Attributes,
    Candidate,
    Ends,
    MovementType,
    Prediction,
)
from sentient.floor.movements.common.edges import SEARCH_TICKS, lowest_point
from sentient.floor.movements.common.grammar import START, Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.motion import DEEPEST_M, LEAD_IN_TICKS, motion_before
from sentient.floor.movements.common.observation import Observation
from sentient.generated import Crouch

_SHALLOWEST_M = 0.03  # The least depth of a crouch. Anything less is sway.
_AT_REST_M_S = 0.25  # Momentum balances if the speed at the lowest point comes out below this. Set by trial.


def _segments(span: LabelledSpan) -> list[Segment]:
    jumps = span.after and span.after.type == "jump" and abs(span.after.start - span.stop) <= 2
    return [Segment("dip" if jumps else "squat", span.start, span.stop)]


def _find_ends(candidate: Candidate) -> Ends:
    force_n = candidate.forces.total_n
    return Ends(_descent_onset(force_n, candidate.start, candidate.stop), lowest_point(force_n, candidate.stop))


def _descent_onset(force_n: Floats, near: int, stop: int) -> int:
    motion = motion_before(force_n, near + 2 * FRAME)
    if motion is None or motion.rest >= stop:
        return near
    onset = motion.onset(motion.rest + int(motion.velocity_m_s[: stop - motion.rest].argmin()))
    return onset if abs(onset - near) < 2 * SEARCH_TICKS else near


def _depth_from_rest(observed: Observation) -> float | None:
    """The depth by integrating since the person was last still, or None unless the speed at the end is near zero."""
    motion = observed.motion(observed.start, observed.stop)
    if motion is None or abs(motion.velocity_m_s[observed.stop - 1 - motion.rest]) > _AT_REST_M_S:
        return None
    return motion.depth_m(observed.stop) - motion.depth_m(max(observed.start, motion.rest + 1))


def _depth(observed: Observation) -> float | None:
    """The depth, which both `_is_possible` and `_measure` need."""
    if "depth_m" not in (measured := observed.result.measured):
        measured["depth_m"] = _estimate_depth(observed)
    return measured["depth_m"]


def _estimate_depth(observed: Observation) -> float | None:
    """The first estimate of the depth for which momentum balances and which a body can reach, or None."""
    estimates = [_depth_from_rest(observed)]
    if momentum_balances(observed, _before_n(observed)):
        estimates.append(-height_change_m(observed))
    return next((depth for depth in estimates if depth and _SHALLOWEST_M <= depth <= DEEPEST_M), None)


def _before_n(observed: Observation) -> Floats:
    return observed.context_n[: observed.start + FRAME][-MARGIN_TICKS:]


def _is_possible(observed: Observation) -> bool:
    """Whether this can be a crouch: it starts on the floor, and has a depth unless a gap or clipping hides that."""
    if _before_n(observed)[-5 * FRAME :].min() < CONTACT_N or observed.dips_while_clipped:
        return False
    return observed.is_unreliable(observed.start, observed.stop) or _depth(observed) is not None


def _measure(observed: Observation) -> Attributes:
    if observed.peak_force_n is None:  # A gap or clipping hides the depth too.
        return {}
    return {"depth_m": _depth(observed), "peak_force_n": observed.peak_force_n}


MOVEMENT = MovementType(
    "crouch",
    Crouch,
    roles=(
        # The quick countermovement before a jump.
        Role(
            "dip",
            "crouch",
            states=9,
            rules=(Rule((START, *UPRIGHT, "crouching", "walking"), "dipped"),),
            requirements=(Requirement("on_feet"), Requirement("moving")),
            early_from=0.6,
            early_posterior=0.2,
        ),
        # Any other crouch.
        Role(
            "squat",
            "crouch",
            states=9,
            rules=(Rule((START, *UPRIGHT), "crouching"),),
            requirements=(Requirement("on_feet"), Requirement("moving")),
            early_from=0.5,
            early_posterior=0.2,
        ),
    ),
    segments=_segments,
    find_ends=_find_ends,
    is_possible=_is_possible,
    may_announce=lambda observed: not observed.dips_while_clipped,
    lead_in=LEAD_IN_TICKS,
    measure=_measure,
    predictions=(Prediction("jump", -0.3, 3.0, 0.5), Prediction("rise", -0.3, 30.0, 0.5)),
    posture="crouching",
    colour="#a85700",
    hue=65,
    icon="M5 7l5 5 5-5M6 16h8",
)
