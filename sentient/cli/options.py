"""The options that several commands have, and the checks on them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from sentient.errors import InputError

ConfigOption = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="The site's file.  [default: nameserver.yml]")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print a table for a spreadsheet.")]
RateOption = Annotated[float | None, typer.Option(metavar="HZ", help="The sample rate of files that hold none.")]
PlotOption = Annotated[Path | None, typer.Option(metavar="OUT", help="Draw a picture: .png, .svg or .pdf.")]
FloorOption = Annotated[str | None, typer.Option(metavar="NAME", help="Which floor, if the site has several.")]


def check_positive(**options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name} is {value:g}. Give a number above 0")


def check_apart(out: Path | None, files: list[str]) -> None:
    """A result must never take the place of a file that it is made from."""
    if out and out.exists() and any(Path(file).exists() and out.samefile(file) for file in files):
        raise InputError(f"{out}: is one of the recordings. Give the result another name")


def choose(kind: str, names: Sequence[str], wanted: str | None) -> str:
    """The floor or the wearable that `--floor` or `--wearable` names, or else the site's only one."""
    if not names:
        raise InputError(f"the site has no {kind}. Add one to its file")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None or wanted not in names:
        cause = f"the site has {len(names)} {kind}s" if wanted is None else f"there is no {kind} {wanted!r}"
        raise InputError(f"{cause}. Give --{kind} one of: {', '.join(names)}")
    return wanted
