"""Renders the templates, and writes the generated package or compares it with the one on disk."""

import ast
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2

from sentient.compiler import model
from sentient.compiler.python import IMPORTABLE, LINE_WIDTH, PythonMapping, docstring, listing, literal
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
"""The docstring of each generated module."""
_STANDARD_MODULES = ("abc", "dataclasses", "typing")


def compile_idl(sources: Iterable[Path], libraries: Mapping[Path, str]) -> dict[str, str]:
    """Compile IDL into the source of a Python package, without writing anything.

    Args:
        sources: IDL files, or folders of them.
        libraries: The folders that `#include` searches, each with the name of the package that was generated from it.
            Their definitions are imported from that package, unless the folder is itself being compiled.

    Returns:
        The text of each file of the package, by file name.

    Raises:
        InputError: A file cannot be read or has a mistake. The message gives the file, the line and the column.
    """
    files = [file for source in sources for file in _idl_files(source)]
    compiled = {file.resolve().parent for file in files}
    imported = {folder.resolve(): name for folder, name in libraries.items() if folder.resolve() not in compiled}
    python = PythonMapping(read(files, libraries), imported)
    origin = re.sub(r"[^\w.,+ -]", "?", ", ".join(sorted({file.name for file in files})))
    header = textwrap.fill(f"{HEADER} from {origin}. Do not edit.", LINE_WIDTH, subsequent_indent="# ")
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
        mypy_directive = '# mypy: disable-error-code="no-any-return"\n' if module in ("stubs", "servants") else ""
        head = "\n\n".join([f'{header}\n{mypy_directive}"""{summary}"""', *imports])
        gap = "\n\n\n" if body.startswith(("class ", "@")) else "\n\n"
        package[f"{module}.py"] = f"{head}{gap}{body}".rstrip() + "\n"
    return package


def _idl_files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    # macOS leaves hidden files such as ._a.idl on other drives, and Windows would sort paths without regard to case.
    if files := sorted(source.glob("[!.]*.idl"), key=lambda file: file.name):
        return files
    raise InputError(f"{source}: holds no .idl file. Name the files, or the folder that holds them")


def _context(python: PythonMapping) -> dict[str, Any]:
    """Return the variables that the templates use."""

    def of_kind(kind: Any) -> list[Any]:
        return [definition for definition in python.definitions if isinstance(definition, kind)]

    services = [interface for interface in of_kind(model.IdlInterface) if interface.service]
    return {
        "py": python,
        "format": FORMAT,
        "constants": of_kind(model.Constant),
        "enums": of_kind(model.Enum),
        "typedefs": of_kind(model.Typedef),
        "structs": of_kind(model.Struct),
        "exceptions": of_kind(model.IdlException),
        "interfaces": of_kind(model.IdlInterface),
        "stored": [interface for interface in of_kind(model.IdlInterface) if not interface.service],
        "services": services,
        "value_names": _import_order(
            python.name(definition) for definition in python.definitions if definition not in services
        ),
        "service_names": _import_order(map(python.name, services)),
        "stub_names": _import_order(python.name(interface, "Stub") for interface in of_kind(model.IdlInterface)),
        "ordered": _import_order,
    }


def _import_order(names: Iterable[str]) -> list[str]:
    """Sort names as ruff does in an import statement: constants, then classes, then the rest."""

    def key(name: str) -> tuple[Any, ...]:
        parts = [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
        return not (name.isupper() and len(name) > 1), not name[0].isupper(), parts

    return sorted(names, key=key)


def _imports(body: str, module: str, value_names: list[str], libraries: Iterable[str]) -> list[str]:
    """Return the blocks of import statements for the names that a module's body uses."""
    nodes = list(ast.walk(ast.parse(body)))
    used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    dotted = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}

    def import_from(origin: str, names: Iterable[str]) -> list[str]:
        wanted = _import_order(used.intersection(names))
        statement = listing(f"from {origin} import (", wanted, ")")
        if "\n" not in statement:
            statement = statement.replace("(", "").replace(")", "")
        return [statement] if wanted else []

    packages = [name for library in libraries for name in (library, f"{library}.{module}") if name in dotted]
    blocks = [
        ["from __future__ import annotations"] if body and module != "tables" else [],
        [line for origin in _STANDARD_MODULES for line in import_from(origin, IMPORTABLE[origin])],
        ["import peewee"] if "peewee" in used else [],
        [f"import {package}" for package in packages]
        + [
            line
            for origin, names in IMPORTABLE.items()
            if origin not in _STANDARD_MODULES
            for line in import_from(origin, names)
        ],
        [] if module == "values" else import_from(".values", value_names),
    ]
    return ["\n".join(block) for block in blocks if block]


def stale_files(package: Mapping[str, str], folder: Path) -> list[Path]:
    """Return the files of a compiled package that are missing from the folder, or have another text there."""
    paths = {folder / name: text for name, text in package.items()}
    return [path for path, text in paths.items() if not path.is_file() or path.read_text("utf-8", "replace") != text]


def write_files(package: Mapping[str, str], folder: Path) -> None:
    """Write a compiled package to a folder. Raise `InputError` rather than replace a file that is not generated."""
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
