"""Runs the examples of the pages that start their own programs. The other pages are tested in test_clients.py."""

import json
import re
import shutil
import struct
from threading import Event

import numpy as np
import Pyro5.api
import pytest
import yaml

import sentient
from sentient.floor.movements import movement_type
from sentient.sources.grid import grid
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.simulator import Lift, Stand, StepOn, simulate
from sentient.training.floor.fitting import declared_grammar
from support import ROOT, free_port, made_up
from support.databases import run_sql
from support.manual import Reader, blocks, check, commands


@pytest.fixture
def reader(tmp_path):
    with Reader(tmp_path) as reader:
        yield reader


def localise(reader, file, **changes):
    """Give a site's file the test's own ports."""
    ports = {"nameserver": {"port": reader.stand_ins["9090"]}, "web": {"port": reader.stand_ins["8080"]}}
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | ports | changes))


def test_the_tutorial(reader, visits):
    install, start, *rest = blocks("tutorial")
    init, serve = commands(start._replace(text=reader.local(start.text)))
    reader.do(install)
    reader.type(*init)
    localise(reader, reader.folder / "nameserver.yml", floors={"hall": {"source": visits}})  # It jumps more often.
    reader.type(*serve)
    for block in rest:
        reader.do(block)
    (client,) = (process for process in reader.started if "Up..." in process.lines)
    printed = client.says(" m", 6).lines  # Any six jumps in a row include three rebounds.
    assert [line for line in printed if not re.fullmatch(r"Up\.\.\.|0\.\d\d m", line)] == []
    assert (reader.folder / "hall.png").read_bytes().startswith(b"\x89PNG")


def test_a_taught_stomp_by_a_new_person_is_recognised_measured_stored_and_served(reader, start):
    folder = shutil.copytree(ROOT / "examples" / "own_movement", reader.folder / "examples" / "own_movement")
    localise(reader, folder / "nameserver.yml")
    reader.stand_ins["-c nameserver.yml"] = "-c nameserver.yml --json"
    reader.follow("teaching")
    rows = [row for row in map(json.loads, reader.started[3].lines) if row["start_s"] > 2.5]
    types = [row["type"] for row in rows if row["type"] not in ("static", "unknown")]
    assert types == ["stomp", "stomp", "crouch", "jump", "drop_land", "crouch", "rise", "stomp"]
    events = map(json.loads, start("watch", "--json", "--since", 0, cwd=folder))
    event = next(event for event in events if event["kind"] == "created" and event["movement"]["type"] == "stomp")
    with Pyro5.api.Proxy(event["ref"]) as stomp:
        assert stomp.peak_n == next(row["peak_n"] for row in rows if row["type"] == "stomp") > 900


def test_a_custom_interface_is_served_to_a_stock_client(reader):
    shutil.copytree(ROOT / "examples" / "own_interface", reader.folder / "examples" / "own_interface")
    reader.stand_ins["server.py &"] = f"server.py {reader.stand_ins['9090']} &"
    reader.follow("idl", but=["sql"])
    _, server, client, _ = reader.started
    assert client.lines == [
        "Alice in Wonderland is in the attic, and Through the Looking-Glass follows it.",
        "It is yours for 21 days.",
    ]
    reader.type(f"python client.py {server.lines[0]}", ["It is on loan to you."])
    database = shutil.copy(ROOT / "tests" / "formats" / "first" / "site.db", reader.folder)
    (query,) = (block.text for block in blocks("idl") if block.language == "sql")
    assert run_sql(f"sqlite:///{database}", query)


def test_a_site_is_split_over_hosts_with_tls(reader):
    reader.stand_ins |= {"10.0.0.2": "127.0.0.2", "10.0.0.3": "127.0.0.3"}
    reader.stand_ins["{type: simulator}"] = "{type: simulator}, layout: {tile_m: 2}"  # One tile is cheaper.
    reader.follow("security")
    assert "occupants" in reader.started[-1].lines[0]


@pytest.mark.parametrize("page", ["site", "simulator"])
def test_the_first_example_runs_a_site(reader, page):
    site_file, start = blocks(page)[:2]
    reader.do(site_file)
    localise(reader, reader.folder / "nameserver.yml")
    reader.do(start)
    reader.type("sentient status")


def test_a_site_is_split_over_processes(reader, visits, write_config):
    for block in blocks("site")[2:]:  # The first two are the first example.
        write_config(reader.folder, floors={name: {"source": dict(visits)} for name in ("hall", "gym", "stairs")})
        reader.do(block)
        if block.language == "sh":
            reader.type("sentient status")
        reader.close()
        for file in reader.folder.glob("*.db*"):  # Otherwise the next site would report a gap since this one.
            file.unlink()


def test_gait(reader):
    for name, pace_s in (("monday", 0.53), ("tuesday", 0.54), ("walk", 0.535)):
        made_up.save(made_up.pocket(15, np.arange(0, 15, pace_s), 1), reader.folder / f"{name}.csv")
    reader.follow("gait")
    assert reader.started[-1].lines == ["Ada"]


def test_gestures(reader):
    for name in ("examples", "strokes"):
        made_up.save_strokes(["circle", "flick"], reader.folder / f"{name}.csv")
    made_up.save(made_up.arm(4, {1: "circle"}), reader.folder / "recording.csv")
    reader.follow("gesture")
    assert reader.started[-1].lines == ["['circle', 'flick']"]


def test_the_leg(reader):
    for name, channels in (("walk.csv", made_up.LEG), ("thigh.txt", made_up.LEG[:1]), ("shin.txt", made_up.LEG[1:])):
        made_up.save(made_up.suit().only(channels), reader.folder / name)
    reader.follow("leg")
    assert (reader.folder / "angles.csv").read_text().startswith("time_s,hip_rad")


def test_reading_the_measures_of_a_jump(reader, visit):
    made_up.save_table(visit, reader.folder / "jump.csv")
    reader.do(blocks("measures")[0])
    (line,) = reader.started[-1].lines
    assert float(line.split()[0]) == pytest.approx(0.3, abs=0.03)


def test_the_lifting_index(reader):
    lift = simulate([StepOn(), Stand(2), Lift(10), Stand(2)], grid(1, 1, (2.0, 2.0)), seed=1)
    made_up.save_table(lift, reader.folder / "lifting.csv")
    _, block = blocks("measures")
    reader.do(block._replace(text=block.text + "print([m.lifting_index > 0 for m in movements if m.type == 'lift'])"))
    assert reader.started[-1].lines == ["[True]"]


def test_setting_up_a_floor_and_its_plugin(reader):
    setting_up, plugin, entry_point = blocks("sensors")
    for line, _ in commands(setting_up):
        (check if "sentient serve" in line else reader.type)(line)  # It would open a serial port.
    assert "type: serial" in (reader.folder / "nameserver.yml").read_text()
    reader.do(entry_point)
    exec(plugin.text, names := {})
    (device := reader.folder / "mat").write_text("1 2")
    assert next(names["Mat"](device=device).read(Event())).values == [[1, 2]]


def test_the_bus(reader):
    reader.stand_ins["--jetstream"] = f"--jetstream --port {free_port()}"
    reader.follow("bus", but=["python"])  # tests/bus runs the client and checks the permissions.
    assert (reader.folder / "nats" / "jetstream").is_dir()


@pytest.mark.parametrize("page", ["accuracy", "accuracy-wearables", "operations", "recognition", "speed"])
def test_commands_that_need_root_or_the_corpus_name_only_what_exists(reader, page):
    reader.stand_ins["sentient gesture evaluate /tmp/sets"] = "sentient gesture evaluate $W"
    reader.follow(page)
    assert reader.started == []


@pytest.mark.parametrize("line", ["sentient leg evaluate $W --fast", "python benchmarks/absent.py", "make tea"])
def test_the_check_of_a_command_fails_for_what_does_not_exist(line):
    with pytest.raises(Exception, match=r"fast|absent|tea"):
        check(line)


def test_contributing_shows_a_measure_a_source_and_a_format_that_work(reader, visit, monkeypatch):
    *blocks_without_a_site, _ = blocks("CONTRIBUTING")
    monkeypatch.setattr(sentient.generated, "Tiptoe", sentient.generated.Sit, raising=False)  # as if it were compiled
    names = {}
    for block in blocks_without_a_site:
        exec(block.text, names) if block.language == "python" else reader.do(block)

    (device := reader.folder / "scale").write_text("700")
    scale = names["Scale"](names["ScaleSettings"](type="scale", device=device), LayoutSettings(cells=1))
    assert next(scale.read(Event())).values.tolist() == [[700]]

    (file := reader.folder / "take.acme").write_bytes(b"ACME" + struct.pack("<4f", 0, 700, 0.5, 0.25))
    assert [block.values.tolist() for block in names["open_acme"](file).blocks()] == [[[700, 0.5, 0.25]]]

    # The declaration's roles fit the grammar, and its measure works on a movement that the shipped model finds.
    declared = names["MOVEMENT"]
    grammar = declared_grammar()
    situations = {rule.leads_to for role in grammar.roles for rule in role.rules}
    for role in declared.roles:
        assert {name for rule in role.rules for name in (*rule.after, rule.leads_to)} <= situations
        assert {requirement.condition for requirement in role.requirements} <= set(grammar.conditions)
    monkeypatch.setitem(vars(movement_type("jump")), "measure", declared.measure)
    (jump,) = (m for m in sentient.analyse(made_up.save_table(visit, reader.folder / "a.csv")) if m.type == "jump")
    assert jump.peak_force_n == pytest.approx(max(jump.force_trace.force_n), abs=0.1)
