"""Erases a person's or a period's data from every part of a site that holds any."""

import math

from sentient.errors import InputError
from sentient.generated import Erasure, Extent
from sentient.services.peers import Peers

TIMEOUT_S = 3600.0
"""For the calls of an erasure. The purge writes a SQLite file anew."""
_VISITS_AT_ONCE = 100


def span_s(wanted: Erasure) -> tuple[float, float]:
    """The period, open where it is not given. An erasure that may be a slip is refused."""
    if wanted.person is None and wanted.from_s is None and wanted.to_s is None:
        raise InputError("nothing is named to erase. Give a person, a period or both")
    if wanted.person is not None and not wanted.person.strip():
        raise InputError("the person's name is empty. Give it as the movements have it")
    from_s, to_s = (
        -math.inf if wanted.from_s is None else wanted.from_s,
        math.inf if wanted.to_s is None else wanted.to_s,
    )
    if not from_s < to_s:
        raise InputError("the period does not end after it begins. Check its two times")
    return from_s, to_s


def erase(peers: Peers, wanted: Erasure) -> Extent:
    """Gives what there was to erase. If it is cut short, calling it again does the rest."""
    extent = peers.repository.extent(wanted)
    _erase_world(peers, wanted, extent)  # first, since only the movements tell which stays are a person's
    while peers.repository.erase(wanted):
        pass
    try:
        peers.notification.forget()
    finally:
        _erase_world(peers, wanted, extent)  # what it has heard meanwhile
        peers.repository.purge()
    return extent


def _erase_world(peers: Peers, wanted: Erasure, extent: Extent) -> None:
    for first in range(0, len(extent.visits) or 1, _VISITS_AT_ONCE):
        while peers.world.erase(wanted, extent.visits[first : first + _VISITS_AT_ONCE]):
            pass
