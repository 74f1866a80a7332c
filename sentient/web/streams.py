"""Sends a stream of messages to one client, as Server-Sent Events (SSE) or over a WebSocket.

A route returns a `StreamResponse`, and does not know which of the two its client has asked for.
"""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing, suppress
from typing import Annotated, Any, NamedTuple, Protocol

from fastapi import APIRouter, Depends, WebSocket, WebSocketDisconnect
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from sentient.site.bus.stalls import STALL_S

# The times below were chosen by judgement.
KEEP_ALIVE_S = 10.0
"""After this much silence, SSE sends a comment when it next has nothing to send. A WebSocket has uvicorn's pings."""
MAX_STALL_S = 40.0
"""A stream is ended if sending to its client is blocked for this long. uvicorn waits as long for a silent WebSocket."""
_RECONNECT_MS = 1000  # How soon a browser opens its `EventSource` again.

MEDIA_TYPE = "text/event-stream"
SUBPROTOCOL = "sentient"
"""The WebSocket subprotocol. A client needs to offer it only if it gives the token as another subprotocol."""


class Message(NamedTuple):
    """One message in both of its forms, so that it is encoded once for all clients."""

    sse: bytes
    frame: str | None
    """The text of its WebSocket frame, or None if only SSE sends it."""


Batches = AsyncGenerator[Sequence[Message]]
"""A stream's messages, in the batches that are sent at once.

The response begins when the first batch is ready. A batch may be empty, and one must come every `KEEP_ALIVE_S`.
"""

_KEEP_ALIVE = Message(b":\n\n", None)


class _Data(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def encode_message(value: _Data, id: int | None = None, name: str | None = None) -> Message:
    """Return the message whose data is a value as JSON.

    Args:
        value: The data.
        id: The number from which SSE resumes. A WebSocket's client finds it in the data.
        name: The name of a message that is not of the stream's usual type. A WebSocket has it in the key `kind`.
    """
    data = value.to_dict()
    text = _to_json(data)
    return Message(_sse(event=name, id=id, data=text), _to_json({"kind": name, **data}) if name else text)


def _to_json(data: dict[str, Any]) -> str:
    return json.dumps(data, separators=(",", ":"))


def _sse(**fields: object) -> bytes:
    return "".join(f"{name}: {value}\n" for name, value in fields.items() if value is not None).encode() + b"\n"


def stream_route(router: APIRouter, path: str, **documentation: Any) -> Callable[[Callable[..., Any]], None]:
    """Return a decorator that serves a function's `StreamResponse` at a path, both to GET and to WebSocket requests."""

    def register(open_stream: Callable[..., Awaitable[Response]]) -> None:
        async def over_websocket(websocket: WebSocket, response: Annotated[Response, Depends(open_stream)]) -> None:
            await response(websocket.scope, websocket.receive, websocket.send)

        router.get(path, **documentation)(open_stream)
        router.websocket(path)(over_websocket)

    return register


class StreamResponse(Response):
    """A response that sends messages until its client leaves.

    Args:
        batches: The messages. The generator is closed as soon as the client has left.
        start_id: The number from which a client resumes if it is disconnected before the first message.
        warnings: Sentences about the request, which are sent first.
        on_stall: Called whenever sending takes longer than `STALL_S`.
        drop_stalled: Whether SSE too is ended after `MAX_STALL_S`, as a WebSocket always is.
    """

    media_type = MEDIA_TYPE

    def __init__(
        self,
        batches: Batches,
        *,
        start_id: int | None = None,
        warnings: Sequence[str] = (),
        on_stall: Callable[[], object] = lambda: None,
        drop_stalled: bool = False,
    ) -> None:
        self.status_code, self.background = 200, None
        self.init_headers({"X-Accel-Buffering": "no"})  # Otherwise nginx delays the messages.
        self._batches, self._start_id, self._warnings = batches, start_id, warnings
        self._on_stall, self._drop_stalled = on_stall, drop_stalled

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        send_stream = self._send_websocket if scope["type"] == "websocket" else self._send_sse
        async with aclosing(self._batches):
            opening = self._opening(await anext(self._batches))
            with suppress(OSError):  # An ASGI server raises this if the client has left.
                if scope["type"] == "websocket":
                    await self._accept(scope, receive, send)
                tasks = [asyncio.create_task(job) for job in (send_stream(opening, send), _wait_for_leaving(receive))]
                try:
                    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    for task in tasks:
                        task.cancel()
                    await asyncio.gather(*tasks, return_exceptions=True)
                for task in done:
                    task.result()

    def _opening(self, first_batch: Sequence[Message]) -> list[Message]:
        comments = "".join(f": warning: {' '.join(warning.splitlines())}\n" for warning in self._warnings)
        preamble = Message(comments.encode(errors="replace") + _sse(id=self._start_id, retry=_RECONNECT_MS), None)
        frames = [Message(b"", _to_json({"kind": "warning", "warning": warning})) for warning in self._warnings]
        return [preamble, *frames, *first_batch]

    async def _accept(self, scope: Scope, receive: Receive, send: Send) -> None:
        await receive()  # The request to connect.
        headers = [] if self._start_id is None else [(b"last-event-id", b"%d" % self._start_id)]
        subprotocol = SUBPROTOCOL if SUBPROTOCOL in scope["subprotocols"] else None
        await send({"type": "websocket.accept", "subprotocol": subprotocol, "headers": headers})

    async def _send_websocket(self, opening: Sequence[Message], send: Send) -> None:
        async def write(batch: Sequence[Message]) -> None:
            for message in batch:
                if message.frame is not None:
                    try:
                        await send({"type": "websocket.send", "text": message.frame})
                    except (RuntimeError, WebSocketDisconnect) as error:  # The connection has been closed meanwhile.
                        raise ConnectionError from error
                    await asyncio.sleep(0)  # This lets the event loop notice a broken connection, and serve others.

        await self._pump(opening, write, MAX_STALL_S)

    async def _send_sse(self, opening: Sequence[Message], send: Send) -> None:
        async def write(batch: Sequence[Message]) -> None:
            await send({"type": "http.response.body", "body": b"".join(m.sse for m in batch), "more_body": True})

        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        await self._pump(opening, write, MAX_STALL_S if self._drop_stalled else None)
        await self._batches.aclose()  # First, because the end of the response waits for the client too.
        await send({"type": "http.response.body"})

    async def _pump(
        self, batch: Sequence[Message], write: Callable[[Sequence[Message]], Awaitable[None]], limit_s: float | None
    ) -> None:
        """Write one batch and then all the others. Return if writing one takes longer than `limit_s`."""
        loop, written_at = asyncio.get_running_loop(), time.monotonic()
        while True:
            if batch or time.monotonic() - written_at >= KEEP_ALIVE_S:
                stall = loop.call_later(STALL_S, self._on_stall)
                try:
                    async with asyncio.timeout(limit_s):
                        await write(batch or [_KEEP_ALIVE])
                except TimeoutError:
                    return
                finally:
                    stall.cancel()
                written_at = time.monotonic()
            batch = await anext(self._batches)


async def _wait_for_leaving(receive: Receive) -> None:
    """Return when the client has disconnected. Whatever it sends until then is discarded."""
    while not (await receive())["type"].endswith(".disconnect"):
        pass
