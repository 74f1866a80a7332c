"""Who is walking, from an accelerometer and perhaps a gyroscope."""

from sentient.wearables.gait.gallery import Gallery, Match
from sentient.wearables.gait.live import Identified, Identifier

__all__ = ["Gallery", "Identified", "Identifier", "Match"]
