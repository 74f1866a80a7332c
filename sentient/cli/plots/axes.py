"""The three kinds of axes in a recording's plot: the force, a timeline of movements, and the floor from above."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from sentient.cli.plots.curves import TrackCurve
from sentient.floor.blocks import Floats
from sentient.floor.movements import is_rest, movement_type, type_of
from sentient.generated import Movement, Phase

INK, FAINT = "#22262b", "#8a9099"  # The main colour, and a grey for less important parts.

_FOOT_COLOURS = {"left": "#009e73", "right": "#7b5ea7"}
_USER_TYPE_COLOUR = "#cc79a7"
_PHASE_SHADES = {"takeoff": 0.25, "flight": 0.65, "mid_stance": 0.1, "push_off": 0.55}
"""How far a phase's colour is blended towards white (above 0) or black (below 0). Other phases go dark to light."""
_MAX_HEIGHT_LABELS = 16  # The number of jump heights that fit across one view.
# With this many paths or dots, the view from above gets thinner lines or smaller dots. Both were chosen by judgement.
_MANY_PATHS = 80
_MANY_DOTS = 30
_TIME_TOLERANCE_S = 1e-6  # A movement's times are rounded to microseconds.

Colour = tuple[float, float, float]


class PlotSpan(NamedTuple):
    """A coloured time range for a movement or for one of its phases. `phase` is empty for the whole movement."""

    movement: Movement
    phase: str
    start_s: float
    end_s: float
    colour: Colour


def lane_name(movement: Movement) -> str:
    """Return the name of the timeline's lane for a movement: its type and, if it has one, its foot."""
    foot = getattr(movement, "foot", None)
    return movement.type.replace("_", " ") + (f", {foot}" if foot else "")


def lane_names(movements: Sequence[Movement]) -> list[str]:
    """Return the lanes that these movements need, in alphabetical order but with the rests last.

    A rest is a type that fills the time between movements, such as `static` or `unknown`.
    """
    return [name for _, name in sorted({(is_rest(movement.type), lane_name(movement)) for movement in movements})]


def _colour(movement: Movement) -> str:
    return _FOOT_COLOURS.get(getattr(movement, "foot", "")) or movement_type(movement.type).colour or _USER_TYPE_COLOUR


def plot_spans(movement: Movement, with_phases: bool) -> list[PlotSpan]:
    """Return a span for the movement and, if requested, one for each of its phases in a shade of its colour."""
    colour = np.array(to_rgb(_colour(movement)))
    spans = [PlotSpan(movement, "", movement.start_s, movement.end_s, tuple(colour))]
    phases = {name: value for name, value in vars(movement).items() if with_phases and isinstance(value, Phase)}
    shades = np.linspace(-0.35, 0.6, len(phases))
    for (name, phase), default_shade in zip(phases.items(), shades, strict=True):
        shade = _PHASE_SHADES.get(name, default_shade)
        target = 1.0 if shade > 0 else 0.0  # White or black.
        shaded = colour + abs(shade) * (target - colour)
        spans.append(PlotSpan(movement, name.replace("_", " "), phase.start_s, phase.end_s, tuple(shaded)))
    return spans


def draw_force(axes: Axes, tracks: Mapping[str, TrackCurve], spans: Sequence[PlotSpan], detailed: bool) -> None:
    """Draw each track's total force. A detailed view also shows each contact, and shades the area under each span."""
    for curve in tracks.values():
        if detailed and curve.contacts_n.shape[1] > 1:
            axes.plot(curve.time_s, curve.contacts_n, color=FAINT, linewidth=0.6)
        axes.plot(curve.time_s, curve.total_n, color=INK, linewidth=1.1 if detailed else 0.6)
    if detailed:
        for span in spans:
            track = tracks.get(span.movement.track or "")
            if track and not is_rest(span.movement.type):
                alpha = 0.75 if span.phase or type_of(span.movement).name != "step" else 0.3
                axes.fill_between(*_force_during(span, track), color=span.colour, alpha=alpha, linewidth=0)
    # Show little of any negative force, and leave room above the curve for the heights of jumps.
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, -0.04 * top) if axes.dataLim.y0 < 0 else -0.02 * top, top * 1.08)
    axes.set_ylabel("Vertical force (N)")
    axes.grid(axis="y")
    axes.tick_params(axis="x", labelbottom=False, length=0)
    _draw_heights(axes, [span.movement for span in spans if not span.phase])


def draw_lanes(axes: Axes, names: Sequence[str], spans: Sequence[PlotSpan], detailed: bool) -> None:
    """Draw the timeline, with one row of bars for each name in `names`."""
    for row, name in enumerate(names):
        lane_spans = [span for span in spans if lane_name(span.movement) == name]
        bars, colours = (
            [(span.start_s, span.end_s - span.start_s) for span in lane_spans],
            [span.colour for span in lane_spans],
        )
        # In an overview a bar can be thinner than a pixel, so its edge must have the bar's colour.
        edges = "white" if detailed else "face"
        axes.broken_barh(bars, (row - 0.38, 0.76), facecolors=colours, edgecolors=edges, linewidth=0.3)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="both")


def draw_path(axes: Axes, tracks: Mapping[str, TrackCurve], spans: Sequence[PlotSpan]) -> None:
    """Draw the centre of pressure in each movement's colour. A dot marks the start of a step or a landing."""
    for curve in tracks.values():
        axes.plot(*curve.centre_m.T, color="#d3d7dc", linewidth=0.7, zorder=1)
    paths, colours, starts, dot_colours = [], [], [], []
    for span in sorted(spans, key=lambda span: not is_rest(span.movement.type)):  # Rests are drawn underneath.
        track = tracks.get(span.movement.track or "")
        if track is None:
            continue
        path = _path_during(span, track)
        if len(path):
            paths.append(path)
            colours.append(FAINT if is_rest(span.movement.type) else span.colour)
            if not span.phase and type_of(span.movement).name in ("step", "drop_land"):
                starts.append(path[0])
                dot_colours.append(span.colour)
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=1.4 if len(paths) < _MANY_PATHS else 0.6))
    if starts:
        x_m, y_m = np.transpose(starts)
        axes.scatter(x_m, y_m, c=dot_colours, s=22 if len(starts) < _MANY_DOTS else 6, linewidths=0, zorder=3)
    axes.set(title="Centre of pressure, from above", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=5)
    axes.grid()


def _force_during(span: PlotSpan, track: TrackCurve) -> tuple[Floats, Floats]:
    """Return the times and forces of a span. Steps overlap, so a step uses the trace of its own foot."""
    trace = span.movement.force_trace
    if type_of(span.movement).name == "step" and trace:
        force_n = np.array(trace.force_n)
        time_s = trace.start_s + np.arange(len(force_n)) / trace.rate_hz
    else:
        time_s, force_n = track.time_s, track.total_n
    rows = _rows_during(span, time_s)
    return time_s[rows], force_n[rows]


def _path_during(span: PlotSpan, track: TrackCurve) -> Floats:
    """Return the known centres of pressure in a span, with shape (n, 2). A step uses the path of its own foot."""
    stabilogram = span.movement.stabilogram
    if type_of(span.movement).name == "step" and stabilogram:
        time_s, centre_m = np.array(stabilogram.time_s), np.column_stack([stabilogram.x_m, stabilogram.y_m])
    else:
        time_s, centre_m = track.time_s, track.centre_m
    path = centre_m[_rows_during(span, time_s)]
    known_path: Floats = path[np.isfinite(path).all(axis=1)]
    return known_path


def _rows_during(span: PlotSpan, time_s: Floats) -> slice:
    return slice(*np.searchsorted(time_s, [span.start_s, span.end_s + _TIME_TOLERANCE_S]))


def _draw_heights(axes: Axes, movements: Sequence[Movement]) -> None:
    """Write each jump's height above it, where there is room."""
    position = axes.xaxis.get_transform().transform  # Maps times to positions, since the axis may skip some times.
    next_free, right = position(np.array(axes.get_xlim()))
    spacing = (right - next_free) / _MAX_HEIGHT_LABELS
    for movement, end in zip(movements, position(np.array([movement.end_s for movement in movements])), strict=True):
        height_m = getattr(movement, "height_m", None)
        if height_m is not None and next_free <= end < right:
            flight = getattr(movement, "flight", None)
            middle_s = (flight.start_s + flight.end_s) / 2 if flight else movement.end_s
            text = axes.text(middle_s, 0.99, f"{height_m:.2f} m", transform=axes.get_xaxis_transform())
            text.set(ha="center", va="top", color=_colour(movement), fontsize=8, fontweight="bold")
            next_free = end + spacing
