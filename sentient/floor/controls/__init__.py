"""What each player on a floor is doing, as a game needs it: jumping, crouching, walking and leaning.

`Players` turns a floor's forces and events into `Controls`. `sentient play`, `/api/controls` and OSC all use it.
"""

from sentient.floor.controls.players import Players
from sentient.floor.controls.state import Controls, ControlSettings

__all__ = ["ControlSettings", "Controls", "Players"]
