"""A user's own class, installed with a real entry point."""

import sys

import numpy as np
import pytest

from sentient.errors import InputError, UnavailableError

MAT = """
from sentient.sources import Readings

class Mat:
    def __init__(self, load):
        self.load = load

    def read(self, stop):
        yield Readings([0.0, 0.01], [[self.load], [self.load + 1]])
        raise OSError("the cable is out")

class Pretend:
    simulated = True

    def read(self, stop):
        for seconds in range(100):
            yield Readings([seconds], [[0]])
"""


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (tmp_path / "own_mat.py").write_text(MAT)
    (info := tmp_path / "own_mat-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: own-mat\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sentient.sources]\nmat = own_mat:Mat\npretend = own_mat:Pretend\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_mat", None)


def test_the_class_gets_its_options_and_its_clock_may_start_again(source, reading):
    floor = source(type="plugin", name="mat", options={"load": 5}, layout={"cells": 1})
    before = next(blocks := reading(floor))
    assert before.values.tolist() == [[5], [6]]
    with pytest.raises(UnavailableError, match="the cable is out"):
        next(blocks)
    assert next(reading(floor)).time_s[0] > before.time_s[-1]


def test_a_class_that_says_that_it_is_simulated_may_run_at_any_speed(source, reading, take):
    played = take(reading(source(type="plugin", name="pretend", layout={"cells": 1})))
    assert np.diff(played.time_s) == pytest.approx([1] * 99)


@pytest.mark.parametrize(
    ("name", "options", "cells", "message"),
    [
        ("rug", {}, 1, "rug is not installed .*mat"),
        ("mat", {"lode": 5}, 1, "does not start .*lode"),
        ("mat", {"load": "heavy"}, 1, "failed .*TypeError"),
        ("mat", {"load": 5}, 4, r"shape \(2, 1\).*\(n, 4\)"),
    ],
)
def test_a_mistake_in_or_about_the_class_is_named(source, reading, name, options, cells, message):
    with pytest.raises(InputError, match=message):
        next(reading(source(type="plugin", name=name, options=options, layout={"cells": cells})))
