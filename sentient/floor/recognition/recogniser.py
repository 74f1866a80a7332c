"""Turns each track's forces into recognised movements. This is the core of the recognition service."""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import quote

import numpy as np

from sentient.floor.blocks import CROWDED, FRAME, RATE_HZ, UNDER_LOAD_N, Forces, sum_columns
from sentient.floor.movements import UNKNOWN, built_in_base, movement_type
from sentient.floor.movements.common.declaration import MARGIN_TICKS, Candidate, Ends
from sentient.floor.movements.common.edges import SEARCH_TICKS
from sentient.floor.movements.common.observation import Observation
from sentient.floor.movements.common.result import LONGEST_S, RecognisedMovement
from sentient.floor.recognition.decoder import DecodedSpan
from sentient.floor.recognition.history import ForceHistory
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.network import DecodingNetwork, network_of
from sentient.floor.recognition.segmenter import Segmenter
from sentient.floor.recognition.taught import TAUGHT_ROLE
from sentient.floor.recognition.taught_search import is_in_sequence
from sentient.generated import Movement

_BLOCK_TICKS = 10 * RATE_HZ  # The most ticks decoded at once, which bounds the memory that a long block takes.
# The most ticks that are decoded again when the sensor proves to have been zeroed under load.
_DECODED_AGAIN_TICKS = 4 * RATE_HZ
_RECENT_STARTS = 4  # How many start times of a repeated movement are kept, to find its rhythm.
_SHORTEST_GAP_TICKS, _LONGEST_GAP_TICKS = RATE_HZ, 8 * RATE_HZ  # Gaps between starts to search for missed repeats.


class Recogniser:
    """Recognises the movements of every track of one floor.

    Args:
        model: What to recognise.
        source: The floor's name.
        types: The class of each type that a user has declared. One that derives from a built-in type refines that.
    """

    def __init__(self, model: Model, source: str, types: Mapping[str, type[Movement]] | None = None) -> None:
        self._refined = _refined_types(model, types or {})
        self._network = network_of(model)
        self._source = source
        self._tracks: dict[str, _TrackRecogniser] = {}

    def feed(self, forces: Forces) -> list[RecognisedMovement]:
        """Return the early and final results that these forces decide, in the order in which they were decided."""
        if forces.is_object:
            return []
        results = []
        track = self._tracks.get(forces.track)
        if track and len(forces) and forces.first != track.stop:
            results += self._tracks.pop(forces.track).finish()
        for first in range(forces.first, forces.stop, _BLOCK_TICKS):
            if forces.track not in self._tracks:
                self._tracks[forces.track] = _TrackRecogniser(self._network, self._source, forces, self._refined)
            results += self._tracks[forces.track].feed(forces.cut(first, first + _BLOCK_TICKS))
        if forces.last and forces.track in self._tracks:
            results += self._tracks.pop(forces.track).finish()
        return results


class _TrackRecogniser:
    """Turns one person's decoded spans into results, as each type's declaration says."""

    def __init__(self, network: DecodingNetwork, source: str, forces: Forces, refined: Mapping[str, str]) -> None:
        self._network, self._source, self._refined = network, source, refined
        self._segmenter = Segmenter(network, forces.first, forces.force_n.shape[1], refined)
        self._history = ForceHistory()
        self._first = self.stop = self._reported = forces.first
        self._waiting: list[DecodedSpan] = []
        self._ids = _IdAssigner(source)
        self._recent_starts: deque[int] = deque(maxlen=_RECENT_STARTS)
        self._last: RecognisedMovement | None = None

    def feed(self, forces: Forces) -> list[RecognisedMovement]:
        results = []
        for zero_step in (forces.first + np.flatnonzero(sum_columns(forces.rezero_n) < -UNDER_LOAD_N)).tolist():
            results += self._decode(forces.cut(self.stop, zero_step))
            self._history.add(forces.cut(zero_step, zero_step + 1))
            self.stop = zero_step + 1
            results += self._decode_again()
        return results + self._decode(forces.cut(self.stop, forces.stop))

    def finish(self) -> list[RecognisedMovement]:
        return self._results(self._segmenter.finish(), final=True)

    def _decode(self, forces: Forces) -> list[RecognisedMovement]:
        if not len(forces):
            return []
        self._history.add(forces)
        self.stop = forces.stop
        return self._results(self._segmenter.feed(forces), final=False)

    def _decode_again(self) -> list[RecognisedMovement]:
        """Start afresh on the corrected forces of the last seconds, since the sensor was zeroed under load."""
        first = max(self._reported, self.stop - _DECODED_AGAIN_TICKS)
        forces = self._history.cut(first - (first - self._first) % FRAME, self.stop).rezeroed()
        self._segmenter = Segmenter(self._network, forces.first, forces.force_n.shape[1], self._refined)
        return self._results([replace(span, decided=self.stop) for span in self._segmenter.feed(forces)], final=False)

    def _results(self, spans: list[DecodedSpan], final: bool) -> list[RecognisedMovement]:
        due, self._waiting, ready = [*self._waiting, *spans], [], []
        for span in due:
            decided = self._complete_at(span)
            if decided <= self.stop or final:
                ready.append(replace(span, decided=min(decided, self.stop)))
            else:
                self._waiting.append(span)
        results = []
        for span in sorted(ready, key=lambda span: span.decided):
            if span.role == TAUGHT_ROLE:
                results += self._taught_results([span])
            elif result := _apply_checks(self._result(span)):
                for each in (*self._missed_before(result), result):
                    results += self._with_taught(self._remember(self._ids.assign(each)), span.decided)
        return results

    def _with_taught(self, result: RecognisedMovement, decided: int) -> list[RecognisedMovement]:
        """Return the decoder's result as the taught types refine it, and then the taught movements that it ends."""
        if self._segmenter.taught is None:
            return [result]
        refined, spans = self._segmenter.taught.on_result(result, decided)
        return [*([refined] if refined else []), *self._taught_results(spans)]

    def _taught_results(self, spans: list[DecodedSpan]) -> list[RecognisedMovement]:
        """Return taught movements, except those of a crowded track, which the decoder reports as `unknown`."""
        results = (_apply_checks(self._result(span)) for span in spans)
        return [self._ids.assign(result) for result in results if result and result.type != UNKNOWN]

    def _missed_before(self, result: RecognisedMovement) -> list[RecognisedMovement]:
        """Return the repeats that the decoder missed between the last movement and this one, using `find_missed`."""
        declared, last = movement_type(result.type), self._last
        if result.early or not declared.find_missed or last is None or last.type != result.type:
            return []
        if not _SHORTEST_GAP_TICKS < result.start - last.start < _LONGEST_GAP_TICKS:
            return []
        forces = self._history.cut(last.start, result.forces.stop).rezeroed()
        candidate = self._candidate(result, forces, result.start)
        return [
            replace(
                result,
                start=forces.first + ends.start,
                stop=forces.first + ends.stop,
                confidence=min(last.confidence, result.confidence),
                role=declared.missed_role,
                contact=ends.contact,
                forces=forces.cut(forces.first + ends.start - MARGIN_TICKS, forces.first + ends.stop + MARGIN_TICKS),
                evidence=(),
            )
            for ends in declared.find_missed(candidate)
        ]

    def _candidate(self, span: DecodedSpan | RecognisedMovement, forces: Forces, start: int) -> Candidate:
        earlier = self._recent_starts if self._last and self._last.type == span.type else ()
        starts = tuple(tick - forces.first for tick in earlier)
        return Candidate(span.role, forces, start - forces.first, span.stop - forces.first, span.weight_n, starts)

    def _complete_at(self, span: DecodedSpan) -> int:
        """Return the tick, at the end of a frame, by which a span is decided and all its forces have arrived."""
        last_tick_needed = movement_type(span.type).last_tick_needed
        if span.early or last_tick_needed is None:
            return span.decided
        forces = self._history.cut(span.start - MARGIN_TICKS, 2 * span.stop - span.start + MARGIN_TICKS)
        last = forces.first + last_tick_needed(self._candidate(span, forces, span.start))
        window = self._network.model.settings.window_ms
        return max(span.decided, last + window - (last - self._first) % window)

    def _result(self, span: DecodedSpan) -> RecognisedMovement:
        declared = movement_type(span.type)
        start = max(span.start, span.stop - LONGEST_S * RATE_HZ)
        forces = self._history.cut(start - (MARGIN_TICKS if span.early else declared.lead_in), span.decided).rezeroed()
        candidate = self._candidate(span, forces, start)
        ends = (
            declared.find_ends(candidate)
            if declared.find_ends and not span.early
            else Ends(candidate.start, candidate.stop)
        )
        if ends.stop <= ends.start:
            ends = Ends(candidate.start, candidate.stop, ends.contact)
        start, stop, last = forces.first + ends.start, forces.first + ends.stop, self._last
        grows = last and last.type in declared.grows_from and not span.early and abs(last.stop - start) < MARGIN_TICKS
        return RecognisedMovement(
            id="",
            type=span.type,
            source=self._source,
            early=span.early,
            start=start,
            stop=stop,
            announced_s=forces.origin_s + float(forces.seen_s[-1]),
            confidence=span.confidence,
            model=self._network.model.name,
            weight_n=span.weight_n,
            role=span.role,
            follows=last.id if last and grows else None,
            contact=ends.contact,
            forces=forces.cut(forces.first, stop + MARGIN_TICKS),
            evidence=span.evidence,
        )

    def _remember(self, result: RecognisedMovement) -> RecognisedMovement:
        if not result.early:
            self._reported = max(self._reported, result.stop)
            if is_in_sequence(result.type):
                if self._last and self._last.type != result.type:
                    self._recent_starts.clear()
                self._recent_starts.append(result.start)
                self._last = result
        return result


class _IdAssigner:
    """Gives a final result the id and time of its early announcement, and any other result a new id."""

    def __init__(self, source: str) -> None:
        self._prefix = quote(source, safe="")
        self._announced: deque[RecognisedMovement] = deque(maxlen=16)
        self._used_ms: deque[int] = deque(maxlen=64)

    def assign(self, result: RecognisedMovement) -> RecognisedMovement:
        candidates = [] if result.early else [known for known in self._announced if _is_same(known, result)]
        if early := min(candidates, key=lambda known: abs(known.start - result.start), default=None):
            self._announced = deque((known for known in self._announced if known is not early), self._announced.maxlen)
            return replace(result, id=early.id, announced_s=early.announced_s)
        time_ms = round(result.forces.origin_s * RATE_HZ) + result.start
        while time_ms in self._used_ms:
            time_ms += 1
        self._used_ms.append(time_ms)
        result = replace(result, id=f"{self._prefix}.{result.forces.track}.{time_ms}")
        if result.early:
            self._announced.append(result)
        return result


def _refined_types(model: Model, types: Mapping[str, type[Movement]]) -> dict[str, str]:
    """Return the built-in type that each taught type refines, for those whose interface derives from one."""
    refined = {}
    for kind in model.taught:
        if base := built_in_base(types.get(kind.name, Movement)):
            if any(part.type == base.name for pattern in kind.patterns for part in pattern.parts):
                refined[kind.name] = base.name
            else:
                logging.getLogger(__name__).warning(
                    "%s derives from %s, but its examples held none, so it is reported without those measures. "
                    "Derive it from Movement, or from a type that `sentient train` names",
                    kind.name,
                    base.name,
                )
    return refined


def _apply_checks(result: RecognisedMovement) -> RecognisedMovement | None:
    """Return the result, or `unknown` in its place if several people made it together or it is physically impossible.

    For an early result, return None if several people made it or its type's `may_announce` rejects it.
    """
    declared = movement_type(result.type)
    crowded = (
        not declared.of_one_foot
        and (result.forces.cut(result.start - MARGIN_TICKS, result.forces.stop).flags & CROWDED).any()
    )
    if result.early:
        return None if crowded or (declared.may_announce and not declared.may_announce(Observation(result))) else result
    if crowded or (declared.is_possible and not declared.is_possible(Observation(result))):
        return replace(result, type=UNKNOWN, confidence=0.0, follows=None, evidence=())
    return result


def _is_same(early: RecognisedMovement, final: RecognisedMovement) -> bool:
    """Whether two results have the same type, and start together or overlap by more than half of the shorter."""
    shared = min(early.stop, final.stop) - max(early.start, final.start)
    shorter = min(early.stop - early.start, final.stop - final.start)
    return early.type == final.type and (2 * shared > shorter or abs(early.start - final.start) <= SEARCH_TICKS)
