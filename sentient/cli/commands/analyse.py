"""`sentient analyse`: find the movements in recordings."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from sentient.cli.error_collector import ErrorCollector
from sentient.cli.options import (
    CentreColumnsOption,
    CentreUnitOption,
    CsvOption,
    ForceColumnsOption,
    ForceUnitOption,
    ForceZeroOption,
    JsonOption,
    PlotOption,
    RateOption,
    TimeColumnOption,
    TimeUnitOption,
    check_not_an_input,
)
from sentient.errors import InputError


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings of a floor.")],
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    events: Annotated[bool, typer.Option("--events", help="Print every event, as a site would send it.")] = False,
    rate: RateOption = None,
    time_column: TimeColumnOption = None,
    time_unit: TimeUnitOption = None,
    force_columns: ForceColumnsOption = None,
    force_unit: ForceUnitOption = None,
    force_zero: ForceZeroOption = None,
    centre_columns: CentreColumnsOption = None,
    centre_unit: CentreUnitOption = None,
    model: Annotated[Path | None, typer.Option(metavar="M", help="A model made by `sentient train`.")] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help="Use this site's types, measures and, if it has only one, model."
        ),
    ] = None,
    plot: PlotOption = None,
) -> None:
    """Recognise and measure the movements in recordings."""
    from sentient.cli.analyse_files import AnalysisJob
    from sentient.floor.characterisation.characteriser import Characteriser
    from sentient.floor.recognition.model import Model
    from sentient.recordings import ColumnOptions

    if as_csv and (as_json or events):
        raise InputError("--csv prints finished movements in a table, so it goes with neither --json nor --events")
    if plot:
        from sentient.cli.plots import recording

        recording.check(plot, len(files))
        check_not_an_input(plot, files)
    characteriser = Characteriser(details=plot is not None)  # Only a plot uses the traces.
    if config:
        from sentient.site.config import load_config

        site = load_config(config)
        characteriser = Characteriser(site.load_types(), site.load_measures(), details=plot is not None)
        floor_models = {floor.model for floor in site.floors.values()}
        if model is None and len(floor_models) == 1:
            site_model = floor_models.pop()
            model = site.base / site_model if site_model else None
    options = ColumnOptions(time_column, time_unit, force_columns, force_unit, force_zero, centre_columns, centre_unit)
    job = AnalysisJob(Model.load(model), characteriser, rate, options, events, as_json or as_csv, [] if plot else None)
    errors = ErrorCollector()
    if as_csv:
        from sentient.recordings.export import write_csv

        write_csv(map(json.loads, job.run(files, errors)), sys.stdout)
    else:
        sys.stdout.writelines(f"{line}\n" for line in job.run(files, errors))
    if plot and job.panels:
        recording.draw(job.panels, plot)
    errors.exit_if_failed()
