"""Ways to open and read a source, and a device to read from."""

import socket
import threading
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest
from pydantic import TypeAdapter

from sentient.sources import LayoutSettings, Readings, SourceSettings, open_source
from support import PATIENCE_S


@pytest.fixture
def source(tmp_path):
    """Opens a source from its keys in nameserver.yml."""

    def make(layout=None, **settings):
        settings = TypeAdapter(SourceSettings).validate_python(settings)
        return open_source(settings, layout and LayoutSettings.model_validate(layout), tmp_path)

    return make


@pytest.fixture
def stop():
    event = threading.Event()
    guard = threading.Timer(PATIENCE_S, event.set)
    guard.start()
    yield event
    guard.cancel()
    event.set()


@pytest.fixture
def reading(stop):
    """Starts a source's `read`, and closes it after the test."""
    with ExitStack() as stack:
        yield lambda source: stack.enter_context(closing(source.read(stop)))


@pytest.fixture(scope="session")
def take():
    """Joins blocks until they hold at least so many readings, or end."""

    def join(blocks, count=np.inf):
        taken = []
        for block in blocks:
            taken.append(block)
            if (count := count - len(block.time_s)) <= 0:
                break
        return Readings(*(np.concatenate([getattr(each, name) for each in taken]) for name in ("time_s", "values")))

    return join


@pytest.fixture
def tcp_device():
    """Listens on loopback, and gives its settings. Each connection gets the next run of bytes, and is then closed."""
    with ExitStack() as stack:

        def listen(*connections):
            server = socket.create_server(("127.0.0.1", 0))
            server.settimeout(PATIENCE_S)

            def serve():
                for chunks in connections:
                    with suppress(OSError), server.accept()[0] as connection:
                        for chunk in chunks:
                            connection.sendall(chunk)

            thread = threading.Thread(target=serve, daemon=True)
            thread.start()
            stack.enter_context(server)
            return {"type": "tcp", "host": "127.0.0.1", "port": server.getsockname()[1]}

        yield listen
