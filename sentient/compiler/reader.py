"""From syntax trees to the model: follows includes, resolves names and checks what the grammar cannot."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from lark import Token

from sentient.compiler import model
from sentient.compiler.comments import Comments
from sentient.compiler.constants import Scalar, evaluate
from sentient.compiler.parser import Node, Source, parse
from sentient.compiler.scopes import Scopes
from sentient.errors import InputError

D = TypeVar("D", bound=model.Declaration)
Scope = tuple[str, ...]

MAX_DEPTH = 32
"""How deep modules, or sequences of sequences, may nest."""


def read(files: Iterable[Path], search: Iterable[Path]) -> list[model.Declaration]:
    """The types, constants and interfaces of these files and all that they include, each after what it needs."""
    unit = _Unit(list(search))
    for file in files:
        try:
            unit.include(file)
        except RecursionError:
            raise InputError(f"{file}: its declarations or includes nest too deeply. Flatten them") from None
    for interface in unit.forwards:
        if not interface.defined:
            raise interface.place.error(f"interface {interface.name} is never defined. Define it, or #include it")
    for interface, place in unit.used_as_types:
        if interface.service:
            raise place.error(f"{interface.name} is a service, which is found by name. Pass its name as a string")
    return unit.definitions


class _Unit:
    """All that has been read so far."""

    def __init__(self, search: list[Path]) -> None:
        self.search = search
        self.scopes = Scopes()
        self.definitions: list[model.Declaration] = []
        self.forwards: list[model.Interface] = []
        self.used_as_types: list[tuple[model.Interface, model.Place]] = []
        self.reach: dict[Path, set[Path]] = {}
        """For each file, itself and all that it has included so far."""

    def include(self, file: Path) -> set[Path]:
        if (path := file.resolve()) not in self.reach:
            self.reach[path] = {path}
            _File(self, parse(file)).read()
        return self.reach[path]


class _File:
    """Reads one file into a unit. Each public method but `read` handles the grammar's rule of its name."""

    def __init__(self, unit: _Unit, source: Source) -> None:
        self._unit, self._source, self._comments = unit, source, Comments(source)
        self._reach = unit.reach[source.file.resolve()]

    def read(self) -> None:
        self._each(self._source.tree.children, ())
        self._comments.check_all_claimed()

    def include(self, node: Any, scope: Scope) -> None:
        name = node.children[0].partition("include")[2].strip()[1:-1]
        for folder in (self._source.file.parent, *self._unit.search):
            if _is_file(folder / name):
                return self._reach.update(self._unit.include(folder / name))
        raise self._source.place(node).error(f"the included file {name!r} is not found. Put it beside this one")

    def module(self, node: Any, scope: Scope) -> None:
        name, *body = node.children
        module = self._earlier(model.Module, name, scope) or self._declare(model.Module, node, name, scope)
        if len(scope) >= MAX_DEPTH:
            raise RecursionError
        self._each(body, module.path)

    def forward(self, node: Any, scope: Scope) -> None:
        if not self._earlier(model.Interface, node.children[0], scope):
            self._unit.forwards.append(self._declare(model.Interface, node, node.children[0], scope))

    def interface(self, node: Any, scope: Scope) -> None:
        name, bases, *body = node.children
        interface = self._earlier(model.Interface, name, scope)
        if interface is None or interface.defined:
            interface = self._declare(model.Interface, node, name, scope)
        interface.place = self._source.place(name)
        interface.doc, interface.marks = self._comments.of(node)
        for base in bases.children:
            self._derive(interface, self._find(base, scope, model.Interface, "an interface"), base)
        interface.defined = True
        self._each(body, interface.path)
        self._unit.definitions.append(interface)

    def attribute(self, node: Any, scope: Scope) -> None:
        readonly, type_, *names = node.children
        for name in names:
            attribute = self._declare(
                model.Attribute, node, name, scope, type=self._type(type_, scope), readonly=readonly is not None
            )
            if {"required", "detail"} <= attribute.marks:
                raise attribute.place.error("a //@detail is left out of events, so it cannot be //@required")
            self._owner(scope).attributes.append(attribute)

    def operation(self, node: Any, scope: Scope) -> None:
        result, name, parameters, raises = node.children
        type_ = None if result.data == "void" else self._type(result, scope)
        operation = self._declare(model.Operation, node, name, scope, result=type_)
        for parameter in parameters.children:
            direction, type_node, name = parameter.children
            details = {"type": self._type(type_node, scope), "direction": str(direction)}
            operation.parameters.append(self._declare(model.Parameter, parameter, name, operation.path, **details))
        operation.raises = [self._find(item, scope, model.Raisable, "an exception") for item in raises.children]
        self._owner(scope).operations.append(operation)

    def struct(self, node: Any, scope: Scope) -> None:
        self._members(self._declare(model.Struct, node, node.children[0], scope), node)

    def exception(self, node: Any, scope: Scope) -> None:
        self._members(self._declare(model.Raisable, node, node.children[0], scope), node)

    def enum(self, node: Any, scope: Scope) -> None:
        name, *items = node.children
        enum = self._declare(model.Enum, node, name, scope, names=[])
        enum.names = [self._declare(model.Enumerator, node, item, scope).name for item in items]
        self._unit.definitions.append(enum)

    def typedef(self, node: Any, scope: Scope) -> None:
        type_, *names = node.children
        for name in names:
            self._unit.definitions.append(
                self._declare(model.Typedef, node, name, scope, type=self._type(type_, scope))
            )

    def constant(self, node: Any, scope: Scope) -> None:
        type_node, name, expression = node.children
        type_ = self._type(type_node, scope)
        value = self._evaluate(expression, type_, scope)
        self._unit.definitions.append(self._declare(model.Constant, node, name, scope, type=type_, value=value))

    def _each(self, nodes: list[Any], scope: Scope) -> None:
        for node in nodes:
            getattr(self, node.data)(node, scope)

    def _declare(self, kind: type[D], node: Node, name: Token, scope: Scope, **details: Any) -> D:
        doc, marks = self._comments.of(node)
        place = self._source.place(name)
        declaration = kind(name=name.removeprefix("_"), scope=scope, place=place, doc=doc, marks=marks, **details)
        self._unit.scopes.declare(declaration)
        return declaration

    def _earlier(self, kind: type[D], name: Token, scope: Scope) -> D | None:
        found = self._unit.scopes.own(scope, name.removeprefix("_"))
        return found if isinstance(found, kind) and found.name == name.removeprefix("_") else None

    def _owner(self, scope: Scope) -> Any:
        return self._unit.scopes.own(scope[:-1], scope[-1])

    def _find(self, node: Any, scope: Scope, kinds: Any, wanted: str) -> Any:
        place = self._source.place(node)
        found = self._unit.scopes.find("".join(node.children), scope, place)
        if not isinstance(found, kinds):
            raise place.error(f"{found.name}, declared at {found.place}, is not {wanted}. Name one that is")
        if found.place.file.resolve() not in self._reach and found not in self._unit.forwards:
            raise place.error(f'{found.name} is in another file. Add #include "{found.place.file.name}"')
        return found

    def _derive(self, interface: model.Interface, base: model.Interface, node: Node) -> None:
        place = self._source.place(node)
        if not base.defined:
            raise place.error(f"{base.name} is not defined yet. Move its definition above {interface.name}")
        if base in interface.bases:
            raise place.error(f"{base.name} is named twice as a base. Name it once")
        if base.service != interface.service:
            raise place.error(f"of {interface.name} and {base.name}, one is a //@service. Mark both or neither")
        interface.bases.append(base)
        interface.ancestors = list(dict.fromkeys([*interface.ancestors, *base.ancestors, base]))
        inherited: dict[str, model.Declaration] = {}
        for member in (m for ancestor in interface.ancestors for m in (*ancestor.attributes, *ancestor.operations)):
            if (other := inherited.setdefault(member.name.lower(), member)) is not member:
                raise place.error(f"{other.scoped_name} and {member.scoped_name} are both inherited. Rename one")

    def _members(self, owner: model.Struct | model.Raisable, node: Any) -> None:
        for member in node.children[1:]:
            type_ = self._type(member.children[0], owner.path)
            if type_ is owner:
                raise self._source.place(member).error(f"{owner.name} cannot hold itself. Use a sequence of it")
            for name in member.children[1:]:
                owner.members.append(self._declare(model.Member, member, name, owner.path, type=type_))
        self._unit.definitions.append(owner)

    def _type(self, node: Any, scope: Scope, depth: int = 0) -> model.Type:
        if depth > MAX_DEPTH:
            raise RecursionError
        if node.data == "basic":
            name = " ".join(node.children)
            return model.Basic(name, 1 if name.endswith("char") else None)
        if node.data == "text":
            return model.Basic("string", self._bound(node.children[0], scope))
        if node.data == "sequence":
            return model.Sequence(self._type(node.children[0], scope, depth + 1), self._bound(node.children[1], scope))
        found: model.Type = self._find(node, scope, model.Type, "a type")
        if isinstance(found, model.Interface):
            self._unit.used_as_types.append((found, self._source.place(node)))
        return found

    def _bound(self, node: Node | None, scope: Scope) -> int | None:
        if node is None:
            return None
        if not (bound := int(self._evaluate(node, model.Basic("unsigned long"), scope))):
            raise self._source.place(node).error("a bound of 0 leaves no room. Raise it, or leave it out")
        return bound

    def _evaluate(self, node: Node, type_: model.Type, scope: Scope) -> Scalar:
        def look_up(name: Node) -> Scalar:
            found = self._find(name, scope, model.Constant | model.Enumerator, "a constant")
            return found.value if isinstance(found, model.Constant) else str(found.name)

        return evaluate(node, type_, self._source.place(node), look_up)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that no file can have
        return False
