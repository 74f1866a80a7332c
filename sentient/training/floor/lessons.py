"""`Lesson`, which is a labelled recording as a model's decoder sees it, and the search for a taught type in one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sentient.floor.blocks import RATE_HZ, Floats, Forces
from sentient.floor.movements.common.labels import Label
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.floor.recognition.descriptors import FrameHistory, describe
from sentient.floor.recognition.features import FeatureStream
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.network import network_of
from sentient.floor.recognition.recogniser import Recogniser
from sentient.floor.recognition.spotter import Spotter
from sentient.floor.recognition.taught import Pattern, TaughtType
from sentient.floor.recognition.taught_search import TaughtSearch
from sentient.training.floor.examples import tracks_of
from sentient.training.floor.matching import pair_labels, shared_s
from sentient.training.floor.takes import Take

_BLOCK_FRAMES = 500  # The most frames that are spotted at once, which bounds the memory that a long track takes.


@dataclass(frozen=True, eq=False)
class DecodedTrack:
    """One track's frames, and the final results of the decoder."""

    origin_s: float
    """The time of tick 0."""
    first: int
    window: int
    descriptors: Floats
    support: Floats
    results: list[RecognisedMovement]

    @classmethod
    def of(cls, forces: Forces, model: Model) -> "DecodedTrack | None":
        """Decode a whole track, unless it is shorter than a frame."""
        frames = FeatureStream(model.settings, forces.force_n.shape[1]).feed(forces)
        if frames is None:
            return None
        posteriors = network_of(model).score(frames).posteriors[:, : len(model.decoded_types)]
        results = [one for one in Recogniser(model, "lesson").feed(replace(forces, last=True)) if not one.early]
        window, support = model.settings.window_ms, frames.quantity("support")
        return cls(forces.origin_s, forces.first, window, describe(frames, posteriors), support, results)

    @cached_property
    def history(self) -> FrameHistory:
        """All its frames, to be cut by ticks."""
        history = FrameHistory(self.first, self.window)
        history.add(self.descriptors, self.support)
        return history

    def span(self, type: str, start: int, stop: int) -> Label:
        """Convert ticks to a span on the recording's clock."""
        return Label(type, self.origin_s + start / RATE_HZ, self.origin_s + stop / RATE_HZ)

    def tick(self, time_s: float) -> int:
        """Convert a time on the recording's clock to a tick."""
        return round((time_s - self.origin_s) * RATE_HZ)


class Find(NamedTuple):
    """A place where a taught type was found."""

    span: Label
    pattern: Pattern
    parts: list[Floats]
    """The descriptors of each of the pattern's parts."""
    cost: float


class Search(NamedTuple):
    """What a search for a taught type found in a lesson."""

    found: list[Label]
    """The labels that it found."""
    wrong: list[Find]
    """What it found outside `Lesson.excused`."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """A take and its decoded tracks."""

    take: Take
    tracks: list[DecodedTrack]

    @classmethod
    def of(cls, take: Take, model: Model) -> "Lesson":
        """Decode a take with a model."""
        return cls(take, [track for forces in tracks_of(take) if (track := DecodedTrack.of(forces, model))])

    def labels(self, name: str) -> list[Label]:
        """Return the labels of a type."""
        return [label for label in self.take.movements if label.type == name]

    def excused(self, name: str) -> list[Label]:
        """Return the spans in which it is not wrong to find a type: its labels, and unlabelled spans that allow it."""
        return [label for label in self.take.labels if name in (label.type, *label.allows)]

    def search(self, kind: TaughtType) -> Search:
        """Search for a type as the recogniser does."""
        finds, labels = [find for track in self.tracks for find in _finds(kind, track)], self.labels(kind.name)
        found = [labels[index] for index in sorted(pair_labels(labels, [find.span for find in finds]))]
        excused = self.excused(kind.name)
        return Search(found, [one for one in finds if not any(is_mostly_shared(one.span, label) for label in excused)])


def is_mostly_shared(one: Label, other: Label) -> bool:
    """Whether two spans overlap for more than half of the shorter."""
    return 2 * shared_s(one, other) > min(one.end_s - one.start_s, other.end_s - other.start_s)


def _finds(kind: TaughtType, track: DecodedTrack) -> list[Find]:
    search = TaughtSearch([kind], {}, track.first, track.window)
    search.history.add(track.descriptors, track.support)
    finds = []
    for pattern in (pattern for pattern in kind.patterns if pattern.is_spotted):
        spotter = Spotter(pattern)
        blocks = np.array_split(track.descriptors, 1 + len(track.descriptors) // _BLOCK_FRAMES)
        for spot in (*(spot for block in blocks for spot in spotter.feed(block)), *spotter.finish()):
            descriptors = track.descriptors[spot.start : spot.stop]
            if not spot.early and not pattern.has_better_rival([pattern.parts[0].hmm.costs(descriptors)]):
                ends = (track.first + frame * track.window for frame in (spot.start, spot.stop))
                finds.append(Find(track.span(kind.name, *ends), pattern, [descriptors], spot.cost))
    for result in track.results:
        for _, (movements, pattern, cost) in search.matches(result):
            parts = [search.history.cut(movement.start, movement.stop) for movement in movements]
            finds.append(Find(track.span(kind.name, movements[0].start, result.stop), pattern, parts, cost))
    return finds
