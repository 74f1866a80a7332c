"""Accepts the connections of a listening port in a thread, for both Pyro5 and HTTP."""

import selectors
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from sentient.errors import InputError
from sentient.middleware.ports import set_tcp_options
from sentient.util.problems import RecentProblems

# These times were chosen by judgement.
_TICK_S = 0.5
_RETRY_S = 0.05  # The pause after `accept` fails, so that the loop does not spin.
_STOP_TIMEOUT_S = 5.0


class Acceptor:
    """Accepts connections from its construction until `stop`. A connection that fails does not affect the next one.

    Args:
        listener: A non-blocking socket that listens. The acceptor closes it.
        problems: Where to report that a connection could not be taken.
        on_connection: Takes over a connected, blocking socket, and is also given the peer's host. It must not block.
        on_tick: Called twice a second.
    """

    def __init__(
        self,
        listener: socket.socket,
        problems: RecentProblems,
        on_connection: Callable[[socket.socket, str], None],
        on_tick: Callable[[], None] = lambda: None,
    ) -> None:
        self._listener, self._problems = listener, problems
        self._on_connection, self._on_tick = on_connection, on_tick
        with ExitStack() as stack:  # All that can fail is done here, where the caller hears of it.
            stack.enter_context(listener)
            # Closing the sender wakes the thread.
            self._stop_sender, self._stop_receiver = map(stack.enter_context, socket.socketpair())
            self._selector = stack.enter_context(selectors.DefaultSelector())
            self._selector.register(listener, selectors.EVENT_READ)
            self._selector.register(self._stop_receiver, selectors.EVENT_READ)
            self._thread = threading.Thread(target=self._run, name="acceptor", daemon=True)
            self._thread.start()
            self._resources = stack.pop_all()

    def stop(self) -> None:
        """Close the port. The connections that have been accepted stay open."""
        self._stop_sender.close()
        self._thread.join(_STOP_TIMEOUT_S)
        self._resources.close()

    def _run(self) -> None:
        last_tick = time.monotonic()
        while True:
            ready = [key.fileobj for key, _ in self._selector.select(_TICK_S)]
            if self._stop_receiver in ready:
                return
            if ready:
                self._accept()
            if time.monotonic() - last_tick >= _TICK_S:
                self._on_tick()
                last_tick = time.monotonic()

    def _accept(self) -> None:
        try:
            with ExitStack() as on_failure:
                sock, peer = self._listener.accept()
                on_failure.enter_context(sock)
                sock.setblocking(True)
                set_tcp_options(sock)
                self._on_connection(sock, peer[0])
                on_failure.pop_all()
        except (BlockingIOError, ConnectionError, ssl.SSLError):
            pass  # The peer has already left.
        except (OSError, RuntimeError, InputError) as error:  # No file or thread is free, or the certificate is gone.
            self._problems.record_and_log("accept", f"cannot take a connection: {error}")
            time.sleep(_RETRY_S)
