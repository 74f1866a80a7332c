"""Physical facts about a frame, which the grammar can require of a state."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sentient.floor.recognition.features import FEATURES, Frames
from sentient.floor.recognition.support import Support

Condition = Callable[[Frames], NDArray[np.bool_]]


def _support(*kinds: Support) -> Condition:
    allowed = np.isin(list(Support), kinds)
    return lambda frames: allowed[frames.support]


_UNREST = list(FEATURES).index("unrest")
_STANCE = (Support.LOADED, Support.LIGHT)
_FEET = (*_STANCE, Support.STRIKE, Support.TOUCH_DOWN)

# A comparison with NaN is false, so a condition written with ~ holds wherever its quantity is unknown.
CONDITIONS: dict[str, Condition] = {
    "always": _support(*Support),
    "weighted": _support(Support.LOADED),
    "stance": _support(*_STANCE),
    "on_feet": _support(*_FEET),
    "hardly_aloft": _support(*_FEET, Support.STRIDE),
    "new_foot": _support(Support.STRIKE, Support.TOUCH_DOWN),
    "touch_down": _support(Support.TOUCH_DOWN),
    "unweighted": _support(Support.LIGHT, Support.STRIKE, Support.TOUCH_DOWN, Support.STRIDE, Support.FLIGHT),
    "slight": lambda frames: frames.weight_n < 400,
    "stride": _support(Support.STRIDE),
    "aloft": _support(Support.STRIDE, Support.FLIGHT),
    "empty": _support(Support.EMPTY),
    "stirring": lambda frames: ~(frames.features[:, _UNREST] < np.log(0.01)) | (frames.travel_m > 0.02),
    "moving": lambda frames: frames.velocity_m_s != 0,
    "sinking": lambda frames: frames.velocity_m_s < -0.15,
    "maybe_sinking": lambda frames: ~(frames.velocity_m_s > -0.2),
    "braking": lambda frames: (
        (frames.support == Support.LOADED) & (frames.fall_n_s < 0) & ~(frames.velocity_m_s > -0.1)
    ),
    "rising": lambda frames: frames.velocity_m_s > 0.2,
    "launching": lambda frames: ~(frames.velocity_m_s < 0.6),
    "not_launching": lambda frames: ~(frames.velocity_m_s > 0.4),
    "unweighed": lambda frames: np.isnan(frames.weight_n),
    "weighed": lambda frames: frames.weight_n > 0,
    "collapsing": lambda frames: ~(frames.fall_n_s < 7 * frames.weight_n),
    # The load is collapsing, or all but gone, while the body still goes up.
    "leaving": lambda frames: (
        ((frames.velocity_m_s > 1.0) & (frames.fall_n_s > 12 * frames.weight_n))
        | ((frames.support >= Support.LIGHT) & (frames.velocity_m_s > 0.6) & (frames.fall_n_s > 7 * frames.weight_n))
    ),
    # Without a weight, only a flight too long for a runner shows a jump.
    "flying": lambda frames: (frames.weight_n > 0) | (frames.support == Support.FLIGHT),
    "not_sinking": lambda frames: ~(frames.velocity_m_s < -0.35),
    # Stepping off the floor looks like a fall, and is none.
    "level": lambda frames: ~(np.abs(frames.velocity_m_s - 0.05) > 0.25) | (frames.support == Support.LIGHT),
    "placed": lambda frames: frames.shift_m >= 0,
    "shifting": lambda frames: ~(frames.shift_m < 0.21),
    "treading": lambda frames: frames.travel_m > 0.12,
}
