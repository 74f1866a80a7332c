"""The dashboard's Analyse view, in a real Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from support import eventually
from support.browser import fact

DROP_FILES = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
# Redraws a chart, and returns the number of points in each of its curves.
COUNT_POINTS = """canvas => {
  const [context, counts] = [canvas.getContext("2d"), []];
  let points = 0;
  context.beginPath = () => (points = 0);
  context.lineTo = () => points++;
  context.stroke = (icon) => icon ?? counts.push(points);
  canvas.closest("figure").querySelector("input").onchange();
  for (const name of ["beginPath", "lineTo", "stroke"]) delete context[name];
  return counts;
}"""


def test_each_file_has_its_own_result_and_options_even_with_the_site_down(own_site, visit_page, visit):
    own_site.services.close()
    page = visit_page(own_site.web.url)
    bare, unnamed = visit.with_name("bare.csv").read_text(), "a,b\n" + "".join(f"{10 * n},2\n" for n in range(400))
    page.evaluate(DROP_FILES, [["<b>bare.csv", bare], ["unnamed.csv", unnamed], ["again.csv", bare]])
    first, second, third = (page.get_by_role("region", name=name) for name in ("<b>bare", "unnamed", "again"))
    expect(first.locator(".error")).to_contain_text("<b>bare.csv")
    expect(second.locator(".error")).to_contain_text("its columns are 'a', 'b'")
    for label, value in {"Time column": "a", "Time unit": "ms", "Force columns": "b", "Force unit": "392.4"}.items():
        second.get_by_label(label).fill(value)
    page.keyboard.press("Enter")
    expect(second.locator(".movement")).to_contain_text("80")
    expect(third.locator(".error")).to_contain_text("again.csv")

    second.get_by_role("button", name="Remove").click()
    first.get_by_label("Sample rate in Hz").fill("200")
    first.get_by_role("button", name="Use for all files").click()
    expect(page.locator(".result .movement", has_text="Jump")).to_have_count(2)
    expect(page.locator(".result .error:visible")).to_have_count(0)
    third.locator(".movement", has_text="Jump").click()
    expect(fact(page, "Height")).to_have_text(re.compile(r"0\.(2[89]|3[01])\d\sm"))
    expect(page.locator("dialog")).to_contain_text("The sensor gave no position")


def test_the_chart_has_each_plate_and_zooms_to_single_samples_by_keyboard_mouse_and_touch(site, visit_page, tmp_path):
    rows = np.column_stack([np.arange(32_000) / 1000, np.random.default_rng(0).normal((300, 400), 2, (32_000, 2))])
    np.savetxt(file := tmp_path / "two.csv", rows, "%.3f", ",", header="time_s,fz1_n,fz2_n", comments="")
    page = visit_page(site.web.url, "#analyse", has_touch=True)
    page.set_input_files("input[type=file]", file)
    expect(page.locator(".result .legend li")).to_have_text(["Total", "Plate 1", "Plate 2"])
    canvas, shown = page.locator(".result canvas"), page.locator(".result .range")
    expect(shown).to_have_text("0.000 s to 32.000 s")

    for key in [*"++++++", "ArrowRight"]:
        canvas.press(key)
    expect(shown).to_have_text("15.875 s to 16.375 s")
    assert eventually(lambda: canvas.evaluate(COUNT_POINTS)) == pytest.approx([501] * 3, abs=2)
    page.get_by_label("Plate 1").uncheck()
    assert len(canvas.evaluate(COUNT_POINTS)) == 2
    canvas.press("Home")
    expect(shown).to_have_text("0.000 s to 32.000 s")

    box = canvas.bounding_box()
    left, width, y = box["x"] + 42, box["width"] - 50, box["y"] + 100  # The axis lies within the chart's margins.
    page.mouse.move(left - 5, y)
    page.mouse.wheel(0, -480)
    expect(shown).to_have_text("0.000 s to 8.000 s")
    page.mouse.move(left + width / 2, y)
    page.mouse.down()
    page.mouse.move(left + width / 4, y)
    page.mouse.up()
    expect(shown).to_have_text("2.000 s to 10.000 s")
    expect(page.locator("dialog")).to_be_hidden()  # The drag ended on a movement, and is no click.

    touch = page.context.new_cdp_session(page)
    for type, shares in [("touchStart", (0.25, 0.5)), ("touchMove", (0.25, 0.75)), ("touchEnd", ())]:
        points = [{"id": index, "x": left + share * width, "y": y} for index, share in enumerate(shares)]
        touch.send("Input.dispatchTouchEvent", {"type": type, "touchPoints": points})
    expect(shown).to_have_text("3.000 s to 7.000 s")
    canvas.click()
    expect(page.locator("#detail-title")).to_have_text("Static")
