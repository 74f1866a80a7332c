"""Labelled recordings, and the folders that hold them."""

from dataclasses import dataclass

from sentient.floor.blocks import Readings
from sentient.floor.layout import Layout


@dataclass(frozen=True)
class Label:
    type: str
    """A movement's type, or `unlabelled` for a span in which the types in `allows` are neither right nor wrong."""
    start_s: float
    end_s: float
    foot: str = ""
    flight_time_s: float | None = None
    allows: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Take:
    """One recording and what happens in it."""

    lab: str
    """The folder's name."""
    file: str
    layout: Layout
    readings: Readings
    labels: tuple[Label, ...]
    facts: dict[str, str]
    """Its row of `index.csv`, if there is one. For scoring and for making folds; never for recognising."""

    @property
    def name(self) -> str:
        return f"{self.lab}/{self.file}"

    @property
    def person(self) -> str:
        return f"{self.lab}/{self.facts.get('subject') or self.file}"

    @property
    def moves(self) -> list[Label]:
        """The labels that the decoder learns from: no rests, and no lifts, which overlap the others."""
        return [label for label in self.labels if label.type not in ("static", "unlabelled", "lift")]

    def holds(self, *types: str) -> bool:
        return any(label.type in types for label in self.labels)
