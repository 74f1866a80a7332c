"""The invariants that a site's data must satisfy, whichever processes were killed.

Each check takes a `Record`, and yields a sentence for each violation.
"""

import json
import math
from collections import Counter
from dataclasses import dataclass, replace

from fault_site import FLOOR

from sentient.floor.characterisation.linker import Linker
from sentient.generated import Event, Movement

PROBE = "probe"
"""The source of the movements that are stored only to check that the subscriber receives them."""
CLOCK_TOLERANCE_S = 1.0
"""The DAQ takes its time from the wall clock at its first reading, so it can differ from the sensor's by this much."""


@dataclass(frozen=True)
class Record:
    """The data that one run of the fault benchmark produced."""

    heard: list[Event]
    """The stored events that one subscriber received live, while processes were being killed."""
    replayed: list[Event]
    """The events that a new subscriber receives afterwards."""
    stored: list[Movement]
    """All stored movements, each read with its details."""
    takeoffs_s: list[float]
    """The true times at which the simulated person jumped."""
    heard_over_http: list[dict[str, str]]
    """The fields of each message that the HTTP subscriber received, apart from `early` events."""
    in_nats: dict[int, dict] | None
    """The messages of the JetStream stream by their numbers, or None if the benchmark did not start a NATS server."""
    tls: bool
    """Whether the site was meant to use TLS and a token."""
    unprotected: list[str]
    """The parts that answered, after all the kills, a client with no certificate and no token."""


def numbered_without_gaps(record):
    """Check that the events are numbered 1, 2, 3 and so on."""
    for name, events in (("heard", record.heard), ("replayed", record.replayed)):
        wrong = [(expected_seq, event.seq) for expected_seq, event in enumerate(events, 1) if event.seq != expected_seq]
        yield from (f"event {seq} was {name} where {expected_seq} was due" for expected_seq, seq in wrong[:1])


def replay_matches_live_events(record):
    """Check that a replay gives the same events that the live subscriber received."""
    if len(record.heard) != len(record.replayed):
        yield f"{len(record.heard)} events were heard and {len(record.replayed)} replayed"
    pairs = zip(record.heard, record.replayed, strict=False)
    yield from (
        f"event {live.seq} was heard otherwise than it is replayed" for live, replayed in pairs if live != replayed
    )


def http_gives_the_log(record):
    """Check that the HTTP subscriber received each event of the log once, in order and unchanged, and nothing else."""
    messages = record.heard_over_http
    yield from (f"HTTP sent a {fields['event']} message: {fields['data']}" for fields in messages if "event" in fields)
    copy = [(int(fields["id"]), json.loads(fields["data"])) for fields in messages if "event" not in fields]
    yield from _differences_from_log("HTTP", copy, record)


def nats_holds_the_log(record):
    """Check the JetStream stream. Subscribers can do without it, so the other checks would not notice its loss."""
    if record.in_nats is not None:
        yield from _differences_from_log("NATS", sorted(record.in_nats.items()), record)


def _differences_from_log(where, copy, record):
    """Compare pairs of a number and an event's JSON with the log. Only the first wrong pair is reported."""
    if len(copy) != len(record.replayed):
        yield f"{where} gave {len(copy)} events, and the log has {len(record.replayed)}"
    for (seq, data), event in zip(copy, record.replayed, strict=False):
        if seq != event.seq:
            yield f"{where} gave event {seq} where {event.seq} was due"
            return
        if data != json.loads(json.dumps(event.to_dict())):
            yield f"{where} gave event {seq} otherwise than the log has it"
            return


def restarts_keep_tls(record):
    """Check that a site with TLS still refuses a client that has no credentials."""
    if record.tls:
        yield from (f"{part} answers a client without credentials" for part in record.unprotected)


def stored_once(record):
    """Check that each movement has exactly one `created` event, and is stored exactly once."""
    created = Counter(event.movement.id for event in record.heard if event.kind == "created")
    stored = Counter(movement.id for movement in record.stored)
    for id in created | stored:
        if (created[id], stored[id]) != (1, 1):
            yield f"{id} was created {created[id]} times and is stored {stored[id]} times"


def stored_whole(record):
    """Check that each stored movement matches its last event and has its force trace."""
    latest = {event.movement.id: event.movement for event in record.heard}
    for movement in record.stored:
        last_sent = latest.get(movement.id, movement).to_dict()
        if wrong := [name for name, value in last_sent.items() if movement.to_dict()[name] != value]:
            yield f"{movement.id} is stored with another {wrong[0]} than its last event had"
        if movement.track and not movement.force_trace:
            yield f"{movement.id} has no force trace"


def not_stored_under_two_ids(record):
    """Check for duplicates. There is one person, so two movements of one type must not overlap by much."""
    last = {}
    for movement in sorted(record.stored, key=lambda movement: movement.start_s):
        if movement.source != PROBE and not is_gap(movement):
            key = movement.source, movement.type
            before = last.get(key)
            last[key] = movement
            if before and _are_duplicates(before, movement):
                yield f"{before.id} and {movement.id} are the same {movement.type}"


def _are_duplicates(first, second):
    lengths_s = [movement.end_s - movement.start_s for movement in (first, second)]
    overlap_s = min(first.end_s, second.end_s) - second.start_s
    # One foot may stay down for the whole of the other foot's step, so steps are compared with the longer one.
    reference_s = max(lengths_s) if first.type == "step" else min(lengths_s)
    return overlap_s > reference_s / 2


def links_are_finished(record):
    """Check that the updates are exactly those that an uninterrupted linker makes from the same movements.

    A prediction expires by the clock, so this linker gives one up wherever the log shows that the site did.
    """
    updates = [event for event in record.replayed if event.kind == "updated"]
    expired = {event.movement.id for event in updates if event.completes and event.movement.next is None}
    linker, states, expected = Linker(), {}, Counter()
    for movement in (event.movement for event in record.replayed if event.kind == "created"):
        states[movement.id], links = movement, linker.feed(movement)
        if movement.id in expired and any(one.id == movement.id for one in linker.waiting()):
            links += linker.expire(movement.source, movement.track, math.inf)
        for link in links:
            state = states[link.id]
            states[link.id] = replace(state, **link.changes, complete=state.complete or link.completes)
            expected[link.id, repr(states[link.id].to_dict())] += 1
    actual = Counter((event.movement.id, repr(event.movement.to_dict())) for event in updates)
    yield from (f"a link of {id} is still owed" for id, _ in expected - actual)
    yield from (f"{id} has an update that no link explains" for id, _ in actual - expected)


def completed_once(record):
    """Check that exactly one event completes each movement: the first that has it complete, with its final measures."""
    first_complete = {}
    for event in record.heard:
        if event.movement.complete:
            first_complete.setdefault(event.movement.id, event)
    completing = Counter(event.movement.id for event in record.heard if event.completes)
    for movement in record.stored:
        event = first_complete.get(movement.id)
        if completing[movement.id] != 1:
            yield f"{movement.id} was completed {completing[movement.id]} times"
        elif not (event and event.completes):
            yield f"{movement.id} was completed by another event than the first that has it complete"
        elif replace(event.movement, person=movement.person, next=movement.next).to_dict() != movement.to_dict():
            yield f"{movement.id} changed after it was complete"


def losses_are_reported(record):
    """Check that a movement or a gap covers each true jump. A jump may be missed, but not shown as an empty floor."""
    spans = [
        (movement.start_s - CLOCK_TOLERANCE_S, movement.end_s + CLOCK_TOLERANCE_S)
        for movement in record.stored
        if movement.source == FLOOR
    ]
    for at_s in record.takeoffs_s:
        if not any(start_s <= at_s <= end_s for start_s, end_s in spans):
            yield f"the jump at {at_s:.1f} lies in no movement and no gap"


def is_gap(movement):
    """Return whether a movement stands for a period that the site could not process."""
    return movement.track is None and "gap" in movement.flags


CHECKS = (
    numbered_without_gaps,
    replay_matches_live_events,
    http_gives_the_log,
    nats_holds_the_log,
    restarts_keep_tls,
    stored_once,
    stored_whole,
    not_stored_under_two_ids,
    links_are_finished,
    completed_once,
    losses_are_reported,
)
