"""NI-DAQmx needs NI's driver, so its task is a stand-in that has the real library's signatures."""

from unittest.mock import create_autospec

import nidaqmx
import numpy as np
import pytest

from sentient.errors import InputError, UnavailableError


@pytest.fixture
def task(monkeypatch):
    task = create_autospec(nidaqmx.Task, instance=True)
    task.__enter__.return_value, task.__exit__.return_value = task, None
    task.ai_channels = create_autospec(nidaqmx.task.collections.AIChannelCollection, instance=True)
    task.timing = create_autospec(nidaqmx.task.Timing, instance=True)
    task.in_stream = create_autospec(nidaqmx.task.InStream, instance=True)
    task.number_of_channels, task.timing.samp_clk_rate, task.in_stream.avail_samp_per_chan = 2, 250.0, 0
    monkeypatch.setattr(nidaqmx, "Task", lambda: task)
    return task


def test_volts_are_timed_by_the_rate_that_the_device_chose(task, source, reading, take):
    task.read.side_effect = [[[1, 2], [5, 6]], [[3, 4], [7, 8]]]
    floor = source(type="nidaq", channels="Dev1/ai0:1", rate_hz=240, range_v=5, wiring="rse", layout={"cells": 2})
    played = take(reading(floor), 4)
    assert played.values.tolist() == [[1, 5], [2, 6], [3, 7], [4, 8]]
    assert np.diff(played.time_s) == pytest.approx(1 / 250)
    assert floor.layout.cells[0].limit == pytest.approx(5, abs=0.01)
    task.ai_channels.add_ai_voltage_chan.assert_called_once_with(
        "Dev1/ai0:1", terminal_config=nidaqmx.constants.TerminalConfiguration.RSE, min_val=-5, max_val=5
    )
    assert task.timing.cfg_samp_clk_timing.call_args.kwargs["sample_mode"].name == "CONTINUOUS"


def test_a_backlog_is_read_at_once(task, source, reading):
    task.in_stream.avail_samp_per_chan = 700
    task.read.side_effect = lambda number_of_samples_per_channel, timeout: np.zeros((2, number_of_samples_per_channel))
    assert len(next(reading(source(type="nidaq", channels="Dev1/ai0:1", layout={"cells": 2}))).time_s) == 700


def test_a_device_that_is_removed_is_down_and_then_resumes(task, source, reading):
    task.number_of_channels = 1
    task.read.side_effect = [[1, 2], nidaqmx.DaqError("Device removed.", -88709), [3, 4]]
    floor = source(type="nidaq", channels="Dev1/ai0", layout={"cells": 1})
    before = next(blocks := reading(floor))
    with pytest.raises(UnavailableError, match="Dev1/ai0: Device removed"):
        next(blocks)
    task.__exit__.assert_called_once()
    assert next(reading(floor)).time_s[0] > before.time_s[-1]


def test_channels_that_do_not_fit_the_layout_are_refused(task, source, reading):
    with pytest.raises(InputError, match="is 2 channels and the layout has 4"):
        next(reading(source(type="nidaq", channels="Dev1/ai0:1", layout={"tile_m": 0.5})))


def test_a_missing_system_driver_gives_its_install_command(source, reading, monkeypatch):
    monkeypatch.setattr(nidaqmx, "Task", create_autospec(nidaqmx.Task, side_effect=nidaqmx.errors.DaqNotFoundError()))
    with pytest.raises(InputError, match="nidaqmx installdriver"):
        next(reading(source(type="nidaq", channels="Dev1/ai0", layout={"cells": 1})))
