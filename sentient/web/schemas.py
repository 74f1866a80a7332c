"""Builds the JSON Schemas in /openapi.json from value classes, with the IDL's types, bounds and comments."""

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
_DocstringKey = tuple[str, str | None]  # A class's name and a field's name, or None for the class itself.

_ANY_MOVEMENT = "AnyMovement"
_BASIC_TYPES: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    bytes: {"type": "array", "items": {"type": "integer", "minimum": 0, "maximum": 255}},
    NoneType: {"type": "null"},
    Any: {},
}


class SchemaRegistry:
    """Makes schemas, and collects those of classes as the `components` of an OpenAPI document.

    Args:
        types: The site's movement classes by type name. Wherever the IDL says `Movement`, the schema allows any of
            these, and tells them apart by the property `type`.
    """

    def __init__(self, types: Mapping[str, type[Movement]]) -> None:
        self.components: dict[str, Schema] = {}
        subtypes = {name: cls for name, cls in types.items() if cls is not Movement}
        all_types = {**subtypes, "unknown": Movement}
        refs = {name: self._component(cls)["$ref"] for name, cls in all_types.items()}
        for name, cls in subtypes.items():
            self.components[_schema_name(cls)]["properties"]["type"]["const"] = name
        for name, cls in all_types.items():
            self.components[_schema_name(cls)] |= _appearance(name)
        self.components[_schema_name(Movement)]["properties"]["type"]["not"] = {"enum": list(subtypes)}
        self.components[_ANY_MOVEMENT] = {
            "oneOf": [{"$ref": ref} for ref in refs.values()],
            "discriminator": {"propertyName": "type", "mapping": refs},
        }

    def schema_for(self, hint: Any) -> Schema:
        """Return the schema for a type hint. A class is added to `components`, and its schema is a reference."""
        origin, arguments = get_origin(hint), get_args(hint)
        if origin is Annotated:
            return _with_constraints(self.schema_for(arguments[0]), arguments[1:])
        if origin in (Union, UnionType):
            return {"anyOf": [self.schema_for(argument) for argument in arguments]}
        if origin is Literal:
            return {"type": "string", "enum": list(arguments)}
        if origin is tuple:
            return {"type": "array", "items": self.schema_for(arguments[0])}
        if hint in _BASIC_TYPES:
            return dict(_BASIC_TYPES[hint])
        return _ref(_ANY_MOVEMENT) if hint is Movement else self._component(hint)

    def request_schema_for(self, cls: type[Value]) -> Schema:
        """Return the schema for a struct that only clients send. Its optional members may be left out."""
        schema = self._component(cls)
        required = [member.name for member in members(cls).values() if member.required]
        self.components[_schema_name(cls)]["required"] = required
        return schema

    def add_optional(self, cls: type[Value], name: str, hint: Any, description: str) -> None:
        """Add a key to a struct's schema that the IDL lacks, and that only some replies have."""
        self._component(cls)
        self.components[_schema_name(cls)]["properties"][name] = self.schema_for(hint) | {"description": description}

    def _component(self, cls: type[Value]) -> Schema:
        name = _schema_name(cls)
        if name not in self.components:
            schema: Schema = {"type": "object", **_description(cls, None)}
            self.components[name] = schema  # It is added before its members, because one may be of the same class.
            schema["properties"] = {
                member.name: self.schema_for(member.hint) | _description(cls, member.field)
                for member in members(cls).values()
            }
            schema["required"] = [member.name for member in members(cls).values() if not member.detail]
        return _ref(name)


def _appearance(type_name: str) -> Schema:
    """Return the extension `x-look`, which tells the dashboard how to draw a movement type."""
    declared = movement_type(type_name)
    return {"x-look": {"hue": declared.hue, "icon": declared.icon, "rest": is_rest(type_name)}}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _schema_name(cls: type[Value]) -> str:
    """Return the name of a class's schema: the plain name for Sentient's own, and `module.Name` for a user's."""
    if cls.__module__.startswith("sentient."):
        return cls.__name__
    return cls.__idl_name__.replace("::", ".") if "::" in cls.__idl_name__ else f"global.{cls.__idl_name__}"


def _with_constraints(schema: Schema, constraints: tuple[Any, ...]) -> Schema:
    """Add the constraints in the metadata of an `Annotated` hint to a schema."""
    for constraint in constraints:
        if isinstance(constraint, range):
            schema |= {"minimum": constraint.start, "maximum": constraint.stop - 1}
        elif isinstance(constraint, Bound):
            schema["maxLength" if schema.get("type") == "string" else "maxItems"] = constraint.length
        elif constraint == REFERENCE:
            schema["format"] = "object-id"
    return schema


def _description(cls: type[Value], field: str | None) -> Schema:
    """Return a `description` from the docstring of a class, or of a field that it has or inherits."""
    owners = (base for base in cls.__mro__ if field is None or field in inspect.get_annotations(base))
    owner = next(owners)
    docstring = _docstrings(owner.__module__).get((owner.__name__, field))
    return {"description": " ".join(docstring.split())} if docstring else {}


@cache
def _docstrings(module: str) -> dict[_DocstringKey, str | None]:
    """Return a module's docstrings by class and field. It parses the source, since Python discards those of fields."""
    docstrings: dict[_DocstringKey, str | None] = {}
    for cls in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(cls, ast.ClassDef):
            docstrings[cls.name, None] = ast.get_docstring(cls)
            for pair in pairwise(cls.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(text))):
                        docstrings[cls.name, field] = text
    return docstrings
