"""The programs in examples/, all at once on one site."""

import re
import sys
from pathlib import Path

import pytest

from sentient.site.config import load_config
from sentient.testing import Crouch, Hops, Jump, Rise, Stand, StepOff, Wait

EXAMPLES = Path(__file__).parents[2] / "examples"
WITHOUT_SENTIENT = "import runpy, sys; sys.modules['sentient'] = None; del sys.argv[0]; runpy.run_path(sys.argv[0])"


def test_each_example_does_what_it_says(occupied, launch):
    def run(*arguments):
        return launch(sys.executable, *arguments, cwd=occupied.config.parent)

    contest = run(EXAMPLES / "jump_contest.py").says("The record is 0.00 m.")
    places = run(EXAMPLES / "whereabouts.py").says("People here: 1")
    pyro = run("-c", WITHOUT_SENTIENT, EXAMPLES / "stock_pyro.py", load_config(occupied.config).address)
    pyro.says("Listening.")
    simon = run(EXAMPLES / "simon_says.py").says("Simon says: jump!")
    occupied.do(Jump(0.3), Stand(1))
    simon.says("crouch!")
    occupied.do(Crouch(), Stand(1))
    simon.says("rise!")
    occupied.do(Rise(), Stand(1), Jump(0.2), Stand(1), Hops(5, 0.1), Stand(1), StepOff(), Wait(2))

    simon.says("You win.")
    assert places.says("departed").lines[1:] == ["Someone departed (hall)"]
    heights_m = pytest.approx([0.3, 0.2, *[0.1] * 5], abs=0.03)  # The last four are rebounds.
    announced = contest.says(" m", 8).lines[1:]
    assert [float(line.split()[0]) for line in announced] == heights_m
    assert ["record" in line for line in announced] == [True, *[False] * 6]
    read = pyro.says("A jump", 7).lines[1:]
    assert [float(re.fullmatch(r"A jump of (\S+) m on hall", line)[1]) for line in read] == heights_m
