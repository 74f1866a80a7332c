"""Turns a recognised movement into an instance of its IDL interface, with its measures."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sentient.floor.blocks import RATE_HZ, ZEROED_UNDER_LOAD
from sentient.floor.movements import built_in_base, hidden_attributes, movement_type
from sentient.floor.movements.common.observation import EDGE_TICKS, SWAY_RATE_HZ, Observation, downsample
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.generated import Movement, Path, Trace, Verdict

Measure = Callable[[Movement], Mapping[str, Any]]
"""A user's function. It takes a movement with its `force_trace` and `stabilogram`, and returns attribute values."""

_LONG_TRACE_TICKS = 5 * RATE_HZ  # A longer movement's force trace is stored at a lower rate.

_log = logging.getLogger(__name__)


class Characteriser:
    """Measures a movement from its own forces. The `Linker` adds what depends on its neighbours.

    Args:
        types: The class of each type that a user has declared, by name.
        measures: The user's measure for each type that has one.
        details: Whether the caller needs the attributes that are marked `//@detail`, such as the force trace.
    """

    def __init__(
        self,
        types: Mapping[str, type[Movement]] | None = None,
        measures: Mapping[str, Measure] | None = None,
        *,
        details: bool = True,
    ) -> None:
        self._details = details
        self.types = types or {}
        self._measures = measures or {}

    def characterise(self, result: RecognisedMovement) -> Movement:
        """Return the measured movement. An early one has only the attributes that all movements share."""
        observed, declared = Observation(result), movement_type(result.type)
        interface = self.types.get(result.type, declared.interface)
        base = built_in_base(interface)
        # A taught movement that was found by an HMM of its own has none of the roles that the base's measures need.
        if base and result.role in (base.name, *(role.name for role in base.roles)):
            declared = base
        base_type = declared.name if declared is base else None
        values: dict[str, Any] = {
            "id": result.id,
            "type": result.type,
            "base_type": base_type,
            "source": result.source,
            "track": result.forces.track,
            "start_s": observed.time_s(observed.start),
            "end_s": observed.time_s(observed.stop),
            "announced_s": round(result.announced_s, 6),
            "location": observed.mean_centre(),
            "confidence": round(result.confidence, 3),
            "previous": result.follows,
        }
        if result.early:
            return _build(interface, values | {"flags": (), "complete": False})
        if declared.measure:
            values |= {name: to_plain_value(value) for name, value in declared.measure(observed).items()}
        values["flags"] = (*_signal_flags(observed, observed.start - declared.flagged_from), *values.get("flags", ()))
        measures = [self._measures[name] for name in (base_type, result.type) if name and name in self._measures]
        movement = _build(interface, values | (_details(observed) if self._details or measures else {}))
        for measure in measures:
            movement = _apply_user_measure(movement, measure)
        return movement


def to_plain_value(value: Any) -> Any:
    """Return a float rounded to six figures, or None if it is not finite. Other numpy scalars become Python's."""
    if isinstance(value, float | np.floating):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def _build(interface: type[Movement], values: Mapping[str, Any]) -> Movement:
    hidden = hidden_attributes(interface)
    return interface(**{name: value for name, value in values.items() if name not in hidden})


def _signal_flags(observed: Observation, start: int) -> tuple[str, ...]:
    flags = {
        "gap": observed.has_gap(start, observed.stop + EDGE_TICKS),
        "clipped": observed.is_clipped(start, observed.stop),
        "crowded": observed.is_crowded,
        "zeroed_under_load": bool(observed.result.forces.flags[-1] & ZEROED_UNDER_LOAD),
    }
    return tuple(name for name, applies in flags.items() if applies)


def _details(observed: Observation) -> dict[str, Any]:
    start_s, result = observed.time_s(observed.start), observed.result
    force, rate = observed.force_n, RATE_HZ
    if len(force) > _LONG_TRACE_TICKS:
        force, rate = downsample(force), SWAY_RATE_HZ
    centres = downsample(observed.centres)
    known = np.flatnonzero(~np.isnan(centres[0]))
    time, (x, y) = (start_s + known / SWAY_RATE_HZ).round(6), centres[:, known].round(5).tolist()
    return {
        "force_trace": Trace(start_s=start_s, rate_hz=float(rate), force_n=tuple(force.round(1).tolist())),
        "stabilogram": Path(time_s=tuple(time.tolist()), x_m=tuple(x), y_m=tuple(y)) if len(known) else None,
        "recognition": Verdict(model=result.model, role=result.role, weight_n=to_plain_value(result.weight_n)),
    }


def _apply_user_measure(movement: Movement, measure: Measure) -> Movement:
    """Add the attributes from a user's function. If that fails, the movement is kept as it is."""
    try:
        values = {name: to_plain_value(value) for name, value in measure(movement).items()}
        own = {field.name for field in fields(movement)} - {field.name for field in fields(Movement)}
        if foreign := set(values) - own - hidden_attributes(type(movement)):
            raise ValueError(f"{type(movement).__name__} has no attribute of its own called {min(foreign)}")
        return replace(movement, **values)
    except Exception as error:
        _log.error("the measure of %s failed, so its attributes are null: %r", movement.type, error)
        return movement
