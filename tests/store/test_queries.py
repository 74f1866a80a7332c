"""Queries by person, track, several types and run, on both kinds of database."""

import pytest

from sentient import InputError
from sentient.generated import Crouch, Jump, Lift, Query, Revision, Rise
from sentient.store import Store


@pytest.fixture(scope="module")
def gym(compiled):
    return compiled("""#include "movements.idl"
        module queried {
          interface DepthJump : sentient::Jump {};
          interface Tuck : sentient::Jump { attribute string complete; };
        };""")


def numbers(site, **wanted):
    """Return the start times of a query's movements, which are read two at a time."""
    found, cursor = [], None
    while True:
        page = site.repository.find(Query(**wanted), cursor, 2)
        found += [round(movement.start_s) for movement in page.movements]
        if (cursor := page.cursor) is None:
            return found


def test_filters_combine_and_keep_the_order_of_time_across_pages(site_on, url, step, gym):
    site = site_on(url, types=[gym.__path__[0]])
    for movement in (
        step(1, person="Ada", track="a"),
        step(2, Jump, type="jump", person="Ada", track="a"),
        step(3, gym.DepthJump, type="depth_jump", base_type="jump", person="'; --", track="b"),
        step(4, gym.DepthJump, type="depth_jump", track="b"),  # It was found by an HMM of its own.
        step(5, Rise, type="rise", person="Ada", track="a", source="gym"),
        step(6, person="Ada", track="c"),
        step(7, Jump, type="jump", track="b"),
    ):
        site.repository.add(movement)
    assert numbers(site, person="Ada") == [1, 2, 5, 6]
    assert numbers(site, person="'; --") == [3]
    assert numbers(site, track="a", source="hall") == [1, 2]
    assert numbers(site, type="jump") == numbers(site, types=("jump", "jump")) == [2, 3, 7]
    assert numbers(site, types=("jump", "depth_jump"), type="rise") == [2, 3, 4, 5, 7]
    assert numbers(site, types=("step", "jump"), newest_first=True, to_s=7) == [6, 3, 2, 1]
    assert numbers(site, types=("rise", "jump"), track="b") == [3, 7]
    assert numbers(site, types=()) == numbers(site, types=(), person="Ada") == numbers(site, type="movement") == []


def test_a_type_that_has_objects_cannot_begin_to_hide_an_attribute(tmp_path, step, compiled):
    idl = '#include "movements.idl"\nmodule grown { interface Hop : sentient::Movement { %s }; };'
    before, after = (compiled(idl % attribute).Hop for attribute in ("", "attribute string complete;"))
    with Store(url := f"sqlite:///{tmp_path}/site.db", [before]) as store:
        store.insert("hop", step(1, before))
    with pytest.raises(InputError, match=r"Hop\.complete would hide an inherited attribute"):
        Store(url, [after])


def test_a_run_is_the_same_from_each_of_its_members(site_on, url, step):
    site = site_on(url)
    site.repository.add(step(1, Crouch, type="crouch"))
    site.repository.add(step(2, Lift, type="lift", previous=step(1).id))
    site.repository.add(step(3, Rise, type="rise", previous=step(1).id))
    for number in range(4, 9):
        site.repository.add(step(number, previous=step(number - 1).id if number > 4 else "expired"))
    runs = [numbers(site, related_to=step(number).id) for number in range(1, 9)]
    assert runs == 3 * [[1, 2, 3]] + 5 * [[4, 5, 6, 7, 8]]
    with pytest.raises(InputError, match="there is no movement 'expired'"):
        numbers(site, related_to="expired")


def test_a_complete_movement_keeps_its_measures_even_if_its_type_hides_complete(site_on, url, step, gym):
    site = site_on(url, types=[gym.__path__[0]])
    tuck = step(1, gym.Tuck, type="tuck", base_type="jump", complete="half")
    site.repository.add(tuck)
    assert site.repository.incomplete().ids == (tuck.id,)
    for changes in ("{}", '{"height_m": 0.3, "next": "late"}'):
        site.repository.expire_predictions((Revision(id=tuck.id, changes=changes, completes=True),))
    assert [(e.completes, e.movement.complete, e.movement.height_m, e.movement.next) for e in site.events()] == [
        (None, "half", None, None),
        (True, "half", None, None),
        (None, "half", None, "late"),
    ]
