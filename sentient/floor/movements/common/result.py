"""`RecognisedMovement`, which recognition passes to characterisation."""

from dataclasses import dataclass, field

from sentient.floor.blocks import Forces

LONGEST_S = 60
"""The longest duration of a reported movement. A longer rest (`static` or `unknown`) is reported in parts."""

REPORTED_WITHIN_S = LONGEST_S + 5
"""Every movement is reported within this time of its start."""


@dataclass(frozen=True)
class RecognisedMovement:
    """One recognised movement, not yet measured. Its ticks are those of `forces`."""

    id: str
    type: str
    source: str
    early: bool
    """Whether it is an early announcement from the decoder's unfinished path. A final result has the same id."""
    start: int
    stop: int
    announced_s: float
    """When it was first reported, early or finally, on the source's clock."""
    confidence: float
    model: str
    """The name of the model that recognised it."""
    weight_n: float | None
    """The person's weight, or None if it is not yet known."""
    role: str
    """The part of the grammar that matched, such as `run` for a step or `rebound` for a jump."""
    follows: str | None
    """For a jump, the id of the crouch or landing that led directly into it."""
    contact: int | None
    """The column of `forces` that holds a step; None for a movement of the whole body."""
    forces: Forces
    """The movement's forces, with enough before and after it to measure it."""
    evidence: tuple[float, ...] = ()
    """The numbers from which `confidence` was computed. Only calibration reads them."""
    measured: dict[str, float | None] = field(default_factory=dict, compare=False)
    """Measures that its type's checks have already computed, so that they need not be computed again."""
