"""Erasure and retention, through the repository."""

import json
import math
import time
from contextlib import suppress

import pytest

from sentient import InputError
from sentient.generated import Erasure, Gesture, Revision
from sentient.site.services import retention
from sentient.site.services.repository import store as movement_store
from sentient.store import erasure
from support import eventually

ADA = Erasure(person="Ada Lovelace")


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    for module in (erasure, movement_store):
        monkeypatch.setattr(module, "BATCH_SIZE", 2)


@pytest.fixture(scope="module")
def club(compiled):
    return compiled("""#include "movements.idl"
        module club {
          struct Score { string who; double score; };
          typedef sequence<Score> Scores;
          interface Duet : sentient::Movement { attribute string partner; attribute Scores scores; };
        };""")


def erase(site, wanted):
    while site.repository.erase(wanted):
        pass


def link(site, cause, earlier, later):
    changes = (earlier, {"next": later}), (later, {"previous": earlier})
    site.repository.revise(cause, tuple(Revision(id=id, changes=json.dumps(change)) for id, change in changes))


def walk(site, step, numbers, track):
    for number in numbers:
        site.repository.add(step(number, track=track))
        if number != numbers[0]:
            link(site, number, step(number - 1).id, step(number).id)


def test_a_persons_movements_go_with_all_their_events_and_the_numbers_stay(site_on, url, step, dump):
    site = site_on(url)
    walk(site, step, range(1, 6), "adas-track")
    walk(site, step, range(6, 8), "bos-track")
    site.repository.attribute_to("hall", "adas-track", ADA.person)
    site.repository.attribute_to("hall", "adas-other-track", ADA.person)
    site.repository.add(step(8, source="wrist", person=ADA.person))
    before, extent = site.events(), site.repository.extent(ADA)
    assert (extent.movements, [item.track for item in extent.tracks]) == (6, ["adas-track"])
    erase(site, ADA)
    after = site.events()
    assert [event.seq for event in after] == [event.seq for event in before]
    assert [event for event in after if event.kind != "erased"] == [
        e for e in before if e.movement.track == "bos-track"
    ]
    erased = [event for event in after if event.kind == "erased"]
    assert {(event.movement, event.ref) for event in erased} == {(None, None)}
    assert site.repository.erased(3) == tuple(event.seq for event in erased if event.seq > 3)
    assert site.repository.log(0, 0).erasures > 0
    assert [text for text in ("Ada", "adas-", "step-1-", "step-8-") if text in str(dump(url))] == []


def test_a_period_goes_and_its_neighbours_lose_their_links_to_it(site_on, url, step, dump):
    site = site_on(url)
    walk(site, step, range(1, 8), "track")
    erase(site, Erasure(from_s=3, to_s=6))
    kept = site.movements()
    links = [(item.start_s, bool(item.previous), bool(item.next)) for item in kept]
    assert links == [(1, False, True), (2, True, False), (6, False, True), (7, True, False)]
    replayed = {event.movement.id: event.movement for event in site.events() if event.movement}
    assert replayed == {item.id: item for item in kept}
    assert [number for number in range(1, 8) if step(number).id in str(dump(url))] == [1, 2, 6, 7]


def test_others_keep_their_movements_without_the_name_even_in_earlier_states(site_on, url, step, club, dump):
    scores = (club.Score(who=ADA.person, score=0.4), club.Score(who="Bo", score=0.9))
    with site_on(url, types=club.__path__[0]) as site:
        site.repository.add(step(1, club.Duet, person="Bo", partner=ADA.person, scores=scores))
        site.repository.add(step(2, track="mistaken"))
        for person in (ADA.person, "Bo"):
            site.repository.attribute_to("hall", "mistaken", person)
    with site_on(url) as site:  # which does not even have the user's type any more
        assert (site.repository.extent(ADA).movements, site.repository.extent(ADA).mentions) == (0, 2)
        erase(site, ADA)
    assert "Ada" not in str(dump(url))
    duet, renamed = site_on(url, types=club.__path__[0]).movements()
    assert (duet.person, duet.partner, duet.scores, renamed.person) == ("Bo", None, scores[1:], "Bo")


def test_a_kept_movement_still_has_one_completing_event_when_that_event_is_erased(site_on, url, step):
    site = site_on(url)
    for number, person in enumerate((ADA.person, "Bo", ADA.person)):
        site.repository.add(step(number, person=person))
    changes = (step(1).id, json.dumps({"previous": step(0).id})), (step(2).id, "{}")
    site.repository.expire_predictions(tuple(Revision(id=id, changes=text, completes=True) for id, text in changes))
    site.repository.revise(1, (Revision(id=step(2).id, changes='{"person": "Cy"}'),))
    erase(site, ADA)
    assert [(event.movement.person, event.movement.previous) for event in site.events() if event.completes] == [
        ("Cy", None),
        ("Bo", None),
    ]
    assert site.repository.incomplete().ids == ()


def test_a_person_in_a_period_takes_nothing_else_nor_a_label_that_is_spelt_the_same(site_on, url, step):
    site = site_on(url)
    kept = [step(1, person="7"), step(2, Gesture, person="Bo", label="7"), step(4, person="7")]
    for movement in (*kept, step(3, person="7")):
        site.repository.add(movement)
    erase(site, Erasure(person="7", from_s=2, to_s=4))
    assert [site.repository.read(item.id) for item in site.movements()] == kept


def test_what_is_erased_does_not_come_back_by_a_late_call(site_on, url, step):
    with site_on(url) as site:
        site.repository.add(step(1, person=ADA.person))
        site.repository.add(step(2, track="hers", person=ADA.person))
        erase(site, ADA)
        erase(site, Erasure(from_s=10, to_s=20))
    site, later_s = site_on(url), math.ceil(time.time())
    for late in (step(1, person=ADA.person), step(3, track="hers"), step(15)):
        site.repository.add(late)
    site.repository.add(step(20, previous=step(15).id))
    link(site, 1, step(1).id, step(20).id)
    site.repository.add(step(later_s, track="hers"))
    assert [(item.start_s, item.previous, item.person) for item in site.movements()] == [
        (20, None, None),
        (later_s, None, None),
    ]
    assert [event.kind for event in site.events()] == ["erased", "erased", "created", "created"]


@pytest.mark.parametrize("mistake", [{}, {"person": " "}, {"from_s": 2, "to_s": 1}, {"to_s": math.nan}])
def test_an_erasure_that_may_be_a_mistake_is_refused(mistake, step, tmp_path):
    with movement_store.MovementStore(f"sqlite:///{tmp_path}/site.db", [type(step(0))]) as store:
        store.add(step(0))
        with pytest.raises(InputError):
            store.erase(Erasure(**mistake))
        assert store.read(step(0).id) == step(0)


def test_retention_drops_only_the_oldest_and_the_numbers_go_on(url, step, dump):
    def expire(before_s):
        while store.expire(before_s):
            pass
        return store.log_bounds()[:2], [entry.seq for entry in store.entries(0, 10, 0)[0]]

    with movement_store.MovementStore(url, [type(step(0))]) as store:
        for number in (1, 2, 3, 50, 4):
            store.add(step(number, track="t"))
        store.update(step(2).id, {"person": "Bo"})
        assert expire(10) == ((4, 6), [4, 5, 6])
        assert [number for number in (1, 2, 3, 4, 50) if store.class_of(step(number).id)] == [2, 4, 50]
        store.attribute_to("hall", "t", "Cy")
        assert expire(time.time() + 1) == ((9, 8), [])
    assert [name for name, rows in dump(url).items() if rows] == ["_marks", "_schema"]
    with movement_store.MovementStore(url, [type(step(0))]) as store:
        store.add(step(60))
        assert store.log_bounds()[:2] == (9, 9)


def test_a_site_applies_its_retention_and_a_late_revision_does_no_harm(site_on, step, tmp_path):
    url, now_s = f"sqlite:///{tmp_path}/site.db", round(time.time())
    old, recent = step(now_s - 3 * 86_400), step(now_s - 86_400)
    with site_on(url) as site:
        site.repository.add(old)
        site.repository.add(recent)
    site = site_on(url, retention_days=2)
    eventually(lambda: site.repository.log(0, 0).first == 2)
    link(site, 2, old.id, recent.id)
    assert [item.id for item in site.movements()] == [recent.id]


def test_retention_trusts_a_jump_of_the_clock_only_once_it_has_lasted(monkeypatch):
    readings = iter([1e9, *[2e9] * retention.CLOCK_STEP_CONFIRMATION_SWEEPS])
    clock = type("Clock", (), {"time": readings.__next__, "monotonic": lambda: 0.0})
    monkeypatch.setattr(retention, "time", clock)
    asked = []
    with suppress(StopIteration):
        retention.run_retention(1, asked.append, lambda seconds: None)
    assert asked == [1e9 - 86_400] * retention.CLOCK_STEP_CONFIRMATION_SWEEPS + [2e9 - 86_400]
