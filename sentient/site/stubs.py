"""A stub (a typed remote client) for each service of a site."""

from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Any, TypeVar

from sentient.generated import (
    CharacterisationStub,
    DaqStub,
    ExtractionStub,
    Names,
    NotificationStub,
    RecognitionStub,
    RepositoryStub,
    ServiceStub,
    SourceStatus,
    WearablesStub,
    WorldStub,
)
from sentient.middleware import Address, open_stub
from sentient.middleware.connection import TIMEOUT_S
from sentient.site.names import PER_SOURCE_SERVICES, registered_name
from sentient.site.routing import SourceRouter

S = TypeVar("S", bound=ServiceStub)


class ServiceStubs(ExitStack):
    """One stub for each service. A stub connects on first use, and reconnects after its service was lost.

    Close it, or use it in a `with` statement, to close all the connections.

    Args:
        address: The address of the site's name server.
        timeout_s: How long one call may take.
    """

    def __init__(self, address: Address, timeout_s: float = TIMEOUT_S) -> None:
        super().__init__()
        self.routers: dict[str, SourceRouter[Any]] = {}
        """The router of each service that may run in several processes."""

        def add_stub(cls: type[S], service: str) -> S:
            if service in PER_SOURCE_SERVICES:
                self.routers[service] = SourceRouter(cls, address, service, timeout_s)
                stub = cls(self.routers[service])
            else:
                stub = open_stub(cls, address, registered_name(service), timeout_s=timeout_s)
            self.enter_context(stub)
            return stub

        self.daq = add_stub(DaqStub, "daq")
        self.extraction = add_stub(ExtractionStub, "extraction")
        self.recognition = add_stub(RecognitionStub, "recognition")
        self.wearables = add_stub(WearablesStub, "wearables")
        self.repository = add_stub(RepositoryStub, "repository")
        self.characterisation = add_stub(CharacterisationStub, "characterisation")
        self.notification = add_stub(NotificationStub, "notification")
        self.world = add_stub(WorldStub, "world")

    def final_seq_if_finished(self, floors: Iterable[str], wearables: Iterable[str] = ()) -> int | None:
        """Return the last event's `seq` if these sources have ended and all their movements are stored and complete.

        Return None while any work remains.
        """
        if not all(map(self.recognition.finished, floors)) or not all(map(self.wearables.finished, wearables)):
            return None
        if self.repository.incomplete().ids:
            return None
        handled_seq = self.characterisation.handled()
        return handled_seq if handled_seq == self.repository.log(handled_seq, 0).last else None


def source_names_by_kind(sources: Collection[SourceStatus]) -> tuple[Names, Names]:
    """Return the names of the floors, and the names of the wearables."""
    floors = tuple(source.name for source in sources if source.kind == "floor")
    wearables = tuple(source.name for source in sources if source.kind == "wearable")
    return floors, wearables
