"""Serial logs, and files with several takes, give the same samples as a clean table."""

import numpy as np
import pytest

from sentient.errors import InputError
from sentient.recordings import open_recording
from sentient.recordings.summary import summarise
from sentient.recordings.tables import open_tables, text

LINES = [
    "[10:15:07] {s}, Force(N): {n}, Button: 0",
    "time={s} fz={n}",
    "t:{ms}\tFz:{n}",
    "Time: {ms} ms | Weight: {kg} kg",
    "Zeit = {ms}ms; Kraft = {comma} N",
    "10:15:{s:06.3f} -> Load_cell output force: {n}",
    "10:15:{s:06.3f} -> {n}",
    "t: {ms}  Load_cell 1 output val: {n}",
    '{{"time": {s}, "fz": {n}, "state": "on"}}',
    "time: {s}\nforce: {n}\n---",
    "\x1b[0;32mI ({ms}) scale: force={n} N\x1b[0m",
    ">time:{s}\n>fz:{n}",
    "INFO scale: t={s} state=idle fz1={n}",
    "时间\uff1a{s}\uff0c力\uff1a{n}",
]


@pytest.fixture(params=[2**22, 2**11], ids=["one chunk", "many chunks"])
def chunked(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", request.param)


def log_lines(form, take):
    return [
        form.format(s=t, ms=round(1000 * t), n=f, kg=f / 9.81, comma=str(f).replace(".", ",")) + "\n"
        for t, f in zip(take.t, take.f, strict=True)
    ]


@pytest.mark.parametrize("form", LINES)
def test_a_serial_log_is_read_without_its_chatter(saved, read, take, chunked, form):
    lines = log_lines(form, take)
    lines[50:50] = ["Battery: 87 %\n", "WiFi lost, retry 2\n"]
    boot = b"\xfe\0\x92rst:0x1 (POWERON)\nHX711 ready\nCalibration factor: -7050\n"
    path = saved(boot + "".join([*lines, "Done\n"]).encode())
    time_s, values = read(path)
    np.testing.assert_allclose([time_s, values[:, 0]], [take.t, take.f], atol=1e-6)
    assert summarise(open_recording(path)).warnings[0].startswith("lines that are not samples are left out: 3,")


def test_broken_lines_of_a_log_are_left_out(saved, read, take):
    lines = log_lines("t={s} fz={n:.2f}", take)
    lines[10], lines[20], lines[-1] = "t=0.05\n", lines[20][:-5] + " " + lines[20], lines[-1][:-5]
    np.testing.assert_allclose(read(saved("".join(lines)))[1][:, 0], np.delete(take.f, [10, 20, 119]))


def test_a_log_may_state_its_rate_and_name_axes_together(saved):
    sample = "Accel X: 0.1, Y: 0.2, Z: 9.8 m/s^2\nGyro: 1.0, 2.0, 3.0 rad/s\n"
    (table,) = open_tables(saved("Sample rate: 80 Hz\n" + sample * 30))
    headings = [f"Accel {axis} (m/s^2)" for axis in "XYZ"] + [f"Gyro {axis} (rad/s)" for axis in "xyz"]
    assert ([column.heading for column in table.columns], table.metadata["samplerate"]) == (headings, "80 Hz")
    np.testing.assert_array_equal(table.first_block(range(6)), [[0.1, 0.2, 9.8, 1, 2, 3]] * 30)


@pytest.mark.parametrize(
    "header",
    [
        "time_s,fz_n\n",
        "Trial {}\n",
        "Time (s) Run #{0},Fz (N) Run #{0}\n",
        "\ufefftime_s,fz_n\n",
        "Trial {}\nMass,71.5\n\nTime,Fz\ns,N\n",
        "Rate,200\nTrial,{}\nn,Fz\n",
        '"Time\n(s)","Vertical\nforce\n(N)"\r\n',
    ],
)
def test_each_take_is_put_after_the_one_before(saved, read, rows, take, chunked, header):
    first_column = take.zero if "Rate" in header else take.t
    path = saved("".join(header.format(n) + rows(first_column, take.f) + "End of take\n" * (n < 2) for n in range(3)))
    time_s, values = read(path)
    np.testing.assert_allclose(time_s, np.concatenate([take.t, take.t + 11, take.t + 22]))
    np.testing.assert_allclose(values[:, 0], np.tile(take.f, 3))
    assert "several takes" in summarise(open_recording(path)).warnings[0]


def test_a_heading_may_have_line_breaks_and_later_lines_keep_their_numbers(saved, read):
    header = ',"Plate\n1",,"Plate\n2",\r\nTime,X,Z,X,Z\r\ns,N,N,N,kN\r\n'
    lines = [f"{n / 100},1,400,2,0.3\r\n" for n in range(100)]
    np.testing.assert_allclose(read(saved(header + "".join(lines)))[1][:, ::3], [[400, 300]] * 100)
    with pytest.raises(InputError, match="line 106"):
        read(saved(header + "".join(lines) + "1.0,1,4x0,2,0.3\r\n1.01,1,400,2,0.3\r\n"))


def test_stray_quotation_marks_do_not_join_rows(saved, read):
    lines = [f'{n / 100},700,"\n' for n in range(100)]
    assert len(read(saved("".join(["time_s,fz_n,remark\n", *lines])))[0]) == 100


def test_takes_at_different_stated_rates_are_refused(saved, read, rows, take):
    with pytest.raises(InputError, match="different rates, 200 Hz and 100 Hz"):
        read(saved("".join(f"Rate: {rate}\nFz (N)\n" + rows(take.f) for rate in (200, 100))))


def test_times_that_return_to_their_start_begin_a_take_but_one_stray_time_does_not(saved, read):
    lines = [f"{n / 100},700\n" for n in range(300)]
    assert read(saved("".join(["time_s,fz_n\n", *lines, "# Again\n", *lines])))[0][300] == 13
    with pytest.raises(InputError, match="sample 201: time goes back"):
        read(saved("".join(["time_s,fz_n\n", *lines[:200], lines[0], *lines[200:]])))


def test_a_board_that_is_reset_begins_another_take(saved, read):
    session = "Starting\n" + "".join(f"ms={10 * n} fz=700\n" for n in range(300))
    np.testing.assert_allclose(read(saved(session * 2))[0][[0, 299, 300, 599]], [0, 2.99, 13, 15.99])


@pytest.mark.parametrize(
    "form",
    [
        "时间\uff1a{ms}ms\uff0c左\uff1a{left}N\uff0c右\uff1a{right}N",
        "時間\uff1d{ms}ms、左\uff1d{left}\uff2e、右\uff1d{right}\uff2e。",
        "时间\uff1a{ms}毫秒\uff1b左\uff1a{left}牛\u3000右\uff1a{right}牛",
        "时间:{ms}ms左:{left}N右:{right}N",
        "t: {ms} ms\u060c يسار: {left} N\u060c يمين: {right} N",
        "t: {ms}  Load_cell 1 output val: {left}    Load_cell 2 output val: {right}",
        "t: {ms}\nPlate #1 force = {left} N\nPlate #2 force = {right} N",
        "Sample {count} time: {ms} ms, left: {left} N, right: {right} N",
    ],
)
def test_a_log_keeps_both_feet(saved, read, take, form):
    feet = np.outer(take.f, [0.55, 0.45])
    lines = [
        form.format(count=count, ms=round(1000 * t), left=left, right=right) + "\n"
        for count, (t, (left, right)) in enumerate(zip(take.t, feet, strict=True))
    ]
    time_s, values = read(saved("".join(lines).encode()))
    np.testing.assert_allclose(time_s, take.t)
    np.testing.assert_allclose(values[:, ::3], feet)
