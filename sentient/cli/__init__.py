"""The `sentient` command. Each module of `commands` is the command of its name; only the one that runs is imported."""

import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from sentient.cli import commands
from sentient.cli.output import print_error
from sentient.errors import SentientError


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small, more threads only spin
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        application(sys.argv[1:3])(prog_name="sentient")
    except SentientError as error:
        print_error(error)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def application(asked: list[str]) -> typer.Typer:
    """With the command that these first words name, or else with all."""
    whole = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    whole.callback()(_sentient)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [name for name in names if name in asked[:1]] or names:
        module = import_module(f"{commands.__name__}.{name}")
        command, below = module.command, getattr(module, "subcommands", None)
        if below and any([one.callback.__name__] == asked[1:] for one in below.registered_commands):
            command = below
        if isinstance(command, typer.Typer):
            whole.add_typer(command, name=name)
        else:
            whole.command(name)(command)
    return whole


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("sentient"))
        raise typer.Exit


def _sentient(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Turn a force-sensing floor into movements that any program on the network can hear and query."""
