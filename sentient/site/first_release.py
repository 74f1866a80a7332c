"""Leaves out of replies what a client of the first release cannot decode.

That client ignores a movement's unknown attributes, but it refuses a whole reply in which a struct has an unknown
member, or an enum has an unknown value. Use these functions if `caller_is_first_release` is true.
"""

from dataclasses import replace

from sentient.generated import Event, Flags, Movement

_KNOWN_FLAGS = ("gap", "clipped", "crowded")


def plain_flags(flags: Flags) -> Flags:
    """Return those of the flags that the first release has."""
    return tuple(flag for flag in flags if flag in _KNOWN_FLAGS)


def plain_movement(movement: Movement) -> Movement:
    """Return a movement with only the flags that the first release has."""
    return replace(movement, flags=plain_flags(movement.flags))


def plain_event(event: Event) -> Event:
    """Return an event without `completes`, and with a plain movement."""
    return replace(event, completes=None, movement=event.movement and plain_movement(event.movement))
