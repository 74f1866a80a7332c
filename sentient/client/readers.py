"""The fetch functions behind streams of events and forces. Each keeps its cursor between calls."""

from dataclasses import dataclass, field, replace

from sentient.client.filters import with_base_class
from sentient.client.streams import log
from sentient.floor.blocks import Forces
from sentient.generated import Event, ExtractionStub
from sentient.site.bus.subscription import Subscription
from sentient.site.packing import unpack_forces


@dataclass
class EventReader:
    """Fetches the next events of a subscription, and logs a warning if stored events were missed."""

    subscription: Subscription
    needs_movement: bool
    """Whether to leave out erased events."""

    def __call__(self, wait_s: float) -> list[Event]:
        batch = self.subscription.read(wait_s)
        if batch.lost:
            next_seq = (batch.events[0].seq if batch.events else None) or batch.cursor.seq + 1
            log.warning("there is a gap: some stored events are gone from the site; going on from number %d", next_seq)
        return [_with_base_class(event) for event in batch.events if event.movement or not self.needs_movement]


def _with_base_class(event: Event) -> Event:
    movement = event.movement and with_base_class(event.movement)
    return event if movement is event.movement else replace(event, movement=movement)


@dataclass
class ForceReader:
    """Fetches a floor's next forces, and makes sure that every track ends with a `last` block."""

    extraction: ExtractionStub
    floor: str
    cursor: str | None = None
    endings: dict[str, Forces] = field(default_factory=dict)
    """A substitute `last` block for each open track, in case the real one is lost."""

    def __call__(self, wait_s: float) -> list[Forces]:
        batch = self.extraction.read(self.floor, self.cursor, wait_s)
        self.cursor = batch.cursor
        blocks = [unpack_forces(block) for block in batch.blocks]
        if batch.lost:
            continuing = {forces.track for forces in blocks}
            substitutes = [ending for track, ending in self.endings.items() if track not in continuing]
            blocks = substitutes + blocks
        for forces in blocks:
            self.endings[forces.track] = forces.ending()
            if forces.last:
                del self.endings[forces.track]
        return blocks
