"""`sentient evaluate`: cross-validate the floor's recogniser on labelled recordings."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sentient.cli.options import JsonOption
from sentient.cli.output import notice, print_json, printable
from sentient.errors import InputError
from sentient.util.text import one_line


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="A folder with a folder of labelled recordings for each lab."),
    ],
    same: Annotated[
        list[str] | None,
        typer.Option(metavar="LAB/SUBJECT=LAB/SUBJECT", help="One person under two names. May be repeated."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Train smaller models, for a quick estimate.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help="Save the events that were scored, as JSON lines.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Score Sentient's recogniser, and the original paper's, on labs and people left out of training."""
    from sentient.floor.recognition.settings import RecogniserSettings
    from sentient.training.floor import report
    from sentient.training.floor.evaluation import FOLDS, cross_validate
    from sentient.training.floor.fitting import FULL, QUICK, Trainer
    from sentient.training.floor.folders import read_folders
    from sentient.training.floor.folds import make_folds
    from sentient.training.floor.paper import PAPER_SETTINGS

    if out and not out.parent.is_dir():
        raise InputError(f"{out}: its folder does not exist. Make it, or choose another place")
    takes = read_folders(folders)
    groups = [names.split("=") for names in same or []]
    if unknown := {name for group in groups for name in group} - {take.person for take in takes}:
        raise InputError(f"--same: there is no {min(unknown)}. Name a lab's folder and a subject of its index.csv")
    folds = make_folds(takes, FOLDS, groups)
    for settings in (RecogniserSettings(), PAPER_SETTINGS):
        notice(f"Training and scoring {len(folds)} folds")
        evaluation = cross_validate(Trainer(takes, settings, QUICK if quick else FULL), folds)
        for figures in report.summaries(evaluation):
            if as_json:
                print_json(figures)
            else:
                print(printable("\n".join(report.lines(figures | {"folder": one_line(figures["folder"])}))), flush=True)
        if out and not settings.plain:
            rows = (
                {**event.to_dict(), "file": take.name} for take, events in evaluation.events.items() for event in events
            )
            out.write_text("".join(f"{json.dumps(row)}\n" for row in rows), encoding="utf-8")
