"""The dashboard's History view in a real Chromium, and the CSV file that it offers."""

import csv
import socket
import threading
import time
from contextlib import ExitStack

from playwright.sync_api import expect

from sentient import generated
from sentient.web import export
from support import PATIENCE_S, eventually
from support.browser import fact, wait_for_colours

FORMULA = '=HYPERLINK("x")'


def column(page, heading):
    """Return the locator of the cells under a heading."""
    expect(page.get_by_role("columnheader", name=heading, exact=True)).to_be_visible()
    index = page.locator("#history-view th").all_text_contents().index(heading)
    return page.locator(f"#history-view td:nth-child({index + 1})")


def test_it_is_paged_sorted_over_all_pages_plotted_and_searched_by_time(site, visit_page):
    page = visit_page(site.web.url, "#history", timezone_id="Europe/Berlin")
    rows = page.locator("#history-view .movement")
    expect(rows).to_have_count(50)
    expect(rows.first).to_contain_text("Deep bow")
    page.get_by_role("button", name="Next").click()
    expect(rows).to_have_count(12)

    page.get_by_role("button", name="Time", exact=True).click()
    expect(column(page, "Time").first).to_contain_text("9:00:00")
    for order in ("descending", "ascending"):  # Those without a height come last in both.
        page.get_by_role("button", name="Height (m)").click()
        expect(page.get_by_role("columnheader", name="Height (m)")).to_have_attribute("aria-sort", order)
        expect(column(page, "Height (m)").first).to_have_text("0.310")

    expect(page.locator("#history-view .range")).to_have_text("60 values")
    page.get_by_label("Plot").select_option("Height (m)")
    expect(page.locator("#history-view .range")).to_have_text("1 value")
    wait_for_colours(plot := page.locator("#history-view canvas"), 20)
    box = plot.bounding_box()
    plot.click(position={"x": box["width"] / 2 + 22, "y": box["height"] / 2 - 5})  # The middle of the axes.
    expect(fact(page, "Id")).to_have_text("jump")
    page.keyboard.press("Escape")

    page.get_by_label("Before").fill("2027-01-15T09:00:02")  # two seconds after the first step, in Berlin
    expect(rows).to_have_count(4)


def test_it_says_what_it_covers_when_more_match_than_it_has_loaded(site, new_page):
    def with_small_batches(route):
        script = route.fetch().text().replace("_SIZE = 250;", "_SIZE = 10;").replace("_SIZE = 5000;", "_SIZE = 40;")
        route.fulfill(body=script, content_type="text/javascript")

    with new_page() as page:
        page.route("**/history.js", with_small_batches)
        page.goto(f"{site.web.url}#history")
        expect(page.locator("#connection")).to_have_text("Needs attention")
        expect(page.locator("#history-view header .note")).to_have_text("the newest 40 movements")
        expect(page.locator(".partial")).to_contain_text("cover only the newest 40 movements")
        page.get_by_role("button", name="Load older").click()
        expect(page.locator("#history-view header .note")).to_have_text("62 movements")
        expect(page.locator(".partial")).to_be_hidden()


def test_one_persons_movements_are_found_and_exported_with_their_name_as_text(own_site, visit_page):
    for id, person in {"step07": FORMULA, "jump": FORMULA, "step08": "Zoë"}.items():
        own_site.rename(id, person)
    page = visit_page(own_site.web.url, "#history")
    expect(page.locator('datalist [value="Zoë"]')).to_have_count(1)
    page.get_by_label("Person").fill(FORMULA)
    page.keyboard.press("Enter")
    expect(column(page, "Person")).to_have_text([FORMULA] * 2)
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert download.value.suggested_filename == "movements.csv"
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    expected = [("step07", f"'{FORMULA}", ""), ("jump", f"'{FORMULA}", "0.31")]
    assert [(row["id"], row["person"], row["height_m"]) for row in rows] == expected


def test_an_export_has_every_page_and_is_marked_as_utf_8(site, monkeypatch):
    monkeypatch.setattr(export, "_PAGE_SIZE", 7)
    response = site.web.get("/api/movements.csv", params={"type": "step"})
    assert response.content.startswith("\ufeffid,".encode())
    assert [row[0] for row in csv.reader(response.text.splitlines()[1:])] == [m.id for m in site.movements[:60]]
    assert site.web.get("/api/movements.csv?limit=5").status_code == 400


def test_an_export_is_refused_while_the_site_is_down(own_site):
    own_site.services.close()
    response = own_site.web.get("/api/movements.csv")
    assert (response.status_code, "the site is down" in response.json()["error"]) == (503, True)


def test_exports_are_limited_in_number_and_end_when_their_clients_leave(site, monkeypatch):
    started = threading.Semaphore(0)

    def find(stub, query, cursor, limit):
        if cursor is None:
            started.release()
        time.sleep(0.05)
        return generated.Page(movements=(), cursor="more" if query.source else None)

    monkeypatch.setattr(generated.RepositoryStub, "find", find)
    with ExitStack() as stack:
        for _ in range(export.MAX_EXPORTS):
            client = stack.enter_context(socket.create_connection((site.web.base_url.host, site.web.base_url.port)))
            client.sendall(b"GET /api/movements.csv?source=hall HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert started.acquire(timeout=PATIENCE_S)
        assert site.web.get("/api/movements.csv").status_code == 429
    eventually(lambda: site.web.get("/api/movements.csv").status_code == 200)
