"""What the methods learn from, and what they answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from sentient.wearables.signal import Array


@dataclass(frozen=True, eq=False)
class Example:
    """One performance of a gesture: no missing values, and the model's channels in the model's order."""

    label: str
    time_s: Array
    values: Array


@dataclass(frozen=True)
class Match:
    """What a stroke was taken for."""

    label: str | None
    """None for none of the taught gestures."""
    nearest: str | None
    """The closest gesture, even if it was refused. None for a stroke that does not move."""
    score: float
    """How well it fits: 1 for a copy of the examples, 0 at the limit, and less beyond it."""
    confidence: float
    """From 0 to 1, how far the closest gesture leads the next: one less the ratio of their distances."""

    @classmethod
    def among(cls, distances: Mapping[str, float], limit: float) -> Self:
        """Choose the gesture at the least distance, if that is within a limit."""
        nearest, *others = sorted(distances, key=distances.__getitem__)
        least, following = distances[nearest], distances[others[0]] if others else limit
        lead = 1 - least / following if following > least else 0.0
        return cls(nearest if least <= limit else None, nearest, 1 - least / limit, lead)


STILL = Match(None, None, 0.0, 0.0)
