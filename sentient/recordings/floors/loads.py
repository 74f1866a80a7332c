"""What a plate's numbers tell about themselves, and the last step from them to readings."""

from collections.abc import Callable, Iterable

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import CONTACT_N, GRAVITY_M_S2, Floats
from sentient.recordings import limits

NEWTONS = {"n": 1.0, "kn": 1e3, "dan": 10.0, "kg": GRAVITY_M_S2, "lb": 4.4482216152605}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
NEWTON_METRES = {"nm": 1.0, "ncm": 0.01, "nmm": 0.001, "lbin": 0.1129848290276, "lbft": 1.3558179483314}

LOADED_N = 150.0
"""A force that is a person's, and not a plate's offset or noise."""
OWN_FRAMES = "the plates have no places of their own: each centre of pressure is about its plate's middle"
_SPIKE = 8  # So many samples may be a glitch.


def extremes(force: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest of each column, short of its glitches. A missing value counts as 0."""
    if not len(force):
        return np.zeros(force.shape[1]), np.zeros(force.shape[1])
    skip = min(_SPIKE, len(force) // 20)
    ordered = np.array(force.T, order="C")
    ordered[~np.isfinite(ordered)] = 0.0
    ordered.sort()
    return ordered[:, skip], ordered[:, -1 - skip]


def sizes(force: Floats) -> Floats:
    low, high = extremes(force)
    return np.maximum(-low, high)


def first_loaded(blocks: Iterable[Floats], forces: Callable[[Floats], Floats]) -> Floats:
    """The first block in which someone is on the floor, or else the one that comes nearest."""
    best, most = np.empty((0, 0)), -1.0
    for block in blocks:
        low, high = extremes(forces(block))
        load = float(np.max([high - low, np.maximum(-low, high) / 2]))
        if load > most:
            best, most = block, load
        if load >= LOADED_N:
            break
    return best


def upward(force: Floats) -> tuple[Floats, list[str]]:
    """For each plate, 1 or -1: what makes a load positive. A plate that nobody steps on follows the others."""
    low, high = extremes(force)
    size = np.maximum(-low, high)
    own = np.where(-low > high, -1.0, 1.0)
    common = own[size.argmax()] if size.max() >= LOADED_N else 1.0
    signs = np.where((high - low >= LOADED_N) & (size >= 2 * LOADED_N), own, common)
    if (signs > 0).all():
        return signs, []
    which = "" if (signs < 0).all() else " of plate " + ", ".join(map(str, np.flatnonzero(signs < 0) + 1))
    return signs, [f"the force{which} is stored as negative: its sign is turned"]


def reach(places: Floats, force: Floats) -> float:
    """How far from 0 these coordinates usually get under load, which hints at their unit."""
    loaded = np.abs(places[np.abs(force) >= max(np.nanmax(np.abs(force), initial=0) / 4, CONTACT_N)])
    loaded = loaded[np.isfinite(loaded)]
    return float(np.sort(loaded)[len(loaded) * 9 // 10]) if len(loaded) else 0.0


def from_above(up: int) -> Floats:
    """Shape (3, 2): from a right-handed frame with this axis up to x and y, anticlockwise as seen from above."""
    return np.array([[[0, 0], [1, 0], [0, 1]], [[1, 0], [0, 0], [0, -1]], [[1, 0], [0, 1], [0, 0]]][up], dtype=float)


def plate_axes(corners: Floats) -> Floats | None:
    """A plate's x, y and z axes as rows, from its corners in the quadrants +x+y, -x+y, -x-y and +x-y."""
    x = corners[0] - corners[1]
    z = np.cross(x, corners[0] - corners[3])
    axes = np.array([x, np.cross(z, x), z])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    return axes / lengths if np.isfinite(lengths).all() and lengths.all() else None


def channels(name: str, plates: Floats, before: int) -> Floats:
    """From shape (n, plates, 3), with force, x and y, to a `PlateLayout`'s channels. `before` counts earlier rows."""
    force = plates[:, :, 0]
    if (wild := np.argwhere(np.abs(force) > limits.FORCE_N)).size:
        row, plate = wild[0]
        raise InputError(
            f"{name}, sample {before + row + 1}: a force of {force[row, plate]:.3g} N is beyond any floor, so the file "
            "is damaged or its unit is wrong. Export it again, in newtons"
        )
    placed = (force >= CONTACT_N) & (np.abs(plates[:, :, 1]) + np.abs(plates[:, :, 2]) < limits.PLACE_M)
    for axis in (1, 2):
        plates[:, :, axis][~placed] = np.nan
    return plates.reshape(len(plates), 3 * plates.shape[1])
