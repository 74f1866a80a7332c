"""Finds gestures inside a longer movement, where no pause marks their ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sentient.errors import InputError
from sentient.wearables.gesture.examples import Example, Match
from sentient.wearables.gesture.frames import at, moving_span, size
from sentient.wearables.gesture.pauses import RATE_HZ
from sentient.wearables.gesture.templates import Templates
from sentient.wearables.signal import Array

SPEEDS = (0.6, 1.6)
"""A gesture may last from this share of a short example's time to this share of a long one's."""
LONGEST_S = 32
"""Of a window."""
LENGTH_RATIO = 1.15
"""Between one length of window and the next. Windows of one length start a twentieth of it apart."""
POINTS = 16
"""Of a window's outline."""
OUTLINES = 400
"""At most so many examples' outlines are compared."""
LIKENESS = 0.8
"""The cosine between a window's outline and an example's, from which the window is classified."""
MAX_TRIALS = 24
"""At most so many windows of one search are classified."""
LEAST_SIZE = 0.35
"""In a stream, a gesture has at least this share of its usual size."""
LEAST_SCORE = 0.55
"""Among so many windows some fit by chance, so one must fit much better than a stroke between pauses."""
ECHO = 0.7
"""A window whose movement recurs nearby with this correlation is part of a rhythm, such as walking."""


@dataclass(frozen=True)
class Found:
    """A gesture in the frames from `first` up to `stop`."""

    first: int
    stop: int
    match: Match
    size: float
    """In the sensors' units."""

    @property
    def gain(self) -> float:
        """How much it explains, and how well. By this a gesture beats a part of itself that looks like another."""
        return self.match.score * (self.stop - self.first)

    def overlaps(self, first: int, stop: int, share: float) -> bool:
        return min(self.stop, stop) - max(self.first, first) > share * min(self.stop - self.first, stop - first)


class Search:
    """Screens windows of all lengths by their outline, and classifies the most promising."""

    def __init__(self, templates: Templates, examples: Sequence[Example]) -> None:
        self._templates = templates
        self._units = templates.describer.units
        durations, outlines = [], []
        for example in examples[:: len(examples) // OUTLINES + 1]:
            start_s, end_s = moving_span(example.time_s, example.values / self._units)
            frames = at(np.linspace(start_s, end_s, 4 * POINTS), example.time_s, example.values / self._units)
            durations.append((end_s - start_s) * RATE_HZ)
            outlines.append(_outlines(frames, np.array([[0, len(frames)]]))[0][0])
        self._outlines = np.array(outlines)
        short, long = np.percentile(durations, [2, 98]) * SPEEDS
        if long > LONGEST_S * RATE_HZ:
            raise InputError(f"its examples last over {LONGEST_S / SPEEDS[1]:g} s, too long to spot. Check their times")
        self.shortest = max(int(short), 4)
        self.longest = max(int(long), 2 * self.shortest)
        """Frames that a gesture may last."""
        count = int(np.log(self.longest / self.shortest) / np.log(LENGTH_RATIO)) + 1
        self._lengths = np.geomspace(self.shortest, self.longest, count).astype(int)

    def whole(self, frames: Array, first: int, stop: int) -> Found | None:
        """The gesture that a span is, without its still ends, if it is one of a likely size and length."""
        clock, values = np.arange(first, stop, dtype=float), frames[first:stop]
        start, end = moving_span(clock, values / self._units)
        if not self.shortest <= end - start <= self.longest:
            return None
        match = self._templates.match(clock, values)
        first, stop = round(start), round(end) + 1
        found = Found(first, stop, match, size(frames[first:stop] / self._units))
        return found if match.label and found.size >= LEAST_SIZE * self._templates.sizes[match.label] else None

    def within(self, frames: Array, first: int) -> list[Found]:
        """The gestures from a frame on, in order."""
        spans = [(a, a + n) for n in self._lengths for a in range(first, len(frames) - n + 1, n // 20 + 1)]
        if not spans:
            return []
        scaled = frames / self._units
        outlines, sizes = _outlines(scaled, np.array(spans))
        likeness = (outlines @ self._outlines.T).max(axis=1) * (sizes >= LEAST_SIZE * self._templates.least_size)
        starts, stops = np.transpose(spans)
        promise = np.where(likeness > LIKENESS, (likeness - LIKENESS) ** 3 * (stops - starts), 0.0)
        fitting = []
        for _ in range(MAX_TRIALS):
            if not promise.any():
                break
            start, stop = spans[promise.argmax()]
            promise[np.abs(starts - start) + np.abs(stops - stop) < 0.3 * (stop - start)] = 0.0
            rhythm = not self._templates.pen and _recurs(scaled, start, stop)
            if not rhythm and (one := self.whole(frames, start, stop)) and one.match.score >= LEAST_SCORE:
                fitting.append(one)
        kept: list[Found] = []
        for one in sorted(fitting, key=lambda one: -one.gain):
            if not any(other.overlaps(one.first, one.stop, 0.2) for other in kept):
                kept.append(one)
        return sorted(kept, key=lambda one: one.first)


def _outlines(frames: Array, spans: NDArray[np.intp]) -> tuple[Array, Array]:
    """Points evenly along the path of each span, centred and as one unit vector; and each span's size."""
    path = np.concatenate([[0.0], (np.linalg.norm(np.diff(frames, axis=0), axis=1) + 1e-9).cumsum()])
    places = np.linspace(path[spans[:, 0]], path[spans[:, 1] - 1], POINTS, axis=1)
    points = at(places.ravel(), path, frames).reshape(len(spans), POINTS, -1)
    vectors = (points - points.mean(axis=1, keepdims=True)).reshape(len(spans), -1)
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors / (lengths[:, None] + 1e-12), lengths / np.sqrt(POINTS)


def _recurs(frames: Array, start: int, stop: int) -> bool:
    """Whether the frames of a span come again, as large and at the same pace, before it or after it."""
    length = stop - start
    span = frames[start:stop] - frames[start:stop].mean(axis=0)
    others = sliding_window_view(frames, length, axis=0)[::2]
    others = others[np.abs(2 * np.arange(len(others)) - start) > length / 2]
    others = others - others.mean(axis=2, keepdims=True)
    likeness = 2 * np.einsum("wcf,fc->w", others, span) / ((others**2).sum(axis=(1, 2)) + (span**2).sum())
    return bool(likeness.max(initial=0.0) > ECHO)
