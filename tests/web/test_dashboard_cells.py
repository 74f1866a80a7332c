"""Each cell's reading and state, over HTTP and in the dashboard's Cells view."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from sentient import Readings
from sentient.recordings.floors.native import RecordingWriter
from sentient.site.config import load_config
from sentient.site.services.host import run_services
from sentient.sources.grid import grid
from sentient.web import serving
from support import eventually, free_port


@pytest.fixture(scope="module")
def web(tmp_path_factory, web_at):
    """A site whose floors are two tiles with a fault of each kind, raw counts, two plates, and a lost sensor."""
    folder = tmp_path_factory.mktemp("cells")
    time_s = np.arange(600) / 100
    tiles = grid(2, 1, (0.5, 0.5))
    cells = [replace(cell, zero=1000, gain=0.5, limit=9000) for cell in tiles.cells]
    cells[5:] = replace(cells[5], gain=1), replace(cells[6], zero=0), replace(cells[7], zero=0, gain=1)
    bench = np.tile([1500.0, np.nan, 1000, 9000, 1200, 1000, 0, 0], (len(time_s), 1))
    bench[:, 0] += 500 * np.sin(2 * np.pi * time_s)
    recordings = {
        "bench": (replace(tiles, cells=tuple(cells)), bench),
        "counts": (grid(1, 1, (0.5, 0.5)), np.full((len(time_s), 4), 400_000.0)),
    }
    for name, (layout, values) in recordings.items():
        with RecordingWriter(folder / name, layout) as writer:
            writer.write(Readings(time_s, values))
    (folder / "plates").write_text("time_s,fz1_n,fz2_n\n" + "".join(f"{time:.2f},300,400\n" for time in time_s))
    floors = {name: {"source": {"type": "replay", "file": name, "loop": True}} for name in (*recordings, "plates")}
    floors["lost"] = {"source": {"type": "tcp", "host": "127.0.0.1", "port": free_port()}, "layout": {"cells": 1}}
    (file := folder / "nameserver.yml").write_text(
        yaml.safe_dump({"nameserver": {"port": free_port()}, "floors": floors})
    )
    config = load_config(file)
    with run_services(config, ["nameserver", "daq", "extraction", "repository", "notification"]) as services:
        services.start()
        with serving(config, free_port=True) as url, web_at(url) as client:
            yield client


def read(web, floor, key):
    return [cell[key] for cell in web.get("/api/cells", params={"floor": floor}).json()["cells"]]


def test_each_cell_has_its_reading_its_state_and_its_calibration(web):
    eventually(lambda: read(web, "bench", "state") == ["working", "dead", "stuck", "saturated", *["working"] * 4])
    assert read(web, "bench", "raw")[1:5] == [None, 1000, 9000, 1200]
    assert read(web, "bench", "force_n")[1:5] == [None, 0, 4000, 100]
    assert read(web, "bench", "spread")[:3] == [pytest.approx(1000), None, 0]
    assert read(web, "bench", "calibration")[4:] == ["calibrated", "no_gain", "no_zero", "uncalibrated"]


def test_raw_counts_are_no_force_plates_count_as_cells_and_a_lost_sensor_has_no_reading(web):
    eventually(lambda: (read(web, "counts", "raw"), read(web, "counts", "force_n")) == ([400_000] * 4, [None] * 4))
    eventually(lambda: read(web, "plates", "force_n") == [300, 400])
    assert [read(web, "lost", key) for key in ("raw", "state", "calibration")] == [[None], [None], ["uncalibrated"]]
    response = web.get("/api/cells?floor=attic")
    assert (response.status_code, "no floor 'attic'" in response.json()["error"]) == (400, True)


def test_the_description_of_the_routes_refers_only_to_schemas_that_it_has(web):
    openapi = web.get("/openapi.json")
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', openapi.text))
    assert {"Cells", "CellReading"} <= named <= set(openapi.json()["components"]["schemas"])


def test_the_view_draws_each_cell_at_its_place_and_asks_only_while_it_is_open(web, visit_page):
    page = visit_page(web.url, "?floor=bench#analyse")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    for _ in range(2):
        with page.expect_request("**/api/status"):
            pass
    assert not any("api/cells" in url for url in asked)

    page.get_by_role("link", name="Cells").click()
    boxes = page.locator(".cell-plan li")
    expect(boxes).to_contain_text(["N", "1dead", "2stuck1000", "3saturated9000", "4100\u00a0N1200"])
    expect(page.locator(".cell-plan .uncalibrated small")).to_have_text(["5", "6", "7"])
    expect(page.locator("#cells-view .error")).to_contain_text("Cell 2 keeps one value")
    expect(page.locator("#cells-view .warning")).not_to_contain_text("dead cells")
    places = [(round(box["y"]), round(box["x"])) for box in (box.bounding_box() for box in boxes.all())]
    assert sorted(range(8), key=places.__getitem__) == [2, 3, 6, 7, 0, 1, 4, 5]  # Seen from above, y points up.
    boxes.nth(4).click()
    expect(page.locator("#cells-view .selected")).to_contain_text("Gain0.5")

    page.get_by_label("Floor", exact=True).first.select_option("counts")
    expect(page.locator("#cells-view .warning")).to_contain_text("look like raw counts")
    expect(boxes.first).to_have_text("0\N{EN DASH}400000")
