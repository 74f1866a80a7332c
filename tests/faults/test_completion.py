"""A movement whose successor never comes is completed once, whatever has become of its floor or of the services."""

import pytest

from sentient.generated import Jump
from sentient.site.services import characterisation
from sentient.sources.grid import grid
from sentient.sources.simulator import March, Stand, StepOn, simulate
from support import eventually, made_up

CENTRE = ("nameserver", "repository", "notification")


def completing(site, type):
    return [event.movement for event in site.events() if event.completes and event.movement.type == type]


@pytest.fixture(autouse=True)
def _quick_checks(monkeypatch):
    monkeypatch.setattr(characterisation, "CHECK_S", 0.05)


def test_a_prediction_expires_by_the_floors_clock_while_the_person_stays(parts, tmp_path, monkeypatch):
    monkeypatch.setattr(characterisation, "_STALLED_CHECKS", 10**6)
    done = simulate([StepOn(), Stand(1), March(4), Stand(50)], grid(2, 2, (0.5, 0.5)), seed=1)
    made_up.save_visit(done, file := tmp_path / "visit.sentient")
    site = parts(floors={"hall": {"source": {"type": "replay", "file": str(file), "speed": 10}}})
    # With no track's end and no later movement to go by, only the clock can complete the last step.
    monkeypatch.setattr("sentient.floor.recognition.recogniser._TrackRecogniser.finish", lambda self: [])
    monkeypatch.setattr(characterisation, "_reached_s", _never_ending(characterisation._reached_s))
    site.start(*CENTRE, "characterisation", "daq", "extraction", "recognition")
    eventually(lambda: site.stubs.final_seq_if_finished(["hall"]))
    stored = [event.movement for event in site.events() if event.kind == "created" and event.movement.type == "step"]
    steps = completing(site, "step")
    assert [step.id for step in steps] == [step.id for step in stored]
    assert steps[-1].previous == steps[-2].id and steps[-1].next is None


def _never_ending(reached_s):
    return lambda movement, progress: min(reached_s(movement, progress), progress.reached_s if progress else 0)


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
