"""The cycles that both papers' methods start from: Nowlan's section 3.2. Gafurov does not say how he finds his."""

from itertools import pairwise

import numpy as np

from sentient.wearables.rhythm import accelerations
from sentient.wearables.signal import STANDARD_GRAVITY_MS2, Array, Signal

RATE_HZ = 100
SIGMA_S = 0.25
REACH_S = 0.75
"""The Gaussian window has 150 points."""
ONSET_MS2 = 1.3 * STANDARD_GRAVITY_MS2


def periods(signal: Signal) -> list[Signal]:
    """The stretches between maxima of the smoothed vertical acceleration, once it has exceeded 1.3 g.

    The vertical is the device's axis that is nearest to gravity. If that never feels 1.3 g, as on a wrist, the cycles
    start where it comes within a tenth of its peak. Cycles with a gap are left out.
    """
    from scipy.ndimage import gaussian_filter1d

    even = signal.even(RATE_HZ)
    values = accelerations(even)
    if not (known := np.isfinite(values.sum(axis=1))).any():
        return []
    mean = values[known].mean(axis=0)
    axis = int(np.argmax(np.abs(mean)))
    vertical = np.sign(mean[axis]) * np.where(known, values[:, axis], mean[axis])
    onset = np.argmax(vertical >= min(ONSET_MS2, 0.9 * vertical.max()))
    smooth = gaussian_filter1d(vertical, SIGMA_S * RATE_HZ, truncate=REACH_S / SIGMA_S)
    maxima = 1 + np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:]))
    return [even.rows(slice(a, b)) for a, b in pairwise(maxima[maxima >= onset]) if known[a:b].all()]


def resampled(values: Array, points: int) -> Array:
    """One channel of a cycle, at so many evenly spaced points from its first sample to its last."""
    return np.asarray(np.interp(np.linspace(0, len(values) - 1, points), np.arange(len(values)), values))
