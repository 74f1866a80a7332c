"""Turns each track's forces into recognised movements. This is the core of the recognition service."""

from collections import deque
from dataclasses import replace
from urllib.parse import quote

import numpy as np

from sentient.floor.blocks import CROWDED, RATE_HZ, Forces
from sentient.floor.recognition import boundaries
from sentient.floor.recognition.decoder import Decoder, Span
from sentient.floor.recognition.features import FeatureStream
from sentient.floor.recognition.grammar import RESTS
from sentient.floor.recognition.lifting import Lifts
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.motion import LEAD_IN
from sentient.floor.recognition.network import Network, network_of
from sentient.floor.recognition.result import LONGEST_S, TOLD_WITHIN_S, Result

_SHORTEST = {"static": 500, "unknown": 400}  # Ticks.
_MARGIN = 300  # Ticks of force that go with a result on either side.
_HISTORY = TOLD_WITHIN_S * RATE_HZ + LEAD_IN
_GATHERED = 16
_BLOCK = 10 * RATE_HZ  # The most ticks decoded at once, which bounds the memory that a long block takes.


class Recogniser:
    """Recognises the movements of every track of one floor."""

    def __init__(self, model: Model, source: str) -> None:
        self._network = network_of(model)
        self._source = source
        self._tracks: dict[str, _Track] = {}

    def feed(self, forces: Forces) -> list[Result]:
        """The results that these forces decide, in the order of their deciding."""
        if forces.is_object:
            return []
        results = []
        track = self._tracks.get(forces.track)
        if track and len(forces) and forces.first != track.stop:
            results += self._tracks.pop(forces.track).finish()
        for first in range(forces.first, forces.stop, _BLOCK):
            if forces.track not in self._tracks:
                self._tracks[forces.track] = _Track(self._network, self._source, forces)
            results += self._tracks[forces.track].feed(forces.cut(first, first + _BLOCK))
        if forces.last and forces.track in self._tracks:
            results += self._tracks.pop(forces.track).finish()
        return results


class _History:
    """The last minute or so of a track."""

    def __init__(self) -> None:
        self._blocks: deque[Forces] = deque()
        self._short = 0

    def add(self, forces: Forces) -> None:
        while self._blocks and self._blocks[0].stop < forces.first - _HISTORY:
            self._blocks.popleft()
        self._blocks.append(replace(forces, last=False))
        self._short = self._short + 1 if len(forces) < _MARGIN else 0
        if self._short == _GATHERED:
            # A live floor's blocks are tiny, and cutting through hundreds of them would hold up an early event.
            self._blocks.append(Forces.join([self._blocks.pop() for _ in range(_GATHERED)][::-1]))
            self._short = 0

    def cut(self, first: int, stop: int) -> Forces:
        parts = []
        for block in reversed(self._blocks):
            if block.first < stop:
                parts.append(block.cut(first, stop))
            if block.first <= first:
                break
        return Forces.join(parts[::-1])


class _Track:
    """One person's decoder, and the making of its spans into results."""

    def __init__(self, network: Network, source: str, forces: Forces) -> None:
        self._model, self._source = network.model, source
        self._window = network.model.settings.window_ms
        self._features = FeatureStream(self._window, forces.force_n.shape[1], network.model.settings.plain)
        self._decoder = Decoder(network)
        self._lifts = None if network.model.settings.plain else Lifts(self._window / RATE_HZ)
        self._history = _History()
        self._first = self.stop = forces.first
        self._weight_n = np.array([np.nan])
        self._frames = 0
        self._rest: Span | None = None
        self._waiting: list[Span] = []
        self._heralded: deque[Result] = deque(maxlen=16)
        self._named: deque[int] = deque(maxlen=64)
        self._last: Result | None = None

    def feed(self, forces: Forces) -> list[Result]:
        self._history.add(forces)
        self.stop = forces.stop
        frames = self._features.feed(forces)
        if frames is None:
            return []
        self._frames += len(frames.weight_n)
        self._weight_n = frames.weight_n
        lifts = self._lifts.feed(frames.force_n) if self._lifts else []
        return self._results(self._decoder.feed(frames), lifts, final=False)

    def finish(self) -> list[Result]:
        return self._results(self._decoder.finish(), [], final=True)

    def _tick(self, frame: int) -> int:
        return self._first + frame * self._window

    def _results(self, spans: list[Span], lifts: list[Span], final: bool) -> list[Result]:
        due = [*self._waiting, *(whole for span in spans for whole in self._join_rests(span)), *lifts]
        if final:
            due += self._end_rest(self._frames - 1)
        self._waiting, ready = [], []
        for span in due:
            decided = self._toe_off_frame(span) if span.role == "walk" and not span.early else span.decided
            if decided < self._frames or final:
                ready.append(replace(span, decided=min(decided, self._frames - 1)))
            else:
                self._waiting.append(span)
        results = (self._result(span) for span in sorted(ready, key=lambda span: span.decided))
        return [self._identify(result) for result in map(_heeding_crowds, results) if result]

    def _join_rests(self, span: Span) -> list[Span]:
        """Gather the decoder's pieces of a rest until something else comes, or the rest is as long as may be."""
        if span.early:
            return [span]
        rest, whole = self._rest, []
        if rest and (rest.type, rest.stop) == (span.type, span.start):
            span = Span(span.type, span.role, rest.start, span.stop, span.decided, False, span.confidence)
        else:
            whole = self._end_rest(span.decided)
        if span.type not in RESTS:
            return [*whole, span] if span.type else whole
        full = span.start + LONGEST_S * RATE_HZ // self._window
        if span.stop > full:
            whole.append(replace(span, stop=full))
            span = replace(span, start=full)
        self._rest = span
        return whole

    def _end_rest(self, decided: int) -> list[Span]:
        rest, self._rest = self._rest, None
        long_enough = rest and (rest.stop - rest.start) * self._window >= _SHORTEST[rest.type]
        return [replace(rest, decided=decided)] if rest and long_enough else []

    def _toe_off_frame(self, span: Span) -> int:
        """A step is decoded up to the next strike, but told only once its foot has left, or should have."""
        start, stop = self._tick(span.start), self._tick(span.stop)
        forces = self._history.cut(start - _MARGIN, boundaries.latest_toe_off(start, stop))
        force = forces.force_n[:, boundaries.striking_contact(forces.force_n, start - forces.first)]
        off = boundaries.toe_off(force, start - forces.first, stop - forces.first)
        last = boundaries.latest_toe_off(start, stop) if off is None else forces.first + off
        return max(span.decided, (last - self._first) // self._window)

    def _result(self, span: Span) -> Result:
        stop = self._tick(span.stop)
        start = max(self._tick(span.start), stop - LONGEST_S * RATE_HZ)
        lead = LEAD_IN if span.type in ("crouch", "jump", "lift") and not span.early else _MARGIN
        now = self._tick(span.decided + 1)
        forces = self._history.cut(start - lead, now).rezeroed()
        weight = span.weight_n or float(np.nan_to_num(self._weight_n[span.decided - self._frames])) or None
        contact = None
        if not span.early:
            start, stop, contact = boundaries.refine(span.role, forces, start, stop, weight)
        last = self._last
        grows = span.type == "jump" and last and last.type in ("crouch", "drop_land") and not span.early
        return Result(
            id="",
            type=span.type,
            source=self._source,
            early=span.early,
            start=start,
            stop=stop,
            announced_s=forces.origin_s + float(forces.seen_s[-1]),
            confidence=span.confidence,
            model=self._model.name,
            weight_n=weight,
            role=span.role,
            follows=last.id if last and grows and abs(last.stop - start) < _MARGIN else None,
            contact=contact,
            forces=forces.cut(forces.first, stop + _MARGIN),
        )

    def _identify(self, result: Result) -> Result:
        """Give a result the id and time of the early word of it, or else an id that no other has."""
        heralds = [] if result.early else [h for h in self._heralded if h.type == result.type]
        herald = max(heralds, key=lambda herald: _overlap(herald, result), default=None)
        if herald and _overlap(herald, result) > 0.5:
            self._heralded = deque((h for h in self._heralded if h is not herald), self._heralded.maxlen)
            result = replace(result, id=herald.id, announced_s=herald.announced_s)
        else:
            time_ms = round(result.forces.origin_s * RATE_HZ) + result.start
            while time_ms in self._named:
                time_ms += 1
            self._named.append(time_ms)
            result = replace(result, id=f"{quote(self._source, safe='')}.{result.forces.track}.{time_ms}")
        if result.early:
            self._heralded.append(result)
        elif result.type not in (*RESTS, "lift"):
            self._last = result
        return result


def _heeding_crowds(result: Result) -> Result | None:
    """What several people did together is no one person's movement. A single foot's step may still be."""
    if (
        result.type == "step"
        or not (result.forces.cut(result.start - _MARGIN, result.forces.stop).flags & CROWDED).any()
    ):
        return result
    return None if result.early else replace(result, type="unknown", confidence=0.0, follows=None)


def _overlap(one: Result, other: Result) -> float:
    """The share of the shorter that two results have in common."""
    shared = min(one.stop, other.stop) - max(one.start, other.start)
    return shared / max(min(one.stop - one.start, other.stop - other.start), 1)
