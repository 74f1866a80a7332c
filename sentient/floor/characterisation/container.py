"""The movement container of section V-C of Headon's paper: a run of related movements, and what may continue it."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from sentient.floor.characterisation.characteriser import to_plain_value
from sentient.floor.movements import predictions_of, type_of
from sentient.floor.movements.common.declaration import Prediction
from sentient.floor.movements.common.observation import as_complex
from sentient.generated import Movement

LONGEST_WAIT_S = 10.0
"""A movement is complete this long after its end at the latest, even if it still predicts another. By judgement."""
REPORT_DELAY_S = 4.0
"""How long after its start a predicted movement may be reported. In the corpus, 3 of 3,012 take longer."""

_MOST_MEMBERS = 1000  # A longer run, as on a treadmill, is whole only in the repository. Chosen to bound the memory.
_BACKWARDS_M2 = 0.2  # A move turns back if its dot product with the move before it is below minus this.


@dataclass(frozen=True)
class Link:
    """A change to a stored movement. Each link becomes one `updated` event."""

    id: str
    changes: dict[str, Any]
    """The attributes to set."""
    completes: bool = False
    """Whether the movement becomes complete."""


class Container:
    """Holds a run of related movements, without their details, and the predictions of the last one.

    Only the last movement can be incomplete. Its `previous` is stored with its next change, to save an event.
    """

    def __init__(self, first: Movement) -> None:
        self.movements = deque[Movement](maxlen=_MOST_MEMBERS)
        self.predictions: tuple[Prediction, ...] = ()
        self.is_waiting = False
        """Whether the last movement is not yet complete."""
        self._unsent: dict[str, Any] = {}
        self._append(first)

    @property
    def last(self) -> Movement:
        """The newest movement of the run."""
        return self.movements[-1]

    @property
    def ends_s(self) -> float:
        """The latest time at which a predicted movement can start."""
        return self.last.end_s + max((prediction.latest_s for prediction in self.predictions), default=0.0)

    @property
    def waits_until_s(self) -> float:
        """The time on the floor's clock at which the last movement is completed, if nothing has continued the run."""
        return min(self.ends_s + REPORT_DELAY_S, self.last.end_s + LONGEST_WAIT_S)

    def expects(self, movement: Movement) -> bool:
        """Whether a movement continues this run."""
        last, name = self.last, type_of(movement).name
        if movement.previous == last.id:  # Recognition has seen it grow from that one.
            return True
        wait_s = round(movement.start_s - last.end_s, 3)
        return movement.start_s > last.start_s and any(
            prediction.type == name
            and prediction.earliest_s <= wait_s <= prediction.latest_s
            and (prediction.on_any_track or movement.track == last.track)
            and self._reaches(prediction, movement)
            for prediction in self.predictions
        )

    def add(self, movement: Movement) -> list[Link]:
        """Continue the run with a movement, and return what that changes in the one before it and in itself."""
        last, relate = self.last, type_of(self.last).relate
        backward, forward = relate([*self.movements, movement]) if relate else ({}, {})
        # A movement that is already complete keeps its measures.
        backward = changed_values(last, {"next": movement.id, **(backward if self.is_waiting else {})})
        links = [Link(last.id, self._unsent | backward, completes=self.is_waiting)]
        self.movements[-1] = replace(last, **backward)

        forward = changed_values(movement, forward)
        self._unsent = {"previous": last.id, **forward}
        self._append(replace(movement, **self._unsent))
        if not self.predictions:
            links += self.complete()
        elif forward:
            links.append(Link(movement.id, self._unsent))
            self._unsent = {}
        return links

    def complete(self) -> list[Link]:
        """Stop waiting for a successor, and return the link that completes the last movement unless that is done."""
        links = [Link(self.last.id, self._unsent, completes=True)] if self.is_waiting else []
        self.is_waiting, self._unsent = False, {}
        return links

    def _append(self, movement: Movement) -> None:
        self.movements.append(replace(movement, force_trace=None, stabilogram=None))
        self.predictions, self.is_waiting = predictions_of(movement), True

    def _reaches(self, prediction: Prediction, movement: Movement) -> bool:
        """Whether a movement lies where a prediction allows. An unknown location is allowed."""
        before = as_complex(self.movements[-2].location) if len(self.movements) > 1 else None
        last, new = as_complex(self.last.location), as_complex(movement.location)
        if last is None or new is None:
            return True
        turns_back = before is not None and ((new - last) * (last - before).conjugate()).real < -_BACKWARDS_M2
        return abs(new - last) <= prediction.reach_m and not (prediction.onward and turns_back)


def changed_values(movement: Movement, values: dict[str, Any]) -> dict[str, Any]:
    """Return only the values that differ from those that the movement has."""
    plain = {name: to_plain_value(value) for name, value in values.items()}
    return {name: value for name, value in plain.items() if value != getattr(movement, name)}
