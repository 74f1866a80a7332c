"""A busy process lets its sources' readings gather."""

from types import SimpleNamespace

import pytest

from sentient.util import batching


@pytest.fixture
def run(monkeypatch):
    """The last wait of one of some sources, on a made-up clock, where a round of one source costs so much work."""
    clocks = SimpleNamespace(wall_s=0.0)
    made_up = SimpleNamespace(perf_counter=lambda: clocks.wall_s)
    monkeypatch.setattr(batching, "time", made_up)
    monkeypatch.setattr(batching, "_load_controller", batching._LoadController())

    def rounds(sources, cost_s):
        first, *others = (batching.BatchTimer() for _ in range(sources))
        for _ in range(1000):
            began_s = clocks.wall_s
            with batching.computing():
                clocks.wall_s += cost_s * (1 + len(others))
            clocks.wall_s = max(clocks.wall_s, began_s + 0.01)  # the next packet
            clocks.wall_s += (rest_s := first.next_wait_s())
        return rest_s

    return rounds


def test_a_lone_source_never_waits_however_busy_the_process_is(run):
    assert run(1, 0.01) == 0


def test_many_sources_do_not_wait_while_there_is_time_to_spare(run):
    assert run(20, 0.0001) == 0


def test_many_busy_sources_wait_just_long_enough_to_leave_time_to_spare(run):
    assert 20 * 0.003 / (run(20, 0.003) + 20 * 0.003) == pytest.approx(batching.TARGET_LOAD, rel=0.1)


def test_no_source_waits_beyond_the_limit(run):
    assert run(100, 0.003) + 100 * 0.003 == pytest.approx(batching.MAX_INTERVAL_S)
