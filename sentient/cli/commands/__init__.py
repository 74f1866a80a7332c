"""A module for each command. Heavy imports go inside its functions, so that help stays quick.

Its `command` is a function, or a Typer of several. A function that takes files may have `subcommands` beside it.
"""
