"""Telling a sensor that sends random or frozen numbers from one that measures."""

from types import SimpleNamespace

import numpy as np
import pytest

from sentient.floor.blocks import Readings
from sentient.floor.layout import PlateLayout
from sentient.sources.garbage import GarbageDetector
from sentient.sources.grid import grid
from sentient.sources.simulator import Hops, Jump, Stand, StepOn, simulate
from sentient.training.floor.folders import read_folders

TILE = grid(1, 1, (0.9, 0.9))
RANDOM = np.random.default_rng(0)
STANDING = RANDOM.normal(170, 0.4, (400, 4))


def verdicts(values, rate_hz=80, layout=TILE, noisy=True):
    """Whether garbage is found after each eight readings."""
    detector, time_s, found = GarbageDetector(SimpleNamespace(layout=layout, noisy=noisy)), np.arange(len(values)), []
    for first in range(0, len(values), 8):
        detector.feed(Readings(time_s[first : first + 8] / rate_hz, values[first : first + 8]))
        found.append(detector.found)
    return np.array(found)


@pytest.mark.parametrize(
    "garbage",
    [
        RANDOM.uniform(-3600, 3600, (400, 4)),
        np.column_stack([STANDING[:, :3], RANDOM.uniform(0, 5000, 400)]),
        STANDING[[-1] * 400],
    ],
    ids=["random", "one cell is random", "frozen"],
)
def test_garbage_is_found_while_it_lasts(garbage):
    before, during, after = verdicts(np.vstack([STANDING, garbage, STANDING])).reshape(3, -1)
    assert (before.any(), during[-10:].all(), after[10:].any()) == (False, True, False)


def test_constant_readings_are_not_frozen_if_the_sensor_may_give_them():
    assert not verdicts(np.full((800, 4), 170.0)).any()
    assert not verdicts(np.vstack([STANDING, np.zeros((800, 4))])).any()
    assert not verdicts(np.vstack([STANDING, STANDING[[-1] * 800]]), noisy=False).any()


@pytest.mark.parametrize("every", [1, 12, 100])
def test_a_heavy_person_who_hops_is_no_garbage_at_any_rate(every):
    done = simulate([StepOn(), Stand(1), Jump(0.5), Hops(), Stand(1)], TILE, mass_kg=150, seed=1)
    assert not verdicts(done.readings.values[::every], 1000 / every, done.layout).any()


def test_real_runs_and_landings_are_no_garbage(corpus):
    for lab in ("parkour_landings", "qualisys_treadmill_run", "hamner_run_per_foot"):
        for take in read_folders([corpus / "floor" / lab]):
            rate_hz = 1 / np.median(np.diff(take.readings.time_s))
            for every in (1, round(rate_hz / 80)):
                plates = PlateLayout(take.layout.channels // 3)
                assert not verdicts(take.readings.values[::every], rate_hz / every, plates).any(), take
