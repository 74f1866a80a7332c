"""Renders the templates, and writes the generated package or compares it with the one on disk."""

import ast
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2

from sentient.compiler import model
from sentient.compiler.python import IMPORTABLE, Python, docstring, listing, literal
from sentient.compiler.reader import read
from sentient.errors import InputError
from sentient.schema.hints import python_name
from sentient.schema.loading import FORMAT, HEADER

_MODULES = {
    "values": "Constants, enums, structs, exceptions and the value class of each stored interface.",
    "services": "What each service must implement.",
    "stubs": "A typed client for each interface.",
    "tables": "A table for each stored interface, and an accessor that inserts, reads and updates its objects.",
    "servants": "A default servant for each stored interface. Derive from one to implement its operations.",
    "__init__": "Value classes, services and stubs. Tables and servants are loaded by name, where they are needed.",
}
_STANDARD = ("abc", "dataclasses", "typing")


def compile_idl(sources: Iterable[Path], libraries: Mapping[Path, str]) -> dict[str, str]:
    """The text of each file of the package for these IDL files and folders.

    `libraries` maps folders that `#include` searches to the packages that were generated from them. What they define
    is imported, unless they are themselves being compiled.
    """
    files = [file for source in sources for file in _idl_files(source)]
    compiled = {file.resolve().parent for file in files}
    imported = {folder.resolve(): name for folder, name in libraries.items() if folder.resolve() not in compiled}
    python = Python(read(files, libraries), imported)
    origin = re.sub(r"[^\w.,+ -]", "?", ", ".join(sorted({file.name for file in files})))
    header = textwrap.fill(f"{HEADER} from {origin}. Do not edit.", 120, subsequent_indent="# ")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"docstring": docstring, "literal": literal, "python_name": python_name}
    templates.globals["listing"] = listing
    context = _context(python)
    package = {}
    for module, summary in _MODULES.items():
        body = templates.get_template(f"{module}.py.jinja").render(context).strip()
        imports = [] if module == "__init__" else _imports(body, module, context["value_names"], imported.values())
        untyped = '# mypy: disable-error-code="no-any-return"\n' if module in ("stubs", "servants") else ""
        head = "\n\n".join([f'{header}\n{untyped}"""{summary}"""', *imports])
        gap = "\n\n\n" if body.startswith(("class ", "@")) else "\n\n"
        package[f"{module}.py"] = f"{head}{gap}{body}".rstrip() + "\n"
    return package


def _idl_files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    if files := sorted(source.glob("*.idl")):
        return files
    raise InputError(f"{source}: holds no .idl file. Name the files, or the folder that holds them")


def _context(python: Python) -> dict[str, Any]:
    def own(kind: Any) -> list[Any]:
        return [definition for definition in python.own if isinstance(definition, kind)]

    services = [interface for interface in own(model.Interface) if interface.service]
    return {
        "py": python,
        "format": FORMAT,
        "constants": own(model.Constant),
        "enums": own(model.Enum),
        "typedefs": own(model.Typedef),
        "structs": own(model.Struct),
        "exceptions": own(model.Raisable),
        "interfaces": own(model.Interface),
        "stored": [interface for interface in own(model.Interface) if not interface.service],
        "services": services,
        "value_names": _sorted(python.name(definition) for definition in python.own if definition not in services),
        "service_names": _sorted(map(python.name, services)),
        "stub_names": _sorted(python.name(interface, "Stub") for interface in own(model.Interface)),
        "ordered": _sorted,
    }


def _sorted(names: Iterable[str]) -> list[str]:
    """In the order of an import statement: constants, classes, then the rest."""

    def key(name: str) -> tuple[Any, ...]:
        parts = [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
        return not (name.isupper() and len(name) > 1), not name[0].isupper(), parts

    return sorted(names, key=key)


def _imports(body: str, module: str, value_names: list[str], libraries: Iterable[str]) -> list[str]:
    """The blocks of import statements for the names that a module uses."""
    nodes = list(ast.walk(ast.parse(body)))
    used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    dotted = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}

    def take(origin: str, names: Iterable[str]) -> list[str]:
        wanted = _sorted(used.intersection(names))
        statement = listing(f"from {origin} import (", wanted, ")")
        return [statement if "\n" in statement else statement.replace("(", "").replace(")", "")] if wanted else []

    packages = [name for library in libraries for name in (library, f"{library}.{module}") if name in dotted]
    blocks = [
        ["from __future__ import annotations"] if body and module != "tables" else [],
        [line for origin in _STANDARD for line in take(origin, IMPORTABLE[origin])],
        ["import peewee"] if "peewee" in used else [],
        [f"import {package}" for package in packages]
        + [line for origin, names in IMPORTABLE.items() if origin not in _STANDARD for line in take(origin, names)],
        [] if module == "values" else take(".values", value_names),
    ]
    return ["\n".join(block) for block in blocks if block]


def stale_files(package: Mapping[str, str], folder: Path) -> list[Path]:
    """The files of a package that are missing from the folder, or differ."""
    paths = {folder / name: text for name, text in package.items()}
    return [path for path, text in paths.items() if not path.is_file() or path.read_text("utf-8", "replace") != text]


def write_files(package: Mapping[str, str], folder: Path) -> None:
    """Write a package, replacing only files that the compiler wrote."""
    try:
        stale = stale_files(package, folder)
        for path in stale:
            if path.exists() and path.stat().st_size and not path.read_bytes().startswith(HEADER.encode()):
                raise InputError(f"{path}: the compiler did not write this and will not replace it. Use another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path in stale:
            path.write_text(package[path.name], encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Use another folder") from None
