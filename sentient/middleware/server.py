"""The server's end: servers that keep their names registered with a name server."""

import contextlib
import re
import threading
from collections.abc import Iterable
from typing import Any, Self

import Pyro5.api
import Pyro5.core

from sentient.errors import InputError, SentientError, UnavailableError
from sentient.middleware.connection import Connection, serving
from sentient.middleware.daemon import Daemon
from sentient.middleware.naming import Address
from sentient.middleware.servants import DefaultServant, expose
from sentient.middleware.tls import is_loopback
from sentient.schema import Interface
from sentient.schema.loading import companion
from sentient.store import Store

RENEW_S = 0.5
"""How often a server makes sure of its names, so that a name server may start late, or start again."""
_NAMING_TIMEOUT_S = 2.0


class Server:
    """Serves services and stored objects on a free port, under names at the name server at `address`."""

    def __init__(self, address: Address) -> None:
        self._address = address
        host = address.own_host or address.host
        if host in ("0.0.0.0", "::") or (is_loopback(host) and not is_loopback(address.host)):
            raise InputError(f"other hosts cannot reach a service at {host}. Give this machine's address as `host`")
        self._daemon = Daemon(address, host, 0, "the server")
        serving[address] += 1
        self._registry = Connection(address, Pyro5.core.NAMESERVER_NAME, _NAMING_TIMEOUT_S)
        self._names: tuple[str, ...] = ()
        self._owed = False
        self._name_servers_problems: tuple[str, ...] = ()
        self._objects: str | None = None
        self._stopping = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="naming", daemon=True)
        self._renewer.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._renewer.join(2 * _NAMING_TIMEOUT_S)
        self._registry.close()
        self._daemon.stop()
        serving[self._address] -= 1

    def problems(self) -> tuple[str, ...]:
        """What has troubled this server and its name server lately. It never waits."""
        return tuple(dict.fromkeys((*self._daemon.problems(), *self._name_servers_problems)))

    def serve(self, name: str, service: Interface) -> None:
        """Serve an implementation of a generated service class."""
        self._claim(name, expose(service, self._proxy))

    def serve_objects(self, name: str, store: Store, servants: Iterable[type[DefaultServant]] = ()) -> None:
        """Serve every object of a store, now and to come. `servants` take the place of the generated ones."""
        if self._objects is not None:
            raise InputError(f"this server already serves the objects {self._objects}. Use another Server for {name}")
        classes = {servant.__idl_name__: servant for servant in servants}

        def find(object_id: str) -> object | None:
            if (cls := store.class_of(object_id)) is None:
                return None
            if cls.__idl_name__ not in classes:
                classes[cls.__idl_name__] = companion(cls, "servants", "Servant")
            return expose(classes[cls.__idl_name__](store, object_id), self._proxy)

        self._objects = name
        self._daemon.objectsById.finders[name] = find
        self._claim(name, _Placeholder())

    def _claim(self, name: str, face: object) -> None:
        if not re.fullmatch(r"[\w.-]+", name):
            raise InputError(f"{name!r} cannot be a name. Use letters, digits, dots and dashes")
        if where := self._holder(name):
            raise InputError(f"{name} is already running for {self._address}, at {where}. Stop that one first")
        self._daemon.objectsById[name] = face
        self._names = (*self._names, name)
        self._register((name,))

    def _holder(self, name: str) -> str | None:
        """Where a server answers to this name, if one does."""
        with contextlib.suppress(UnavailableError):
            if self._registry.invoke(lambda names: names.check(name))[0]:
                with contextlib.closing(Connection(self._address, name, _NAMING_TIMEOUT_S)) as holder:
                    return str(holder.invoke(lambda proxy: proxy._pyroUri.location))
        return None

    def _proxy(self, object_id: str) -> Any:
        if self._objects is None:
            raise InputError("a reference can be sent only by a server that serves objects")
        return Pyro5.api.Proxy(self._address.reference(self._objects, object_id))

    def _register(self, own: Iterable[str]) -> None:
        try:
            self._registry.invoke(lambda names: [names.register(name, self._uri(name)) for name in own])
        except SentientError:
            self._owed = True

    def _uri(self, name: str) -> str:
        return f"PYRO:{name}@{self._daemon.locationStr}"

    def _renew(self) -> None:
        while not self._stopping.wait(RENEW_S):
            if self._names:
                with contextlib.suppress(SentientError):
                    uri, problems = self._registry.invoke(lambda names: names.check(self._names[0]))
                    self._name_servers_problems = tuple(problems)
                    if self._owed or uri != self._uri(self._names[0]):
                        self._owed = False
                        self._register(self._names)


class _Placeholder:
    """Answers to the bare name under which objects are served, to show that their server is alive."""

    @Pyro5.api.expose  # type: ignore[untyped-decorator]
    def ping(self) -> None:
        pass
