"""A recording as a source."""

import numpy as np
import pytest

from sentient.errors import InputError
from sentient.floor.extraction.sampling import Sampler
from sentient.sources import Readings, pacing
from sentient.util import batching

TIMES = 7 + np.arange(500) / 1000


@pytest.fixture(autouse=True)
def recording(tmp_path):
    rows = "".join(f"{time_s:.3f},{700 + row}\n" for row, time_s in enumerate(TIMES))
    (tmp_path / "take.csv").write_text(f"time_s,fz_n\n{rows}")


def test_a_replay_gives_the_files_own_readings_and_ends(source, reading, take):
    played = take(reading(source(type="replay", file="take.csv", speed=100)))
    assert played.time_s == pytest.approx(TIMES)
    assert played.values[:, 0].tolist() == list(range(700, 1200))


def test_a_loop_leaves_a_gap_between_passes(source, reading, take):
    floor = source(type="replay", file="take.csv", speed=1000, loop=True)
    played = take(reading(floor), 1500)
    assert [lap.values[:, 0].tolist() for lap in Sampler(floor.layout).feed(played)] == [list(range(700, 1200))] * 3
    assert take(reading(floor), 1).time_s[0] > played.time_s[-1]


def test_a_file_without_times_takes_a_rate(source, reading, take, tmp_path):
    (tmp_path / "bare.csv").write_text("fz_n\n" + "700\n701\n" * 50)
    played = take(reading(source(type="replay", file="bare.csv", rate_hz=50, speed=100)))
    assert np.diff(played.time_s) == pytest.approx(0.02)


def test_a_files_columns_and_units_can_be_named(source, reading, take, tmp_path):
    (tmp_path / "volts.csv").write_text("a,b\n" + "".join(f"2.5,{20 * row}\n" for row in range(50)))
    names = {"time_column": 2, "time_unit": "ms", "force_columns": ["a"], "force_unit": 400, "force_zero": 0.5}
    played = take(reading(source(type="replay", file="volts.csv", speed=100, **names)))
    assert np.diff(played.time_s) == pytest.approx(0.02)
    assert played.values[:, 0] == pytest.approx(800)


def test_a_warning_about_the_files_end_is_logged_once(source, reading, take, tmp_path, caplog):
    (tmp_path / "short.mot").write_text("nRows=900\nendheader\n" + (tmp_path / "take.csv").read_text())
    take(reading(source(type="replay", file="short.mot", speed=1000, loop=True)), 1500)
    assert caplog.text.count("states 900 samples and ends after 500") == 1


def test_a_layout_that_is_not_the_files_is_refused(source):
    with pytest.raises(InputError, match=r"does not fit .*take\.csv"):
        source(type="replay", file="take.csv", layout={"cells": 3})


@pytest.fixture
def clock(monkeypatch):
    """A fake clock, which is also the event that pacing waits on."""

    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

        def wait(self, seconds):
            self.now += seconds

    monkeypatch.setattr(pacing, "time", clock := Clock())
    monkeypatch.setattr(batching, "_load_controller", batching._LoadController())
    return clock


def test_a_late_reader_gets_all_that_is_due_as_one_block(clock):
    parts = [Readings(part, part[:, None]) for part in np.split(TIMES, 10)]
    played = []
    for block in pacing.paced(parts, 1, clock):
        assert block.time_s[-1] - TIMES[9] <= clock.now + 1e-9
        played.append(block.values[:, 0])
        clock.now += 0.1234
    assert [len(block) for block in played] == [10, 123, 123, 124, 120]
    assert np.concatenate(played).tolist() == TIMES.tolist()


def test_a_late_reader_still_gets_what_came_before_a_damaged_part(clock):
    def damaged():
        yield Readings(TIMES, TIMES[:, None])
        raise InputError("damaged")

    blocks = pacing.paced(damaged(), 1, clock)
    count = len(next(blocks).time_s)
    clock.now += 0.9
    assert count + len(next(blocks).time_s) == len(TIMES)
    with pytest.raises(InputError, match="damaged"):
        next(blocks)


@pytest.mark.parametrize(("speed", "blocks"), [(1, 50), (2, 13)])
def test_each_block_comes_when_its_last_reading_is_due(clock, speed, blocks):
    played = [(clock.now, each.time_s[-1]) for each in pacing.paced([Readings(TIMES, TIMES[:, None])], speed, clock)]
    when, what = np.array(played).T
    assert when == pytest.approx((what - what[0]) / speed)
    assert len(played) == blocks


def test_stopping_ends_a_replay_in_the_middle_of_a_wait(source, reading, stop):
    blocks = reading(source(type="replay", file="take.csv", speed=1e-6))
    next(blocks)
    stop.set()
    assert list(blocks) == []
