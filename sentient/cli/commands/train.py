"""`sentient train`: train a floor's model on labelled recordings."""

from pathlib import Path
from typing import Annotated

import typer

from sentient.cli.options import (
    CentreColumnsOption,
    CentreUnitOption,
    ForceColumnsOption,
    ForceUnitOption,
    ForceZeroOption,
    RateOption,
    TimeColumnOption,
    TimeUnitOption,
    check_not_an_input,
)
from sentient.cli.output import notice, print_lines
from sentient.errors import InputError


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="Recordings with a labels.csv, or a folder of such folders."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="M", help="The model to write.")],
    model: Annotated[Path | None, typer.Option(metavar="M", help="Start from this model, not the shipped one.")] = None,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Also retrain the built-in types, as for the shipped model.")
    ] = False,
    rate: RateOption = None,
    time_column: TimeColumnOption = None,
    time_unit: TimeUnitOption = None,
    force_columns: ForceColumnsOption = None,
    force_unit: ForceUnitOption = None,
    force_zero: ForceZeroOption = None,
    centre_columns: CentreColumnsOption = None,
    centre_unit: CentreUnitOption = None,
) -> None:
    """Teach the recogniser new movements from labelled recordings, and report how well it has learnt them."""
    from sentient.floor.recognition.model import SHIPPED_MODEL, Model
    from sentient.recordings import ColumnOptions
    from sentient.training.floor.folders import INDEX, LABELS, labs_in, read_folders, read_unlisted
    from sentient.training.floor.teaching import check_names, new_types, teach
    from sentient.training.floor.teaching_report import TeachingReport

    if model and from_scratch:
        raise InputError("--model and --from-scratch name two starting points. Choose one")
    if not out.parent.is_dir():
        raise InputError(f"{out}: its folder does not exist. Make it, or choose another place")
    options = ColumnOptions(time_column, time_unit, force_columns, force_unit, force_zero, centre_columns, centre_unit)
    takes = read_folders([folder for folder in folders if labs_in(folder)] or folders, rate, options)
    names = new_types(takes)
    # Recordings without labels would teach the built-in types that their movements are none.
    unlisted = read_unlisted(folders, takes, rate, options) if names else []
    tables = [lab / name for folder in folders for lab in labs_in(folder) for name in (LABELS, INDEX)]
    inputs = [*(take.path for take in (*takes, *unlisted)), *tables, None if from_scratch else model or SHIPPED_MODEL]
    check_not_an_input(out, [str(path) for path in inputs if path])
    trained = None if from_scratch else Model.load(model)
    without_labels = f", and {len(unlisted)} without labels as counter-examples" if unlisted else ""
    notice(f"Training on {len(takes)} recordings{without_labels}")
    try:
        check_names(names, trained)
        if trained is None:
            from sentient.training.floor.evaluation import train_from_scratch

            trained = train_from_scratch(takes, notice)
        trained, learnt = teach(trained, [*takes, *unlisted]) if names or not from_scratch else (trained, [])
    except InputError as error:
        raise InputError(f"{', '.join(map(str, folders))}: {error}") from None
    trained.save(out)
    for report in map(TeachingReport, learnt):
        print_lines(report.lines())
        for warning in report.warnings():
            notice(f"warning: {warning}")
    notice(f"Wrote {out}, which knows {' and '.join(names)}" if names else f"Wrote {out}")
