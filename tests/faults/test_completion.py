"""A movement whose successor never comes is completed once, whatever has become of its floor or of the services."""

import pytest

from sentient.generated import Jump
from sentient.site.services import characterisation
from sentient.testing import March, Stand, StepOn, simulated_site
from support import eventually

CENTRE = ("nameserver", "repository", "notification")


def completing(site, type):
    return [event.movement for event in site.events() if event.completes and event.movement.type == type]


@pytest.fixture(autouse=True)
def _quick_checks(monkeypatch):
    monkeypatch.setattr(characterisation, "CHECK_S", 0.05)


def test_a_prediction_expires_by_the_floors_clock_while_the_person_stays(monkeypatch):
    monkeypatch.setattr(characterisation, "_STALLED_CHECKS", 10**6)
    with simulated_site(speed=5) as played:
        with played.site.events(type="step", complete=True) as stream:
            played.do(StepOn(), Stand(1), March(4))
            heard = []
            eventually(lambda: heard.extend(stream.poll(1)) or (len(heard) > 3 and heard[-1].movement.next is None))
        assert len(played.site.world.snapshot().occupants) == 1
        assert [event.movement for event in heard] == list(played.site.movements(type="step"))


def test_with_recognition_down_and_after_restarts_each_is_completed_once(parts, monkeypatch):
    monkeypatch.setattr(characterisation, "_STALLED_CHECKS", 2)
    monkeypatch.setattr(characterisation, "REPLAYED_EVENTS", 0)
    site = parts().start(*CENTRE)
    for number, track in enumerate("aba"):
        times = dict.fromkeys(("start_s", "end_s", "announced_s"), number)
        jump = Jump(id=str(number), type="jump", source="hall", track=track, confidence=1, flags=(), **times)
        site.stubs.repository.add(jump)
    site.stubs.repository.revise(1, ())  # The first jump is now too old to be replayed.
    for _ in range(2):
        site.start("characterisation")
        eventually(lambda: site.stubs.final_seq_if_finished([]))
        site.stop("characterisation")
    assert sorted(jump.id for jump in completing(site, "jump")) == ["0", "1", "2"]
    assert len(site.events()) == 6
