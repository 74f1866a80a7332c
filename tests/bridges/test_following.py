"""Bridges receive only what is happening now."""

import threading
from contextlib import suppress

import pytest

from sentient import InputError, Site
from sentient.bridges.names import slugs
from sentient.client import follower
from sentient.client.follower import SILENCE_S, Bridge, SourceClock, follow
from sentient.site.config import Config, load_config
from sentient.site.names import NAME_SERVER, SERVICES
from sentient.site.services.extraction import ExtractionService
from sentient.site.services.host import run_services
from sentient.site.stubs import ServiceStubs
from sentient.testing import Jump, Stand
from support import PATIENCE_S, eventually, free_port
from support.patient import lift_time_limits


@pytest.mark.parametrize("speed", [1, 50])
def test_age_is_judged_in_real_seconds_whatever_the_floors_clock(speed):
    clock = SourceClock()
    assert not clock.is_fresh(500, 1, 0)
    clock.samples.extend((second / 4, 500 + speed * second / 4) for second in range(20))
    assert [clock.is_fresh(500 + speed * second, 1, 5) for second in (3, 4.5, 5)] == [False, True, True]
    assert not clock.is_fresh(499, 60, 5), "it is from before the connection"
    assert not clock.is_fresh(500 + speed * 5, 1, 5 + SILENCE_S), "the bridge itself was held up"


class Done(Exception):
    pass


class Listener(Bridge):
    def __init__(self):
        self.events, self.available, self.done = [], False, False

    def run(self, config):
        with suppress(Done):
            follow(config, ["hall"], self)

    def on_event(self, event):
        self.events.append(event)

    def on_state(self, floor, state):
        self.available = state.available

    def on_tick(self):
        if self.done:
            raise Done


def test_the_backlog_of_a_service_that_was_down_is_never_passed_on(tmp_path):
    nameserver = {"port": free_port()}
    floor = {"source": {"type": "simulator", "speed": 5}, "layout": {"grid": [2, 2], "tile_m": 1}}
    config = Config(nameserver=nameserver, database=f"sqlite:///{tmp_path}/site.db", floors={"hall": floor})
    others = [name for name in (NAME_SERVER, *SERVICES) if name != "recognition"]
    with run_services(config, others) as host, Site(config) as site, ServiceStubs(config.address) as stubs:
        plain, forces, bridge, received = site.events(kind=Listener.kinds), site.forces("hall"), Listener(), []
        host.start()
        thread = threading.Thread(target=bridge.run, args=[config], daemon=True)
        thread.start()
        eventually(lambda: any(block.stop > 8000 for block in forces.poll()))
        assert not bridge.available
        with run_services(config, ["recognition"]) as recognition:
            eventually(lambda: bridge.available)
            back_s = stubs.daq.read("hall", None, 5).blocks[0].origin_s + 8
            recognition.start()
            eventually(lambda: bridge.events)
            bridge.done = True
            thread.join(60)
            received += plain.poll()
    assert any(event.kind == "early" and event.movement.end_s < back_s for event in received)
    assert all(event.movement.end_s > back_s for event in bridge.events)
    assert not bridge.available


def test_late_forces_never_show_an_empty_floor_and_a_completion_may_come_late(occupied, monkeypatch):
    def read_late(self, floor, cursor, wait_s):
        if cursor:  # Hold the forces back while the bridge samples the floor's clock several times.
            eventually(lambda: len(clock_samples) > 4)
        return read(self, floor, cursor, wait_s)

    def sample_clock(*arguments):
        clock_samples.append(sample := take_sample(*arguments))
        return sample

    bridge, states, clock_samples = Listener(), [], []
    read, take_sample = ExtractionService.read, follower._floor_clock_sample
    bridge.kinds, bridge.on_state = ("created", "updated"), lambda floor, state: states.append(state)
    lift_time_limits(monkeypatch.setattr)
    monkeypatch.setattr(follower, "MAX_STORED_AGE_S", 0)
    monkeypatch.setattr(follower, "_floor_clock_sample", sample_clock)
    monkeypatch.setattr(ExtractionService, "read", read_late)
    thread = threading.Thread(target=bridge.run, args=[load_config(occupied.config)], daemon=True)
    thread.start()
    assert eventually(lambda: states)[0].occupied
    occupied.do(Jump(), Stand(1))
    eventually(lambda: any(event.movement.type == "jump" and event.completes for event in bridge.events))
    bridge.done = True
    thread.join(PATIENCE_S)


def test_any_name_becomes_one_level_of_an_address():
    assert slugs(["living room", "Küche/#"]) == {"living room": "living_room", "Küche/#": "K-fc-che-2f--23-"}
    with pytest.raises(InputError, match="would both be a_b"):
        slugs(["a b", "a_b"])
