"""What happens outside a lab. The simulated cases show the machinery, and the real ones guard against regressions."""

import numpy as np
import pytest

import sentient
from sentient.floor.blocks import Readings
from sentient.floor.layout import PlateLayout
from sentient.sources.simulator import Hops, Jump, Stand, StepOn

PLATE = PlateLayout(1)
RATE_HZ = 200


def curve(*knots):
    """A force that eases through points of time and newtons, with a sensor's noise."""
    times_s, forces_n = np.array(knots, dtype=float).T
    position = np.interp(np.arange(0, times_s[-1], 1 / RATE_HZ), times_s, np.arange(len(knots)))
    eased = np.floor(position) + np.sin(np.pi / 2 * (position % 1)) ** 2
    return np.interp(eased, np.arange(len(knots)), forces_n) + np.random.default_rng(0).normal(0, 1, len(position))


def moves(force_n):
    return [one for one in sentient.analyse(force_n, rate_hz=RATE_HZ) if one.type not in ("static", "unknown")]


def foot(stance_s, stride_s, steps, weight_n, delay_s=0.0):
    """One foot's force in a walk, with two low humps."""
    shape = ((0, 0), (0.22, 1.03), (0.5, 0.9), (0.76, 1.02), (1, 0))
    starts_s = 1 + delay_s + stride_s * np.arange(steps)
    knots = [(start_s + share * stance_s, load * weight_n) for start_s in starts_s for share, load in shape]
    return curve((0, 0), *knots, (3 + stride_s * (steps + 1), 0))


@pytest.mark.parametrize("weight_n", [450, 1100])
@pytest.mark.parametrize("stance_s", [0.65, 1.0, 1.6])
def test_one_foot_on_the_sensor_makes_steps_and_no_jumps(stance_s, weight_n):
    types = [one.type for one in moves(foot(stance_s, stance_s / 0.62, 8, weight_n))]
    assert types[2:] == ["step"] * 6
    assert set(types[:2]) <= {"step", "rise"}  # Until the walker is weighed, a very slow step can pass for a rise.


@pytest.mark.parametrize(("stance_s", "noise_n"), [(0.7, 0), (0.7, 12), (2.0, 0), (2.0, 12)])
def test_slow_walks_and_noisy_treadmills_make_steps_and_no_lifts(stance_s, noise_n, movements_of):
    stride_s = stance_s / 0.62
    left, right = foot(stance_s, stride_s, 8, 700), foot(stance_s, stride_s, 8, 760, stride_s / 2)
    time_s = np.arange(len(left)) / RATE_HZ
    values = np.full((len(left), 6), np.nan)
    values[:, 0::3] = np.column_stack([left, right]) + noise_n * np.sin(2 * np.pi * np.outer(time_s, [23, 31]))
    assert [one.type for one in movements_of(PlateLayout(2), Readings(time_s, values))] == ["step"] * 16


@pytest.mark.parametrize("seconds", [0.4, 0.8, 1.5])
def test_stepping_on_and_off_is_no_rise_and_no_sit(seconds):
    visit = [(1, 0), (1 + seconds, 720), (5, 720), (5 + seconds, 0)]
    found = sentient.analyse(curve((0, 0), *visit, *((at_s + 8, n) for at_s, n in visit), (17, 0)), rate_hz=RATE_HZ)
    assert {one.type for one in found} <= {"static", "unknown", "step"}
    assert [round(one.mass_kg) for one in found if one.type == "static"] == [73, 73]


@pytest.mark.filterwarnings("ignore:.*stays below")
@pytest.mark.parametrize("tap_n", [50, 120, 220])
def test_taps_are_no_movements(tap_n):
    taps = [knot for at_s in (1, 1.5, 2.1, 4, 4.4) for knot in ((at_s, 0), (at_s + 0.08, tap_n), (at_s + 0.2, 0))]
    assert moves(curve((0, 0), *taps, (7, 0))) == []


def test_standing_with_one_foot_on_the_plate_seldom_makes_a_movement_and_never_a_deep_crouch():
    """A load that wanders at random does now and then take the very course of a crouch or a lift. This is 130 s."""
    random = np.random.default_rng(0)
    knots = zip(2 + np.cumsum(random.uniform(0.6, 2.0, 100)), random.uniform(220, 560, 100), strict=True)
    found = moves(curve((0, 380), (2, 380), *knots))
    assert len(found) <= 6
    assert {one.type for one in found} <= {"crouch", "rise", "lift"}
    assert all(one.depth_m < 0.8 for one in found if one.type == "crouch")


def test_a_plate_zeroed_under_load_is_corrected_and_says_so(on_plate, movements_of):
    readings, _ = on_plate([StepOn(), Stand(4), Jump(0.3), Stand(2), Jump(0.2), Stand(1.5)])
    zeroed = Readings(readings.time_s[2500:], readings.values[2500:] - [70 * 9.81, 0, 0])
    jumps = movements_of(PLATE, zeroed, "jump")
    assert [jump.height_m for jump in jumps] == pytest.approx([0.3, 0.2], abs=0.015)
    assert [jump.flags for jump in jumps] == [("zeroed_under_load",)] * 2
    assert movements_of(PLATE, zeroed, "static")[-1].mass_kg == pytest.approx(70, abs=1)


@pytest.mark.parametrize("rows", [7, 333])
def test_decoding_again_after_a_new_zero_does_not_depend_on_the_blocks(rows, on_plate, events_of):
    readings, _ = on_plate([StepOn(), Stand(3), Jump(0.3), Stand(1.5)])
    zeroed = Readings(readings.time_s[2500:], readings.values[2500:] - [70 * 9.81, 0, 0])
    assert events_of(PLATE, zeroed, rows) == events_of(PLATE, zeroed)


@pytest.mark.parametrize(
    ("action", "heights_m", "flags"),
    [
        (Jump(0.06), [0.06], ("unbalanced",)),
        (Hops(4, 0.06), [0.06, None, None, None], ("unbalanced",)),
        pytest.param(Jump(0.12), [0.12], (), id="too late to be its landing"),
    ],
)
def test_time_beside_the_plate_is_not_taken_for_flight(action, heights_m, flags, on_plate, movements_of):
    readings, _ = on_plate([StepOn(), Stand(3), action, Stand(2)])
    airborne = (readings.values[:, 0] < 10) & (readings.time_s > 3)
    values = np.repeat(readings.values, np.where(airborne, 3, 1), axis=0)
    jumps = movements_of(PLATE, Readings(np.arange(len(values)) / 1000, values), "jump")
    assert [jump.height_m for jump in jumps] == [
        height_m and pytest.approx(height_m, abs=0.02) for height_m in heights_m
    ]
    assert {(jump.flight_time_s, jump.flags) for jump in jumps} == {(None, flags)}


def test_a_push_with_a_hand_on_a_rail_is_measured_by_its_flight(on_plate, movements_of):
    readings, _ = on_plate([StepOn(), Stand(3), Jump(0.35), Stand(2)])
    (clean,) = movements_of(PLATE, readings, "jump")
    pushing = (readings.time_s > clean.start_s) & (readings.time_s < clean.end_s)
    helped = Readings(readings.time_s, readings.values * np.where(pushing[:, None], [0.78, 1, 1], 1))
    (jump,) = movements_of(PLATE, helped, "jump")
    assert (jump.height_method, jump.height_impulse_m, jump.flags) == ("flight_time", None, ("unbalanced",))
    assert jump.height_m == pytest.approx(0.35, abs=0.02)


@pytest.mark.parametrize(
    ("file", "types", "least"),
    [
        ("insoles/s01_two_feet.csv", {"step"}, 55),
        ("hmc_treadmill/s01_one_belt.csv", {"step"}, 45),
        ("marching/s01_one_board.csv", {"step"}, 14),
        ("dryft_run/s01_drifting.csv", {"step"}, 75),
        ("board_on_off/s01_stands.csv", {"step"}, 0),
        ("weight_shifts/s01_shifts.csv", set(), 0),
        ("chair_beside/s01_rise.csv", {"rise"}, 1),
    ],
)
def test_real_recordings_give_what_was_done(file, types, least, corpus):
    found = [one.type for one in sentient.analyse(corpus / "everyday" / file) if one.type not in ("static", "unknown")]
    assert set(found) <= types
    assert len(found) >= least


def test_real_hops_beside_the_plate_get_no_false_height(corpus):
    jumps = [one for one in sentient.analyse(corpus / "everyday" / "side_hops" / "s01_hops.csv") if one.type == "jump"]
    assert len(jumps) == 8
    assert all("unbalanced" in jump.flags and (jump.height_m or 0) < 0.2 for jump in jumps)


def test_real_crouches_have_a_possible_depth_or_none(corpus):
    found = sentient.analyse(corpus / "floor" / "sams_examples" / "s01_cmj_01.csv")
    depths_m = [one.depth_m for one in found if one.type == "crouch" and one.depth_m is not None]
    assert depths_m
    assert all(0.03 <= depth_m <= 0.6 for depth_m in depths_m)
