"""The client's side: calls to a named service or object, from any thread, with a time-out."""

import socket
import ssl
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import Pyro5.api
import Pyro5.errors

from sentient.errors import InputError, UnavailableError
from sentient.middleware.naming import Address, full_name, object_id_of
from sentient.middleware.ports import set_tcp_options
from sentient.middleware.pyro_internals import (
    NAME_SERVER,
    UNKNOWN_OBJECT,
    RefusedError,
    claim_proxy,
    connect_proxy,
    disown_proxy,
    proxy_connection,
    release_proxy,
)
from sentient.middleware.sockets import CLIENT_HANDSHAKE, SERVICE_HANDSHAKE, ClientSocket
from sentient.middleware.tls import describe_error
from sentient.middleware.wire import from_builtin, signature
from sentient.schema import Stub
from sentient.schema.calls import Function
from sentient.schema.codec import decode, encode
from sentient.schema.hints import idl_name

S = TypeVar("S", bound=Stub)

TIMEOUT_S = 10.0
"""The default time-out of a call, chosen by judgement."""

servers_in_process = Counter[Address]()
"""How many servers this process runs for each site. If it runs any, it connects as a service and not as a client."""


class AccessDeniedError(UnavailableError):
    """The name server is running but the connection was refused, so starting the site would not help."""


def open_stub(
    stub: type[S], address: Address, name: str, object_id: str | None = None, timeout_s: float = TIMEOUT_S
) -> S:
    """Create a typed client of a service or of one stored object.

    The client connects when it is first used, and again after its server restarts. Any thread may use it.

    Args:
        stub: The stub class that was generated from the IDL interface.
        address: The address of the name server.
        name: The name given to `Server.serve` or `Server.serve_objects`.
        object_id: The id of one of the objects that are served under `name`, or None for a service.
        timeout_s: How long a call may wait for the server before it raises UnavailableError.

    Returns:
        An instance of `stub`. Use it in a `with` block, which closes its connections.
    """
    package = stub.__module__.rpartition(".")[0]
    return stub(Connection(address, full_name(name, object_id), timeout_s, package))


def check_name_server(address: Address, timeout_s: float) -> None:
    """Raise UnavailableError unless a name server answers at the address."""
    with closing(Connection(address, NAME_SERVER, timeout_s)) as connection:
        connection.invoke(lambda name_server: name_server.ping())


def explain_site_down(error: UnavailableError) -> UnavailableError:
    """Return the error for a client whose first call failed. It says how to start the site, if that would help."""
    if isinstance(error, AccessDeniedError):
        return error
    return UnavailableError(f"the site is down: {error}. Start it with sentient serve")


class Connection:
    """A thread-safe pool of Pyro5 proxies for one name.

    Each call in progress has its own proxy. The name is looked up again for every new proxy, so the pool finds a
    server that has restarted on another port.

    Args:
        address: The address of the name server.
        name: A registered name, or `name/ID` for a stored object.
        timeout_s: The time-out for connecting and for each reply.
        package: The generated package whose classes are preferred for exceptions that are declared in IDL.
    """

    def __init__(self, address: Address, name: str, timeout_s: float, package: str = "") -> None:
        self._address = address
        self._name = name
        self._timeout_s = timeout_s
        self._package = package
        self._idle_proxies: list[Any] = []
        self._closed = False
        self._lock = threading.Lock()

    def call(self, operation: Function, arguments: tuple[Any, ...]) -> Any:
        """Call the remote operation that a stub's method stands for, and return its decoded result."""
        types = signature(operation)
        data = [encode(value, hint) for value, hint in zip(arguments, types.parameters.values(), strict=True)]
        result = self.invoke(lambda proxy: getattr(proxy, _remote_name(operation))(*data))
        return decode(result, types.result, object_id_of)

    def get(self, getter: Function) -> Any:
        """Read the remote attribute that a stub's property getter stands for."""
        data = self.invoke(lambda proxy: getattr(proxy, _remote_name(getter)))
        return decode(data, signature(getter).result, object_id_of)

    def set(self, getter: Function, value: Any) -> None:
        """Write the remote attribute that a stub's property getter stands for."""
        data = encode(value, signature(getter).result)
        self.invoke(lambda proxy: setattr(proxy, _remote_name(getter), data))

    def invoke(self, use: Callable[[Any], Any]) -> Any:
        """Call `use` with a connected proxy, and return its result.

        A call that fails is never repeated here, because it may already have had its effect.

        Raises:
            UnavailableError: The server cannot be reached or does not answer in time.
            SentientError: The server raised an exception. See `wire.from_builtin`.
        """
        proxy = self._take_idle_proxy() or self._connect()
        try:
            return use(proxy)
        except Pyro5.errors.CommunicationError as error:
            raise UnavailableError(f"{self._name} at {self._address} does not answer ({error})") from None
        except Exception as error:
            raise from_builtin(error, self._name, self._package) from None
        finally:
            with self._lock:
                if self._closed:
                    release_proxy(proxy)
                elif proxy_connection(proxy) is not None:
                    disown_proxy(proxy)
                    self._idle_proxies.append(proxy)

    def close(self) -> None:
        """Close the idle proxies now, and each of the others when its call ends."""
        with self._lock:
            self._closed = True
            while self._idle_proxies:
                proxy_connection(self._idle_proxies.pop()).close()

    def _take_idle_proxy(self) -> Any:
        """Return an idle proxy that is still connected, or None."""
        with self._lock:
            while self._idle_proxies:
                proxy = self._idle_proxies.pop()
                claim_proxy(proxy)
                if not proxy_connection(proxy).closed_by_server():
                    return proxy
                release_proxy(proxy)
        return None

    def _connect(self) -> Any:
        name_server = self._connect_to_name_server()
        if self._name == NAME_SERVER:
            return name_server
        try:
            with name_server:
                uri = name_server.lookup(self._name)
            return self._open_proxy(uri)
        except (Pyro5.errors.PyroError, OSError, UnicodeError) as error:
            unknown = str(error) == UNKNOWN_OBJECT
            if unknown and "/" in self._name:
                raise InputError(f"there is no object {self._name} at {self._address}") from None
            cause = f" ({error})" if isinstance(error, RefusedError) and not unknown else ""
            raise UnavailableError(f"{self._name} is not running at {self._address}{cause}") from None

    def _connect_to_name_server(self) -> Any:
        try:
            return self._open_proxy(f"PYRO:{NAME_SERVER}@{self._address}")
        except RefusedError as error:
            error_class = UnavailableError if "timed out" in str(error) else AccessDeniedError
            raise error_class(f"no name server answers at {self._address} ({error})") from None
        except (Pyro5.errors.PyroError, OSError, UnicodeError):
            raise UnavailableError(f"no name server answers at {self._address}") from None

    def _open_proxy(self, target: Any) -> Any:
        """Connect to a `PYRO:` URI with the site's TLS settings, and return a proxy."""
        uri, tls = Pyro5.api.URI(target), self._address.tls
        context = tls.client_context() if tls else None
        host = uri.host.strip("[]")
        handshake = SERVICE_HANDSHAKE if servers_in_process[self._address] else CLIENT_HANDSHAKE
        # A server at localhost listens on IPv4. Windows would try IPv6 first, and take 2 s to give that up.
        endpoint = "127.0.0.1" if host == "localhost" else host, uri.port
        with ExitStack() as on_failure:
            sock = on_failure.enter_context(socket.create_connection(endpoint, self._timeout_s))
            set_tcp_options(sock)
            try:
                if context:
                    sock = on_failure.enter_context(context.wrap_socket(sock, server_hostname=host))
                proxy = connect_proxy(uri, ClientSocket(sock), handshake)
            except (ssl.SSLError, ConnectionError, Pyro5.errors.ConnectionClosedError) as error:
                cause = describe_error(error) if isinstance(error, OSError) else str(error)
                if "timed out" in cause:
                    raise RefusedError(cause) from None
                advice = f"Check {tls.file}, and that the site uses TLS" if tls else "If the site uses TLS, set `tls`"
                raise RefusedError(f"{cause}. {advice}") from None
            on_failure.pop_all()
        return proxy


def _remote_name(function: Function) -> str:
    return idl_name(function.__name__)
