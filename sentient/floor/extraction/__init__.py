"""From a sensor's readings to the ground reaction forces of each person on the floor."""
