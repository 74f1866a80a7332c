"""What the first release stored opens whole. This file and `first/` never change, so it uses public names alone."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from nats.js.api import StreamConfig

import sentient
from support import PATIENCE_S, eventually, free_port
from support.databases import run_sql

FIRST = Path(__file__).with_name("first")


@pytest.fixture(autouse=True)
def _samples(tmp_path, monkeypatch):
    shutil.copytree(FIRST, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    edit("9090", free_port())
    edit("port: 8080", f"port: {free_port()}")


def edit(old, new):
    file = Path("nameserver.yml")
    file.write_text(file.read_text().replace(old, str(new)))


def stored(query):
    """Rows of the sample as it was written."""
    with closing(sqlite3.connect(f"{(FIRST / 'site.db').as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(query).fetchall()


def printed(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("kept_as", ["sqlite", "backup", "postgresql"])
def test_a_database_gives_its_movements_events_and_history(kept_as, cli, start, request):
    url = "sqlite:///site.db"
    if kept_as == "backup":
        edit(url, url := "sqlite:///restored.db")
        assert cli("restore", "site.db").returncode == 0
    elif kept_as == "postgresql":
        edit(url, url := request.getfixturevalue("postgres").new_url())
        run_sql(url, Path("site.sql").read_text())
    start("serve", "nameserver", "repository", "notification", "world").ready()

    listed = printed(cli("list", "--json"))
    assert [(one["id"], one["type"], one["person"], one["end_s"]) for one in listed] == stored(
        "SELECT uri, type, person, end_s FROM sentient_movement ORDER BY start_s"
    )
    by_type = {one["type"]: one for one in reversed(listed)}
    assert (by_type["stomp"]["peak_n"], by_type["gesture"]["label"]) == (1310, "circle")
    assert run_sql(url, "SELECT person, height_m FROM sentient_movement JOIN sentient_jump USING (uri)") == [
        ("Bo", 0.352771)
    ]

    edit('  - folder: dance\n    measures: {stomp: "measures:stomp"}', "  []")  # which this process need not import
    with sentient.connect() as site:
        jump, walk = (site.movement(by_type[type]["id"]) for type in ("jump", "walk"))
        assert (jump.previous, jump.next) == (by_type["crouch"]["id"], by_type["drop_land"]["id"])
        assert max(jump.force_trace.force_n) == pytest.approx(jump.peak_force_n, abs=0.1)
        assert max(walk.angles.knee_rad) == pytest.approx(1.09, abs=0.01)

        logged = stored("SELECT seq, kind FROM _events ORDER BY seq")
        events = site.events(since=0).poll(PATIENCE_S)
        assert [(event.seq, event.kind) for event in events[: len(logged)]] == logged
        assert [event.movement for event in events if event.kind == "erased"] == [None]

        (occupant,) = site.world.snapshot(at_s=jump.start_s).occupants
        assert (occupant.person, occupant.zones, round(occupant.mass_kg)) == ("Bo", ("door",), 70)


def test_a_sites_file_serves_with_its_recording_models_gallery_and_compiled_types(cli, start):
    edit("site.db", "new.db")
    edit("visit.sentient, speed: 1000", "visit.sentient, speed: 5, loop: true")
    start("serve").ready()
    expected = {("hall", "jump"), ("hall", "stomp"), ("suit", "gesture"), ("suit", "walk"), ("phone", "identification")}
    assert eventually(lambda: expected <= {(one["source"], one["type"]) for one in printed(cli("list", "--json"))})
    start("play", "platform.yml", "--dry-run").says("press space")


def test_a_jetstream_stream_goes_on_with_its_consumers(new_nats, start):
    server, port = new_nats(), yaml.safe_load(Path("nameserver.yml").read_text())["nameserver"]["port"]
    sample = json.loads(Path("stream.json").read_text().replace("127.0.0.1:9090", f"127.0.0.1:{port}"))
    *held, last = sample["messages"]
    expected = [(one["subject"], ref) for one in sample["messages"] if (ref := json.loads(one["data"])["ref"])]

    async def fill(client):
        js = client.jetstream()
        await js.add_stream(StreamConfig.from_response(sample["config"]))
        for one in held:
            await js.publish(one["subject"], one["data"].encode(), headers=one["headers"])
        await js.add_consumer("sentient_site", durable_name="mine")

    async def consume(client):
        mine = await client.jetstream().pull_subscribe_bind("mine", "sentient_site")
        return [(await mine.fetch(1, PATIENCE_S))[0] for _ in expected]

    server.use(fill)
    edit("version: 1", f"version: 1\nbus: {server.url}")
    start("serve", "nameserver", "repository", "notification").ready()
    eventually(lambda: last["seq"] in (server.stored() or ()))
    assert [(one.subject, json.loads(one.data)["ref"]) for one in server.use(consume)] == expected


def test_a_recording(cli):
    (facts,) = printed(cli("inspect", "visit.sentient", "--json"))
    assert (facts["samples"], facts["peak_fz_n"], facts["warnings"]) == (3333, pytest.approx(2214.9), [])
    (jump,) = (one for one in sentient.analyse("visit.sentient") if one.type == "jump")
    assert jump.height_m == pytest.approx(0.35, abs=0.02)


def test_a_gallery_names_its_people():
    match = sentient.Gallery.load("gallery.json").identify(sentient.read_signal("ada.csv"))
    assert (match.person, list(match.scores)) == ("Ada", ["Ada", "Bo"])


def test_a_gesture_model_finds_its_gestures(cli):
    found = printed(cli("gesture", "spot", "suit.csv", "--model", "gestures.json", "--json"))
    assert [one["label"] for one in found] == ["circle", "flick"]
