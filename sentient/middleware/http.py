"""Serves an ASGI application over HTTP and WebSocket with uvicorn, in a thread of this process.

Of uvicorn it uses only `Config` and `Server.serve`. uvicorn has no documented hook for connections, so the hook is in
the event loop: uvicorn passes its protocol to the loop's `create_server`, and we accept the connections for it.
asyncio could accept them too, but on Windows it closes the port for good after one connection has failed.
"""

import asyncio
import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, ExitStack, nullcontext, suppress
from typing import Any, Self

import uvicorn
from starlette.types import ASGIApp

from sentient.errors import SentientError
from sentient.middleware.acceptor import Acceptor
from sentient.middleware.http_connections import ConnectionTracker, ProtocolFactory
from sentient.middleware.tls import Tls
from sentient.util.problems import RecentProblems

# The sizes and times below were chosen by judgement.
MAX_HEAD_BYTES = 16 << 10
"""The most of a request's line and headers that is buffered while they are incomplete."""
MAX_WEBSOCKET_MESSAGE_BYTES = 64 << 10
"""The largest message that a client may send over a WebSocket."""
_START_TIMEOUT_S = 60.0
_STOP_TIMEOUT_S = 15.0
_CHECK_INTERVAL_S = 0.1  # How often the server looks for idle connections and for the request to stop.

if sys.platform == "win32":
    _EventLoop = asyncio.ProactorEventLoop  # A selector loop cannot run subprocesses on Windows.
else:
    _EventLoop = asyncio.SelectorEventLoop


class HttpServer:
    """An HTTP server that runs for the length of a `with` block.

    Entering the block waits until the server accepts connections. Leaving it closes every connection at once, because
    a graceful shutdown would wait for streams that never end and for clients that never read.

    Args:
        app: The application to serve.
        listener: A listening socket. The server closes it when it stops.
        tls: The certificate to serve with, or None for plain HTTP.
        problems: Where to report clients that fail the TLS handshake or exceed a limit.
        websockets: Whether the application receives WebSocket requests. If not, they reach it as plain HTTP requests.
        lifespan: Makes a context that is entered in the server's event loop for as long as the server runs.
        on_stop: Called in the event loop when the server stops, to end work that outlives its connection.

    Raises:
        SentientError: On entering the block, if the server fails to start.
    """

    def __init__(
        self,
        app: ASGIApp,
        listener: socket.socket,
        tls: Tls | None,
        problems: RecentProblems,
        *,
        websockets: bool = False,
        lifespan: Callable[[], AbstractAsyncContextManager[object]] = nullcontext,
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        self._listener = listener
        self._lifespan = lifespan
        self._on_stop = on_stop
        self._tracker = ConnectionTracker(tls, problems)
        self._config = uvicorn.Config(
            self._tracker.track_requests(app),
            http="h11",  # Named, because the limit on the size of the headers applies only to this parser.
            h11_max_incomplete_event_size=MAX_HEAD_BYTES,
            ws="websockets-sansio" if websockets else "none",
            ws_max_size=MAX_WEBSOCKET_MESSAGE_BYTES,
            ws_per_message_deflate=False,
            lifespan="off",
            workers=1,
            log_config=None,
            log_level="error",
            access_log=False,  # A URL may hold the token.
            proxy_headers=False,
            server_header=False,
        )
        self._accepting = ExitStack()
        self._listening: Future[None] = Future()
        self._stop_requested = threading.Event()
        self._thread = threading.Thread(target=self._run, name="http", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._listening.result(_START_TIMEOUT_S)
        except BaseException as error:
            self.__exit__()
            if isinstance(error, SentientError | KeyboardInterrupt):
                raise
            raise SentientError(f"the HTTP server did not start: {error!r}") from error
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop_requested.set()
        self._thread.join(_STOP_TIMEOUT_S)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=_EventLoop) as runner:
                runner.run(self._serve())
        except BaseException as error:  # uvicorn reports some failures with SystemExit.
            if self._listening.done():
                raise
            self._listening.set_exception(error)
        else:
            if not self._listening.done():
                self._listening.set_exception(RuntimeError("uvicorn ended before it listened"))

    async def _create_server(self, http_factory: ProtocolFactory, **options: Any) -> asyncio.Server:
        """Stand in for the loop's `create_server`, which uvicorn calls as the last step of its start."""
        loop = asyncio.get_running_loop()
        unused_server = await type(loop).create_server(loop, http_factory, start_serving=False, **options)

        def hand_over(sock: socket.socket, _peer: str) -> None:
            loop.call_soon_threadsafe(self._tracker.connect, sock, http_factory)

        self._accepting.callback(Acceptor(self._listener, self._tracker.problems, hand_over).stop)
        self._listening.set_result(None)
        return unused_server

    async def _serve(self) -> None:
        vars(asyncio.get_running_loop())["create_server"] = self._create_server
        async with self._lifespan():
            serving = asyncio.create_task(uvicorn.Server(self._config).serve(sockets=[self._listener]))
            try:
                while not (serving.done() or self._stop_requested.is_set()):
                    await asyncio.wait([serving], timeout=_CHECK_INTERVAL_S)
                    self._tracker.drop_idle()
            finally:
                self._accepting.close()
                self._tracker.drop_all()
                self._on_stop()
                await self._tracker.wait_closed()
                serving.cancel()
                with suppress(asyncio.CancelledError):
                    await serving
