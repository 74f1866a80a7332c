"""What the movements' modules have in common: the types that declare one, and tools to place and measure it."""
