"""Cuts a labelled recording into examples of the grammar's roles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import RATE_HZ, Forces
from sentient.floor.recognition.conditions import CONDITIONS
from sentient.floor.recognition.features import FEATURES, FeatureStream
from sentient.floor.recognition.grammar import PLAIN_ROLES
from sentient.floor.recognition.model import Settings
from sentient.floor.recognition.support import Support
from sentient.floor.recognition.training import Example
from sentient.learning.floor.takes import Label, Take
from sentient.pipeline import extract

_JOINED_S = 0.03  # Labels this close follow each other directly.
_LONGEST_RUN_S = 0.5
_CHAINED = {("dip", "jump"), ("brake", "rebound"), ("walk", "toe_off")}
_POOLED = 150  # The most frames that one span of a rest gives.
_CALM = np.log(0.028)  # An unlabelled frame with less unrest is no fidget.


@dataclass(frozen=True)
class _Part:
    role: str
    start: int
    stop: int


def examples_of(take: Take, settings: Settings) -> list[Example]:
    """The examples in all of a take's tracks, with all features."""
    tracks: dict[str, list[Forces]] = {}
    for forces in extract(take.layout, [take.readings]):
        tracks.setdefault(forces.track, []).append(forces)
    joined = (Forces.join(blocks) for blocks in tracks.values())
    return [e for forces in joined if len(forces) >= settings.window_ms for e in _Cutter(take, forces, settings).cut()]


class _Cutter:
    def __init__(self, take: Take, forces: Forces, settings: Settings) -> None:
        self._take, self._plain, self._window = take, settings.plain, settings.window_ms
        self._start_s = forces.origin_s + forces.first / RATE_HZ
        self._frames = FeatureStream(self._window, forces.force_n.shape[1], settings.plain).describe(forces)
        self._support = self._frames.support
        self._force = forces.total_n[self._window // 2 :: self._window][: len(self._support)]
        self._labels = sorted(take.labels, key=lambda label: label.start_s)

    def cut(self) -> Iterator[Example]:
        moves = sorted(self._take.moves, key=lambda label: label.start_s)
        parts = [
            part
            for before, label, after in zip([None, *moves], moves, [*moves[1:], None], strict=False)
            if 0 <= self._frame(label.start_s) < self._frame(label.end_s) <= len(self._support)
            for part in self._parts(before, label, after)
        ]
        while parts:
            first, second = parts[0], parts[min(1, len(parts) - 1)]
            chain = parts[: 2 if (first.role, second.role) in _CHAINED and first.stop == second.start else 1]
            del parts[: len(chain)]
            roles, lengths = tuple(p.role for p in chain), tuple(p.stop - p.start for p in chain)
            yield self._example(roles, lengths, np.arange(first.start, chain[-1].stop))
        for role, frames in self._rests(moves).items():
            chosen = np.flatnonzero(frames)
            chosen = chosen[:: 1 + len(chosen) // (4000 if role == "fidget" else 100)]
            if len(chosen):
                yield self._example((role,), (len(chosen),), chosen)

    def _example(self, roles: tuple[str, ...], lengths: tuple[int, ...], frames: NDArray[np.intp]) -> Example:
        return Example(roles, lengths, self._frames.features[frames], self._frames.context[frames].astype(np.float32))

    def _frame(self, time_s: float) -> int:
        return round((time_s - self._start_s) * RATE_HZ / self._window)

    def _parts(self, before: Label | None, label: Label, after: Label | None) -> list[_Part]:
        start, stop = self._frame(label.start_s), self._frame(label.end_s)
        if self._plain:
            return [_Part(label.type, start, stop)] if label.type in PLAIN_ROLES else []
        came = before.type if before and abs(label.start_s - before.end_s) < _JOINED_S else None
        pushes = bool(after and after.type == "jump" and abs(after.start_s - label.end_s) < _JOINED_S)
        force = self._force[start:stop]
        match label.type:
            case "step":
                return self._step(label, after, start, stop)
            case "crouch":
                role = "dip" if pushes else "squat"
            case "jump":
                role = {"crouch": "jump", "drop_land": "rebound"}.get(came or "", "squat_jump")
                air = self._find(self._support >= Support.STRIDE, (start + stop) // 2, stop + 8)
                stop = air or stop
            case "drop_land":
                role = "brake" if pushes else "land"
                down = self._find(self._support == Support.TOUCH_DOWN, start - 3, start + 5)
                return [_Part(role, down, stop)] if down is not None else []
            case "sit":
                role = "sit_away" if force[-3:].mean() < force.max() / 3 else "sit_down"
            case "rise" if force[:3].mean() < force.max() / 3:
                role = "stand_onto"
            case "rise":
                role = "straighten" if before and before.type == "crouch" else "stand_up"
            case _:
                role = label.type
        return [_Part(role, start, stop)]

    def _step(self, label: Label, after: Label | None, start: int, stop: int) -> list[_Part]:
        """A step's model runs from its strike to the next one, so that the models of a walk lie end to end."""
        strikes = (self._support == Support.STRIKE) | (self._support == Support.TOUCH_DOWN)
        strike = self._find(strikes, start - 3, start + (stop - start) // 4)
        handover = self._frame(after.start_s) if after and after.start_s < label.end_s else None
        if strike is None:
            placed = np.isfinite(self._frames.features[start:stop, list(FEATURES).index("glide")]).mean() > 0.8
            return [_Part("tread", start, handover or stop)] if placed else []
        middle = (start + stop) // 2
        air = self._find(self._support >= Support.STRIDE, middle, stop + 5)
        following = self._find(strikes, middle, air or stop + 2) or (None if air else handover)
        runs = (
            label.end_s - label.start_s < _LONGEST_RUN_S and self._force[middle] > 0.8 * self._force[strike:stop].max()
        )
        if end := following or (air if runs else None):
            return [_Part("run" if runs else "walk", strike, end)]
        turn = strike + round(0.84 * ((air or stop) - strike))
        return [_Part("walk", strike, turn), *([_Part("toe_off", turn, air)] if air else [])]

    def _rests(self, moves: list[Label]) -> dict[str, NDArray[np.bool_]]:
        """The frames of each role that has one state."""
        static, air = (
            self._within([one for one in self._labels if one.type == "static"]),
            self._support >= Support.STRIDE,
        )
        if self._plain:
            return {"static": static, "empty": air}
        doubtful = [one for one in self._labels if one.allows and not {"crouch", "rise", "lift"} & set(one.allows)]
        free = ~(static | self._within(moves) | self._within([one for one in doubtful if self._take.holds("step")]))
        perched = np.zeros_like(free)
        if self._take.holds("sit", "rise"):
            perched = free & (self._force < np.percentile(self._force, 90) / 3) & self._near_seat(moves)
        # A span that allows a crouch may well hold one.
        vertical = self._within([one for one in self._labels if "crouch" in one.allows]) & ~CONDITIONS["level"](
            self._frames
        )
        vertical &= not any("lift" in one.allows for one in self._labels)
        restless = self._frames.features[:, list(FEATURES).index("unrest")] > _CALM
        return {"still": static, "perch": perched, "fidget": free & ~air & ~perched & restless & ~vertical}

    def _near_seat(self, moves: list[Label]) -> NDArray[np.bool_]:
        """From each sit to the next movement, and before a first movement that is a rise."""
        seated = np.zeros(len(self._support), dtype=bool)
        for before, after in zip([None, *moves], [*moves, None], strict=True):
            if before.type == "sit" if before else after and after.type == "rise":
                first = max(self._frame(before.end_s), 0) if before else 0
                seated[first : max(self._frame(after.start_s), 0) if after else None] = True
        return seated

    def _within(self, labels: list[Label]) -> NDArray[np.bool_]:
        inside = np.zeros(len(self._support), dtype=bool)
        for label in labels:
            inside[max(self._frame(label.start_s), 0) : max(self._frame(label.end_s), 0)] = True
        return inside

    def _find(self, marks: NDArray[np.bool_], first: int, stop: int) -> int | None:
        found = np.flatnonzero(marks[max(first, 0) : stop])
        return max(first, 0) + int(found[0]) if len(found) else None
