"""The event loop of Windows on any system: asyncio's own proactor loop and transports, over a selector."""

import asyncio
import selectors
import socket
import sys
from asyncio.proactor_events import BaseProactorEventLoop


def proactor_event_loop():
    """It has no `add_reader`, reads ahead, and closes a server's port after one failed accept."""
    return asyncio.ProactorEventLoop() if sys.platform == "win32" else BaseProactorEventLoop(_Proactor())


class _Proactor:
    """Completes each operation at once if it can, and otherwise when its socket is ready."""

    def __init__(self):
        self._pending = []

    def set_loop(self, loop):
        self._loop = loop

    def accept(self, listener):
        return self._start(listener, selectors.EVENT_READ, listener.accept)

    def recv(self, sock, size):
        return self._start(sock, selectors.EVENT_READ, lambda: sock.recv(size, socket.MSG_DONTWAIT))

    def recv_into(self, sock, buffer):
        return self._start(sock, selectors.EVENT_READ, lambda: sock.recv_into(buffer, 0, socket.MSG_DONTWAIT))

    def send(self, sock, data):
        unsent = bytearray(data)

        def send_all():
            while unsent:
                del unsent[: sock.send(unsent, socket.MSG_DONTWAIT)]
            return len(data)

        return self._start(sock, selectors.EVENT_WRITE, send_all)

    def select(self, timeout):
        self._pending = [entry for entry in self._pending if not entry[0].done()]
        events = {}
        for _, sock, event, _ in self._pending:
            events[sock] = events.get(sock, 0) | event
        with selectors.DefaultSelector() as selector:
            for sock, mask in events.items():
                selector.register(sock, mask)
            selector.select(timeout)
        for future, _, _, operation in self._pending:
            _attempt(future, operation)
        return []

    def close(self):
        self._pending.clear()

    def _stop_serving(self, listener):
        pass

    def _start(self, sock, event, operation):
        _attempt(future := self._loop.create_future(), operation)
        self._pending.append((future, sock, event, operation))
        return future


def _attempt(future, operation):
    try:
        future.set_result(operation())
    except BlockingIOError:
        pass
    except OSError as error:
        future.set_exception(error)
