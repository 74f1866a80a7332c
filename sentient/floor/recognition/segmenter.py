"""Runs the features, the decoder and the detectors over one track, and joins the pieces of rests (see `Decoder`)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sentient.floor.blocks import RATE_HZ, Forces
from sentient.floor.movements import built_in_types, is_rest, movement_type
from sentient.floor.movements.common.result import LONGEST_S
from sentient.floor.recognition.decoder import DecodedSpan, Decoder
from sentient.floor.recognition.descriptors import describe
from sentient.floor.recognition.features import FeatureStream
from sentient.floor.recognition.network import DecodingNetwork
from sentient.floor.recognition.taught_search import TaughtSearch


class Segmenter:
    """Turns forces into spans whose times are in ticks. `decided` is the tick after the frame that decided a span."""

    def __init__(self, network: DecodingNetwork, first: int, contacts: int, refined: Mapping[str, str]) -> None:
        settings, taught = network.model.settings, network.model.taught
        self._first, self._window = first, settings.window_ms
        self._features = FeatureStream(settings, contacts)
        self._decoder = Decoder(network)
        declared = {} if settings.plain else built_in_types()
        self._detectors = {name: kind.detector(settings.frame_s) for name, kind in declared.items() if kind.detector}
        self.taught = TaughtSearch(taught, refined, first, self._window) if taught else None
        """The search for the model's taught types, if it has any."""
        self._weight_n = np.array([np.nan])  # In each frame of the last block.
        self._frames = 0
        self._rest: DecodedSpan | None = None

    def feed(self, forces: Forces) -> list[DecodedSpan]:
        """Return the spans that the next forces decide."""
        frames = self._features.feed(forces)
        if frames is None:
            return []
        self._frames += len(frames)
        self._weight_n = frames.quantity("weight_n")
        spans = [whole for span in self._decoder.feed(frames) for whole in self._join_rests(span)]
        for name, detector in self._detectors.items():
            for start, stop, decided, confidence, weight_n in detector.feed(
                frames.force_n, self._decoder.weighable(len(frames))
            ):
                spans.append(DecodedSpan(name, name, start, stop, decided, False, confidence, (), weight_n))
        if self.taught:
            descriptors = describe(frames, self._decoder.type_probabilities(len(frames)))
            spans += self.taught.feed(descriptors, frames.quantity("support"))
        return [self._in_ticks(span) for span in spans]

    def finish(self) -> list[DecodedSpan]:
        """Return the spans that remain when the track ends."""
        spans = [whole for span in self._decoder.finish() for whole in self._join_rests(span)]
        spans += self.taught.finish() if self.taught else []
        return [self._in_ticks(span) for span in (*spans, *self._end_rest(self._frames - 1))]

    def _in_ticks(self, span: DecodedSpan) -> DecodedSpan:
        weight_n = span.weight_n or float(np.nan_to_num(self._weight_n[span.decided - self._frames])) or None
        start, stop, decided = (self._first + n * self._window for n in (span.start, span.stop, span.decided + 1))
        return replace(span, start=start, stop=stop, decided=decided, weight_n=weight_n)

    def _join_rests(self, span: DecodedSpan) -> list[DecodedSpan]:
        """Gather the decoder's pieces of a rest until something else comes, or the rest reaches `LONGEST_S`."""
        if span.early:
            return [span]
        rest, whole = self._rest, []
        if rest and (rest.type, rest.stop) == (span.type, span.start):
            share = (span.stop - span.start) / (span.stop - rest.start)
            span = replace(span, start=rest.start, confidence=share * span.confidence + (1 - share) * rest.confidence)
        else:
            whole = self._end_rest(span.decided)
        if not is_rest(span.type):
            return [*whole, span] if span.type else whole
        full = span.start + LONGEST_S * RATE_HZ // self._window
        if span.stop > full:
            whole.append(replace(span, stop=full))
            span = replace(span, start=full)
        self._rest = span
        return whole

    def _end_rest(self, decided: int) -> list[DecodedSpan]:
        rest, self._rest = self._rest, None
        if rest is None:
            return []
        duration_s = (rest.stop - rest.start) * self._window / RATE_HZ
        return [] if duration_s < (movement_type(rest.type).min_rest_s or 0) else [replace(rest, decided=decided)]
