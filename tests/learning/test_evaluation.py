"""Folds and scores."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from sentient.floor.layout import PlateLayout
from sentient.floor.recognition.model import Model
from sentient.generated import Event, Movement
from sentient.learning.floor import report
from sentient.learning.floor.evaluation import evaluate, events_of, tally_of
from sentient.learning.floor.folders import read_takes
from sentient.learning.floor.folds import make_folds
from sentient.learning.floor.takes import Label, Take
from sentient.sources.simulator import Jump, Stand, StepOn


def take(lab, subject, *labels):
    return Take(lab, f"{subject}.csv", PlateLayout(1), None, labels or (Label("jump", 1, 2),), {"subject": subject})


def test_no_fold_trains_on_the_lab_or_the_person_that_it_tests():
    sits = [take("chairs", name, Label("sit", 1, 2)) for name in ("ann", "bob")]
    jumps = [take(lab, subject) for lab in "abcdef" for subject in ("s1", "s2")]
    folds = make_folds([*sits, *jumps], 5, [("a/s1", "b/s2"), ("chairs/ann", "c/s1")])
    assert sorted(one.name for fold in folds for one in fold.test) == sorted(one.name for one in [*sits, *jumps])
    for fold in folds:
        labs, learnt = {one.lab for one in fold.test} - {"chairs"}, {one.person for one in fold.train}
        assert not labs & {one.lab for one in fold.train}
        assert not {one.person for one in fold.test} & learnt
        assert ("a" in labs) == ("b" in labs)
        assert not (sits[0] in fold.test and "c/s1" in learnt)
        assert not ("c" in labs and "chairs/ann" in learnt)


@pytest.mark.parametrize(
    ("told", "found", "inserted"),
    [
        ([("sit", 1.4, 2.4)], 1, 0),
        ([("sit", 1.6, 2.6)], 0, 1),
        ([("sit", 0.0, 3.1)], 0, 1),
        ([("rise", 1.0, 2.0)], 0, 1),
        ([("sit", 1.0, 2.0), ("sit", 1.1, 2.0)], 1, 1),
        ([("step", 5.0, 6.0), ("static", 0.0, 9.0)], 0, 0),
    ],
)
def test_a_movement_matches_one_label_of_its_type_and_span(told, found, inserted):
    blank = Movement(id="", type="", source="", start_s=0, end_s=0, announced_s=0, confidence=1, flags=())
    movements = [replace(blank, id=str(i), type=t, start_s=a, end_s=b) for i, (t, a, b) in enumerate(told)]
    labelled = take("lab", "s1", Label("sit", 1, 2), Label("unlabelled", 4, 7, allows=("step",)))
    tally = tally_of([(labelled, [Event(kind="created", movement=movement) for movement in movements])])
    assert (tally.found.total(), tally.inserted.total()) == (found, inserted)


def test_the_papers_recogniser_is_trained_reproducibly_and_scored_in_a_table(on_plate):
    takes = []
    for seed in range(4):
        readings, done = on_plate([StepOn(), *[Stand(1.5), Jump(0.3)] * 3, Stand(1)], seed=seed)
        labels = tuple(Label(one.type, one.start_s, one.end_s, allows=one.allows) for one in done.truth)
        takes.append(Take(f"lab{seed}", "a.csv", PlateLayout(1), readings, labels, {}))
    once, again = (evaluate(takes, [], plain=True, search=False, tell=lambda _: None) for _ in range(2))
    assert [model.name for model in once.models] == [model.name for model in again.models]
    rows = [line.split() for line in report.lines(report.summary(once))]
    assert ["jump", "8", "12", "12"] in [row[:4] for row in rows]


def test_the_tally_agrees_with_the_corpuss_own_score(corpus, tmp_path):
    for lab in ("btk_samples", "opencap_sts", "sams_examples", "vanderzee_treadmill"):
        (tmp_path / lab).symlink_to(corpus / "floor" / lab)
    model = Model.load()
    results = [(one, events_of(one, model)) for one in read_takes(tmp_path)]
    lines = "".join(json.dumps({**e.to_dict(), "file": one.name}) + "\n" for one, events in results for e in events)
    command = [sys.executable, corpus.parent / "score", tmp_path, "--json"]
    theirs = json.loads(subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout)
    tally = tally_of(results)
    assert {name: tally.f1(name) for name in tally.labels | tally.inserted} | {"all but lift": tally.f1()} == theirs[
        "f1"
    ]
    assert tally.counts["foot right"] == theirs["feet"]["correct"]
