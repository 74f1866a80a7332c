"""A client of the web server's WebSockets."""

import json
from contextlib import contextmanager
from itertools import islice

from websockets.sync.client import connect

from support import PATIENCE_S


class Frames:
    """The frames of one WebSocket, in the form that the tests give to Server-Sent Events."""

    def __init__(self, socket):
        self.socket, self.headers = socket, socket.response.headers

    def __iter__(self):
        while True:
            yield {"data": json.loads(self.socket.recv(PATIENCE_S))}

    def take(self, count):
        return list(islice(self, count))


@contextmanager
def follow(url, route, headers=None):
    """Open a route of the server at an `http://` URL."""
    options = {"open_timeout": PATIENCE_S, "close_timeout": 0.1, "ping_interval": None, "proxy": None}
    with connect(f"ws{url.removeprefix('http')}{route}", additional_headers=headers, **options) as socket:
        yield Frames(socket)
