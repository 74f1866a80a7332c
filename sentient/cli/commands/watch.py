"""`sentient watch`: print a site's events as they happen."""

from typing import Annotated

import typer

from sentient.cli.options import ConfigOption, JsonOption, TypesOption, split_types
from sentient.cli.output import notice
from sentient.cli.site_commands import EventPrinter, until_interrupted


def command(
    config: ConfigOption = None,
    as_json: JsonOption = False,
    since: Annotated[
        int | None, typer.Option(metavar="SEQ", min=0, help="First print every stored event after this number.")
    ] = None,
    types: TypesOption = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="Print each movement once, when its measures are final.")
    ] = False,
) -> None:
    """Print a site's events as they happen, until Ctrl-C."""
    with until_interrupted():
        from sentient.client import connect

        with connect(config) as site:
            events = site.events(type=split_types(types), since=since, complete=complete)
            printer = EventPrinter(as_json)
            notice("Watching. Ctrl-C stops.")
            for event in events:
                printer.print(event)
