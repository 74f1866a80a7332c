"""The implementation of `sentient leg` and `sentient leg evaluate`."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sentient.cli.error_collector import ErrorCollector
from sentient.cli.options import check_not_an_input
from sentient.cli.output import notice, print_json, print_lines
from sentient.cli.plots import check_picture_name
from sentient.errors import InputError
from sentient.recordings.wearables.reading import continuous_signal, open_wearable
from sentient.recordings.wearables.segments import join_segments, segments_of
from sentient.recordings.wearables.table import WearableRecording
from sentient.training.wearables import leg as scoring
from sentient.util.files import write_atomically
from sentient.util.text import one_line
from sentient.wearables.leg import Leg, Method, measure_leg
from sentient.wearables.leg.results import SegmentLengths

_WALK_ATTRIBUTES = ("start_s", "end_s", "distance_m", "strides", "speed_m_s", "confidence")


@dataclass(frozen=True)
class LegJob:
    """The settings of one run of `sentient leg`."""

    thigh_m: float
    shin_m: float
    method: Method
    as_json: bool
    series: Path | None
    plot: Path | None

    def run(self, files: list[str], rate_hz: float | None) -> None:
        """Measure the leg in each file, and print the results.

        If there are exactly two files and each holds one segment, they are joined as the thigh and shin of one leg.
        """
        self._check(files)
        errors, single_segments = ErrorCollector(), []
        for file in files:
            with errors:
                recording = open_wearable(file, rate_hz)
                if len(files) == 2 and len(segments_of(recording)) < 2:
                    single_segments.append(recording)
                elif len(files) > 1 and (self.series or self.plot):
                    raise InputError(f"{file}: --series and --plot show one leg at a time. Name this file alone")
                else:
                    self._report(file, recording)
        if single_segments and not errors.failed:
            self._report(files[0], join_segments(*single_segments) if len(single_segments) == 2 else single_segments[0])
        errors.exit_if_failed()

    def _check(self, files: list[str]) -> None:
        SegmentLengths(self.thigh_m, self.shin_m)  # Raises an error for an implausible length.
        check_not_an_input(self.series, files)
        check_not_an_input(self.plot, files)
        check_picture_name(self.plot)

    def _report(self, file: str, recording: WearableRecording) -> None:
        leg = measure_leg(continuous_signal(recording), self.thigh_m, self.shin_m, self.method)
        for warning in (*recording.warnings, *leg.warnings):
            notice(f"{recording.signal.name}: {warning}")
        summary = _summarise(leg)
        if self.as_json:
            print_json({"file": file, "method": self.method, **summary})
        else:
            print_lines([recording.signal.name, *_lines(summary)])
        if self.series:
            write_atomically(self.series, _series_csv(leg))
        if self.plot:
            from sentient.cli.plots import leg as plot

            plot.draw(Path(file).name, leg, self.plot)


def evaluate(folders: list[str], method: Method, as_json: bool) -> None:
    """Score a method on each folder, and print the figures for the folder and for each person in it."""
    errors = ErrorCollector()
    for folder in folders:
        scores = []
        with errors:
            scores = [scoring.score(trial, method) for trial in scoring.read_trials(Path(folder))]
        if not scores:
            continue
        for refusal in filter(None, (score.refusal for score in scores)):
            notice(refusal)
        subjects = sorted({score.subject for score in scores} - {""})
        people = {name: scoring.summarise([score for score in scores if score.subject == name]) for name in subjects}
        figures = scoring.summarise(scores)
        if as_json:
            print_json({"folder": folder, "method": method, **figures, "people": people})
            continue
        print(one_line(f"{folder}, {method}"))
        rows = list(people.items()) if len(people) > 1 else []
        for name, row in [*rows, ("all", figures)]:
            print(one_line(f"  {name:<6}{scoring.describe(row)}"))
    errors.exit_if_failed()


def _summarise(leg: Leg) -> dict[str, Any]:
    """Return the distance, speed, joint ranges and walks of a leg, as `--json` prints them."""
    walks, estimate = leg.walks(), leg.estimate
    walking_s = sum(walk.end_s - walk.start_s for walk in walks)
    hip_rad, knee_rad = np.hstack([(walk.hip_rad, walk.knee_rad) for walk in walks])
    return {
        "distance_m": round(leg.distance_m, 3),
        "strides": sum(walk.strides for walk in walks),
        "speed_m_s": round(sum(walk.distance_m for walk in walks) / walking_s, 3),
        "hip_min_rad": hip_rad.min(),
        "hip_max_rad": hip_rad.max(),
        "knee_min_rad": knee_rad.min(),
        "knee_max_rad": knee_rad.max(),
        "thigh_bias_rads": round(float(np.nanmean(estimate.thigh_bias_rads)), 5),
        "shin_bias_rads": round(float(np.nanmean(estimate.shin_bias_rads)), 5),
        "axes": {channel: round(weight, 3) for channel, weight in leg.axes.items()},
        "walks": [{name: round(getattr(walk, name), 3) for name in _WALK_ATTRIBUTES} for walk in walks],
    }


def _lines(summary: dict[str, Any]) -> list[str]:
    lines = ["  distance  {distance_m:.2f} m in {strides} strides, at {speed_m_s:.2f} m/s".format(**summary)]
    for joint in ("hip", "knee"):
        lowest, highest = np.degrees([summary[f"{joint}_min_rad"], summary[f"{joint}_max_rad"]])
        lines.append(f"  {joint:<10}{lowest:.0f}° to {highest:.0f}°")
    template = "  walk      {start_s:.2f} to {end_s:.2f} s: {distance_m:.2f} m in {strides} strides"
    return lines + [template.format(**walk) for walk in summary["walks"]]


def _series_csv(leg: Leg) -> bytes:
    """Return the leg's time series as CSV. An unknown value is an empty cell."""
    columns, text = {"time_s": leg.time_s, **leg.estimate.series()}, io.BytesIO()
    np.savetxt(text, np.transpose(list(columns.values())), "%.5f", ",", header=",".join(columns), comments="")
    return text.getvalue().replace(b"nan", b"")
