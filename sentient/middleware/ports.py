"""Opens a port, for Pyro5 and for HTTP alike."""

import contextlib
import errno
import socket
import sys
from collections.abc import Iterator

from sentient.errors import InputError
from sentient.middleware.naming import Address

OPEN_FILES = 8192
"""A process that listens raises its limit of open files to this, if it may. The usual 1024 is below its ports' own."""
_BACKLOG = 1024


class PortTakenError(InputError):
    pass


def listen(host: str, port: int) -> socket.socket:
    """A listening socket that does not block."""
    _allow_open_files()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError, TypeError) as error:
        lead = f"cannot listen on {Address(host, port)}"
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            mend = "Stop the program that has it (this site, perhaps), or choose another port"
            raise PortTakenError(f"{lead}: the port is taken. {mend}") from None
        mend = "Give an address of this machine" + (" and a port from 1024 up" if port else " as `host`")
        raise InputError(f"{lead}: {getattr(error, 'strerror', error)}. {mend}") from None
    listener.setblocking(False)
    return listener


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """A free port on loopback. On Linux a server can listen on it, stop and start again, and nothing else gets it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((Address.host, 0))
        port = holder.getsockname()[1]
        if sys.platform != "linux":  # Elsewhere the holder would keep the server out too.
            holder.close()
        yield port


def tune(sock: socket.socket) -> None:
    """Send at once, and notice within two minutes a peer whose host has vanished."""
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}.items():
        if hasattr(socket, option):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


def _allow_open_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < OPEN_FILES:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES if hard < 0 else min(hard, OPEN_FILES), hard))
