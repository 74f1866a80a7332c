"""Follows a leg through a whole recording, by either method."""

from dataclasses import fields
from itertools import chain, pairwise
from typing import Literal, get_args

import numpy as np

from sentient.errors import InputError
from sentient.wearables.leg import bennett, rocker
from sentient.wearables.leg.axes import forward_signs, swing_axis
from sentient.wearables.leg.gyroscopes import (
    SEGMENTS,
    Rates,
    accelerometer_channels,
    gyroscope_channels,
    resting_bias,
    still_spans,
)
from sentient.wearables.leg.results import Estimate, Leg, Lengths, Span
from sentient.wearables.leg.series import RATE_HZ, runs, samples
from sentient.wearables.leg.swings import Bout, find_bouts
from sentient.wearables.signal import BRIDGED_S, Array, Signal

Method = Literal["rocker", "bennett"]
SHORTEST_S = 1.5
"""Two swings of one leg take no less."""
SLOWEST_HZ = 10.0

_FASTEST_RADS = 25.0  # No leg turns as fast, not even a sprinter's.


class NoWalkingError(InputError):
    """The recording is sound, and there is no walk to be found in it."""


def measure_leg(signal: Signal, thigh_m: float, shin_m: float, method: Method = "rocker") -> Leg:
    """Angles, foot position and distance from a gyroscope on the thigh and one on the shin of the same leg.

    `thigh_m` runs from hip to knee and `shin_m` from knee to floor. Each stretch between gaps is taken by itself,
    and one without walking has no angles.

    Raises:
        InputError: The signal lacks a gyroscope, is too short or too slow, or has no walking.
    """
    lengths = Lengths(thigh_m, shin_m)
    if method not in get_args(Method):
        raise InputError(f"no method is called {method!r}. Choose rocker or bennett")
    time_s, forward_rads, stretches, axes = _forward_rates(signal)
    series = {field.name: np.full(len(time_s), np.nan) for field in fields(Estimate)}
    advance_m = np.zeros(len(time_s))
    spans, warnings = [], []
    for stretch in stretches:
        rates = Rates(forward_rads[stretch], still_spans(forward_rads[stretch]))
        bias_rads, bouts = _bias_and_bouts(rates)
        if not bouts:
            continue
        _check_order(signal.name, rates.measured_rads - bias_rads, bouts)
        if method == "rocker":
            estimate = rocker.estimate(rates, bias_rads, bouts, lengths)
        else:
            estimate = bennett.estimate(rates, bias_rads, lengths)
            if not rates.still or rates.still[0].start > bouts[0].swings[0].start:
                warnings.append(f"the bennett method needs a standing start; {time_s[stretch.start]:.1f} s is none")
        for name, values in estimate.series().items():
            series[name][stretch] = values
        advance_m[stretch] = np.diff(estimate.distance_m, prepend=0)
        spans += _spans(bouts, advance_m[stretch], stretch.start)
    if not spans:
        raise NoWalkingError(
            f"{signal.name}: it has no walking: the leg never takes two steps in a row. Record two strides or more, "
            "with the sensors on the thigh and the shin of one leg"
        )
    if (lost := len(time_s) - sum(stretch.stop - stretch.start for stretch in stretches)) > samples(BRIDGED_S):
        warnings.append(f"{lost / RATE_HZ:.1f} s lack a gyroscope's values; walking there is not counted")
    return Leg(time_s, Estimate(**series | {"distance_m": np.cumsum(advance_m)}), spans, axes, warnings)


def _forward_rates(signal: Signal) -> tuple[Array, Array, list[slice], dict[str, float]]:
    """Even times, both segments' forward rates, the stretches without a gap, and the axes."""
    signal = _without_empty(signal)
    gyroscopes = gyroscope_channels(signal)
    accelerometers = [accelerometer_channels(signal, segment) for segment in SEGMENTS]
    names = [*chain(*gyroscopes)]
    _check(signal.only(names))
    even = signal.only([*names, *chain(*accelerometers)]).even(RATE_HZ)
    whole = runs(np.isfinite(even.columns(names).sum(axis=1)))
    stretches = [stretch for stretch in whole if stretch.stop - stretch.start >= samples(SHORTEST_S)]
    if not stretches:
        raise NoWalkingError(
            f"{signal.name}: both gyroscopes never have values for {SHORTEST_S:g} s on end. Record them together"
        )
    axes = [
        swing_axis(even.columns(gyroscope), even.columns(accelerometer), stretches)
        for gyroscope, accelerometer in zip(gyroscopes, accelerometers, strict=True)
    ]
    rates = np.column_stack([even.columns(channels) @ axis for channels, axis in zip(gyroscopes, axes, strict=True)])
    signs = forward_signs([rates[stretch] for stretch in stretches])
    parts = np.concatenate([axis * sign for axis, sign in zip(axes, signs, strict=True)])
    return even.time_s, rates * signs, stretches, dict(zip(names, parts.tolist(), strict=True))


def _without_empty(signal: Signal) -> Signal:
    columns = zip(signal.channels, signal.values.T, strict=True)
    return signal.only([name for name, values in columns if np.isfinite(values).any() or not len(values)])


def _check(signal: Signal) -> None:
    duration_s = float(np.ptp(signal.time_s)) if len(signal) else 0.0
    if duration_s < SHORTEST_S:
        raise NoWalkingError(f"{signal.name}: it is too short, at {duration_s:.2f} s. Record two strides or more")
    if (step_s := float(np.median(np.diff(signal.time_s)))) > 1.01 / SLOWEST_HZ:
        raise InputError(f"{signal.name}: it has {1 / step_s:.1f} samples a second. Record {SLOWEST_HZ:g} or more")
    if (fastest := np.nanpercentile(np.abs(signal.values), 99)) > _FASTEST_RADS:
        raise InputError(
            f"{signal.name}: its rates reach {fastest:.0f} rad/s, which no leg does. If they are in °/s, say so in "
            "their headings, as in 'thigh_gyr_y (deg/s)'"
        )


def _bias_and_bouts(rates: Rates) -> tuple[Array, list[Bout]]:
    """Without a still span, a bias is the mean rate over a stride, after which a segment is back where it was."""
    measured = rates.measured_rads
    bias_rads = resting_bias(rates)
    if bias_rads is None:
        bias = measured.mean(axis=0)
        for _ in range(2):
            pairs = [pair for bout in find_bouts(measured - bias) for pair in pairwise(bout.swings)]
            if pairs:
                bias = np.median([measured[first.stop : second.stop].mean(axis=0) for first, second in pairs], axis=0)
        bias_rads = np.tile(bias, (len(measured), 1))
    return bias_rads, find_bouts(measured - bias_rads)


def _check_order(name: str, rates: Array, bouts: list[Bout]) -> None:
    """In walking a shin turns about 1.7 times as fast as its thigh."""
    thigh, shin = np.concatenate([rates[bout.swings[0].start : bout.swings[-1].stop] for bout in bouts]).std(axis=0)
    if thigh > 1.25 * shin:
        raise InputError(f"{name}: the thigh swings faster than the shin, so they seem mixed up. Exchange their names")


def _spans(bouts: list[Bout], advance_m: Array, offset: int) -> list[Span]:
    """A bout lasts while the distance grows, up to a stride beyond its swings and half way to the next bout."""
    halfway = [(first.swings[-1].stop + second.swings[0].start) // 2 for first, second in pairwise(bouts)]
    spans = []
    for bout, (earliest, latest) in zip(bouts, pairwise([0, *halfway, len(advance_m)]), strict=True):
        start = max(bout.swings[0].start - round(1.2 * bout.period(0)), earliest)
        stop = min(bout.swings[-1].stop + round(1.2 * bout.period(-1)), latest)
        moving = offset + start + np.flatnonzero(advance_m[start:stop])
        strikes = tuple(offset + swing.stop for swing in bout.swings)
        spans.append(Span(max(int(moving[0]) - 1, offset + earliest), int(moving[-1]) + 1, strikes, bout.regularity))
    return spans
