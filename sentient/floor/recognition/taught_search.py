"""Finds the taught types in one track, from its frames and from the movements that the decoder has reported."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sentient.floor.blocks import RATE_HZ, Floats
from sentient.floor.movements import UNKNOWN, is_rest, movement_type
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.floor.recognition.decoder import DecodedSpan
from sentient.floor.recognition.descriptors import FrameHistory
from sentient.floor.recognition.spotter import Spot, Spotter
from sentient.floor.recognition.taught import TAUGHT_ROLE, Part, Pattern, TaughtType

MOST_PARTS = 12
"""The most built-in movements that one taught movement may consist of."""

JOINED_TICKS = 100
"""Two movements with a shorter gap run into each other. Chosen by judgement."""

_SPOTS_KEPT = 1024  # More movements than can be spotted during the longest `unknown` and a block after it.


class Match(NamedTuple):
    """Successive movements that fit a pattern, and their mean cost."""

    movements: list[RecognisedMovement]
    pattern: Pattern
    cost: float


class TaughtSearch:
    """Never changes what the decoder finds. It reports a taught movement beside that, or gives a movement a new type.

    Args:
        taught: The types to find.
        refined: For each type whose interface derives from a built-in one, the name of that type.
        first: The track's first tick.
        window: The ticks in a frame.
    """

    def __init__(self, taught: Sequence[TaughtType], refined: Mapping[str, str], first: int, window: int) -> None:
        self._taught, self._refined, self._first, self._window = taught, refined, first, window
        self.history = FrameHistory(first, window)
        """The track's recent frames."""
        self._spotters = [(kind.name, one, Spotter(one)) for kind in taught for one in kind.patterns if one.is_spotted]
        self._movements: deque[RecognisedMovement] = deque(maxlen=2 * MOST_PARTS)  # Early and final, in their order.
        self._last_part_start: dict[str, int] = {}  # For each type, so that two of its movements share no part.
        self._spotted: deque[DecodedSpan] = deque(maxlen=_SPOTS_KEPT)

    def feed(self, descriptors: Floats, support: Floats) -> list[DecodedSpan]:
        """Return the taught movements that the next frames decide, of types that consist of no built-in movements.

        Their times are in frames, like those of the decoder's spans.
        """
        self.history.add(descriptors, support)
        return [
            span
            for name, pattern, spotter in self._spotters
            for span in self._verified(name, pattern, spotter.feed(descriptors))
        ]

    def finish(self) -> list[DecodedSpan]:
        """Return those that remain when the track ends."""
        return [
            span
            for name, pattern, spotter in self._spotters
            for span in self._verified(name, pattern, spotter.finish())
        ]

    def on_result(
        self, result: RecognisedMovement, decided: int
    ) -> tuple[RecognisedMovement | None, list[DecodedSpan]]:
        """Take the decoder's next result, and return what to report for it, and the taught movements that it ends.

        The result has a new type if a taught type refines it. It is None if it was `unknown` but has been spotted.
        Here all times are in ticks.
        """
        if result.type == UNKNOWN:
            spotted = (span for span in self._spotted if span.decided <= decided)
            covered = sum(max(min(span.stop, result.stop) - max(span.start, result.start), 0) for span in spotted)
            return None if 2 * covered > result.stop - result.start else result, []
        refinements, spans = {}, []
        for name, match in self.matches(result):
            if name in self._refined:
                refinements[name] = match.cost
            else:
                confidence = min(movement.confidence for movement in match.movements) * _fit(match.cost, match.pattern)
                ends = match.movements[0].start, result.stop, decided
                spans.append(DecodedSpan(name, TAUGHT_ROLE, *ends, result.early, confidence, (), result.weight_n))
        return replace(result, type=min(refinements, key=refinements.__getitem__, default=result.type)), spans

    def matches(self, result: RecognisedMovement) -> list[tuple[str, Match]]:
        """Take the decoder's next result, and return each taught type that it ends or that refines it."""
        found = []
        for kind in self._taught:
            match = self._best_match(kind, result)
            if match and match.movements[0].start > self._last_part_start.get(kind.name, -1):
                found.append((kind.name, match))
                if not result.early and kind.name not in self._refined:
                    self._last_part_start[kind.name] = result.start
        if is_in_sequence(result.type):
            self._movements.append(result)
        return found

    def _best_match(self, kind: TaughtType, result: RecognisedMovement) -> Match | None:
        """The best fit of a result to the last part of a pattern, or for a refinement to any part of the base type."""
        base = self._refined.get(kind.name)
        matches = (
            self._match(pattern, index, result)
            for pattern in kind.patterns
            for index, part in enumerate(pattern.parts)
            if part.type == result.type and (base == part.type if base else index == len(pattern.parts) - 1)
        )
        return min(filter(None, matches), key=lambda match: match.cost, default=None)

    def _match(self, pattern: Pattern, last: int, result: RecognisedMovement) -> Match | None:
        """Fit a result to the part at the index `last`, and the movements before it to the parts before that."""
        if result.role not in pattern.parts[last].roles or not len(self.history):
            return None
        earlier = [one for one in self._movements if not one.early]
        if result.early:  # The movements just before it may so far have been announced only.
            since = earlier[-1].start if earlier else -1
            final_ids = {one.id for one in earlier}
            earlier += [one for one in self._movements if one.early and one.start > since and one.id not in final_ids]
        pairs = [(pattern.parts[last], result)]
        for part in pattern.parts[:last][::-1]:
            following = pairs[0][1]
            if earlier and _leads_up_to(earlier[-1], following, part, pattern):
                pairs.insert(0, (part, earlier.pop()))
            # A movement that is decided together with the next may not have been announced at all.
            elif not (result.early and following.type in _waited_for(part)):
                return None
        if pattern.flights_before and self.history.flights_before(pairs[0][1].start) not in pattern.flights_before:
            return None
        costs = [part.hmm.costs(self.history.cut(one.start, one.stop), one.early) for part, one in pairs]
        cost = sum(float(own) for own, *_ in costs) / len(costs)
        fits = cost < pattern.limit and not pattern.has_better_rival(costs)
        return Match([one for _, one in pairs], pattern, cost) if fits else None

    def _verified(self, name: str, pattern: Pattern, spots: list[Spot]) -> list[DecodedSpan]:
        """Return a spotter's results, without those that fit a rival better."""
        spans = []
        for spot in spots:
            start, stop, decided = (self._first + n * self._window for n in (spot.start, spot.stop, spot.decided + 1))
            if not pattern.has_better_rival([pattern.parts[0].hmm.costs(self.history.cut(start, stop))]):
                ends = spot.start, spot.stop, spot.decided
                spans.append(DecodedSpan(name, TAUGHT_ROLE, *ends, spot.early, _fit(spot.cost, pattern)))
                if not spot.early:
                    self._spotted.append(replace(spans[-1], start=start, stop=stop, decided=decided))
        return spans


def is_in_sequence(name: str) -> bool:
    """Whether movements of a type follow one another. Rests lie between those, and detected movements overlap them."""
    return not is_rest(name) and not movement_type(name).detector


def _leads_up_to(before: RecognisedMovement, following: RecognisedMovement, part: Part, pattern: Pattern) -> bool:
    """Whether a movement can be a part of a pattern, given the movement that is the next part."""
    gap = 0 if before.early else following.start - before.stop
    # Where one movement runs into another, as a landing does into a push, the second's role says how both were made.
    has_role = before.role in part.roles or (gap < JOINED_TICKS and before.type != following.type)
    return before.type == part.type and has_role and gap <= pattern.longest_gap_s * RATE_HZ


def _waited_for(part: Part) -> set[str | None]:
    return {role.waits_for for role in movement_type(part.type or "").roles}


def _fit(cost: float, pattern: Pattern) -> float:
    """A guide to confidence, which falls from 1 for a perfect fit to 0.5 at the pattern's limit."""
    return 1 - (cost / pattern.limit) ** 2 / 2
