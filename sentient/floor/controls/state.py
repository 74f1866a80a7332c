"""The state of one player's controls, and the settings with which it is computed."""

import math
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Controls:
    """What one player is doing. With the default values, they are doing nothing or have left."""

    floor: str
    track: str
    """The player's stay on the floor, as in their movements."""
    time_s: float
    """When the state changed, on the floor's clock."""
    jump: bool = False
    """True from the push of a jump until the landing."""
    crouch: bool = False
    """True while the player is crouching."""
    pace_hz: float = 0.0
    """Steps per second, or 0 when the player is not walking."""
    lean_right: float = 0.0
    """From -1, a full lean to the left, to 1, a full lean to the right. It is 0 within the dead zone."""
    lean_forward: float = 0.0
    """From -1, a full lean back, to 1, a full lean towards the screen. It is 0 within the dead zone."""

    def to_dict(self) -> dict[str, Any]:
        """Return the state as plain data for JSON."""
        return asdict(self)


@dataclass(frozen=True)
class ControlSettings:
    """The choices that a game may make about its controls."""

    facing_rad: float = math.pi / 2
    """The direction of the screen, anticlockwise from the floor's x axis."""
    dead_zone_m: float = 0.04
    """How far the centre of pressure must move before a lean counts."""
    lean_wait_s: float = 0.4
    """How long a shift of weight must last to count as a lean, and not as the start of a step or of a squat."""
    crouch_wait_s: float = 0.3
    """How long a descent must go without a push to count as a crouch, and not as the dip before a jump."""
    step_hold_s: float = 1.0
    """How long a player counts as walking after each step."""
