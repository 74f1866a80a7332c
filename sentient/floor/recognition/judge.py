"""A small neural network that judges each frame by the two seconds before it.

A Gaussian sees one frame and learns only what its own state looks like. A judge also learns what tells states
apart, such as a sit from a bounce, and its verdict joins the Gaussians' in each state's emission.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats

_HIDDEN = (64, 64)
_ROUNDS, _AVERAGED = 32, 12  # The weights of the last rounds are averaged, which steadies them.
_DRAWS = 250  # Frames a round, for each class.
_NOISE = 0.15  # Added to every input, in its standard deviations.


@dataclass(frozen=True, eq=False)
class Judge:
    """Layers of rectified units. Each matrix's last row is its bias, and the last one has a column for each class."""

    layers: tuple[Floats, ...]

    @property
    def classes(self) -> int:
        return int(self.layers[-1].shape[1])

    def log_odds(self, context: Floats) -> Floats:
        """From shape (frames, inputs) to (classes, frames): each class's score less the best one's."""
        signal = context.T
        for depth, layer in enumerate(self.layers):
            signal = layer[:-1].T @ (np.maximum(signal, 0.0, out=signal) if depth else signal)
            signal += layer[-1, :, None]
        signal -= signal.max(axis=0)
        return signal


def train_judge(context: NDArray[np.float32], classes: NDArray[np.intp], weights: Floats, count: int) -> Judge:
    """Learn each frame's class, one of `count`, from frames drawn by their weights. It is seeded."""
    from sklearn.neural_network import MLPClassifier

    random = np.random.default_rng(0)
    mean, spread = context.mean(axis=0), context.std(axis=0) + np.float32(0.05)
    # Rare classes are drawn more often than their share, and what is left of the prior is partly taken off below.
    chance = weights / np.sqrt(np.bincount(classes, weights)[classes])
    chance /= chance.sum()
    network = MLPClassifier(_HIDDEN, alpha=0.02, batch_size=256, learning_rate_init=2e-3, random_state=0, shuffle=False)
    rounds = []
    for _ in range(_ROUNDS):
        drawn = random.choice(len(classes), _DRAWS * max(count, 20), p=chance)
        inputs = (context[drawn] - mean) / spread
        inputs += _NOISE * random.standard_normal(inputs.shape, dtype=np.float32)
        network.partial_fit(inputs, classes[drawn], classes=np.arange(count))
        rounds.append([np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_, strict=True)])
    layers = [np.mean(layer, axis=0, dtype=float) for layer in zip(*rounds[-_AVERAGED:], strict=True)]
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    layers[-1][-1] -= 0.3 * np.log(np.bincount(classes, chance, count) + 1e-4)
    return Judge(tuple(layer.round(3) + 0.0 for layer in layers))
