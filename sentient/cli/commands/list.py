import sys

from sentient.cli.options import (
    ConfigOption,
    CsvOption,
    JsonOption,
)
from sentient.cli.output import notice, print_movement
from sentient.errors import InputError


def command(
    config: ConfigOption = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Print a running site's stored movements, oldest first."""
    from sentient.client import connect

    if as_json and as_csv:
        raise InputError("--json and --csv are two formats. Choose one")
    with connect(config) as site:
        if as_csv:
            from sentient.cli.export import write_csv

            write_csv((movement.to_dict() for movement in site.movements()), sys.stdout)
            return
        movement = None
        for movement in site.movements():
            print_movement(movement, as_json)
        if movement is None:
            notice("No movement is stored yet.")
