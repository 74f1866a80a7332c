"""The Wii board on Windows and macOS, against a stand-in for the board and for hidapi."""

import inspect
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from sentient.errors import InputError, UnavailableError
from sentient.sources.sensors import wii
from sentient.sources.sensors.wii import hid_port, hid_source, protocol
from support import PATIENCE_S, eventually
from support.wii import Board, Device, System

LOAD_KG = {"bottom_left": 10, "bottom_right": 17, "top_left": -2, "top_right": 50}
READING = [1000, 1700, -200, 5000]


@pytest.fixture(params=["win32", "darwin"])
def pair(request, monkeypatch):
    """Pretends to be a system to which some devices are paired. The driver waits for them as long as a test does."""

    def install(*boards):
        system = System(request.param, *boards)
        monkeypatch.setitem(sys.modules, "hid", system)
        if request.param == "win32":
            monkeypatch.setitem(sys.modules, "_winapi", system.winapi)
        return system

    for module in (wii, hid_port):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=request.param))
    monkeypatch.setattr(protocol, "REPLY_S", PATIENCE_S)
    monkeypatch.setattr(hid_source, "SILENCE_S", PATIENCE_S)
    return install


def loaded(*arguments, **options):
    board = Board(*arguments, **options)
    board.load_kg = dict(LOAD_KG)
    return board


def until(blocks, reading):
    """Return all the rows up to the first block that ends with this reading."""
    rows = []
    for block in blocks:
        rows += block.values.tolist()
        if rows and rows[-1] == pytest.approx(reading, abs=1):
            return rows
    pytest.fail("the reading never came")


@pytest.mark.parametrize(("kind", "warming"), [("nintendo", 0), ("nintendo", 15), ("clone", 0)])
def test_the_board_gives_newtons_and_positions_by_its_own_calibration(pair, source, reading, take, kind, warming):
    pair(board := loaded(kind=kind))
    board.temperature += warming
    floor = source(type="wii")
    played = take(reading(floor), 5)
    assert played.values == pytest.approx(np.tile(READING, (len(played.values), 1)), abs=1)
    assert (np.diff(played.time_s) > 0).all() and board.lights
    force, moment_x, moment_y = (load[0, 0] for load in floor.layout.loads(played.values))
    expected = 75 * 9.81, 0.433 * 67 / 75, 0.238 * 48 / 75
    assert (force, moment_x / force, moment_y / force) == pytest.approx(expected, rel=1e-3)


def test_data_continues_after_a_status_report(pair, source, reading):
    pair(board := Board())
    until(blocks := reading(source(type="wii")), [0] * 4)
    with board.lock:
        board.send_status()
        board.load_kg = LOAD_KG
    until(blocks, READING)


def test_reports_are_kept_and_timed_while_the_reader_is_busy(pair, source, reading):
    pair(board := Board())
    next(blocks := reading(source(type="wii")))
    sent = board.data_reports
    eventually(lambda: board.data_reports > sent + 100)
    assert len(np.unique(next(blocks).time_s)) >= 100


@pytest.mark.parametrize("period_s", [0.01, 0.016])
def test_reports_keep_their_spacing_on_a_busy_computer_and_a_loss_stays_a_gap(period_s):
    sent_s = np.delete(period_s * np.arange(1, 900), range(800, 820))
    timer, now_s, times_s = hid_source.ReportTimer(0), 0.0, []
    for index, arrived_s in enumerate(sent_s):
        while arrived_s > now_s + 0.005:
            timer.on_empty(now_s := now_s + 0.005)
        now_s = max(now_s, arrived_s) + (0.25 if index == 700 else 1e-4)  # The thread is held up once.
        times_s.append(timer.on_report(now_s))
    assert times_s[600:] == pytest.approx(sent_s[600:], abs=0.006)


def test_a_board_is_switched_off_and_on_again(pair, source, reading, take, monkeypatch):
    system = pair(board := Board())
    before = take(blocks := reading(floor := source(type="wii")), 1)
    board.switch_off()
    with monkeypatch.context() as patch, pytest.raises(UnavailableError, match=r"(disconnected|silent). Press"):
        patch.setattr(hid_source, "SILENCE_S", 0.01)
        take(blocks)
    with pytest.raises(UnavailableError, match="no Wii board is connected"):
        next(reading(floor))
    assert system.open_count == 0

    board.load_kg = LOAD_KG
    board.switch_on()
    after = take(blocks := reading(floor), 1)
    assert after.values[0] == pytest.approx(READING, abs=1) and after.time_s[0] > before.time_s[-1]
    blocks.close()
    assert system.open_count == 0


@pytest.mark.parametrize("pair", ["win32"], indirect=True)
def test_a_board_that_restarts_while_it_is_open_gives_no_false_reading(pair, source, reading):
    pair(board := Board())
    until(blocks := reading(source(type="wii")), [0] * 4)
    with board.lock:
        board.switch_on()
        board.load_kg = LOAD_KG
    assert np.unique(np.round(until(blocks, READING)), axis=0).tolist() in ([READING], [[0] * 4, READING])


@pytest.mark.parametrize("pair", ["win32"], indirect=True)
def test_reports_are_padded_for_a_bluetooth_driver_that_needs_it(pair, source, reading):
    pair(loaded()).needs_padding = True
    until(reading(source(type="wii")), READING)


def test_the_board_is_found_among_other_devices_or_chosen_by_its_address(pair, source, reading):
    other, remote = Board("00:23:cc:00:00:02"), Board("00:23:cc:00:00:03", "remote")
    system = pair(remote, other, loaded("00:23:cc:00:00:01"))
    with pytest.raises(UnavailableError, match=r"00:23:CC:00:00:02 and 00:23:CC:00:00:01\. Choose one with device"):
        next(reading(source(type="wii")))
    assert system.open_count == 0

    requests = other.requests
    until(blocks := reading(source(type="wii", device="00:23:CC:00:00:01")), READING)
    blocks.close()
    with pytest.raises(UnavailableError, match=r"event20 is not connected.*00:23:CC:00:00:01"):
        next(reading(source(type="wii", device="/dev/input/event20")))
    assert other.requests == requests

    with pytest.raises(ValueError, match="Put the address in quotes"):
        source(type="wii", device=yaml.safe_load("34:12:31:12:34:56"))

    other.switch_off()
    until(reading(source(type="wii")), READING)


def test_a_board_that_cannot_be_used_says_why(pair, source, reading, monkeypatch):
    def fails(message):
        with pytest.raises(UnavailableError, match=message):
            next(reading(source(type="wii")))
        assert system.open_count == 0

    system = pair(board := Board())
    board.counts[1] = board.counts[0]
    fails("factory calibration is not valid")
    system.is_taken = True
    fails("Close any other program")
    system.is_taken, board.handle = False, lambda report: None
    monkeypatch.setattr(protocol, "REPLY_S", 0.01)
    fails("no Wii board is connected")
    monkeypatch.setitem(sys.modules, "hid", None)
    with pytest.raises(InputError, match="pip install hidapi"):
        source(type="wii")


def test_the_stand_in_has_the_signatures_of_hidapi():
    import hid

    def parameters(function):
        return [(each.name, each.default) for each in inspect.signature(function).parameters.values()]

    assert parameters(hid.enumerate) == parameters(System("darwin").enumerate)
    for name in ("open_path", "close", "read", "write"):
        assert parameters(getattr(hid.device, name)) == parameters(getattr(Device, name))
