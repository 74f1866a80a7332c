"""What wearables add to a floor: who is walking, how far, and which gesture. It does no I/O."""
