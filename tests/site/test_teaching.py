"""Lessons that cannot teach. tests/docs follows the guide, in which they can."""

import pytest

from sentient import InputError
from sentient.floor.recognition.model import Model
from sentient.learning.floor.folders import read_takes
from sentient.learning.floor.teaching import teach


@pytest.mark.parametrize(
    ("labels", "says"),
    [
        ("a.csv,bow,1,2", "1 labels of bow .* 3 are needed"),
        ("a.csv,jump,1,2", "no label names a new type"),
        ("a.csv,walk,1,2", "has a walk already"),
        ("a.csv,bow,soon,2", "label 1: start_s is 'soon'"),
        ("a.csv,bow,2,1", "before it starts"),
        ("a.csv,a/b,1,2", "is no type's name"),
        ("b.csv,bow,1,2", "b.csv"),
    ],
)
def test_lessons_that_cannot_teach_say_why(labels, says, tmp_path):
    (tmp_path / "a.csv").write_text("time_s,fz_n\n" + "".join(f"{row / 100},700\n" for row in range(400)))
    (tmp_path / "labels.csv").write_text(f"file,label,start_s,end_s\n{labels}\n")
    with pytest.raises(InputError, match=says):
        teach(Model.load(), read_takes(tmp_path))
