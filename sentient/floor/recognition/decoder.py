"""Decides, as frames arrive, which parts of the best path are safe to tell."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sentient.floor.blocks import RATE_HZ
from sentient.floor.recognition.features import Frames
from sentient.floor.recognition.grammar import RESTS
from sentient.floor.recognition.network import Network
from sentient.floor.recognition.viterbi import Pass, Viterbi

_REVIEW_S = 0.1
_LAZY = 5  # While the path stays in one model, only one review in so many has anything to do.
_SOONEST_S = 0.14  # After a movement's end: long enough in flight to see the plate's zero.
_LATEST_S = 1.5  # A movement that is still in doubt this long after its end is told as the best path has it.
_HORIZON_S = 2.5  # The path is never revised further back.
_CLEAR = 20.0  # Nats by which a finished movement must lead every other reading to be told before it is due.


@dataclass(frozen=True)
class Span:
    """A stretch of the path, in frames, and the frame at which it was decided."""

    type: str
    role: str
    start: int
    stop: int
    decided: int
    early: bool
    confidence: float
    weight_n: float | None = None
    """The weight to measure it by, where that is not the weight at the frame of its deciding."""


class Decoder:
    """Gives each movement once when it is clear, and once before that, as `early`, when it takes the lead.

    Rests come in pieces, and pieces with no type say that a rest is over. Telling a movement prunes no hypothesis,
    so a wrong decision does not spoil the next.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._states = network.states
        frame_s = network.model.settings.window_ms / RATE_HZ
        self._review, self._soonest, self._latest, self._horizon = (
            round(seconds / frame_s) for seconds in (_REVIEW_S, _SOONEST_S, _LATEST_S, _HORIZON_S)
        )
        self._viterbi = Viterbi(network.arcs, network.log_start, self._horizon + (_LAZY + 1) * self._review)
        self._frames = self._closed = 0
        self._told = Pass(0, 0, 0)
        self._announced: dict[str, int] = {}
        self._best = 0

    def feed(self, frames: Frames) -> list[Span]:
        spans: list[Span] = []
        numbers = self._frames + np.arange(len(frames.support))
        self._frames += len(numbers)
        # Static detection: while nothing moves, one frame in each review is enough.
        wanted = ~frames.quiet | ((numbers + 1) % self._review == 0)
        if not wanted.any():
            return spans
        log_likelihood, sure = self._network.score(frames if wanted.all() else frames.only(wanted))
        log_likelihood[frames.quiet[wanted]] *= self._review
        chosen, heralds = numbers[wanted].tolist(), self._network.heralds
        for index, best in enumerate(self._viterbi.feed(chosen, log_likelihood).tolist()):
            frame, self._best = chosen[index], best
            if not (frame + 1) % self._review:
                spans += self._settle(frame, final=False)
            if heralds[best] and sure[best, index]:
                spans += self._announce(frame)
        return spans

    def finish(self) -> list[Span]:
        return self._settle(self._frames - 1, final=True) if self._frames else []

    def _announce(self, frame: int) -> list[Span]:
        name = self._network.heralds[self._best]
        for latest in self._viterbi.trace(frame, self._best, self._closed):
            if self._type(latest) == name:
                if latest.start < self._announced.get(name, 0) or self._stale(latest):
                    break
                lead = float(self._viterbi.deficits(frame)[self._network.rivals[name]].min(initial=np.inf))
                if lead < self._network.model.settings.early_margin:
                    break
                self._announced[name] = latest.stop
                return [self._span(latest, frame, lead, early=True)]
        return []

    def _settle(self, frame: int, final: bool) -> list[Span]:
        path = list(self._viterbi.trace(frame, self._best, self._closed))[::-1]
        if len(path) == 1 and not final and (frame + 1) % (_LAZY * self._review):
            return []
        spans, closed = [], frame + 1 if final else max(self._closed, frame + 1 - self._horizon)
        for part, following in zip(path, [*path[1:], None], strict=True):
            if self._type(part) in (None, *RESTS) or self._stale(part):
                continue
            paired = following and self._states[part.state].role.with_next and self._type(following) == "jump"
            age = frame + 1 - (following if following and paired else part).stop
            if age < self._soonest and not (final and (following or self._states[part.state].may_be_cut)):
                break
            lead = self._lead(part, frame) if age else 0.0
            if lead < _CLEAR and age < self._latest and not final:
                break
            spans.append(self._span(part, frame, lead))
            self._told, closed = part, max(closed, part.stop)
        for part in path:
            start, stop = max(part.start, self._closed), min(part.stop, closed)
            if start < stop and (self._type(part) in (None, *RESTS) or part is path[-1]):
                piece = self._span(Pass(part.state, start, stop), frame, math.inf)
                spans.append(piece if piece.type in RESTS else replace(piece, type=""))
        self._closed = closed
        return sorted(spans, key=lambda span: span.stop)

    def _lead(self, part: Pass, frame: int) -> float:
        """Nats between the best path and the best that lacks this movement, or is not yet done with it."""
        deficits = self._viterbi.deficits(frame)
        near = np.flatnonzero(deficits < _CLEAR)
        middle, name = max((part.start + part.stop) // 2, self._closed), self._type(part)
        for deficit, state in sorted(zip(deficits[near].tolist(), near.tolist(), strict=True)):
            *later, there = self._viterbi.trace(frame, state, middle)
            if not later or self._type(there) != name:
                return float(deficit)
        return _CLEAR

    def _stale(self, part: Pass) -> bool:
        """Whether a movement is a second reading of the last one told, or lies mostly where that one does."""
        told = self._told
        again = self._type(part) == self._type(told) and 2 * part.start < told.start + told.stop
        # A take-off is beyond doubt, however much of its push was told as something else.
        middle = part.stop - 1 if self._type(part) == "jump" else (part.start + part.stop) / 2
        return again or middle < told.stop

    def _type(self, part: Pass) -> str | None:
        return self._states[part.state].role.type

    def _span(self, part: Pass, frame: int, lead: float, early: bool = False) -> Span:
        state = self._states[part.state]
        confidence = 1 / (1 + math.exp(-lead / 3))
        return Span(state.role.type or "", state.rule.role, part.start, part.stop, frame, early, confidence)
