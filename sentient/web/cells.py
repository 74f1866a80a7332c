"""Serves what each cell of a floor reads now. A client polls it, so it costs the site nothing while nobody looks."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response

from sentient.generated import CellReading
from sentient.schema import Value
from sentient.web.backend import Backend
from sentient.web.parameters import ForceParameters
from sentient.web.schemas import SchemaRegistry


@dataclass(frozen=True, kw_only=True)
class Cells(Value):
    """What a floor's cells read now."""

    cells: tuple[CellReading, ...]
    """One for each cell of the floor's layout, in the same order. For a floor of force plates, one for each plate."""


def cells_router(backend: Backend, schemas: SchemaRegistry) -> APIRouter:
    """Return a router with the route /api/cells."""
    router = APIRouter(responses={"default": {"description": "The request failed, and the reply is a Refusal."}})
    reply = {"description": "The cells.", "content": {"application/json": {"schema": schemas.schema_for(Cells)}}}

    @router.get("/api/cells", response_class=Response, responses={200: reply})
    async def read_cells(parameters: Annotated[ForceParameters, Query()]) -> Response:
        """Return the newest reading, the state and the calibration of each of a floor's cells."""
        cells = await backend.queries.call(backend.stubs.daq.cells, parameters.floor)
        return JSONResponse(Cells(cells=cells).to_dict())

    return router
