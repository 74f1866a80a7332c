"""What is wrong with real floors changes neither the movements nor their heights."""

import numpy as np
import pytest

from sentient.floor.blocks import Readings
from sentient.floor.layout import PlateLayout
from sentient.sources.simulator import Jump, Stand, StepOn

PLATE = PlateLayout(1)


@pytest.fixture(scope="module")
def clean(on_plate):
    """Two jumps of someone who is on the plate from the start, so that its zero is unknown."""
    readings, _ = on_plate([StepOn(), Stand(3), Jump(0.3), Stand(2), Jump(0.15), Stand(1.5)])
    return Readings(readings.time_s[2000:], readings.values[2000:])


def plus(readings, force_n):
    return Readings(readings.time_s, readings.values + np.outer(force_n * np.ones(len(readings.time_s)), [1, 0, 0]))


def only(readings, rows):
    return Readings(readings.time_s[rows], readings.values[rows])


FAULTS = {
    "zero 100 N high": lambda r: plus(r, 100),
    "zero 200 N high": lambda r: plus(r, 200),
    "zero 100 N low": lambda r: plus(r, -100),
    "50 Hz hum": lambda r: plus(r, 15 * np.sin(2 * np.pi * 50 * r.time_s)),
    "60 Hz hum": lambda r: plus(r, 15 * np.sin(2 * np.pi * 60 * r.time_s)),
    "100 Hz": lambda r: only(r, slice(None, None, 10)),
    "missing samples": lambda r: only(r, np.random.default_rng(0).random(len(r.time_s)) > 0.1),
    "repeated stamps": lambda r: Readings(r.time_s.round(2), r.values),
    "bursts": lambda r: Readings(np.ceil(r.time_s / 0.03) * 0.03, r.values),
    "25 kg": lambda r: Readings(r.time_s, r.values * [25 / 70, 1, 1]),
    "150 kg": lambda r: Readings(r.time_s, r.values * [150 / 70, 1, 1]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_changes_nothing(fault, clean, movements_of):
    expected, found = movements_of(PLATE, clean), movements_of(PLATE, FAULTS[fault](clean))
    assert [one.type for one in found] == [one.type for one in expected] == ["crouch", "jump", "drop_land"] * 2
    assert [one.height_m for one in found[1::3]] == pytest.approx([one.height_m for one in expected[1::3]], abs=0.01)
    assert not any(one.flags for one in found)


def test_ten_minutes_of_drift_under_a_standing_person_change_nothing(clean, movements_of):
    standing = np.tile(clean.values[:1000:10], (600, 1))
    time_s = np.concatenate([clean.time_s[0] - 600 + np.arange(len(standing)) / 100, clean.time_s])
    drifting = plus(Readings(time_s, np.vstack([standing, clean.values])), (time_s - time_s[0]) / 10)
    assert [one.height_m for one in movements_of(PLATE, drifting, "jump")] == pytest.approx([0.3, 0.15], abs=0.01)


def test_twenty_jumps_in_one_take_are_each_measured(on_plate, movements_of):
    heights_m = np.linspace(0.1, 0.45, 20)
    readings, _ = on_plate([StepOn(), *(action for one in heights_m for action in (Stand(1.2), Jump(one))), Stand(1)])
    assert [one.height_m for one in movements_of(PLATE, readings, "jump")] == pytest.approx(heights_m, abs=0.01)


def test_a_clipped_push_is_flagged_and_measured_by_its_flight(clean, movements_of):
    clipped = Readings(clean.time_s, np.minimum(clean.values, [1300, np.inf, np.inf]))
    jump, landing, *_ = movements_of(PLATE, clipped, "jump", "drop_land")
    assert (jump.flags, jump.height_impulse_m, jump.peak_force_n) == (("clipped",), None, None)
    assert (jump.height_method, jump.height_m) == ("flight_time", pytest.approx(0.3, abs=0.02))
    assert (landing.flags, landing.peak_force_n, landing.loading_rate_n_s) == (("clipped",), None, None)


@pytest.mark.parametrize(
    ("before_take_off_s", "spoilt", "kept"),
    [(0.4, "height_impulse_m", "flight_time_s"), (-0.45, "flight_time_s", "height_impulse_m")],
    ids=["in the countermovement", "at touch-down"],
)
def test_a_long_gap_is_flagged_and_what_it_spoils_is_null(before_take_off_s, spoilt, kept, clean, movements_of):
    gap_s = movements_of(PLATE, clean, "jump")[0].end_s - before_take_off_s
    holed = only(clean, (clean.time_s < gap_s) | (clean.time_s > gap_s + 0.1))
    jump, landing, *_ = movements_of(PLATE, holed, "jump", "drop_land")
    assert "gap" in jump.flags + landing.flags
    assert (getattr(jump, spoilt), getattr(jump, kept) is None) == (None, False)
