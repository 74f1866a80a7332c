"""The fault benchmark with a few kills, and proof that each of its checks can fail."""

from dataclasses import replace

import pytest

from sentient.site.names import PARTS, WEB


@pytest.fixture(scope="module")
def outcome(harness, tmp_path_factory):
    return harness.run(harness.plan(11, seed=0), tmp_path_factory.mktemp("kills"), harness.Setup(tls=True))


def test_each_process_is_killed_and_nothing_is_lost(harness, outcome, capsys):
    assert outcome.breaches == []
    assert {name for each, _, _ in outcome.recoveries for name in each.victims} == set(PARTS)
    assert outcome.http_connections > 1
    harness.report(outcome)
    assert capsys.readouterr().out.splitlines()[-1].startswith("11 kills in")


def test_a_seed_fixes_the_kills(harness):
    rounds = list(harness.plan(200, seed=1))
    assert rounds == list(harness.plan(200, seed=1)) != list(harness.plan(200, seed=2))
    assert sum(each.kills for each in rounds) == 200


def test_a_real_failure_to_resume_and_a_site_without_tls_are_found(harness, tmp_path, monkeypatch):
    monkeypatch.setattr("fault_http.RESUME_HEADER", "X-Ignored")
    setup = harness.Setup(bus=harness.TEMPORARY, fork=True)
    outcome = harness.run([harness.Round(0, (WEB,))], tmp_path, setup)
    assert any("HTTP gave event 1 where" in breach for breach in outcome.breaches)
    assert all(breach.startswith("HTTP gave") for breach in outcome.breaches)
    assert len(outcome.record.in_nats) == len(outcome.record.replayed)
    found = " ".join(breach for check in harness.CHECKS for breach in check(replace(outcome.record, tls=True)))
    for part in ("NameServer", "repository", "characterisation", "notification", "world", "http://"):
        assert part in found


def test_a_process_that_does_not_start_is_a_breach(harness, tmp_path, capsys):
    setup = harness.Setup(database=f"sqlite:///{tmp_path}", fork=True)  # A folder cannot be opened as a database.
    harness.report(harness.run(harness.plan(1, seed=0), tmp_path, setup))
    assert "repository did not start" in capsys.readouterr().out


def jump_of(record):
    return next(one for one in record.stored if one.type == "jump" and one.flight_time_s)


def miss_an_event(record):
    return {"heard": record.heard[:2] + record.heard[3:]}


def hear_otherwise(record):
    return {"heard": [replace(record.heard[0], kind="updated"), *record.heard[1:]]}


def lose_a_movement(record):
    return {"stored": record.stored[1:]}


def create_twice(record):
    return {"heard": [*record.heard, record.heard[0]]}


def lose_an_attribute(record):
    return {"stored": [replace(jump_of(record), flight_time_s=None)]}


def lose_the_details(record):
    return {"stored": [replace(jump_of(record), force_trace=None)]}


def recognise_twice(record):
    jump = jump_of(record)
    return {"stored": [*record.stored, replace(jump, id="again", track="other", start_s=jump.start_s + 0.1)]}


def forget_the_links(record):
    return {"replayed": [event for event in record.replayed if event.kind == "created"]}


def link_twice(record):
    return {"replayed": [*record.replayed, next(event for event in record.replayed if event.kind == "updated")]}


def never_complete(record):
    return {"heard": [replace(event, completes=None) for event in record.heard]}


def complete_twice(record):
    return {"heard": [*record.heard, next(event for event in record.heard if event.completes)]}


def complete_too_soon(record):
    return {
        "heard": [
            replace(e, completes=e.kind == "created", movement=replace(e.movement, complete=True)) for e in record.heard
        ]
    }


def lose_a_jump_in_silence(record):
    at_s = jump_of(record).end_s
    return {"takeoffs_s": [at_s], "stored": [one for one in record.stored if one.end_s < at_s - 2]}


def miss_an_event_over_http(record):
    return {"heard_over_http": record.heard_over_http[:2] + record.heard_over_http[3:]}


def miss_the_last_event_over_http(record):
    return {"heard_over_http": record.heard_over_http[:-1]}


def repeat_an_event_over_http(record):
    return {"heard_over_http": record.heard_over_http[:2] + record.heard_over_http[1:]}


def hear_otherwise_over_http(record):
    first, second, *rest = record.heard_over_http
    return {"heard_over_http": [first | {"data": second["data"]}, second, *rest]}


def hear_of_a_gap_over_http(record):
    return {"heard_over_http": [{"event": "gap", "id": "0", "data": '{"seq":0}'}, *record.heard_over_http]}


def lose_an_event_in_nats(record):
    return {"in_nats": {event.seq: event.to_dict() for event in record.replayed[1:]}}


@pytest.mark.parametrize(
    ("damage", "breach"),
    [
        (miss_an_event, "event 4 was heard where 3 was due"),
        (hear_otherwise, "event 1 was heard otherwise"),
        (lose_a_movement, "is stored 0 times"),
        (create_twice, "was created 2 times"),
        (lose_an_attribute, "another flight_time_s"),
        (lose_the_details, "no force trace"),
        (recognise_twice, "and again are the same jump"),
        (forget_the_links, "is still owed"),
        (link_twice, "no link explains"),
        (never_complete, "was completed 0 times"),
        (complete_twice, "was completed 2 times"),
        (complete_too_soon, "changed after it was complete"),
        (lose_a_jump_in_silence, "in no movement and no gap"),
        (miss_an_event_over_http, "HTTP gave event 4 where 3 was due"),
        (miss_the_last_event_over_http, "events, and the log has"),
        (repeat_an_event_over_http, "HTTP gave event 2 where 3 was due"),
        (hear_otherwise_over_http, "HTTP gave event 1 otherwise"),
        (hear_of_a_gap_over_http, "HTTP sent a gap message"),
        (lose_an_event_in_nats, "NATS gave event 2 where 1 was due"),
    ],
)
def test_the_checks_find_damage(harness, outcome, damage, breach):
    damaged = replace(outcome.record, **damage(outcome.record))
    assert any(breach in found for check in harness.CHECKS for found in check(damaged))
