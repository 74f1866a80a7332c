"""Linux's driver of the Wii board, against a pipe that carries the kernel's input events. Its ioctl is a stand-in."""

import os
import struct
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from sentient.errors import UnavailableError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the driver is Linux's")

TOP_RIGHT, BOTTOM_RIGHT, TOP_LEFT, BOTTOM_LEFT = range(0x10, 0x14)  # ABS_HAT0X to ABS_HAT1Y, as hid-wiimote uses them


@pytest.fixture
def board(tmp_path, monkeypatch):
    from sentient.sources.sensors.wii import kernel

    for number, name in enumerate(["Keyboard", "Nintendo Wii Remote Balance Board"]):
        (tmp_path / f"sys/event{number}/device").mkdir(parents=True)
        (tmp_path / f"sys/event{number}/device/name").write_text(f"{name}\n")
    os.mkfifo(tmp_path / "event1")
    state = dict.fromkeys(range(0x10, 0x14), 0)
    monkeypatch.setattr(kernel, "SYSFS", tmp_path / "sys")
    monkeypatch.setattr(kernel, "DEVICES", tmp_path)
    ioctl = SimpleNamespace(
        ioctl=lambda _, request, data: struct.pack("6i", state.get(request - 0x80184540, 0), *[0] * 5)
    )
    monkeypatch.setattr(kernel, "fcntl", ioctl)
    with (tmp_path / "event1").open("r+b", buffering=0) as pipe:
        start_us = int(time.monotonic() * 1e6)

        def report(ms, changes, dropped=False):
            events = [(0, 3, 0)] * dropped + [(3, *change) for change in changes.items()] + [(0, 0, 0)]
            pipe.write(b"".join(struct.pack("llHHi", *divmod(start_us + 1000 * ms, 10**6), *each) for each in events))

        yield SimpleNamespace(report=report, state=state, disconnect=pipe.close)


def test_the_board_is_found_and_gives_newtons_and_positions(board, source, reading, take):
    board.state[BOTTOM_LEFT] = 1000
    board.report(0, {TOP_RIGHT: 3000, TOP_LEFT: 2000})
    board.report(10, {BOTTOM_RIGHT: 1500})
    floor = source(type="wii")
    played = take(reading(floor), 2)
    assert played.values.tolist() == [[1000, 0, 2000, 3000], [1000, 1500, 2000, 3000]]
    assert np.diff(played.time_s) == pytest.approx(0.01, abs=1e-6)
    force, moment_x, moment_y = (load[1, 0] for load in floor.layout.loads(played.values))
    assert (force, moment_x / force, moment_y / force) == pytest.approx((75 * 9.81, 0.433 * 45 / 75, 0.238 * 50 / 75))


def test_after_an_overrun_the_state_is_queried_again(board, source, reading):
    board.report(0, {TOP_LEFT: 5000})
    next(blocks := reading(source(type="wii")))
    board.state[TOP_LEFT] = 6000
    board.report(10, {TOP_RIGHT: 1}, dropped=True)
    board.report(20, {BOTTOM_LEFT: 7})
    assert next(blocks).values.tolist() == [[7, 0, 6000, 0]]


def test_silence_is_no_change_on_an_empty_board_and_a_loss_under_a_load(board, source, reading, take, monkeypatch):
    monkeypatch.setattr("sentient.sources.sensors.wii.kernel.SILENCE_S", 0.1)
    board.state[TOP_LEFT] = 40
    blocks = reading(source(type="wii"))
    assert np.unique(take(blocks, 10).values, axis=0).tolist() == [[0, 0, 40, 0]]
    board.report(0, {TOP_LEFT: 7000})
    with pytest.raises(UnavailableError, match="fallen silent"):
        take(blocks)


def stand(board, from_ms, to_ms, period_ms=10):
    for ms in range(from_ms, to_ms, period_ms):
        board.report(ms, {TOP_LEFT: 7000 + ms // period_ms % 2})


@pytest.mark.parametrize("period_ms", [10, 16])
@pytest.mark.parametrize("flight_periods", [4, 30])
def test_a_silent_flight_keeps_its_length(board, source, reading, take, period_ms, flight_periods):
    stand(board, 0, take_off_ms := 30 * period_ms, period_ms)
    board.report(take_off_ms, {TOP_LEFT: 0})
    landing_ms = take_off_ms + flight_periods * period_ms
    stand(board, landing_ms, landing_ms + 5 * period_ms, period_ms)
    played = take(reading(source(type="wii")), 33 + flight_periods)
    in_flight = played.time_s[played.values.sum(axis=1) == 0]
    assert in_flight[-1] - in_flight[0] == pytest.approx((flight_periods - 1) * period_ms / 1000, abs=period_ms / 2000)


@pytest.mark.parametrize(("load", "longest_step_s"), [(7010, 0.01), (12000, 0.31)])
def test_a_load_is_held_unless_it_changed_during_the_silence(board, source, reading, take, load, longest_step_s):
    stand(board, 0, 100)
    board.report(400, {TOP_LEFT: load})
    played = take(reading(source(type="wii")), 11)
    assert np.diff(played.time_s).max() == pytest.approx(longest_step_s, abs=1e-4)


def test_a_board_that_is_switched_off_is_down(board, source, reading, take, tmp_path):
    next(blocks := reading(floor := source(type="wii")))
    board.disconnect()
    with pytest.raises(UnavailableError, match="power button"):
        take(blocks)
    (tmp_path / "sys/event1/device/name").unlink()
    with pytest.raises(UnavailableError, match="no Wii board is connected"):
        next(reading(floor))


def test_one_of_several_boards_is_chosen_by_its_address_or_its_input_device(board, source, reading, tmp_path):
    (tmp_path / "sys/event0/device/name").write_text("Nintendo Wii Remote Balance Board\n")
    for number in (0, 1):
        (tmp_path / f"sys/event{number}/device/device").mkdir()
        uevent = f"DRIVER=wiimote\nHID_UNIQ=00:23:cc:43:5e:1{number}\n"
        (tmp_path / f"sys/event{number}/device/device/uevent").write_text(uevent)
    board.state[TOP_LEFT] = 40
    with pytest.raises(UnavailableError, match=r"00:23:CC:43:5E:10 and 00:23:CC:43:5E:11\. Choose one with device"):
        next(reading(source(type="wii")))
    for device in ("00-23-cc-43-5e-11", "event1"):
        assert next(reading(source(type="wii", device=device))).values[0].tolist() == [0, 0, 40, 0]
