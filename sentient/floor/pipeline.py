"""Chains a floor's stages in one process, from readings to the events that a running site would publish."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sentient.floor.blocks import Forces, Readings
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.characterisation.linker import Linker
from sentient.floor.extraction.extractor import Extractor
from sentient.floor.extraction.sampling import Sampler
from sentient.floor.layout import Layout
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.recogniser import Recogniser
from sentient.generated import Event, Movement

_REMEMBERED = 1024  # How many movements are kept for updates. A link changes only the last movement of a track.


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
    recent: dict[str, Movement] = {}
    seq = 0
    for block in forces:
        for result in recogniser.feed(block):
            movement = characteriser.characterise(result)
            if result.early:
                yield Event(kind="early", movement=movement)
                continue
            recent[movement.id] = movement
            seq += 1
            yield Event(seq=seq, kind="created", movement=movement)
            for link in linker.feed(movement):
                if link.id in recent:
                    recent[link.id] = replace(recent[link.id], **link.changes)
                    seq += 1
                    yield Event(seq=seq, kind="updated", movement=recent[link.id])
            if len(recent) > _REMEMBERED:
                del recent[next(iter(recent))]


def final_movements(events: Iterable[Event]) -> Iterator[Movement]:
    """Yield the last state of each movement, in order of time, once later events can no longer change it."""
    held: dict[str, Movement] = {}
    for event in events:
        if event.movement and event.kind != "early":
            held[event.movement.id] = event.movement
        if len(held) > 2 * _REMEMBERED:
            for movement in sorted(list(held.values())[:-_REMEMBERED], key=_start):
                yield held.pop(movement.id)
    yield from sorted(held.values(), key=_start)


def _start(movement: Movement) -> float:
    return movement.start_s
