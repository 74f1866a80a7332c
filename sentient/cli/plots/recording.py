"""The plot of `sentient analyse`: force over time, movements and their phases, and the centre of pressure."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from sentient.cli.plots import check_picture_name, save
from sentient.cli.plots.axes import FAINT, draw_force, draw_lanes, draw_path, lane_name, lane_names, plot_spans
from sentient.cli.plots.curves import track_curves
from sentient.cli.plots.time_axis import TimeRange, duration_s, label_time, mark_gaps, show_ranges, shown_ranges
from sentient.errors import InputError
from sentient.floor.blocks import RATE_HZ, Forces
from sentient.floor.movements import is_rest
from sentient.generated import Movement
from sentient.util.text import one_line

MAX_PANELS = 24
"""The largest number of recordings in one figure."""

# The layout was chosen by judgement. Heights are in inches.
_MAX_DETAILED_S = 15.0  # A longer recording is drawn as an overview and a close-up.
_CLOSE_UP_S = 6.0
_CLOSE_UP_LEAD_S = 0.5  # The close-up starts this long before its first movement.
_CLOSE_UP_TAIL_S = 1.0  # A movement that starts in this last part of a close-up would be cut off, and is not counted.
_LEGEND_COLUMNS = 7
_FORCE_HEIGHT_IN = 2.3
_LANE_HEIGHT_IN = 0.2
_PANEL_MARGIN_IN = 0.8  # For the title and the legend.
_VIEW_MARGIN_IN = 0.7  # For the labels of the axes.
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
    """The data for one recording's part of the figure."""

    title: str
    forces: Sequence[Forces]
    movements: Sequence[Movement]


def check(out: Path, panels: int = 1) -> None:
    """Raise `InputError` if `draw` would refuse this file name or number of panels. Call this before any slow work."""
    check_picture_name(out)
    if panels > MAX_PANELS:
        raise InputError(f"{out}: one picture holds up to {MAX_PANELS} recordings, not {panels}. Plot fewer at a time")


def draw(panels: Sequence[tuple[str, Sequence[Forces], Sequence[Movement]]], out: Path) -> None:
    """Save a figure with one panel for each recording, which is given as its title, forces and movements."""
    check(out, len(panels))
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        save(compose([Panel(*panel) for panel in panels]), out)


def compose(panels: Sequence[Panel]) -> Figure:
    """Return a figure with the panels stacked vertically."""
    views = [_views(panel) for panel in panels]
    heights = [
        _PANEL_MARGIN_IN
        + len(panel_views) * (_FORCE_HEIGHT_IN + _VIEW_MARGIN_IN + _LANE_HEIGHT_IN * len(lane_names(panel.movements)))
        for panel, panel_views in zip(panels, views, strict=True)
    ]
    figure = Figure(figsize=(13, sum(heights) or 1), layout="constrained")
    if panels:
        subfigures = figure.subfigures(len(panels), 1, squeeze=False, height_ratios=heights)[:, 0]
        for subfigure, panel, panel_views in zip(subfigures, panels, views, strict=True):
            _draw_panel(subfigure, panel, panel_views)
    return figure


def _views(panel: Panel) -> list[list[TimeRange]]:
    """Return the time ranges of each view: all the time with a load and, if that is long, its busiest part."""
    loaded = [(block.time_s[0], block.time_s[-1] + 1 / RATE_HZ) for block in panel.forces if len(block)]
    if not loaded:
        return []
    overview = shown_ranges(loaded)
    starts = np.sort(
        [movement.start_s for movement in panel.movements if movement.track and not is_rest(movement.type)]
    )
    if duration_s(overview) <= _MAX_DETAILED_S or not len(starts):
        return [overview]
    counted_s = _CLOSE_UP_S - _CLOSE_UP_LEAD_S - _CLOSE_UP_TAIL_S
    movement_counts = np.searchsorted(starts, starts + counted_s) - np.arange(len(starts))
    busiest_s = starts[movement_counts.argmax()]
    first_s, last_s = next((shown for shown in overview if busiest_s < shown[1]), overview[-1])
    start_s = max(min(busiest_s - _CLOSE_UP_LEAD_S, last_s - _CLOSE_UP_S), first_s)
    return [overview, [(start_s, min(start_s + _CLOSE_UP_S, last_s))]]


def _draw_panel(subfigure: SubFigure, panel: Panel, views: list[list[TimeRange]]) -> None:
    subfigure.suptitle(one_line(panel.title), x=0.005, ha="left", fontsize=11, fontweight="bold")
    if not views:
        subfigure.text(0.5, 0.5, "Nobody is on the floor in this recording.", ha="center", color=FAINT)
        return
    names = lane_names(panel.movements)
    curves_by_view = [track_curves(panel.forces, view[0][0], view[-1][1], duration_s(view)) for view in views]
    has_centre = any(np.isfinite(curve.centre_m).any() for curve in curves_by_view[0].values())
    heights = [_FORCE_HEIGHT_IN, _LANE_HEIGHT_IN * max(len(names), 1)] * len(views)
    widths = [3, 1] if has_centre else [3]
    grid = subfigure.add_gridspec(len(heights), len(widths), height_ratios=heights, width_ratios=widths)
    legend: dict[tuple[str, str], Patch] = {}
    for row, (view, tracks) in enumerate(zip(views, curves_by_view, strict=True)):
        start, end = view[0][0], view[-1][1]
        detailed = duration_s(view) <= _MAX_DETAILED_S
        movements = [movement for movement in panel.movements if movement.end_s > start and movement.start_s < end]
        spans = [span for movement in movements for span in plot_spans(movement, detailed)]
        force = subfigure.add_subplot(grid[2 * row, 0])
        show_ranges(force, view)
        timeline = subfigure.add_subplot(grid[2 * row + 1, 0], sharex=force)
        draw_force(force, tracks, spans, detailed)
        draw_lanes(timeline, names, spans, detailed)
        mark_gaps(force, view)
        label_time(timeline, view, views[0])
        if row + 1 < len(views):
            force.axvspan(*views[row + 1][0], facecolor="#fff3c4", edgecolor="#e0b400", linewidth=0.8, zorder=0)
        elif row:
            force.set_title("Close-up of the yellow part")
        if has_centre:
            draw_path(subfigure.add_subplot(grid[2 * row : 2 * row + 2, 1]), tracks, spans)
        for span in spans:
            if span.phase:
                label = f"{lane_name(span.movement)}: {span.phase}"
                legend[lane_name(span.movement), span.phase] = Patch(color=span.colour, label=label)
    if legend:
        patches = [legend[key] for key in sorted(legend, key=lambda key: names.index(key[0]))]
        rows = math.ceil(len(patches) / _LEGEND_COLUMNS)
        columns = math.ceil(len(patches) / rows)
        subfigure.legend(handles=patches, loc="outside lower center", ncols=columns, fontsize=8, handlelength=1.2)
