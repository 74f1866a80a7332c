"""Made-up signals of wearables, and files that hold them."""

import numpy as np
import pytest

from sentient.wearables.gesture import GestureModel
from sentient.wearables.signal import ACCELEROMETER, Signal, Stroke

RATE_HZ = 50
LEG = ("thigh_gyr_y_rads", "shin_gyr_y_rads")


class MadeUp:
    """Each signal has a little noise, and gravity along z."""

    ODD = '<img src=x onerror="document.title=1">/#'
    """The label of a gesture."""

    @staticmethod
    def arm(seconds, gestures):
        """Still but for gestures of 1 s, by the times at which they start."""
        time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        values = np.random.default_rng(0).normal([0, 0, 9.81], 0.02, (len(time_s), 3))
        for start_s, label in gestures.items():
            turn = 2 * np.pi * np.clip(time_s - start_s, 0, 1)
            shape = (
                [np.sin(turn), 1 - np.cos(turn), 0 * turn]
                if label == "circle"
                else [0 * turn, 0 * turn, np.sin(2 * turn)]
            )
            values += 6 * np.column_stack(shape)
        return Signal("arm", ACCELEROMETER, time_s, values)

    @classmethod
    def suit(cls):
        """A circle at 1 s and the odd gesture at 4 s, while a leg makes six strides from 2 s."""
        arm = cls.arm(12, {1: "circle", 4: cls.ODD})
        phase, walking = 2 * np.pi * (arm.time_s - 2) / 1.1, (arm.time_s > 2) & (arm.time_s < 8.6)
        thigh, shin = 2 * np.cos(phase) + 0.7 * np.cos(2 * phase), 3.5 * np.cos(phase - 1) + 2 * np.cos(2 * phase - 2)
        values = np.column_stack([arm.values, thigh * walking, shin * walking])
        return Signal("suit", ACCELEROMETER + LEG, arm.time_s, values)

    @staticmethod
    def pocket(seconds, steps_s, manner):
        """A jolt at each step, the same for every other one. `manner` seeds the shapes of a person's jolts."""
        time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        values = np.random.default_rng(1).normal([0, 0, 9.81], 0.05, (len(time_s), 3))
        shapes = np.random.default_rng(manner).normal(0, 2, (2, 4, 3))
        shapes[:, 0, 2] = 8, 4
        for number, step_s in enumerate(steps_s):
            for part, shape in enumerate(shapes[number % 2]):
                values += np.exp(-(((time_s - step_s - 0.11 * part) / 0.06) ** 2))[:, None] * shape
        return Signal("pocket", ACCELEROMETER, time_s, values)

    @staticmethod
    def save(signal, file):
        table = np.column_stack([signal.time_s, signal.values])
        np.savetxt(file, table, "%.4f", ",", header=",".join(["time_s", *signal.channels]), comments="")
        return str(file)


@pytest.fixture(scope="session")
def made_up():
    return MadeUp


@pytest.fixture(scope="session")
def gestures(tmp_path_factory):
    """The file of a model that knows the two made-up gestures."""
    strokes = [Stroke(0, label, MadeUp.arm(1, {0: label})) for label in ("circle", MadeUp.ODD)]
    GestureModel.train(strokes).save(file := tmp_path_factory.mktemp("gestures") / "gestures.json")
    return str(file)
