"""Runs of related movements, and the moment at which each movement is complete."""

import math

import pytest

from sentient import generated
from sentient.floor.characterisation.linker import Linker
from sentient.floor.layout import PlateLayout
from sentient.floor.pipeline import final_movements
from sentient.sources.grid import grid
from sentient.sources.simulator import Crouch, Hops, Jump, Lift, March, Rise, Sit, Stand, StepOn, simulate


def made(cls, type, start_s, track="t", x_m=0.0, **measures):
    """A movement that lasts half a second."""
    times = {"start_s": start_s, "end_s": start_s + 0.5, "announced_s": start_s + 0.5}
    place = {"source": "hall", "track": track, "location": generated.Point(x_m=x_m, y_m=0)}
    return cls(id=f"{type}-{start_s}", type=type, confidence=1, flags=(), **times, **place, **measures)


def test_each_movement_is_complete_once_with_its_final_attributes(on_plate, events_of):
    script = [Jump(0.3), Stand(1), Hops(3), Stand(1), Crouch(), Rise(), Stand(2), Lift(12), Stand(2), March(4)]
    events = events_of(PlateLayout(1), on_plate([StepOn(), Stand(2), *script])[0])
    complete = [event for event in events if event.completes]
    assert sorted((event.movement for event in complete), key=lambda one: one.start_s) == list(final_movements(events))
    assert [event for event in events if event.movement.complete] == complete
    assert {event.movement.type for event in complete if event.kind == "created"} <= {"static", "unknown"}
    assert {event.kind for event in complete if event.movement.type == "static"} == {"created"}
    jumps = [event.movement for event in events if event.kind == "updated" and event.movement.type == "jump"]
    assert len(jumps) == 4 and all(jump.complete and jump.height_m and jump.previous for jump in jumps)
    created = [event.movement for event in events if event.kind == "created" and event.movement.type == "jump"]
    assert [jump.previous for jump in created] == [jump.previous for jump in jumps]  # Released programs read it then.


@pytest.mark.parametrize("chair_on_floor", [True, False])
def test_a_sit_links_to_its_rise_even_if_the_floor_seems_empty_in_between(chair_on_floor, movements_of):
    done = simulate([StepOn(), Stand(2), Sit(chair_on_floor), Stand(25), Rise(), Stand(1)], grid(2, 2, (1.0, 1.0)))
    sit, rise = movements_of(done.layout, done.readings, "sit", "rise")
    assert (sit.next, rise.previous, sit.track == rise.track) == (rise.id, sit.id, chair_on_floor)


def test_a_rise_on_a_new_track_continues_the_nearest_sit():
    linker = Linker()
    for number, x_m in enumerate((0.0, 0.4, 0.8)):
        linker.feed(made(generated.Sit, "sit", number, track=str(number), x_m=x_m))
    *_, link = linker.feed(made(generated.Rise, "rise", 600, track="new", x_m=0.45))
    assert link.changes == {"previous": "sit-1"}


@pytest.mark.parametrize(("height_m", "is_linked"), [(0.05, False), (0.6, True), (None, True)])
def test_a_landing_is_expected_when_the_take_off_speed_says(height_m, is_linked):
    linker, jump = Linker(), made(generated.Jump, "jump", 0, height_impulse_m=height_m)
    linker.feed(jump)
    links = linker.feed(made(generated.DropLand, "drop_land", jump.end_s + 0.9, settling_s=0.3))
    assert any(link.changes.get("previous") == jump.id for link in links) == is_linked


def test_a_long_sit_is_completed_without_its_rise_and_then_gains_only_the_link():
    linker, sit = Linker(), made(generated.Sit, "sit", 0)
    assert linker.feed(sit) == linker.expire("hall", "t", 10.4) == []
    assert [(link.id, link.completes) for link in linker.expire("hall", "t", 10.5)] == [(sit.id, True)]
    assert linker.waiting() == linker.expire("hall", "t", math.inf) == []
    link, _ = linker.feed(made(generated.Rise, "rise", 3600))
    assert (link.id, link.changes, link.completes) == (sit.id, {"next": "rise-3600"}, False)


def test_a_crouch_reports_the_force_that_brakes_it(on_plate, movements_of):
    readings, _ = on_plate([StepOn(), Stand(2), Jump(0.3), Stand(1)])
    (crouch,) = movements_of(PlateLayout(1), readings, "crouch")
    force_n = readings.values[round(crouch.start_s * 1000) : round(crouch.end_s * 1000), 0]
    assert crouch.peak_force_n == pytest.approx(force_n.max(), rel=0.01)
