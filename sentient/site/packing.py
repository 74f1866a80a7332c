"""Converts the stages' numpy blocks to and from the IDL structs that carry them over the network.

An array travels as raw bytes: little-endian doubles in row order, or one byte a tick for flags.
"""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Forces, Samples, Ticks
from sentient.floor.layout import Cell, CellLayout, Layout, PlateLayout
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.generated import FloorLayout, ForceBlock, LoadCell, RecognitionResult, SampleBlock, SignalBlock
from sentient.wearables.signal import Signal

T = TypeVar("T", bound=Ticks)


def pack_samples(blocks: Iterable[Samples]) -> tuple[SampleBlock, ...]:
    """Pack blocks of samples, joining those that are consecutive."""
    return tuple(SampleBlock(**_pack_fields(block)) for block in _join_consecutive(blocks))


def pack_forces(blocks: Iterable[Forces]) -> tuple[ForceBlock, ...]:
    """Pack blocks of forces, joining the consecutive blocks of each track."""
    return tuple(ForceBlock(**_pack_fields(block)) for block in _join_consecutive(blocks))


def unpack_samples(block: SampleBlock) -> Samples:
    """Unpack a block of samples. Raise InputError if its arrays have the wrong length."""
    return Samples(**_unpack_fields(block))


def unpack_forces(block: ForceBlock) -> Forces:
    """Unpack a block of forces. Raise InputError if its arrays have the wrong length."""
    return Forces(**_unpack_fields(block))


def pack_signals(blocks: Iterable[Signal]) -> tuple[SignalBlock, ...]:
    """Pack blocks of a wearable's signal, joining neighbours that have the same columns."""
    runs = ([*run] for _, run in groupby(blocks, lambda signal: signal.channels))
    return tuple(
        SignalBlock(
            channels=run[0].channels,
            time_s=b"".join(signal.time_s.astype("<f8").tobytes() for signal in run),
            values=b"".join(signal.values.astype("<f8").tobytes() for signal in run),
        )
        for run in runs
    )


def unpack_signal(name: str, block: SignalBlock) -> Signal:
    """Unpack a block of the signal of the wearable `name`."""
    time_s, values = (np.frombuffer(data, "<f8").copy() for data in (block.time_s, block.values))
    return Signal(name, block.channels, time_s, values.reshape(len(time_s), len(block.channels)))


def pack_result(result: RecognisedMovement) -> RecognitionResult:
    """Pack a finished movement from the recogniser, for the repository to measure and store."""
    values = {**vars(result), "forces": ForceBlock(**_pack_fields(result.forces))}
    del values["early"], values["evidence"], values["measured"]
    return RecognitionResult(**values)


def unpack_result(packed: RecognitionResult) -> RecognisedMovement:
    """Unpack the result of `pack_result`."""
    values: dict[str, Any] = {**vars(packed), "forces": unpack_forces(packed.forces)}
    return RecognisedMovement(**values, early=False)


def pack_layout(layout: Layout) -> FloorLayout:
    """Pack a floor's layout. A layout of force plates is one with no cells."""
    if isinstance(layout, PlateLayout):
        return FloorLayout(cells=(), tiles=(), plates=layout.plates, one_frame=layout.one_frame)
    cells = tuple(LoadCell(**asdict(cell)) for cell in layout.cells)
    return FloorLayout(cells=cells, tiles=layout.tiles, plates=layout.plates, one_frame=True)


def unpack_layout(packed: FloorLayout) -> Layout:
    """Unpack the result of `pack_layout`."""
    if not packed.cells:
        return PlateLayout(packed.plates, packed.one_frame)
    return CellLayout(tuple(Cell(**asdict(cell)) for cell in packed.cells), packed.tiles)


def _join_consecutive(blocks: Iterable[T]) -> list[T]:
    """Join consecutive blocks, so that a reader that lags pays for one block rather than for hundreds."""
    runs: list[list[T]] = []
    last_run_by_track: dict[str | None, list[T]] = {}
    for block in blocks:
        track = getattr(block, "track", None)  # Samples have no track.
        run = last_run_by_track.get(track)
        if run and _continues(run[-1], block):
            run.append(block)
        else:
            runs.append([block])
            last_run_by_track[track] = runs[-1]
    return [type(run[0]).join(run) for run in runs]


def _continues(before: Ticks, after: Ticks) -> bool:
    return (before.origin_s, before.stop) == (after.origin_s, after.first) and not getattr(before, "last", False)


def _pack_fields(block: Ticks) -> dict[str, Any]:
    """Return a block's fields with each array as bytes, and with the number of `columns` added."""
    values = dict(vars(block))
    for name, array in vars(block).items():
        if isinstance(array, np.ndarray):
            values[name] = array.astype(_dtype(name), copy=False).tobytes()
            if array.ndim == 2:
                values["columns"] = array.shape[1]
    return values


def _unpack_fields(block: SampleBlock | ForceBlock) -> dict[str, Any]:
    """Return a packed block's fields with each array restored."""
    values = dict(vars(block))
    ticks, columns = len(block.flags), values.pop("columns")
    for name, data in vars(block).items():
        if isinstance(data, bytes):
            shape = (ticks,) if name in ("seen_s", "flags") else (ticks, columns)
            try:
                values[name] = np.frombuffer(data, _dtype(name)).reshape(shape).copy()
            except ValueError:
                raise InputError(f"{name} does not hold {ticks} ticks of {columns} columns") from None
    return values


def _dtype(name: str) -> str:
    return "u1" if name == "flags" else "<f8"
