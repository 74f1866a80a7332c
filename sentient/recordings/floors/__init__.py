"""The formats in which floors and force plates are recorded."""
