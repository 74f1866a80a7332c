"""Listens for the phones that push their readings to the DAQ."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from sentient.config import Config
from sentient.errors import InputError
from sentient.services.host import is_loopback
from sentient.sources.settings import SensorLoggerSettings

MAX_CONNECTIONS = 32
"""With more connections open to one wearable's port, a message is answered with 503."""
_STOP_S = 3.0


@contextmanager
def listening(app: ASGIApp, settings: SensorLoggerSettings, config: Config) -> Iterator[None]:
    host, port = settings.host, settings.port
    if not is_loopback(host):
        raise InputError(f"{host} is not loopback")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen at {host}:{port} ({error.strerror}). Choose another address") from None
    options = uvicorn.Config(
        app, log_config=None, log_level="error", ws="none", lifespan="off", limit_concurrency=MAX_CONNECTIONS
    )
    server = uvicorn.Server(options)
    thread = threading.Thread(target=server.run, args=([listener],), name=f"listening at {port}", daemon=True)
    with listener:
        thread.start()
        try:
            yield
        finally:
            server.should_exit = server.force_exit = True
            thread.join(_STOP_S)
