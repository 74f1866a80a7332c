"""Draws a recording: force over time, its movements and their phases, and the path of the centre of pressure."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sentient.cli.output import printable
from sentient.cli.plots import check_name, save
from sentient.cli.plots.axes import FAINT, draw_force, draw_lanes, draw_path, lane, lanes, spans
from sentient.cli.plots.curves import curves
from sentient.errors import InputError
from sentient.floor.blocks import Forces
from sentient.floor.movements import is_rest
from sentient.generated import Movement

PANELS = 24
"""The most recordings in one figure."""

_WHOLE_S = 15.0  # A longer recording also gets a close-up.
_CLOSE_UP_S = 6.0
_FAR_S = 1e5
_LEGEND_COLUMNS = 7
_FORCE_IN, _LANE_IN = 2.3, 0.2  # Heights in inches.
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "grid.color": "#e8eaed",
    "axes.axisbelow": True,
    "legend.frameon": False,
}


class Panel(NamedTuple):
    title: str
    forces: Sequence[Forces]
    movements: Sequence[Movement]


def check(out: Path, panels: int = 1) -> None:
    """Refuse what `draw` would, before any work is done."""
    check_name(out)
    if panels > PANELS:
        raise InputError(f"{out}: one picture holds up to {PANELS} recordings, not {panels}. Plot fewer at a time")


def draw(panels: Sequence[tuple[str, Sequence[Forces], Sequence[Movement]]], out: Path) -> None:
    """Save one picture with a panel for each recording."""
    check(out, len(panels))
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        save(compose([Panel(*panel) for panel in panels]), out)


def compose(panels: Sequence[Panel]) -> Figure:
    views = [_views(panel) for panel in panels]
    heights = [
        0.8 + len(times) * (_FORCE_IN + 0.7 + _LANE_IN * len(lanes(panel.movements)))
        for panel, times in zip(panels, views, strict=True)
    ]
    figure = Figure(figsize=(13, sum(heights) or 1), layout="constrained")
    if panels:
        parts = figure.subfigures(len(panels), 1, squeeze=False, height_ratios=heights)[:, 0]
        for part, panel, times in zip(parts, panels, views, strict=True):
            _draw_panel(part, panel, times)
    return figure


def _views(panel: Panel) -> list[tuple[float, float]]:
    """The times to show: all that someone was on the floor and, if that is long, its busiest part."""
    blocks = [block for block in panel.forces if len(block)]
    if not blocks:
        return []
    start, end = min(block.time_s[0] for block in blocks), max(block.time_s[-1] for block in blocks) + 0.001
    starts = np.sort([movement.start_s for movement in panel.movements if not is_rest(movement.type)])
    if end - start <= _WHOLE_S or not len(starts):
        return [(start, end)]
    following = np.searchsorted(starts, starts + _CLOSE_UP_S - 1.5) - np.arange(len(starts))
    busiest = min(max(starts[following.argmax()] - 0.5, start), end - _CLOSE_UP_S)
    return [(start, end), (busiest, busiest + _CLOSE_UP_S)]


def _draw_panel(part: SubFigure, panel: Panel, views: list[tuple[float, float]]) -> None:
    part.suptitle(printable(panel.title), x=0.005, ha="left", fontsize=11, fontweight="bold")
    if not views:
        part.text(0.5, 0.5, "Nobody is on the floor in this recording.", ha="center", color=FAINT)
        return
    names = lanes(panel.movements)
    shown = [curves(panel.forces, *view) for view in views]
    placed = any(np.isfinite(curve.contacts_x_m).any() for curve in shown[0].values())
    heights = [_FORCE_IN, _LANE_IN * max(len(names), 1)] * len(views)
    grid = part.add_gridspec(len(heights), 1 + placed, height_ratios=heights, width_ratios=[3, 1][: 1 + placed])
    legend: dict[tuple[str, str], Patch] = {}
    for row, ((start, end), tracks) in enumerate(zip(views, shown, strict=True)):
        close = end - start <= _WHOLE_S
        movements = [movement for movement in panel.movements if movement.end_s > start and movement.start_s < end]
        marked = [span for movement in movements for span in spans(movement, close)]
        force = part.add_subplot(grid[2 * row, 0], xlim=(start, end))
        timeline = part.add_subplot(grid[2 * row + 1, 0], sharex=force)
        draw_force(force, tracks, marked, close)
        draw_lanes(timeline, names, marked, close)
        _label_time(timeline, views[0][0])
        if row + 1 < len(views):
            force.axvspan(*views[row + 1], facecolor="#fff3c4", edgecolor="#e0b400", linewidth=0.8, zorder=0)
        elif row:
            force.set_title("Close-up of the yellow part")
        if placed:
            draw_path(part.add_subplot(grid[2 * row : 2 * row + 2, 1]), tracks, marked)
        for span in marked:
            if span.phase:
                label = f"{lane(span.movement)}: {span.phase}"
                legend[lane(span.movement), span.phase] = Patch(color=span.colour, label=label)
    if legend:
        patches = [legend[key] for key in sorted(legend, key=lambda key: names.index(key[0]))]
        columns = math.ceil(len(patches) / math.ceil(len(patches) / _LEGEND_COLUMNS))
        part.legend(handles=patches, loc="outside lower center", ncols=columns, fontsize=8, handlelength=1.2)


def _label_time(axes: Axes, start_s: float) -> None:
    """A clock that counts from long ago, such as Unix time, is shown from a round number on."""
    origin_s = math.floor(start_s) if abs(start_s) > _FAR_S else 0
    left, right = axes.get_xlim()
    ticks = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(left - origin_s, right - origin_s)
    ticks = [tick for tick in ticks if left <= tick + origin_s <= right]
    axes.set_xticks([tick + origin_s for tick in ticks], [f"{round(tick, 6):g}" for tick in ticks])
    axes.set_xlabel(f"Time (s after {origin_s})" if origin_s else "Time (s)")
