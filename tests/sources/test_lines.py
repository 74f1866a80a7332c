"""Lines of numbers, over a real pseudo-terminal and a real socket."""

import os
import socket
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sentient.errors import InputError, UnavailableError
from sentient.sources.sensors import lines
from sentient.sources.sensors.parsing import MAX_LINE_BYTES, LineParser

TWO = {"cells": 2}


@pytest.mark.parametrize(
    "line", [b"1.5,-2", b"1.5, -2,", b" 1.5  -2", b"1.5\t-2", b"1,5;-2", b"1,5\t-2", b"a1:1.5,a2:-2", b"L=1.5 R=-2e0"]
)
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_numbers_are_read_as_devices_print_them(line, end):
    assert LineParser(2, False, None).feed(end + line + end).tolist() == [[1.5, -2]]


def test_a_cut_first_line_greetings_and_noise_are_skipped():
    data = b"34,5\nHX711 ready\n\xff\xfe\n1,2,3\n" + b"7" * 2 * MAX_LINE_BYTES
    parser = LineParser(2, False, None)
    assert (parser.feed(data).tolist(), parser.feed(b"7,7\n8,9\n").tolist()) == ([], [[8, 9]])


def test_values_may_be_picked_and_may_be_missing():
    rows = LineParser(2, True, (2, 0)).feed(b"\n10,1,2,3,4\n20,nan,2,,4\n")
    np.testing.assert_equal(rows, [[10, 3, 1], [20, np.nan, np.nan]])


@given(st.lists(st.binary(max_size=6) | st.sampled_from([b"\n", b"\r\n", b"1,2", b",", b"1e999", b"\n3 4\n"])))
def test_any_bytes_give_the_same_rows_however_they_are_cut(chunks):
    parser = LineParser(2, False, None)
    rows = [row for chunk in chunks for row in parser.feed(chunk).tolist()]
    np.testing.assert_equal(rows, LineParser(2, False, None).feed(b"".join(chunks)).tolist())


def test_a_device_that_hangs_up_is_down_and_then_resumes(source, tcp_device, reading, take):
    sent = [b"\n" + b"".join(b"%d,5,6\n" % ms for ms in range(0, 100, 10))]
    floor, played = source(**tcp_device(sent, sent), time="ms", layout=TWO), []
    for _ in range(2):
        played.append(take(blocks := reading(floor), 10))
        with pytest.raises(UnavailableError, match="hung up"):
            next(blocks)
    before, after = played
    assert after.time_s[0] > before.time_s[-1]
    assert after.values.tolist() == [[5, 6]] * 10


def test_a_line_that_is_cut_within_its_stamp_is_dropped(source, tcp_device, reading, take):
    sent = b"\n71000,1,1\n71010,2,2\n020,3,3\n71030,4,4\n71040,5,5\n"
    played = take(reading(source(**tcp_device([sent]), time="ms", layout=TWO)), 4)
    assert played.values[:, 0].tolist() == [1, 2, 4, 5]
    assert np.diff(played.time_s) == pytest.approx([0.01, 0.02, 0.01])


def test_a_sensor_that_says_that_it_is_simulated_may_run_at_any_speed(source, tcp_device, reading, take):
    sent = [b"\n# clock: simulated\n", *(b"%d,5,6\n" % seconds for seconds in range(100))]
    played = take(reading(source(**tcp_device(sent), time="s", layout=TWO)), 100)
    assert np.diff(played.time_s) == pytest.approx(1)


def test_a_reader_that_is_behind_takes_the_whole_backlog_at_once(source, tcp_device, reading, monkeypatch):
    """Taken piece by piece, a backlog would look like a sensor whose clock is slow."""
    monkeypatch.setattr(lines, "_RECEIVE_BUFFER_BYTES", 64)
    sent = b"\n" + b"".join(b"%d,5,6\n" % ms for ms in range(500))
    assert len(next(reading(source(**tcp_device([sent]), time="ms", layout=TWO))).time_s) == 500


def test_a_device_that_does_not_listen_is_down(source, reading):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(UnavailableError, match=r"127\.0\.0\.1:\d+: Connection refused"):
            next(reading(source(type="tcp", host="127.0.0.1", port=taken.getsockname()[1], layout=TWO)))


@pytest.fixture
def plugged_in(tmp_path):
    """A board at the port `tty` that sends one line again and again."""

    @contextmanager
    def plug(line):
        board, port = os.openpty()
        (tmp_path / "tty").symlink_to(os.ttyname(port))
        os.set_blocking(board, False)
        pulled = threading.Event()

        def send():
            while not pulled.wait(0.01):
                os.write(board, line)

        thread = threading.Thread(target=send)
        thread.start()
        try:
            yield
        finally:
            pulled.set()
            thread.join()
            (tmp_path / "tty").unlink()
            os.close(board)
            os.close(port)

    return plug


def test_a_serial_board_is_read_unplugged_and_plugged_in_again(source, plugged_in, reading, take, tmp_path):
    floor = source(type="serial", port=str(tmp_path / "tty"), layout=TWO)
    with plugged_in(b"12,34\r\n"):
        before = take(blocks := reading(floor), 5)
        with pytest.raises(UnavailableError, match="no other program has it open"):
            next(reading(source(type="serial", port=str(tmp_path / "tty"), layout=TWO)))
    for attempt in (blocks, reading(floor)):
        with pytest.raises(UnavailableError, match=r"serial port .*tty: "):
            take(attempt)
    with plugged_in(b"56,78\r\n"):
        after = take(reading(floor), 5)
    assert (before.values[0].tolist(), after.values[0].tolist()) == ([12, 34], [56, 78])
    assert after.time_s[0] > before.time_s[-1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"", "no data arrives"),
        (b"1,2,3\n", "has 3 numbers.* call for 2"),
        (b"\xf0\x80\n", "baud"),
        (b"1,", "no lines"),
    ],
)
def test_a_board_that_gives_no_readings_is_down_with_the_cause(
    source, plugged_in, reading, tmp_path, monkeypatch, line, message
):
    monkeypatch.setattr(lines, "SILENCE_S", 0.4)
    with plugged_in(line), pytest.raises(UnavailableError, match=message):
        next(reading(source(type="serial", port=str(tmp_path / "tty"), layout=TWO)))


@pytest.mark.parametrize(
    ("module", "settings"),
    [
        ("serial", {"type": "serial", "port": "x"}),
        ("nidaqmx", {"type": "nidaq", "channels": "x"}),
        ("pylsl", {"type": "lsl", "name": "x"}),
    ],
)
def test_a_missing_driver_gives_its_install_command(source, monkeypatch, module, settings):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{settings['type']}\]'"):
        source(**settings, layout=TWO)
