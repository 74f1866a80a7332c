"""A site's wearables."""

from sentient.config.base import Part


class Wearables(Part):
    pass
