"""The routes under /api. In /openapi.json, a function's name is its operation id and its docstring its description."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.responses import JSONResponse, Response

from sentient.client.status.health import Status
from sentient.errors import InputError
from sentient.floor.controls import Controls
from sentient.generated import Change, Event, Movement, Page, Report, Snapshot
from sentient.schema.codec import from_json
from sentient.web.backend import Backend
from sentient.web.parameters import (
    ChangeParameters,
    ControlParameters,
    EventParameters,
    ForceParameters,
    MovementParameters,
    Seq,
    SnapshotParameters,
    UploadParameters,
)
from sentient.web.replies import Analysis, ChangePage, Floor, Floors, Identified, LiveForces, Refusal
from sentient.web.schemas import SchemaRegistry
from sentient.web.streams import MEDIA_TYPE, StreamResponse, stream_route

MAX_REPORT_BYTES = 4096
"""The largest body of `POST /api/identify`. It was chosen by judgement, to be far larger than a real report."""
_JSON = "application/json"
_FILE_BODY = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


def api_router(backend: Backend, schemas: SchemaRegistry) -> APIRouter:
    """Return the routes under /api, and add the types of their requests and replies to `schemas`."""

    def describe_reply(hint: Any, description: str, media_type: str = _JSON) -> dict[str, Any]:
        return {"description": description, "content": {media_type: {"schema": schemas.schema_for(hint)}}}

    def returns(hint: Any, description: str, media_type: str = _JSON) -> dict[str, Any]:
        """Return the arguments of a route's decorator that document its successful reply."""
        return {"response_class": Response, "responses": {200: describe_reply(hint, description, media_type)}}

    def streams(hint: Any, description: str = "The data of each message.") -> dict[str, Any]:
        return returns(hint, f"{description} A WebSocket at this path gets the same.", MEDIA_TYPE)

    api = APIRouter(prefix="/api", responses={"default": describe_reply(Refusal, "The request failed.")})
    call, stubs = backend.queries.call, backend.stubs

    schemas.add_optional(Page, "warnings", tuple[str, ...], "Given only if a type or the source looks misspelt.")

    @api.get("/movements", **returns(Page, "One page."))
    async def find_movements(parameters: Annotated[MovementParameters, Query()]) -> Response:
        """Return stored movements in the order of their start times, without details such as force traces."""
        page = await call(stubs.repository.find, parameters.to_query(), parameters.cursor, parameters.limit)
        warnings = backend.typo_warnings(parameters.type, [parameters.source] if parameters.source else None)
        return JSONResponse(page.to_dict() | ({"warnings": warnings} if warnings else {}))

    @api.get("/movements/{id:path}", **returns(Movement, "The movement as it is now."))
    async def read_movement(id: str) -> Response:
        """Return one movement with its force trace, stabilogram and recognition result."""
        try:
            movement = await call(stubs.repository.read, id)
        except InputError:
            raise HTTPException(404, f"there is no movement {id!r}") from None
        return JSONResponse(movement.to_dict(detail=True))

    @stream_route(api, "/events", **streams(Event, "The data of each message. One named gap holds a Gap instead."))
    async def follow_events(
        parameters: Annotated[EventParameters, Query()], last_event_id: Annotated[Seq | None, Header()] = None
    ) -> Response:
        """Stream events as Server-Sent Events. Begin after Last-Event-ID if given, else after since, else now."""
        wanted, seq = parameters.to_filter(), parameters.since if last_event_id is None else last_event_id
        if seq is None:
            seq = await backend.events.last_seq()
        return backend.events.stream(wanted, seq, backend.typo_warnings(wanted.types, wanted.sources))

    @api.get("/floors", **returns(Floors, "The floors."))
    async def list_floors() -> Response:
        """Return each floor's name and the layout of its cells and tiles."""
        names = [source.name for source in await call(stubs.daq.sources) if source.kind == "floor"]
        floors = [Floor(name=name, layout=await call(stubs.daq.layout, name)) for name in names]
        return JSONResponse(Floors(floors=tuple(floors)).to_dict())

    @stream_route(api, "/forces", **streams(LiveForces))
    async def follow_forces(parameters: Annotated[ForceParameters, Query()]) -> Response:
        """Stream a floor's forces from now on, as Server-Sent Events. They are sent while someone is on the floor."""
        # An unknown floor must be refused before the stream begins.
        await call(stubs.extraction.read, parameters.floor, None, 0)
        return StreamResponse(backend.forces.stream(parameters.floor))

    @stream_route(api, "/controls", **streams(Controls))
    async def follow_controls(parameters: Annotated[ControlParameters, Query()]) -> Response:
        """Stream each player's state as Server-Sent Events: at once, and then whenever it changes."""
        if parameters.floor is not None:  # An unknown floor must be refused before the stream begins.
            await call(stubs.extraction.read, parameters.floor, None, 0)
        return StreamResponse(backend.controls.batches(parameters.floor, parameters.facing), drop_stalled=True)

    @api.get("/occupants", **returns(Snapshot, "The world at one moment."))
    async def read_world(parameters: Annotated[SnapshotParameters, Query()]) -> Response:
        """Return the occupants, objects and zones of every floor, now or at an earlier time."""
        return JSONResponse((await call(stubs.world.snapshot, parameters.at_s)).to_dict())

    @stream_route(api, "/changes", **streams(Change))
    async def follow_changes(
        parameters: Annotated[ChangeParameters, Query()], last_event_id: Annotated[Seq | None, Header()] = None
    ) -> Response:
        """Stream the world's changes as Server-Sent Events. Begin after Last-Event-ID if given, else after since."""
        await call(stubs.world.problems)  # If the world service is down, this fails before the stream begins.
        return backend.changes.stream(parameters.since if last_event_id is None else last_event_id)

    @api.get("/changes/page", **returns(ChangePage, "Up to 500 changes."))
    async def read_changes(parameters: Annotated[ChangeParameters, Query()]) -> Response:
        """Return the world's changes after since, without waiting for new ones. This is for clients that poll."""
        changes = await call(stubs.world.changes, parameters.since, 0)
        return JSONResponse(ChangePage(changes=changes).to_dict())

    report_body = {"required": True, "content": {_JSON: {"schema": schemas.request_schema_for(Report)}}}

    @api.post(
        "/identify", **returns(Identified, "The occupant who was named."), openapi_extra={"requestBody": report_body}
    )
    async def identify_occupant(request: Request) -> Response:
        """Report that a person is at a location. The nearest occupant and their movements are given that name."""
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_REPORT_BYTES:
                raise HTTPException(413, f"a report may hold {MAX_REPORT_BYTES} bytes. Send one at a time")
        occupant = await call(stubs.world.identify, from_json(body, Report))
        return JSONResponse(Identified(occupant=occupant).to_dict())

    @api.get("/status", **returns(Status, "The status, even if the site is down."))
    async def read_status() -> Response:
        """Return the state and the problems of each service, floor and wearable."""
        return JSONResponse((await backend.monitor.status()).to_dict())

    @api.post("/analyse", **returns(Analysis, "The movements in the file."), openapi_extra={"requestBody": _FILE_BODY})
    async def analyse_file(request: Request, upload: Annotated[UploadParameters, Query()]) -> Response:
        """Analyse the recording in the request's body. Nothing is stored, and no event is sent."""
        analysis = await backend.analyser.analyse(request, upload)
        return Response(analysis, media_type=_JSON)

    return api
