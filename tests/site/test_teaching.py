"""Teaching: what a taught type leaves alone, what it refines, and what `sentient train` says.

tests/docs covers the guide's normal case.
"""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import sentient
from sentient import InputError
from sentient.floor.blocks import Readings
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.movements.common.labels import Label
from sentient.floor.pipeline import extract, recognise
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.settings import RecogniserSettings
from sentient.generated import Jump as JumpMovement
from sentient.recordings import open_recording
from sentient.schema import load_types
from sentient.sources.simulator import Crouch, Drop, Hops, Jump, Rise, Stand, StepOff, StepOn, Wait
from sentient.training.floor.examples import training_data
from sentient.training.floor.folders import read_takes
from sentient.training.floor.teaching import teach
from support import ROOT

IDL = """
#include "movements.idl"
module gym {
  interface DepthJump : sentient::Jump { readonly attribute double least_n; };
  interface Squat : sentient::Rise {};
};
"""
VISIT = [
    *(Wait(1.5), Drop(0.35, rebound_m=0.25), Stand(1.5), Jump(), Stand(1.5), Hops(3), Stand(1.5)),
    *(Crouch(), Rise(), Stand(1), StepOff(), Wait(3), Drop(0.3), Stand(1.5)),
]


@pytest.fixture(scope="module")
def record(on_plate):
    """Simulates a script into a file, and returns what truly happened."""

    def write(file, script, seed):
        readings, done = on_plate(script, seed, 55.0 + 5 * seed)
        table = np.column_stack([readings.time_s, readings.values])
        np.savetxt(file, table, "%.4f", ",", header="time_s,fz_n,cop_x_m,cop_y_m", comments="")
        return done.truth

    return write


def write_labels(folder, rows):
    (folder / "labels.csv").write_text(
        "file,label,start_s,end_s\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )


@pytest.fixture(scope="module")
def gym(record, compiled, tmp_path_factory):
    """A folder with a visit, and a model of drop jumps and squats that has seen no other jump."""
    folder, rows = tmp_path_factory.mktemp("gym"), []
    for seed in (1, 2, 3):
        script = [Wait(1.5), Drop(0.2 + seed / 20, rebound_m=0.3), Stand(1.5), Crouch(), Rise(), Stand(1)]
        truth = record(folder / f"{seed}.csv", script, seed)
        land, jump, _, crouch, rise = (one for one in truth if one.type not in ("static", "unlabelled"))
        rows += [
            (f"{seed}.csv", "depth_jump", land.start_s, jump.end_s),
            (f"{seed}.csv", "squat", crouch.start_s, rise.end_s),
        ]
    write_labels(folder, rows)
    teach(Model.load(), read_takes(folder))[0].save(folder / "gym.json")
    record(folder / "visit.csv", VISIT, 4)
    shutil.copytree(compiled(IDL).__path__[0], folder / "types")
    return folder


def events_in(file, model=None, types=None, rows=10**6):
    recording = open_recording(file)
    blocks = (
        Readings(block.time_s[first : first + rows], block.values[first : first + rows])
        for block in recording.blocks()
        for first in range(0, len(block.time_s), rows)
    )
    return list(recognise(extract(recording.layout, blocks), "hall", Model.load(model), Characteriser(types)))


def without_ids(movements):
    return [
        replace(one, id="", previous=bool(one.previous), next=bool(one.next), recognition=None) for one in movements
    ]


def test_plain_types_are_found_and_leave_every_built_in_movement_as_it_was(gym):
    before, after = sentient.analyse(gym / "visit.csv"), sentient.analyse(gym / "visit.csv", model=gym / "gym.json")
    taught = [movement for movement in after if movement.type in ("depth_jump", "squat")]
    assert [movement.type for movement in taught] == ["depth_jump", "squat"]
    assert without_ids(movement for movement in after if movement not in taught) == without_ids(before)


def test_a_derived_type_keeps_the_measures_links_and_early_event_of_the_movement_that_it_refines(gym):
    before = events_in(gym / "visit.csv")
    after = events_in(gym / "visit.csv", gym / "gym.json", load_types(gym / "types"))
    for old, new in zip(before, after, strict=True):
        as_base = {"type": new.movement.base_type or new.movement.type, "base_type": None}
        assert old.kind == new.kind and old.movement.to_dict().items() <= (new.movement.to_dict() | as_base).items()
    assert [event.kind for event in after if event.movement.type == "squat"][:2] == ["early", "created"]
    (jump,) = {event.movement.id: event.movement for event in after if event.movement.type == "depth_jump"}.values()
    assert isinstance(jump, JumpMovement) and jump.base_type == "jump"
    assert jump.previous and jump.next and jump.height_m == pytest.approx(0.25, abs=0.02)


def test_a_site_gives_a_refined_movement_to_filters_and_queries_for_either_type(gym, write_config, start, tmp_path):
    source = {"type": "replay", "file": str(gym / "visit.csv"), "speed": 1e4}
    floors = {"hall": {"source": source, "model": str(gym / "gym.json")}}
    config = write_config(tmp_path, types=[str(gym / "types")], floors=floors)
    start("serve").ready()
    with sentient.connect(config) as site, site.events(type="jump", complete=True, since=0) as events:
        jumps = [next(events).movement for _ in range(5)]
        assert [jump.type for jump in jumps] == ["depth_jump", *["jump"] * 4]
        assert jumps[0].height_m == pytest.approx(0.25, abs=0.02) and jumps[0].previous and jumps[0].next
        assert [jump.id for jump in site.movements(type="jump")] == [jump.id for jump in jumps]
        assert [jump.id for jump in site.movements(type="depth_jump")] == [jumps[0].id]


def test_recordings_without_labels_are_counter_examples_and_a_poor_type_gets_a_warning(record, cli, tmp_path):
    def crouches(file, seed, depth_m, seconds):
        truth = record(tmp_path / file, [StepOn(), Stand(2), *[Crouch(depth_m, seconds), Rise(), Stand(1)] * 2], seed)
        return [(file, "bow", one.start_s, one.end_s) for one in truth if one.type == "crouch"]

    def bows():
        return [one.type for one in sentient.analyse(tmp_path / ".shallow.csv", model=tmp_path / "bow.json")].count(
            "bow"
        )

    write_labels(tmp_path, rows := crouches("a.csv", 1, 0.55, 1.4) + crouches("b.csv", 2, 0.55, 1.4))
    crouches(".shallow.csv", 3, 0.15, 0.6)
    teach(Model.load(), read_takes(tmp_path))[0].save(tmp_path / "bow.json")
    assert bows() == 2
    crouches("c.csv", 4, 0.15, 0.6)
    crouches("d.csv", 5, 0.15, 0.6)
    (tmp_path / "notes.txt").write_text("Bow from the knees.\n")
    done = cli("train", ".", "-o", "bow.json")
    assert bows() == 0
    assert "finds 4 of 4 examples, and 0 without a label" in done.stdout and "takes 0 of" in done.stdout
    assert "notes.txt" in done.stderr and "poorly" not in done.stderr
    crouches("e.csv", 6, 0.55, 1.4)
    write_labels(tmp_path, [*rows, ("a.csv", "bow", 500, 501)])
    done = cli("train", ".", "-o", "bow.json")
    assert done.returncode == 0 and ": 2 crouch." in done.stdout
    assert "no label (e.csv at" in done.stderr and "a.csv at 500.0 s" in done.stderr


@pytest.mark.parametrize("out", ["labels.csv", "visit.csv", "gym.json"])
def test_the_model_never_replaces_an_input(out, gym, cli):
    content = (gym / out).read_bytes()
    done = cli("train", gym, "--model", gym / "gym.json", "-o", gym / out)
    assert (done.returncode, "is one of the" in done.stderr, (gym / out).read_bytes()) == (2, True, content)


@pytest.mark.parametrize(
    ("labels", "says"),
    [
        ("a.csv,bow,1,2", "1 labels of bow .* 3 are needed"),
        ("a.csv,jump,1,2", "no label names a new type"),
        ("a.csv,gesture,1,2", "gesture is one of Sentient's own types"),
        ("a.csv,squat,1,2", "has a squat already"),
        ("a.csv,bow,soon,2", "label 1: start_s is 'soon'"),
        ("a.csv,bow,2,1", "before it starts"),
        ("a.csv,a/b,1,2", "is no type's name"),
        ("b.csv,bow,1,2", "b.csv"),
    ],
)
def test_lessons_that_cannot_teach_say_why(labels, says, gym, tmp_path):
    (tmp_path / "a.csv").write_text("time_s,fz_n\n" + "".join(f"{row / 100},700\n" for row in range(400)))
    write_labels(tmp_path, [[labels]])
    with pytest.raises(InputError, match=says):
        teach(Model.load(gym / "gym.json"), read_takes(tmp_path))


def test_a_label_with_a_roles_name_does_not_train_that_role(gym):
    take = replace(read_takes(gym)[0], labels=(Label("rebound", 1.0, 3.0),))
    assert "rebound" not in {example.role for example in training_data([take], RecogniserSettings()).examples}


@pytest.mark.parametrize(("key", "value"), [("means", [[0.0]]), ("rivals", [[]]), ("precisions", None)])
def test_a_damaged_taught_type_is_refused(key, value, gym, tmp_path):
    data = json.loads((gym / "gym.json").read_text())
    data["taught"][0]["patterns"][0]["parts"][0][key] = value
    (tmp_path / "damaged.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"damaged\.json: the model is damaged"):
        Model.load(tmp_path / "damaged.json")


@pytest.mark.parametrize(("base", "name"), [(ROOT / "tests/formats/first/dance.json", "thud"), (None, "still")])
def test_a_new_movement_is_spotted_in_blocks_of_any_size_with_any_model_and_name(base, name, tmp_path):
    shutil.copy(ROOT / "examples" / "own_movement" / "pretend.py", tmp_path)
    subprocess.run([sys.executable, "pretend.py"], cwd=tmp_path, check=True)
    labels = tmp_path / "lessons" / "labels.csv"
    labels.write_text(labels.read_text().replace("stomp", name))
    teach(Model.load(base), read_takes(tmp_path / "lessons"))[0].save(tmp_path / "taught.json")
    events = events_in(tmp_path / "stranger.csv", tmp_path / "taught.json")
    types = [event.movement.type for event in events if event.kind == "created"]
    assert (types.count(name), types.count("jump")) == (3, 1)
    assert base or "unknown" not in types
    assert events_in(tmp_path / "stranger.csv", tmp_path / "taught.json", rows=37) == events
