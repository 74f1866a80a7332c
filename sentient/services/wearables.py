"""From each wearable's signal to movements in the repository, and to names for the floors' tracks."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sentient.config import Config
from sentient.errors import UnavailableError
from sentient.generated import Figure, Filter, Gesture, Movement, Query, Step, Wearables
from sentient.middleware.channels import POLL_S, Channel
from sentient.services.base import by_source
from sentient.services.gaps import Stage
from sentient.services.peers import Peers
from sentient.services.signals import of_wearable, unpack_signal
from sentient.services.wearers import Wearers
from sentient.sources.source import SILENCE_S
from sentient.sources.tempo import computing

if TYPE_CHECKING:
    from sentient.services.wearing import Wearing

OUTBOX_MOVEMENTS = 1000
"""How many of a wearable's movements may wait for the repository. Beyond it, its stages wait too."""
EARLY_TIMEOUT_S = 1.0
"""An early gesture that cannot be handed over in this time is dropped."""
MATCH_S = 0.5
"""The pause between two comparisons of the wearables' strides with the floors' steps."""
_OPEN_S = 65.0  # The most signal that an earlier life of this service can have held with nothing stored.
_GATHER_S = 0.02  # The pause between reads: the stages cost as much for one reading as for several.


@dataclass
class _Wearable:
    stages: "Wearing"
    outbox: Channel[Movement] = field(default_factory=lambda: Channel(OUTBOX_MOVEMENTS, patience_s=math.inf))
    finished: bool = False


class WearablesService(Stage, Wearables):
    """Each wearable has two tasks, so that a gesture never waits behind a write to the database."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, "wearables")
        self._notification = self._peers.enter_context(Peers(config.address, EARLY_TIMEOUT_S)).notification
        self._wearables: dict[str, _Wearable] = {}
        self._wearers = Wearers()
        for name in config.wearables:
            from sentient.services.wearing import Wearing  # A site of floors alone need not load the stages.

            wearable = self._wearables[name] = _Wearable(Wearing(name, config))
            self.watch(wearable.stages.problems)
            self._task(f"the stages of {name}", self._sense, wearable)
            self._task(f"delivery of {name}'s movements", self._deliver, wearable)
        if any(each.gallery or each.wearer for each in config.wearables.values()):
            self._task("the naming of wearers' tracks", self._name_tracks)

    def figures(self) -> tuple[Figure, ...]:
        reached_s = {name: wearable.stages.reached_s for name, wearable in self._wearables.items()}
        return (*super().figures(), *by_source("reached_s", reached_s))

    def finished(self, wearable: str) -> bool:
        return of_wearable(self._wearables, wearable).finished

    def reached_s(self, wearable: str) -> float | None:
        return of_wearable(self._wearables, wearable).stages.reached_s

    def stop(self) -> None:
        super().stop()
        for wearable in self._wearables.values():
            wearable.outbox.close()

    def _sense(self, wearable: _Wearable) -> None:
        stages, broken, heard = wearable.stages, False, time.monotonic()
        replayed = self._config.wearables[stages.name].source.type == "replay"
        for batch in self._follow(self._peers.daq.take_signal, stages.name):
            stages.follow_gallery()
            movements: list[Movement] = []
            broken |= batch.lost
            for signal in (unpack_signal(stages.name, block) for block in batch.blocks):
                if broken:
                    self._note_break(stages, float(signal.time_s[0]))
                broken = wearable.finished = False
                with self._contained(), computing():
                    found, strides_s = stages.feed(signal)
                    movements += found
                    self._wearers.sense(stages.name, stages.person, strides_s)
            heard = time.monotonic() if batch.blocks else heard
            if batch.ended or (not replayed and time.monotonic() - heard > SILENCE_S):  # as when a recording is stopped
                with self._contained(), computing():
                    movements += stages.finish()
            self._tell(wearable, movements)
            if batch.ended:
                wearable.outbox.end()
            self._pause(_GATHER_S)

    def _note_break(self, stages: "Wearing", next_s: float) -> None:
        if stages.reached_s is not None:
            cause = "the wearables' service fell behind, or the DAQ started again"
            self._report_gap(stages.name, stages.reached_s, next_s, cause)
            return
        start_s = next_s - _OPEN_S
        with suppress(UnavailableError):
            newest = self._peers.repository.find(Query(source=stages.name, newest_first=True), None, 1).movements
            start_s = max([start_s, *(movement.start_s for movement in newest)])
        self._report_gap(stages.name, start_s, next_s, "the wearables' service started again")

    def _tell(self, wearable: _Wearable, movements: list[Movement]) -> None:
        for movement in movements:
            if isinstance(movement, Gesture):
                with suppress(UnavailableError):
                    self._notification.announce(replace(movement, person=None))
            wearable.outbox.publish(movement)

    def _deliver(self, wearable: _Wearable) -> None:
        cursor = None
        while not self._stop.is_set():
            batch = wearable.outbox.take(cursor, POLL_S)
            wearable.outbox.drop_taken()
            for movement in batch.items:
                with self._contained():
                    self._patiently(self._peers.repository.add, movement)
            cursor = batch.cursor
            if batch.ended:
                wearable.finished = True

    def _name_tracks(self) -> None:
        wanted, bookmark = Filter(kinds=("created",), types=("step",)), None
        while True:
            batch = self._patiently(self._peers.notification.read, wanted, bookmark, POLL_S)
            bookmark = batch.next
            with computing():
                self._wearers.hear([event.movement for event in batch.events if isinstance(event.movement, Step)])
                claims = self._wearers.claims()
            for claim in claims:
                with self._contained():
                    self._patiently(self._wearers.report, claim, self._peers.world)
            self._pause(MATCH_S)
