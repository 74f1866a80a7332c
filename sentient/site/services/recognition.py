"""The recognition service, which turns each floor's forces into early events and stored movements."""

import math

from sentient.floor.blocks import RATE_HZ, Forces
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.recogniser import Recogniser
from sentient.generated import Movement, Recognition
from sentient.site.config import Config
from sentient.site.packing import pack_result, unpack_forces
from sentient.site.services.base import BUFFERED_TICKS
from sentient.site.services.movement_publisher import MovementPublisher
from sentient.util.batching import computing

OUTBOX_TICKS = 300_000
"""How many ticks of force a floor's results may hold while they wait for the repository: 300 s, by judgement."""


class RecognitionService(MovementPublisher[RecognisedMovement], Recognition):
    """Runs a `Recogniser` for each floor.

    After extraction or this service restarts, some forces may arrive for a second time. A movement whose midpoint is
    in time that was already processed is a duplicate, and is dropped.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config, "recognition", OUTBOX_TICKS, lambda result: len(result.forces))
        self._characteriser = Characteriser(config.load_types())
        self._emitted_before_break: dict[str, tuple[float, float]] = {}
        """For each floor, two values from when its input was last lost: the stream's `origin_s` (the time of tick 0),
        and the time up to which this run of the service had processed the forces."""
        self._previous_run_end_s: dict[str, float] = {}
        """For each floor, the time up to which the previous run of this service had stored movements."""
        one_floor_per_model = {floor.model: name for name, floor in config.floors.items()}
        models = {path: self._load_model(name) for path, name in one_floor_per_model.items()}
        for name, floor in config.floors.items():
            self._add_task(f"recognition of {name}", self._recognise, name, models[floor.model])

    def _load_model(self, floor: str) -> Model:
        path = self._config.floors[floor].model
        with self._config.errors_for_key(f"floors.{floor}.model"):
            return Model.load(path and self._config.base / path)

    def _recognise(self, floor: str, model: Model) -> None:
        recogniser = Recogniser(model, floor, self._characteriser.types)
        gap_pending = False  # Forces were lost, and it is not yet known where the gap ends.
        origin_s = math.nan
        open_tracks: dict[str, Forces] = {}
        for batch in self._read_batches(self._stubs.extraction.take, floor):
            blocks = list(map(unpack_forces, batch.blocks))
            if batch.lost:  # A track whose last block was lost would otherwise stay open for ever.
                gap_pending = True
                while open_tracks:
                    _, latest = open_tracks.popitem()
                    self._feed(floor, recogniser, latest.ending())
            if batch.reached_s is not None:
                if gap_pending or floor not in self._reached_s:
                    self._on_input_resumed(floor, blocks[0].span_s[0] if blocks else batch.reached_s, gap_pending)
                    self._emitted_before_break[floor] = origin_s, self._reached_s.get(floor, -math.inf)
                self._reached_s[floor] = blocks[-1].span_s[1] if blocks else batch.reached_s
                gap_pending = False
            for forces in blocks:
                origin_s = forces.origin_s
                open_tracks[forces.track] = forces
                if forces.last:
                    del open_tracks[forces.track]
                self._feed(floor, recogniser, forces)
            if blocks:
                self._on_processed(floor, max(forces.span_s[1] for forces in blocks), open_tracks)
            if batch.ended:
                self._outboxes[floor].end()
            elif batch.blocks or batch.lost:
                self._finished[floor] = False

    def _feed(self, floor: str, recogniser: Recogniser, forces: Forces) -> None:
        results = None
        with self._catch_failures(), computing():
            results = recogniser.feed(forces)
        if results is None:
            self._report_gap(floor, *forces.span_s, "recognition failed")
            return
        origin_s, emitted_until_s = self._emitted_before_break.get(floor, (math.nan, -math.inf))
        for result in results:
            if forces.origin_s == origin_s and _midpoint_s(result) <= emitted_until_s:
                continue
            if result.early:
                self._announce(self._characteriser.characterise(result))
            else:
                self._outboxes[floor].publish(result)

    def _on_previous_run(self, source: str, first_input_s: float, stored: tuple[Movement, ...]) -> None:
        repeatable_until_s = first_input_s + BUFFERED_TICKS / RATE_HZ  # Only buffered forces can arrive twice.
        ends_s = (movement.end_s for movement in stored if movement.track and movement.end_s < repeatable_until_s)
        self._previous_run_end_s[source] = max(ends_s, default=-math.inf)

    def _store(self, result: RecognisedMovement) -> None:
        if _midpoint_s(result) > self._previous_run_end_s.get(result.source, -math.inf):
            self._retry_until_available(self._stubs.repository.create, pack_result(result))


def _midpoint_s(result: RecognisedMovement) -> float:
    return result.forces.origin_s + (result.start + result.stop) / 2 / RATE_HZ
