"""The default method: the nearest examples by dynamic time warping, in a metric learnt from the examples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.gesture.examples import STILL, Example, Match
from sentient.wearables.gesture.features import Describer, is_pen
from sentient.wearables.gesture.frames import size
from sentient.wearables.gesture.warping import alignment, distances
from sentient.wearables.signal import Array

SHORTLIST = (10, 6)
"""Only so many gestures, and so many examples of each, are warped: the nearest without warping."""
SKETCH = 8
"""For that choice, a stroke is averaged down to so many frames."""
NEIGHBOURS = 2
"""The distance to a gesture is the mean over so many of its examples."""
PAIRS = 300
"""At most so many pairs of examples are aligned to learn the metric."""
SHRINKAGE = 0.3
"""The share of the plain Euclidean metric in the learnt one."""
LEAST_SIZE = 0.1
"""A stroke below this share of the smallest gesture's size is stillness."""
PEN_LIMIT = 0.3
"""The greatest distance at which a pen's stroke is accepted. Unrelated strokes lie about 1 apart."""
SENSOR_LIMIT = 1.15
"""The same for other sensors, which people repeat far less exactly, is this times n / (n + 1) for n channels.

Warping makes the more of a chance likeness, the fewer channels there are.
"""


class Templates:
    """Names the gesture whose examples lie nearest, unless even those are too far."""

    def __init__(self, channels: Sequence[str], examples: Sequence[Example], tolerance: float = 1.0) -> None:
        self.describer = Describer(channels, examples)
        self._labels = sorted({example.label for example in examples})
        self._members = [np.flatnonzero([one.label == label for one in examples]) for label in self._labels]
        features = np.array([self.describer.features(frames) for frames in self.describer.examples])
        self._metric = _metric(features, self._members)
        self._templates = features @ self._metric
        self._sketches = _sketch(self._templates)
        self._energies = (self._sketches**2).sum(axis=1)
        sizes = np.array([size(frames) for frames in self.describer.examples])
        self.sizes = {name: float(np.median(sizes[own])) for name, own in zip(self._labels, self._members, strict=True)}
        """The usual size of each gesture, in the sensors' units."""
        self.least_size = min(self.sizes.values())
        self.pen = is_pen(channels)
        self._limit = tolerance * (PEN_LIMIT if self.pen else SENSOR_LIMIT * len(channels) / (len(channels) + 1))

    def match(self, time_s: Array, values: Array) -> Match:
        frames = self.describer.frames(time_s, values)
        if size(frames) <= LEAST_SIZE * self.least_size:
            return STILL
        found = self._distances(self.describer.features(frames) @ self._metric)
        return Match.among(found, self._limit)

    def _distances(self, stroke: Array) -> dict[str, float]:
        """To each gesture on the shortlist."""
        gestures, examples = SHORTLIST
        rough = self._energies - 2 * (self._sketches @ _sketch(stroke[None])[0])
        nearest = np.argsort([rough[members].min() for members in self._members])[:gestures]
        chosen = [self._members[one][rough[self._members[one]].argsort()[:examples]] for one in nearest]
        warped = distances(stroke, self._templates[np.concatenate(chosen)])
        groups = np.split(warped, np.cumsum([len(some) for some in chosen[:-1]], dtype=int))
        return {
            self._labels[one]: float(np.sort(group)[:NEIGHBOURS].mean())
            for one, group in zip(nearest, groups, strict=True)
        }


def _sketch(strokes: Array) -> NDArray[np.float32]:
    """Each stroke as one short vector, so that comparing with all examples reads little memory."""
    means = strokes.reshape(len(strokes), SKETCH, -1, strokes.shape[2]).mean(axis=2, dtype=np.float32)
    return np.asarray(means).reshape(len(strokes), -1)


def _metric(features: Array, members: Sequence[NDArray[np.intp]]) -> Array:
    """Whitens what differs between aligned examples of one gesture, and leaves the examples a variance of one."""
    pairs = [
        pair for group in members if len(group) > 1 for pair in zip(group, np.roll(group, len(group) // 2), strict=True)
    ]
    metric = np.eye(features.shape[2])
    if pairs:
        differences = []
        for one, other in pairs[:: len(pairs) // PAIRS + 1]:
            here, there = alignment(features[one], features[other])
            differences.append(features[one][here] - features[other][there])
        stacked = np.vstack(differences)
        variances, axes = np.linalg.eigh(stacked.T @ stacked)
        metric = axes / np.sqrt((1 - SHRINKAGE) * variances + SHRINKAGE * variances.mean() + 1e-9)
    return metric / (size(features.reshape(-1, len(metric)) @ metric) or 1.0)
