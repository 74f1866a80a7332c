"""The plot of `sentient leg`: the joint angles, the heel's position relative to the hip, and the distance walked."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sentient.cli.plots import save
from sentient.cli.plots.axes import FAINT
from sentient.cli.plots.time_axis import label_time, mark_gaps, show_ranges, shown_ranges
from sentient.util.arrays import runs
from sentient.util.text import one_line
from sentient.wearables.leg import Leg


def draw(title: str, leg: Leg, out: Path) -> None:
    """Save a plot of a measured leg over time, with its walks shaded."""
    estimate = leg.estimate
    panels = {
        "flexion (°)": {"hip": np.degrees(estimate.hip_rad), "knee": np.degrees(estimate.knee_rad)},
        "heel from hip (m)": {"ahead": estimate.foot_x_m, "above": estimate.foot_y_m},
        "distance (m)": {"walked": estimate.distance_m},
    }
    measured = runs(np.isfinite(estimate.hip_rad))
    ranges = shown_ranges((leg.time_s[start], leg.time_s[stop - 1]) for start, stop in measured)
    rows = np.concatenate(
        [np.flatnonzero((start_s <= leg.time_s) & (leg.time_s <= end_s)) for start_s, end_s in ranges]
    )
    figure = Figure(figsize=(11, 7), layout="constrained")
    figure.suptitle(one_line(f"{title}: {leg.distance_m:.2f} m"), x=0.01, ha="left", parse_math=False)
    for axes, (label, curves) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
        show_ranges(axes, ranges)
        mark_gaps(axes, ranges)
        for name, values in curves.items():
            axes.plot(leg.time_s[rows], values[rows], label=name, linewidth=1.2)
        for walk in leg.walks():
            axes.axvspan(walk.start_s, walk.end_s, color="#f1f4f8", zorder=0)
        axes.set_ylabel(label)
        axes.grid(color=FAINT, linewidth=0.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    label_time(figure.axes[-1], ranges, ranges)
    figure.axes[-1].set_xlabel(f"{figure.axes[-1].get_xlabel()}; walking is shaded")
    save(figure, out)
