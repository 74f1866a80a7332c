"""False readings, cells at their ceiling and feet on the wrong belt do not mislead the recogniser."""

import numpy as np
import pytest

import sentient
from sentient.floor.blocks import CLIPPED, Readings, Samples
from sentient.floor.extraction.sampling import Sampler
from sentient.floor.layout import Cell, CellLayout, PlateLayout
from sentient.sources.grid import grid
from sentient.sources.simulator import Crouch, Jump, Rise, Stand, StepOn, simulate

BOARD = CellLayout(tuple(Cell(x, y, gain=9.81) for x in (-0.2, 0.2) for y in (-0.1, 0.1)), ((0, 1, 2, 3),))


def sample(layout, readings, rows=None):
    sampler, rows = Sampler(layout), rows or len(readings.time_s)
    cuts = (slice(first, first + rows) for first in range(0, len(readings.time_s), rows))
    blocks = [block for cut in cuts for block in sampler.feed(Readings(readings.time_s[cut], readings.values[cut]))]
    return Samples.join(blocks + sampler.finish())


def on_one_plate(force_n, rate_hz=100):
    values = np.column_stack([force_n, np.zeros((len(force_n), 2))])
    return Readings(np.arange(len(force_n)) / rate_hz, values)


@pytest.fixture(scope="module")
def slow_jump():
    """A jump on four cells that are read at about 80 Hz, clean and with a false reading in one row of forty."""
    done = simulate([StepOn(), Stand(4), Jump(0.3), Stand(3)], grid(1, 1, (1.0, 1.0)), seed=1)
    time_s, values = done.readings.time_s[::12], done.readings.values[::12]
    dirty, random = values.copy(), np.random.default_rng(0)
    for row in range(20, len(values), 40):
        cell = random.integers(4)
        dirty[row, cell] += random.choice([-900, 900, 8000]) / done.layout.cells[cell].gain
    return done.layout, Readings(time_s, values), Readings(time_s, dirty)


def test_false_readings_change_neither_the_movements_nor_the_height(slow_jump, movements_of):
    layout, clean, dirty = slow_jump
    expected, found = movements_of(layout, clean), movements_of(layout, dirty)
    assert [movement.type for movement in found] == [movement.type for movement in expected]
    (jump,), (clean_jump,) = ([m for m in movements if m.type == "jump"] for movements in (found, expected))
    assert jump.height_m == pytest.approx(clean_jump.height_m, abs=0.01)


@pytest.mark.parametrize("rows", [1, 7])
def test_false_readings_are_removed_alike_in_blocks_of_any_size(slow_jump, rows):
    layout, _, dirty = slow_jump
    whole, cut = sample(layout, dirty), sample(layout, dirty, rows)
    assert np.array_equal(whole.values, cut.values)
    assert np.array_equal(whole.seen_s, cut.seen_s)


@pytest.mark.parametrize("impact_n", [[4000, 900], [500, 4000, 1500], [400, 700, 900, 4000, 1300]])
def test_an_impact_that_lasts_for_one_reading_keeps_its_peak(impact_n):
    samples = sample(PlateLayout(1), on_one_plate([0] * 20 + impact_n + [1000] * 20))
    assert samples.values[:, 0].max() == 4000


def test_only_a_suspect_reading_waits_and_the_last_one_is_not_lost():
    samples = sample(PlateLayout(1), on_one_plate([700] * 20 + [0] + [700] * 20 + [3000]))
    assert (samples.values[:401, 0] == 700).all()
    assert samples.values[-1, 0] == 3000
    assert samples.seen_s[[190, 200, 210]].tolist() == [0.19, 0.21, 0.21]


@pytest.mark.parametrize("rows", [None, 1])
def test_a_false_first_reading_is_replaced(rows):
    assert (sample(PlateLayout(1), on_one_plate([3800] + [700] * 20), rows).values[:, 0] == 700).all()


def test_an_impossible_impact_is_a_false_reading():
    samples = sample(PlateLayout(1), on_one_plate([0] * 20 + [900, 2500, 20_000, 4000, 2500] + [1000] * 20))
    assert samples.values[:, 0].max() == 4000


def leaning(seconds, ceiling_kg=np.inf, resolution_kg=0.001):
    """Someone of 90 kg leans onto one side of a board within this time, stays there for 4 s, and comes back."""
    time_s = np.arange(1500) / 100
    side = np.interp(time_s, [4, 4 + seconds, 8 + seconds, 8 + 2 * seconds], [0.5, 0.95, 0.95, 0.5])
    mass_kg = 45 * np.column_stack([side, side, 1 - side, 1 - side]) + np.random.default_rng(0).normal(
        0, 0.05, (1500, 4)
    )
    return Readings(time_s, np.minimum(np.round(mass_kg / resolution_kg) * resolution_kg, ceiling_kg))


@pytest.mark.parametrize(("seconds", "ceiling_kg"), [(0.6, 34), (1.0, 30), (1.5, 26), (2.0, 34)])
def test_a_cell_at_its_ceiling_is_flagged_and_makes_no_movement(seconds, ceiling_kg, events_of):
    movements = [event.movement for event in events_of(BOARD, leaning(seconds, ceiling_kg))]
    assert not {movement.type for movement in movements} & {"crouch", "rise", "sit", "lift", "jump"}
    (stuck,) = (movement for movement in movements if movement.start_s < 7.5 < movement.end_s)
    assert (stuck.type, stuck.flags, stuck.mass_kg) == ("static", ("clipped",), None)
    assert not sample(BOARD, leaning(seconds, ceiling_kg)).flags[12_500:].any()


def test_one_higher_reading_does_not_hide_a_ceiling():
    readings = leaning(1.0, 30)
    readings.values[100, :2] = 32  # This is too close to its neighbours to be removed.
    assert sample(BOARD, readings).flags[7500] & CLIPPED


def test_a_ceiling_is_found_in_a_boards_file(tmp_path):
    readings = leaning(1.0, 30)
    header = "time_s,top_left_kg,bottom_left_kg,top_right_kg,bottom_right_kg"
    np.savetxt(tmp_path / "a.csv", np.c_[readings.time_s, readings.values], "%.3f", ",", header=header, comments="")
    movements = sentient.analyse(tmp_path / "a.csv")
    assert [movement.flags for movement in movements if movement.start_s < 7.5 < movement.end_s] == [("clipped",)]
    assert not {movement.type for movement in movements} & {"crouch", "rise", "sit", "lift", "jump"}


def test_an_array_of_an_empty_floor_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="stays below"):
        assert sentient.analyse(np.random.default_rng(0).normal(5, 2, 3000), rate_hz=1000) == []


def test_a_ceiling_is_found_alike_in_blocks_of_any_size():
    readings = leaning(1.0, 34)
    assert np.array_equal(sample(BOARD, readings).flags, sample(BOARD, readings, 3).flags)


@pytest.mark.parametrize("resolution_kg", [0.001, 0.1, 0.5, 1.0])
def test_a_coarse_converter_is_not_taken_for_a_stuck_cell(resolution_kg):
    assert not (sample(BOARD, leaning(1.0, resolution_kg=resolution_kg)).flags & CLIPPED).any()


def test_a_real_crouch_whose_braking_reaches_the_ceiling_is_kept_with_the_flag(movements_of):
    done = simulate([StepOn(), Stand(3), Crouch(0.35, 0.8), Stand(1), Rise(), Stand(2)], grid(1, 1, (1.0, 1.0)), seed=1)
    values = done.readings.values.copy()
    values[:, 0] = np.minimum(values[:, 0], (values[:, 0].max() + values[-500:, 0].max()) / 2)
    (crouch,) = movements_of(done.layout, Readings(done.readings.time_s, values), "crouch")
    assert "clipped" in crouch.flags


def on_two_belts(period_s, moved=(), steps=14):
    """The forces of a walk with a channel for each foot. The `moved` steps land on the other foot's channel."""
    time_s = np.arange(round((steps + 2) * period_s * 200)) / 200
    values = np.full((len(time_s), 6), np.nan)
    values[:, 0::3] = 0.0
    for step in range(steps):
        phase = (time_s / period_s - step - 0.5) / 1.3
        curve = np.interp(phase, [0, 0.1, 0.23, 0.5, 0.77, 0.9, 1], [0, 0.7, 1.1, 0.8, 1.1, 0.5, 0])
        values[:, 3 * ((step + (step in moved)) % 2)] += 750 * curve
    return Readings(time_s, values)


@pytest.mark.parametrize(("period_s", "moved"), [(0.5, [6]), (0.6, [5, 7]), (0.8, [7])])
def test_a_foot_on_the_other_belt_is_still_a_step(period_s, moved, movements_of):
    steps = movements_of(PlateLayout(2), on_two_belts(period_s, moved))
    assert [step.type for step in steps] == ["step"] * 14
    assert [step.start_s for step in steps] == pytest.approx((np.arange(14) + 0.5) * period_s, abs=0.06)
    assert max(step.end_s - step.start_s for step in steps) < 1.5 * period_s
    assert [step.previous for step in steps[1:]] == [step.id for step in steps[:-1]]


def test_a_pause_on_one_leg_adds_no_steps(movements_of):
    readings = on_two_belts(0.6, [6])
    readings.values[(readings.time_s > 3.55) & (readings.time_s < 5.0), 3] = 750
    assert len(movements_of(PlateLayout(2), readings, "step")) <= 12
