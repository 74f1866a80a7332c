"""The client's and the server's end of a Pyro5 connection, with limits on the size and duration of each message."""

import contextlib
import math
import selectors
import socket
import ssl
import sys
import time
from collections.abc import Callable

import Pyro5.errors

from sentient.errors import InputError
from sentient.middleware.certificate_info import Role, role_of
from sentient.middleware.pyro_internals import COMPRESSED_FLAG, HEADER, MESSAGE_PREFIX, BufferedSocket
from sentient.util import windows
from sentient.util.problems import RecentProblems

# These limits were chosen by judgement, to be far above what a working client needs.
MAX_MESSAGE_BYTES = 32 << 20
"""The largest call that a server accepts."""
MAX_HANDSHAKE_BYTES = 64 << 10
"""The largest first message of a connection, which only names an object."""
PEER_TIMEOUT_S = 10.0
"""How long a peer may take to do its handshake, to finish a message that it has begun, or to read a reply."""
_CTRL_C_CHECK_S = 0.2  # The longest that a wait for a reply delays Ctrl-C on Windows.

SERVICE_HANDSHAKE = "sentient service"
"""The handshake data of a process that runs services. Without TLS, only this distinguishes it from a client."""
CLIENT_HANDSHAKE = "sentient client 2"
"""The handshake data of any other Sentient process. The first release sent Pyro5's default."""

# `select` fails on file descriptors from 1024 up, but Windows has no `poll`.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class BadMessageError(Exception):
    """A peer sent a message that is refused. The text completes the sentence "disconnected a peer, which sent ..."."""


class ClientSocket(BufferedSocket):
    """The client's end of a connection. The time-out of the socket itself bounds each call."""

    def __init__(self, sock: socket.socket) -> None:
        super().__init__(sock)
        self._selector = _Selector()
        self._selector.register(sock.fileno(), selectors.EVENT_READ)

    def __del__(self) -> None:
        self.close()

    def send(self, data: bytes) -> None:
        """Send a call. Raise InputError if it is larger than a server accepts."""
        if len(data) > MAX_MESSAGE_BYTES:
            raise InputError(f"a call may hold {MAX_MESSAGE_BYTES >> 20} MiB, and this one is larger. Send it in parts")
        super().send(data)
        if sys.platform == "win32":
            self._wait_for_reply()

    def closed_by_server(self) -> bool:
        """Return whether the server has closed this idle connection. Between calls, nothing else makes it readable."""
        return bool(self._selector.select(0))

    def _wait_for_reply(self) -> None:
        """Wait in short steps, because on Windows Ctrl-C does not interrupt a wait for a socket."""
        deadline = time.monotonic() + (self.sock.gettimeout() or math.inf)
        while not self._selector.select(min(deadline - time.monotonic(), _CTRL_C_CHECK_S)):
            if time.monotonic() >= deadline:
                raise Pyro5.errors.ConnectionClosedError("timed out")


class ServerSocket(BufferedSocket):
    """The server's end of a connection.

    Its socket blocks without a time-out, so that an idle client may stay connected. Instead it sets `deadline` while
    the peer is expected to act, and the daemon disconnects it once that has passed.

    Args:
        sock: The accepted socket. With TLS, its handshake has not been done yet.
        peer: The peer's address, for messages.
        problems: Where to report this peer's forbidden calls.
    """

    def __init__(self, sock: socket.socket, peer: str, problems: RecentProblems) -> None:
        super().__init__(sock)
        self.peer = peer
        self.problems = problems
        self.role: Role = "service"  # Without TLS, anyone may do anything.
        self.deadline = time.monotonic() + PEER_TIMEOUT_S
        """The monotonic time at which the peer is disconnected, or infinity."""
        self.timeout_reason = "did not complete its handshake"
        """What to report about the peer if the deadline passes."""
        self.handshake: object = None
        """The data of the peer's handshake."""
        self.after_reply: Callable[[], None] | None = None
        """A servant may set this to a function. It is called after each reply, before the next call is read."""
        self._uses_tls = isinstance(sock, ssl.SSLSocket)

    def authenticate(self) -> None:
        """Do the TLS handshake, if there is one, and record the peer's name and role. Raise OSError if it fails."""
        if not isinstance(self.sock, ssl.SSLSocket):
            return
        self.sock.do_handshake()
        name_parts: object = (self.sock.getpeercert() or {}).get("subject")
        subject = dict(pair for part in name_parts for pair in part) if isinstance(name_parts, tuple) else {}
        self.role = role_of(subject.get("organizationalUnitName"))
        self.peer = f"{subject.get('commonName')} at {self.peer}"

    def buffer_handshake(self) -> None:
        """Wait until the whole of Pyro5's handshake message has arrived."""
        self._fill(1)
        self._buffer_message(MAX_HANDSHAKE_BYTES)

    def buffer_call(self) -> None:
        """Wait without limit for a message to begin, and then for up to `PEER_TIMEOUT_S` until all of it is here."""
        if self._uses_tls and not self._buffer:
            # Peek below TLS, where half a record would look like silence and so never time out.
            socket.socket.recv(self.sock, 1, socket.MSG_PEEK)
        elif not self._buffer:
            self._fill(1)
        self._start_timeout("left a message half-sent")
        self._buffer_message(MAX_MESSAGE_BYTES)

    def send(self, data: bytes) -> None:
        """Send a reply, which the peer must read within `PEER_TIMEOUT_S`."""
        self._start_timeout("did not read its reply")
        super().send(data)
        self.deadline = math.inf

    def is_open(self) -> bool:
        """Return whether the connection is still being served. Any thread may call this."""
        return self.sock.fileno() >= 0

    def disconnect(self) -> None:
        """Shut the socket down, which wakes the thread that serves it. Any thread may call this."""
        self.deadline = math.inf
        with contextlib.suppress(OSError):
            # SSLSocket.shutdown would discard the TLS state while another thread is reading with it.
            socket.socket.shutdown(self.sock, socket.SHUT_RDWR)
        windows.cancel_blocked_calls(self.sock.fileno())

    def _start_timeout(self, reason: str) -> None:
        self.timeout_reason = reason
        self.deadline = time.monotonic() + PEER_TIMEOUT_S

    def _buffer_message(self, max_bytes: int) -> None:
        """Check the header of the next message, and then buffer the whole message."""
        if len(self._buffer) - self._offset < HEADER.size:
            self._fill(HEADER.size)
        if not self._buffer.startswith(MESSAGE_PREFIX, self._offset):
            raise BadMessageError("something other than Pyro5. Check its port, and that both ends or neither use TLS")
        flags, data_size, annotations_size = HEADER.unpack_from(self._buffer, self._offset)
        size = HEADER.size + data_size + annotations_size
        if size > max_bytes:
            raise BadMessageError(f"a message of {size} bytes. The limit is {max_bytes}")
        if flags & COMPRESSED_FLAG:
            raise BadMessageError("a compressed message, whose size cannot be known. Turn Pyro5's COMPRESSION off")
        if len(self._buffer) - self._offset < size:
            self._fill(size)
        self.deadline = math.inf
