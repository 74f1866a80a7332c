"""`sentient list`: print a site's stored movements."""

import sys
from typing import Annotated

import typer

from sentient.cli.options import ConfigOption, CsvOption, JsonOption, TypesOption, split_types
from sentient.cli.output import notice, print_movement
from sentient.errors import InputError


def command(
    types: TypesOption = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only from this floor or wearable.")] = None,
    person: Annotated[str | None, typer.Option(metavar="NAME", help="Only this person's.")] = None,
    track: Annotated[str | None, typer.Option(metavar="NAME", help="Only this track's, as --json names it.")] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Print a running site's stored movements, oldest first."""
    from sentient.client import connect

    if as_json and as_csv:
        raise InputError("--json and --csv are two formats. Choose one")
    with connect(config) as site:
        movements = site.movements(type=split_types(types), source=source, person=person, track=track)
        if as_csv:
            from sentient.recordings.export import write_csv

            write_csv((movement.to_dict() for movement in movements), sys.stdout)
            return
        movement = None
        for movement in movements:
            print_movement(movement, as_json)
        if movement is None:
            is_filtered = any(value is not None for value in (types, source, person, track))
            notice(f"No {'such ' if is_filtered else ''}movement is stored yet.")
            if track and track.lstrip("#").isdigit():
                notice("The text output shortens a track's name to its number. Give the whole name, from --json.")
