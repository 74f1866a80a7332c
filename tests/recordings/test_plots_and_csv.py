"""Movements are exported as a plot and as CSV."""

import csv
import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from sentient.cli.plots.recording import Panel, compose, draw
from sentient.errors import InputError
from sentient.floor.blocks import Forces
from sentient.generated import Jump, Movement, Phase, Point
from sentient.recordings.export import write_csv

TEN_YEARS_S = 315_576_000.0
COMMON = {"source": "hall", "track": "t0", "announced_s": 1.0, "confidence": 0.9, "flags": ()}
JUMP = Jump(id="a", type="jump", start_s=1.0, end_s=1.3, flight=Phase(start_s=1.3, end_s=1.8), height_m=0.31, **COMMON)
OTHER = Movement(id="b", type="unknown", start_s=-2.5, end_s=0.0, location=Point(x_m=0.5, y_m=-0.25), **COMMON)


def exported(*rows) -> list[dict[str, str]]:
    out = io.StringIO()
    write_csv(iter(rows), out)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def test_all_types_share_one_flat_header():
    other, jump = exported(*({**movement.to_dict(), "file": "a,b.csv"} for movement in (OTHER, JUMP)))
    assert next(iter(jump.items())) == ("file", "a,b.csv")
    assert (jump["flight_end_s"], jump["height_m"], jump["location_x_m"]) == ("1.8", "0.31", "")
    assert (other["flight_end_s"], other["start_s"], other["location_y_m"]) == ("", "-2.5", "-0.25")


def test_a_table_without_rows_has_a_header():
    out = io.StringIO()
    write_csv([], out)
    assert out.getvalue().startswith("id,type,source,")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a\r=1", "a;=1"])
def test_a_users_text_never_becomes_a_formula(text):
    (row,) = exported(replace(OTHER, person=text).to_dict())
    assert row["person"].isprintable()
    assert not any(part.strip().startswith(tuple("=+-@")) for part in row["person"].split(";"))
    assert row["person"].endswith(text[-1])


def standing(seconds: int, has_centre: bool = True) -> list[Forces]:
    ticks = 1000 * seconds
    force, position = np.full((ticks, 1), 700.0), np.full((ticks, 1), 0.2 if has_centre else np.nan)
    force[1807] = 3000
    return [Forces(0.0, 0, np.zeros(ticks), np.zeros(ticks, np.uint8), "t0", force, position, position, 0 * force)]


def test_a_figure_names_movements_and_phases_and_shows_the_path():
    (panel,) = compose([Panel("a.csv", standing(3), [JUMP])]).subfigs
    force, lanes, path = panel.axes
    assert [label.get_text() for label in lanes.get_yticklabels()] == ["jump"]
    assert [text.get_text() for text in (*panel.legends[0].texts, *force.texts)] == ["jump: flight", "0.31 m"]
    np.testing.assert_allclose(path.lines[0].get_xydata(), 0.2)


def test_a_long_recording_is_thinned_but_keeps_its_peak_and_gets_a_close_up():
    whole, _, close, _ = compose([Panel("a.csv", standing(600, has_centre=False), [JUMP])]).subfigs[0].axes
    assert len(whole.lines[0].get_ydata()) < 10_000
    assert whole.lines[0].get_ydata().max() == 3000
    assert close.get_xlim() == (0.5, 6.5)


@pytest.mark.parametrize("visits", [2, 40])
def test_jumps_in_time_cost_no_memory(visits):
    def peak_bytes(step_s):
        forces = [replace(standing(2)[0], origin_s=n * step_s, track=f"t{n}") for n in range(visits)]
        tracemalloc.start()
        try:
            compose([Panel("a.csv", forces, [JUMP])])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    without_jumps = peak_bytes(2)
    assert peak_bytes(TEN_YEARS_S) < without_jumps + 20 * 2**20


def test_a_jump_in_time_is_left_out_and_what_lies_around_it_fills_the_picture():
    forces = [*standing(6), replace(standing(6)[0], origin_s=TEN_YEARS_S, track="t1")]
    force, lanes, _ = compose([Panel("a.csv", forces, [JUMP])]).subfigs[0].axes
    to_share_of_width = force.transData + force.transAxes.inverted()
    shares = [np.ptp(to_share_of_width.transform(line.get_xydata())[:, 0]) for line in force.lines]
    assert shares == pytest.approx([0.49, 0.49], abs=0.01)
    assert [text.get_text() for text in force.texts] == ["0.31 m", "10.0 years left out"]
    assert lanes.get_xlabel() == "Time (s, then s after 315576000)"


def test_a_picture_is_saved_whatever_its_title(tmp_path):
    draw([(r"$\oops$ 跳", standing(3), [JUMP]), ("empty", [], [])], tmp_path / "out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    for name, cause in [("out.doc", "End its name in"), ("absent/out.svg", "cannot write")]:
        with pytest.raises(InputError, match=cause):
            draw([("empty", [], [])], tmp_path / name)
