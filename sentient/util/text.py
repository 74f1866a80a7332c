"""Makes a user's text safe to print."""

import unicodedata

_JOINERS = "\u200c\u200d"
"""Persian, the scripts of India and emoji need these invisible characters within words."""


def one_line(text: object) -> str:
    """Return text with its control characters escaped, so that it cannot break a line or send a terminal commands."""
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in str(text)
    )
