"""One fault at a time, at the moment when it does most harm."""

import itertools
import select
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import Pyro5.api
import pytest

import sentient
from sentient.floor.pipeline import extract, recognise
from sentient.floor.recognition.model import Model
from sentient.generated import Movement
from sentient.recordings import open_recording
from support import eventually, made_up

CENTRAL_SERVICES = ("nameserver", "repository", "notification")
STAGES = ("daq", "extraction", "recognition")


@pytest.fixture(scope="module")
def undisturbed(visit):
    """The stored events of the visit."""
    recording = open_recording(visit)
    events = recognise(extract(recording.layout, recording.blocks()), "hall", Model.load())
    return [event for event in events if event.kind != "early"]


def summarise(events, kind):
    """Return what can be compared between runs of the events of one kind: no ids, and no absolute times."""
    movements = [event.movement for event in events if event.kind == kind]
    return [(one.type, round(one.end_s - one.start_s, 3), bool(one.previous), bool(one.next)) for one in movements]


@contextmanager
def losing_replies(address):
    """A proxy that passes each `create` on, and every other time hangs up when the reply comes."""
    creates, lost = itertools.count(), []

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(address) as server, suppress(OSError):
                drop_reply = False
                while True:
                    sender = select.select([self.request, server], [], [])[0][0]
                    if not (data := sender.recv(2**16)):
                        return
                    if sender is server and drop_reply:
                        lost.append(data)
                        return
                    if sender is not server and b"\xa6create" in data:  # the operation's name, in msgpack
                        drop_reply = next(creates) % 2 == 0
                    (self.request if sender is server else server).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield proxy.server_address[1], lost
        finally:
            proxy.shutdown()


def test_a_reply_lost_after_the_commit_makes_no_second_movement(parts, replaying, undisturbed):
    centre, edge = parts().start(*CENTRAL_SERVICES), parts(floors={"hall": replaying()}).start("nameserver")
    with Pyro5.api.locate_ns("127.0.0.1", centre.config.address.port, broadcast=False) as names:
        real = names.lookup("sentient.repository")
    with losing_replies((real.host, real.port)) as (port, lost), edge:
        with Pyro5.api.locate_ns("127.0.0.1", edge.config.address.port, broadcast=False) as names:
            names.register("sentient.repository", f"PYRO:sentient.repository@127.0.0.1:{port}")
        edge.start(*STAGES)
        eventually(lambda: edge.stubs.recognition.finished("hall"))
    assert len(lost) == len(centre.events())
    assert summarise(centre.events(), "created") == summarise(undisturbed, "created")


def test_characterisation_that_comes_back_finishes_the_links_that_were_pending(parts, undisturbed, monkeypatch):
    monkeypatch.setattr("sentient.site.services.characterisation._STALLED_CHECKS", 10**6)
    site = parts().start(*CENTRAL_SERVICES)
    created = [event.movement for event in undisturbed if event.kind == "created"]
    in_flight = [movement.type for movement in created].index("drop_land")

    def catch_up():
        site.start("characterisation")
        eventually(lambda: site.stubs.characterisation.handled() == len(site.events()))
        site.stop("characterisation")

    for movement in created[:in_flight]:
        site.stubs.repository.add(movement)
    catch_up()
    for movement in created[in_flight:]:
        site.stubs.repository.add(movement)
    jump = created[in_flight - 1]
    assert site.stubs.repository.read(jump.id).flight_time_s is None
    catch_up()
    catch_up()
    assert site.stubs.repository.read(jump.id).flight_time_s > 0.4
    assert summarise(site.events(), "updated") == summarise(undisturbed, "updated")[:-1]  # The last step still waits.


@pytest.mark.parametrize("lost", [["extraction"], ["recognition"], ["extraction", "recognition"], STAGES], ids="+".join)
def test_forces_that_could_not_be_processed_are_reported_as_a_gap(parts, replaying, caplog, lost):
    site = parts(floors={"hall": replaying(speed=3, loop=True)}).start(*CENTRAL_SERVICES)
    for name in STAGES:
        site.start(name)
    crouch = eventually(lambda: [event.movement for event in site.events() if event.movement.type == "crouch"])[0]
    for name in reversed(lost):
        site.stop(name)
    for name in lost:
        site.start(name)

    gap = eventually(lambda: [e.movement for e in site.events() if not e.movement.track])[0]
    assert (gap.type, gap.source, gap.flags) == ("unknown", "hall", ("gap",))
    assert gap.end_s > crouch.end_s
    assert "in hall, where movements may be missing" in caplog.text
    assert any("a gap of" in problem for service in site.status().services for problem in service.problems)
    metrics = (*site.stubs.extraction.metrics(), *site.stubs.recognition.metrics())
    assert sum(metric.value for metric in metrics if metric.name == "gap_seconds_total") > 0


def test_a_restart_reports_the_time_since_the_last_movement_even_if_a_later_gap_is_stored(parts, replaying):
    site, then_s = parts(floors={"hall": replaying()}).start(*CENTRAL_SERVICES), round(time.time()) - 1000
    for start_s, track, flags in ((then_s, "t", ()), (then_s + 50, None, ("gap",))):
        times = {"start_s": start_s, "end_s": start_s + 1, "announced_s": start_s + 1}
        common = {"id": str(start_s), "type": "unknown", "source": "hall", "confidence": 0}
        site.stubs.repository.add(Movement(**common, **times, track=track, flags=flags))
    site.start(*STAGES)
    (gap,) = eventually(lambda: [event.movement for event in site.events()[2:] if not event.movement.track])
    assert gap.start_s == then_s


def test_a_wall_clock_that_jumps_back_and_forth_changes_no_movement(parts, replaying, undisturbed, monkeypatch):
    real, leaps_s = time.time, itertools.cycle([0, 86400 * 400, -86400 * 400, 3600, -1])
    monkeypatch.setattr(time, "time", lambda: real() + next(leaps_s))
    site = parts(floors={"hall": replaying(speed=10)}).start(*CENTRAL_SERVICES, "characterisation", "world")
    with sentient.connect(site.file) as client:
        stream, received = client.events(kind=["created", "updated"]), []
        site.start(*STAGES)
        last = eventually(lambda: site.stubs.final_seq_if_finished(["hall"]))
        eventually(lambda: received.extend(stream.poll(1)) or len(received) == last)
    assert [summarise(received, kind) for kind in ("created", "updated")] == [
        summarise(undisturbed, kind) for kind in ("created", "updated")
    ]


def test_a_wearable_has_a_gap_for_the_time_in_which_the_whole_site_was_down(parts, tmp_path):
    source = {"type": "replay", "file": made_up.save(made_up.suit(), tmp_path / "suit.csv"), "speed": 1e4}
    site = parts(wearables={"suit": {"source": source, "leg": {"thigh_m": 0.45, "shin_m": 0.5}}}).start(
        *CENTRAL_SERVICES
    )
    site.start("daq", "wearables")
    eventually(lambda: site.stubs.wearables.finished("suit"))
    (walk,) = (event.movement for event in site.events())
    site.stop("daq")
    site.start("daq", "wearables")
    (gap,) = eventually(lambda: [event.movement for event in site.events() if event.movement.flags == ("gap",)])
    assert (gap.source, gap.start_s) == ("suit", walk.start_s)
