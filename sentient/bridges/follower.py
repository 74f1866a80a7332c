"""What a bridge is written with. The code is in `sentient.client.follower`, where the web server can import it too."""

from sentient.client.follower import Bridge, SourceAvailability, follow, sources_of

__all__ = ["Bridge", "SourceAvailability", "follow", "sources_of"]
