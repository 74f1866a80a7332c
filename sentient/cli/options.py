"""The options that several commands share, and their validation."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from sentient.errors import InputError
from sentient.util.commas import split_commas

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", "-c", metavar="FILE", help="The site's configuration.  [default: nameserver.yml]"),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object per line.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print the results as CSV.")]
RateOption = Annotated[float | None, typer.Option(metavar="HZ", help="The sample rate of files that do not state one.")]
TimeColumnOption = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The column of times, by its heading or its number from 1.")
]
TimeUnitOption = Annotated[str | None, typer.Option(metavar="UNIT", help="The unit of time: s, ms, us, ns or min.")]
ForceColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="A,B", help="Each plate's column of vertical force. A+B adds two up to make one plate."),
]
ForceUnitOption = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="N, daN, kN, kg or lb, or the newtons that one volt or count stands for."),
]
ForceZeroOption = Annotated[
    str | None,
    typer.Option(metavar="X", help="What an empty plate reads in the file: one number, or one for each column."),
]
CentreColumnsOption = Annotated[
    list[str] | None, typer.Option(metavar="X,Y", help="The columns of each plate's centre of pressure.")
]
CentreUnitOption = Annotated[
    str | None, typer.Option(metavar="UNIT", help="m, cm, mm or in, or the metres that one unit stands for.")
]
PlotOption = Annotated[Path | None, typer.Option(metavar="OUT", help="Save a plot as .png, .svg or .pdf.")]
FloorOption = Annotated[str | None, typer.Option(metavar="NAME", help="The floor to use, if the site has several.")]
TypesOption = Annotated[
    list[str] | None,
    typer.Option("--type", metavar="NAME", help="Only this type, such as jump. Give several with commas between."),
]


def _check_facing(degrees: float) -> float:
    if not math.isfinite(degrees):
        raise InputError(f"--facing is {degrees}. Give an angle, such as 90 for a screen along the y axis")
    return degrees


FacingOption = Annotated[
    float,
    typer.Option(
        metavar="DEGREES", callback=_check_facing, help="Where the screen is, anticlockwise from the floor's x axis."
    ),
]


def split_types(values: list[str] | None) -> list[str] | None:
    """Return the names in every `--type`, or None if the option was not given."""
    return split_commas(values) if values else None


def check_positive(**options: float | None) -> None:
    """Raise `InputError` unless each option, passed by its name, is None or a finite number above 0."""
    for name, value in options.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name} is {value:g}. Give a number above 0")


def check_not_an_input(out: Path | None, files: list[str]) -> None:
    """Raise `InputError` if writing `out` would overwrite one of the input files."""
    if out and out.exists() and any(Path(file).exists() and out.samefile(file) for file in files):
        raise InputError(f"{out}: is one of the input files. Give the result another name")


def choose_source(kind: str, names: Sequence[str], wanted: str | None) -> str:
    """Return the floor or wearable that the user selected, or the site's only one.

    Args:
        kind: "floor" or "wearable", which is also the name of the option.
        names: The site's sources of that kind.
        wanted: The option's value, or None if it was not given.

    Raises:
        InputError: The site has no such source, or has several and none was selected.
    """
    if not names:
        raise InputError(f"the site has no {kind}. Add one to its file")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        cause = f"the site has {len(names)} {kind}s" if wanted is None else f"there is no {kind} {wanted!r}"
        raise InputError(f"{cause}. Give --{kind} one of: {', '.join(names)}")
    return wanted
