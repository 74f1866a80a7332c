"""What the forces say of the body that makes them: its weight, and how its centre of mass moves."""

from sentient.floor.blocks import GRAVITY_M_S2, MIN_WEIGHT_N

_MOVING_WORTH = 0.01  # What a moving second tells of the weight, beside a still one.
_MEMORY_S = 2.0
_ARRIVAL_S = 0.3  # The first load after an empty floor is no sign of the weight.
_KNOWN_S = 0.5 * _MOVING_WORTH
_TRUSTED_S = 0.3  # A weight from so much stillness stands even when momentum does not balance.
_FLIGHT_S = 0.8
_LEAK_S = 2.0  # Velocity forgets with this time constant, or a small error in the weight would pile up.
_FASTEST_M_S = 4.5
_FASTEST_DESCENT_M_S = 2.4


class Body:
    """Estimates weight as the mean force, which is exact in stillness and, by impulse, right in the long run.

    Velocity is the integral of the net force, and is set to rest whenever the person is still. If the body then seems
    to move one way on its feet by more than `longest_stroke_m`, momentum does not balance. The velocity then starts
    again from rest, and a weight from only a moment of stillness is measured afresh.
    """

    def __init__(self, step_s: float, longest_stroke_m: float) -> None:
        self._dt, self._longest_stroke_m = step_s, longest_stroke_m
        self.weight_n = 0.0
        self.known = False
        self.velocity_m_s = 0.0
        self.stroke_m = 0.0
        """How far the centre of mass has moved since it last turned round."""
        self.evidence_s = 0.0
        """For how many seconds of stillness, or their worth in movement, the weight has been measured."""
        self._grounded_m = 0.0  # The part of the stroke since the feet were last in the air.
        self._loaded_s = 0.0
        self._air_s = 0.0
        self._flying = self._sprang = False
        self._held = False
        self._shifted_s = 0.0

    def step(self, force_n: float, still: bool, air: bool, sudden: bool) -> None:
        """Take in one frame's mean force. `sudden` says that it has just fallen as fast as at a take-off."""
        if air:
            if not self._air_s:
                self._flying, self._sprang = self.velocity_m_s > -0.5, sudden
            self._air_s += self._dt
        else:
            if self._air_s:
                self._touch_down()
            if not (self.known and force_n < 0.4 * self.weight_n and (still or self._held)):
                self._weigh(force_n, still)
        if self.known:
            self._move(force_n, still)

    def _touch_down(self) -> None:
        if self._flying and self._sprang and self._air_s < _FLIGHT_S and self.evidence_s:
            self._average(0.0, self._air_s * _MOVING_WORTH)
        self._air_s = 0.0

    def _weigh(self, force_n: float, still: bool) -> None:
        if still:
            self._shifted_s = self._shifted_s + self._dt if abs(force_n - self.weight_n) > 0.03 * force_n else 0.0
            if self._shifted_s > 0.3:
                self.evidence_s = min(self.evidence_s, 0.1)
        if force_n < MIN_WEIGHT_N and not self.known:
            return
        self._loaded_s += self._dt
        if still or self._loaded_s > _ARRIVAL_S:
            self._average(force_n, self._dt * (1.0 if still else _MOVING_WORTH))
            self.known = self.evidence_s >= _KNOWN_S

    def _average(self, force_n: float, worth_s: float) -> None:
        self.evidence_s = min(self.evidence_s + worth_s, _MEMORY_S)
        self.weight_n += (force_n - self.weight_n) * worth_s / self.evidence_s

    def _move(self, force_n: float, still: bool) -> None:
        net, before = force_n / self.weight_n - 1, self.velocity_m_s
        self._flying = self._flying and (self._air_s < _FLIGHT_S if self._air_s else before < -1.0)
        # Nobody sinks this fast on their feet: a chair or the floor beside the plate has taken the weight.
        self._held = net < -0.5 and (self._held or (before < -_FASTEST_DESCENT_M_S and not self._flying))
        if self._held or (still and abs(net) < 0.02):
            self.velocity_m_s = self.stroke_m = 0.0
            return
        self.velocity_m_s = max(before + (net * GRAVITY_M_S2 - before / _LEAK_S) * self._dt, -_FASTEST_M_S)
        self.stroke_m = (self.stroke_m if before * self.velocity_m_s > 0 else 0.0) + self.velocity_m_s * self._dt
        onward = before * self.velocity_m_s > 0 and not self._air_s
        self._grounded_m = self._grounded_m + self.velocity_m_s * self._dt if onward else 0.0
        unbalanced = abs(self._grounded_m) > self._longest_stroke_m
        if unbalanced and self.evidence_s > _TRUSTED_S:
            self.velocity_m_s = self.stroke_m = 0.0
        elif unbalanced or self.velocity_m_s > _FASTEST_M_S:
            self.known, self.evidence_s, self.velocity_m_s, self.stroke_m = False, 0.0, 0.0, 0.0
