"""Classifying and spotting gestures. The strokes are synthetic; test_gesture_commands.py has the real ones."""

import json
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sentient.errors import InputError
from sentient.training.wearables.gesture_streams import compose
from sentient.wearables.gesture import GestureModel, Spotter, sparse, warping
from sentient.wearables.gesture.frames import COARSE_FRAMES
from sentient.wearables.signal import ACCELEROMETER, GYROSCOPE, Signal, Stroke

PEN = ("x_px", "y_px")
CORNERS = {
    "caret": [(0, 0), (1, 2), (2, 0)],
    "triangle": [(0, 0), (1, 2), (2, 0), (0, 0)],
    "square": [(0, 2), (0, 0), (2, 0), (2, 2), (0, 2)],
    "zed": [(0, 2), (2, 2), (0, 0), (2, 0)],
}
FLICKS = {"right": (1, 0, 0), "left": (-1, 0, 0), "push": (0, 1, 0), "up": (0, 0, 1)}


def drawn(label, seed=0, seconds=1.0, scale=50, origin=100, corners=None):
    """A pen's stroke with its corners a little out of place, at an uneven pace."""
    random = np.random.default_rng(seed)
    corners = np.array(corners or CORNERS[label], dtype=float)
    corners += random.normal(0, 0.08, corners.shape)
    time_s = np.linspace(0, seconds, round(100 * seconds))
    along = (time_s / seconds) ** random.uniform(0.8, 1.25) * (len(corners) - 1)
    values = np.column_stack([np.interp(along, range(len(corners)), axis) for axis in corners.T])
    return Signal(label, PEN, time_s, origin + scale * values)


def flicked(label, seed=0, seconds=0.6, rate_hz=100, force=5.0, rest_s=0.0, tilt_deg=0):
    """Return what an accelerometer measures when it is moved one way and stopped."""
    time_s = np.arange(0, seconds + 2 * rest_s, 1 / rate_hz)
    push = force * np.sin(2 * np.pi * np.clip((time_s - rest_s) / seconds, 0, 1))
    measured = np.outer(push, FLICKS[label]) + np.random.default_rng(seed).normal((0, 0, 9.81), 0.1, (len(time_s), 3))
    return Signal(label, ACCELEROMETER, time_s, Rotation.from_euler("y", tilt_deg, degrees=True).apply(measured))


def trained_on(signals, **settings):
    return GestureModel.train([Stroke(number, one.name, one) for number, one in enumerate(signals)], **settings)


def pen_model(**settings):
    return trained_on([drawn(label, seed) for label in CORNERS for seed in range(3)], **settings)


@pytest.fixture(scope="module")
def pen():
    return pen_model()


@pytest.fixture(scope="module")
def wand():
    return trained_on([flicked(label) for label in FLICKS])


@pytest.mark.parametrize("method", ["dtw", "boyali"])
def test_a_stroke_is_classified_whatever_its_size_position_and_speed(method):
    model = pen_model(method=method)
    for seed, (seconds, scale, origin) in enumerate([(0.3, 20, -4000), (3.0, 400, 0)], 10):
        assert [model.classify(drawn(label, seed, seconds, scale, origin)).label for label in CORNERS] == [*CORNERS]


@pytest.mark.parametrize(
    "variation", [{"tilt_deg": 80}, {"rate_hz": 20}, {"rate_hz": 1000}, {"rest_s": 1.5}, {"force": 15, "seconds": 0.3}]
)
def test_one_example_generalises_to_another_grip_device_and_style(wand, variation):
    assert [wand.classify(flicked(label, 1, **variation)).label for label in FLICKS] == [*FLICKS]


def test_gestures_that_differ_only_in_posture_are_told_apart():
    def signed(finger, seed):
        move = flicked("right", seed)
        bend = np.random.default_rng(seed).normal(finger, 0.02, (len(move), 1))
        return Signal(f"bent {finger}", (*move.channels, "thumb"), move.time_s, np.hstack([move.values, bend]))

    model = trained_on([signed(finger, 3 * finger + seed) for finger in (0, 1) for seed in range(3)])
    assert [model.classify(signed(seed % 2, seed)).label for seed in range(10, 20)] == ["bent 0", "bent 1"] * 5


def test_a_sensor_with_large_noise_and_no_signal_does_not_dominate_the_others():
    def with_noise(label, seed):
        move = flicked(label, seed)
        noise = np.random.default_rng(seed).normal(0, 1000, move.values.shape)
        return Signal(label, ACCELEROMETER + GYROSCOPE, move.time_s, np.hstack([move.values, noise]))

    model = trained_on([with_noise(label, seed) for seed, label in enumerate(FLICKS)])
    assert [model.classify(with_noise(label, 9)).label for label in FLICKS] == [*FLICKS]


def test_a_compass_and_a_column_that_never_changes_are_not_required():
    move = flicked("up")
    values = np.column_stack([move.values, move.time_s, np.ones(len(move))])
    assert (
        trained_on([Signal("up", (*ACCELEROMETER, "mag_x", "subject"), move.time_s, values)]).channels == ACCELEROMETER
    )


def test_channels_are_found_by_name_and_missing_values_are_interpolated(pen):
    stroke = drawn("zed", 5)
    values = np.column_stack([stroke.values[:, 1], stroke.time_s, stroke.values[:, 0]])
    values[[0, 30, 31, 32], 0] = np.nan
    assert pen.classify(Signal("zed", ("y_px", "pressure", "x_px"), stroke.time_s, values)).label == "zed"


def test_strokes_that_were_not_taught_are_rejected(pen, wand):
    untaught = pen.classify(drawn("backward", corners=CORNERS["square"][::-1]))
    assert (untaught.label, untaught.nearest in CORNERS, untaught.score < 0) == (None, True, True)
    walks = np.random.default_rng(0).normal(0, 10, (20, 100, 2)).cumsum(axis=1)
    assert sum(pen.classify(Signal("scribble", PEN, np.arange(100) / 100, one)).label is None for one in walks) >= 19
    for still in flicked("up", force=0.0), Signal("frozen", ACCELEROMETER, np.arange(9.0), np.zeros((9, 3))):
        assert (wand.classify(still).label, wand.classify(still).nearest) == (None, None)


def test_a_model_of_one_stroke_accepts_and_refuses():
    model = trained_on([drawn("square")])
    assert [model.classify(drawn(label, 4)).label for label in ("square", "zed")] == ["square", None]


def test_tolerance_moves_the_limit():
    assert pen_model(tolerance=0.001).classify(drawn("zed", 7)).label is None
    assert pen_model(tolerance=50).classify(drawn("backward", corners=CORNERS["square"][::-1])).label in CORNERS


def test_warping_agrees_with_the_textbook_recurrence():
    stroke, *others = np.random.default_rng(0).normal(size=(4, COARSE_FRAMES, 3))
    for other, found in zip(others, warping.distances(stroke, np.array(others)), strict=True):
        table = {(-1, -1): 0.0}
        for i, j in np.ndindex(COARSE_FRAMES, COARSE_FRAMES):
            if abs(i - j) <= warping.BAND_FRAMES:
                before = min(table.get(cell, np.inf) for cell in [(i - 1, j), (i, j - 1), (i - 1, j - 1)])
                table[i, j] = before + ((stroke[i] - other[j]) ** 2).sum()
        here, there = warping.alignment(stroke, other)
        assert found * COARSE_FRAMES == pytest.approx(table[i, j], rel=1e-4)
        assert ((stroke[here] - other[there]) ** 2).sum() == pytest.approx(table[i, j], rel=1e-4)


def test_the_papers_projection_has_its_three_values_in_their_proportions():
    values, counts = np.unique(sparse.achlioptas(300, 200), return_counts=True)
    assert values == pytest.approx([-(3**0.5), 0, 3**0.5])
    assert counts / counts.sum() == pytest.approx([1 / 6, 2 / 3, 1 / 6], abs=0.01)


def test_the_papers_solution_meets_the_conditions_of_the_optimum():
    dictionary = np.random.default_rng(0).normal(size=(40, 80))
    stroke = dictionary[:, 3] - 0.5 * dictionary[:, 50]
    weights = sparse.lasso(dictionary, stroke)
    slopes = dictionary.T @ (stroke - dictionary @ weights) / (sparse.SPARSITY * abs(dictionary.T @ stroke).max())
    assert list(np.flatnonzero(abs(weights) > 0.05)) == [3, 50]
    assert slopes[weights != 0] == pytest.approx(np.sign(weights[weights != 0]))
    assert abs(slopes).max() == pytest.approx(1)


def test_the_papers_method_drops_inactive_channels():
    move = drawn("zed").values
    quiet, other = np.random.default_rng(0).normal(0, 0.5, (2, len(move), 1))
    assert np.array_equal(*(sparse.coefficients(np.hstack([move, noise])) for noise in (quiet, other)))


@pytest.mark.parametrize("settings", [{"method": "boyali"}, {"tolerance": 0.5}])
def test_a_saved_model_gives_the_same_answers(tmp_path, settings):
    model = pen_model(**settings)
    model.save(tmp_path / "model")
    assert GestureModel.load(tmp_path / "model").classify(drawn("zed", 8)) == model.classify(drawn("zed", 8))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "newer"),
        ({"format": "other"}, "not a gesture model"),
        ({"method": "magic"}, "damaged"),
        ({"channels": ["x_px"]}, "damaged"),
        ({"examples": []}, "damaged"),
        ({"examples": [{"label": "a", "time_s": [0, 1, 2, 3], "values": [[0, None]] * 4}]}, "damaged"),
    ],
)
def test_a_file_that_is_not_a_valid_model_is_refused(tmp_path, pen, change, message):
    pen.save(path := tmp_path / "model")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        GestureModel.load(path)


def test_a_stroke_that_cannot_be_used_says_why(pen):
    stroke = drawn("zed")
    with pytest.raises(InputError, match=r"zed: it is too short.* it has 3"):
        pen.classify(stroke.rows(slice(3)))
    with pytest.raises(InputError, match="up: it lacks x_px, y_px"):
        pen.classify(flicked("up"))
    with pytest.raises(InputError, match="one stroke, not a list"):
        pen.classify([stroke])
    with pytest.raises(InputError, match="zed: y_px has 0 values"):
        pen.classify(Signal("zed", PEN, stroke.time_s, stroke.values * [1, np.nan]))
    with pytest.raises(InputError, match="zed: it has no label"):
        GestureModel.train([Stroke(0, None, stroke)])
    with pytest.raises(InputError, match="no channel changes"):
        trained_on([drawn("zed", scale=0)])


def spot(model, stream, rows=None):
    spotter, rows = Spotter(model), rows or len(stream)
    blocks = (stream.rows(slice(first, first + rows)) for first in range(0, len(stream), rows))
    return [one for block in blocks for one in spotter.feed(block)] + spotter.finish()


def stream_of(signals, pause_s=0.8):
    return compose([Stroke(0, one.name, one) for one in signals], signals[0].channels, pause_s)


def test_each_gesture_of_a_stream_is_announced_once_at_the_pause_after_it(pen):
    stream, spans = stream_of([drawn(label, 20) for label in ("triangle", "caret", "caret", "square")])
    spotted = spot(pen, stream)
    assert [one.label for one in spotted] == [label for label, *_ in spans]  # a triangle begins as a caret
    for one, (_, start_s, end_s) in zip(spotted, spans, strict=True):
        assert (one.start_s, one.end_s) == pytest.approx((start_s, end_s), abs=0.15)
        assert end_s < one.announced_s < end_s + 0.3


def test_spotting_is_causal_and_the_same_for_any_blocks(wand):
    stream, _ = stream_of([flicked(label, 2) for label in FLICKS])
    spotted = spot(wand, stream)
    assert [one.label for one in spotted] == [*FLICKS]
    assert spot(wand, stream, 1) == spot(wand, stream, 37) == spotted
    assert Spotter(wand).feed(stream.rows(stream.time_s <= spotted[1].announced_s)) == spotted[:2]


def test_gestures_are_found_with_no_pause_between_them(pen):
    labels = ["square", "zed", "square", "square", "zed"]
    stream, _ = stream_of([drawn(label, seed) for seed, label in enumerate(labels, 30)], pause_s=0.0)
    assert [one.label for one in spot(pen, stream)] == labels


def test_a_hesitation_in_mid_gesture_does_not_split_it(pen):
    stroke = drawn("square", 3)
    stream, _ = stream_of([stroke.rows(slice(30)), stroke.rows(slice(30, None))], pause_s=0.0)
    assert [one.label for one in spot(pen, stream)] == ["square"]


def test_a_pen_that_is_silent_between_strokes_is_followed(pen):
    first, second = drawn("zed", 4), drawn("caret", 4, origin=900)
    time_s = 1.8e9 + np.concatenate([first.time_s, second.time_s + 3600])
    spotted = spot(pen, Signal("pen", PEN, time_s, np.vstack([first.values, second.values])))
    assert [(one.label, round(one.start_s - 1.8e9)) for one in spotted] == [("zed", 0), ("caret", 3600)]


def test_a_rhythm_is_not_a_gesture_and_memory_stays_bounded(wand):
    """Each swing of this walk is just like the gesture `right`."""
    time_s = np.arange(0, 20, 0.02)
    swing = np.outer(5 * np.sin(2 * np.pi * time_s / 0.6), FLICKS["right"]) + np.array([0, 0, 9.81])
    walk, spotter, sizes = Signal("walk", ACCELEROMETER, time_s, swing), Spotter(wand), []
    for first in range(0, len(walk), 100):
        assert spotter.feed(walk.rows(slice(first, first + 100))) == []
        sizes.append(len(pickle.dumps(spotter)))
    assert sizes[-1] < 1.3 * max(sizes[:3])


def test_a_model_that_cannot_spot_says_why():
    with pytest.raises(InputError, match="too long to spot"):
        Spotter(trained_on([drawn("zed", seconds=60)]))
    with pytest.raises(InputError, match="cannot spot"):
        Spotter(pen_model(method="boyali"))
