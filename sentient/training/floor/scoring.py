"""Counts and measures how recognised movements differ from labels."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sentient.floor.blocks import Forces
from sentient.floor.movements import static
from sentient.floor.movements.common.labels import Label
from sentient.floor.movements.common.observation import Observation
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.floor.pipeline import extract
from sentient.generated import Crouch, Event, Jump, Movement, Step
from sentient.training.floor.matching import Matching, shared_s
from sentient.training.floor.takes import Take

# The possible depths of a crouch, and the highest possible jump. `max_height_m` in index.csv replaces that height.
_DEPTHS_M, _HIGHEST_M = (0.03, 0.8), 1.2


@dataclass
class Counts:
    """Labels, those of them that were found, and insertions, each by type."""

    labels: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    inserted: Counter[str] = field(default_factory=Counter)

    def f1(self, *types: str) -> float:
        """Return the F1 score over these types, or by default over all types but lift."""
        types = types or tuple((self.labels | self.inserted).keys() - {"lift"})
        labels, found, inserted = (sum(c[name] for name in types) for c in (self.labels, self.found, self.inserted))
        return 2 * found / (labels + found + inserted) if labels + inserted else 1.0

    def count(self, matching: Matching) -> None:
        """Add one take."""
        self.labels.update(label.type for label in matching.labels)
        self.found.update(movement.type for movement in matching.pairs.values())
        self.inserted.update(movement.type for movement in matching.inserted)


@dataclass
class Tally(Counts):
    """Counts and errors over any number of takes."""

    groups: defaultdict[str, Counts] = field(default_factory=lambda: defaultdict(Counts))
    """The same counts for each value of the column `group` in index.csv."""
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)
    """For a label that was missed: its type, and the type reported over most of it."""
    errors: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    """The errors of each measure. The key is its name and unit, such as `flight time, ms`."""
    counts: Counter[str] = field(default_factory=Counter)
    """Other counts by name, such as `impossible measures` or `foot wrong`."""
    early: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """For each type: early events `sent`, those that were `false`, and the right movements that were `announced`."""
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    """The time that is labelled `static` or `moving`, and how much of each was reported as static."""
    confidences: list[tuple[float, bool]] = field(default_factory=list)
    """The confidence of each movement that was right or inserted, and whether it was right."""
    mistakes: list[tuple[str, str, str, float]] = field(default_factory=list)
    """For each mistake: take, kind (`missed`, `inserted`, `impossible` or `false early`), type and time in seconds."""

    @property
    def confidence_auc(self) -> float | None:
        """The probability that a right movement has a higher confidence than an inserted one. A tie counts half."""
        right, wrong = (sorted(value for value, kind in self.confidences if kind == wanted) for wanted in (True, False))
        below = sum(bisect_left(wrong, value) + bisect_right(wrong, value) for value in right) / 2
        return below / (len(right) * len(wrong)) if right and wrong else None

    def add(self, take: Take, events: Sequence[Event]) -> None:
        """Score one take."""
        matching = Matching(take, events)
        self.count(matching)
        self.groups[take.facts.get("group", "")].count(matching)
        for index, label in enumerate(matching.labels):
            if index in matching.pairs:
                self._compare(take, label, matching.pairs[index])
            else:
                instead = max(matching.movements, key=lambda movement: shared_s(label, movement), default=None)
                self.confusions[label.type, instead.type if instead and shared_s(label, instead) else "nothing"] += 1
                self.mistakes.append((take.name, "missed", label.type, label.start_s))
        self.mistakes += [(take.name, "inserted", item.type, item.start_s) for item in matching.inserted]
        self.confidences += [(item.confidence, True) for item in matching.pairs.values()]
        self.confidences += [(item.confidence, False) for item in matching.inserted]
        impossible = [item for item in matching.reported if _has_impossible_measure(take, item)]
        self.counts["impossible measures"] += len(impossible)
        self.mistakes += [(take.name, "impossible", item.type, item.start_s) for item in impossible]
        self._add_stillness(take, [movement for movement in matching.movements if movement.type == "static"])
        self._add_early(take, events, matching)

    def _compare(self, take: Take, label: Label, movement: Movement) -> None:
        group = take.facts.get("group")
        if isinstance(movement, Jump):
            self._error("take-off, ms", 1000, movement.end_s, label.end_s)
            self._error("flight time, ms", 1000, movement.flight_time_s, label.flight_time_s)
            peers = take.facts.get("peer_height_impulse_m")
            self._error("impulse height, cm", 100, movement.height_impulse_m, float(peers) if peers else None)
            if group == "jumps":
                self.errors["first event after take-off, ms"].append(1000 * (movement.announced_s - label.end_s))
        elif isinstance(movement, Crouch):
            self.counts[f"crouches {'without' if movement.depth_m is None else 'with'} a depth"] += 1
        elif isinstance(movement, Step) and group == "walking":
            self._error("heel strike, ms", 1000, movement.start_s, label.start_s)
            if label.foot:
                verdict = "right" if movement.foot == label.foot else "wrong" if movement.foot else "unnamed"
                self.counts[f"foot {verdict}"] += 1

    def _error(self, name: str, scale: float, value: float | None, truth: float | None) -> None:
        """A value that is missing where the truth is known counts as an infinite error."""
        if truth is not None:
            self.errors[name].append(math.inf if value is None else scale * abs(value - truth))

    def _add_stillness(self, take: Take, statics: list[Movement]) -> None:
        for kind, labels in (
            ("static", [item for item in take.labels if item.type == "static"]),
            ("moving", take.decoded),
        ):
            for label in labels:
                length = label.end_s - label.start_s
                self.seconds[kind] += length
                self.seconds[f"{kind}, called static"] += min(sum(shared_s(label, item) for item in statics), length)
        if take.facts.get("ref_mean_velocity_cm_s") and take.facts.get("ref_ellipse95_area_cm2"):
            sway = _sway_throughout(take)
            for name, measure, truth in (
                ("sway velocity, %", "sway_velocity_m_s", float(take.facts["ref_mean_velocity_cm_s"]) / 1e2),
                ("sway area, %", "sway_area_m2", float(take.facts["ref_ellipse95_area_cm2"]) / 1e4),
            ):
                self._error(name, 100 / truth, sway.get(measure), truth)

    def _add_early(self, take: Take, events: Iterable[Event], matching: Matching) -> None:
        finished, right = ({item.id for item in some} for some in (matching.reported, matching.pairs.values()))
        for movement in (event.movement for event in events if event.kind == "early" and event.movement):
            self.early[movement.type].update(sent=1, false=movement.id not in finished, announced=movement.id in right)
            if movement.id not in finished:
                self.mistakes.append((take.name, "false early", movement.type, movement.announced_s))


def _has_impossible_measure(take: Take, movement: Movement) -> bool:
    if isinstance(movement, Crouch) and movement.depth_m is not None:
        return not _DEPTHS_M[0] <= movement.depth_m <= _DEPTHS_M[1]
    if isinstance(movement, Jump) and movement.height_m is not None:
        return not 0 <= movement.height_m <= float(take.facts.get("max_height_m") or _HIGHEST_M)
    return False


def _sway_throughout(take: Take) -> dict[str, float]:
    """The measures of a whole take of standing, which is the span that its lab measured."""
    forces = Forces.join(list(extract(take.layout, [take.readings])))
    whole = RecognisedMovement(
        "", "static", "", False, forces.first, forces.stop, 0.0, 1.0, "", None, "still", None, None, forces
    )
    return static.measure(Observation(whole))


def quantile(values: Sequence[float], share: float) -> float:
    """Return the value below which this share of the values lies. It does not interpolate."""
    return sorted(values)[min(int(share * len(values)), len(values) - 1)]
