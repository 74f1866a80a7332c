"""Readers for recorded files. A file's format is detected from its content, not from its name.

`open_recording` opens the file of a floor or a force plate, using the readers in `floors`. `wearables.reading` opens
the files of wearables, phones and pens. Both rely on `tables` for text files and workbooks. `read_rows` reads a small
table of text, such as a list of labels. `export` writes movements as CSV.
"""

import os
from pathlib import Path

from sentient.errors import InputError
from sentient.recordings.column_options import NO_OPTIONS, ColumnOptions
from sentient.recordings.files import SIGNATURE_BYTES, check_rate, opened
from sentient.recordings.floors import c3d, mat, native
from sentient.recordings.floors.selection import NoForcesError
from sentient.recordings.floors.table import open_floor_table
from sentient.recordings.recording import Recording
from sentient.recordings.tables import read_rows

__all__ = ["ColumnOptions", "Recording", "WearableFileError", "open_recording", "read_rows"]


class WearableFileError(InputError):
    """A wearable's file was given where a floor's file was expected."""


def open_recording(
    path: str | os.PathLike[str], rate_hz: float | None = None, options: ColumnOptions = NO_OPTIONS
) -> Recording:
    """Open the recording of a floor or a force plate.

    Args:
        path: A C3D or MATLAB file, a text table, an xlsx workbook or a file made by `sentient record`.
        rate_hz: The sample rate, for a file that has no times and states no rate.
        options: The columns and units that the user named.

    Returns:
        The recording. Its `blocks` method reads the samples.

    Raises:
        WearableFileError: The file is a wearable's. The message names the commands that read it.
        InputError: The file is unreadable, damaged or ambiguous, or holds no forces.
    """
    path = Path(path)
    check_rate(path, rate_hz)
    try:
        return _open(path, rate_hz, options)
    except InputError as error:
        if options.given_flags:  # Then the user takes it for a floor's file, and needs to know what is wrong.
            raise
        from sentient.recordings.wearables.reading import suggest_commands

        if commands := suggest_commands(path, lacks_forces=isinstance(error, NoForcesError)):
            raise WearableFileError(f"{path}: it holds no forces, but a wearable's data. Use {commands}") from None
        raise


def _open(path: Path, rate_hz: float | None, options: ColumnOptions) -> Recording:
    with opened(path) as (file, _):
        first_bytes = file.read(SIGNATURE_BYTES)
    if first_bytes.startswith(native.MAGIC):
        options.require_none(str(path), "a recording made by Sentient holds its own layout and units")
        return native.open_native(path)
    if c3d.is_c3d(first_bytes):
        from sentient.recordings.floors.c3d_plates import open_c3d

        return open_c3d(path, options)
    if mat.is_mat(first_bytes):
        from sentient.recordings.floors.mat_tables import open_mat

        return open_mat(path, rate_hz, options)
    return open_floor_table(path, rate_hz, options)
