"""Chains a floor's stages in one process, from readings to the events that a running site would publish."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from sentient.floor.blocks import Forces, Readings
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.characterisation.container import Link
from sentient.floor.characterisation.linker import Linker
from sentient.floor.extraction.extractor import Extractor
from sentient.floor.extraction.sampling import Sampler
from sentient.floor.layout import Layout
from sentient.floor.movements import is_complete_when_created, with_complete
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.recogniser import Recogniser
from sentient.generated import Event, EventKind, Movement

_REMEMBERED = 1024  # How many complete movements are kept, since one may still get its `next`.


def extract(layout: Layout, blocks: Iterable[Readings]) -> Iterator[Forces]:
    """Yield the forces of every track in a whole recording."""
    sampler, extractor = Sampler(layout), Extractor(layout)
    for readings in blocks:
        for samples in sampler.feed(readings):
            yield from extractor.feed(samples)
    for samples in sampler.finish():
        yield from extractor.feed(samples)
    yield from extractor.finish()


def recognise(
    forces: Iterable[Forces], source: str, model: Model, characteriser: Characteriser | None = None
) -> Iterator[Event]:
    """Yield the events that a running site would send for these forces."""
    characteriser = characteriser or Characteriser()
    recogniser, linker = Recogniser(model, source, characteriser.types), Linker()
    log = _EventLog()
    for block in forces:
        for result in recogniser.feed(block):
            movement = characteriser.characterise(result)
            if result.early:
                yield Event(kind="early", movement=movement)
            else:
                yield log.create(movement)
                yield from log.update(linker.feed(movement))
        if block.last:
            yield from log.update(linker.expire(source, block.track, math.inf))
    for movement in linker.waiting():
        yield from log.update(linker.expire(source, movement.track, math.inf))


class _EventLog:
    """Stands in for the repository: it numbers the events, and applies links to the recent movements."""

    def __init__(self) -> None:
        self._seq = count(1)
        self._recent: dict[str, Movement] = {}
        self._incomplete: set[str] = set()

    def create(self, movement: Movement) -> Event:
        if not (is_complete := is_complete_when_created(movement)):
            self._incomplete.add(movement.id)
        if len(self._recent) >= _REMEMBERED + len(self._incomplete):
            del self._recent[next(id for id in self._recent if id not in self._incomplete)]
        return self._event("created", with_complete(movement, is_complete), is_complete)

    def update(self, links: Iterable[Link]) -> Iterator[Event]:
        for link in (link for link in links if link.id in self._recent):
            movement = replace(self._recent[link.id], **link.changes)
            if link.completes:
                self._incomplete.remove(link.id)
                movement = with_complete(movement, True)
            yield self._event("updated", movement, link.completes)

    def _event(self, kind: EventKind, movement: Movement, completes: bool) -> Event:
        self._recent[movement.id] = movement
        return Event(seq=next(self._seq), kind=kind, movement=movement, completes=completes or None)


def final_movements(events: Iterable[Event]) -> Iterator[Movement]:
    """Yield the last state of each movement, in order of time, once later events can no longer change it."""
    held: dict[str, Movement] = {}
    incomplete: set[str] = set()
    for event in events:
        if event.movement and event.kind != "early":
            held[event.movement.id] = event.movement
            if event.completes:
                incomplete.discard(event.movement.id)
            elif event.kind == "created":
                incomplete.add(event.movement.id)
        if len(held) > 2 * _REMEMBERED + len(incomplete):
            older = (one for one in list(held.values())[:-_REMEMBERED] if one.id not in incomplete)
            for movement in sorted(older, key=_start):
                yield held.pop(movement.id)
    yield from sorted(held.values(), key=_start)


def _start(movement: Movement) -> float:
    return movement.start_s
