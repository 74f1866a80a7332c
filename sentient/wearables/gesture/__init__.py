"""Gestures: taught by example, and named one stroke at a time or spotted in a stream."""

from sentient.wearables.gesture.examples import Match
from sentient.wearables.gesture.model import GestureModel
from sentient.wearables.gesture.spotting import Spotted, Spotter

__all__ = ["GestureModel", "Match", "Spotted", "Spotter"]
