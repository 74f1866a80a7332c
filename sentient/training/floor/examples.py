"""Cuts a labelled recording into examples of the grammar's roles."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import RATE_HZ, UNDER_LOAD_N, Forces
from sentient.floor.movements import built_in_types, movement_type
from sentient.floor.movements.common.conditions import Support
from sentient.floor.movements.common.labels import LabelledSpan, Neighbour, Segment
from sentient.floor.pipeline import extract
from sentient.floor.recognition.features import FeatureStream
from sentient.floor.recognition.frames import Frames
from sentient.floor.recognition.settings import RecogniserSettings
from sentient.training.floor.fillers import FrameTimes, filler_segments
from sentient.training.floor.takes import Take

# For each one-state role, the most frames that are sampled from one track. Roles that vary less need fewer.
_MOST_FRAMES = {"still": 60, "static": 100, "empty": 15, "away": 60, "light_load": 150}
_MOST_OTHER_FRAMES = 1500  # The same limit for the other one-state roles.
_NOT_BUILT_IN = "not built in"  # Stands for the role of a type that is to be taught, which may have the name of a role.
_MAX_GAP_FRAMES = 5  # Two segments that are further apart are not known to follow each other.
# The one-state roles, whose frames are pooled over a track. `static` is the paper's name for the role `still`.
_POOLED = {"static", *(role.name for kind in built_in_types().values() for role in kind.roles if role.states == 1)}


@dataclass(frozen=True)
class RoleExample:
    """The frames of one occurrence of a role. For a one-state role, they are a sample from a whole track."""

    role: str
    features: NDArray[np.float32]
    """A row for each frame: the features that the Gaussians model."""
    context: NDArray[np.float16]
    """A row for each frame: the inputs of the state classifier."""
    quantities: NDArray[np.float32]
    """A row for each frame: the physical quantities that the grammar's conditions test."""

    def __len__(self) -> int:
        return len(self.features)


@dataclass(frozen=True)
class TrainingData:
    """The examples that some recordings provide, and the order of their roles."""

    examples: list[RoleExample]
    sequences: list[list[str | None]]
    """The roles of each track in order, with None wherever it is not known what happens."""


def training_data(takes: list[Take], settings: RecogniserSettings) -> TrainingData:
    """Cut every track of the takes into examples."""
    data = TrainingData([], [])
    for take in takes:
        for forces in tracks_of(take):
            if frames := FeatureStream(settings, forces.force_n.shape[1]).feed(forces):
                frame_times = FrameTimes(forces.origin_s + forces.first / RATE_HZ, settings.frame_s, len(frames))
                segments = (_plain_segments if settings.plain else _segments)(take, frames, frame_times)
                data.examples.extend(_examples(segments, frames))
                data.sequences.append(_sequence(segments))
    return data


def tracks_of(take: Take) -> Iterator[Forces]:
    """Yield all the forces of each person's track in a take."""
    tracks: dict[str, list[Forces]] = {}
    for forces in extract(take.layout, [take.readings]):
        if not forces.is_object:
            tracks.setdefault(forces.track, []).append(forces)
    for forces in map(Forces.join, tracks.values()):
        # The recogniser, too, decodes corrected forces once a sensor proves to have been zeroed under load.
        yield forces.rezeroed() if forces.rezero_n.min(initial=0.0) < -UNDER_LOAD_N else forces


def _segments(take: Take, frames: Frames, frame_times: FrameTimes) -> list[Segment]:
    """Cut each label into segments, as its movement type declares, and add filler segments between them."""
    labels = take.decoded
    spans = [
        Neighbour(label.type, frame_times.frame(label.start_s), frame_times.frame(label.end_s)) for label in labels
    ]
    support, has_centre = frames.quantity("support").astype(np.intp), ~np.isnan(frames.quantity("travel_m"))
    segments: list[Segment] = []
    for label, before, (_, start, stop), after in zip(labels, [None, *spans], spans, [*spans[1:], None], strict=False):
        if not 0 <= start < stop <= len(frames):
            continue
        declared = movement_type(label.type)
        if declared.segments:
            span = LabelledSpan(
                label, start, stop, before, after, frames.force_n, support, has_centre, frame_times.frame_s
            )
            segments += declared.segments(span)
        else:
            segments.append(Segment(declared.roles[0].name if declared.roles else _NOT_BUILT_IN, start, stop))
    segments = [segment for segment in segments if segment.start < segment.stop]
    return sorted([*segments, *filler_segments(take, frames, frame_times, segments)], key=lambda segment: segment.start)


def _plain_segments(take: Take, frames: Frames, frame_times: FrameTimes) -> list[Segment]:
    """For the paper's recogniser: each label as it is, and the empty floor."""
    labels = [*take.decoded, *(label for label in take.labels if label.type == "static")]
    segments = [
        Segment(label.type, frame_times.frame(label.start_s), frame_times.frame(label.end_s)) for label in labels
    ]
    empty = np.flatnonzero(frames.quantity("support") >= Support.STRIDE).tolist()
    whole = [segment for segment in segments if 0 <= segment.start < segment.stop <= len(frames)]
    return [*whole, *(Segment("empty", frame, frame + 1) for frame in empty)]


def _examples(segments: list[Segment], frames: Frames) -> Iterator[RoleExample]:
    def example(role: str, rows: NDArray[np.intp]) -> RoleExample:
        features, quantities = (array[rows].astype(np.float32) for array in (frames.features, frames.quantities))
        return RoleExample(role, features, frames.context[rows].astype(np.float16), quantities)

    for role, alike in groupby(sorted(segments), key=lambda segment: segment.role):
        passes = [np.arange(segment.start, segment.stop) for segment in alike]
        if role in _POOLED:
            rows = np.concatenate(passes)
            passes = [rows[:: 1 + len(rows) // _MOST_FRAMES.get(role, _MOST_OTHER_FRAMES)]]
        yield from (example(role, rows) for rows in passes)


def _sequence(segments: list[Segment]) -> list[str | None]:
    roles: list[str | None] = []
    stop = 0
    for segment in segments:
        if segment.start > stop + _MAX_GAP_FRAMES:
            roles.append(None)
        if not (roles and roles[-1] == segment.role and segment.role in _POOLED):
            roles.append(segment.role)
        stop = segment.stop
    return roles
