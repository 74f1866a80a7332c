"""How the parts of a site are named, listen and call each other. Services and clients share it."""
