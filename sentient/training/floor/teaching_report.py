"""Tells the user what was learnt about a taught type, and tests it on each recording that is left out in turn."""

from collections import Counter
from collections.abc import Iterable, Iterator

from sentient.floor.movements import built_in_types, is_rest, movement_type
from sentient.floor.movements.common.labels import Label
from sentient.training.floor.lessons import Lesson, Search, is_mostly_shared
from sentient.training.floor.patterns import learn
from sentient.training.floor.teaching import Learnt

# These were chosen by judgement.
_MOST_FOLDS = 20  # With more recordings than this, several are left out at a time, so that training stays quick.
_POOR_RECALL = 0.9  # A type that finds a smaller share of its left-out examples gets a warning.
_POOR_PRECISION = 0.9  # So does one that is right in a smaller share of the places where it is found.
_POOR_TAKEN = 0.01  # So does one that takes a larger share of the other movements.
_PLACES_SHOWN = 5

Place = tuple[Lesson, Label]


class TeachingReport:
    """Learns a type again without each recording, and searches that recording for it."""

    def __init__(self, learnt: Learnt) -> None:
        self._learnt, self._name = learnt, learnt.kind.name
        self._examples: list[Place] = [(example.lesson, example.label) for example in learnt.examples]
        self._with_examples = list(dict.fromkeys(lesson for lesson, _ in self._examples))
        searches = self._search_left_out()
        self._missed = [(lesson, label) for lesson, label in self._examples if label not in searches[lesson].found]
        self._wrong = [(lesson, find.span) for lesson, search in searches.items() for find in search.wrong]
        self._others = [(lesson, span) for lesson in learnt.lessons for span in self._other_movements(lesson)]
        self._taken = [
            span
            for lesson, span in self._others
            if any(is_mostly_shared(span, find.span) for find in searches[lesson].wrong)
        ]

    def lines(self) -> list[str]:
        """Return the report."""
        examples, recordings = len(self._examples), len(self._with_examples)
        left_out = "example" if recordings == 1 else "recording"
        taken = ", ".join(f"{count} {name}" for name, count in Counter(one.type for one in self._taken).most_common())
        return [
            f"{self._name}: {examples} examples in {recordings} recording{'s' * (recordings > 1)}",
            f"  {self._describe_patterns()}",
            f"  With each {left_out} left out in turn, it finds {examples - len(self._missed)} of {examples} examples, "
            f"and {len(self._wrong)} without a label.",
            f"  It takes {len(self._taken)} of the {len(self._others)} movements of other types"
            + (f": {taken}." if taken else "."),
            *(f"  {hint}" for hint in self._hints()),
        ]

    def warnings(self) -> Iterator[str]:
        """Yield what is poor, each with its likely cause and its cure."""
        name, examples = self._name, len(self._examples)
        labels = ((lesson, label) for lesson in self._learnt.lessons for label in lesson.labels(name))
        if unused := [place for place in labels if place not in self._examples]:
            yield (
                f"some labels of {name} were not used, because they lie outside the forces, or are too short or too "
                f"long: {_places(unused)}"
            )
        found = examples - len(self._missed)
        if found < _POOR_RECALL * examples:
            yield (
                f"{name} is learnt poorly: it misses {len(self._missed)} of {examples} examples that are left out "
                f"({_places(self._missed)}). Check those labels, and record more examples like them"
            )
        is_imprecise = found < _POOR_PRECISION * (found + len(self._wrong))
        if is_imprecise or len(self._taken) > _POOR_TAKEN * len(self._others):
            yield (
                f"{name} is learnt poorly: it is also found where it has no label ({_places(self._wrong)}). "
                "Label those that are examples. For the others, record more movements like them"
            )

    def _search_left_out(self) -> dict[Lesson, Search]:
        """Search each lesson with a type that was learnt without it. With only one, leave out its examples in turn."""
        learnt = self._learnt
        used = list(dict.fromkeys([*self._with_examples, *learnt.confusing]))
        only = self._with_examples[0] if len(self._with_examples) == 1 else None
        # The type has learnt nothing from the other lessons.
        searches = {one: one.search(learnt.kind) for one in learnt.lessons if one is only or one not in used}
        used = [lesson for lesson in used if lesson is not only]
        for fold in (used[first::_MOST_FOLDS] for first in range(min(len(used), _MOST_FOLDS))):
            examples = [example for example in learnt.examples if example.lesson not in fold]
            kind, _ = learn(self._name, examples, [lesson for lesson in learnt.confusing if lesson not in fold])
            searches |= {lesson: lesson.search(kind) for lesson in fold}
        if only:
            found: list[Label] = []
            for first in range(min(len(learnt.examples), _MOST_FOLDS)):
                left_out = learnt.examples[first::_MOST_FOLDS]
                kind, _ = learn(self._name, [one for one in learnt.examples if one not in left_out], learnt.confusing)
                found += set(only.search(kind).found) & {example.label for example in left_out}
            searches[only] = searches[only]._replace(found=found)
        return searches

    def _other_movements(self, lesson: Lesson) -> list[Label]:
        """The movements that the decoder finds away from this type's labels, and the labels of other new types."""
        own = lesson.excused(self._name)
        decoded = [
            track.span(result.type, result.start, result.stop)
            for track in lesson.tracks
            for result in track.results
            if not is_rest(result.type)
        ]
        taught = [label for label in lesson.take.movements if label.type not in built_in_types()]
        return [span for span in (*decoded, *taught) if not any(is_mostly_shared(span, label) for label in own)]

    def _describe_patterns(self) -> str:
        patterns = self._learnt.kind.patterns
        if patterns[0].is_spotted:
            return "It consists of no built-in movement, so its interface should derive from Movement."
        runs = " or of ".join(" + ".join(str(part.type) for part in pattern.parts) for pattern in patterns)
        bases = dict.fromkeys(movement_type(name).interface.__name__ for name in self._part_types())
        return f"It consists of {runs}. To refine that, derive its interface from {' or '.join(bases)}."

    def _hints(self) -> Iterator[str]:
        if not self._others:
            yield "The recordings hold no other movement to test that on. Add some without labels."
        elif (types := self._part_types()) and not any(span.type in types for _, span in self._others):
            yield f"The recordings hold no other {' or '.join(types)} to test that on. Add some without labels."

    def _part_types(self) -> list[str]:
        parts = (part for pattern in self._learnt.kind.patterns for part in pattern.parts)
        return list(dict.fromkeys(part.type for part in parts if part.type))


def _places(places: Iterable[Place]) -> str:
    texts = [f"{lesson.take.file} at {label.start_s:.1f} s" for lesson, label in places]
    more = f", and {len(texts) - _PLACES_SHOWN} more" if len(texts) > _PLACES_SHOWN else ""
    return ", ".join(texts[:_PLACES_SHOWN]) + more
