"""JSON Schemas from value classes, and so from the IDL: its types, its bounds and its comments."""

import ast
import inspect
import sys
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sentient.floor.movements import is_rest, movement_type
from sentient.generated import Movement
from sentient.schema import Bound, Value
from sentient.schema.hints import REFERENCE
from sentient.schema.values import members

Schema = dict[str, Any]

_ANY_MOVEMENT = "AnyMovement"
_BASIC: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    bytes: {"type": "array", "items": {"type": "integer", "minimum": 0, "maximum": 255}},
    NoneType: {"type": "null"},
    Any: {},
}


class Schemas:
    """Gathers the `components` of an OpenAPI document. Where a Movement may be, any of `types` may."""

    def __init__(self, types: Mapping[str, type[Movement]]) -> None:
        self.components: dict[str, Schema] = {}
        own = {name: cls for name, cls in types.items() if cls is not Movement}
        choices = {name: self._component(cls)["$ref"] for name, cls in {**own, "unknown": Movement}.items()}
        for name, cls in own.items():
            self.components[_name(cls)]["properties"]["type"]["const"] = name
        for name, ref in choices.items():
            self.components[ref.rpartition("/")[2]] |= _look(name)
        self.components[_name(Movement)]["properties"]["type"]["not"] = {"enum": list(own)}
        self.components[_ANY_MOVEMENT] = {
            "oneOf": [{"$ref": ref} for ref in choices.values()],
            "discriminator": {"propertyName": "type", "mapping": choices},
        }

    def of(self, hint: Any) -> Schema:
        origin, arguments = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return _marked(self.of(arguments[0]), arguments[1:])
        if origin in (Union, UnionType):
            return {"anyOf": [self.of(argument) for argument in arguments]}
        if origin is Literal:
            return {"type": "string", "enum": list(arguments)}
        if origin is tuple:
            return {"type": "array", "items": self.of(arguments[0])}
        if hint in _BASIC:
            return dict(_BASIC[hint])
        return _ref(_ANY_MOVEMENT) if hint is Movement else self._component(hint)

    def sent(self, cls: type[Value]) -> Schema:
        """For a struct that only clients send. They may leave out what is optional."""
        schema = self._component(cls)
        self.components[_name(cls)]["required"] = [member.name for member in members(cls).values() if member.required]
        return schema

    def _component(self, cls: type[Value]) -> Schema:
        if (name := _name(cls)) not in self.components:
            schema = self.components[name] = {"type": "object", **_described(cls, None)}  # first, as it may hold itself
            schema["properties"] = {m.name: self.of(m.hint) | _described(cls, m.field) for m in members(cls).values()}
            schema["required"] = [member.name for member in members(cls).values() if not member.detail]
        return _ref(name)


def _look(type_name: str) -> Schema:
    """What a type's declaration says of how the dashboard shows it."""
    declared = movement_type(type_name)
    return {"x-look": {"hue": declared.hue, "icon": declared.icon, "rest": is_rest(type_name)}}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _name(cls: type[Value]) -> str:
    """Sentient's own types go by their plain names, and a user's by `module.Name`."""
    if cls.__module__.startswith("sentient."):
        return cls.__name__
    return cls.__idl_name__.replace("::", ".") if "::" in cls.__idl_name__ else f"global.{cls.__idl_name__}"


def _marked(schema: Schema, marks: tuple[Any, ...]) -> Schema:
    for mark in marks:
        if isinstance(mark, range):
            schema |= {"minimum": mark.start, "maximum": mark.stop - 1}
        elif isinstance(mark, Bound):
            schema["maxLength" if schema.get("type") == "string" else "maxItems"] = mark.length
        elif mark == REFERENCE:
            schema["format"] = "object-id"
    return schema


def _described(cls: type[Value], field: str | None) -> Schema:
    """The comment on a class, or on a field that it has or inherits."""
    owners = (base for base in cls.__mro__ if field is None or field in inspect.get_annotations(base))
    owner = next(owners)
    comment = _comments(owner.__module__).get((owner.__name__, field))
    return {"description": " ".join(comment.split())} if comment else {}


@cache
def _comments(module: str) -> dict[tuple[str, str | None], str | None]:
    """A module's docstrings by class and field. Python keeps those of fields nowhere but in the source."""
    found: dict[tuple[str, str | None], str | None] = {}
    for cls in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(cls, ast.ClassDef):
            found[cls.name, None] = ast.get_docstring(cls)
            for pair in pairwise(cls.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(text))):
                        found[cls.name, field] = text
    return found
