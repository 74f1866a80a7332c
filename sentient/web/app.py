"""Builds the ASGI applications of the web server from the routes, the dashboard's files and the guard."""

import mimetypes
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError, WebSocketRequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from sentient.errors import InputError, UnavailableError
from sentient.middleware.tokens import Token, ask_for_token
from sentient.site.config import Config
from sentient.web.backend import Backend
from sentient.web.cells import cells_router
from sentient.web.export import export_router
from sentient.web.guard import Guard, error_response
from sentient.web.replies import Gap
from sentient.web.routes import api_router
from sentient.web.schemas import SchemaRegistry
from sentient.web.sign_in import sign_in
from sentient.web.status import metrics_router

_STATIC = Path(__file__).with_name("static")
_INVALID_PARAMETERS = (RequestValidationError, WebSocketRequestValidationError)


class _Application(FastAPI):
    """A FastAPI application whose OpenAPI schemas come from the IDL instead of from pydantic models."""

    schemas: SchemaRegistry

    def openapi(self) -> dict[str, Any]:
        return super().openapi() | {"components": {"schemas": self.schemas.components}}


def create_app(backend: Backend) -> ASGIApp:
    """Return the application that serves the API, the metrics and the dashboard."""
    app = _Application(
        title="Sentient",
        summary="The movements on a force-sensing floor. Units are SI, and named in each field.",
        version=version("sentient"),
        docs_url=None,  # Both of FastAPI's documentation viewers load their scripts from the internet.
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.schemas = SchemaRegistry(backend.types)
    app.schemas.schema_for(Gap)  # No route declares it, since it is only one kind of message in a stream.
    app.include_router(api_router(backend, app.schemas))
    app.include_router(cells_router(backend, app.schemas))
    app.include_router(export_router(backend))
    app.include_router(metrics_router(backend.monitor))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(_STATIC / "index.html")

    mimetypes.add_type("text/javascript", ".js")  # Windows may map it to text/plain, which no browser runs.
    app.mount("/static", StaticFiles(directory=_STATIC))

    for error_class in (InputError, UnavailableError, HTTPException, *_INVALID_PARAMETERS):
        app.add_exception_handler(error_class, _exception_to_response)
    return _guarded(app, backend.config)


def create_unauthenticated_app(config: Config, token: Token) -> ASGIApp:
    """Return the application for requests without the token. It serves only the sign-in page and the static files."""
    sign_in_page = Route("/", partial(sign_in, token), methods=["GET", "POST"])
    static_files = Mount("/static", StaticFiles(directory=_STATIC))
    return _guarded(Starlette(routes=[sign_in_page, static_files, Mount("/", ask_for_token)]), config)


def _guarded(app: ASGIApp, config: Config) -> ASGIApp:
    headers = ["Authorization", "Last-Event-ID"]
    return Guard(CORSMiddleware(app, config.web.origins, allow_methods=["GET", "POST"], allow_headers=headers), config)


async def _exception_to_response(request: HTTPConnection, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        response = error_response(error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, _INVALID_PARAMETERS):
        first_error = error.errors()[0]
        cause = first_error["msg"].removeprefix("Input ").removeprefix("Value error, ")
        if first_error["type"] == "extra_forbidden":
            cause = "there is no such parameter. /openapi.json lists them"
        parameter = first_error["loc"][1]
        return error_response(400, f"{parameter}: {cause}")
    if isinstance(error, UnavailableError):
        return error_response(503, f"the site is down: {error}")
    return error_response(400, error)
