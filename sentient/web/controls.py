"""Relays the players' controls to HTTP clients. Clients that ask for the same floors and facing share one follower."""

import asyncio
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from starlette.exceptions import HTTPException

from sentient.client.controls import ControlsBridge
from sentient.client.follower import SourceAvailability, follow, sources_of
from sentient.errors import SentientError
from sentient.floor.controls import Controls, ControlSettings
from sentient.site.config import Config
from sentient.web.broadcast import MESSAGES_PER_WRITE, Broadcast
from sentient.web.streams import Batches, Message, encode_message
from sentient.web.workers import RETRY_S

# These numbers were chosen by judgement.
RECENT_STATES = 64
"""How many changes of state are buffered. A client that lags by more skips to the present."""
MAX_FACINGS = 4
"""The most directions of the screen that are served at once for one floor. Each costs a follower."""
LINGER_S = 10.0
"""How long a follower outlives its last client, so that a game which reconnects finds the players as they were."""
START_S = 2.0
"""The longest that a stream waits for its floors before it opens, so that it misses nothing once it is open."""

_Player = tuple[str, str]  # A floor and a track.


class _Selection(NamedTuple):
    floor: str | None
    """None selects every floor."""
    settings: ControlSettings


class ControlsRelay:
    """Follows the controls on the floors that clients ask for, and only while they do. Use it in one event loop."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._feeds: dict[_Selection, _Feed] = {}

    def close(self) -> None:
        """Stop all followers."""
        for selection in list(self._feeds):
            self._drop(selection)

    async def batches(self, floor: str | None, facing_deg: float) -> Batches:
        """Yield each player's present state and then its changes. The stream survives a restart of the site."""
        selection = _Selection(floor, ControlSettings(facing_rad=math.radians(facing_deg % 360)))
        feed = self._feeds.get(selection) or self._start(selection)
        feed.clients += 1
        if feed.expiry:
            feed.expiry.cancel()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(START_S):
                    await feed.started.wait()
            known: dict[_Player, Controls] = {}  # The last states that this client was sent, of those who are present.
            while True:
                position = feed.changes.head
                left = [_released(controls) for player, controls in known.items() if player not in feed.present]
                known = dict(feed.present)
                yield [encode_message(controls) for controls in (*left, *known.values())]
                while (changes := await feed.changes.read(position, MESSAGES_PER_WRITE)) is not None:
                    position += len(changes)
                    for change in changes:
                        change.apply_to(known)
                    yield [change.message for change in changes]
        finally:
            feed.clients -= 1
            if not feed.clients:
                feed.expiry = asyncio.get_running_loop().call_later(LINGER_S, self._drop, selection)

    def _start(self, selection: _Selection) -> "_Feed":
        others = [other for other in self._feeds if other.floor == selection.floor]
        for other in others:
            if not self._feeds[other].clients:
                self._drop(other)
        if sum(other in self._feeds for other in others) >= MAX_FACINGS:
            raise HTTPException(429, f"{MAX_FACINGS} other values of facing are in use. Give one of those, or wait")
        self._feeds[selection] = feed = _Feed(self._config, selection)
        return feed

    def _drop(self, selection: _Selection) -> None:
        self._feeds.pop(selection).stop()


def _released(controls: Controls) -> Controls:
    return Controls(controls.floor, controls.track, controls.time_s)


class _Change(NamedTuple):
    controls: Controls
    has_left: bool
    message: Message

    def apply_to(self, present: dict[_Player, Controls]) -> None:
        player = self.controls.floor, self.controls.track
        present[player] = self.controls
        if self.has_left:
            del present[player]


class _Feed:
    """The controls of one selection. A thread follows the site, and hands each change to the event loop."""

    def __init__(self, config: Config, selection: _Selection) -> None:
        self.present: dict[_Player, Controls] = {}
        self.changes = Broadcast[_Change](RECENT_STATES)
        self.started = asyncio.Event()
        """Set when all the floors are being followed, or the site is found to be down."""
        self.clients = 0
        self.expiry: asyncio.TimerHandle | None = None
        self._loop = asyncio.get_running_loop()
        self._stop = threading.Event()
        threading.Thread(target=self._follow, args=(config, selection), name="controls", daemon=True).start()

    def stop(self) -> None:
        """Make the thread end soon."""
        self._stop.set()
        if self.expiry:
            self.expiry.cancel()

    def _follow(self, config: Config, selection: _Selection) -> None:
        while not self._stop.is_set():
            try:
                floors = (selection.floor,) if selection.floor else sources_of(config)[0]
                if floors:
                    bridge = _ReportingBridge(floors, selection.settings, self._on_change, self._on_started)
                    follow(config, floors, bridge, stop=self._stop)
            except SentientError:  # The site is down, or has come back without one of the floors.
                pass
            self._on_started()
            self._stop.wait(RETRY_S)

    def _on_change(self, change: _Change) -> None:
        def publish() -> None:
            change.apply_to(self.present)
            self.changes.publish(change)

        self._call_in_loop(publish)

    def _on_started(self) -> None:
        self._call_in_loop(self.started.set)

    def _call_in_loop(self, function: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The server has stopped, and its event loop is closed.
            self._loop.call_soon_threadsafe(function)


class _ReportingBridge(ControlsBridge):
    """A bridge that also reports whether a state is a player's last, and when all its floors are available."""

    def __init__(
        self,
        floors: tuple[str, ...],
        settings: ControlSettings,
        on_change: Callable[[_Change], None],
        on_started: Callable[[], None],
    ) -> None:
        super().__init__(floors, self._report_change, settings)
        self._awaited, self._on_change, self._on_started = set(floors), on_change, on_started

    def on_state(self, source: str, state: SourceAvailability) -> None:
        super().on_state(source, state)
        if state.available:
            self._awaited.discard(source)
            if not self._awaited:
                self._on_started()

    def _report_change(self, controls: Controls) -> None:
        has_left = controls == _released(controls) and all(other.track != controls.track for other in self.current)
        self._on_change(_Change(controls, has_left, encode_message(controls)))
