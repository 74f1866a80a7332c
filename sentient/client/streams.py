"""A subscription, and the four ways to read one."""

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

_RETRY_S = 0.2

log = logging.getLogger("sentient.client")


class Stream(Generic[T]):
    """Read it with `for`, `async for`, `poll` or `listen`. Each item goes to one reader, whatever the thread.

    All but `poll` wait through a loss of the site, and end only when the stream or its site is closed.
    """

    def __init__(
        self,
        fetch: Callable[[float], Iterable[T]],
        site_closed: threading.Event,
        timeout_s: float,
        hang_up: Callable[[], object] = lambda: None,
    ) -> None:
        """`fetch` gives the next items, waiting up to so many seconds for the first."""
        self._fetch, self._site_closed, self._hang_up = fetch, site_closed, hang_up
        self._poll_s = min(POLL_S, timeout_s / 2)
        self._pending = deque(fetch(0))
        self._closed = self._lost = False
        self._fetching = threading.Lock()
        self._worker = ThreadPoolExecutor(1, "sentient stream")  # The loop's own has too few threads to wait in.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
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
            self._fill_patiently()
        raise StopIteration

    async def __anext__(self) -> T:
        """The worker only fills `_pending`, so a wait that is cancelled loses nothing."""
        while not self.closed:
            try:
                return self._pending.popleft()
            except IndexError:
                pass
            await asyncio.wrap_future(self._worker.submit(self._fill_patiently))
        raise StopAsyncIteration

    @property
    def closed(self) -> bool:
        return self._closed or self._site_closed.is_set()

    def close(self) -> None:
        """End all reading. A callback that is running may finish."""
        self._closed = True
        self._hang_up()

    def poll(self, wait_s: float = 0.0) -> list[T]:
        """The items that have come, waiting up to `wait_s` for the first. A lost site raises UnavailableError."""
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
        """Call a function with each item, in order, in a thread of its own. What it raises is logged."""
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
                log.error("the callback %r hears no more: %s", callback, error)

        threading.Thread(target=run, name="sentient callback", daemon=True).start()
        return self

    def _fill(self, wait_s: float) -> None:
        if self._fetching.acquire(timeout=max(wait_s, 0)):
            try:
                if not self._pending:
                    self._pending.extend(self._fetch(wait_s))
            finally:
                self._fetching.release()

    def _fill_patiently(self) -> None:
        try:
            self._fill(self._poll_s)
        except UnavailableError as error:
            if not self._lost and not self.closed:
                log.warning("the site is lost, trying again: %s", error)
            self._lost = True
        else:
            self._lost = False
        if self._lost:
            self._site_closed.wait(_RETRY_S)
