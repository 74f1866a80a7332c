"""Lifts the limits in real time after which a bridge drops what is late, so that a busy machine loses nothing."""

from sentient.bridges.mqtt import broker
from sentient.client import follower
from sentient.floor.controls import players
from support import PATIENCE_S

_LONGEST_POLL_S = 30


def lift_time_limits(assign=setattr):
    """Lift them in this process. A test passes `monkeypatch.setattr`, so that they come back afterwards."""
    for name in ("TIMEOUT_S", "MAX_EARLY_AGE_S", "MAX_STORED_AGE_S", "MAX_COMPLETION_AGE_S"):
        assign(follower, name, PATIENCE_S)
    assign(follower, "SILENCE_S", _LONGEST_POLL_S)
    assign(players, "FORCES_TIMEOUT_S", PATIENCE_S)
    for name in ("TIMEOUT_S", "KEEPALIVE_S"):
        assign(broker, name, PATIENCE_S)
