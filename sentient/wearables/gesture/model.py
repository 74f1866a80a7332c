"""The gesture model and its file. The file holds only settings and examples; the classifier is rebuilt from them."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Protocol, Self, get_args

import numpy as np

from sentient.errors import InputError
from sentient.util.files import StoredFormat
from sentient.wearables.gesture.examples import GestureExample, GestureMatch
from sentient.wearables.gesture.templates import TemplateClassifier
from sentient.wearables.signal import ACCELEROMETER, Array, Signal, Stroke

Method = Literal["dtw", "boyali"]
COMPASS_PREFIXES = ("mag_", "quat_")
"""If there is an accelerometer, these channels are not used, because they depend on which way a person faces."""
MIN_STROKE_SAMPLES = 4
"""A stroke with fewer samples has no shape to compare. This was chosen by judgement."""

_FORMAT = StoredFormat("sentient-gestures", 1, "gesture model", "sentient gesture train")


class StrokeClassifier(Protocol):
    """What each gesture method provides."""

    def match(self, time_s: Array, values: Array) -> GestureMatch:
        """Classify a stroke that has the model's channels, in order, and no missing values."""


@dataclass(frozen=True, eq=False)
class GestureModel:
    """A set of gestures, each defined by one or more examples. Make one with `train` or `load`.

    Attributes:
        channels: The channels that a stroke must have.
        examples: The training strokes.
        method: `dtw` or `boyali`.
        tolerance: A factor on the distance beyond which a stroke is rejected.
    """

    channels: tuple[str, ...]
    examples: tuple[GestureExample, ...]
    method: Method = "dtw"
    tolerance: float = 1.0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"no method is called {self.method!r}. Choose dtw or boyali")
        if not 0 < self.tolerance < math.inf:
            raise InputError(f"the tolerance is {self.tolerance:g}. Give a number above 0; the usual one is 1")
        if self.method == "boyali" and self.tolerance != 1:
            raise InputError("the boyali method refuses nothing, so it has no tolerance. Leave that out")
        if not self.examples:
            raise InputError("there is no stroke to learn from. Give at least one of each gesture")

    @classmethod
    def train(cls, strokes: Sequence[Stroke], method: Method = "dtw", tolerance: float = 1.0) -> Self:
        """Make a model from labelled strokes.

        Args:
            strokes: At least one stroke of each gesture, as `read_strokes` returns them.
            method: `dtw` for dynamic time warping, or `boyali` for Boyali and Kavakli's sparse representation.
            tolerance: Below 1 the model rejects more strokes, and above 1 fewer. It must be 1 for `boyali`.

        Returns:
            A model that uses every channel that changes within some stroke, except a compass beside an accelerometer.

        Raises:
            InputError: A setting is not valid, there is no stroke, no channel changes, or a stroke is too short or
                lacks its label or a channel.
        """
        channels = tuple(dict.fromkeys(channel for stroke in strokes for channel in _changing_channels(stroke.signal)))
        if set(ACCELEROMETER) <= set(channels):
            channels = tuple(channel for channel in channels if not channel.startswith(COMPASS_PREFIXES))
        examples = tuple(
            GestureExample(label_of(stroke), *interpolate_missing(stroke.signal, channels)) for stroke in strokes
        )
        if strokes and not channels:
            raise InputError(f"{strokes[0].signal.name}: no channel changes in any stroke. Record the gestures again")
        return cls(channels, examples, method, tolerance)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model from a file.

        Args:
            path: A file written by `save` or by `sentient gesture train`.

        Returns:
            The model.

        Raises:
            InputError: The file cannot be read, is not a gesture model, is damaged, or needs a newer Sentient.
        """
        return _FORMAT.read(Path(path), cls._from_data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        channels = tuple(map(str, data["channels"]))
        examples = []
        for stored in data["examples"]:
            time_s = np.array(stored["time_s"], dtype=float)
            values = np.array(stored["values"], dtype=float)
            if not (
                time_s.ndim == 1
                and len(time_s) >= MIN_STROKE_SAMPLES
                and values.shape == (len(time_s), len(channels))
                and values.size
                and np.isfinite(values).all()
                and 0 < time_s[-1] - time_s[0] < math.inf
            ):
                raise ValueError(f"the numbers of an example of {stored['label']} do not fit together")
            examples.append(GestureExample(str(stored["label"]), time_s, values))
        return cls(channels, tuple(examples), data["method"], float(data["tolerance"]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. The file contains the training strokes as they were recorded.

        Args:
            path: The file to create or replace.
        """
        settings = {"method": self.method, "tolerance": self.tolerance, "channels": self.channels}
        examples = [
            {"label": example.label, "time_s": example.time_s.tolist(), "values": example.values.tolist()}
            for example in self.examples
        ]
        _FORMAT.write(Path(path), {**settings, "examples": examples})

    @property
    def labels(self) -> list[str]:
        """The names of the model's gestures, sorted."""
        return sorted({example.label for example in self.examples})

    @cached_property
    def classifier(self) -> StrokeClassifier:
        """The method's classifier, which is built from the examples on first use."""
        if self.method == "dtw":
            return TemplateClassifier(self.channels, self.examples, self.tolerance)
        from sentient.wearables.gesture.sparse import SparseClassifier  # scikit-learn takes a second to import.

        return SparseClassifier(self.examples)

    def classify(self, stroke: Stroke | Signal) -> GestureMatch:
        """Classify one stroke.

        Args:
            stroke: One of the strokes from `read_strokes`, or a signal that holds one stroke, at any rate. Its channels
                may be in any order. Extra channels are ignored, and so is its label.

        Returns:
            The gesture's `label`, or None if the stroke is none of the model's gestures, with the `nearest` gesture, a
            `score` and a `confidence`.

        Raises:
            InputError: It is not one stroke, is too short, or lacks one of the model's channels.
        """
        signal = stroke.signal if isinstance(stroke, Stroke) else stroke
        if not isinstance(signal, Signal):
            raise InputError(
                f"classify takes one stroke, not a {type(stroke).__name__}. Call it for each stroke of read_strokes"
            )
        return self.classifier.match(*interpolate_missing(signal, self.channels))


def label_of(stroke: Stroke) -> str:
    """Return a stroke's label. Raise `InputError` if it has none."""
    if not stroke.label:
        raise InputError(f"{stroke.signal.name}: it has no label. Name its gesture in a column `label`")
    return stroke.label


def interpolate_missing(stroke: Signal, channels: Sequence[str]) -> tuple[Array, Array]:
    """Return a stroke's times, and its values in these channels with the missing ones interpolated.

    Raises:
        InputError: The stroke lacks a channel, or has too few samples overall or in a channel.
    """
    time_s, values = stroke.time_s, stroke.columns(channels).copy()
    if len(np.unique(time_s)) < MIN_STROKE_SAMPLES:
        raise InputError(
            f"{stroke.name}: it is too short. A gesture needs {MIN_STROKE_SAMPLES} samples at different times,"
            f" and it has {len(np.unique(time_s))}. Record the whole movement"
        )
    finite = np.isfinite(values)
    for column in np.flatnonzero(~finite.all(axis=0)).tolist():
        known = finite[:, column]
        if known.sum() < MIN_STROKE_SAMPLES:
            raise InputError(f"{stroke.name}: {channels[column]} has {known.sum()} values. Record it with that channel")
        values[:, column] = np.interp(time_s, time_s[known], values[known, column])
    return time_s, values


def _changing_channels(stroke: Signal) -> list[str]:
    columns = zip(stroke.channels, stroke.values.T, strict=True)
    return [channel for channel, values in columns if len(np.unique(values[np.isfinite(values)])) > 1]
