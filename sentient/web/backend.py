"""The state that all routes share. It keeps a bounded number of connections to the site, whatever the traffic."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import partial

from sentient.site.config import Config
from sentient.site.stubs import ServiceStubs
from sentient.site.typos import TypoChecker
from sentient.web.changes import ChangeRelay
from sentient.web.controls import ControlsRelay
from sentient.web.events import EventRelay
from sentient.web.forces import ForceRelay
from sentient.web.status import StatusMonitor
from sentient.web.uploads import UploadAnalyser
from sentient.web.workers import Workers

# Both numbers were chosen by judgement.
MAX_CONCURRENT_QUERIES = 4
"""How many queries are sent to the site at once. Further ones wait in a queue."""
_TIMEOUT_S = 5.0  # The time-out of each call to the site.


class Backend:
    """The web server's clients of the site's services, the relays of its streams, and the analyser of uploads."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.types = config.load_types()
        self.typo_warnings = TypoChecker(config).warnings
        self.stubs = ServiceStubs(config.address, _TIMEOUT_S)
        self.queries = Workers(MAX_CONCURRENT_QUERIES)
        self.events = EventRelay(config, self.queries, _TIMEOUT_S, partial(self._report_stall, "/api/events"))
        self.changes = ChangeRelay(self.stubs.world, self.queries, partial(self._report_stall, "/api/changes"))
        self.forces = ForceRelay(self.stubs)
        self.controls = ControlsRelay(config)
        self.monitor = StatusMonitor(config)
        self.analyser = UploadAnalyser(config)
        self.running = False
        """Whether the server's event loop is running. It is false if the server's thread has died."""

    @asynccontextmanager
    async def lifespan(self) -> AsyncIterator[None]:
        """Run the relays while the server runs, and close all connections to the site afterwards."""
        with self.stubs, self.queries, self.monitor, closing(self.controls):
            tasks = [asyncio.create_task(relay.run()) for relay in (self.events, self.changes)]
            self.running = True
            try:
                yield
            finally:
                self.running = False
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)

    def _report_stall(self, route: str) -> None:
        self.queries.submit(self.stubs.notification.stalled, f"a reader of {route}")
