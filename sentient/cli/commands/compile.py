"""`sentient compile`: generate a Python package from IDL."""

from pathlib import Path
from typing import Annotated

import typer

from sentient.cli.output import notice
from sentient.errors import InputError


def command(
    sources: Annotated[
        list[Path] | None, typer.Argument(metavar="[IDL]...", help="IDL files or folders of them.  [default: idl]")
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder of the package to write.")] = Path("generated"),
    check: Annotated[bool, typer.Option("--check", help="Write nothing, and fail if the package is stale.")] = False,
) -> None:
    """Compile IDL into value classes, tables, servants and stubs."""
    from importlib.resources import files

    from sentient.compiler import compile_idl, stale_files, write_files

    package = compile_idl(sources or [Path("idl")], {Path(str(files("sentient.idl"))): "sentient.generated"})
    if not check:
        write_files(package, out)
        notice(f"Compiled into {out}")
    elif stale := stale_files(package, out):
        raise InputError(f"{', '.join(map(str, stale))}: not what the IDL compiles to. Run this without --check")
