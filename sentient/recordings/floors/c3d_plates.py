"""The force plates of a C3D file, types 1 to 4, in the laboratory's frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Floats, Readings
from sentient.floor.layout import PlateLayout
from sentient.recordings import limits
from sentient.recordings.floors import loads
from sentient.recordings.floors.c3d import C3d
from sentient.recordings.recording import Recording

_CHANNELS = {1: 6, 2: 6, 3: 8, 4: 6}
_DOWNWARD = np.diag([1.0, -1.0, -1.0])  # The axes of a plate that has no place: its z points into the floor.


@dataclass(frozen=True)
class _Plate:
    type: int
    channels: list[int]
    mixing: Floats
    """Shape (channels, 5): to Fx, Fy, Fz, then Mx and My, or for type 1 the centre of pressure."""
    origin_m: Floats
    """From the sensor's origin to the middle of the surface, on the plate's axes."""
    axes: Floats | None
    middle_m: Floats
    metres: float
    """The unit of length in the plate's channels."""

    def local(self, values: Floats) -> tuple[Floats, Floats]:
        """The force, and the centre of pressure about the sensor in the channels' unit, on the plate's axes."""
        mixed = values @ self.mixing
        if self.type == 1:
            return mixed[:, :3], mixed[:, 3:]
        return mixed[:, :3], np.column_stack([-mixed[:, 4], mixed[:, 3]]) / mixed[:, 2:3]

    def measure(self, values: Floats, up: int) -> Floats:
        """Shape (n, 3): the vertical force, of either sign, and the centre of pressure as seen from above."""
        force, centre = self.local(values)
        centre = centre * self.metres
        if self.type != 1:
            centre += self.origin_m[2] * force[:, :2] / force[:, 2:] - self.origin_m[:2]
        if self.axes is None:
            return np.column_stack([force[:, 2], centre @ _DOWNWARD[:2, :2]])
        vertical = force @ self.axes[:, up] * np.sign(self.axes[2, up])
        return np.column_stack([vertical, (centre @ self.axes[:2] + self.middle_m) @ loads.from_above(up)])


@np.errstate(all="ignore")
def open_c3d(path: Path) -> Recording:
    file = C3d(path)
    count = file.count("FORCE_PLATFORM:USED")
    if not count:
        raise InputError(f"{path}: this C3D file holds no forces: it describes no plate. Export it with its plates")
    if count > limits.PLATES:
        raise file.damaged(f"it describes {count} plates")
    assumptions = [f"{file.processor} {'floats' if file.is_float else 'integers'}; times count from 0"]
    metres = loads.METRES.get(file.text("POINT:UNITS"))
    if metres is None:
        metres = 0.001 if np.abs(file.numbers("FORCE_PLATFORM:CORNERS")).max(initial=0) > 25 else 1.0
        assumptions.append(f"lengths have no unit: read as {'m' if metres == 1 else 'mm'}, by their size")
    plates = [_plate(file, index, metres) for index in range(count)]
    wanted = [channel for plate in plates for channel in plate.channels]
    edges = np.cumsum([len(plate.channels) for plate in plates])[:-1]
    normals = [np.abs(plate.axes[2]) for plate in plates if plate.axes is not None]
    up = int(np.sum(normals, axis=0).argmax()) if normals else 2
    middles = {tuple(plate.middle_m.round(2)) for plate in plates if plate.axes is not None}
    one_frame = count == 1 or len(middles) == count
    assumptions.append(
        f"the laboratory's {'xyz'[up]} axis points up, by the plates' corners"
        if len(middles) == count
        else loads.OWN_FRAMES
    )

    @np.errstate(all="ignore")
    def measure(block: Floats) -> Floats:
        parts = zip(plates, np.split(block, edges, axis=1), strict=True)
        return np.stack([plate.measure(values, up) for plate, values in parts], axis=1)

    sample = loads.first_loaded((block for block, _ in file.analogue(wanted)), lambda block: measure(block)[:, :, 0])
    for index, values in enumerate(np.split(sample, edges, axis=1)):
        if (mended := _with_true_unit(plates[index], values)) is not plates[index]:
            plates[index] = mended
            assumptions.append(
                f"plate {index + 1} measures in {'m' if mended.metres == 1 else 'mm'}, unlike the markers"
            )
    signs, _ = loads.upward(measure(sample)[:, :, 0])

    def read() -> Iterator[tuple[Readings, float]]:
        rows = 0
        for block, done in file.analogue(wanted):
            measured = measure(block)
            measured[:, :, 0] *= signs
            time_s = np.arange(rows, rows + len(block)) / file.rate_hz
            yield Readings(time_s, loads.channels(str(path), measured, rows)), done
            rows += len(block)

    return Recording(path, "c3d", PlateLayout(count, one_frame), read, file.rate_hz, tuple(assumptions))


def _plate(file: C3d, index: int, metres: float) -> _Plate:
    def part(name: str, size: int, required: bool = True) -> Floats:
        values = file.numbers(f"FORCE_PLATFORM:{name}")
        stride = values.shape[-1] if name == "CHANNEL" and values.ndim > 1 else size
        values = values.ravel()[index * stride :][:size]
        if len(values) == size and np.isfinite(values).all():
            return values
        if required:
            raise file.damaged(f"FORCE_PLATFORM:{name} lacks plate {index + 1}")
        return np.zeros(size)

    kind = int(part("TYPE", 1)[0])
    if kind not in _CHANNELS:
        raise InputError(f"{file.path}: plate {index + 1} is of type {kind}. Export the plates as type 1, 2, 3 or 4")
    channels = [int(channel) - 1 for channel in part("CHANNEL", _CHANNELS[kind])]
    if not all(0 <= channel < file.channels for channel in channels):
        raise file.damaged(f"plate {index + 1} names a channel that is not among its {file.channels}")
    origin, corners = part("ORIGIN", 3, False), part("CORNERS", 12, False).reshape(4, 3) * metres
    mixing = part("CAL_MATRIX", 36).reshape(6, 6)[:, :5] if kind == 4 else np.eye(6, 5)
    if kind == 3:  # Kistler's fx12, fx34, fy14, fy23 and fz1 to fz4. Here the origin holds the sensors' spacing.
        a, b = np.abs(origin[:2])
        shear = np.repeat(np.eye(2, 5), 2, axis=0)
        mixing = np.vstack([shear, [[0, 0, 1, b * y, -a * x] for x, y in [(1, 1), (-1, 1), (-1, -1), (1, -1)]]])
        origin = origin * [0, 0, 1]
    if origin[2] > 0:  # Older programs store the opposite vector.
        origin = -origin
    return _Plate(kind, channels, mixing, origin * metres, loads.plate_axes(corners), corners.mean(axis=0), metres)


def _with_true_unit(plate: _Plate, values: Floats) -> _Plate:
    """The standard wants moments in the markers' unit. Some files have N·m beside mm, or the reverse."""
    force, centre = plate.local(values)
    if plate.type == 3 or loads.sizes(force)[2] < loads.LOADED_N:
        return plate
    reach = loads.reach(centre, force[:, 2])
    if plate.metres == 1 and reach > 5:
        return replace(plate, metres=0.001)
    return replace(plate, metres=1.0) if plate.metres == 0.001 and 0 < reach < 1 else plate
