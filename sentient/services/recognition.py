"""Recognition: from each floor's forces to early events, and to movements in the repository."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

from sentient.characterisation.characteriser import Characteriser
from sentient.config import Config
from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import RATE_HZ, Forces
from sentient.generated import Figure, Query, Recognition
from sentient.middleware.channels import POLL_S, Channel
from sentient.recognition.model import Model
from sentient.recognition.recogniser import Recogniser
from sentient.recognition.result import Result
from sentient.services.base import BUFFERED_TICKS, by_source, of_floor
from sentient.services.gaps import Stage
from sentient.services.packing import pack_result, unpack_forces
from sentient.services.peers import Peers
from sentient.sources.tempo import computing

OUTBOX_TICKS = 300_000
"""How much force a floor's results may hold while they wait for the repository. Beyond it, recognition waits too."""
EARLY_TIMEOUT_S = 1.0
"""An early event that cannot be handed over in this time is dropped: it would be of no use any more."""
_CUT_S = 1.0  # A gap begins so long before a break, to cover the movement that the break cut.


@dataclass
class _Floor:
    name: str
    outbox: Channel[Result] = field(default_factory=lambda: Channel(OUTBOX_TICKS, _ticks, math.inf))
    finished: bool = False
    reached_s: float | None = None
    """How far on the floor's clock its forces have been heard."""
    origin_s: float | None = None
    told_s: float = -math.inf
    """Forces from before a break may come again after it. What lies before this time is not told twice."""
    began: tuple[float, bool] | None = None
    """The time of the first forces and whether any were lost before, until that is compared with what is stored."""


class RecognitionService(Stage, Recognition):
    """Each floor has two tasks, so that an early event never waits behind a write to the database."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, "recognition")
        self._characteriser = Characteriser(config.load_types())
        self._notification = self._peers.enter_context(Peers(config.address, EARLY_TIMEOUT_S)).notification
        self._floors = {name: _Floor(name) for name in config.floors}
        models = {floor.model: name for name, floor in config.floors.items()}
        loaded = {path: self._load_model(name) for path, name in models.items()}
        for name, floor in self._floors.items():
            self._task(f"recognition of {name}", self._recognise, floor, loaded[config.floors[name].model])
            self._task(f"delivery of {name}'s movements", self._deliver, floor)

    def finished(self, floor: str) -> bool:
        return of_floor(self._floors, floor).finished

    def figures(self) -> tuple[Figure, ...]:
        reached_s = {name: floor.reached_s for name, floor in self._floors.items()}
        return (*super().figures(), *by_source("reached_s", reached_s))

    def stop(self) -> None:
        super().stop()
        for floor in self._floors.values():
            floor.outbox.close()

    def _load_model(self, floor: str) -> Model:
        path = self._config.floors[floor].model
        try:
            return Model.load(path and self._config.base / path)
        except InputError as error:
            raise self._config.error(f"floors.{floor}.model", error) from None

    def _recognise(self, floor: _Floor, model: Model) -> None:
        recogniser, broken = Recogniser(model, floor.name), False
        open_tracks: dict[str, Forces] = {}
        for batch in self._follow(self._peers.extraction.take, floor.name):
            blocks = list(map(unpack_forces, batch.blocks))
            if batch.lost:  # Among lost blocks may be the last of a track, which would then stay open for ever.
                while open_tracks:
                    self._feed(floor, recogniser, _ending(open_tracks.popitem()[1]))
            broken |= batch.lost
            if batch.reached_s is not None:
                if broken or floor.reached_s is None:
                    self._note_break(floor, blocks[0].span_s[0] if blocks else batch.reached_s, broken)
                floor.reached_s, broken = blocks[-1].span_s[1] if blocks else batch.reached_s, False
            for forces in blocks:
                if forces.origin_s != floor.origin_s:
                    floor.origin_s, floor.told_s = forces.origin_s, -math.inf
                open_tracks[forces.track] = forces
                if forces.last:
                    del open_tracks[forces.track]
                self._feed(floor, recogniser, forces)
            if batch.ended:
                floor.outbox.end()
            elif batch.blocks or batch.lost:
                floor.finished = False

    def _note_break(self, floor: _Floor, next_s: float, lost: bool) -> None:
        if floor.reached_s is None:
            floor.began = next_s, lost
        else:
            floor.told_s = floor.reached_s
            cause = "recognition fell behind, or extraction started again"
            self._report_gap(floor.name, floor.reached_s - _CUT_S, next_s, cause)

    def _feed(self, floor: _Floor, recogniser: Recogniser, forces: Forces) -> None:
        results = None
        with self._contained(), computing():
            results = recogniser.feed(forces)
        if results is None:
            self._report_gap(floor.name, *forces.span_s, "recognition failed")
        for result in results or ():
            if _middle_s(result) > floor.told_s:
                (self._announce if result.early else floor.outbox.publish)(result)

    def _announce(self, result: Result) -> None:
        with suppress(UnavailableError):
            self._notification.announce(self._characteriser.characterise(result))

    def _deliver(self, floor: _Floor) -> None:
        cursor, stored_s = None, -math.inf
        while not self._stop.is_set():
            batch = floor.outbox.take(cursor, POLL_S)
            floor.outbox.drop_taken()
            if floor.began:
                stored_s, floor.began = self._take_over(floor.name, *floor.began), None
            for result in batch.items:
                if _middle_s(result) > stored_s:
                    with self._contained():
                        self._patiently(self._peers.repository.create, pack_result(result))
            cursor = batch.cursor
            if batch.ended:
                floor.finished = True

    def _take_over(self, floor: str, began_s: float, lost: bool) -> float:
        """Report the time in which nobody listened, and give the end of what an earlier life of the service stored."""
        newest = self._patiently(
            self._peers.repository.find, Query(source=floor, newest_first=True), None, 20
        ).movements
        if newest or lost:
            start_s = min([began_s - _CUT_S, *(movement.start_s for movement in newest[:1])])
            self._report_gap(floor, start_s, began_s, "recognition started again")
        again_s = began_s + BUFFERED_TICKS / RATE_HZ  # No later forces can come for a second time.
        return max((one.end_s for one in newest if one.track and one.end_s < again_s), default=-math.inf)


def _ticks(result: Result) -> int:
    return len(result.forces)


def _middle_s(result: Result) -> float:
    return result.forces.origin_s + (result.start + result.stop) / 2 / RATE_HZ


def _ending(forces: Forces) -> Forces:
    return replace(forces.cut(forces.stop, forces.stop), last=True)
