"""A live sensor's time follows the host's, whatever its stamps say. The host's clock is made up."""

from types import SimpleNamespace

import numpy as np
import pytest

from sentient.sources.sensors import timeline
from sentient.sources.sensors.timeline import MAX_ERROR_S, SensorClock

TRUE_S = np.arange(0, 50, 1 / 80)
ROWS = np.arange(len(TRUE_S))
STAMPS_S = 5000 + TRUE_S
ONCE_A_SECOND = ROWS % 80 == 40
RANDOM = np.random.default_rng(0)
JITTER_S = RANDOM.exponential(0.003, len(TRUE_S))


@pytest.fixture
def host(monkeypatch):
    host = SimpleNamespace(now_s=0.0)

    def sleep(seconds):
        host.now_s += seconds

    monkeypatch.setattr(timeline, "time", SimpleNamespace(perf_counter=lambda: host.now_s, sleep=sleep))
    return host


@pytest.fixture
def play(host):
    """Feeds a clock all the readings that have arrived, at most every `batch_s`, and checks what must always hold."""

    def run(stamps_s, true_s=TRUE_S, delays_s=JITTER_S, batch_s=0.0):
        clock, blocks, first = SensorClock(), [], 0
        arrivals_s = np.maximum.accumulate(true_s + delays_s)
        while first < len(stamps_s):
            host.now_s = max(host.now_s + batch_s, arrivals_s[first])
            stop = np.searchsorted(arrivals_s, host.now_s, "right")
            blocks.append(clock.stamped(stamps_s[first:stop], true_s[first:stop]))
            assert (blocks[-1].time_s <= host.now_s + MAX_ERROR_S + 1e-6).all()
            first = stop
        times_s, kept_s = (np.concatenate([getattr(each, name) for each in blocks]) for name in ("time_s", "values"))
        assert (np.diff(times_s) >= 0).all()
        return SimpleNamespace(true_s=kept_s, errors_s=times_s - kept_s, problem=clock.problem)

    return run


def worst_flight_error_s(played, from_s=0):
    """The largest error of any duration of half a second."""
    errors_s = played.errors_s[played.true_s >= from_s]
    return np.abs(errors_s[40:] - errors_s[:-40]).max()


@pytest.mark.parametrize("stall_s", [0, 0.5, 4])
def test_good_stamps_keep_their_exact_spacing_through_stalls(play, stall_s):
    played = play(STAMPS_S, delays_s=JITTER_S + stall_s * (ROWS % 800 == 400))
    assert len(played.true_s) == len(TRUE_S)
    assert np.ptp(played.errors_s) < 1e-9


def test_good_stamps_show_readings_that_were_lost(play):
    kept = (ROWS % 800 < 500) & (ROWS % 7 != 3)
    played = play(STAMPS_S[kept], TRUE_S[kept], JITTER_S[kept])
    assert len(played.true_s) == kept.sum()
    assert np.ptp(played.errors_s) < 1e-9


@pytest.mark.parametrize("batch_s", [0, 0.3])
@pytest.mark.parametrize(
    "stamps_s",
    [
        pytest.param(np.where(ONCE_A_SECOND, STAMPS_S % 1, STAMPS_S), id="cut"),
        pytest.param(np.where(ONCE_A_SECOND, STAMPS_S * 1000, STAMPS_S), id="joined to a cut line"),
        pytest.param(STAMPS_S + 0.7 * ONCE_A_SECOND, id="a garbled digit"),
        pytest.param(np.where(ONCE_A_SECOND, 1e308, STAMPS_S), id="huge"),
        pytest.param(STAMPS_S[ROWS - ONCE_A_SECOND], id="repeated"),
        pytest.param((TRUE_S + 40) % 65.536, id="a 16-bit counter"),
        pytest.param((TRUE_S + 4290) % 4294.967296, id="a 32-bit counter"),
        pytest.param(TRUE_S % 5, id="reset"),
        pytest.param(STAMPS_S + 3600 * (TRUE_S > 30), id="set forward"),
        pytest.param(np.where(ROWS == 0, 3, STAMPS_S), id="a false first stamp"),
    ],
)
def test_false_stamps_do_not_move_the_other_readings(play, stamps_s, batch_s):
    played = play(stamps_s, batch_s=batch_s)
    assert len(played.true_s) > 0.98 * len(TRUE_S)
    assert np.abs(played.errors_s).max() < 0.05
    assert np.ptp(played.errors_s[1:]) < 1e-6
    assert played.problem is None


@pytest.mark.parametrize("rate", [0.85, 0.98, 0.999, 1.001, 1.02, 1.15])
def test_a_crystal_that_is_fast_or_slow_is_corrected(play, rate):
    played = play(STAMPS_S * rate)
    assert np.abs(played.errors_s).max() < 0.7
    assert abs(played.errors_s[-1]) < 0.3
    assert worst_flight_error_s(played, from_s=20) < 0.005
    assert played.problem is None


@pytest.mark.parametrize("batch_s", [0, 0.3])
@pytest.mark.parametrize(
    "stamps_s",
    [
        *(pytest.param(STAMPS_S * rate, id=f"rate {rate:g}") for rate in (-1, 0, 1e-6, 1e-3, 0.5, 2, 10, 1e3, 1e6)),
        pytest.param(RANDOM.uniform(0, 1e5, len(TRUE_S)), id="random"),
        pytest.param(RANDOM.normal(0.8, 0.002, len(TRUE_S)), id="a cell's readings"),
    ],
)
def test_stamps_that_do_not_keep_time_are_replaced_and_reported(play, stamps_s, batch_s):
    played = play(stamps_s, batch_s=batch_s)
    assert (played.true_s > 15).sum() == (TRUE_S > 15).sum()
    assert np.abs(played.errors_s[(played.true_s > 15) & (played.true_s < 49)]).max() < 0.1
    assert "Check what the device sends, and the unit in time" in played.problem


def test_stamps_are_used_again_once_they_keep_time(play):
    played = play(np.where(TRUE_S < 30, RANDOM.uniform(0, 1e9, len(TRUE_S)), STAMPS_S))
    assert worst_flight_error_s(played, from_s=40) < 1e-6
    assert played.problem is None


@pytest.mark.parametrize("stamps_s", [TRUE_S % 30, STAMPS_S], ids=["starts again", "goes on"])
def test_time_that_a_sensor_did_not_count_is_skipped(play, stamps_s):
    played = play(stamps_s, TRUE_S + 3 * (TRUE_S >= 30))
    assert np.abs(played.errors_s[played.true_s > 38]).max() < 0.05


def test_a_backlog_that_delays_the_first_reading_does_not_leave_the_clock_ahead(play):
    played = play(STAMPS_S, delays_s=np.maximum(3 - TRUE_S * 0.99, JITTER_S))
    assert np.abs(played.errors_s[played.true_s > 20]).max() < 0.1


def test_connecting_again_and_again_does_not_push_the_clock_ahead(host):
    clock = SensorClock()
    for host.now_s in range(100):
        clock.interrupt()
        assert clock.stamped([0, 0.01], np.zeros(2)).time_s[-1] == pytest.approx(host.now_s)


def test_a_phones_batches_get_rising_times_even_where_a_stamp_is_false(host):
    clock, times_s = SensorClock(), []
    for host.now_s in range(1, 30):
        stamps_s = host.now_s + np.arange(100) / 100
        stamps_s[-1] += 1e6 * (host.now_s == 9)
        times_s += clock.convert(stamps_s, stamps_s[-1] - stamps_s[0]).tolist()
    assert (np.diff(times_s) > 0).all()
    assert times_s[-1] == pytest.approx(29)
