"""The world model: who and what is on a floor, from its forces and its movements. It does no I/O."""
