"""Decides whether a player is crouching. All times are on the floor's clock."""

import math
from statistics import median

from sentient.floor.blocks import LOCATED_N
from sentient.floor.controls.height import finished_height_change, has_come_back_up
from sentient.floor.controls.history import FRAME_S, FrameHistory
from sentient.generated import Movement

CONFIRM_TIMEOUT_S = 3.0
"""An early movement that nothing confirms within this time was false. Chosen by judgement."""

# A squat brakes its descent gently. In the real recordings, its force then stays under 1.3 body weights, and that of
# the dip before a jump passes 1.5 on its way to the push.
_GENTLE_WEIGHTS = (0.9, 1.4)
_WEIGHING_S = 4.0  # The weight is the median force of this time.
_LEAST_DEPTH_M = 0.06  # A slow descent counts from this depth. Real quiet standing and leaning stay well under it.
_LEAST_RISE_M = 0.04  # Less than the depth, so that a rise is found whenever its descent was.
_HIGHEST_TIPTOE_M = 0.12  # A greater rise was from a crouch or a seat.
_HEIGHT_EVERY_S = 0.15  # How often a slow movement is looked for.
_NOTICED_S = 0.5  # The end of a slow rise is noticed within this time, in which the next crouch may have begun.
_SHORTEST_S = 0.15  # A squat that is known only once it is over still lasts this long, so that a game sees it.
_ENDED_BY = ("rise", "jump", "step", "sit", "drop_land")


class CrouchDetector:
    """Follows the recogniser's crouches, leaves out the dips before jumps, and adds those that are too slow for it.

    Args:
        history: The player's forces.
        wait_s: How long a descent must go without a push. With 0, every announced crouch counts at once.
    """

    def __init__(self, history: FrameHistory, wait_s: float) -> None:
        self.crouching = False
        self._history, self._wait_s = history, wait_s
        self._descent: Movement | None = None  # An announced crouch that may still prove to be a dip.
        self._began_s = self._ended_s = -math.inf  # The starts of the last crouch, and of the last that ends one.
        self._explained_s = -math.inf  # A change of height that starts before this belongs to a known movement.
        self._tiptoe_m = 0.0  # How far the body has risen from standing. Coming down from there is no crouch.
        self._timeout_s = math.inf  # When the last crouch is given up, unless it is confirmed.
        self._release_s = math.inf
        self._looked_s = -math.inf

    @property
    def is_low(self) -> bool:
        """Whether the player is crouching, or is on the way down."""
        return self.crouching or self._descent is not None

    def on_movement(self, type: str, movement: Movement, is_early: bool, time_s: float) -> None:
        """Take one of the player's movements. Events may come out of order, so their starts are compared."""
        if type == "crouch" and movement.start_s > self._ended_s:
            if self.crouching and self._ended_s < self._began_s:
                self._release_s = self._release_s if is_early else math.inf
            else:
                self._descent, self._began_s = movement, movement.start_s
                self._timeout_s = time_s + CONFIRM_TIMEOUT_S if is_early else math.inf
                self._judge_descent(time_s)
        elif type in _ENDED_BY:
            self._ended_s = max(self._ended_s, movement.start_s)
            self._explained_s, self._tiptoe_m = max(self._explained_s, movement.announced_s), 0.0
            if movement.start_s > self._began_s:
                # A brisk squat pushes as hard as a dip, and only its rise shows that it was no jump.
                self.crouching = type == "rise" and self._descent is not None
                self._descent, self._release_s = None, time_s + _SHORTEST_S

    def on_frame(self, time_s: float) -> None:
        """Update `crouching` after a frame has been added to the history."""
        self._judge_descent(time_s)
        if time_s > self._release_s:
            self.crouching = False
        if time_s >= self._looked_s + _HEIGHT_EVERY_S:
            self._looked_s = time_s
            self._follow_height(time_s)

    def _judge_descent(self, time_s: float) -> None:
        """Count the announced descent as a crouch once it is braked gently. Forget it if the feet leave the floor."""
        if self._descent is None:
            return
        if self._wait_s:
            if self._history.time_s < self._descent.announced_s - FRAME_S:
                return  # The event has overtaken its forces.
            since = self._history.last(time_s - self._descent.start_s)
            if time_s > self._timeout_s or any(frame.force_n < LOCATED_N for frame in since):
                self._descent = None
                return
            weight_n = median(frame.force_n for frame in self._history.last(_WEIGHING_S))
            least_n, most_n = (weights * weight_n for weights in _GENTLE_WEIGHTS)
            waited = self._history.last(self._wait_s)
            if len(since) < len(waited) or not all(least_n < frame.force_n < most_n for frame in waited):
                return
        self.crouching, self._descent, self._release_s = True, None, self._timeout_s

    def _follow_height(self, time_s: float) -> None:
        """Begin or end a crouch that is too slow for the recogniser."""
        if self.crouching and has_come_back_up(self._history, time_s - self._began_s, _LEAST_RISE_M):
            self._end(time_s - _NOTICED_S, time_s)
            return
        change = finished_height_change(self._history, _LEAST_RISE_M)
        if change is None or change.start_s < self._explained_s:
            return
        if change.rise_m > 0 and self.crouching:
            self._end(change.start_s, time_s)
        elif change.rise_m > 0:
            self._tiptoe_m = change.rise_m if change.rise_m < _HIGHEST_TIPTOE_M else 0.0
        elif -change.rise_m - self._tiptoe_m > _LEAST_DEPTH_M:
            self._began_s = self._began_s if self.is_low else change.start_s
            self.crouching, self._descent, self._release_s, self._tiptoe_m = True, None, math.inf, 0.0
        elif self._tiptoe_m:
            self._tiptoe_m, self._explained_s = 0.0, time_s

    def _end(self, start_s: float, time_s: float) -> None:
        self.crouching, self._ended_s, self._explained_s = False, start_s, time_s - _NOTICED_S
