"""Decides, as frames arrive, which parts of the best path are safe to report."""

from dataclasses import dataclass, replace

import numpy as np

from sentient.floor.blocks import Floats
from sentient.floor.movements import is_rest, movement_type
from sentient.floor.recognition.confidence import Evidence
from sentient.floor.recognition.frames import Frames
from sentient.floor.recognition.network import WEIGHABLE, DecodingNetwork
from sentient.floor.recognition.viterbi import Pass, Viterbi

# These were set by trial on real recordings, to trade delay against errors.
_REVIEW_S = 0.1  # The time between reviews. A review traces the best path back, to find what can be reported.
_IDLE_REVIEWS = 5  # While the path stays in one HMM, only one review in this many does any work.
_SOONEST_S = 0.14  # The least wait after a movement's end. It is enough flight to measure the plate's zero.
_LATEST_S = 1.5  # A movement that is still in doubt this long after its end is reported as the best path has it.
_HORIZON_S = 2.5  # The path is never revised further back.
_POSTERIORS_S = 6.0  # A movement's confidence uses no frame older than this.
_CLEAR_LEAD = 20.0  # A finished movement with this lead in nats (see `Evidence`) need not wait for `_LATEST_S`.


@dataclass(frozen=True)
class DecodedSpan:
    """A part of the best path, from frame `start` up to `stop`, and the frame at which it was `decided`.

    `role` is the name of its HMM's `Role`, and `evidence` holds the values of `Evidence`. `Segmenter` converts the
    frame numbers to ticks.
    """

    type: str
    role: str
    start: int
    stop: int
    decided: int
    early: bool
    confidence: float
    evidence: tuple[float, ...] = ()
    weight_n: float | None = None
    """The person's weight, used to measure the movement. None while it is unknown."""


class Decoder:
    """Reports each movement of one track after it ends, and also as `early` if it leads clearly enough before that.

    A *rest* is a type that fills the time between movements, such as `static` or `unknown`. It is reported in pieces,
    and a piece with no type ends it. Reporting a movement prunes no hypothesis, so a wrong decision does not spoil
    the next.
    """

    def __init__(self, network: DecodingNetwork) -> None:
        self._network, self._states, self._settings = network, network.states, network.model.settings
        self._review, self._soonest, self._latest, self._horizon, self._memory = (
            round(seconds / self._settings.frame_s)
            for seconds in (_REVIEW_S, _SOONEST_S, _LATEST_S, _HORIZON_S, _POSTERIORS_S)
        )
        self._viterbi = Viterbi(network.arcs, network.log_start, self._horizon + (_IDLE_REVIEWS + 1) * self._review)
        self._posteriors = np.zeros((1, len(network.groups)))  # A row for each of the latest frames.
        self._frames = self._finalised_until = 0
        self._reported = Pass(0, 0, 0)
        self._announced: dict[str, int] = {}
        self._best = 0

    def feed(self, frames: Frames) -> list[DecodedSpan]:
        """Return the spans that these frames decide."""
        numbers = self._frames + np.arange(len(frames))
        self._frames += len(frames)
        # Static detection: while nothing moves, only one frame in each review interval is scored.
        wanted = ~frames.quiet | ((numbers + 1) % self._review == 0)
        scores = self._network.score(frames if wanted.all() else frames.only(wanted)) if wanted.any() else None
        latest = np.vstack([self._posteriors[-1:], scores.posteriors]) if scores else self._posteriors[-1:]
        self._posteriors = np.vstack([self._posteriors[-self._memory :], latest[np.cumsum(wanted)]])
        if scores is None:
            return []
        scores.log_likelihood[frames.quiet[wanted]] *= self._review
        spans: list[DecodedSpan] = []
        chosen, early_type_by_state = numbers[wanted].tolist(), self._network.early_type_by_state
        for index, best in enumerate(self._viterbi.feed(chosen, scores.log_likelihood).tolist()):
            frame, self._best = chosen[index], best
            if not (frame + 1) % self._review:
                spans += self._finalise(frame, final=False)
            if early_type_by_state[best] and scores.may_announce[index, best]:
                spans += self._announce(frame)
        return spans

    def finish(self) -> list[DecodedSpan]:
        """Return the spans that remain when the track ends."""
        return self._finalise(self._frames - 1, final=True) if self._frames else []

    def weighable(self, frames: int) -> Floats:
        """Return for each of the latest frames the probability that a steady force there is the whole weight."""
        return self._posteriors[-frames:, self._network.groups[WEIGHABLE]]

    def type_probabilities(self, frames: int) -> Floats:
        """Return for each of the latest frames the probability of each of `Model.decoded_types`."""
        return self._posteriors[-frames:, : self._network.groups[WEIGHABLE]]

    def _announce(self, frame: int) -> list[DecodedSpan]:
        """Return an early span for the movement that the best path is in, if it is new and leads clearly enough."""
        name, role = self._network.early_type_by_state[self._best], self._states[self._best].role
        lookalike = name == role.starts_like
        path = self._viterbi.trace(frame, self._best, self._finalised_until)
        latest = next((part for part in path if lookalike or self._type(part) == name), None)
        if latest is None or latest.start < self._announced.get(name, 0) or self._is_already_reported(latest):
            return []
        least = self._settings.lookalike_posterior if lookalike else role.early_posterior
        if self._probabilities(name, frame, frame + 1, frame)[0] < least:
            return []
        lead = float(self._viterbi.deficits(frame)[self._network.rival_states[name]].min(initial=np.inf))
        if lead < self._settings.early_margin:
            return []
        self._announced[name] = latest.stop
        return [self._movement(name, latest, frame, min(lead, _CLEAR_LEAD), early=True)]

    def _finalise(self, frame: int, final: bool) -> list[DecodedSpan]:
        """Trace the best path back, and return its movements that are now clear and the pieces of rest around them."""
        path = list(self._viterbi.trace(frame, self._best, self._finalised_until))[::-1]
        if len(path) == 1 and not final and (frame + 1) % (_IDLE_REVIEWS * self._review):
            return []
        spans, finalised_until = [], frame + 1 if final else max(self._finalised_until, frame + 1 - self._horizon)
        for part, following in zip(path, [*path[1:], None], strict=True):
            if not self._is_movement(part) or self._is_already_reported(part):
                continue
            state = self._states[part.state]
            paired = following and state.role.waits_for and self._type(following) == state.role.waits_for
            age = frame + 1 - (following if following and paired else part).stop
            if age < self._soonest and not (final and (following or state.progress >= state.role.cut_from)):
                break
            lead = self._lead(part, frame) if age else 0.0
            if lead < _CLEAR_LEAD and age < self._latest and not final:
                break
            spans.append(self._movement(self._type(part), part, frame, lead))
            self._reported, finalised_until = part, max(finalised_until, part.stop)
        for part in path:
            start, stop = max(part.start, self._finalised_until), min(part.stop, finalised_until)
            if start < stop and (not self._is_movement(part) or part is path[-1]):
                spans.append(self._piece(Pass(part.state, start, stop), frame))
        self._finalised_until = finalised_until
        return sorted(spans, key=lambda span: span.stop)

    def _lead(self, part: Pass, frame: int) -> float:
        """Return the nats by which the best path beats the best one that lacks this movement or is still in it."""
        deficits = self._viterbi.deficits(frame)
        near = np.flatnonzero(deficits < _CLEAR_LEAD)
        middle, name = max((part.start + part.stop) // 2, self._finalised_until), self._type(part)
        for deficit, state in sorted(zip(deficits[near].tolist(), near.tolist(), strict=True)):
            *later, at_middle = self._viterbi.trace(frame, state, middle)
            if not later or self._type(at_middle) != name:
                return float(deficit)
        return _CLEAR_LEAD

    def _is_already_reported(self, part: Pass) -> bool:
        """Whether a movement is the last reported one decoded again, or lies mostly before the end of that one."""
        last, name = self._reported, self._type(part)
        again = name == self._type(last) and 2 * part.start < last.start + last.stop
        middle = part.stop - 1 if movement_type(name).ends_sharply else (part.start + part.stop) / 2
        return again or middle < last.stop

    def _type(self, part: Pass) -> str:
        return self._states[part.state].role.type or ""

    def _is_movement(self, part: Pass) -> bool:
        return bool(name := self._type(part)) and not is_rest(name)

    def _probabilities(self, name: str, start: int, stop: int, frame: int) -> Floats:
        """The probability of a type in each frame of a span, as far back as is remembered at `frame`."""
        first = self._frames - len(self._posteriors)
        start = max(start, frame + 1 - self._memory)
        return self._posteriors[start - first : max(stop, start + 1) - first, self._network.groups[name]]

    def _movement(self, name: str, part: Pass, frame: int, lead: float, early: bool = False) -> DecodedSpan:
        role = self._states[part.state].role.name
        evidence = Evidence.of(lead, self._probabilities(name, part.start, frame + 1 if early else part.stop, frame))
        confidence = self._network.model.calibration.confidence(evidence, early)
        return DecodedSpan(name, role, part.start, part.stop, frame, early, confidence, evidence)

    def _piece(self, part: Pass, frame: int) -> DecodedSpan:
        """A piece of a rest, whose confidence is the classifier's mean probability, or a piece with no type."""
        name = self._type(part)
        piece = DecodedSpan("", self._states[part.state].role.name, part.start, part.stop, frame, False, 0.0)
        if not is_rest(name):
            return piece
        return replace(
            piece, type=name, confidence=float(self._probabilities(name, part.start, part.stop, frame).mean())
        )
