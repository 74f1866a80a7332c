"""Makes a whole model from labelled recordings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sentient.errors import InputError
from sentient.floor.recognition.features import FEATURES, PAPER_FEATURES
from sentient.floor.recognition.grammar import PLAIN_ROLES, ROLES, Role
from sentient.floor.recognition.model import Model, Settings
from sentient.floor.recognition.training import Example, train
from sentient.learning.floor.parts import examples_of
from sentient.learning.floor.simulated import simulated_takes
from sentient.learning.floor.takes import Take
from sentient.learning.floor.variants import variants_of
from sentient.parallel import in_parallel

_simulated = cache(simulated_takes)


class Trainer:
    """Describes takes once, for one size of window, and then fits models to any choice of them."""

    def __init__(self, takes: Sequence[Take], settings: Settings) -> None:
        self._settings = settings
        self._simulated = [] if settings.plain else _simulated()
        every = [*takes, *self._simulated]
        self._examples = dict(zip(every, in_parallel(self._describe, every), strict=True))

    def _describe(self, take: Take) -> list[Example]:
        versions = [take] if self._settings.plain or take in self._simulated else [take, *variants_of(take)]
        return [example for version in versions for example in examples_of(version, self._settings)]

    def fit(self, takes: Sequence[Take], state_scale: float | None = None) -> Model:
        settings = replace(self._settings, state_scale=state_scale or self._settings.state_scale)
        if not any(self._examples[take] for take in takes):
            raise InputError("no label lies within a recording's forces. Give times on each file's own clock")
        features = PAPER_FEATURES if settings.plain else tuple(FEATURES)
        scale = settings.state_scale * min(20 / settings.window_ms, 1.0)
        roles = {name: _scaled(role, scale) for name, role in (PLAIN_ROLES if settings.plain else ROLES).items()}
        examples = [
            replace(example, features=example.features[:, : len(features)])
            for example in self._balanced([*takes, *self._simulated])
            if set(example.roles) <= set(roles)
        ]
        trained = train(examples, roles, np.array([FEATURES[name] for name in features]))
        return Model(features, tuple(trained.units), () if settings.plain else (trained.judge(),), settings)

    def _balanced(self, takes: Sequence[Take]) -> list[Example]:
        """Weighted so that a lab with a hundred times the examples has ten times the say."""
        found = [(take.lab, example) for take in takes for example in self._examples[take]]
        counts = Counter((lab, example.roles) for lab, example in found)
        return [replace(example, weight=counts[lab, example.roles] ** -0.5) for lab, example in found]


def _scaled(role: Role, scale: float) -> Role:
    return replace(role, states=max(round(role.states * scale), 2)) if role.states > 1 else role
