"""The routes under /api. A function's name is its operation's id, and its docstring the description."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.responses import JSONResponse, Response, StreamingResponse

from sentient.client.status.health import Status
from sentient.errors import InputError
from sentient.generated import Change, Event, Movement, Page, Report, Snapshot
from sentient.schema.codec import from_json
from sentient.web.backend import Backend
from sentient.web.parameters import (
    ChangeParameters,
    EventParameters,
    ForceParameters,
    MovementParameters,
    Seq,
    SnapshotParameters,
    UploadParameters,
)
from sentient.web.replies import Analysis, ChangePage, Floor, Floors, Identified, LiveForces, Refusal
from sentient.web.schemas import Schemas

REPORT_BYTES = 4096
"""The largest report of an identity."""
_JSON, _STREAM = "application/json", "text/event-stream"
_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


class _Stream(StreamingResponse):
    media_type = _STREAM

    def __init__(self, messages: AsyncIterator[bytes], status_code: int = 200) -> None:
        super().__init__(messages, status_code, {"X-Accel-Buffering": "no"})  # or nginx would hold the messages back


def routes(backend: Backend, schemas: Schemas) -> APIRouter:
    def reply(hint: Any, description: str, media_type: str = _JSON) -> dict[str, Any]:
        return {"description": description, "content": {media_type: {"schema": schemas.of(hint)}}}

    def gives(hint: Any, description: str, media_type: str = _JSON) -> dict[str, Any]:
        return {"response_class": Response, "responses": {200: reply(hint, description, media_type)}}

    api = APIRouter(prefix="/api", responses={"default": reply(Refusal, "The request failed.")})
    call, peers = backend.queries.call, backend.peers

    @api.get("/movements", **gives(Page, "One page."))
    async def find_movements(wanted: Annotated[MovementParameters, Query()]) -> Response:
        """Stored movements by their starts, without their details."""
        page = await call(peers.repository.find, wanted.query(), wanted.cursor, wanted.limit)
        return JSONResponse(page.to_dict())

    @api.get("/movements/{id:path}", **gives(Movement, "The movement as it is now."))
    async def read_movement(id: str) -> Response:
        """One movement with its force trace, stabilogram and recognition result."""
        try:
            movement = await call(peers.repository.read, id)
        except InputError:
            raise HTTPException(404, f"there is no movement {id!r}") from None
        return JSONResponse(movement.to_dict(detail=True))

    @api.get("/events", **gives(Event, "The data of each message. One named gap holds a Gap.", _STREAM))
    async def follow_events(
        wanted: Annotated[EventParameters, Query()], last_event_id: Annotated[Seq | None, Header()] = None
    ) -> Response:
        """Server-Sent Events from now on, or from after Last-Event-ID or, without that, from after since."""
        seq = wanted.since if last_event_id is None else last_event_id
        return _Stream(backend.events.stream(wanted.filter(), await backend.events.newest() if seq is None else seq))

    @api.get("/floors", **gives(Floors, "The floors."))
    async def list_floors() -> Response:
        """Each floor's name and the layout of its cells and tiles."""
        names = [source.name for source in await call(peers.daq.sources) if source.kind == "floor"]
        floors = [Floor(name=name, layout=await call(peers.daq.layout, name)) for name in names]
        return JSONResponse(Floors(floors=tuple(floors)).to_dict())

    @api.get("/forces", **gives(LiveForces, "The data of each message.", _STREAM))
    async def follow_forces(wanted: Annotated[ForceParameters, Query()]) -> Response:
        """Server-Sent Events with a floor's forces from now on, while someone is on it."""
        await call(peers.extraction.read, wanted.floor, None, 0)  # refuses an unknown floor before the stream begins
        return _Stream(backend.forces.stream(wanted.floor))

    @api.get("/occupants", **gives(Snapshot, "The world at one moment."))
    async def read_world(wanted: Annotated[SnapshotParameters, Query()]) -> Response:
        """The occupants, objects and zones of every floor, now or at an earlier time."""
        return JSONResponse((await call(peers.world.snapshot, wanted.at_s)).to_dict())

    @api.get("/changes", **gives(Change, "The data of each message.", _STREAM))
    async def follow_changes(
        wanted: Annotated[ChangeParameters, Query()], last_event_id: Annotated[Seq | None, Header()] = None
    ) -> Response:
        """Server-Sent Events with the world's changes after Last-Event-ID or, without that, after since."""
        await call(peers.world.problems)  # refuses while the world is down, before the stream begins
        return _Stream(backend.changes.stream(wanted.since if last_event_id is None else last_event_id))

    @api.get("/changes/page", **gives(ChangePage, "Up to 500 changes."))
    async def read_changes(wanted: Annotated[ChangeParameters, Query()]) -> Response:
        """The same changes, for a client that asks again and again. It answers at once."""
        return JSONResponse(ChangePage(changes=await call(peers.world.changes, wanted.since, 0)).to_dict())

    report = {"required": True, "content": {_JSON: {"schema": schemas.sent(Report)}}}

    @api.post("/identify", **gives(Identified, "Who was meant."), openapi_extra={"requestBody": report})
    async def identify_occupant(request: Request) -> Response:
        """Report that a person is at a place. The nearest occupant and their movements get the name."""
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > REPORT_BYTES:
                raise HTTPException(413, f"a report may hold {REPORT_BYTES} bytes. Send one at a time")
        return JSONResponse(Identified(occupant=await call(peers.world.identify, from_json(body, Report))).to_dict())

    @api.get("/status", **gives(Status, "The status, also of a site that is down."))
    async def read_status() -> Response:
        """How each service and each floor's and wearable's source is doing."""
        return JSONResponse((await backend.monitor.status()).to_dict())

    @api.post("/analyse", **gives(Analysis, "What the file holds."), openapi_extra={"requestBody": _FILE})
    async def analyse_file(request: Request, upload: Annotated[UploadParameters, Query()]) -> Response:
        """Analyse the recording that is the request's body. Nothing is stored, and no event is sent."""
        analysis = await backend.analyser.analyse(request, upload.name, upload.rate_hz, upload.floor)
        return Response(analysis, media_type=_JSON)

    return api
