"""What must hold of a site's record, whatever was killed. Each check gives a sentence for each breach."""

from collections import Counter
from dataclasses import dataclass, replace

from fault_site import FLOOR

from sentient.floor.characterisation.linker import Linker
from sentient.generated import Event, Movement

PROBE = "probe"
"""The source of the movements that are stored only to see whether the subscriber hears them."""
NEAR_S = 1.0
"""The DAQ's times are the wall clock's at its first reading, so they match the sensor's only so closely."""


@dataclass(frozen=True)
class Record:
    heard: list[Event]
    """The stored events that one subscriber got as they came, through all the kills."""
    replayed: list[Event]
    """Those that a new subscriber gets afterwards."""
    stored: list[Movement]
    """What a query finds, each then read with its details."""
    takeoffs_s: list[float]
    """When the person on the floor really jumped."""


def numbered_without_gaps(record):
    for name, events in (("heard", record.heard), ("replayed", record.replayed)):
        wrong = [(due, event.seq) for due, event in enumerate(events, 1) if event.seq != due]
        yield from (f"event {seq} was {name} where {due} was due" for due, seq in wrong[:1])


def replay_gives_what_was_heard(record):
    if len(record.heard) != len(record.replayed):
        yield f"{len(record.heard)} events were heard and {len(record.replayed)} replayed"
    pairs = zip(record.heard, record.replayed, strict=False)
    yield from (f"event {one.seq} was heard otherwise than it is replayed" for one, other in pairs if one != other)


def stored_once(record):
    told = Counter(event.movement.id for event in record.heard if event.kind == "created")
    stored = Counter(movement.id for movement in record.stored)
    for id in told | stored:
        if (told[id], stored[id]) != (1, 1):
            yield f"{id} was created {told[id]} times and is stored {stored[id]} times"


def stored_whole(record):
    latest = {event.movement.id: event.movement for event in record.heard}
    for movement in record.stored:
        told = latest.get(movement.id, movement).to_dict()
        if wrong := [name for name, value in told.items() if movement.to_dict()[name] != value]:
            yield f"{movement.id} is stored with another {wrong[0]} than its last event had"
        if movement.track and not movement.force_trace:
            yield f"{movement.id} has no force trace"


def not_stored_under_two_ids(record):
    """There is one person, so two movements of one type that share most of their time are one."""
    last = {}
    for movement in sorted(record.stored, key=lambda movement: movement.start_s):
        if movement.source != PROBE and not is_gap(movement):
            before, last[movement.source, movement.type] = last.get((movement.source, movement.type)), movement
            if before and _are_one(before, movement):
                yield f"{before.id} and {movement.id} are the same {movement.type}"


def _are_one(first, second):
    lengths_s = [one.end_s - one.start_s for one in (first, second)]
    # One foot may stay down for all of the other's step.
    return min(first.end_s, second.end_s) - second.start_s > (max if first.type == "step" else min)(lengths_s) / 2


def links_are_finished(record):
    """The updates are those that a linker which never stops makes of the same movements: none less and none twice."""
    linker, states, due = Linker(), {}, Counter()
    for movement in (event.movement for event in record.replayed if event.kind == "created"):
        states[movement.id] = movement
        for link in linker.feed(movement):
            states[link.id] = replace(states[link.id], **link.changes)
            due[link.id, repr(states[link.id].to_dict())] += 1
    made = Counter((e.movement.id, repr(e.movement.to_dict())) for e in record.replayed if e.kind == "updated")
    yield from (f"a link of {id} is still owed" for id, _ in due - made)
    yield from (f"{id} has an update that no link explains" for id, _ in made - due)


def losses_are_reported(record):
    """A jump may be lost, or taken for something else. The record must not show an empty floor in its place."""
    spans = [(one.start_s - NEAR_S, one.end_s + NEAR_S) for one in record.stored if one.source == FLOOR]
    for at_s in record.takeoffs_s:
        if not any(start_s <= at_s <= end_s for start_s, end_s in spans):
            yield f"the jump at {at_s:.1f} lies in no movement and no gap"


def is_gap(movement):
    return movement.track is None and "gap" in movement.flags


CHECKS = (
    numbered_without_gaps,
    replay_gives_what_was_heard,
    stored_once,
    stored_whole,
    not_stored_under_two_ids,
    links_are_finished,
    losses_are_reported,
)
