"""Evaluates a gesture method on people, or sessions, that it was not trained on."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sentient.errors import InputError
from sentient.recordings import read_rows
from sentient.recordings.wearables.reading import read_strokes
from sentient.training.floor.folders import INDEX
from sentient.training.wearables.gesture_streams import false_alarms_per_minute, spotting_figures
from sentient.wearables.gesture import GestureModel
from sentient.wearables.gesture.model import MIN_STROKE_SAMPLES, Method, interpolate_missing, label_of
from sentient.wearables.signal import Signal, Stroke

# These define the evaluation, and were chosen by judgement.
DEFAULT_EXAMPLES = 2
"""With several people, a model is trained on this many strokes of each gesture from each of the others."""
UNTAUGHT_GROUPS = 4
"""To test the rejection of unknown gestures, the labels are split into this many groups, each left out in turn."""
NEGATIVES_PER_KIND = 500
"""This many strokes that are no gesture are tried of each kind."""
STILLNESS_SCALE = 0.02
"""The size of a stroke that stands for stillness, as a share of a real stroke's."""
LISTED_MISTAKES = 5
"""This many of the commonest mistakes are listed."""


@dataclass(frozen=True)
class GestureFold:
    """One split of the strokes into those that train a model and those that test it."""

    training: list[Stroke]
    test: list[Stroke]


def read_folds(folder: Path, examples: int | None) -> tuple[str, list[GestureFold]]:
    """Read a folder of labelled strokes, and split them for training and testing.

    With several people, each is left out in turn. With one person, the first two thirds of the sessions train and the
    rest test. docs/accuracy-wearables.md describes the folder.

    Args:
        folder: A table for each person, and perhaps an `index.csv`.
        examples: How many strokes of each gesture to train on from each person. None means `DEFAULT_EXAMPLES` if there
            are several people, and all of them if there is one.

    Returns:
        A description of the split, and the folds.

    Raises:
        InputError: The folder has no labelled strokes, or has only one person in one session.
    """
    people = _read_people(folder)
    random = np.random.default_rng(0)
    if len(people) > 1:
        count = examples or DEFAULT_EXAMPLES
        strokes = {name: [stroke for _, stroke in recorded] for name, recorded in people.items()}
        samples = {name: _sample_per_gesture(strokes[name], count, random) for name in people}
        folds = [
            GestureFold([stroke for other in people if other != name for stroke in samples[other]], strokes[name])
            for name in people
        ]
        return f"each of {len(people)} people left out in turn, {count} a gesture from each other", folds
    (recorded,) = people.values()
    sessions = list(dict.fromkeys(session for session, _ in recorded))
    if len(sessions) < 2:
        raise InputError(f"{folder}: holds one person in one session. Add another's table, or sessions to {INDEX}")
    training_sessions = sessions[: len(sessions) * 2 // 3]
    training = [stroke for session, stroke in recorded if session in training_sessions]
    test = [stroke for session, stroke in recorded if session not in training_sessions]
    if examples:
        training = _sample_per_gesture(training, examples, random)
    protocol = f"one person, the first {len(training_sessions)} of {len(sessions)} sessions to train"
    return protocol, [GestureFold(training, test)]


def _read_people(folder: Path) -> dict[str, list[tuple[str, Stroke]]]:
    """Return each person's `(session, stroke)` pairs, in order of session. Pilot recordings are left out."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Name the one that holds a table of gestures for each person")
    index = read_rows(folder / INDEX, required=("file",)) if (folder / INDEX).is_file() else []
    row_by_stroke = {(row["file"], row.get("gesture_id")): row for row in index}
    files = dict.fromkeys(row["file"] for row in index) or sorted(path.name for path in folder.glob("[!.]*.csv"))
    people = defaultdict(list)
    for file in files:
        for stroke in read_strokes(folder / file):
            row = row_by_stroke.get((file, str(stroke.gesture_id))) or row_by_stroke.get((file, None), {})
            label_of(stroke)  # Raises an error if it has no label.
            if row.get("pilot") != "1":
                people[row.get("subject") or file].append((row.get("session", ""), stroke))
    if not people:
        raise InputError(f"{folder}: holds no gestures. Put a CSV table for each person in it")
    # Sorting by length first puts session 9 before session 10.
    return {name: sorted(recorded, key=lambda pair: (len(pair[0]), pair[0])) for name, recorded in people.items()}


def _sample_per_gesture(strokes: Sequence[Stroke], count: int, random: np.random.Generator) -> list[Stroke]:
    """Draw up to `count` strokes of each gesture at random."""
    by_label = defaultdict(list)
    for index in random.permutation(len(strokes)):
        by_label[strokes[index].label].append(strokes[index])
    return [stroke for shuffled in by_label.values() for stroke in shuffled[:count]]


def evaluate(
    folds: Sequence[GestureFold], method: Method, tolerance: float, unrelated: Sequence[Signal]
) -> dict[str, Any]:
    """Train and test a model for each fold.

    Args:
        folds: The folds that `read_folds` returned.
        method: The method to train.
        tolerance: The models' tolerance.
        unrelated: Recordings that contain no gesture, such as walks. There may be none.

    Returns:
        The figures that `sentient gesture evaluate --json` prints, with shares from 0 to 1. A rejected stroke counts as
        an error. For a method that can reject strokes, the figures also show how well it rejects and spots.
    """
    models = [GestureModel.train(fold.training, method, tolerance) for fold in folds]
    for model in models:
        _ = model.classifier  # It is built on first use, which must not be timed.
    tested = [(model, stroke) for model, fold in zip(models, folds, strict=True) for stroke in fold.test]
    began_s = time.process_time()
    answers = [(stroke.label, model.classify(stroke.signal)) for model, stroke in tested]
    cpu_ms = 1000 * (time.process_time() - began_s) / len(answers)
    mistakes = Counter((truth, match.label) for truth, match in answers if truth != match.label)
    figures = {
        "method": method,
        "gestures": len({truth for truth, _ in answers}),
        "strokes": len(answers),
        "accuracy": _share_true(truth == match.label for truth, match in answers),
        "accuracy_without_refusal": _share_true(truth == match.nearest for truth, match in answers),
        "cpu_ms_per_stroke": cpu_ms,
        "mistakes": [
            {"label": truth, "taken_for": answer, "count": count}
            for (truth, answer), count in mistakes.most_common(LISTED_MISTAKES)
        ],
    }
    if method == "boyali":
        return figures
    trials = [(model, fold.test) for model, fold in zip(models, folds, strict=True)]
    return figures | {
        "refused": {"untaught": _untaught_rejected(folds, tolerance), **_negatives_rejected(tested, unrelated)},
        "streams": spotting_figures(trials),
        "false_alarms_per_minute": false_alarms_per_minute(models, unrelated),
    }


def _untaught_rejected(folds: Sequence[GestureFold], tolerance: float) -> float | None:
    """Return the share of strokes that are rejected when their gesture is left out of training."""
    rejected = []
    for fold in folds:
        labels = sorted({str(stroke.label) for stroke in fold.training})
        if len(labels) < 2:
            continue
        for group in range(min(UNTAUGHT_GROUPS, len(labels))):
            untaught = labels[group::UNTAUGHT_GROUPS]
            training = [stroke for stroke in fold.training if stroke.label not in untaught]
            model = GestureModel.train(training, "dtw", tolerance)
            test = [stroke for stroke in fold.test if stroke.label in untaught]
            rejected += [model.classify(stroke.signal).label is None for stroke in test]
    return _share_true(rejected)


def _negatives_rejected(
    tested: Sequence[tuple[GestureModel, Stroke]], unrelated: Sequence[Signal]
) -> dict[str, float | None]:
    """Return the share that is rejected of each kind of stroke that is no gesture.

    Each lasts as long as a real stroke. A scribble is a random walk of that stroke's size, stillness is the same walk
    made much smaller, and an unrelated stroke is cut at random from an unrelated recording.
    """
    random = np.random.default_rng(0)
    rejected: dict[str, list[bool]] = {"scribbles": [], "stillness": [], "unrelated": []}
    for index in random.integers(len(tested), size=NEGATIVES_PER_KIND):
        model, stroke = tested[index]
        time_s, values = interpolate_missing(stroke.signal, model.channels)
        random_walk = random.normal(size=values.shape).cumsum(axis=0)
        random_walk = (random_walk - random_walk.mean(axis=0)) / random_walk.std(axis=0) * values.std(axis=0)
        for kind, scale in ("scribbles", 1.0), ("stillness", STILLNESS_SCALE):
            negative = Signal(kind, model.channels, time_s, values.mean(axis=0) + scale * random_walk)
            rejected[kind].append(model.classify(negative).label is None)
        if unrelated:
            recording, duration_s = unrelated[int(random.integers(len(unrelated)))], np.ptp(time_s)
            start_s = recording.time_s[0] + random.random() * max(np.ptp(recording.time_s) - duration_s, 0.0)
            excerpt = recording.rows((recording.time_s >= start_s) & (recording.time_s <= start_s + duration_s))
            if len(excerpt) >= MIN_STROKE_SAMPLES:
                rejected["unrelated"].append(model.classify(excerpt).label is None)
    return {kind: _share_true(answers) for kind, answers in rejected.items()}


def _share_true(flags: Iterable[bool]) -> float | None:
    listed = list(flags)
    return sum(listed) / len(listed) if listed else None
