"""The one way to run a site's services, and its name server, in this process."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from sentient.config import Config
from sentient.errors import InputError
from sentient.middleware import NameServer, Server
from sentient.services.base import Running
from sentient.wiring.names import MOVEMENTS, NAME_SERVER, PARTS, SERVICES, SHARED, registered


class Host:
    """Services that listen and answer calls. Their work begins with `start`."""

    def __init__(self, config: Config, services: Collection[Running]) -> None:
        self.config = config
        self._services = services

    def start(self) -> None:
        for service in self._services:
            service.start()

    def faults(self) -> list[str]:
        return [fault for service in self._services for fault in service.faults.copy().values()]


@contextmanager
def hosting(
    config: Config, names: Collection[str] = (NAME_SERVER, *SERVICES), sources: Collection[str] = ()
) -> Iterator[Host]:
    """With `sources`, the services that can be shared out have only those floors and wearables."""
    if unknown := set(names) - set(PARTS):
        raise InputError(f"there is no service {min(unknown)!r}. Use any of {', '.join(PARTS)}")
    share = config.only(sources) if sources else config
    services: list[Running] = []
    with ExitStack() as stack:
        if NAME_SERVER in names:
            with config.using("nameserver"):
                stack.enter_context(NameServer(config.address))
        with config.using("host"):
            server = stack.enter_context(Server(config.address))
        stack.callback(_stop, services)
        for name in (name for name in SERVICES if name in names):
            # Imported by name, so that a process loads only what its own services need.
            cls = getattr(import_module(f"sentient.services.{name}"), f"{name.title()}Service")
            services.append(service := cls(share if name in SHARED else config))
            if name not in SHARED or not sources:
                server.serve(registered(name), service)
            for source in share.sources_of(name) if name in SHARED else ():
                server.serve(registered(name, source), service)
            if name == "repository":
                server.serve_objects(MOVEMENTS, service.store)
        if services:  # One of them speaks for the process.
            services[0].watch(server.problems)
        yield Host(config, services)


def _stop(services: list[Running]) -> None:
    for service in services:
        service.stop()
    for service in services:
        service.close()
