"""Opens listening ports and sets TCP options, for both Pyro5 and HTTP."""

import contextlib
import errno
import socket
import sys
from collections.abc import Iterator

from sentient.errors import InputError
from sentient.middleware.naming import Address

OPEN_FILES = 8192
"""A process that listens raises its limit on open files to this, if it may.

The usual limit of 1024 is less than the number of connections that its ports allow.
"""
BACKLOG = 1024
"""How many connections the operating system queues for a port until they are accepted. Chosen by judgement."""

# Probe after 60 s of silence, then 6 times at intervals of 10 s. So a vanished host is noticed in two minutes.
# macOS has TCP_KEEPALIVE in place of TCP_KEEPIDLE.
_KEEPALIVE_OPTIONS = {"TCP_KEEPIDLE": 60, "TCP_KEEPALIVE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class PortTakenError(InputError):
    """Another socket is already listening on the port."""


def listen(host: str, port: int) -> socket.socket:
    """Return a non-blocking socket that listens on an address. Port 0 picks a free port.

    Raises:
        PortTakenError: The port is in use.
        InputError: The address cannot be used for another reason.
    """
    _raise_open_file_limit()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except (OSError, UnicodeError, TypeError) as error:
        failure = f"cannot listen on {Address(host, port)}"
        code = getattr(error, "errno", None)
        # Windows denies access to a port that another program holds exclusively, or that Hyper-V has reserved.
        if code == errno.EADDRINUSE or (sys.platform == "win32" and code == errno.EACCES):
            advice = "Stop the program that has it (this site, perhaps), or choose another port"
            raise PortTakenError(f"{failure}: the port is taken. {advice}") from None
        advice = "Give an address of this machine" + (" and a port from 1024 up" if port else " as `host`")
        raise InputError(f"{failure}: {getattr(error, 'strerror', error)}. {advice}") from None
    listener.setblocking(False)
    return listener


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """Yield a free port on loopback.

    On Linux the port stays reserved within the `with` block: a server can listen on it, stop and start again, and the
    system gives it to no other socket in between.
    """
    with socket.socket() as reservation:
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind((Address.host, 0))
        port = reservation.getsockname()[1]
        if sys.platform != "linux":  # On other systems the reservation would keep the server out too.
            reservation.close()
        yield port


def set_tcp_options(sock: socket.socket) -> None:
    """Make a connected socket send small messages without delay, and detect a peer whose host has vanished.

    An option that is refused is left out. A system may lack it, and macOS refuses all of them once the peer has left.
    """
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1), (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)]
    for name, value in _KEEPALIVE_OPTIONS.items():
        if hasattr(socket, name):
            options.append((socket.IPPROTO_TCP, getattr(socket, name), value))
    for option in options:
        with contextlib.suppress(OSError):
            sock.setsockopt(*option)


def _raise_open_file_limit() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)  # A negative limit means that there is none.
        if 0 <= soft < OPEN_FILES:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES if hard < 0 else min(hard, OPEN_FILES), hard))
