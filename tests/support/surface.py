"""What the reference lists, and what the product offers, in one shape: names, each with the names of its parts."""

import dataclasses
import inspect
import re
from importlib import import_module
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel

from sentient.cli import application
from support.manual import PAGES


def listed(heading):
    """The first two cells of each row under a heading of the reference."""
    section = PAGES["reference"].read_text().partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\| `([^`]+)` \|([^|]*)\|", section, re.MULTILINE)
    assert rows, f"the reference has no table under {heading}"
    return {name: re.findall(r"`([^`]+)`", parts) for name, parts in rows}


def resolve(dotted):
    """A function or a class by its name. An instance's attribute stands for its type."""
    found = import_module("sentient")
    for name in dotted.split(".")[1:]:
        if hasattr(found, name):
            found = getattr(found, name)
        else:
            found = (
                import_module(f"{found.__name__}.{name}") if inspect.ismodule(found) else get_type_hints(found)[name]
            )
    return found


def call_form(function):
    """Its parameters as the reference writes them. One that may be left out ends in `=`."""
    words = []
    for one in inspect.signature(function).parameters.values():
        words += ["*"] * (one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words))
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        words += [stars + one.name + "=" * (one.default is not one.empty)] * (one.name != "self")
    return words


def parts_of(thing):
    """The values of an enum, the attributes of a class, or those of what a function gives."""
    if get_origin(thing) is Literal:
        return list(get_args(thing))
    if inspect.isfunction(thing):
        thing = get_type_hints(thing)["return"]
        thing = get_args(thing)[0] if get_origin(thing) in (list, tuple) else thing
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return [*fields, *dir(thing), *getattr(thing, "__annotations__", ())]


def commands():
    def argument(one):
        return one.metavar or (one.name.upper() if one.required else f"[{one.name.upper()}]")

    def walk(words, command):
        if not hasattr(command, "commands"):
            arguments = [argument(one) for one in command.params if not one.opts[0].startswith("-")]
            flags = [flag for one in command.params for flag in one.opts if flag.startswith("-")]
            yield " ".join([*words, *arguments]).replace("...", "…"), flags
        for name, below in getattr(command, "commands", {}).items():
            yield from walk([*words, name], below)

    whole, leg = (typer.main.get_command(application(words)) for words in ([], ["leg", "evaluate"]))
    return dict([("sentient", ["--version"]), *walk(["sentient"], whole), *walk(["sentient"], leg)])


def routes(openapi):
    operations = ((method, path, one) for path, methods in openapi["paths"].items() for method, one in methods.items())
    return {
        f"{method.upper()} {path}": [each["name"] for each in one.get("parameters", ()) if each["in"] != "path"]
        for method, path, one in operations
    }


def keys(model, path):
    """Of a YAML file's sections. One whose keys depend on its `type` has that in brackets."""

    def models(hint, path):
        if isinstance(hint, type) and not get_args(hint) and issubclass(hint, BaseModel):
            yield hint, path
        for argument in get_args(hint):
            yield from models(argument, path + {dict: ".NAME", tuple: ".N"}.get(get_origin(hint), ""))

    kind = get_args(model.model_fields["type"].annotation) if "type" in model.model_fields else ()
    found = {path + "".join(f"[{each}]" for each in kind): list(model.model_fields)}
    for name, field in model.model_fields.items():
        for inner, below in models(field.annotation, f"{path}.{name}"):
            found |= keys(inner, below)
    return found
