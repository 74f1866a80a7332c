"""The listening port and the threads of a Pyro5 server. No peer can delay another, and stopping disconnects all."""

import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any

import Pyro5.errors

from sentient.errors import InputError
from sentient.middleware.acceptor import Acceptor
from sentient.middleware.connection_limiter import ConnectionLimiter
from sentient.middleware.naming import Address, split_name
from sentient.middleware.ports import listen
from sentient.middleware.pyro_internals import Dispatcher, current_connection
from sentient.middleware.sockets import SERVICE_HANDSHAKE, BadMessageError, ServerSocket
from sentient.middleware.tls import describe_error, is_loopback
from sentient.middleware.wire import to_builtin
from sentient.util.problems import RecentProblems

ServantFinder = Callable[[str], object | None]
"""Returns a short-lived servant for an object id, or None if there is no such object."""


def check_caller(action: str, *, service: bool = False) -> None:
    """Check that the certificate of the remote call in progress allows a change.

    Args:
        action: What the call does, to complete the message "a read-only certificate may not ...".
        service: Whether only a service may do it. Otherwise a client may too.

    Raises:
        PermissionError: The caller's role does not allow it.
    """
    caller: ServerSocket = current_connection()
    allowed_roles = ("service",) if service else ("service", "client")
    if caller.role not in allowed_roles:
        refusal = PermissionError(f"a {caller.role} certificate may not {action}")
        caller.problems.notice("forbidden", f"refused a call of {caller.peer}: {refusal}")
        raise refusal


class Daemon:
    """Listens on a port, and serves each connection in its own thread. A `Dispatcher` answers the messages.

    It starts to listen when it is constructed.

    Args:
        site: The site's address, which gives the TLS settings.
        host: The address to listen on.
        port: The port to listen on, or 0 for any free one.
        title: What problem reports call this daemon, such as "the name server".

    Raises:
        InputError: The port cannot be opened, the certificate does not fit `host`, or `host` is not loopback and the
            site has neither TLS nor `insecure`.
    """

    def __init__(self, site: Address, host: str, port: int, title: str) -> None:
        if site.tls:
            site.tls.check_can_serve(host)
        elif not (is_loopback(host) or site.insecure):
            raise InputError(f"{host} is not loopback. Set `tls` (see sentient certs), or say `insecure: true`")
        self._tls = site.tls
        listener = listen(host, port)
        self.port: int = listener.getsockname()[1]
        self.location = str(Address(host, self.port))
        self._finders: dict[str, ServantFinder] = {}
        self._dispatcher = Dispatcher(self.location, self._find_servant, self._admit)
        self._problems = RecentProblems(f"{title} at {self.location}")
        self._limiter = ConnectionLimiter(self._problems)
        self._acceptor = Acceptor(listener, self._problems, self._start_serving, self._limiter.disconnect_overdue)

    def add_object(self, name: str, exposed: object) -> None:
        """Serve an object under a name."""
        self._dispatcher.add_object(name, exposed)

    def add_finder(self, name: str, finder: ServantFinder) -> None:
        """Serve every `name/ID`. The finder is called with the id for each request, and its result is not kept."""
        self._finders[name] = finder

    def problems(self) -> tuple[str, ...]:
        """Return the recent problems with peers, and any warnings about the certificates."""
        certificate_problems = self._tls.problems() if self._tls else ()
        return (*self._problems.recent(), *certificate_problems)

    def stop(self) -> None:
        """Stop listening, and disconnect every client."""
        self._acceptor.stop()
        self._limiter.disconnect_all()

    def _find_servant(self, full_name: str) -> object | None:
        name, object_id = split_name(full_name)
        finder = self._finders.get(name)
        try:
            return finder(object_id) if finder else None
        except Exception as error:
            raise to_builtin(error) from None

    def _admit(self, connection: ServerSocket, handshake: Any) -> None:
        connection.handshake = handshake
        is_service = connection.role == "service" if self._tls else handshake == SERVICE_HANDSHAKE
        self._limiter.admit(connection, is_service)

    def _start_serving(self, sock: socket.socket, peer: str) -> None:
        if self._tls:  # The connection's own thread does the handshake, so a silent peer blocks nobody.
            sock = self._tls.server_context().wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        connection = ServerSocket(sock, peer, self._problems)
        self._limiter.add(connection)
        try:
            threading.Thread(target=self._serve, args=(connection,), name="connection", daemon=True).start()
        except RuntimeError:
            self._limiter.remove(connection)
            raise

    def _serve(self, connection: ServerSocket) -> None:
        try:
            connection.authenticate()
            connection.buffer_handshake()
            if self._dispatcher.answer_handshake(connection):
                while True:
                    connection.buffer_call()
                    self._dispatcher.answer_call(connection)
                    if connection.after_reply:
                        connection.after_reply()
        except (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError, Pyro5.errors.ConnectionClosedError):
            pass  # The connection has simply ended.
        except ssl.SSLError as error:
            cause = describe_error(error)
            self._problems.notice(cause, f"refused {connection.peer}, whose TLS failed: {cause}")
        except BadMessageError as error:
            self._problems.notice("message", f"disconnected {connection.peer}, which sent {error}")
        except OSError:
            pass
        except Exception as error:  # The exception's text is left out, because it may quote the message.
            kind = type(error).__name__
            self._problems.notice("message", f"disconnected {connection.peer}, which sent a bad message ({kind})")
        finally:
            self._limiter.remove(connection)
