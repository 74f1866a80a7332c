"""The `sentient` command line.

Each module in `commands` implements the command of the same name. Only the command that runs is imported, which keeps
start-up fast. The other modules hold shared options, output formats and the work of the longer commands.
"""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from sentient.cli import commands
from sentient.cli.output import print_error
from sentient.cli.standard_streams import configure_streams
from sentient.errors import SentientError


def main() -> None:
    """Run the command line. A Sentient error exits with status 2, and Ctrl-C with status 130."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small, so more threads only waste CPU.
    configure_streams()
    try:
        application(sys.argv[1:3])(prog_name="sentient")
    except SentientError as error:
        print_error(error)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def application(first_words: list[str]) -> typer.Typer:
    """Build the Typer application.

    Args:
        first_words: The first two command-line arguments. If they name a command, only that command is imported.
            Otherwise all commands are, so that the help can list them.
    """
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root_command)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    if first_words and first_words[0] in names:
        names = [first_words[0]]
    for name in names:
        module = import_module(f"{commands.__name__}.{name}")
        command, subcommands = module.command, getattr(module, "subcommands", None)
        if subcommands and any(
            [entry.callback.__name__] == first_words[1:] for entry in subcommands.registered_commands
        ):
            command = subcommands
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_version(requested: bool) -> None:
    if requested:
        from importlib.metadata import version

        print(version("sentient"))
        raise typer.Exit


def _root_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn a force-sensing floor into movements that any program on the network can subscribe to and query."""
