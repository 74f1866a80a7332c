"""What a subscriber can rely on, whichever the bus."""

import json
import shutil
import time
from contextlib import contextmanager

import httpx
import Pyro5.api
import pytest

from sentient.generated import Jump, Revision
from sentient.site.bus import stalls
from sentient.web import serving, streams
from support import eventually


def numbers(events):
    return [event.seq for event in events]


@contextmanager
def server_sent(url, **params):
    """The data of each message."""
    with httpx.stream("GET", f"{url.rstrip('/')}/api/events", params=params, timeout=60, trust_env=False) as response:
        yield (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


def test_each_subscriber_receives_what_it_wants_in_order_and_a_replay_gives_the_same(site):
    everything = site.subscribe()
    narrow = site.subscribe(type="jump", kind=["early", "created"], source="gym.* >")
    received = []
    for source in ("hall", "gym.* >"):
        jump = site.jump(source=source, height_m=0.3)
        site.stubs.notification.announce(jump)
        site.stubs.repository.add(jump)
        received += site.receive(everything, 2)
    assert [(event.kind, event.seq) for event in received] == [
        ("early", None),
        ("created", 1),
        ("early", None),
        ("created", 2),
    ]
    assert site.receive(narrow, 2) == received[2:]
    assert isinstance(received[3].movement, Jump) and received[3].ref.endswith(f"@{site.config.address}")
    assert site.receive(site.client.events(since=0), 2) == received[1::2] == list(site.log())


def test_each_movement_is_complete_once_however_it_is_named_and_a_refined_one_passes_its_bases_filter(site):
    live = site.subscribe(type="jump", complete=True)
    site.add(track="t")
    site.add(type="depth_jump", base_type="jump")
    site.add(type="stomp")
    site.stubs.repository.attribute_to("hall", "t", "Ada")
    for id in ("jump1", "jump1"):
        site.stubs.repository.expire_predictions((Revision(id=id, changes='{"height_m": 0.3}', completes=True),))
    site.stubs.repository.attribute_to("hall", "t", "Bo")
    site.stubs.repository.expire_predictions((Revision(id="jump2", changes="{}", completes=True),))
    heard = site.receive(live, 2)
    assert [(event.seq, event.movement.height_m, event.movement.complete) for event in heard] == [
        (5, 0.3, True),
        (7, None, True),
    ]
    assert site.receive(site.client.events(since=0, type="jump", complete=True), 2) == heard
    with serving(site.config, free_port=True) as url, server_sent(url, since=0, complete=True) as replay:
        assert [next(replay)["seq"] for _ in range(3)] == [3, 5, 7]


def test_a_client_of_the_first_release_gets_no_member_or_flag_that_it_would_refuse(new_site):
    site = new_site()
    site.add(type="stomp", flags=("gap", "unbalanced"))

    def ask(name, question, serialiser="msgpack"):
        with Pyro5.api.Proxy(f"PYRONAME:sentient.{name}@{site.config.address}") as proxy:
            proxy._pyroSerializer = serialiser  # With msgpack, this is how that client connects.
            return question(proxy)

    batch = ask("notification", lambda proxy: proxy.read({}, {"seq": 0}, 5.0))
    page = ask("repository", lambda proxy: proxy.find({}, None, 5))
    log = ask("repository", lambda proxy: proxy.log(0, 0))
    assert ([*batch], [*page]) == (["events", "cursor", "lost"], ["movements", "cursor"])
    assert batch["events"] == log["events"] and [*log["events"][0]] == ["seq", "kind", "ref", "movement"]
    copies = log["events"][0]["movement"], *page["movements"], ask("repository", lambda proxy: proxy.read("jump1"))
    assert [copy["flags"] for copy in copies] == 3 * [["gap"]]
    assert ask("movements/jump1", lambda proxy: proxy.flags) == ["gap"]
    assert ask("movements/jump1", lambda proxy: proxy.flags, "serpent") == ["gap", "unbalanced"]
    assert site.client.movement("jump1").flags == ("gap", "unbalanced")


@pytest.mark.parametrize("parts", [["notification"], ["repository"], ["nameserver", "repository", "notification"]])
def test_a_restart_leaves_no_gap_and_no_repeat(site, parts):
    stream = site.subscribe()
    site.add(2)
    received = site.receive(stream, 1)
    site.stop(*parts)
    if "repository" not in parts:
        site.add()
    site.start(*parts)
    site.add(2)
    assert received + site.receive(stream, len(site.log()) - len(received)) == list(site.log())


def test_an_erased_movement_reaches_nobody_however_far_behind(site):
    behind = site.subscribe()
    with serving(site.config, free_port=True) as url:
        with server_sent(url, since=0) as live:
            site.stubs.notification.announce(site.jump(person="Ada"))
            for person in ("Ada", "Bo", "Ada"):
                site.add(person=person)
            assert next(message for message in live if message["seq"] == 3)["movement"]["person"] == "Ada"
        site.erase("Ada")
        site.stubs.notification.forget()
        site.add()
        expected = [(1, "erased"), (2, "created"), (3, "erased"), (4, "created")]
        with server_sent(url, since=0) as replay:
            assert [(message["seq"], message["kind"]) for _, message in zip(expected, replay, strict=False)] == expected
    site.receive(site.client.events(since=3), 1)
    for stream in (behind, site.client.events(since=0)):
        assert [(event.seq, event.kind) for event in site.receive(stream, 4)] == expected


def test_a_subscriber_that_retention_has_overtaken_is_warned_of_the_gap(site, caplog):
    behind = site.subscribe()
    site.add(2)
    kept_from_s = time.time()
    site.add()
    site.receive(site.client.events(since=2), 1)
    site.expire(kept_from_s)
    site.stubs.notification.forget()
    site.add()
    site.receive(site.client.events(since=3), 1)
    assert numbers(site.receive(behind, 2)) == [3, 4]
    assert "going on from number 3" in caplog.text


@pytest.mark.parametrize("grown", [1, 5])
def test_after_a_restore_a_subscriber_is_warned_and_receives_all_that_is_new(site, grown, caplog, tmp_path):
    stream, database = site.subscribe(), site.file.with_name("sentient.db")
    site.add(2)
    site.stop("repository")
    shutil.copy(database, tmp_path / "backup")
    site.start("repository")
    site.add(3)
    site.receive(stream, 5)
    site.stop("repository")
    shutil.copy(tmp_path / "backup", database)
    site.start("repository")
    site.add(grown)
    assert site.receive(stream, grown) == list(site.log()[2:])
    assert "going on from number 3" in caplog.text
    site.wait_until_mirrored()


def test_a_stalled_subscriber_delays_nobody_and_is_reported_but_one_that_left_is_not(site, monkeypatch, caplog):
    site.subscribe().close()
    stalled, active = site.subscribe(), site.subscribe()
    site.add(3)
    assert numbers(site.receive(active, 3)) == [1, 2, 3]
    active.close()
    monkeypatch.setattr(stalls, "STALL_S", 0)
    (problem,) = eventually(site.stubs.notification.problems)
    assert "has read nothing" in problem and ("over NATS" if site.config.bus else "over Pyro5") in problem
    assert caplog.text.count("has stalled") == 1
    assert numbers(site.receive(stalled, 3)) == [1, 2, 3]


def test_a_reader_of_server_sent_events_that_stalls_is_reported(new_site, monkeypatch):
    monkeypatch.setattr(streams, "STALL_S", 0.1)
    site = new_site()
    with serving(site.config, free_port=True) as url, server_sent(url):
        large = site.jump(person="x" * 200_000)  # to fill the sockets' buffers
        eventually(lambda: site.stubs.notification.announce(large) or "a reader of /api/events" in site.problems())
