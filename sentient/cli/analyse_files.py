"""The implementation of `sentient analyse`, which analyses files in parallel and prints the results in order."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from sentient.analysis import extract_forces
from sentient.cli.error_collector import ErrorCollector
from sentient.cli.output import describe, describe_event, notice
from sentient.cli.progress import progress_bar
from sentient.errors import InputError
from sentient.floor.blocks import Forces
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.pipeline import final_movements, recognise
from sentient.floor.recognition.model import Model
from sentient.generated import Event, Movement
from sentient.recordings import ColumnOptions, open_recording
from sentient.util.parallel import parallel_map
from sentient.util.text import one_line

# A larger file is analysed in this process, so that it can show a progress bar and print results as they are found.
# The size was chosen by judgement.
_LARGE_FILE_BYTES = 2**25


@dataclass(frozen=True)
class AnalysisJob:
    """The settings of one run of `sentient analyse`."""

    model: Model
    characteriser: Characteriser
    rate_hz: float | None
    options: ColumnOptions
    events: bool
    as_json: bool
    panels: list[tuple[str, list[Forces], list[Movement]]] | None
    """Collects each file's name, forces and movements for `--plot`. It is None if no plot is wanted."""

    def run(self, files: list[str], errors: ErrorCollector) -> Iterator[str]:
        """Yield the lines to print. A bad file is reported to `errors`, and the other files are still analysed."""
        parallel_files = [file for file in files if self.panels is None and _is_small(file)]
        results = parallel_map(self._collect_lines, parallel_files)
        for file in files:
            if len(files) > 1 and not self.as_json:
                yield f"{one_line(file)}:"
            with errors:
                if parallel_files and file in parallel_files:
                    lines, error = next(results)
                else:
                    lines, error = self._lines(file), None
                yield from lines
                if error:
                    raise error

    def _collect_lines(self, file: str) -> tuple[Iterable[str], InputError | None]:
        """Return all of a file's lines, and the error that stopped the analysis, if any. This runs in a worker."""
        lines: list[str] = []
        try:
            lines.extend(self._lines(file))
        except InputError as error:
            return lines, error
        return lines, None

    def _lines(self, file: str) -> Iterator[str]:
        with progress_bar(file) as progress:
            forces: Iterable[Forces] = extract_forces(
                open_recording(file, self.rate_hz, self.options), notice, progress
            )
            if self.panels is not None:
                forces = list(forces)
            events: Iterable[Event] = recognise(forces, Path(file).stem, self.model, self.characteriser)
            if self.panels is not None:
                events = list(events)
                self.panels.append((file, list(forces), list(final_movements(events))))
            item: Event | Movement | None = None
            for item in events if self.events else final_movements(events):
                if self.as_json:
                    yield json.dumps({**item.to_dict(), "file": file}, allow_nan=False)
                else:
                    yield describe_event(item) if isinstance(item, Event) else describe(item)
        if item is None:
            notice(f"{file}: no movement was found. `sentient inspect` shows how the file was read")


def _is_small(file: str) -> bool:
    try:
        return Path(file).stat().st_size < _LARGE_FILE_BYTES
    except (OSError, ValueError):
        return False
