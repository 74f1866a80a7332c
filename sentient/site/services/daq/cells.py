"""Describes what each cell of a floor reads now. The work is done only when a client asks."""

import math

from sentient.floor.layout import Cell, Layout, PlateLayout
from sentient.generated import CellCalibration, CellReading, CellReadings, CellState
from sentient.sources import SensorHealth


def read_cells(layout: Layout, health: SensorHealth | None, *, is_zeroed: bool, gives_newtons: bool) -> CellReadings:
    """Return the reading and the state of each cell, or of each plate if the floor has plates.

    Args:
        layout: The floor's layout.
        health: The monitor of the floor's readings, or None if its source is not running.
        is_zeroed: Whether the site's file gives a zero. A cell's zero of 0 then counts as measured.
        gives_newtons: False if the floor has no gain, and its readings are known not to be newtons.
    """
    if isinstance(layout, PlateLayout):
        if health is None:
            return (CellReading(),) * layout.plates
        forces_n = map(_known, health.newest(layout.channels)[::3])
        return tuple(CellReading(raw=n, force_n=n, state="dead" if n is None else "working") for n in forces_n)
    if health is None:
        return tuple(CellReading(calibration=_calibration(cell, is_zeroed)) for cell in layout.cells)
    unchanging, saturated = set(health.dead), set(health.saturated)
    raws, spreads = health.newest(layout.channels).tolist(), health.spread.tolist()
    return tuple(
        CellReading(
            raw=_known(raw),
            force_n=_known((raw - cell.zero) * cell.gain) if gives_newtons else None,
            spread=_known(spread),
            state=_state(cell, raw, index in unchanging and spread == 0, index in saturated),
            calibration=_calibration(cell, is_zeroed),
        )
        for index, (cell, raw, spread) in enumerate(zip(layout.cells, raws, spreads, strict=True))
    )


def _state(cell: Cell, raw: float, is_unchanging: bool, was_saturated: bool) -> CellState:
    if math.isnan(raw):
        return "dead"
    if was_saturated or abs(raw) >= (cell.limit or math.inf):
        return "saturated"
    return "stuck" if is_unchanging else "working"


def _calibration(cell: Cell, is_zeroed: bool) -> CellCalibration:
    has_zero = is_zeroed or cell.zero != 0
    if cell.gain == 1:
        return "no_gain" if has_zero else "uncalibrated"
    return "calibrated" if has_zero else "no_zero"


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
