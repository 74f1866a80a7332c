"""A driver for each kind of real sensor, and what they share."""
