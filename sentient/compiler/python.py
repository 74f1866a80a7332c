"""Maps IDL declarations to fragments of Python source, such as names and type hints, which the templates arrange."""

import json
import keyword
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import peewee

from sentient import schema
from sentient.compiler import model
from sentient.schema.hints import ADDED, python_name, snake_case

LINE_WIDTH = 120
"""The longest line of generated code, as in the project's own formatter settings."""

_BASIC_TYPES = {
    "boolean": ("bool", "BooleanField"),
    "octet": ("UInt8", "IntegerField"),
    "short": ("Int16", "IntegerField"),
    "unsigned short": ("UInt16", "IntegerField"),
    "long": ("Int32", "IntegerField"),
    "unsigned long": ("UInt32", "BigIntegerField"),
    "long long": ("Int64", "BigIntegerField"),
    "unsigned long long": ("UInt64", "BigIntegerField"),
    "float": ("float", "DoubleField"),
    "double": ("float", "DoubleField"),
    "char": ("str", "TextField"),
    "wchar": ("str", "TextField"),
    "string": ("str", "TextField"),
}
"""The type hint and the peewee field of each basic IDL type."""

IMPORTABLE = {
    "abc": ["abstractmethod"],
    "dataclasses": ["dataclass"],
    "typing": ["Annotated", "Final", "Literal", "TypeAlias"],
    "sentient.middleware.servants": ["DefaultServant"],
    "sentient.schema": [name for name in schema.__all__ if name[0].isupper()],
    "sentient.store.tables": ["Accessor", "Serialised", "Table"],
}
"""The names that generated code may import, by module."""
_RESERVED_NAMES = {
    *keyword.kwlist,
    *(name for names in IMPORTABLE.values() for name in names),
    *("bool", "bytes", "float", "int", "property", "str", "tuple", "NotImplementedError"),
    *("annotations", "peewee", "sentient", "servants", "services", "stubs", "tables", "values"),
}
"""The names that generated modules already use. A definition with such a name gains an underscore."""
_SUFFIXES = ("Stub", "Servant", "Table", "Accessor")
_EXCEPTION_MEMBERS = ("args", "add_note", "with_traceback")


class PythonMapping:
    """The Python names and type hints for one generated package. The templates know it as `py`.

    A definition keeps its IDL name. If two IDL modules use the same name, each is prefixed with its scope.

    Args:
        definitions: All definitions that were read, including those of included files.
        libraries: For each folder of IDL that is already compiled, the name of its package.
    """

    def __init__(self, definitions: list[model.Declaration], libraries: Mapping[Path, str]) -> None:
        self._packages = {d: libraries.get(d.position.file.resolve().parent) for d in definitions}
        self.definitions = [d for d in definitions if self._packages[d] is None]
        """The definitions that go into this package, as opposed to those that it imports."""
        uses = Counter((self._packages[d], d.name) for d in definitions)
        plain = {d: d.name if uses[self._packages[d], d.name] == 1 else "_".join(d.path) for d in definitions}
        self._names = {d: f"{name}_" if name in _RESERVED_NAMES else name for d, name in plain.items()}
        self._check_names()

    def _check_names(self) -> None:
        """Refuse IDL that would give two things the same Python name or table, or that Python cannot represent."""
        owners: dict[str, model.Declaration] = {}
        for definition in self.definitions:
            names = [self.name(definition)]
            if isinstance(definition, model.IdlInterface):
                names += [*(names[0] + suffix for suffix in _SUFFIXES), f"the table {self.table(definition)}"]
                _check_bases(definition)
            for name in names:
                if (other := owners.setdefault(name, definition)) is not definition:
                    raise definition.position.error(
                        f"this and {other.scoped_name} both need {name}. Rename one of them"
                    )
            for member in definition.members if isinstance(definition, model.IdlException) else ():
                if member.name in _EXCEPTION_MEMBERS:
                    raise member.position.error(f"Python's exceptions have their own {member.name}. Rename the member")

    def name(self, definition: model.Declaration, suffix: str = "", module: str = "") -> str:
        """Return the name of a class or constant that is generated for a definition, such as `JumpStub`.

        A name from a library is qualified by the library's package, and by `module` if that is given.
        """
        package = self._packages[definition]
        parts = (package, package and module, self._names[definition] + suffix)
        return ".".join(part for part in parts if part)

    def bases(self, interface: model.IdlInterface, default: str, suffix: str = "", module: str = "") -> list[str]:
        """Return the base classes of a class that is generated for an interface, or `default` if it has none."""
        return [self.name(base, suffix, module) for base in _direct_bases(interface)] or [default]

    def table(self, interface: model.IdlInterface) -> str:
        """Return the name of an interface's table, such as `sentient_drop_land`."""
        return "_".join(map(snake_case, interface.path))

    def hint(self, type_: model.Type, by_value: bool = False) -> str:
        """Return the hint for a type. An interface becomes a `Reference`, or its value class if `by_value`."""
        if isinstance(type_, model.Basic):
            text = _BASIC_TYPES[type_.name][0]
        elif isinstance(type_, model.Sequence):
            text = "bytes" if _is_bytes(type_) else f"tuple[{self.hint(type_.item, by_value)}, ...]"
        elif isinstance(type_, model.IdlInterface) and not by_value:
            return "Reference"
        elif isinstance(type_, model.Typedef) and by_value:
            return self.hint(type_.type, by_value)
        else:
            return self.name(type_)
        return f"Annotated[{text}, Bound({type_.bound})]" if type_.bound else text

    def declared(self, item: model.Typed) -> str:
        """Return the hint of a typedef, a member, an attribute or a parameter, with its annotations applied."""
        return self.hint(item.type, "value" in item.annotations) + (" | None" if _optional(item) else "")

    def field(self, item: model.Typed) -> str:
        """Return the line that declares a member or an attribute in a dataclass."""
        hint = f"Detail[{self.declared(item)}]" if "detail" in item.annotations else self.declared(item)
        hint = f'Annotated[{hint}, "{ADDED}"]' if "added" in item.annotations else hint
        return f"{python_name(item.name)}: {hint}{' = None' if _optional(item) else ''}"

    def inputs(self, operation: model.Operation) -> list[model.Parameter]:
        """Return the parameters that the caller passes."""
        return [parameter for parameter in operation.parameters if parameter.direction != "out"]

    def signature(self, operation: model.Operation) -> str:
        """Return the `def` line. Trailing optional parameters get defaults, and `out` parameters join the result."""
        inputs = self.inputs(operation)
        parameters = [
            f"{python_name(p.name)}: {self.declared(p)}{' = None' if all(map(_optional, inputs[index:])) else ''}"
            for index, p in enumerate(inputs)
        ]
        results = [self.declared(parameter) for parameter in operation.parameters if parameter.direction != "in"]
        if operation.result is not None:
            nullable = " | None" if "optional" in operation.annotations else ""
            results.insert(0, self.hint(operation.result, "value" in operation.annotations) + nullable)
        results = results or ["None"]
        result = f"tuple[{', '.join(results)}]" if len(results) > 1 else results[0]
        return listing(f"def {python_name(operation.name)}(", ["self", *parameters], f") -> {result}:", 4)

    def read_only_operations(self, interface: model.IdlInterface) -> list[str]:
        """Return, as string literals, the names of the interface's own operations that are marked `//@reads`."""
        return [literal(python_name(op.name)) for op in interface.operations if "reads" in op.annotations]

    def operation_doc(self, operation: model.Operation) -> str:
        """Return the text of an operation's docstring, with its parameters' comments and its exceptions."""
        notes = [f"`{parameter.name}`: {parameter.doc}" for parameter in operation.parameters if parameter.doc]
        if operation.raises:
            notes.append(f"Raises {', '.join(f'`{self.name(raised)}`' for raised in operation.raises)}.")
        return "\n\n".join(filter(None, [operation.doc, *notes]))

    def column(self, attribute: model.Attribute) -> str:
        """Return the line that declares an attribute in a peewee model.

        The column has the attribute's name. Only `uri` gains an underscore, because the primary key has that name.
        """
        type_, name = model.underlying(attribute.type), attribute.name
        if isinstance(type_, model.Basic):
            kind = f"peewee.{_BASIC_TYPES[type_.name][1]}"
        elif isinstance(type_, model.Enum) or (isinstance(type_, model.IdlInterface) and not _by_value(attribute)):
            kind = "peewee.TextField"
        else:
            kind = "peewee.BlobField" if _is_bytes(type_) else "Serialised"
        stem = name.rstrip("_")
        column = f"{name}_" if stem.lower() == "uri" else name
        is_reserved = hasattr(peewee.Model, stem) or keyword.iskeyword(stem) or stem in ("peewee", "Meta", "Serialised")
        field = f"{name}_" if is_reserved else column
        options = ["null=True"] if _optional(attribute) else []
        if field != column:
            options.append(f'column_name="{column}"')
        return listing(f"{field} = {kind}(", options, ")", 4)


def _optional(item: model.Typed) -> bool:
    """Return whether null is allowed. That is the default for an attribute, but not for anything else."""
    return "required" not in item.annotations if isinstance(item, model.Attribute) else "optional" in item.annotations


def _by_value(item: model.Typed) -> bool:
    return "value" in item.annotations or (isinstance(item.type, model.Typedef) and _by_value(item.type))


def _is_bytes(type_: model.Type) -> bool:
    return isinstance(type_, model.Sequence) and model.underlying(type_.item) == model.Basic("octet")


def _direct_bases(interface: model.IdlInterface) -> list[model.IdlInterface]:
    """Return the bases, except any from which another base derives. Python would refuse to list those."""
    return [base for base in interface.bases if not any(base in other.ancestors for other in interface.bases)]


def _check_bases(interface: model.IdlInterface) -> None:
    """Check that Python can find a method resolution order, by building empty classes with the same inheritance."""
    if len(interface.bases) <= 1:
        return
    classes: dict[model.IdlInterface, type] = {}
    try:
        for current in (*interface.ancestors, interface):
            classes[current] = type(current.name, tuple(classes[base] for base in _direct_bases(current)), {})
    except TypeError:
        raise interface.position.error("its ancestors list their bases in opposite orders. Use one order") from None


def listing(opening: str, items: Iterable[str], closing: str, indent: int = 0) -> str:
    """Return items between an opening and a closing text: on one line if they fit, or else one on each line."""
    items = list(items)
    line = f"{opening}{', '.join(items)}{closing}"
    if indent + len(line) <= LINE_WIDTH or not items:
        return line
    margin = " " * indent
    return "\n".join([opening, *(f"{margin}    {item}," for item in items), margin + closing])


def literal(value: object) -> str:
    """Return the Python literal of a constant, with double quotes where possible."""
    if isinstance(value, str) and value.isprintable():
        return json.dumps(value, ensure_ascii=False)
    return ascii(value)


def docstring(text: str, indent: int = 0) -> str:
    """Return a wrapped docstring with this text. Quotes and backslashes are escaped, so no text can become code."""
    text = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    text = re.sub(r'"(?="|\s*\Z)', r'\\"', text.replace("\\", "\\\\"))
    paragraphs = [" ".join(part.split()) for part in re.split(r"\n\s*\n", text.strip())]
    paragraphs[0] = '"""' + " " * paragraphs[0].startswith('"') + paragraphs[0]
    if len(paragraphs) == 1 and indent + len(paragraphs[0]) + 3 <= LINE_WIDTH:
        return paragraphs[0] + '"""'
    width = LINE_WIDTH - indent - len('"""')
    wrapped = (textwrap.fill(p, width, break_long_words=False, break_on_hyphens=False) for p in paragraphs)
    return textwrap.indent("\n\n".join(wrapped) + '\n"""', " " * indent).lstrip()
