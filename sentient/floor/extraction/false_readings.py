"""Removes single false readings, such as an HX711 converter gives when its transfer is disturbed.

A median filter would also cut the top off every real peak. This filter instead replaces a reading only if the readings
on both sides of it lie on one smooth curve that it does not. Before a real peak the force is already changing fast,
and after a real impact it does not return to its earlier course at once.
"""

import numpy as np

from sentient.floor.blocks import Floats

# These were set by trial on the real recordings, at their own rates and at 80 Hz (benchmarks/false_readings.py).
_LEAST_ERROR_N = 100.0  # A reading that is closer than this to the curve is never replaced.
_ERROR_RATIO = 4.0  # A false reading is this many times further from the curve than its neighbours are.
_LONGEST_SPAN_MS = 250.0  # Neighbours that are further apart than this say nothing about the reading between them.
_HISTORY = 8  # How many earlier readings are kept. A peak this soon after touch-down may be a real impact.

# These were chosen by judgement.
_FIRST_READINGS = 3  # The very first reading is judged by the two after it.
_MAX_IMPACT_N = 12_000.0  # About 15 body weights. No real impact is both this high and as short as one reading.


class FalseReadingFilter:
    """Replaces each false reading of one floor by the mean of its two neighbours.

    Most readings pass at once. The first two wait for the third, and a later one waits for the next only if it leaves
    the course of those before it.

    Args:
        force_columns: The columns of a row that hold forces.
        zeros: The reading of each of those columns without load.
        gains: The newtons for each unit of each of those columns.
        columns_per_force: How many columns, from a force's own onwards, belong to it and are replaced with it.
    """

    def __init__(self, force_columns: slice, zeros: Floats, gains: Floats, columns_per_force: int) -> None:
        self._force_columns, self._zeros, self._gains = force_columns, zeros, gains
        self._columns_per_force = columns_per_force
        self._stamps, self._rows = np.empty(0), np.empty((0, 0))
        self._waiting = 0
        self._has_started = False

    def feed(self, stamps: Floats, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Filter the next readings, whose forces must all be finite.

        Returns:
            The stamps and the rows of the readings that are decided, and the stamp at which each was decided.
        """
        if len(self._stamps):
            stamps, rows = np.concatenate([self._stamps, stamps]), np.concatenate([self._rows, rows])
        if not self._has_started:
            if len(rows) < _FIRST_READINGS:
                self._stamps, self._rows, self._waiting = stamps, rows, len(rows)
                return stamps[:0], rows[:0], stamps[:0]
            self._has_started = True
            repeated = np.r_[[0] * _HISTORY, : len(rows)]
            stamps, rows = stamps[repeated], self._correct_first_reading(stamps, rows.copy())[repeated]
        forces, decided_at = rows[:, self._force_columns], stamps.copy()
        is_large = np.abs(np.diff(forces[_HISTORY - 1 :], axis=0) * self._gains) > _LEAST_ERROR_N
        self._waiting = 0
        for row, channel in np.argwhere(is_large).tolist() if is_large.any() else ():
            row += _HISTORY
            window_n = (forces[row - _HISTORY : row + 2, channel] - self._zeros[channel]) * self._gains[channel]
            if not _leaves_the_curve(window_n.tolist()):
                continue
            if row + 1 == len(rows):
                self._waiting = 1
                continue
            decided_at[row] = stamps[row + 1]
            if stamps[row + 1] - stamps[row - 1] <= _LONGEST_SPAN_MS and _is_false(window_n.tolist()):
                columns = self._columns_of(channel)
                rows[row, columns] = (rows[row - 1, columns] + rows[row + 1, columns]) / 2
        stop = len(rows) - self._waiting
        self._stamps, self._rows = stamps[stop - _HISTORY :].copy(), rows[stop - _HISTORY :].copy()
        return stamps[_HISTORY:stop], rows[_HISTORY:stop], decided_at[_HISTORY:stop]

    def finish(self) -> tuple[Floats, Floats, Floats]:
        """Return the same as `feed` for the readings that are still waiting. They are kept as they are."""
        first, self._waiting = len(self._stamps) - self._waiting, 0
        return self._stamps[first:], self._rows[first:], self._stamps[first:]

    def _correct_first_reading(self, stamps: Floats, rows: Floats) -> Floats:
        """Replace a first reading that is far from the next two, as a converter's often is after it is switched on."""
        if stamps[_FIRST_READINGS - 1] - stamps[0] <= _LONGEST_SPAN_MS:
            first_n, second_n = np.abs(np.diff(rows[:_FIRST_READINGS, self._force_columns], axis=0) * self._gains)
            for channel in np.flatnonzero(first_n > np.maximum(_LEAST_ERROR_N, _ERROR_RATIO * second_n)).tolist():
                rows[0, self._columns_of(channel)] = rows[1, self._columns_of(channel)]
        return rows

    def _columns_of(self, channel: int) -> slice:
        return slice(channel * self._columns_per_force, (channel + 1) * self._columns_per_force)


def _leaves_the_curve(window_n: list[float]) -> bool:
    """Whether a reading is far from the line through the two before it, given how the force was bending."""
    first, second, before, value = window_n[_HISTORY - 3 : _HISTORY + 1]
    error_n, bend_n = abs(value - 2 * before + second), abs(before - 2 * second + first)
    return abs(value - before) > _LEAST_ERROR_N and error_n > max(_LEAST_ERROR_N, _ERROR_RATIO * bend_n)


def _is_false(window_n: list[float]) -> bool:
    """Whether the last reading is back on the earlier course, so that only the one before it has left it."""
    second, before, value, after = window_n[-4:]
    lowest_n = min(window_n[:_HISTORY])
    if value > max(_MAX_IMPACT_N, _ERROR_RATIO * (before + after) / 2):
        return True
    if value > after > max(2 * lowest_n, lowest_n + _LEAST_ERROR_N):
        return False  # The load has only just arrived, and the impact of a heel can last for a single reading.
    error_n, miss_n = abs(value - (before + after) / 2), abs(after - 3 * before + 2 * second)
    return error_n > max(_LEAST_ERROR_N, _ERROR_RATIO * miss_n)
