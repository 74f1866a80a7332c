"""`Take`, which is one labelled recording."""

from dataclasses import dataclass
from pathlib import Path

from sentient.floor.blocks import Readings
from sentient.floor.layout import Layout
from sentient.floor.movements import is_rest, movement_type
from sentient.floor.movements.common.labels import UNLABELLED, Label

PARTLY_SUPPORTED, LIGHT_LOAD = "partly supported", "light load"
"""Types of label that only composed takes have. They contain a space, so no label in a file can have these names."""


@dataclass(frozen=True, eq=False)
class Take:
    """One recording and what happens in it."""

    lab: str
    """The name of the folder that holds it."""
    file: str
    layout: Layout
    readings: Readings
    labels: tuple[Label, ...]
    facts: dict[str, str]
    """Its row of `index.csv`, if there is one. For scoring and for making folds; never for recognising."""
    folder: str = ""
    """The folder that the user named, which is the lab's or the one above it."""
    path: Path | None = None
    """The file that it was read from."""

    @property
    def name(self) -> str:
        """The lab and the file."""
        return f"{self.lab}/{self.file}"

    @property
    def person(self) -> str:
        """The lab and the subject. Without an index, each file counts as another person."""
        return f"{self.lab}/{self.facts.get('subject') or self.file}"

    @property
    def movements(self) -> list[Label]:
        """The labels of movements, in order of time."""
        others = (UNLABELLED, PARTLY_SUPPORTED, LIGHT_LOAD)
        labels = (label for label in self.labels if label.type not in others and not is_rest(label.type))
        return sorted(labels, key=lambda label: label.start_s)

    @property
    def decoded(self) -> list[Label]:
        """The labels in `movements` that the decoder learns from. Types with a detector, such as lift, are left out."""
        return [label for label in self.movements if not movement_type(label.type).detector]

    def holds(self, *types: str) -> bool:
        """Whether it has a label of any of these types."""
        return any(label.type in types for label in self.labels)
