"""GRF extraction: from each floor's samples to its forces."""

from sentient.config import Config
from sentient.floor.blocks import Forces
from sentient.floor.extraction import Extractor
from sentient.generated import Extraction, Figure, ForceBatch
from sentient.middleware.channels import Batch, Channel
from sentient.services.base import BUFFERED_TICKS, by_source, of_floor, patience_s
from sentient.services.gaps import Stage
from sentient.services.packing import pack_forces, unpack_layout, unpack_samples
from sentient.sources.tempo import computing


class ExtractionService(Stage, Extraction):
    def __init__(self, config: Config) -> None:
        super().__init__(config, "extraction")
        self._floors = {name: _Floor(patience_s(floor)) for name, floor in config.floors.items()}
        for name in config.floors:
            self._task(f"extraction of {name}", self._extract, name)

    def read(self, floor: str, cursor: str | None, wait_s: float) -> ForceBatch:
        own = of_floor(self._floors, floor)
        return own.packed(own.channel.read(cursor, wait_s))

    def take(self, floor: str, cursor: str | None, wait_s: float) -> ForceBatch:
        own = of_floor(self._floors, floor)
        return own.packed(own.channel.take(cursor, wait_s))

    def figures(self) -> tuple[Figure, ...]:
        reached_s = {name: floor.reached_s for name, floor in self._floors.items()}
        return (*super().figures(), *by_source("reached_s", reached_s))

    def stop(self) -> None:
        super().stop()
        for floor in self._floors.values():
            floor.channel.close()

    def _extract(self, name: str) -> None:
        floor, extractor, broken = self._floors[name], None, False
        for batch in self._follow(self._peers.daq.take, name):
            if extractor is None or batch.lost:  # a DAQ that has started again may have another calibration
                floor.publish(extractor.finish() if extractor else [])
                extractor = Extractor(unpack_layout(self._patiently(self._peers.daq.plan, name)))
            broken |= batch.lost
            for samples in map(unpack_samples, batch.blocks):
                start_s, end_s = samples.span_s
                if broken and floor.reached_s:
                    self._report_gap(name, floor.reached_s, start_s, "extraction fell behind, or the DAQ started again")
                forces, broken = None, False
                with self._contained(), computing():
                    forces = extractor.feed(samples)
                if forces is None:
                    self._report_gap(name, start_s, end_s, "extraction failed")
                floor.reached_s = end_s
                floor.publish(forces or [])
            if batch.ended:
                with self._contained():
                    floor.publish(extractor.finish())
                floor.channel.end()


class _Floor:
    """One floor's forces, and how far they have come."""

    def __init__(self, patience_s: float) -> None:
        self.channel = Channel[Forces](BUFFERED_TICKS, len, patience_s)
        self.reached_s: float | None = None

    def publish(self, blocks: list[Forces]) -> None:
        for forces in blocks:
            self.channel.publish(forces)

    def packed(self, batch: Batch[Forces]) -> ForceBatch:
        return ForceBatch(
            blocks=pack_forces(batch.items),
            cursor=batch.cursor,
            lost=batch.lost,
            ended=batch.ended,
            reached_s=self.reached_s,
        )
