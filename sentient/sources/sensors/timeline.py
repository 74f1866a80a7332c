"""Puts a live sensor's readings on the host's clock, whatever timestamps the sensor sends."""

import math
import time

import numpy as np

from sentient.floor.blocks import Floats, Readings
from sentient.sources.sensors.drift import MAX_RATE_ERROR, DriftMeter
from sentient.sources.sensors.stamps import StampFilter

# These were chosen by judgement.
MAX_ERROR_S = 1.0
"""No reading gets a time further ahead of the host's clock than this. A lasting lag beyond it is skipped."""
_TOLERANCE_S = 0.05  # Stamps keep their exact spacing until they are this far from the host's clock.
_SETTLING_S = 60.0  # The time constant with which an error is then removed. It is long, so that no measure changes.
_MAX_DELAY_S = 0.25  # How much the delay of a reading's arrival may usually vary.
_MAX_BATCH_S = 0.5  # The oldest that a reading is taken to be when it is timed by its arrival.
_MAX_PERIOD_S = 0.5  # Stamps that are coarser than this are no better than the times of arrival.
_MAX_WAIT_S, _MAX_TOTAL_WAIT_S = 2.5, 10.0  # How long a block, and a whole burst, that comes too early is held back.
_MAX_SPREAD_S = 0.1  # The furthest apart that it is put from the next, which is the period of a slow HX711.
_MIN_STEP_S = 1e-6


class SensorClock:
    """A clock that counts the host's seconds since the source was opened, and never goes backwards.

    The sensor's stamps give the spacing of its readings, and the host's clock gives their offset and their long-term
    rate. While the stamps do not keep time at all, readings get the times at which they arrive.

    A driver must pass on all the readings that are waiting, in one block. Otherwise the backlog of a busy host looks
    like a sensor's clock that runs slow.

    Attributes:
        problem: What is wrong with the stamps and how to fix it, or None.
    """

    def __init__(self) -> None:
        self._opened = time.perf_counter()  # Before Python 3.13, `monotonic` has steps of 16 ms on Windows.
        self._latest_s = self._arrived_s = -math.inf
        self.interrupt()

    def interrupt(self) -> None:
        """Note that the next stamp does not continue from the last one, as after a new connection."""
        self.problem: str | None = None
        self._filter, self._drift = StampFilter(), DriftMeter()
        self._anchor: tuple[float, float] | None = None
        """A time on the sensor's clock, and the same moment on this one."""
        self._scale = 1.0
        """This clock's seconds in one of the sensor's. It is exactly 1 until a correction is needed."""
        self._uses_stamps = True
        self._waited_s = 0.0

    def stamped(self, stamps_s: Floats | list[float], values: Floats) -> Readings:
        """Time readings that have just arrived, and drop those whose stamp is false. Stamps are in seconds."""
        times = self._times(np.asarray(stamps_s, dtype=float), _MAX_BATCH_S)
        good = ~np.isnan(times)
        return Readings(times, values) if good.all() else Readings(times[good], values[good])

    def convert(self, stamps_s: Floats, age_s: float) -> Floats:
        """Return a rising time for every reading of a batch that has just arrived, even if its stamp is false.

        Args:
            stamps_s: The readings' timestamps in seconds, on the device's clock.
            age_s: How long ago the first reading was taken.
        """
        before_s = self._latest_s
        times = self._times(stamps_s, max(age_s, _MAX_BATCH_S))
        least_steps = _MIN_STEP_S * np.arange(len(times) + 1)
        times = (np.fmax.accumulate(np.append(before_s, times) - least_steps) + least_steps)[1:]
        self._latest_s = float(times[-1])
        return np.asarray(times)

    def unstamped(self, values: Floats) -> Readings:
        """Give readings that have no stamps the time at which they arrived."""
        self._latest_s = max(self._latest_s, self._now_s())
        return Readings(np.full(len(values), self._latest_s), values)

    def simulated(self, stamps_s: Floats, values: Floats) -> Readings:
        """Time the readings of a simulated sensor by their stamps alone, so that it may run at any speed."""
        self._anchor = self._anchor or (float(stamps_s[0]), max(self._now_s(), self._latest_s + _TOLERANCE_S))
        times = np.maximum.accumulate(np.maximum(self._from_sensor(stamps_s), self._latest_s))
        self._latest_s = float(times[-1])
        return Readings(times, values)

    def _now_s(self) -> float:
        return time.perf_counter() - self._opened

    def _from_sensor(self, sensor_s: Floats | float) -> Floats:
        anchor_sensor_s, anchor_s = self._anchor or (0.0, 0.0)
        return np.asarray(anchor_s + (sensor_s - anchor_sensor_s) * self._scale)

    def _times(self, stamps_s: Floats, max_age_s: float) -> Floats:
        """Return each reading's time, or NaN if its stamp is false."""
        if not len(stamps_s):
            return stamps_s
        now_s = self._now_s()
        room_s = min(now_s - min(self._latest_s, self._arrived_s), math.inf if self._anchor else MAX_ERROR_S)
        sensor_s, restarted_at = self._filter.feed(stamps_s, (room_s + _TOLERANCE_S) * self._drift.rate)
        times = None
        if self._uses_stamps and self._filter.period_s <= _MAX_PERIOD_S:
            times = self._by_stamps(sensor_s, restarted_at, now_s)
            if not self._wait_until(float(self._from_sensor(self._filter.elapsed_s)) - MAX_ERROR_S):
                times, self._uses_stamps = None, False
                self._drift.forget()
        if times is None:
            times, self._anchor = self._by_arrival(len(stamps_s), now_s, max_age_s), None
        self._latest_s, self._arrived_s = float(np.fmax.reduce(times, initial=self._latest_s)), now_s
        if self._drift.feed(self._filter.elapsed_s, now_s):
            self._correct()
        return times

    def _by_stamps(self, sensor_s: Floats, restarted_at: int | None, now_s: float) -> Floats:
        last_s = self._filter.elapsed_s
        if self._anchor is None:  # The newest reading was taken just now, unless the block would then overlap the last.
            span_s = (last_s - float(np.fmin.reduce(sensor_s, initial=last_s))) * self._scale
            self._anchor = last_s, max(now_s, self._latest_s + self._filter.period_s + span_s)
        times = self._from_sensor(sensor_s)
        if restarted_at is not None and (lag_s := now_s - float(self._from_sensor(last_s))) > _MAX_DELAY_S:
            times[restarted_at:] += lag_s  # The sensor was away while it restarted.
            self._anchor = last_s, now_s
            self._drift.forget()
        return times

    def _by_arrival(self, count: int, now_s: float, max_age_s: float) -> Floats:
        """Spread readings over the time since the last ones. A clock that is ahead runs at half speed."""
        start_s = max(self._latest_s, now_s - min(max_age_s, MAX_ERROR_S, count * _MAX_SPREAD_S))
        end_s = max(now_s, min(start_s + min(now_s - self._arrived_s, _MAX_DELAY_S) / 2, now_s + MAX_ERROR_S), start_s)
        return np.linspace(start_s, end_s, count + 1)[1:]

    def _wait_until(self, due_s: float) -> bool:
        """Hold back a burst that came too early, such as a sensor's backlog. Return False if that takes too long."""
        wait_s = due_s - self._now_s()
        if wait_s <= 0:
            return True
        if not wait_s <= min(_MAX_WAIT_S, _MAX_TOTAL_WAIT_S - self._waited_s):
            return False
        self._waited_s += wait_s
        time.sleep(wait_s)
        return True

    def _correct(self) -> None:
        """Steer towards the host's clock, and decide whether the stamps are of any use."""
        rate, last_s = self._drift.recent_rate, self._filter.elapsed_s
        keeps_time = abs(rate - 1) <= MAX_RATE_ERROR
        if self._anchor is None:
            if keeps_time and not self._uses_stamps:
                self.interrupt()
            self.problem = None if keeps_time else _describe_rate(rate)
            return
        sensor_s, host_s = self._drift.recent
        lags_s = host_s - self._from_sensor(sensor_s)
        lag_s, reached_s = float(lags_s.min()), float(self._from_sensor(last_s))
        if lag_s > -MAX_ERROR_S / 2:
            self._waited_s = 0.0
        if lags_s[-2:].min() > MAX_ERROR_S and rate < 1 - MAX_RATE_ERROR:
            self._uses_stamps, self.problem = False, _describe_rate(rate)
        elif lag_s > MAX_ERROR_S:
            if lags_s[-1] > lags_s[0] - _MAX_DELAY_S:  # No backlog is draining, so the sensor's clock paused.
                self._anchor = last_s, reached_s + lag_s
                self._drift.forget()
        elif abs(lag_s) > _TOLERANCE_S or self._scale != 1:
            self._anchor, self._scale = (last_s, reached_s), (1 + lag_s / _SETTLING_S) / self._drift.rate


def _describe_rate(rate: float) -> str:
    return (
        f"its timestamps advance by {rate:.2g} s in a second, so readings are timed by their arrival, which is less "
        "precise. Check what the device sends, and the unit in time"
    )
