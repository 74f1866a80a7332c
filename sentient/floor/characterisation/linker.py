"""Relates movements to each other by predicting what may follow each, as in section V-C of Headon's paper."""

from collections import deque
from collections.abc import Collection

from sentient.floor.characterisation.container import Container, Link, changed_values
from sentient.floor.movements import built_in_types, is_complete_when_created, type_of
from sentient.floor.movements.common.observation import as_complex
from sentient.floor.movements.common.result import REPORTED_WITHIN_S
from sentient.generated import Movement

_RECENT = 96  # How many of a floor's movements are kept for the types that have a `look_back`.


class Linker:
    """Keeps a container for each track, and completes each movement exactly once.

    Which movements are linked depends only on the movements and their order. A movement is completed by its
    successor, or else by `expire`.
    """

    def __init__(self) -> None:
        self._containers: dict[str, dict[str | None, Container]] = {}
        self._recent: dict[str, deque[Movement]] = {}
        self._looked_back_at = {name for declared in built_in_types().values() for name in declared.looks_back_at}

    def feed(self, movement: Movement) -> list[Link]:
        """Return the changes that a newly created movement causes, in itself and in those before it."""
        declared = type_of(movement)
        links = self._drop_ended(movement)
        if declared.look_back:
            recent = [old for old in self._recent.get(movement.source, ()) if old.track == movement.track]
            changes = changed_values(movement, declared.look_back(movement, recent))
            links.append(Link(movement.id, changes, completes=True))
        elif not is_complete_when_created(movement):
            links += self._add_to_run(movement)
        if declared.name in self._looked_back_at:
            self._recent.setdefault(movement.source, deque(maxlen=_RECENT)).append(movement)
        return links + self.expire(movement.source, movement.track, movement.announced_s)

    def waiting(self) -> list[Movement]:
        """Return the movements that are not yet complete."""
        return [run.last for runs in self._containers.values() for run in runs.values() if run.is_waiting]

    def expire(self, source: str, track: str | None, reached_s: float) -> list[Link]:
        """Complete a track's last movement if it has waited long enough for a successor.

        Args:
            source: The floor.
            track: The track.
            reached_s: Every movement that was reported on the track until this time has been fed. It is infinite if
                the track has ended.
        """
        container = self._containers.get(source, {}).get(track)
        return container.complete() if container and reached_s >= container.waits_until_s else []

    def _drop_ended(self, movement: Movement) -> list[Link]:
        """Drop the floor's containers whose predicted movements would have been reported before this one."""
        containers = self._containers.get(movement.source, {})
        ended = [track for track, old in containers.items() if old.ends_s + REPORTED_WITHIN_S < movement.start_s]
        return [link for track in ended for link in containers.pop(track).complete()]

    def _add_to_run(self, movement: Movement) -> list[Link]:
        containers = self._containers.setdefault(movement.source, {})
        own = containers.get(movement.track)
        container = own if own and own.expects(movement) else _nearest_expecting(containers.values(), movement)
        if container:
            del containers[container.last.track]
            links = container.add(movement)
        else:
            container = Container(movement)
            links = [] if container.predictions else container.complete()
        if container.predictions:
            if own and own is not container:
                links = own.complete() + links
            containers[movement.track] = container
        return links


def _nearest_expecting(containers: Collection[Container], movement: Movement) -> Container | None:
    """Of the containers that expect a movement, return the nearest, or the latest if no position is known."""
    place = as_complex(movement.location)

    def remoteness(container: Container) -> tuple[float, float]:
        other = as_complex(container.last.location)
        return 0.0 if place is None or other is None else abs(place - other), -container.last.end_s

    return min((container for container in containers if container.expects(movement)), key=remoteness, default=None)
