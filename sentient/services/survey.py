"""Asks every process of a site how it is doing, all at once, so that silent ones cost one time-out between them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from sentient.bus.feed import END_OF_LOG
from sentient.config import Config
from sentient.errors import SentientError, UnavailableError
from sentient.generated import CharacterisationStub, DaqStub, Figure, RepositoryStub, ServiceStub, SourceStatus
from sentient.middleware.connection import check_name_server
from sentient.services.names import SERVICES, SHARED
from sentient.services.peers import Peers

TIMEOUT_S = 2.0
"""A service that does not answer in this time is down."""
AT_ONCE = 64
"""How many services are asked at the same time."""


@dataclass(frozen=True)
class Answer:
    """What one service said in one process."""

    service: str
    share: tuple[str, ...]
    """The floors and wearables of that process, if others have the rest."""
    up: bool
    problems: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    sensors: tuple[SourceStatus, ...] = ()


def survey(config: Config, peers: Peers) -> list[Answer]:
    """An answer for each service and process, in the order of the data. `peers` should have `TIMEOUT_S`."""
    try:
        check_name_server(config.address, TIMEOUT_S)
        processes = [(name, *process) for name in _needed(config) for process in _processes(config, peers, name)]
    except UnavailableError as error:
        return [Answer(name, (), False, (str(error),)) for name in _needed(config)]
    with ThreadPoolExecutor(AT_ONCE, "survey") as pool:
        return list(pool.map(lambda process: _ask(*process), processes))


def _needed(config: Config) -> list[str]:
    """A site without wearables needs no service for them, and one with nothing else none for floors."""
    idle = {name for name in SHARED if not config.sources_of(name)} if config.sources else {"wearables"}
    return [name for name in SERVICES if name not in idle]


def _processes(config: Config, peers: Peers, service: str) -> list[tuple[tuple[str, ...], ServiceStub]]:
    if service not in SHARED:
        return [((), getattr(peers, service))]
    found = peers.shares[service].processes(config.sources_of(service))
    return [(share if len(found) > 1 else (), stub) for share, stub in found]


def _ask(service: str, share: tuple[str, ...], stub: ServiceStub) -> Answer:
    try:
        problems, figures = stub.problems(), stub.figures()
        sensors = stub.sources() if isinstance(stub, DaqStub) else ()
    except SentientError as error:
        return Answer(service, share, False, (str(error),))
    with suppress(SentientError):  # A repository whose database fails is up, and tells that among its problems.
        if isinstance(stub, RepositoryStub):
            figures += (Figure(name="events_total", value=stub.log(END_OF_LOG, 0).last),)
        elif isinstance(stub, CharacterisationStub):
            figures += (Figure(name="handled_total", value=stub.handled()),)
    return Answer(service, share, True, problems, figures, sensors)
