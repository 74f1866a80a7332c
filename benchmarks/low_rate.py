"""What a low sample rate costs: real jumps, thinned to a slow sensor's rate, against the same at their own.

    python benchmarks/low_rate.py ../shared/corpus/floor

A slow reading is the mean of its period, as a converter like the HX711 gives. Recordings below 500 Hz are left out.
"""

import sys
from pathlib import Path

import numpy as np

from sentient import analyse
from sentient.recordings import open_recording, read_rows

RATES_HZ = (10, 40, 80)


def jump_files(root):
    for labels in sorted(root.glob("*/labels.csv")):
        names = {row["file"] for row in read_rows(labels, ("file", "label")) if row["label"] == "jump"}
        yield from (labels.parent / name for name in sorted(names))


def load(file):
    """The times and the summed vertical force."""
    blocks = list(open_recording(file).blocks())  # The corpus has plates: force, x and y for each.
    return np.concatenate([b.time_s for b in blocks]), np.concatenate([b.values[:, ::3].sum(axis=1) for b in blocks])


def thinned(time_s, force_n, rate_hz):
    periods = ((time_s - time_s[0]) * rate_hz).astype(int)
    counts = np.bincount(periods)
    return [np.bincount(periods, column)[counts > 0] / counts[counts > 0] for column in (time_s, force_n)]


def movements(time_s, force_n):
    return [each for each in analyse(force_n, time_s=time_s) if each.type in ("jump", "drop_land")]


def partner(movement, others):
    same = (other for other in others if other.type == movement.type)
    return next((other for other in same if other.start_s < movement.end_s and movement.start_s < other.end_s), None)


def errors(pairs, kind, name, relative=False):
    """The median and the 95th percentile of the absolute difference, and how many there are."""
    values = [(getattr(full, name), getattr(slow, name)) for full, slow in pairs if slow and full.type == kind]
    sizes = [abs(slow - full) / (full if relative else 1) for full, slow in values if full and slow is not None]
    scale = 1000 if name.endswith("_s") else 100
    return "{:.1f} / {:.1f} ({})".format(*scale * np.percentile(sizes, [50, 95]), len(sizes)) if sizes else "none"


def main(root):
    pairs, files = {rate_hz: [] for rate_hz in RATES_HZ}, 0
    for time_s, force_n in map(load, jump_files(root)):
        if len(time_s) / np.ptp(time_s) < 499:
            continue
        full, files = movements(time_s, force_n), files + 1
        for rate_hz in RATES_HZ:
            slow = movements(*thinned(time_s, force_n, rate_hz))
            pairs[rate_hz] += [(movement, partner(movement, slow)) for movement in full]
    print(f"{files} recordings. Differences are median / 95th percentile (count).\n")
    print("| rate | jumps still found | height, cm | flight time, ms | landing's peak force, % |\n" + "|---" * 5 + "|")
    for rate_hz, found in pairs.items():
        jumps = [slow is not None for full, slow in found if full.type == "jump"]
        height, flight = errors(found, "jump", "height_m"), errors(found, "jump", "flight_time_s")
        peak = errors(found, "drop_land", "peak_force_n", relative=True)
        print(f"| {rate_hz} Hz | {sum(jumps)} of {len(jumps)} | {height} | {flight} | {peak} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
