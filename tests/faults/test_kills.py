"""The fault benchmark with a few kills, and proof that each of its checks can fail."""

from dataclasses import replace

import pytest


@pytest.fixture(scope="module")
def outcome(harness, tmp_path_factory):
    return harness.run(harness.plan(10, seed=11), tmp_path_factory.mktemp("kills"))


def test_each_process_is_killed_and_nothing_is_lost(harness, outcome, capsys):
    assert {name for each, _, _ in outcome.recoveries for name in each.victims} == set(harness.VICTIMS)
    assert outcome.breaches == []
    harness.report(outcome)
    assert "10 kills in" in capsys.readouterr().out


def test_a_seed_fixes_the_kills(harness):
    rounds = list(harness.plan(200, seed=1))
    assert rounds == list(harness.plan(200, seed=1)) != list(harness.plan(200, seed=2))
    assert sum(len(each.victims) + (each.again_s is not None) for each in rounds) == 200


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


def lose_a_jump_in_silence(record):
    at_s = jump_of(record).end_s
    return {"takeoffs_s": [at_s], "stored": [one for one in record.stored if one.end_s < at_s - 2]}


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
        (lose_a_jump_in_silence, "in no movement and no gap"),
    ],
)
def test_the_checks_find_damage(harness, outcome, damage, breach):
    damaged = replace(outcome.record, **damage(outcome.record))
    assert any(breach in found for check in harness.CHECKS for found in check(damaged))
