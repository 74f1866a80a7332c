from pathlib import Path
from typing import Annotated, Literal

import typer

from sentient.cli.running import JsonOption
from sentient.errors import InputError


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Recordings of a leg, or a thigh's file and its shin's.")
    ],
    thigh_m: Annotated[float | None, typer.Option(metavar="A", help="From hip to knee, in metres.")] = None,
    shin_m: Annotated[float | None, typer.Option(metavar="B", help="From knee to floor, in metres.")] = None,
    method: Annotated[
        Literal["rocker", "bennett"], typer.Option(help="A rolling stance leg, or the paper's Kalman filter.")
    ] = "rocker",
    as_json: JsonOption = False,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="The sample rate of files that hold none.")] = None,
    series: Annotated[Path | None, typer.Option(metavar="OUT", help="Write angles and distance as CSV.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="OUT", help="Draw a picture: .png, .svg or .pdf.")] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Take folders, and score the method against their index.csv.")
    ] = False,
) -> None:
    """Measure joint angles and distance from gyroscopes on a thigh and its shin."""
    from sentient.cli import legs

    if evaluate:
        if any(option is not None for option in (thigh_m, shin_m, rate, series, plot)):
            raise InputError("--evaluate takes all it needs from the folders, so it goes only with --method and --json")
        done = legs.evaluate(files, method, as_json)
    elif thigh_m is None or shin_m is None:
        raise InputError(
            "the leg's lengths are needed. Give --thigh-m from hip to knee and --shin-m from knee to floor"
        )
    else:
        done = legs.Job(thigh_m, shin_m, method, as_json, series, plot).run(files, rate)
    if not done:
        raise typer.Exit(2)
