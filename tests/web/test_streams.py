"""Events and forces, as Server-Sent Events and over WebSockets."""

import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import takewhile
from urllib.parse import parse_qsl

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from sentient.testing import Hops, Jump, Stand, StepOff, StepOn, Wait
from sentient.web import backend, forces, streams
from sentient.web.events import RECENT_EVENTS
from support import PATIENCE_S, eventually
from support.websocket import follow

STORED = 62


@pytest.fixture(autouse=True)
def patient_web_server(monkeypatch):
    monkeypatch.setattr(backend, "_TIMEOUT_S", PATIENCE_S)


def wait_until_live(site, stream):
    """Wait until early events reach a stream, which they do not while it reads the log. This stores one event."""
    with ThreadPoolExecutor() as pool:
        first = pool.submit(stream.take, 1)
        eventually(lambda: site.announce() or first.done())
    site.rename("jump", "live")
    next(message for message in stream if message["data"]["seq"])


def numbers(messages):
    return [message["data"]["seq"] for message in messages]


def test_a_stream_begins_now_and_sends_its_id_before_any_event(own_site):
    with own_site.web.follow("/api/events") as stream:
        assert stream.opening["id"] == str(STORED)
        own_site.rename("jump", "Ada\nid: 1")
        (message,) = stream.take(1)
    assert (message["id"], message["data"]["kind"]) == (str(STORED + 1), "updated")
    assert message["data"]["movement"]["person"] == "Ada\nid: 1"
    assert message["data"]["ref"].startswith("PYRONAME:")


def test_last_event_id_resumes_and_overrides_since_while_early_events_are_never_replayed(own_site):
    with own_site.web.follow("/api/events") as stream:
        wait_until_live(own_site, stream)
        own_site.announce()
        (early,) = stream.take(1)
    assert (early["data"]["kind"], early["data"]["seq"], "id" in early) == ("early", None, False)
    own_site.rename("jump", "meanwhile")
    with own_site.web.follow("/api/events", {"Last-Event-ID": "60"}, since=0) as stream:
        own_site.rename("jump", "after")
        assert numbers(stream.take(5)) == [61, 62, 63, 64, 65]


def test_filters_hold_for_stored_and_live_events_alike(own_site):
    web, bow = own_site.web, own_site.movements[-1]
    with (
        web.follow("/api/events", since=0, type="jump,deep_bow") as typed,
        web.follow("/api/events", since=0, kind="updated", source=bow.source) as narrow,
    ):
        for id in ("step00", "jump", bow.id):
            own_site.rename(id, "Ada")
        assert numbers(typed.take(4)) == [61, 62, 64, 65]
        assert numbers(narrow.take(1)) == [65]


def test_a_number_from_another_database_gets_a_gap_message(own_site):
    with own_site.web.follow("/api/events", since=5000) as stream:
        assert stream.take(1) == [{"event": "gap", "id": str(STORED), "data": {"seq": STORED}}]
        own_site.rename("jump", "Ada")
        assert numbers(stream.take(1)) == [STORED + 1]


def test_a_number_older_than_the_log_gets_a_gap_message(own_site):
    file = own_site.file.with_name("sentient.db")
    with closing(sqlite3.connect(file, timeout=PATIENCE_S)) as database, database:
        database.execute("DELETE FROM _events WHERE seq <= 60")
    with own_site.web.follow("/api/events", since=3) as stream:
        gap, *rest = stream.take(3)
    assert (gap["event"], gap["data"], numbers(rest)) == ("gap", {"seq": 60}, [61, 62])


def test_streams_outlast_a_restart_of_the_site_and_resume_while_it_is_down(own_site):
    with own_site.web.follow("/api/events") as before:
        own_site.services.close()
        with own_site.web.follow("/api/events", {"Last-Event-ID": "61"}) as during:
            own_site.start()
            own_site.rename("jump", "Ada")
            assert numbers(before.take(1)) == [63]
            assert numbers(during.take(2)) == [62, 63]


def test_more_readers_than_the_site_has_workers_all_get_every_event(own_site):
    with ExitStack() as stack:
        streams = [stack.enter_context(own_site.web.follow("/api/events", since=60)) for _ in range(100)]
        for number in range(3):
            own_site.rename("jump", f"person {number}")
        assert [numbers(stream.take(5)) for stream in streams] == [[61, 62, 63, 64, 65]] * 100
        assert own_site.web.get("/api/movements/jump").json()["person"] == "person 2"


def test_a_stalled_reader_delays_nobody_and_then_misses_only_early_events(own_site):
    rounds, per_round = 15, RECENT_EVENTS // 10
    with own_site.web.follow("/api/events") as stalled, own_site.web.follow("/api/events") as prompt:
        wait_until_live(own_site, prompt)
        for number in range(rounds):
            for _ in range(per_round):  # the first round is large, to fill the sockets' buffers
                own_site.announce(person="x" * (1 if number else 200_000))
            own_site.rename("jump", f"person {number}")
            assert numbers(prompt.take(per_round + 1)) == [None] * per_round + [STORED + 2 + number]
        last = STORED + 1 + rounds
        received = numbers(takewhile(lambda message: message["data"]["seq"] != last, stalled))
    assert [seq for seq in received if seq] == list(range(STORED + 1, last))
    assert received.count(None) < RECENT_EVENTS


def test_a_websocket_filters_resumes_and_outlasts_a_restart_in_the_same_way(own_site):
    url, wanted = own_site.web.url, "since=0&type=jump,deep_bow&kind=created,updated"
    with follow(url, "api/events") as stream, follow(url, f"api/events?{wanted}") as typed:
        assert stream.headers["Last-Event-ID"] == str(STORED)
        stream.socket.send("What a client sends is ignored.")
        wait_until_live(own_site, stream)
        own_site.announce()
        assert [message["data"]["kind"] for message in stream.take(1)] == ["early"]
        own_site.services.close()
        with follow(url, "api/events?since=0", {"Last-Event-ID": "62"}) as during:
            own_site.start()
            own_site.rename("step00", "Ada")
            assert (numbers(stream.take(1)), numbers(during.take(2))) == ([64], [63, 64])
        with own_site.web.follow("/api/events", **dict(parse_qsl(wanted))) as same:
            assert [message["data"] for message in typed.take(3)] == [message["data"] for message in same.take(3)]


def test_a_websocket_is_told_of_a_gap_a_misspelt_type_and_a_wrong_parameter(site):
    with follow(site.web.url, "api/events?since=5000&type=jmup") as stream:
        warning, gap = (message["data"] for message in stream.take(2))
    assert (warning["kind"], "'jump'" in warning["warning"]) == ("warning", True)
    assert gap == {"kind": "gap", "seq": STORED}
    for route in ("api/events?kind=late", "api/events?typ=jump", "api/forces?floor=attic", "api/controls?floor=attic"):
        with pytest.raises(InvalidStatus) as refusal, follow(site.web.url, route):
            pass
        response = refusal.value.response
        assert (response.status_code, bytes(response.body)) == (400, site.web.get(route).content)


def test_a_websocket_that_is_not_read_delays_nobody_and_is_closed(own_site, monkeypatch, caplog):
    ended, open_stream = [], streams.StreamResponse.__call__

    async def record_end(response, scope, *arguments):
        await open_stream(response, scope, *arguments)
        ended.append(scope["type"])

    monkeypatch.setattr(streams.StreamResponse, "__call__", record_end)
    monkeypatch.setattr(streams, "MAX_STALL_S", 0.5)
    with follow(own_site.web.url, "api/events") as stalled, own_site.web.follow("/api/events") as prompt:
        wait_until_live(own_site, prompt)
        while not ended:
            own_site.announce(person="x" * 500_000)
            prompt.take(1)
        with pytest.raises(ConnectionClosed):
            list(stalled)
    eventually(lambda: ended == ["websocket", "http"])
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


def test_the_server_stops_though_a_stream_is_open(own_site):
    address = own_site.web.base_url
    with socket.create_connection((address.host, address.port), timeout=PATIENCE_S) as reader:
        reader.sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert reader.recv(12) == b"HTTP/1.1 200"
        own_site.close()
        while reader.recv(4096):
            pass
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((address.host, address.port), timeout=PATIENCE_S)


def test_the_forces_of_a_visit_come_whole_and_match_the_floors_layout(live, monkeypatch):
    monkeypatch.setattr(forces, "MAX_MESSAGE_TICKS", 10**6)  # A busy machine reads many samples at once.
    monkeypatch.setattr(forces, "RECENT_MESSAGES", 10**4)
    (floor,) = live.web.get("/api/floors").json()["floors"]
    assert (floor["name"], len(floor["layout"]["tiles"])) == ("hall", 2)
    assert live.web.get("/api/status").json()["sources"][0]["name"] == "hall"
    with live.web.follow("/api/forces", floor="hall") as stream:
        live.do(StepOn(x_m=1.2, y_m=0.8))
        stream.take(1)  # so the web server has begun to read the floor
        live.do(Stand(1), Jump(0.3), StepOff())
        blocks = [message["data"] for message in takewhile(lambda message: not message["data"]["last"], stream)]
    total_n = [sum(loads) for block in blocks for loads in zip(*(c["force_n"] for c in block["contacts"]), strict=True)]
    ends_s = [block["start_s"] + len(block["contacts"][0]["force_n"]) / block["rate_hz"] for block in blocks]
    assert [block["start_s"] for block in blocks[1:]] == pytest.approx(ends_s[:-1], abs=1e-4, rel=0)
    assert max(total_n) > 1500
    assert sum(force < 20 for force in total_n) > 400  # a flight of 0.3 m takes 0.49 s
    assert any(x and abs(x - 1.2) < 0.2 for block in blocks for contact in block["contacts"] for x in contact["x_m"])


def test_a_stream_of_complete_events_has_each_jump_once_with_its_height(live):
    route = "api/events?type=jump&complete=true"
    with follow(live.web.url, route) as socket:
        live.do(StepOn(x_m=1, y_m=1), Stand(2), Hops(count=3), Stand(1), Jump(0.3), Stand(1), StepOff(), Wait(1))
        events = [message["data"] for message in socket.take(4)]
    assert [event["movement"]["id"] for event in events] == [jump.id for jump in live.site.movements(type="jump")]
    assert all(event["movement"]["complete"] and event["movement"]["height_m"] for event in events)
    with live.web.follow("/api/events", type="jump", complete="true", since=0) as stored:
        assert [message["data"] for message in stored.take(4)] == events
