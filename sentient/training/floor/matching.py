"""Pairs a take's labels with the movements that were reported, by the rule in docs/accuracy.md."""

from collections.abc import Sequence

from sentient.floor.movements import is_rest
from sentient.floor.movements.common.labels import Label
from sentient.floor.pipeline import final_movements
from sentient.generated import Event, Movement
from sentient.training.floor.takes import Take


class Matching:
    """Which labels were found, and which movements were inserted."""

    def __init__(self, take: Take, events: Sequence[Event]) -> None:
        self.movements = list(final_movements(events))
        """Every movement in its final state, including `static` and `unknown`."""
        self.reported = [movement for movement in self.movements if not is_rest(movement.type)]
        """The movements that are scored, which leaves out `static` and `unknown`."""
        self.labels = take.movements
        indices = pair_labels(self.labels, self.reported)
        self.pairs = {label: self.reported[movement] for label, movement in indices.items()}
        """The movement that matches each label that was found, keyed by the label's index."""
        paired = set(indices.values())
        self.inserted = [
            movement
            for index, movement in enumerate(self.reported)
            if index not in paired and not _is_allowed(movement, take.labels)
        ]
        """The false positives: movements that match no label, and that no unlabelled span allows."""


def shared_s(one: Label | Movement, other: Label | Movement) -> float:
    """Return for how long two spans overlap."""
    return max(min(one.end_s, other.end_s) - max(one.start_s, other.start_s), 0.0)


def pair_labels(labels: Sequence[Label], movements: Sequence[Label | Movement]) -> dict[int, int]:
    """Return the index of each label's movement, by the label's index. The closest pairs are made first.

    A label and a movement may pair if they have the same type, they overlap for at least half of the shorter one,
    and the longer one lasts at most twice as long as the shorter, plus 1 s.
    """
    candidates = []
    for i, label in enumerate(labels):
        for j, movement in enumerate(movements):
            if label.type == movement.type and (shared := shared_s(label, movement)):
                shorter, longer = sorted((label.end_s - label.start_s, movement.end_s - movement.start_s))
                if 2 * shared >= shorter and longer <= 2 * shorter + 1:
                    candidates.append((shared / (shorter + longer - shared), i, j))
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates, reverse=True):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def _is_allowed(movement: Movement, labels: Sequence[Label]) -> bool:
    middle = (movement.start_s + movement.end_s) / 2
    return any(movement.type in label.allows and label.start_s <= middle <= label.end_s for label in labels)
