"""Serves all the stored movements that match a query as one CSV file."""

import asyncio
import io
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response, StreamingResponse

from sentient import generated
from sentient.recordings.export import write_csv
from sentient.web.backend import Backend
from sentient.web.parameters import MovementFilter

# These were chosen by judgement.
MAX_EXPORTS = 2
"""How many files may be in preparation at once. A further one is refused."""
_PAGE_SIZE = 250  # Few enough movements for a slow host to find them before the call times out.
_CHECK_INTERVAL_S = 0.25  # How often a running export checks that its client is still there.
_CHUNK_BYTES = 2**16


def export_router(backend: Backend) -> APIRouter:
    """Return a router with the route /api/movements.csv."""
    router = APIRouter(responses={"default": {"description": "The request failed, and the reply is a Refusal."}})
    slots = asyncio.Semaphore(MAX_EXPORTS)
    reply = {"description": "One row for each movement.", "content": {"text/csv": {"schema": {"type": "string"}}}}

    @router.get("/api/movements.csv", response_class=Response, responses={200: reply})
    async def export_movements(request: Request, parameters: Annotated[MovementFilter, Query()]) -> Response:
        """Return every stored movement that matches, with the columns of sentient list --csv."""
        if slots.locked():
            raise HTTPException(429, f"{MAX_EXPORTS} other exports are being prepared. Try again in a moment")
        abandoned = threading.Event()
        async with slots:
            rows = _rows(backend.stubs.repository, parameters.to_query(), abandoned)
            writing = asyncio.ensure_future(asyncio.to_thread(_write_file, rows))
            try:
                while not (await asyncio.wait([writing], timeout=_CHECK_INTERVAL_S))[0]:
                    if await request.is_disconnected():
                        abandoned.set()
            finally:
                abandoned.set()
        headers = {"Content-Disposition": 'attachment; filename="movements.csv"'}
        return StreamingResponse(_chunks(writing.result()), headers=headers, media_type="text/csv")

    return router


def _rows(
    repository: generated.RepositoryStub, query: generated.Query, abandoned: threading.Event
) -> Iterator[dict[str, Any]]:
    cursor = None
    while not abandoned.is_set():
        page = repository.find(query, cursor, _PAGE_SIZE)
        yield from (movement.to_dict() for movement in page.movements)
        if not (cursor := page.cursor):
            return
    raise HTTPException(408, "the export was abandoned")


def _write_file(rows: Iterator[dict[str, Any]]) -> IO[bytes]:
    """Write all rows to a temporary file before any is sent, so that a failure cannot pass for a short file."""
    with ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # Excel reads UTF-8 only after a byte order mark.
        write_csv(rows, text)
        text.detach().seek(0)
        on_failure.pop_all()
        return file


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
