"""Spots gestures in a continuous stream."""

from dataclasses import dataclass

import numpy as np

from sentient.errors import InputError
from sentient.wearables.gesture.model import GestureModel
from sentient.wearables.gesture.pauses import RATE_HZ, STEP, Pauses, pause_steps
from sentient.wearables.gesture.search import LEAST_SCORE, Found, Search
from sentient.wearables.gesture.templates import Templates
from sentient.wearables.signal import Array, Signal

GAP_S = 0.3
"""A longer silence, or one longer than the model's pause, breaks the stream: a pen was lifted, or a link lost."""
CONTEXT = 2 * RATE_HZ
"""Frames kept from before a movement, in which a rhythm can show."""
CONTRAST = 10.0
"""A movement that is not so many times the size of the pause after it must fit as well as one without a pause."""
COVERED = 0.75
"""A movement that fits one gesture is taken for several only if they fill this share of it, and fit better."""


@dataclass(frozen=True)
class Spotted:
    """A gesture in a stream. Times are on the stream's clock; `score` and `confidence` are as in `Match`."""

    label: str
    score: float
    confidence: float
    start_s: float
    end_s: float
    announced_s: float
    """The time of the last sample that it depended on."""


class Spotter:
    """Names each movement at the pause that ends it, and searches those that are no one gesture.

    It is causal, gives the same results for any cutting of blocks, and keeps a few gestures' worth of frames.
    """

    def __init__(self, model: GestureModel) -> None:
        if not isinstance(templates := model.classifier, Templates):
            raise InputError(f'the {model.method} method has no "none of these", so it cannot spot. Train with dtw')
        self._channels, self._templates = model.channels, templates
        self._search = Search(templates, model.examples)
        self._pause_steps = pause_steps(model.examples, templates)
        self.pause_s = self._pause_steps * STEP / RATE_HZ
        """The stillness that ends a gesture, and so about the delay of its announcement."""
        self._run: _Run | None = None

    def feed(self, block: Signal) -> list[Spotted]:
        """The gestures that these samples complete. Samples with a missing value, or a repeated time, are skipped."""
        values = block.columns(self._channels)
        known = np.isfinite(values).all(axis=1)
        spotted = []
        for time_s, row in zip(block.time_s[known].tolist(), values[known], strict=True):
            if self._run and abs(time_s - self._run.time_s) > max(GAP_S, self.pause_s):
                spotted += self._run.finish(time_s)
                self._run = None
            if self._run is None:
                self._run = _Run(self._templates, self._search, self._pause_steps, time_s, row)
            elif time_s > self._run.time_s:
                spotted += self._run.add(time_s, row)
        return spotted

    def finish(self) -> list[Spotted]:
        """The stream has ended, which ends a movement as a pause would. Another stream may follow."""
        run, self._run = self._run, None
        return run.finish(run.time_s) if run else []


class _Run:
    """An unbroken part of a stream, as frames at `RATE_HZ`. Frames are numbered from the oldest that is kept."""

    def __init__(self, templates: Templates, search: Search, pause_steps: int, time_s: float, row: Array) -> None:
        self._search, self._units = search, templates.describer.units
        self._pauses, self._pause = Pauses(pause_steps, templates), pause_steps * STEP
        self._origin_s = self.time_s = time_s
        self._row, self._frames, self._dropped = row, [row], 0
        self._starts: list[int] = []
        """Where recent movements began that are not yet explained. A gesture may span the pauses between them."""
        self._open: int | None = None
        """The first frame of the present movement that is yet to be searched; None in a pause."""
        self._calm = 0.0
        """How much the latest pause wavered."""

    def add(self, time_s: float, row: Array) -> list[Spotted]:
        spotted = []
        while (frame_s := self._time_s(len(self._frames))) <= time_s:
            self._frames.append(self._row + (frame_s - self.time_s) / (time_s - self.time_s) * (row - self._row))
            if (self._dropped + len(self._frames)) % STEP == 0:
                spotted += [self._spotted(one, time_s) for one in self._step()]
                self._forget()
        self.time_s, self._row = time_s, row
        return spotted

    def finish(self, time_s: float) -> list[Spotted]:
        return [] if self._open is None else [self._spotted(one, time_s) for one in self._ended(self._open)]

    def _step(self) -> list[Found]:
        now = len(self._frames)
        if self._pauses.resting(np.array(self._frames[-STEP:]) / self._units):
            first, self._open, self._calm = self._open, None, self._pauses.wavering
            return [] if first is None else self._ended(first)
        if self._open is None:
            self._open = max(now - self._pause, 0)
            self._starts.append(self._open)
        elif now - self._open > 1.5 * self._search.longest + 2 * self._pause:
            return self._searched(self._open)
        return []

    def _ended(self, first: int) -> list[Found]:
        """Explain a movement that has ended: as one gesture, perhaps with the movements before it, or as several."""
        frames, search = np.array(self._frames), self._search
        wholes = [one for start in self._starts if (one := search.whole(frames, start, len(frames)))]
        wholes = [one for one in wholes if one.size >= CONTRAST * self._calm or one.match.score >= LEAST_SCORE]
        whole = max(wholes, key=lambda one: one.match.score, default=None)
        found = (
            [whole]
            if whole and whole.match.score >= LEAST_SCORE
            else search.within(frames, min([first, *self._starts]))
        )
        if whole:
            filled = sum(one.stop - one.first for one in found) >= COVERED * (whole.stop - whole.first)
            found = found if filled and sum(one.gain for one in found) > whole.gain else [whole]
        if found:
            self._starts.clear()
        return found

    def _searched(self, first: int) -> list[Found]:
        """In a movement that goes on, the gestures that began so long ago that no longer one can contain them."""
        settled = len(self._frames) - self._search.longest
        found = [one for one in self._search.within(np.array(self._frames), first) if one.first < settled]
        self._open = max([settled, *(one.stop for one in found)])
        self._starts.clear()
        return found

    def _forget(self) -> None:
        now = len(self._frames)
        self._starts = [start for start in self._starts if now - start <= self._search.longest + 2 * self._pause]
        if (spare := min([now if self._open is None else self._open, *self._starts]) - CONTEXT) > 0:
            del self._frames[:spare]
            self._dropped += spare
            self._starts = [start - spare for start in self._starts]
            self._open = None if self._open is None else self._open - spare

    def _time_s(self, frame: int) -> float:
        return self._origin_s + (self._dropped + frame) / RATE_HZ

    def _spotted(self, found: Found, announced_s: float) -> Spotted:
        match, start_s, end_s = found.match, self._time_s(found.first), self._time_s(found.stop - 1)
        return Spotted(str(match.label), match.score, match.confidence, start_s, end_s, announced_s)
