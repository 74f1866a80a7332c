"""The door to a running site."""

from sentient.client.site import Site, connect
from sentient.client.streams import Stream

__all__ = ["Site", "Stream", "connect"]
