"""What a model has learnt about a taught type. docs/recognition.md#taught-types explains the method.

Saved models depend on the constants here, which were set on the tuning cases of benchmarks/teaching.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats

TAUGHT_ROLE = "as taught"
"""The role that is reported for a taught movement which refines no built-in one. No role of a grammar has a space."""

_DEGREES = 10  # The degrees of freedom of the states' Student's t distributions, whose tails forgive one odd feature.
_SCALE = 0.25  # Weights a frame's negative log-likelihood, because the features are far from independent.
_FRAMES_PER_STATE = 2  # A movement is resampled to this many frames for each state, before it is aligned.
_RIVAL_MARGIN = 0.02  # A rival must have a mean cost that is lower by this much, to reject a movement.


@dataclass(frozen=True, eq=False)
class TaughtHmm:
    """A left-right HMM over descriptors, whose transitions are all equally likely.

    The *cost* of a frame in a state is its scaled negative log-likelihood, which is 0 at the state's mean. The last
    column of each array is the logarithm of the whole movement's number of frames.
    """

    means: Floats
    """Shape (states, columns)."""
    precisions: Floats
    """The reciprocal of each standard deviation, or 0 where the examples did not have that feature."""
    rivals: tuple[Floats, ...] = ()
    """Other means for the same states. Each describes a group of counter-examples that resemble the movement."""

    def frame_costs(self, frames: Floats, means: Floats | None = None) -> Floats:
        """Return the cost of each frame in each state. A NaN, or a missing last column, adds nothing."""
        columns, means = frames.shape[1], self.means if means is None else means
        scores = (frames.T[..., None] - means.T[:columns, None]) * self.precisions.T[:columns, None]
        terms = np.fmax(1 + scores**2 / _DEGREES, 1.0)  # `fmax` turns NaN into 1.
        return np.asarray(_SCALE * (_DEGREES + 1) / 2 * np.log(terms.prod(axis=0)))

    def align(self, frames: Floats, unfinished: bool = False) -> NDArray[np.intp]:
        """Return the state of each frame on the Viterbi path. An unfinished movement may end in any state."""
        totals = self.frame_costs(frames)
        totals[0, 1:] = np.inf
        for before, row in pairwise(totals):
            row[0] += before[0]
            row[1:] += np.minimum(before[1:], before[:-1])
        path = [int(totals[-1].argmin()) if unfinished else len(self.means) - 1]
        for row in totals[-2::-1]:
            path.append(path[-1] - int(path[-1] > 0 and row[path[-1] - 1] < row[path[-1]]))
        return np.array(path[::-1])

    def costs(self, descriptors: Floats, unfinished: bool = False) -> Floats:
        """Return a movement's mean cost along its Viterbi path, followed by that under each rival."""
        frames = resampled(descriptors, len(self.means))
        frames = frames[:, :-1] if unfinished else frames
        path = np.arange(len(frames)), self.align(frames, unfinished)
        return np.array([self.frame_costs(frames, means)[path].mean() for means in (self.means, *self.rivals)])


def resampled(descriptors: Floats, states: int) -> Floats:
    """Return a fixed number of a movement's frames for an HMM of so many states, with the column of its duration."""
    count = _FRAMES_PER_STATE * states
    rows = ((np.arange(count) + 0.5) * len(descriptors) / count).astype(np.intp)
    return np.column_stack([descriptors[rows], np.full(count, np.log(len(descriptors)))])


@dataclass(frozen=True)
class Part:
    """One of the successive movements that make up a taught one."""

    type: str | None
    """The type that the decoder reports for it, or None if it reports nothing and `Spotter` must find it."""
    roles: tuple[str, ...]
    """The roles that it had in the examples."""
    hmm: TaughtHmm


@dataclass(frozen=True)
class Pattern:
    """One way in which a taught type appeared in its examples."""

    parts: tuple[Part, ...]
    limit: float
    """The highest mean cost that such a movement may have."""
    flights_before: tuple[int, ...] = ()
    """The values that `FrameHistory.flights_before` may have at its start. If there are none, it may have any."""
    longest_gap_s: float = 0.0
    """The longest time from the end of one part to the start of the next."""

    @property
    def is_spotted(self) -> bool:
        """Whether it consists of none of the decoder's movements."""
        return self.parts[0].type is None

    @staticmethod
    def has_better_rival(costs: Sequence[Floats]) -> bool:
        """Given `TaughtHmm.costs` for some parts, return whether a rival fits them better than the examples do."""
        own, *rivals = np.mean(costs, axis=0).tolist()
        return any(rival + _RIVAL_MARGIN < own for rival in rivals)


@dataclass(frozen=True)
class TaughtType:
    """A type that was added to a model from a few examples."""

    name: str
    patterns: tuple[Pattern, ...]

    def to_data(self, encode: Callable[[Floats], object]) -> dict[str, Any]:
        """Return it as plain data, given a function that encodes an array."""

        def part_data(part: Part) -> dict[str, Any]:
            arrays = {"means": encode(part.hmm.means), "precisions": encode(part.hmm.precisions)}
            return {"type": part.type, "roles": part.roles, **arrays, "rivals": list(map(encode, part.hmm.rivals))}

        patterns = [{**vars(pattern), "parts": list(map(part_data, pattern.parts))} for pattern in self.patterns]
        return {"name": self.name, "patterns": patterns}

    @classmethod
    def from_data(cls, data: dict[str, Any], columns: int) -> Self:
        """Build it from `to_data`'s result. Raise ValueError unless it fits descriptors of so many columns."""
        name, patterns = str(data["name"]), []
        for pattern in data["patterns"]:
            parts = tuple(_read_part(part, name, columns) for part in pattern["parts"])
            limit, gap_s = float(pattern["limit"]), float(pattern["longest_gap_s"])
            if len({len(part.hmm.rivals) for part in parts}) != 1 or not (0 < limit < np.inf and gap_s >= 0):
                raise ValueError(f"the numbers of {name} do not fit together")
            patterns.append(Pattern(parts, limit, tuple(map(int, pattern["flights_before"])), gap_s))
        return cls(name, tuple(patterns))


def _read_part(data: dict[str, Any], name: str, columns: int) -> Part:
    arrays = np.array([data["means"], data["precisions"], *data["rivals"]], dtype=float)
    if arrays.ndim != 3 or arrays.shape[2] != columns + 1 or not np.isfinite(arrays).all():
        raise ValueError(f"the numbers of {name} do not fit together")
    type_name = None if data["type"] is None else str(data["type"])
    return Part(type_name, tuple(map(str, data["roles"])), TaughtHmm(arrays[0], arrays[1], tuple(arrays[2:])))
