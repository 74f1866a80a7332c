"""How a site's events reach its subscribers."""

from sentient.config.base import Part


class Bus(Part):
    pass
