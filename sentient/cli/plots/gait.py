"""The plot of `sentient gait evaluate`, with a row of three charts for each sensor placement.

The charts are the detection error trade-off (DET), the cumulative match characteristic (CMC), and the share of each
kind of impostor that is accepted at each threshold.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentient.cli.plots import save
from sentient.training.wearables.gait import GaitEvaluation
from sentient.training.wearables.gait_rates import det_curve
from sentient.util.text import one_line
from sentient.wearables.gait.methods import DEFAULT, METHODS

# The methods without their weighted variants. A method's index here chooses its colour.
_FAMILIES = [method for method in METHODS if not method.endswith("-weighted")]


def draw(results: Mapping[str, Sequence[GaitEvaluation]], out: Path) -> None:
    """Save the plot. `results` holds each method's result by placement; the first method's impostors are shown."""
    figure = Figure(figsize=(14, 3.8 * len(results)), layout="constrained")
    for row, (placement, method_results) in zip(
        figure.subplots(len(results), 3, squeeze=False), results.items(), strict=True
    ):
        _draw_methods(row[0], row[1], method_results)
        _draw_impostors(row[2], method_results[0])
        for axes, title in zip(
            row, ("DET", "CMC", f"impostors against {method_results[0].figures['method']}"), strict=True
        ):
            axes.set_title(one_line(f"{placement}: {title}" if placement else title), parse_math=False, loc="left")
            axes.grid(alpha=0.3)
    save(figure, out)


def _draw_methods(det_axes: Axes, cmc_axes: Axes, results: Sequence[GaitEvaluation]) -> None:
    """Draw each method's DET and CMC curves. A weighted variant has its method's colour and a dashed line."""
    for result in results:
        method, table = result.figures["method"], result.table
        family = method.removesuffix("-weighted")
        style = (
            {"color": "black", "lw": 2.2, "zorder": 3}
            if method == DEFAULT
            else {"color": f"C{_FAMILIES.index(family) - 1}"}
        )
        style |= {"ls": "-" if family == method else "--", "label": method}
        _, accepted, refused = det_curve(table.genuine, table.impostor)
        det_axes.plot(100 * accepted, 100 * refused, **style)
        cmc_axes.plot(np.arange(1, len(table.scores) + 1), 100 * table.cmc(), **style)
    det_axes.plot([0, 60], [0, 60], color="grey", lw=0.5)
    det_axes.set(xlabel="impostors accepted (%)", ylabel="members refused (%)", xlim=(-1, 60), ylim=(-1, 60))
    cmc_axes.set(xlabel="rank", ylabel="test walks identified within this rank (%)")
    cmc_axes.locator_params(axis="x", integer=True)
    cmc_axes.legend(fontsize=7, loc="lower right", ncols=2)


def _draw_impostors(axes: Axes, result: GaitEvaluation) -> None:
    thresholds, _, refused = det_curve(result.table.genuine, result.table.impostor)
    for kind, scores in result.impostors.items():
        accepted = 1 - np.searchsorted(np.sort(scores), thresholds) / max(len(scores), 1)
        axes.plot(thresholds, 100 * accepted, drawstyle="steps-pre", label=f"accepted: {kind.replace('_', ' ')}")
    axes.plot(thresholds, 100 * refused, "k--", drawstyle="steps-pre", label="members refused")
    axes.set(xlabel="threshold", ylabel="%")
    axes.legend(fontsize=7, loc="best")
