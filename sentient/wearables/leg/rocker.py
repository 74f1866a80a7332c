"""The default method: the stance leg rolls over a rocker, and every stride resets the angles.

From heel strike to the other foot's, shin, ankle and foot together act as a wheel whose radius is a fixed share of
the leg's length, whatever the speed, load or shoe (Hansen and Childress 2010). With thigh and shin at the angles
t and s from the vertical, lengths a and b and radius r, the hip is then at

    -(a sin t + (b - r) sin s + r s) + constant.

While the foot pushes off, swings and lands, the hip's way is inferred from the stances on either side.
"""

from itertools import pairwise

import numpy as np

from sentient.wearables.leg.gyroscopes import Rates
from sentient.wearables.leg.results import Estimate, Lengths
from sentient.wearables.leg.series import integral, samples, smoothed
from sentient.wearables.leg.swings import Bout
from sentient.wearables.signal import Array

RADIUS = 0.32
"""Of the rocker, in leg lengths: 17 % of stature (Hansen and Meier 2010), of which a leg is 53 %."""
LANDING = 0.10
"""The share of a stride after the swing in which the foot lands and takes the weight."""
LEAVING = 0.17
"""The share of a stride before the swing in which the other foot takes it back."""
STRAIGHT_RAD = np.radians(2)
"""The knee is straighter than this for a fifth of a stride."""
LEAN_RAD = np.radians(-4)
"""The mean of the thigh's and the shin's angle while the leg carries the body."""

_MOVING_RADS = 0.5
_SWAY_M = 0.005
_ENOUGH = 0.4  # Of a usual stance.


def estimate(rates: Rates, bias_rads: Array, bouts: list[Bout], lengths: Lengths) -> Estimate:
    unbiased = rates.measured_rads - bias_rads
    thigh, shin = _anchored(integral(unbiased), bouts).T
    radius_m = RADIUS * (lengths.thigh_m + lengths.shin_m)
    hip_m = -(lengths.thigh_m * np.sin(thigh) + (lengths.shin_m - radius_m) * np.sin(shin) + radius_m * shin)
    advance_m = np.zeros(len(hip_m))
    for bout in bouts:
        advance_m += _advance(bout, hip_m, unbiased)
    foot_x_m = lengths.thigh_m * np.sin(thigh) + lengths.shin_m * np.sin(shin)
    foot_y_m = -lengths.thigh_m * np.cos(thigh) - lengths.shin_m * np.cos(shin)
    return Estimate(thigh, thigh - shin, foot_x_m, foot_y_m, np.cumsum(advance_m), *bias_rads.T)


def _stances(bout: Bout) -> list[slice]:
    """Between each two swings, the samples in which this leg carries the body."""
    stances = []
    for index, (before, after) in enumerate(pairwise(bout.swings)):
        period = min(bout.period(index), after.stop - before.stop)
        start = before.stop + round(LANDING * period)
        stances.append(slice(start, max(after.start - round(LEAVING * period), start + 2)))
    return stances


def _anchored(angles: Array, bouts: list[Bout]) -> Array:
    """Takes out the unknown start and the drift: over any three strides, the leg has the usual posture."""
    middles, offsets = [], []
    for bout in bouts:
        errors = []
        for (before, after), stance in zip(pairwise(bout.swings), _stances(bout), strict=True):
            knee = np.percentile(np.subtract(*angles[before.stop : after.stop].T), 20) - STRAIGHT_RAD
            lean = angles[stance].mean() - LEAN_RAD
            errors.append([lean + knee / 2, lean - knee / 2])
            middles.append((stance.start + stance.stop) / 2)
        offsets += list(smoothed(np.array(errors), 1))
    return angles - np.column_stack(
        [np.interp(np.arange(len(angles)), middles, each) for each in np.transpose(offsets)]
    )


def _advance(bout: Bout, hip_m: Array, rates: Array) -> Array:
    """How far the hip moves up to each sample from the one before.

    Between two stances it is the mean of two guesses, which differ where a walk starts or stops. By one, the speed
    goes from that at the end of the first to that at the start of the second, exponentially, as an inverted
    pendulum's does. By the other, the legs take turns alike, so the way is in the usual proportion to the nearer
    halves of both.
    """
    rolled, advance = np.diff(hip_m, prepend=hip_m[0]), np.zeros(len(hip_m))
    whole, opening, closing = _stances(bout), _opening(bout, hip_m, rates), _closing(bout, hip_m, rates)
    usual = round(np.median([stance.stop - stance.start for stance in whole]))
    proportion, half = np.median(bout.periods) / usual - 1, usual // 2
    first, last = _cut_stances(bout, usual, len(hip_m))
    stances = [stance for stance in (opening or first, *whole, closing or last) if stance]
    for stance in stances:
        advance[stance] = rolled[stance]
    if not opening:
        advance[1 : stances[0].start] = rolled[stances[0]][:half].mean()
    if not closing:
        advance[stances[-1].stop :] = rolled[stances[-1]][-half:].mean()
    for before, after in pairwise(stances):
        late = np.array_split(rolled[before], 2)[1] if before in whole else rolled[before]
        early = np.array_split(rolled[after], 2)[0] if after in whole else rolled[after]
        speeds = np.maximum([late[-half:].mean(), early[:half].mean()], 1e-9)
        slowest = speeds.max() / 10
        evenly = np.geomspace(max(speeds[0], slowest), max(speeds[1], slowest), max(after.start - before.stop, 0))
        if before is not first and after is not last and len(evenly):
            evenly *= (1 + max(proportion * (late.sum() + early.sum()), 0) / evenly.sum()) / 2
        advance[before.stop : after.start] = evenly
    return advance


def _cut_stances(bout: Bout, usual: int, size: int) -> tuple[slice | None, slice | None]:
    """In mid-walk, the stances before the first swing and after the last, if enough of them was recorded."""
    stop = bout.swings[0].start - round(LEAVING * bout.period(0))
    start = bout.swings[-1].stop + round(LANDING * bout.period(-1))
    return (
        slice(max(stop - usual, 1), stop) if stop > 1 + _ENOUGH * usual else None,
        slice(start, min(start + usual, size)) if size - start > _ENOUGH * usual else None,
    )


def _opening(bout: Bout, hip_m: Array, rates: Array) -> slice | None:
    """The stance from standing to the first swing. None if the recording begins in mid-walk."""
    first, period = bout.swings[0], bout.period(0)
    if first.start < 1.1 * period and _is_moving(rates[: samples(0.2)]):
        return None
    stop = max(first.start - round(LEAVING * period), 1)
    way_m = hip_m[max(stop - round(period), 0) : stop][::-1]
    return slice(stop - 1 - int(np.argmax(way_m < way_m.min() + _SWAY_M)), stop)


def _closing(bout: Bout, hip_m: Array, rates: Array) -> slice | None:
    """The stance from the last swing to standing. None if the recording ends in mid-walk."""
    last, period = bout.swings[-1], bout.period(-1)
    if len(hip_m) - last.stop < 1.1 * period and _is_moving(rates[-samples(0.2) :]):
        return None
    start = min(last.stop + round(LANDING * period), len(hip_m) - 1)
    way_m = hip_m[start : start + round(period)]
    return slice(start, start + 1 + int(np.argmax(way_m > way_m.max() - _SWAY_M)))


def _is_moving(rates: Array) -> bool:
    return bool(np.abs(rates).max(axis=1).mean() > _MOVING_RADS)
