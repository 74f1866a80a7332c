"""A stream of items from a site, which can be read with `for`, `async for`, polling or a callback."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from inspect import iscoroutinefunction
from typing import Generic, Self, TypeVar

from sentient.errors import InputError, SentientError, UnavailableError
from sentient.middleware.channels import POLL_S

T = TypeVar("T", covariant=True)

_RETRY_S = 0.2  # The pause before another attempt to reach a lost site. It was chosen by judgement.

log = logging.getLogger("sentient.client")


class Stream(Generic[T]):
    """A stream of events, forces or changes. Read it with `for`, `async for`, `poll` or `listen`.

    Any thread may read it, and each item goes to exactly one reader. If the site is lost, `poll` raises an error. The
    other three wait for the site to return, and end only when the stream or its `Site` is closed. Close it, or use it
    in a `with` or `async with` statement.
    """

    def __init__(
        self,
        fetch: Callable[[float], Iterable[T]],
        site_closed: threading.Event,
        timeout_s: float,
        on_close: Callable[[], object] = lambda: None,
    ) -> None:
        """Open a stream, and fetch once so that it starts from this moment. Only the client's own classes call this.

        Args:
            fetch: Returns the next items, waiting up to the given number of seconds for the first.
            site_closed: Set when the `Site` is closed.
            timeout_s: The timeout of a call to the site. Each long poll is kept well below it.
            on_close: Closes any connection that `fetch` owns.
        """
        self._fetch, self._site_closed, self._on_close = fetch, site_closed, on_close
        self._poll_s = min(POLL_S, timeout_s / 2)
        self._pending = deque(fetch(0))
        self._closed = self._site_lost = False
        self._fetch_lock = threading.Lock()
        # The event loop's default executor has too few threads for every stream to block one.
        self._worker = ThreadPoolExecutor(1, "sentient stream")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __aiter__(self) -> Self:
        return self

    def __next__(self) -> T:
        while not self.closed:
            try:
                return self._pending.popleft()
            except IndexError:
                pass
            self._fill_or_pause()
        raise StopIteration

    async def __anext__(self) -> T:
        """Return the next item. The worker thread only fills `_pending`, so a cancelled wait loses nothing."""
        while not self.closed:
            try:
                return self._pending.popleft()
            except IndexError:
                pass
            await asyncio.wrap_future(self._worker.submit(self._fill_or_pause))
        raise StopAsyncIteration

    @property
    def closed(self) -> bool:
        """Whether the stream or its `Site` has been closed."""
        return self._closed or self._site_closed.is_set()

    def close(self) -> None:
        """End all reading of the stream. A callback that is already running may finish."""
        self._closed = True
        self._on_close()

    def poll(self, wait_s: float = 0.0) -> list[T]:
        """Return the items that have arrived.

        Args:
            wait_s: How long to wait for the first item. By default it does not wait.

        Returns:
            The items in order. The list is empty if none arrived in time, or if the stream is closed.

        Raises:
            UnavailableError: The site is lost. The stream can be polled again later.
        """
        deadline = time.monotonic() + wait_s
        while not self._pending and not self.closed:
            self._fill(min(deadline - time.monotonic(), self._poll_s))
            if not time.monotonic() < deadline:
                break
        items = []
        while not self.closed:
            try:
                items.append(self._pending.popleft())
            except IndexError:
                break
        return items

    def listen(self, callback: Callable[[T], object]) -> Self:
        """Call a function with each item, in order, in a new thread.

        Args:
            callback: A plain function of one item. Any exception from it is logged, and the stream continues.

        Returns:
            This stream. Close it to stop the calls.

        Raises:
            InputError: `callback` is not callable, or is a coroutine function.
        """
        if not callable(callback) or iscoroutinefunction(callback):
            raise InputError(f"{callback!r} is not a plain function. Give one, or read the stream with async for")

        def run() -> None:
            try:
                for item in self:
                    try:
                        callback(item)
                    except Exception:
                        log.exception("the callback %r failed", callback)
            except SentientError as error:
                log.error("the callback %r gets no more items: %s", callback, error)

        threading.Thread(target=run, name="sentient callback", daemon=True).start()
        return self

    def _fill(self, wait_s: float) -> None:
        """Fetch more items, unless another thread has just done so."""
        if self._fetch_lock.acquire(timeout=max(wait_s, 0)):
            try:
                if not self._pending:
                    self._pending.extend(self._fetch(wait_s))
            finally:
                self._fetch_lock.release()

    def _fill_or_pause(self) -> None:
        """Fetch more items. If the site is lost, log that once and pause, so that the caller can try again."""
        try:
            self._fill(self._poll_s)
        except UnavailableError as error:
            if not self._site_lost and not self.closed:
                log.warning("the site is lost, trying again: %s", error)
            self._site_lost = True
        else:
            self._site_lost = False
        if self._site_lost:
            self._site_closed.wait(_RETRY_S)
