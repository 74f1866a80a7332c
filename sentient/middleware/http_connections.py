"""Tracks the connections of an HTTP port, to add the protections that uvicorn lacks.

uvicorn waits for ever for a connection's first request, cannot close an idle connection to make room for a new one,
loads its certificate only once, and does not report a failed TLS handshake. This module adds those things from both
sides of uvicorn, and uses only the interfaces of asyncio and ASGI:

    socket -> TrackedConnection (an asyncio protocol) -> uvicorn -> ConnectionTracker.track_requests -> application
"""

import asyncio
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sentient.errors import InputError
from sentient.middleware import sockets
from sentient.middleware.tls import Tls, describe_error
from sentient.util.problems import RecentProblems

MAX_CONNECTIONS = 500
"""The most connections to one port, chosen by judgement.

A further connection replaces the one that has been idle for longest. If none is idle, its request gets status 503.
"""
_CLOSE_POLL_S = 0.01  # How often a stopping server checks whether its connections and requests have ended.

ProtocolFactory = Callable[[], asyncio.Protocol]
_Endpoints = tuple[str, int, str, int]  # The client's host and port, then the server's. They identify a connection.


class _Socket(socket.socket):
    """A socket whose `shutdown` never fails.

    On Windows, asyncio shuts a socket down before it closes it. If the client has reset the connection, as browsers
    do, that raises an error, and asyncio would log a traceback and leave the socket open.
    """

    def shutdown(self, how: int, /) -> None:
        with suppress(OSError):
            super().shutdown(how)


class TrackedConnection(asyncio.Protocol):
    """One TCP connection. It does the TLS handshake, if there is one, and then passes all events to uvicorn.

    After an upgrade to WebSocket, uvicorn takes the transport over and this protocol receives no more events. So
    `closed` asks the socket, and does not depend on `connection_lost`.
    """

    def __init__(self, tracker: "ConnectionTracker", http_factory: ProtocolFactory) -> None:
        self.client_host = ""
        self.active_requests = 0
        """How many of its requests the application is handling. An open WebSocket counts as one."""
        self.idle_since = time.monotonic()
        self.body_unread = False
        """Whether the application has left part of the last request's body unread."""
        self.request_begun = False
        """Whether bytes have arrived that do not yet make up a request's line and headers."""
        self._tracker = tracker
        self._http_factory = http_factory
        self._http: asyncio.Protocol | None = None
        self._early_data = b""

    @property
    def closed(self) -> bool:
        """Whether the socket is closed."""
        return bool(self._socket.fileno() < 0)

    def abort(self) -> None:
        """Close the connection at once, and discard what has not been sent."""
        if not self.closed:
            self._tcp.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._tcp = cast(asyncio.Transport, transport)
        self._socket = transport.get_extra_info("socket")
        try:
            endpoints = _endpoints(self._socket.getpeername(), self._socket.getsockname())
        except OSError:  # The client has already left.
            self.abort()
            return
        self.client_host = endpoints[0]
        self._tracker.add(endpoints, self)
        if self._tracker.tls:
            # The task starts before the event loop delivers any data, so no byte of the handshake is received here.
            self._tracker.wait_for_at_close(asyncio.create_task(self._start_tls(self._tracker.tls)))
        else:
            self._start_http(self._tcp)

    def data_received(self, data: bytes) -> None:
        if not self.active_requests and not self.body_unread:
            self.request_begun = True
        if self._http:
            self._http.data_received(data)
        else:  # A request can arrive together with the end of the handshake, before `start_tls` returns.
            self._early_data += data

    def eof_received(self) -> bool | None:
        return self._http.eof_received() if self._http else None

    def pause_writing(self) -> None:
        if self._http:
            self._http.pause_writing()

    def resume_writing(self) -> None:
        if self._http:
            self._http.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._http:
            self._http.connection_lost(exc)

    async def _start_tls(self, tls: Tls) -> None:
        if self._tcp.is_closing():
            return
        problems = self._tracker.problems
        try:
            context = tls.server_context(mutual=False)  # Asked for each time, so that a renewed certificate is used.
            transport = await asyncio.get_running_loop().start_tls(self._tcp, self, context, server_side=True)
        except InputError as error:
            problems.record_and_log("accept", f"cannot take a connection: {error}")
            self.abort()
        except OSError as error:
            if isinstance(error, ssl.SSLError):
                problems.notice("tls", f"refused {self.client_host}, whose TLS failed: {describe_error(error)}")
            self.abort()
        else:
            if transport and not self._tcp.is_closing():
                self._start_http(transport)

    def _start_http(self, transport: asyncio.BaseTransport) -> None:
        self._http = self._http_factory()
        self._http.connection_made(transport)
        early_data, self._early_data = self._early_data, b""
        if early_data:
            self._http.data_received(early_data)


class ConnectionTracker:
    """The open connections of one HTTP port. It limits their number and their idle time. Use it in one event loop.

    Args:
        tls: The certificate to serve with, or None for plain HTTP.
        problems: Where to report a failed handshake, a half-sent request and too many connections.
    """

    def __init__(self, tls: Tls | None, problems: RecentProblems) -> None:
        self.tls = tls
        self.problems = problems
        self._connections: dict[_Endpoints, TrackedConnection] = {}
        self._tasks: set[asyncio.Task[Any]] = set()
        self._active_requests = 0

    def connect(self, sock: socket.socket, http_factory: ProtocolFactory) -> None:
        """Take over a socket that has just been accepted, and serve it with one of uvicorn's protocols."""
        own_socket = _Socket(sock.family, sock.type, sock.proto, sock.detach())
        connecting = asyncio.get_running_loop().connect_accepted_socket(
            lambda: TrackedConnection(self, http_factory), own_socket
        )
        self.wait_for_at_close(asyncio.create_task(connecting))

    def add(self, endpoints: _Endpoints, connection: TrackedConnection) -> None:
        """Track a new connection. If the port is full, close the connection that has been idle for longest."""
        if endpoints in self._connections:  # The client has reused its port, so the earlier connection is over.
            self._drop(endpoints)
        if len(self._connections) >= MAX_CONNECTIONS:
            self._make_room()
        self._connections[endpoints] = connection

    def wait_for_at_close(self, task: asyncio.Task[Any]) -> None:
        """Keep a reference to a task, and make `wait_closed` wait for it."""
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def track_requests(self, app: ASGIApp) -> ASGIApp:
        """Wrap an application, so that a connection does not count as idle while its request is being handled."""

        async def tracked(scope: Scope, receive: Receive, send: Send) -> None:
            if task := asyncio.current_task():
                self.wait_for_at_close(task)
            connection = None
            if scope["client"] and scope["server"]:
                connection = self._connections.get(_endpoints(scope["client"], scope["server"]))
            # A connection that is not tracked has been closed, and the reply to it is discarded.
            if connection is None or self._active_requests >= MAX_CONNECTIONS:
                await PlainTextResponse("Service Unavailable", 503, {"Connection": "close"})(scope, receive, send)
            else:
                await self._handle(connection, app, scope, receive, send)

        return tracked

    def drop_idle(self) -> None:
        """Close each connection that has had no request for longer than the time-out."""
        self._forget_closed()
        now, timeout_s = time.monotonic(), sockets.PEER_TIMEOUT_S
        for endpoints, connection in list(self._connections.items()):
            if not connection.active_requests and now - connection.idle_since > timeout_s:
                if connection.request_begun:  # A silent connection is not reported: browsers connect in advance.
                    fault = f"left a request half-sent for {timeout_s:g} s"
                    self.problems.notice("half-sent", f"disconnected {connection.client_host}, which {fault}")
                self._drop(endpoints)

    def drop_all(self) -> None:
        """Close every connection, including those in the middle of a request."""
        for connection in self._connections.values():
            connection.abort()

    async def wait_closed(self) -> None:
        """Wait until every connection is closed and every request has ended. Close the listening socket first."""
        while True:
            await asyncio.sleep(_CLOSE_POLL_S)
            self.drop_all()  # A connection that was accepted just before the port closed is added late.
            self._forget_closed()
            if not self._connections and not self._tasks:
                return

    async def _handle(
        self, connection: TrackedConnection, app: ASGIApp, scope: Scope, receive: Receive, send: Send
    ) -> None:
        async def receive_and_track_body() -> Message:
            message = await receive()
            if message["type"] == "http.request" and not message.get("more_body"):
                connection.body_unread = False
            return message

        headers = Headers(scope=scope)
        connection.body_unread = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        connection.request_begun = False
        connection.active_requests += 1
        self._active_requests += 1
        try:
            await app(scope, receive_and_track_body, send)
        finally:
            self._active_requests -= 1
            connection.active_requests -= 1
            connection.idle_since = time.monotonic()

    def _make_room(self) -> None:
        self._forget_closed()
        if len(self._connections) < MAX_CONNECTIONS:
            return
        self.problems.record_and_log(
            "full", f"has over {MAX_CONNECTIONS} connections. Find the program that opens so many"
        )
        idle = [endpoints for endpoints, connection in self._connections.items() if not connection.active_requests]
        if idle:
            self._drop(min(idle, key=lambda endpoints: self._connections[endpoints].idle_since))

    def _drop(self, endpoints: _Endpoints) -> None:
        self._connections.pop(endpoints).abort()

    def _forget_closed(self) -> None:
        self._connections = {key: connection for key, connection in self._connections.items() if not connection.closed}


def _endpoints(client: Any, server: Any) -> _Endpoints:
    return client[0], client[1], server[0], server[1]
