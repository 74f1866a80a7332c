"""An IDL type as plain data, which a database keeps so that it can tell how the IDL has changed since."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sentient.schema.hints import REFERENCE, Bound
from sentient.schema.values import members

Shape = dict[str, Any]
"""A `kind`, and where they apply `optional`, `range`, `bound`, `values`, `item` and `members`."""
ANY: Shape = {"kind": "any", "optional": True}
"""Stands for a type inside itself."""

_KINDS = {bool: "boolean", int: "integer", float: "double", str: "string", bytes: "bytes"}


def shape_of(hint: Any, around: tuple[Any, ...] = ()) -> Shape:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        shape = dict(shape_of(arguments[0], around))
        for mark in arguments[1:]:
            if isinstance(mark, range):
                shape["range"] = [mark.start, mark.stop - 1]
            elif isinstance(mark, Bound):
                shape["bound"] = mark.length
            elif mark == REFERENCE:
                shape["kind"] = "reference"
        return shape
    if origin in (Union, UnionType):
        return shape_of(next(each for each in arguments if each is not NoneType), around) | {"optional": True}
    if origin is Literal:
        return {"kind": "enum", "values": list(arguments)}
    if origin is tuple:
        return {"kind": "sequence", "item": shape_of(arguments[0], around)}
    if hint in _KINDS:
        return {"kind": _KINDS[hint]}
    if hint in around:
        return ANY
    return {"kind": "struct", "members": {m.name: shape_of(m.hint, (*around, hint)) for m in members(hint).values()}}


def losses(place: str, old: Shape | None, new: Shape | None) -> Iterator[str]:
    """Why a value of the old type might not be one of the new. None is a member that is not there."""
    if old is None or new is None:
        if old is not None:
            yield f"{place} is gone"
        elif new is not None and not new.get("optional"):
            yield f"{place} is new and may not be null"
        return
    if old["kind"] != new["kind"] and (old["kind"], new["kind"]) != ("enum", "string"):
        yield f"{place} has changed from {old['kind']} to {new['kind']}"
        return
    if old.get("optional") and not new.get("optional"):
        yield f"{place} may no longer be null"
    if "range" in new and (new["range"][0] > old["range"][0] or new["range"][1] < old["range"][1]):
        yield f"{place} has a narrower range"
    if "bound" in new and new["bound"] < old.get("bound", new["bound"] + 1):
        yield f"{place} has a lower bound on its length"
    if "values" in new and (gone := [value for value in old["values"] if value not in new["values"]]):
        yield f"{place} can no longer be {' or '.join(gone)}"
    if "item" in new:
        yield from losses(place, old["item"], new["item"])
    for name in {**old.get("members", {}), **new.get("members", {})}:
        yield from losses(f"{place}.{name}", old["members"].get(name), new["members"].get(name))


def holds(shape: Shape, *kinds: str) -> bool:
    """Whether a value may have a part of one of these kinds."""
    parts = [shape["item"]] if "item" in shape else shape.get("members", {}).values()
    return shape["kind"] in kinds or any(holds(part, *kinds) for part in parts)
