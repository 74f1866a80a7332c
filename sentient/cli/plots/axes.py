"""The three kinds of axes in a figure: force, lanes of movements, and the floor from above."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from sentient.cli.plots.curves import Curve
from sentient.floor.movements import is_rest, movement_type
from sentient.generated import Movement, Phase

INK, FAINT = "#22262b", "#8a9099"

_FOOT_COLOURS = {"left": "#009e73", "right": "#7b5ea7"}
_TAUGHT = "#cc79a7"
_SHADES = {"takeoff": 0.25, "flight": 0.65, "mid_stance": 0.1, "push_off": 0.55}
"""How far a phase is towards white, or below 0 towards black. Other phases run from dark to light."""
_HEIGHTS = 16  # So many heights of jumps fit across a view.

Colour = tuple[float, float, float]


class Span(NamedTuple):
    """A movement, or one of its phases."""

    movement: Movement
    phase: str
    start_s: float
    end_s: float
    colour: Colour


def lane(movement: Movement) -> str:
    foot = getattr(movement, "foot", None)
    return movement.type.replace("_", " ") + (f", {foot}" if foot else "")


def lanes(movements: Sequence[Movement]) -> list[str]:
    """The lanes that these movements need, in alphabetical order with the rests last."""
    return [name for _, name in sorted({(is_rest(movement.type), lane(movement)) for movement in movements})]


def _colour(movement: Movement) -> str:
    return _FOOT_COLOURS.get(getattr(movement, "foot", "")) or movement_type(movement.type).colour or _TAUGHT


def spans(movement: Movement, with_phases: bool) -> list[Span]:
    """The movement, then each attribute that is a `Phase`, in shades of its colour."""
    colour = np.array(to_rgb(_colour(movement)))
    found = [Span(movement, "", movement.start_s, movement.end_s, tuple(colour))]
    phases = {name: value for name, value in vars(movement).items() if with_phases and isinstance(value, Phase)}
    shades = np.linspace(-0.35, 0.6, len(phases))
    for (name, phase), usual in zip(phases.items(), shades, strict=True):
        shade = _SHADES.get(name, usual)
        shaded = colour + abs(shade) * ((shade > 0) - colour)
        found.append(Span(movement, name.replace("_", " "), phase.start_s, phase.end_s, tuple(shaded)))
    return found


def draw_force(axes: Axes, tracks: Mapping[str, Curve], marked: Sequence[Span], close: bool) -> None:
    for curve in tracks.values():
        if close and curve.contacts_n.shape[1] > 1:
            axes.plot(curve.time_s, curve.contacts_n, color=FAINT, linewidth=0.6)
        axes.plot(curve.time_s, curve.force_n(), color=INK, linewidth=1.1 if close else 0.6)
    for span in marked if close else []:
        if (track := tracks.get(span.movement.track or "")) and not is_rest(span.movement.type):
            rows = track.during(span.start_s, span.end_s)
            force = track.force_n(_contact(track, span.movement))[rows]
            alpha = 0.75 if span.phase or span.movement.type != "step" else 0.3
            axes.fill_between(track.time_s[rows], force, color=span.colour, alpha=alpha, linewidth=0)
    top = axes.get_ylim()[1]
    axes.set_ylim(max(axes.get_ylim()[0], -0.04 * top) if axes.dataLim.y0 < 0 else -0.02 * top, top * 1.08)
    axes.set_ylabel("Vertical force (N)")
    axes.grid(axis="y")
    axes.tick_params(axis="x", labelbottom=False, length=0)
    _draw_heights(axes, [span.movement for span in marked if not span.phase])


def draw_lanes(axes: Axes, names: Sequence[str], marked: Sequence[Span], close: bool) -> None:
    for row, name in enumerate(names):
        own = [span for span in marked if lane(span.movement) == name]
        bars, colours = [(span.start_s, span.end_s - span.start_s) for span in own], [span.colour for span in own]
        # From afar a bar is thinner than a pixel, and only its edge shows it.
        edges = "white" if close else "face"
        axes.broken_barh(bars, (row - 0.38, 0.76), facecolors=colours, edgecolors=edges, linewidth=0.3)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="both")


def draw_path(axes: Axes, tracks: Mapping[str, Curve], marked: Sequence[Span]) -> None:
    """The centre of pressure, in each movement's colour. A dot marks where a step or a landing begins."""
    for curve in tracks.values():
        axes.plot(*curve.path_m(slice(None)), color="#d3d7dc", linewidth=0.7, zorder=1)
    paths, colours, starts, dots = [], [], [], []
    for span in sorted(marked, key=lambda span: not is_rest(span.movement.type)):
        if track := tracks.get(span.movement.track or ""):
            path = np.column_stack(track.path_m(track.during(span.start_s, span.end_s), _contact(track, span.movement)))
            if len(path := path[np.isfinite(path).all(axis=1)]):
                paths.append(path)
                colours.append(FAINT if is_rest(span.movement.type) else span.colour)
                if not span.phase and span.movement.type in ("step", "drop_land"):
                    starts.append(path[0])
                    dots.append(span.colour)
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=1.4 if len(paths) < 80 else 0.6))
    if starts:
        x_m, y_m = np.transpose(starts)
        axes.scatter(x_m, y_m, c=dots, s=22 if len(starts) < 30 else 6, linewidths=0, zorder=3)
    axes.set(title="Centre of pressure, from above", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=5)
    axes.grid()


def _contact(track: Curve, movement: Movement) -> int | None:
    return track.contact(movement.start_s, movement.end_s) if movement.type == "step" else None


def _draw_heights(axes: Axes, movements: Sequence[Movement]) -> None:
    """Write each jump's height above it, where there is room."""
    left, right = axes.get_xlim()
    free_s = left
    for movement in movements:
        if (height_m := getattr(movement, "height_m", None)) is not None and free_s <= movement.end_s < right:
            flight = getattr(movement, "flight", None)
            middle_s = (flight.start_s + flight.end_s) / 2 if flight else movement.end_s
            text = axes.text(middle_s, 0.99, f"{height_m:.2f} m", transform=axes.get_xaxis_transform())
            text.set(ha="center", va="top", color=_colour(movement), fontsize=8, fontweight="bold")
            free_s = movement.end_s + (right - left) / _HEIGHTS
