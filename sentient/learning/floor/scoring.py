"""Compares recognised movements with labels."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sentient.floor.blocks import Forces
from sentient.floor.characterisation import stance
from sentient.floor.characterisation.observation import Observation
from sentient.floor.recognition.grammar import RESTS
from sentient.floor.recognition.result import Result
from sentient.generated import Event, Jump, Movement, Step
from sentient.learning.floor.takes import Label, Take
from sentient.pipeline import extract, finished

Span = Label | Movement

_ANNOUNCED, _LATE_MS = "first event after take-off, ms", 60


@dataclass
class Tally:
    """Counts and errors over any number of takes."""

    labels: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    inserted: Counter[str] = field(default_factory=Counter)
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)
    """For a label that was missed: its type, and the type reported over most of it."""
    errors: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    counts: Counter[str] = field(default_factory=Counter)
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    mistakes: list[tuple[str, str, str, float]] = field(default_factory=list)
    """The take, `missed`, `inserted` or `false early`, the type and the time."""

    @property
    def faults(self) -> int:
        """Misses, insertions, and early jumps that were false or late."""
        late = sum(delay_ms > _LATE_MS for delay_ms in self.errors.get(_ANNOUNCED, []))
        return len(self.mistakes) + late

    def f1(self, *types: str) -> float:
        """Over these types, or over all but lift."""
        types = types or tuple((self.labels | self.inserted).keys() - {"lift"})
        labels, found, inserted = (sum(c[name] for name in types) for c in (self.labels, self.found, self.inserted))
        return 2 * found / (labels + found + inserted) if labels + inserted else 1.0

    def add(self, take: Take, events: Sequence[Event]) -> None:
        movements = list(finished(events))
        claimed = [movement for movement in movements if movement.type not in RESTS]
        labels = [label for label in take.labels if label.type not in ("static", "unlabelled")]
        pairs = _pair(labels, claimed)
        for index, label in enumerate(labels):
            self.labels[label.type] += 1
            if index in pairs:
                self.found[label.type] += 1
                self._compare(take, label, claimed[pairs[index]])
            else:
                instead = max(movements, key=lambda movement: _shared(label, movement), default=None)
                self.confusions[label.type, instead.type if instead and _shared(label, instead) else "nothing"] += 1
                self.mistakes.append((take.name, "missed", label.type, label.start_s))
        for index in sorted(set(range(len(claimed))) - set(pairs.values())):
            if not _is_allowed(claimed[index], take.labels):
                self.inserted[claimed[index].type] += 1
                self.counts["inserted in standing"] += take.facts.get("group") == "standing"
                self.mistakes.append((take.name, "inserted", claimed[index].type, claimed[index].start_s))
        self._add_stillness(take, [movement for movement in movements if movement.type == "static"])
        self._add_early(take, events, {movement.id for movement in claimed})

    def _compare(self, take: Take, label: Label, movement: Movement) -> None:
        group = take.facts.get("group")
        if isinstance(movement, Jump):
            self._error("take-off, ms", 1000, movement.end_s, label.end_s)
            self._error("flight time, ms", 1000, movement.flight_time_s, label.flight_time_s)
            peers = take.facts.get("peer_height_impulse_m")
            self._error("impulse height, cm", 100, movement.height_impulse_m, float(peers) if peers else None)
            if group == "jumps":
                self.errors[_ANNOUNCED].append(1000 * (movement.announced_s - label.end_s))
        elif isinstance(movement, Step) and group == "walking":
            self._error("heel strike, ms", 1000, movement.start_s, label.start_s)
            if label.foot:
                self.counts[
                    f"foot {'right' if movement.foot == label.foot else 'wrong' if movement.foot else 'unnamed'}"
                ] += 1

    def _error(self, name: str, scale: float, value: float | None, truth: float | None) -> None:
        """A value that is missing where the truth is known is an error without bound."""
        if truth is not None:
            self.errors[name].append(math.inf if value is None else scale * abs(value - truth))

    def _add_stillness(self, take: Take, statics: list[Movement]) -> None:
        for label in take.labels:
            if label.type not in ("unlabelled", "lift"):
                kind, length = "static" if label.type == "static" else "moving", label.end_s - label.start_s
                self.seconds[kind] += length
                self.seconds[f"{kind}, called static"] += min(sum(_shared(label, one) for one in statics), length)
        if take.facts.get("ref_mean_velocity_cm_s") and take.facts.get("ref_ellipse95_area_cm2"):
            sway = _sway_throughout(take)
            for name, measure, truth in (
                ("sway velocity, %", "sway_velocity_m_s", float(take.facts["ref_mean_velocity_cm_s"]) / 1e2),
                ("sway area, %", "sway_area_m2", float(take.facts["ref_ellipse95_area_cm2"]) / 1e4),
            ):
                self._error(name, 100 / truth, sway.get(measure), truth)

    def _add_early(self, take: Take, events: Iterable[Event], real: set[str]) -> None:
        for movement in (event.movement for event in events if event.kind == "early" and event.movement):
            self.counts[f"early {movement.type}"] += 1
            if movement.id not in real:
                self.counts[f"false early {movement.type}"] += 1
                if movement.type == "jump":
                    self.mistakes.append((take.name, "false early", "jump", movement.announced_s))


def _sway_throughout(take: Take) -> dict[str, float]:
    """The measures of a whole take of standing, which is the span that its lab measured."""
    forces = Forces.join(list(extract(take.layout, [take.readings])))
    whole = Result("", "static", "", False, forces.first, forces.stop, 0.0, 1.0, "", None, "still", None, None, forces)
    return stance.static(Observation(whole))


def quantile(values: Sequence[float], share: float) -> float:
    """The value that this share of them lies below; never one between two."""
    return sorted(values)[min(int(share * len(values)), len(values) - 1)]


def _shared(one: Span, other: Span) -> float:
    return max(min(one.end_s, other.end_s) - max(one.start_s, other.start_s), 0.0)


def _pair(labels: list[Label], movements: list[Movement]) -> dict[int, int]:
    """Each label's movement, closest pairs first.

    Two may pair when they have one type, share half of the shorter, and the longer is at most twice it plus 1 s.
    """
    candidates = []
    for i, label in enumerate(labels):
        for j, movement in enumerate(movements):
            if label.type == movement.type and (shared := _shared(label, movement)):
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


def _is_allowed(movement: Movement, labels: Iterable[Label]) -> bool:
    middle = (movement.start_s + movement.end_s) / 2
    return any(movement.type in label.allows and label.start_s <= middle <= label.end_s for label in labels)
