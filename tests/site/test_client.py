"""A site with two floors, as a client sees it."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import sentient
from sentient import InputError
from sentient.floor.pipeline import extract
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.recogniser import Recogniser
from sentient.generated import EventCursor, Filter, Jump, Query, Revision
from sentient.recordings import open_recording
from sentient.site.config import load_config
from sentient.site.packing import pack_result, unpack_forces
from sentient.site.services.host import run_services
from sentient.site.stubs import ServiceStubs
from support import eventually

FLOORS = ["hall", "gym floor@2"]


@pytest.fixture(scope="module")
def played(tmp_path_factory, write_config, recording):
    """Both floors have played the recording. The subscriptions and cursors are from before they began."""
    source = {"source": {"type": "replay", "file": str(recording), "speed": 1e4}}
    file = write_config(tmp_path_factory.mktemp("site"), floors=dict.fromkeys(FLOORS, source))
    with (
        run_services(load_config(file)) as host,
        sentient.connect(file) as site,
        ServiceStubs(host.config.address) as stubs,
    ):
        everything, jumps = site.events(), site.events(type="jump", kind=["early", "created"], source="hall")
        samples, forces = (stub.read("hall", None, 0).cursor for stub in (stubs.daq, stubs.extraction))
        host.start()
        last = eventually(lambda: stubs.final_seq_if_finished(FLOORS))
        received = []
        eventually(lambda: received.extend(everything.poll()) or any(event.seq == last for event in received))
        yield SimpleNamespace(**locals())


def test_each_floor_finds_its_own_movements(played, recording, assert_same):
    expected = [movement.to_dict() for movement in sentient.analyse(recording)]
    for floor in FLOORS:
        assert_same([movement.to_dict() for movement in played.site.movements(source=floor)], expected)


def test_events_are_filtered_on_the_server_and_early_comes_first(played):
    events = played.jumps.poll()
    assert {(type(event.movement), event.movement.source) for event in events} == {(Jump, "hall")}
    for created in (event for event in events if event.kind == "created"):
        assert [event.kind for event in events if event.movement.id == created.movement.id] == ["early", "created"]


def test_a_replay_gives_what_was_received_without_the_early_events(played):
    stored = [event for event in played.received if event.kind != "early"]
    assert len(stored) < len(played.received)
    assert played.site.events(since=3).poll() == stored[3:]


def test_a_new_subscriber_receives_nothing_old(played):
    assert played.site.events().poll() == []


def test_a_subscriber_from_another_database_is_warned_and_goes_on_from_now(played):
    batch = played.stubs.notification.read(Filter(), EventCursor(seq=10**6, position="other:5"), 0)
    assert (batch.lost, batch.cursor.seq) == (True, played.last)


def test_queries_by_type_track_time_and_place(played):
    everything = list(played.site.movements())
    middle = everything[len(everything) // 2]
    x_m = next(movement.location.x_m for movement in everything if movement.type == "jump")
    for query, belongs in [
        ({"type": "jump"}, lambda m: m.type == "jump"),
        ({"type": [Jump, "crouch"]}, lambda m: m.type in ("jump", "crouch")),
        (
            {"track": middle.track, "source": middle.source},
            lambda m: (m.track, m.source) == (middle.track, middle.source),
        ),
        ({"from_s": middle.start_s}, lambda m: m.start_s >= middle.start_s),
        ({"to_s": middle.start_s}, lambda m: m.start_s < middle.start_s),
        ({"within": (x_m, -math.inf, x_m, math.inf)}, lambda m: m.location and m.location.x_m == x_m),
    ]:
        found = list(played.site.movements(**query))
        assert 0 < len(found) < len(everything)
        assert found == [movement for movement in everything if belongs(movement)]
    assert list(played.site.movements(type="' OR 1=1 --")) == []


def test_a_replay_of_complete_events_has_each_movement_once_with_its_final_measures(played):
    stored = {movement.id: movement for movement in played.site.movements(type=Jump)}
    replayed = played.site.events(type=Jump, complete=True, since=0).poll()
    assert sorted(event.movement.id for event in replayed) == sorted(stored)
    assert all(event.movement.flight_time_s == stored[event.movement.id].flight_time_s > 0 for event in replayed)


def test_each_member_of_a_run_gives_the_whole_run(played):
    run = list(played.site.movements(related_to=next(played.site.movements(type="jump")).id))
    assert [movement.type for movement in run[:3]] == ["crouch", "jump", "drop_land"]
    assert [movement.next for movement in run] == [*(movement.id for movement in run[1:]), None]
    assert all(list(played.site.movements(related_to=member.id)) == run for member in run)


def test_list_and_watch_take_the_same_filters_and_warn_of_a_typo(played, cli, start):
    jump = next(played.site.movements(type="jump", source="hall"))
    filters = ["--type", "jump, crouch", "--type", "stpe", "--json", "-c", played.file]
    listed = cli("list", *filters, "--source", "hall", "--track", jump.track)
    expected = played.site.movements(type=["jump", "crouch"], source="hall", track=jump.track)
    assert [json.loads(line) for line in listed.stdout.splitlines()] == [movement.to_dict() for movement in expected]
    assert (listed.returncode, "Did you mean 'step'?" in listed.stderr) == (0, True)
    assert cli("list", *filters, "--person", "Nobody").stdout == ""

    events = played.site.events(type=["jump", "crouch"], complete=True, since=0).poll()
    watch = start("watch", *filters, "--complete", "--since", 0).says("Did you mean 'step'?").says('"seq"', len(events))
    assert [json.loads(line) for line in watch.interrupt()] == [event.to_dict() for event in events]


def test_pages_join_up_to_the_whole(played):
    pages = [played.stubs.repository.find(Query(), None, 5)]
    while pages[-1].cursor:
        pages.append(played.stubs.repository.find(Query(), pages[-1].cursor, 5))
    assert len(pages) > 2
    assert [movement for page in pages for movement in page.movements] == list(played.site.movements())


def test_details_are_read_from_the_movement_and_not_sent_in_events(played):
    jump = next(
        event.movement for event in played.received if event.kind == "created" and event.movement.type == "jump"
    )
    whole = played.site.movement(jump.id)
    assert jump.force_trace is None
    assert max(whole.force_trace.force_n) == pytest.approx(jump.peak_force_n, rel=0.05)
    with pytest.raises(InputError, match="no object 'nothing'"):
        played.site.movement("nothing")


def test_an_application_that_lagged_reads_the_latest_samples_and_forces_and_is_warned_of_the_gap(played):
    samples = played.stubs.daq.read("hall", played.samples, 0)
    forces = played.stubs.extraction.read("hall", played.forces, 0)
    assert (samples.lost, samples.ended, len(samples.blocks)) == (True, True, 1)
    assert forces.ended
    assert np.median(unpack_forces(forces.blocks[0]).force_n.sum(axis=1)) > 400
    with pytest.raises(InputError, match="no floor 'attic'"):
        played.stubs.daq.read("attic", None, 0)


def test_repeating_a_call_changes_nothing(played, recording):
    file, recogniser = open_recording(recording), Recogniser(Model.load(), "hall")
    results = (result for forces in extract(file.layout, file.blocks()) for result in recogniser.feed(forces))
    stored = next(played.site.movements())
    duplicate = replace(pack_result(next(result for result in results if not result.early)), id=stored.id)
    assert played.stubs.repository.create(duplicate) == stored.id
    played.stubs.repository.revise(1, (Revision(id=stored.id, changes='{"person": "late"}'),))
    assert next(played.site.movements()) == stored
    assert played.stubs.repository.log(played.last, 0).last == played.last
