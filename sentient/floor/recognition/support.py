"""How the body meets the floor in each frame: on its feet, striking, or in the air."""

from enum import IntEnum

from sentient.floor.blocks import CONTACT_N

_STRIKE_N = 30.0
_STRIKE_SHARE = 0.07  # Of the recent peak: noise on an empty plate grows with the load beside it.
_TOGETHER_S = 0.07  # Feet that strike within this time land together.
_LEAD_S = 1.5
_STRIDE_S = 0.21
_FLIGHT_S = 1.1
_PEAK_S = 3.0
_LIGHT = 0.35
_LIGHT_N = 200.0  # Until there is a weight or a peak to compare with.


class Support(IntEnum):
    LOADED = 0
    TOUCH_DOWN = 1
    """The first frame of a load on an empty floor."""
    STRIKE = 2
    """The first frame of a new contact beside an older one."""
    LIGHT = 3
    """The feet carry a small part of the weight."""
    STRIDE = 4
    """Empty for no longer than a runner is in the air."""
    FLIGHT = 5
    """Empty for no longer than a jumper is."""
    EMPTY = 6


# Looking a member up on its class is slow, and `Feet.step` runs for every frame.
LOADED, TOUCH_DOWN, STRIKE, LIGHT, STRIDE, FLIGHT, EMPTY = map(int, Support)


class Feet:
    """Follows which contacts are loaded, and which of them is the newest."""

    def __init__(self, contacts: int, step_s: float) -> None:
        self._dt = step_s
        self._ages: list[float | None] = [None] * contacts
        self._air_s = -1.0
        self._strike_s = _LEAD_S
        self.support = EMPTY
        self.peak_n = 0.0
        """The highest recent force: the scale of the shape features while the weight is unknown."""
        self.lead_n = 0.0
        """The force on the foot that struck last, or on all where no foot has struck alone of late."""

    def step(self, forces_n: list[float], total_n: float, weight_n: float | None) -> None:
        """Take in one frame's mean force on each contact."""
        dt, ages, first = self._dt, self._ages, self._air_s < 0
        self.peak_n = max(total_n, self.peak_n * (1 - dt / _PEAK_S), _STRIKE_N)
        self._strike_s += dt
        struck = loaded = False
        for contact, force in enumerate(forces_n):
            age = ages[contact]
            if age is not None:
                ages[contact] = age + dt if force > CONTACT_N else None
            elif force > _STRIKE_N and force > _STRIKE_SHARE * min(self.peak_n, 2 * total_n):
                ages[contact], struck = _LEAD_S if first else 0.0, not first
            loaded = loaded or ages[contact] is not None
        if not loaded:
            self._air_s = _FLIGHT_S + dt if first else self._air_s + dt
            air_s = self._air_s
            self.support = STRIDE if air_s <= _STRIDE_S else FLIGHT if air_s <= _FLIGHT_S else EMPTY
        else:
            light_n = _LIGHT * weight_n if weight_n else max(_LIGHT * self.peak_n, _LIGHT_N)
            self.support = LIGHT if total_n < light_n else LOADED
            if struck and (self._air_s > 0 or self._strike_s > _TOGETHER_S):
                self.support, self._strike_s = TOUCH_DOWN if self._air_s > 0 else STRIKE, 0.0
            self._air_s = 0.0
        self.lead_n = total_n
        if self._strike_s < _LEAD_S and len(ages) > 1:
            newest = self._strike_s + dt / 2
            self.lead_n = sum(f for f, age in zip(forces_n, ages, strict=True) if age is not None and age < newest)
