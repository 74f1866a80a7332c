"""Teach real movements from five examples each, and search all other people's recordings for them.

python benchmarks/teaching.py ../shared/corpus/floor ../shared/corpus/everyday
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from teaching_cases import CASES

from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.movements import is_rest, movement_type
from sentient.floor.movements.common.labels import Label
from sentient.floor.pipeline import extract
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.taught import TaughtType
from sentient.generated import Event, Movement
from sentient.training.floor.evaluation import events_of
from sentient.training.floor.folders import read_folders
from sentient.training.floor.lessons import is_mostly_shared
from sentient.training.floor.matching import Matching
from sentient.training.floor.patterns import learn
from sentient.training.floor.takes import Take
from sentient.training.floor.teaching import teach
from sentient.util.parallel import parallel_map

# The ways in which each case is taught: as a plain type, with an interface that derives from its last part, and as if
# the decoder had found nothing in its examples. The type's name is that of the case, followed by the way.
WAYS = PLAIN, DERIVED, SPOTTED = "_plain", "_derived", "_spotted"

Counts = defaultdict[str, Counter[str]]


def make_models(base: Model, takes: list[Take]) -> list[Model]:
    """Teach every case in every way. Types share a model unless they refine the same type, and so would compete."""
    taught: defaultdict[int, list[TaughtType]] = defaultdict(list)
    for index, case in enumerate(CASES):
        _, (learnt,) = teach(base, case.lesson_takes(takes))
        spotted, _ = learn(case.name, [replace(one, run=[]) for one in learnt.examples], learnt.lessons)
        kinds = {PLAIN: learnt.kind, DERIVED: learnt.kind, SPOTTED: spotted}
        competitors = sum(other.parts[-1] == case.parts[-1] for other in CASES[:index])
        taught[competitors] += [replace(kind, name=case.name + way) for way, kind in kinds.items()]
    return [replace(base, taught=tuple(kinds)) for kinds in taught.values()]


def count_found(test: Take, name: str, events: list[Event]) -> Counter[str]:
    """Count a type's labels, and those of its movements that are right, announced early, or wrong."""
    own = [event for event in events if event.movement and event.movement.type == name]
    labels = (replace(one, allows=(name,)) if one.allows else replace(one, type=name) for one in test.labels)
    matching = Matching(replace(test, labels=tuple(labels)), own)
    announced = {event.movement.id for event in own if event.movement and event.kind == "early"}
    early = sum(movement.id in announced for movement in matching.pairs.values())
    return Counter(labels=len(matching.labels), right=len(matching.pairs), wrong=len(matching.inserted), early=early)


def count_kept(test: Take, before: list[Movement], after: list[Movement], name: str) -> Counter[str]:
    """Count the built-in movements that are no example of a type, and those of them that stay exactly as they were.

    A movement that another type in the same model has refined has not been changed by this one.
    """

    def state(movement: Movement) -> str:
        values = movement.to_dict() | {"id": "", "previous": bool(movement.previous), "next": bool(movement.next)}
        is_of_another = movement.base_type and movement.type != name
        return repr(values | ({"type": movement.base_type, "base_type": None} if is_of_another else {}))

    states = {state(movement) for movement in after}
    built_in = [
        movement
        for movement in before
        if not is_rest(movement.type)
        and not any(is_mostly_shared(Label("", movement.start_s, movement.end_s), label) for label in test.movements)
    ]
    return Counter(built_in=len(built_in), kept=sum(state(movement) in states for movement in built_in))


def measure(takes: list[Take]) -> Counts:
    """Return the counts of each taught type, over the recordings of the people who did not teach it."""
    base = Model.load()
    models = make_models(base, takes)
    tests = {case.name: {test.name: test for test in case.test_takes(takes)} for case in CASES}
    derived = {case.name + DERIVED: type(case.name, (movement_type(case.parts[-1]).interface,), {}) for case in CASES}

    def measure_take(take: Take) -> dict[str, Counter[str]]:
        forces, counts = list(extract(take.layout, [take.readings])), {}
        before = Matching(take, events_of(take, base, forces)).movements
        for model in models:
            events = events_of(take, model, forces, Characteriser(derived, details=False))
            after, names = Matching(take, events).movements, [kind.name for kind in model.taught]
            for case in (case for case in CASES if case.name + PLAIN in names and take.name in tests[case.name]):
                test = tests[case.name][take.name]
                counts |= {case.name + way: count_found(test, case.name + way, events) for way in WAYS}
                if not any(file.startswith(f"{take.lab}/") for file in case.lessons):
                    counts[case.name + DERIVED] += count_kept(test, before, after, case.name + DERIVED)
        return counts

    total: Counts = defaultdict(Counter)
    for counts in parallel_map(measure_take, takes):
        for name, count in counts.items():
            total[name] += count
    return total


def print_table(counts: Counts) -> None:
    """Print a row for each case."""
    print(
        "| movement | tuned on | labels | found | inserted | F1 | F1, derived | built-in movements kept | F1, spotted |"
    )
    print("|---" * 9 + "|")
    for case in CASES:
        plain, derived, spotted = (counts[case.name + way] for way in WAYS)
        cells = [f"`{case.name}`", "yes" if case.tuned_on else "no", plain["labels"], plain["right"], plain["wrong"]]
        cells += [_f1(plain), _f1(derived), f"{derived['kept']:,} of {derived['built_in']:,}", _f1(spotted)]
        print("|", " | ".join(map(str, cells)), "|")
    for way in WAYS:
        total = sum((counts[case.name + way] for case in CASES), Counter[str]())
        print(f"{way[1:]}: {total['early']} of the {total['right']} found had an early event of the taught type")


def _f1(counts: Counter[str]) -> str:
    return f"{2 * counts['right'] / (counts['labels'] + counts['right'] + counts['wrong']):.2f}"


if __name__ == "__main__":
    print_table(measure(read_folders([Path(name) for name in sys.argv[1:]])))
