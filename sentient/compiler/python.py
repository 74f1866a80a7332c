"""How the model is spelt in Python. The templates lay out what this gives them."""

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
from sentient.schema.hints import python_name, snake_case

WIDTH = 120

_BASIC = {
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
"""Each basic type's hint and column."""

IMPORTABLE = {
    "abc": ["abstractmethod"],
    "dataclasses": ["dataclass"],
    "typing": ["Annotated", "Final", "Literal", "TypeAlias"],
    "sentient.middleware.servants": ["DefaultServant"],
    "sentient.schema": [name for name in schema.__all__ if name[0].isupper()],
    "sentient.store.tables": ["Accessor", "Serialised", "Table"],
}
"""What generated code may import, by module."""
_TAKEN = {
    *keyword.kwlist,
    *(name for names in IMPORTABLE.values() for name in names),
    *("bool", "bytes", "float", "int", "property", "str", "tuple", "NotImplementedError"),
    *("annotations", "peewee", "sentient", "servants", "services", "stubs", "tables", "values"),
}
_SUFFIXES = ("Stub", "Servant", "Table", "Accessor")
_EXCEPTION_MEMBERS = ("args", "add_note", "with_traceback")


class Python:
    """Names and hints for one generated package. `libraries` maps a folder of IDL to the package made from it."""

    def __init__(self, definitions: list[model.Declaration], libraries: Mapping[Path, str]) -> None:
        self._packages = {d: libraries.get(d.place.file.resolve().parent) for d in definitions}
        self.own = [d for d in definitions if self._packages[d] is None]
        uses = Counter((self._packages[d], d.name) for d in definitions)
        plain = {d: d.name if uses[self._packages[d], d.name] == 1 else "_".join(d.path) for d in definitions}
        self._names = {d: f"{name}_" if name in _TAKEN else name for d, name in plain.items()}
        self._check_names()

    def _check_names(self) -> None:
        owners: dict[str, model.Declaration] = {}
        for definition in self.own:
            names = [self.name(definition)]
            if isinstance(definition, model.Interface):
                names += [*(names[0] + suffix for suffix in _SUFFIXES), f"the table {self.table(definition)}"]
                _check_bases(definition)
            for name in names:
                if (other := owners.setdefault(name, definition)) is not definition:
                    raise definition.place.error(f"this and {other.scoped_name} both need {name}. Rename one of them")
            for member in definition.members if isinstance(definition, model.Raisable) else ():
                if member.name in _EXCEPTION_MEMBERS:
                    raise member.place.error(f"Python's exceptions have their own {member.name}. Rename the member")

    def name(self, definition: model.Declaration, suffix: str = "", module: str = "") -> str:
        """The name of what is generated for a definition. A library's is qualified, with `module` if one is given."""
        parts = (self._packages[definition], self._packages[definition] and module, self._names[definition] + suffix)
        return ".".join(part for part in parts if part)

    def bases(self, interface: model.Interface, default: str, suffix: str = "", module: str = "") -> list[str]:
        return [self.name(base, suffix, module) for base in _direct_bases(interface)] or [default]

    def table(self, interface: model.Interface) -> str:
        return "_".join(map(snake_case, interface.path))

    def hint(self, type_: model.Type, by_value: bool = False) -> str:
        if isinstance(type_, model.Basic):
            text = _BASIC[type_.name][0]
        elif isinstance(type_, model.Sequence):
            text = "bytes" if _is_bytes(type_) else f"tuple[{self.hint(type_.item, by_value)}, ...]"
        elif isinstance(type_, model.Interface) and not by_value:
            return "Reference"
        elif isinstance(type_, model.Typedef) and by_value:
            return self.hint(type_.type, by_value)
        else:
            return self.name(type_)
        return f"Annotated[{text}, Bound({type_.bound})]" if type_.bound else text

    def declared(self, item: model.Typed) -> str:
        """The hint of a typedef, a member, an attribute or a parameter."""
        return self.hint(item.type, "value" in item.marks) + (" | None" if _optional(item) else "")

    def field(self, item: model.Typed) -> str:
        hint = f"Detail[{self.declared(item)}]" if "detail" in item.marks else self.declared(item)
        return f"{python_name(item.name)}: {hint}{' = None' if _optional(item) else ''}"

    def inputs(self, operation: model.Operation) -> list[model.Parameter]:
        return [parameter for parameter in operation.parameters if parameter.direction != "out"]

    def signature(self, operation: model.Operation) -> str:
        """The `def` line. Optional parameters at the end have defaults, and `out` parameters join the result."""
        inputs = self.inputs(operation)
        parameters = [
            f"{python_name(p.name)}: {self.declared(p)}{' = None' if all(map(_optional, inputs[index:])) else ''}"
            for index, p in enumerate(inputs)
        ]
        results = [self.declared(parameter) for parameter in operation.parameters if parameter.direction != "in"]
        if operation.result is not None:
            nullable = " | None" if "optional" in operation.marks else ""
            results.insert(0, self.hint(operation.result, "value" in operation.marks) + nullable)
        result = f"tuple[{', '.join(results)}]" if len(results) > 1 else (results or ["None"])[0]
        return listing(f"def {python_name(operation.name)}(", ["self", *parameters], f") -> {result}:", 4)

    def reading(self, interface: model.Interface) -> list[str]:
        """The names of its own operations that change nothing, as literals."""
        return [literal(python_name(each.name)) for each in interface.operations if "reads" in each.marks]

    def operation_doc(self, operation: model.Operation) -> str:
        notes = [f"`{parameter.name}`: {parameter.doc}" for parameter in operation.parameters if parameter.doc]
        if operation.raises:
            notes.append(f"Raises {', '.join(f'`{self.name(raised)}`' for raised in operation.raises)}.")
        return "\n\n".join(filter(None, [operation.doc, *notes]))

    def column(self, attribute: model.Attribute) -> str:
        """A field of a peewee model. Its column has the attribute's name, unless that is `uri`, the key's."""
        type_, name = model.underlying(attribute.type), attribute.name
        if isinstance(type_, model.Basic):
            kind = f"peewee.{_BASIC[type_.name][1]}"
        elif isinstance(type_, model.Enum) or (isinstance(type_, model.Interface) and not _by_value(attribute)):
            kind = "peewee.TextField"
        else:
            kind = "peewee.BlobField" if _is_bytes(type_) else "Serialised"
        stem = name.rstrip("_")
        column = f"{name}_" if stem.lower() == "uri" else name
        taken = hasattr(peewee.Model, stem) or keyword.iskeyword(stem) or stem in ("peewee", "Meta", "Serialised")
        field = f"{name}_" if taken else column
        options = ["null=True"] * _optional(attribute) + [f'column_name="{column}"'] * (field != column)
        return listing(f"{field} = {kind}(", options, ")", 4)


def _optional(item: model.Typed) -> bool:
    return "required" not in item.marks if isinstance(item, model.Attribute) else "optional" in item.marks


def _by_value(item: model.Typed) -> bool:
    return "value" in item.marks or (isinstance(item.type, model.Typedef) and _by_value(item.type))


def _is_bytes(type_: model.Type) -> bool:
    return isinstance(type_, model.Sequence) and model.underlying(type_.item) == model.Basic("octet")


def _direct_bases(interface: model.Interface) -> list[model.Interface]:
    """Its bases, less any that another of them derives from, which Python would refuse."""
    return [base for base in interface.bases if not any(base in other.ancestors for other in interface.bases)]


def _check_bases(interface: model.Interface) -> None:
    classes: dict[model.Interface, type] = {}
    try:
        for each in (*interface.ancestors, interface) if len(interface.bases) > 1 else ():
            classes[each] = type(each.name, tuple(classes[base] for base in _direct_bases(each)), {})
    except TypeError:
        raise interface.place.error("its ancestors list their bases in opposite orders. Use one order") from None


def listing(opening: str, items: Iterable[str], closing: str, indent: int = 0) -> str:
    """Items between brackets: on one line if they fit, else on one line each."""
    items = list(items)
    line = f"{opening}{', '.join(items)}{closing}"
    if indent + len(line) <= WIDTH or not items:
        return line
    margin = " " * indent
    return "\n".join([opening, *(f"{margin}    {item}," for item in items), margin + closing])


def literal(value: object) -> str:
    if isinstance(value, str) and value.isprintable():
        return json.dumps(value, ensure_ascii=False)
    return ascii(value)


def docstring(text: str, indent: int = 0) -> str:
    """A docstring that holds any text as text."""
    text = "".join(character if character.isprintable() or character == "\n" else " " for character in text)
    text = re.sub(r'"(?="|\s*\Z)', r'\\"', text.replace("\\", "\\\\"))
    paragraphs = [" ".join(part.split()) for part in re.split(r"\n\s*\n", text.strip())]
    paragraphs[0] = '"""' + " " * paragraphs[0].startswith('"') + paragraphs[0]
    if len(paragraphs) == 1 and indent + len(paragraphs[0]) + 3 <= WIDTH:
        return paragraphs[0] + '"""'
    wrapped = (textwrap.fill(p, WIDTH - indent - 3, break_long_words=False, break_on_hyphens=False) for p in paragraphs)
    return textwrap.indent("\n\n".join(wrapped) + '\n"""', " " * indent).lstrip()
