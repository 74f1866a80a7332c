"""Relates movements to each other by predicting what may follow each. This is the core of characterisation."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

from sentient.floor.characterisation import relations
from sentient.floor.characterisation.characteriser import tidy
from sentient.floor.recognition.result import TOLD_WITHIN_S
from sentient.generated import DropLand, Jump, Lift, Movement, Step


@dataclass(frozen=True)
class Link:
    """Attributes to set on a stored movement. Each link becomes one `updated` event."""

    id: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Prediction:
    """A movement that may follow: its type, its start in seconds after the last one's end, and its distance."""

    type: str
    earliest_s: float
    latest_s: float
    reach_m: float
    onward: bool = False
    """It must not lie behind, against the direction that the last two movements took."""


PREDICTIONS = {
    "crouch": (Prediction("jump", -0.3, 3.0, 0.5), Prediction("rise", -0.3, 30.0, 0.5)),
    "jump": (Prediction("drop_land", 0.02, 1.2, 4.0),),
    "drop_land": (Prediction("jump", -0.1, 0.1, 0.5),),
    "step": (Prediction("step", -1.0, 0.3, 2.6, onward=True),),
}


@dataclass
class Container:
    """The last few of a run of related movements of one track."""

    movements: list[Movement] = field(default_factory=list)

    @property
    def ends_s(self) -> float:
        last = self.movements[-1]
        return last.end_s + max(prediction.latest_s for prediction in PREDICTIONS[last.type])

    def expects(self, movement: Movement) -> bool:
        last = self.movements[-1]
        wait_s = round(movement.start_s - last.end_s, 3)
        if movement.previous == last.id:
            return True
        return movement.start_s > last.start_s and any(
            p.type == movement.type and p.earliest_s <= wait_s <= p.latest_s and self._reaches(p, movement)
            for p in PREDICTIONS[last.type]
        )

    def _reaches(self, prediction: Prediction, movement: Movement) -> bool:
        *_, before, last, new = [None, *(relations.place(m.location) for m in (*self.movements, movement))]
        if last is None or new is None:
            return True
        # How far back along the last move this one goes, times the length of that move.
        back = -((new - last) * (last - before).conjugate()).real if before is not None else 0.0
        return abs(new - last) <= prediction.reach_m and not (prediction.onward and back > 0.2)


class _Lifting:
    """A floor's last crouches and lifts. A lift is told after the movements within it, so it has no container."""

    def __init__(self) -> None:
        self.crouches: deque[Movement] = deque(maxlen=32)
        self._lifts: deque[Lift] = deque(maxlen=64)

    def relate(self, lift: Lift) -> list[Link]:
        self._lifts.append(lift)
        starts = [one.start_s for one in self._lifts if one.track == lift.track and lift.start_s - one.start_s < 60]
        before = [one.id for one in self.crouches if one.track == lift.track and -0.5 < lift.start_s - one.end_s < 1.5]
        rate = 60 * (len(starts) - 1) / round(lift.start_s - starts[0], 3) if lift.start_s > starts[0] else None
        news = _news(lift, {"previous": before[-1] if before else None, "rate_per_min": rate})
        return [Link(lift.id, news)] if news else []


class Linker:
    """Keeps a container for each track. Its results follow from the movements and their order alone."""

    def __init__(self) -> None:
        self._containers: dict[str, dict[str | None, Container]] = {}
        self._lifting: dict[str, _Lifting] = {}

    def feed(self, movement: Movement) -> list[Link]:
        """What a newly created movement changes, in itself and in those before it."""
        containers = self._containers.setdefault(movement.source, {})
        for track in [track for track, old in containers.items() if old.ends_s + TOLD_WITHIN_S < movement.start_s]:
            del containers[track]
        if isinstance(movement, Lift):
            return self._lifting.setdefault(movement.source, _Lifting()).relate(movement)
        if movement.type == "crouch":
            self._lifting.setdefault(movement.source, _Lifting()).crouches.append(movement)
        container, links = containers.get(movement.track), []
        if container and container.expects(movement):
            links = _relate(container, movement)
        elif movement.type in PREDICTIONS:
            containers[movement.track] = Container([movement])
        if container and container.movements[-1].type not in PREDICTIONS:
            del containers[movement.track]
        return links


def _relate(container: Container, movement: Movement) -> list[Link]:
    *_, earlier, last = [None, *container.movements]
    backward: dict[str, Any] = {}
    forward: dict[str, Any] = {}
    if isinstance(last, Jump) and isinstance(movement, DropLand):
        backward = relations.flight(last, movement)
    elif isinstance(last, Step) and isinstance(movement, Step):
        backward, forward = relations.stride(earlier if isinstance(earlier, Step) else None, last, movement)
    pair = container.movements[-1], movement
    changes = _news(pair[0], {"next": movement.id, **backward}), _news(movement, {"previous": pair[0].id, **forward})
    container.movements = [replace(one, **news) for one, news in zip(pair, changes, strict=True)]
    return [Link(one.id, news) for one, news in zip(pair, changes, strict=True) if news]


def _news(movement: Movement, values: dict[str, Any]) -> dict[str, Any]:
    return {name: tidy(value) for name, value in values.items() if tidy(value) != getattr(movement, name)}
