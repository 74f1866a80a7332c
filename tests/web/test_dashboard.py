"""The dashboard in a real Chromium."""

import math
import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from sentient.client.erasure import erase
from sentient.generated import Erasure
from sentient.site.config import load_config
from sentient.site.stubs import ServiceStubs
from sentient.testing import Jump, Stand, StepOff, StepOn
from sentient.web import serving
from support import free_port
from support.browser import COUNT_COLOURS, fact, wait_for_colours


def test_a_person_is_shown_and_plays_the_game_and_no_jump_is_played_again_after_an_outage(live, visit_page):
    page = visit_page(live.web.url)
    expect(page.locator("#plan .figure")).to_have_text("Empty")
    expect(page.locator("#health")).to_contain_text("Floor hall")
    empty = {card: page.locator(f"#{card} canvas").evaluate(COUNT_COLOURS) for card in ("plan", "trace")}
    live.do(StepOn(), Stand(2), Jump(0.3), Stand(1))
    expect(page.locator("#plan .figure")).to_have_text(re.compile(r"\d{3,}\sN"))
    for card, colours in empty.items():
        wait_for_colours(page.locator(f"#{card} canvas"), colours + 50)
    jump = page.locator("#feed .movement", has_text="Jump")
    expect(jump).to_contain_text("flight time")  # The update changes the existing row.
    expect(page.locator("[data-score=jumps]")).to_have_text("1")
    jump.click()
    expect(fact(page, "Flight")).to_have_text(re.compile(r"0\.[45]\d\d\ss"))
    page.locator("dialog .movement", has_text="Next").click()
    expect(page.locator("#detail-title")).to_have_text("Drop land")
    page.keyboard.press("Escape")

    live.do(StepOff())
    with live.outage():
        expect(page.locator("#banner")).to_contain_text("The site is down")
        expect(page.locator("#plan .figure")).to_have_text("No signal")
    expect(page.locator("#banner")).to_be_hidden()
    live.do(StepOn(), Stand(2), Jump(0.2), Stand(1))
    expect(page.locator("#feed .movement", has_text="Jump")).to_have_count(2)
    expect(page.locator("[data-score=jumps]")).to_have_text("2")


def test_it_says_when_the_web_server_is_lost_and_shows_what_happened_meanwhile(own_site, visit_page):
    own_site.file.write_text(own_site.file.read_text().replace("web: {}", f"web: {{port: {free_port()}}}"))
    with serving(load_config(own_site.file)) as url:
        page = visit_page(url)
    expect(page.locator("#banner")).to_contain_text("The connection is lost")
    own_site.rename("jump", "Ada")
    with serving(load_config(own_site.file)):
        expect(page.locator("#banner")).to_be_hidden()
        expect(page.locator("#feed .movement", has_text="Jump")).to_contain_text("Ada")
        expect(page.locator("#health .problems")).to_contain_text("Recognition: sentient.recognition is not running")


def test_a_users_own_type_is_shown_from_its_schema_and_their_names_stay_text(site, visit_page):
    bow = site.movements[-1]
    page = visit_page(site.web.url, "#history")
    page.get_by_label("Type").select_option("Deep bow")
    rows = page.locator("#history-view .movement")
    expect(rows).to_have_count(1)
    headings = ["Least (N)", "Mood", "Remark", "Timing", "Wobbles"]
    expect(page.locator("#history-view th")).to_contain_text(headings)
    texts = [bow.person, "412", "solemn", bow.remark, "beats 3", "0.010 m, 0.020 m", bow.source]
    expect(page.locator("#history-view td")).to_contain_text(texts)
    rows.click()
    shown = {"Mood": "solemn", "Descent": "0.125 s", "Timing": "beats 3", "Wobbles": "0.010 m, 0.020 m"}
    for name, text in (shown | {"Remark": bow.remark, "Person": bow.person, "Id": bow.id}).items():
        expect(fact(page, name)).to_have_text(text)
    expect(page.locator("dialog .movement", has_text="Answers")).to_contain_text("height 0.310 m")
    assert page.locator("img").count() == 1  # the logo


def test_the_keyboard_alone_plays_opens_a_movement_and_comes_back(site, visit_page):
    page = visit_page(site.web.url)

    def tab_to(target):
        for _ in range(12):
            page.keyboard.press("Tab")
            if target.evaluate("target => target === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    tab_to(page.locator("#game button"))
    page.keyboard.press("Space")
    expect(page.locator("[data-score=jumps]")).to_have_text("1")
    tab_to(jump := page.locator("#feed .movement", has_text="Jump"))
    page.keyboard.press("Enter")
    expect(fact(page, "Thrust")).to_have_text("0.250 s")
    for canvas in page.locator("dialog canvas").all():
        wait_for_colours(canvas, 20)
    assert page.locator("dialog canvas").count() == 2  # the force and the stabilogram
    page.keyboard.press("Escape")
    expect(jump).to_be_focused()


def test_it_fits_a_phone_follows_its_dark_theme_and_remembers_a_choice(site, visit_page):
    page = visit_page(site.web.url, viewport={"width": 340, "height": 700}, color_scheme="dark", has_touch=True)
    for view in ("Analyse", "Cells", "Live", "History"):
        page.get_by_role("link", name=view).tap()
        expect(page.locator(f"#{view.lower()}-view")).to_be_visible()
        if view in ("Live", "History"):
            expect(page.locator(".movement:visible").first).to_contain_text("Deep bow")
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.get_by_role("button", name="Dark theme").tap()
    page.reload()
    expect(page.get_by_role("button", name="Dark theme")).to_have_attribute("aria-pressed", "false")
    expect(page.locator("html")).to_have_css("color-scheme", "light")


def test_an_occupant_is_listed_counted_named_recalled_and_erased(live, visit_page):
    page = visit_page(live.web.url, timezone_id="UTC")
    card, (zone,) = page.locator("#world"), live.site.world.snapshot().zones
    expect(card.locator(".zones li")).to_have_text(f"{zone.name}0")
    live.do(StepOn(1.0, 1.0), Stand(3))
    expect(card.locator(".zones li")).to_have_text(f"{zone.name}1")
    expect(card.locator(".occupants li")).to_contain_text(re.compile(r"\d\skg"))
    card.get_by_label("Name").fill("<b>Ada</b>")
    with page.expect_response("**/api/identify"):
        page.keyboard.press("Enter")
    (ada,) = live.site.world.snapshot().occupants
    assert ada.person == "<b>Ada</b>"

    live.do(StepOff())
    expect(card.locator(".crossings li").first).to_contain_text("<b>Ada</b> departed")
    expect(card.locator(".empty")).to_be_visible()
    then = datetime.fromtimestamp(math.ceil(ada.since_s) + 1, UTC)
    card.get_by_label("At an earlier time").fill(f"{then:%Y-%m-%dT%H:%M:%S}".removesuffix(":00"))
    expect(card.get_by_label("Name")).to_have_value("<b>Ada</b>")
    card.get_by_role("button", name="Now").click()
    expect(card.locator(".occupants li")).to_have_count(0)

    expect(page.locator("#feed li").first).to_be_visible()
    page.get_by_role("link", name="History").click()
    expect(page.locator("#history-view tbody")).to_contain_text("<b>Ada</b>")
    page.get_by_role("link", name="Live").click()
    with ServiceStubs(load_config(live.config).address) as peers:
        erase(peers, Erasure(person="<b>Ada</b>"))
    expect(page.locator("#feed li")).to_have_count(0)
    expect(page.locator("body")).not_to_contain_text("Ada")
