"""A trained recogniser as plain, versioned data."""

import zlib
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from sentient.files import StoredFormat
from sentient.floor.blocks import Floats
from sentient.floor.recognition.features import CONTEXT, FEATURES
from sentient.floor.recognition.judge import Judge

_FORMAT = StoredFormat("sentient-model", 1, "model", "sentient train")
SHIPPED = Path(__file__).with_name("shipped.json")


@dataclass(frozen=True)
class Settings:
    """The choices that training does not learn from counts."""

    window_ms: int = 20
    state_scale: float = 1.0
    """Multiplies each left-right model's number of states."""
    evidence: float = 0.12
    """The weight of a 20 ms frame's log-likelihood against the grammar. Frames are far from independent."""
    judgement: float = 0.4
    """The same for a judge's verdict."""
    early_margin: float = 6.0
    """Nats by which a movement must lead all else before it is announced."""
    plain: bool = False
    """The paper's recogniser alone: its nine features, one model a type, any order."""


@dataclass(frozen=True, eq=False)
class Unit:
    """One left-right HMM whose states emit mixtures of Gaussians with diagonal covariance."""

    role: str
    """A role of the grammar, or the name of a type that a user has taught."""
    stay: Floats
    """Shape (states,): the probability of staying in each state."""
    weights: Floats
    """Shape (states, components)."""
    means: Floats
    """Shape (states, components, features)."""
    deviations: Floats

    def quadratic(self) -> Floats:
        """Shape (3 * features + 1, states * components): turns `expand`ed frames into log-likelihoods."""
        precision = self.deviations**-2.0
        constant = -np.log(self.deviations) - (self.means**2 * precision + np.log(2 * np.pi)) / 2
        terms = [-precision / 2, self.means * precision, constant, np.log(self.weights)[..., None]]
        return np.concatenate(terms, axis=2).reshape(self.weights.size, -1).T


def expand(features: Floats) -> Floats:
    """Each frame's squares, values, marks of presence, and a one. A missing feature thus counts for nothing."""
    present = ~np.isnan(features)
    values = np.where(present, features, 0.0)
    return np.hstack([values**2, values, present, np.ones((len(features), 1))])


@dataclass(frozen=True, eq=False)
class Model:
    """All that the recogniser has learnt."""

    features: tuple[str, ...]
    units: tuple[Unit, ...]
    judges: tuple[Judge, ...]
    """One for each batch of units that was trained together, with a class for each of their states, in order.

    The judge of a taught batch has one more class before those, which stands for all the earlier states.
    """
    settings: Settings = field(default_factory=Settings)

    @cached_property
    def name(self) -> str:
        """A short fingerprint, stored with each movement."""
        return f"{zlib.crc32(b''.join(unit.means.tobytes() for unit in self.units)):08x}"

    @cached_property
    def columns(self) -> list[int]:
        """Where this model's features stand among all."""
        return [list(FEATURES).index(name) for name in self.features]

    @classmethod
    def load(cls, path: Path | None = None) -> Self:
        """Read a model's file, or the shipped model."""
        return _FORMAT.read(path or SHIPPED, cls._from_data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        features = tuple(data["features"])
        if unknown := set(features) - set(FEATURES):
            raise ValueError(f"no feature is called {min(unknown)}")
        units = tuple(
            Unit(str(unit["role"]), *(np.array(unit[key], dtype=float) for key in _ARRAYS)) for unit in data["units"]
        )
        for unit in units:
            shape = (len(unit.stay), unit.weights.shape[-1], len(features))
            fits = unit.means.shape == unit.deviations.shape == shape and unit.weights.shape == shape[:2]
            sound = np.isfinite(unit.means).all() and (unit.deviations > 0).all() and (unit.weights > 0).all()
            if not (fits and sound and ((unit.stay >= 0) & (unit.stay < 1)).all()):
                raise ValueError(f"the numbers of {unit.role} do not fit together")
        if not units:
            raise ValueError("it has no units")
        judges = tuple(Judge(tuple(np.array(layer, dtype=float) for layer in layers)) for layers in data["judges"])
        if any(not np.isfinite(judge.log_odds(np.zeros((1, CONTEXT)))).all() for judge in judges):
            raise ValueError("a judge gives no numbers")
        if judges and sum(judge.classes - 1 for judge in judges) + 1 != sum(len(unit.stay) for unit in units):
            raise ValueError("its judges do not fit its units")
        settings = Settings(**data["settings"])
        if not isinstance(settings.window_ms, int) or not 10 <= settings.window_ms <= 30:
            raise ValueError("its window is not 10 to 30 ms")
        return cls(features, units, judges, settings)

    def save(self, path: Path) -> None:
        """Write the model as JSON."""
        data = {
            "settings": asdict(self.settings),
            "features": self.features,
            "units": [{"role": u.role, **{key: getattr(u, key).tolist() for key in _ARRAYS}} for u in self.units],
            "judges": [[layer.tolist() for layer in judge.layers] for judge in self.judges],
        }
        _FORMAT.write(path, data)


_ARRAYS = ("stay", "weights", "means", "deviations")
