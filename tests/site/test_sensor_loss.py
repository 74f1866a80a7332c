"""A sensor on a real socket, which comes late, is unplugged, falls silent, sends garbage or was never calibrated."""

import socket
import threading
import time
from contextlib import ExitStack, suppress
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import sentient
from sentient.site.config import load_config
from sentient.site.packing import unpack_samples
from sentient.site.services import gaps
from sentient.site.services.daq import acquisition
from sentient.site.services.host import run_services
from sentient.site.stubs import ServiceStubs
from sentient.sources.sensors import lines
from support import PATIENCE_S, eventually


class Sensor:
    """A TCP server that sends `line` in real time at 100 Hz, with a timestamp and some noise filled in."""

    def __init__(self, line):
        self.line, self.hang_up = line, threading.Event()
        self._socket, self._stop = socket.socket(), threading.Event()
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.1)
        self.settings = {"type": "tcp", "host": "127.0.0.1", "port": self._socket.getsockname()[1], "time": "ms"}

    def plug_in(self):
        self._socket.listen()
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._stop.set()
        self.hang_up.set()

    def _serve(self):
        with self._socket:
            while not self._stop.is_set():
                with suppress(OSError), self._socket.accept()[0] as cable:
                    began = time.monotonic()
                    for row in count():
                        if self.hang_up.wait(began + row / 100 - time.monotonic()):
                            self.hang_up.clear()
                            break
                        cable.sendall(self.line.format(ms=10 * row, noise=row % 3).encode())


@pytest.fixture
def running(write_config, tmp_path, monkeypatch):
    """Starts a site whose source `mat` is a `Sensor`. However busy the machine is, that is never taken for silent."""
    for module in (lines, gaps):
        monkeypatch.setattr(module, "SILENCE_S", PATIENCE_S)
    monkeypatch.setattr(gaps, "_START_UP_S", PATIENCE_S)
    monkeypatch.setattr(acquisition, "_NO_READINGS_S", PATIENCE_S)
    with ExitStack() as stack:

        def run(line, kind="floor", plugged_in=True, **layout):
            stack.callback((sensor := Sensor(line)).close)
            floors = {"mat": {"source": sensor.settings, "layout": {"tile_m": 0.5, **layout}}}
            wearables = {"mat": {"source": sensor.settings | {"channels": list("abcd")}}}
            file = write_config(tmp_path, **({"floors": floors} if kind == "floor" else {"wearables": wearables}))
            host = stack.enter_context(run_services(load_config(file)))
            stubs = stack.enter_context(ServiceStubs(host.config.address))
            cursor = stubs.daq.read("mat", None, 0).cursor if kind == "floor" else None
            if plugged_in:
                sensor.plug_in()
            host.start()
            site = stack.enter_context(sentient.connect(file))
            return SimpleNamespace(sensor=sensor, stubs=stubs, site=site, cursor=cursor)

        yield run


STANDING = "{ms} 17{noise} 17{noise} 17{noise} 17{noise}\n"


def stored_gaps(live):
    return [one for one in live.site.movements() if "gap" in one.flags and not one.track]


def metric(stub, name):
    return next((each.value for each in stub.metrics() if (each.name, each.source) == (name, "mat")), 0)


def test_an_unplugged_sensor_is_down_then_resumed_with_the_gap_marked(running, cli):
    live = running("{ms} 10{noise} 9{noise} 7 5000\n", plugged_in=False, limit=5000)
    daq = live.stubs.daq
    eventually(lambda: daq.sources()[0].state == "down")
    live.sensor.plug_in()
    eventually(lambda: daq.sources()[0].rate_hz)
    shown = " ".join(cli("status").stdout.split())
    assert "floor mat running" in shown
    assert "Hz dead cells: 2 saturated cells: 3" in shown

    live.sensor.hang_up.set()
    (gap,) = eventually(lambda: stored_gaps(live))
    assert daq.sources()[0].state == "running"
    before, after = map(unpack_samples, daq.read("mat", live.cursor, 0).blocks)
    assert after.origin_s == before.origin_s
    assert (gap.start_s, gap.end_s) == pytest.approx((before.span_s[1], after.span_s[0]), abs=1e-3, rel=0)
    assert metric(live.stubs.extraction, "gaps_total") == 1


@pytest.mark.parametrize(
    ("kind", "bad_line"),
    [
        ("floor", ""),
        ("floor", "{ms} nan nan nan nan\n"),
        ("floor", "{ms} 170 180 165 175\n"),
        ("wearable", "\x00?%\n"),
        ("wearable", "{ms} nan nan nan nan\n"),
    ],
    ids=[
        "a silent floor",
        "a floor without values",
        "a frozen floor",
        "a wearable's garbage",
        "a wearable without values",
    ],
)
def test_a_silence_is_a_gap_before_the_sensor_returns(running, monkeypatch, kind, bad_line):
    live = running(STANDING, kind)
    stage = live.stubs.extraction if kind == "floor" else live.stubs.wearables
    first_s = eventually(lambda: metric(stage, "reached_s"))
    eventually(lambda: metric(stage, "reached_s") > first_s + 2)
    live.sensor.line = bad_line
    monkeypatch.setattr(acquisition, "_NO_READINGS_S", 3)
    eventually(lambda: live.stubs.daq.sources()[0].state == "down")
    eventually(lambda: metric(stage, "reached_s") == metric(live.stubs.daq, "reached_s"))
    monkeypatch.setattr(gaps, "SILENCE_S", 1)
    (gap,) = eventually(lambda: stored_gaps(live))
    assert gap.start_s == metric(stage, "reached_s")
    eventually(lambda: metric(stage, "gap_seconds_total") > gap.end_s - gap.start_s + 0.5)
    if kind == "floor":  # The person's track has ended, and so has their stance.
        eventually(lambda: any(one.track and one.end_s > gap.start_s - 0.1 for one in live.site.movements()))

    monkeypatch.setattr(gaps, "SILENCE_S", PATIENCE_S)
    live.sensor.line = STANDING
    eventually(lambda: len(stored_gaps(live)) == 2)
    parts = stored_gaps(live)
    assert all(before.end_s == after.start_s for before, after in pairwise(parts))
    assert metric(stage, "gaps_total") == 1
    assert metric(stage, "gap_seconds_total") >= parts[-1].end_s - gap.start_s - 1e-3


def test_a_sensor_that_never_starts_leaves_a_gap(running, monkeypatch):
    monkeypatch.setattr(gaps, "_START_UP_S", 0.5)
    live = running(STANDING, plugged_in=False)
    eventually(lambda: stored_gaps(live))
    live.sensor.plug_in()
    eventually(lambda: live.site.world.snapshot().occupants)
    assert metric(live.stubs.extraction, "gaps_total") == 1
    assert metric(live.stubs.recognition, "gaps_total") == 0


def test_cut_lines_do_not_push_a_floor_into_the_future(running):
    live = running("9{ms:06}" + STANDING.removeprefix("{ms}"))
    first_s = eventually(lambda: metric(live.stubs.daq, "reached_s"))
    good = live.sensor.line
    for _ in range(10):
        live.sensor.line = good + STANDING
        time.sleep(0.02)
        live.sensor.line = good
        time.sleep(0.2)
    assert first_s < metric(live.stubs.daq, "reached_s") < time.time() + 1.1


def test_an_uncalibrated_floor_says_so_and_reports_nobody(running, cli):
    live = running("{ms} 8400{noise} -12000{noise} 3100{noise} 25000{noise}\n")
    first_s = eventually(lambda: metric(live.stubs.extraction, "reached_s"))
    eventually(lambda: metric(live.stubs.extraction, "reached_s") > first_s + 3)
    status = cli("status")
    assert status.returncode == 1
    assert "look like raw counts" in status.stdout
    assert "sentient calibrate" in status.stdout
    assert not live.site.world.snapshot().occupants
    assert not [*live.site.movements()]
    assert np.max(unpack_samples(live.stubs.daq.read("mat", None, 30).blocks[0]).values) > 250_000  # For calibrate.
