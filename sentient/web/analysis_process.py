"""The program that analyses one uploaded recording in a process of its own. `uploads.py` starts it.

It reads the pickled arguments of `analyse` from stdin, and writes an `Analysis` as JSON to stdout. If the recording
cannot be used, it writes the error message instead and exits with `BAD_INPUT_STATUS`.
"""

import json
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path, PurePath

import numpy as np

from sentient.analysis import extract_forces
from sentient.errors import InputError
from sentient.floor.blocks import RATE_HZ, Forces
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.pipeline import final_movements, recognise
from sentient.floor.recognition.model import Model
from sentient.generated import Trace
from sentient.recordings import open_recording
from sentient.recordings.column_options import ColumnOptions, flags_as_keywords
from sentient.site.config import Config
from sentient.web.parameters import UploadParameters
from sentient.web.plate_traces import PlateTraces
from sentient.web.replies import Analysis
from sentient.web.uploads import BAD_INPUT_STATUS

# These limits bound the size of the reply, and were chosen by judgement.
MAX_TICKS = 20 * 60 * RATE_HZ
"""The most samples of an upload that are analysed: 20 minutes during which someone is on the floor."""
_MAX_TRACE_POINTS = 20_000


def analyse(config: Config, model: Path | None, file: Path, upload: UploadParameters) -> Analysis:
    """Find the movements in an uploaded recording.

    Args:
        config: The site's configuration, which gives the user's own movement types and measures.
        model: The file of a floor's model, relative to the site's file, or None for the shipped model.
        file: The temporary file that holds the upload.
        upload: The uploader's name for the file, which the reply uses, and how to read it.

    Returns:
        The movements, a force trace for each track, and warnings. With `upload.detail`, also each plate's traces.

    Raises:
        InputError: The file or the model cannot be read.
    """
    name = upload.name
    recording = open_recording(file, upload.rate_hz, ColumnOptions.from_attributes(upload))
    collector = PlateTraces(recording) if upload.detail else None
    recording = collector.recording if collector else recording
    warnings: list[str] = []
    forces: list[Forces] = []
    ticks = 0
    for block in extract_forces(recording, lambda warning: warnings.append(_for_uploader(warning, file, name))):
        forces.append(block.cut(block.first, block.first + MAX_TICKS - ticks))
        ticks += len(block)
        if ticks > MAX_TICKS:
            minutes = MAX_TICKS // RATE_HZ // 60
            warnings.append(f"{name}: only the first {minutes} minutes were analysed. sentient analyse does it all")
            break
    characteriser = Characteriser(config.load_types(), config.load_measures())
    events = recognise(forces, PurePath(name).stem, Model.load(model and config.base / model), characteriser)
    movements = tuple(final_movements(events))
    traces = _traces(forces, ticks_per_point=1 if upload.detail else 1 + min(ticks, MAX_TICKS) // _MAX_TRACE_POINTS)
    plates = collector.finish() if collector else ()
    if collector and collector.cut_at_s is not None:
        warnings.append(f"{name}: the plates' own traces stop at {collector.cut_at_s:.0f} s, to limit their size")
    return Analysis(file=name, movements=movements, traces=traces, warnings=tuple(warnings), plates=plates)


def _traces(forces: Iterable[Forces], ticks_per_point: int) -> tuple[Trace, ...]:
    """Downsample each track's total force. A point is the maximum of its samples, so that no impact is lost."""
    blocks_by_track = defaultdict(list)
    for block in forces:
        if len(block) and not block.is_object:
            blocks_by_track[block.track].append(block)
    traces = []
    for blocks in blocks_by_track.values():
        track = Forces.join(blocks).rezeroed()
        peaks_n = np.maximum.reduceat(track.force_n.sum(axis=1), np.arange(0, len(track), ticks_per_point))
        rate_hz = RATE_HZ / ticks_per_point
        traces.append(Trace(start_s=track.time_s[0], rate_hz=rate_hz, force_n=peaks_n.round(1).tolist()))
    return tuple(traces)


def _for_uploader(message: str, file: Path, name: str) -> str:
    """Reword a file reader's message, to use the uploader's name for the file and HTTP parameters for flags."""
    return flags_as_keywords(message).replace(str(file), name)


def _main() -> None:
    config, model, file, upload = pickle.load(sys.stdin.buffer)
    try:
        with redirect_stdout(sys.stderr):  # A user's measure may print, which would corrupt the reply.
            analysis = analyse(config, model, file, upload)
    except InputError as error:
        sys.stdout.buffer.write(_for_uploader(str(error), file, upload.name).encode(errors="backslashreplace"))
        sys.exit(BAD_INPUT_STATUS)
    print(json.dumps(analysis.to_dict(detail=True), separators=(",", ":")))


if __name__ == "__main__":
    _main()
