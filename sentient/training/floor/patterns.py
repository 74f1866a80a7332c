"""Learns a taught type's patterns from its examples, and then narrows them by its counter-examples.

The constants were set on the tuning cases of benchmarks/teaching.py.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import RATE_HZ, Floats
from sentient.floor.movements import UNKNOWN, movement_type
from sentient.floor.movements.common.labels import Label
from sentient.floor.movements.common.result import LONGEST_S, RecognisedMovement
from sentient.floor.recognition.descriptors import MOST_FLIGHTS, assumed_deviations
from sentient.floor.recognition.taught import Part, Pattern, TaughtHmm, TaughtType, resampled
from sentient.floor.recognition.taught_search import JOINED_TICKS, MOST_PARTS, is_in_sequence
from sentient.training.floor.lessons import DecodedTrack, Find, Lesson, is_mostly_shared
from sentient.training.floor.matching import pair_labels, shared_s

Key = TypeVar("Key")

SHORTEST_S = 0.1
"""The shortest label that can be an example."""

_LIMIT, _SPOTTED_LIMIT = 3.0, 0.9  # The highest mean cost of a run of the decoder's movements, and of a spotted one.
_LEAST_LEEWAY = 0.3  # Counter-examples cannot bring a spotted type's limit closer than this to its examples' cost.
_FRAMES_PER_STATE, _FEWEST_STATES, _MOST_STATES = 2.5, 3, 100
_ROUNDS = 2  # The rounds of Viterbi training, after a start with states of equal length.
_KNOWN_SHARE = 0.2  # A state ignores a feature that is known in a smaller share of its frames.
_DURATION_DEVIATION = 0.5  # The assumed deviation between people of the logarithm of a movement's duration.
_RUN_SHARE = 0.6  # A type is a run of the decoder's movements if at least this share of its examples are.
_USUAL_SHARE = 0.15  # What a smaller share of the examples has in common is taken for an accident.
_UNKNOWN_SHARE = 0.4  # An example is no such run if the decoder calls this share of it `unknown`.
_SAME_SPAN = 0.7  # A label marks a rest or a detected movement if they share this much of the longer one.
_GAP_FACTOR, _GAP_SLACK_S = 2.0, 0.6  # The gap between two parts may be this many times the examples', plus this.
_MOST_RIVALS = 4
_LEAST_RIVAL_COST = 0.1  # Counter-examples whose mean is nearer than this to the examples' cannot be told from them.


@dataclass(frozen=True, eq=False)
class Example:
    """One label, with its frames and the decoder's movements that it consists of."""

    lesson: Lesson
    label: Label
    descriptors: Floats
    run: list[RecognisedMovement]
    """Empty if the decoder's movements do not account for it."""
    parts: list[Floats]
    """The descriptors of each movement in `run`."""
    flights_before: int | None
    """See `FrameHistory.flights_before`. None unless the run begins with a landing, or straight after one."""

    @property
    def types(self) -> tuple[str, ...]:
        """The types in its run."""
        return tuple(movement.type for movement in self.run)


def examples_of(name: str, lesson: Lesson) -> Iterator[Example]:
    """Yield an example for each label of a type that lies within a track, and is neither too short nor too long."""
    for label in lesson.labels(name):
        tracks = [track for track in lesson.tracks if _holds(track, label)]
        if tracks and SHORTEST_S <= round(label.end_s - label.start_s, 6) <= LONGEST_S:
            track = max(tracks, key=lambda track: _activity(track, label))
            history, run = track.history, _run(track, label)
            parts = [history.cut(movement.start, movement.stop) for movement in run]
            whole = history.cut(track.tick(label.start_s), track.tick(label.end_s))
            has_landed = run and any(_is_landing(one) and _reaches(one, run[0]) for one in track.results)
            flights = history.flights_before(run[0].start) if has_landed else None
            yield Example(lesson, label, whole, run, parts, flights)


def learn(name: str, examples: Sequence[Example], lessons: Sequence[Lesson]) -> tuple[TaughtType, list[Lesson]]:
    """Learn a type from its examples. Whatever else it would find in the lessons is a counter-example.

    Returns:
        The type, and the lessons that held such counter-examples.
    """
    kind = TaughtType(name, tuple(map(_run_pattern, _runs_alike(examples))) or (_spotted_pattern(examples),))
    wrong_by_lesson = {lesson: finds for lesson in lessons if (finds := lesson.search(kind).wrong)}
    confusing, wrong = list(wrong_by_lesson), [find for finds in wrong_by_lesson.values() for find in finds]
    if wrong and kind.patterns[0].is_spotted:
        kind = TaughtType(name, (_with_lower_limit(kind.patterns[0], examples, wrong),))
        wrong = [find for lesson in confusing for find in lesson.search(kind).wrong]
    for _ in range(_MOST_RIVALS):
        patterns = tuple(_with_rival(one, [find for find in wrong if find.pattern is one]) for one in kind.patterns)
        if patterns == kind.patterns:
            break
        kind = TaughtType(name, patterns)
        wrong = [find for lesson in confusing for find in lesson.search(kind).wrong]
    return kind, confusing


def _holds(track: DecodedTrack, label: Label) -> bool:
    """Whether most of a label lies within a track."""
    whole = track.span("", track.first, track.first + len(track.support) * track.window)
    return 2 * shared_s(whole, label) > label.end_s - label.start_s


def _activity(track: DecodedTrack, label: Label) -> float:
    """How much a track's frames vary during a label. With several people, the label belongs to the most active."""
    return float(np.nan_to_num(track.history.cut(track.tick(label.start_s), track.tick(label.end_s))).var(axis=0).sum())


def _run(track: DecodedTrack, label: Label) -> list[RecognisedMovement]:
    """The decoder's movements that a label consists of, or none if they do not account for it."""
    spans = [(result, track.span(label.type, result.start, result.stop)) for result in track.results]
    spans = [(result, span) for result, span in spans if shared_s(span, label)]
    length_s = label.end_s - label.start_s
    for result, span in spans:
        is_same = shared_s(span, label) > _SAME_SPAN * max(length_s, span.end_s - span.start_s)
        if is_same and not is_in_sequence(result.type) and result.type != UNKNOWN:
            return [result]
    run = [result for result, span in spans if is_in_sequence(result.type) and is_mostly_shared(span, label)]
    unknown_s = sum(shared_s(span, label) for result, span in spans if result.type == UNKNOWN)
    if not 0 < len(run) <= MOST_PARTS or unknown_s > _UNKNOWN_SHARE * length_s:
        return []
    return run if pair_labels([label], [track.span(label.type, run[0].start, run[-1].stop)]) else []


def _is_landing(result: RecognisedMovement) -> bool:
    """Whether a movement of the whole body must begin at a touch-down."""
    declared = movement_type(result.type)
    return not declared.of_one_foot and any(role.first_frame for role in declared.roles if role.name == result.role)


def _reaches(one: RecognisedMovement, other: RecognisedMovement) -> bool:
    """Whether a movement is the other, or runs into it."""
    return one.start <= other.start < one.stop + JOINED_TICKS


def _runs_alike(examples: Sequence[Example]) -> list[list[Example]]:
    """Group the examples by the types in their runs. Return no group unless most of them are in one.

    A run that occurs only seldom may be a fault of the decoder or of the label. It is kept only if it holds all the
    types of the commonest run, since it then fits few other movements.
    """
    counts = Counter(example.types for example in examples if example.run)
    usual = _usual(counts, len(examples))
    kept = [types for types in counts if types in usual or (usual and Counter(types) > Counter(usual[0]))]
    groups = [[example for example in examples if example.types == types] for types in kept]
    return groups if sum(map(len, groups)) >= _RUN_SHARE * len(examples) else []


def _spotted_pattern(examples: Sequence[Example]) -> Pattern:
    return Pattern((Part(None, (), _train_hmm([example.descriptors for example in examples])),), _SPOTTED_LIMIT)


def _run_pattern(examples: Sequence[Example]) -> Pattern:
    parts = tuple(
        Part(
            name,
            tuple(sorted({example.run[index].role for example in examples})),
            _train_hmm([example.parts[index] for example in examples]),
        )
        for index, name in enumerate(examples[0].types)
    )
    gaps = [after.start - before.stop for example in examples for before, after in pairwise(example.run)]
    gap_s = _GAP_FACTOR * max([0, *gaps]) / RATE_HZ + _GAP_SLACK_S
    return Pattern(parts, _LIMIT, _flights_before(examples), round(gap_s, 3))


def _flights_before(examples: Sequence[Example]) -> tuple[int, ...]:
    """The numbers of flights that may lead up to a run, which is what separates a drop jump from a hop."""
    usual = _usual(Counter(example.flights_before for example in examples), len(examples))
    if None in usual:
        return ()
    counts = {count for count in usual if count is not None}
    return tuple(sorted(counts | {1} if MOST_FLIGHTS in counts else counts))  # Every series begins with one flight.


def _usual(counts: Counter[Key], examples: int) -> list[Key]:
    """The values that more than one example has, and not just a few among many. The commonest comes first."""
    return [value for value, count in counts.most_common() if count >= max(min(2, examples), _USUAL_SHARE * examples)]


def _train_hmm(passes: Sequence[Floats]) -> TaughtHmm:
    """Train an HMM by Viterbi training. Each variance is that of the examples, plus that assumed between people."""
    length = np.median([len(descriptors) for descriptors in passes])
    states = int(np.clip(length / _FRAMES_PER_STATE, _FEWEST_STATES, _MOST_STATES))
    each = [resampled(descriptors, states) for descriptors in passes]
    frames, path = np.vstack(each), np.tile(np.arange(len(each[0])) * states // len(each[0]), len(each))
    assumed = np.append(assumed_deviations(passes[0].shape[1]), _DURATION_DEVIATION)
    for _ in range(_ROUNDS + 1):
        means, known = _state_means(frames, path, states)
        variances, _ = _state_means((frames - means[path]) ** 2, path, states)
        hmm = TaughtHmm(means.round(3), ((known > _KNOWN_SHARE) / np.sqrt(variances + assumed**2)).round(3))
        path = np.concatenate([hmm.align(one) for one in each])
    return hmm


def _state_means(frames: Floats, path: NDArray[np.intp], states: int) -> tuple[Floats, Floats]:
    """Each state's mean of each column where it is known, and the share of the state's frames in which it is."""
    members = np.eye(states)[path].T
    known = members @ ~np.isnan(frames)
    return members @ np.nan_to_num(frames) / np.maximum(known, 1), known / members.sum(axis=1, keepdims=True)


def _with_lower_limit(pattern: Pattern, examples: Sequence[Example], wrong: Sequence[Find]) -> Pattern:
    """Put a spotted pattern's limit halfway between the costs of its examples and of its nearest counter-example."""
    typical = float(np.median([pattern.parts[0].hmm.costs(example.descriptors)[0] for example in examples]))
    limit = max((typical + min(find.cost for find in wrong)) / 2, typical + _LEAST_LEEWAY)
    return replace(pattern, limit=round(min(limit, pattern.limit), 3))


def _with_rival(pattern: Pattern, wrong: Sequence[Find]) -> Pattern:
    """Add the mean of some counter-examples as a rival, unless they look like examples that were not labelled."""
    if not wrong:
        return pattern
    parts, distances = [], []
    for index, part in enumerate(pattern.parts):
        hmm = part.hmm
        each = [resampled(find.parts[index], len(hmm.means)) for find in wrong]
        means, known = _state_means(np.vstack(each), np.concatenate([hmm.align(one) for one in each]), len(hmm.means))
        means = np.where(known > _KNOWN_SHARE, means, hmm.means).round(3)
        distances.append(hmm.frame_costs(means).diagonal().mean())
        parts.append(replace(part, hmm=replace(hmm, rivals=(*hmm.rivals, means))))
    return replace(pattern, parts=tuple(parts)) if np.mean(distances) > _LEAST_RIVAL_COST else pattern
