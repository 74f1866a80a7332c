"""Builds the model from syntax trees. It follows includes, resolves names, and checks what the grammar cannot."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from lark import Token

from sentient.compiler import model
from sentient.compiler.comments import Comments
from sentient.compiler.constants import Scalar, evaluate
from sentient.compiler.parser import Node, ParsedFile, parse
from sentient.compiler.scopes import Scopes
from sentient.errors import InputError

D = TypeVar("D", bound=model.Declaration)
Scope = tuple[str, ...]

MAX_DEPTH = 32
"""How deep modules, or sequences of sequences, may nest. Chosen by judgement, far below Python's recursion limit."""


def read(files: Iterable[Path], search: Iterable[Path]) -> list[model.Declaration]:
    """Read IDL files, and the files that they include.

    Args:
        files: The files to read.
        search: The folders in which `#include` looks, after the folder of the including file.

    Returns:
        The types, constants and interfaces. Each comes after those that it needs.

    Raises:
        InputError: A file cannot be read or has a mistake.
    """
    unit = _CompilationUnit(list(search))
    for file in files:
        try:
            unit.include(file)
        except RecursionError:
            raise InputError(f"{file}: its declarations or includes nest too deeply. Flatten them") from None
    for interface in unit.forwards:
        if not interface.defined:
            raise interface.position.error(f"interface {interface.name} is never defined. Define it, or #include it")
    for interface, position in unit.used_as_types:
        if interface.service:
            raise position.error(f"{interface.name} is a service, which is found by name. Pass its name as a string")
    return unit.definitions


class _CompilationUnit:
    """Everything that has been read so far, from all files."""

    def __init__(self, search: list[Path]) -> None:
        self.search = search
        self.scopes = Scopes()
        self.definitions: list[model.Declaration] = []
        self.forwards: list[model.IdlInterface] = []
        self.used_as_types: list[tuple[model.IdlInterface, model.Position]] = []
        self.visible_files: dict[Path, set[Path]] = {}
        """For each file, the files whose declarations it may use: itself, and all that it has included so far."""

    def include(self, file: Path) -> set[Path]:
        """Read a file, unless it has been read already, and return the files that are visible from it."""
        if (path := file.resolve()) not in self.visible_files:
            self.visible_files[path] = {path}
            _FileReader(self, parse(file)).read()
        return self.visible_files[path]


class _FileReader:
    """Reads one file into a compilation unit. The method `_visit_X` handles a node of the grammar's rule `X`."""

    def __init__(self, unit: _CompilationUnit, source: ParsedFile) -> None:
        self._unit, self._source, self._comments = unit, source, Comments(source)
        self._visible_files = unit.visible_files[source.file.resolve()]

    def read(self) -> None:
        """Add the file's declarations to the unit."""
        self._visit_all(self._source.tree.children, ())
        self._comments.check_all_claimed()

    def _visit_include(self, node: Any, scope: Scope) -> None:
        name = node.children[0].partition("include")[2].strip()[1:-1]
        for folder in (self._source.file.parent, *self._unit.search):
            if _is_file(folder / name):
                self._visible_files.update(self._unit.include(folder / name))
                return
        raise self._source.position(node).error(f"the included file {name!r} is not found. Put it beside this one")

    def _visit_module(self, node: Any, scope: Scope) -> None:
        name, *body = node.children
        module = self._earlier(model.Module, name, scope) or self._declare(model.Module, node, name, scope)
        if len(scope) >= MAX_DEPTH:
            raise RecursionError
        self._visit_all(body, module.path)

    def _visit_forward(self, node: Any, scope: Scope) -> None:
        if not self._earlier(model.IdlInterface, node.children[0], scope):
            self._unit.forwards.append(self._declare(model.IdlInterface, node, node.children[0], scope))

    def _visit_interface(self, node: Any, scope: Scope) -> None:
        name, bases, *body = node.children
        interface = self._earlier(model.IdlInterface, name, scope)
        if interface is None or interface.defined:
            interface = self._declare(model.IdlInterface, node, name, scope)
        interface.position = self._source.position(name)
        interface.doc, interface.annotations = self._comments.claim(node)
        for base in bases.children:
            self._add_base(interface, self._resolve(base, scope, model.IdlInterface, "an interface"), base)
        interface.defined = True
        self._visit_all(body, interface.path)
        self._unit.definitions.append(interface)

    def _visit_attribute(self, node: Any, scope: Scope) -> None:
        readonly, type_, *names = node.children
        for name in names:
            attribute = self._declare(
                model.Attribute, node, name, scope, type=self._type(type_, scope), readonly=readonly is not None
            )
            if {"required", "detail"} <= attribute.annotations:
                raise attribute.position.error("a //@detail is left out of events, so it cannot be //@required")
            self._enclosing(scope).attributes.append(attribute)

    def _visit_operation(self, node: Any, scope: Scope) -> None:
        result, name, parameters, raises = node.children
        type_ = None if result.data == "void" else self._type(result, scope)
        operation = self._declare(model.Operation, node, name, scope, result=type_)
        for parameter in parameters.children:
            direction, type_node, name = parameter.children
            details = {"type": self._type(type_node, scope), "direction": str(direction)}
            operation.parameters.append(self._declare(model.Parameter, parameter, name, operation.path, **details))
        operation.raises = [self._resolve(item, scope, model.IdlException, "an exception") for item in raises.children]
        self._enclosing(scope).operations.append(operation)

    def _visit_struct(self, node: Any, scope: Scope) -> None:
        self._read_members(self._declare(model.Struct, node, node.children[0], scope), node)

    def _visit_exception(self, node: Any, scope: Scope) -> None:
        self._read_members(self._declare(model.IdlException, node, node.children[0], scope), node)

    def _visit_enum(self, node: Any, scope: Scope) -> None:
        name, *items = node.children
        enum = self._declare(model.Enum, node, name, scope, names=[])
        enum.names = [self._declare(model.Enumerator, node, item, scope).name for item in items]
        self._unit.definitions.append(enum)

    def _visit_typedef(self, node: Any, scope: Scope) -> None:
        type_, *names = node.children
        for name in names:
            self._unit.definitions.append(
                self._declare(model.Typedef, node, name, scope, type=self._type(type_, scope))
            )

    def _visit_constant(self, node: Any, scope: Scope) -> None:
        type_node, name, expression = node.children
        type_ = self._type(type_node, scope)
        value = self._evaluate(expression, type_, scope)
        self._unit.definitions.append(self._declare(model.Constant, node, name, scope, type=type_, value=value))

    def _visit_all(self, nodes: list[Any], scope: Scope) -> None:
        for node in nodes:
            getattr(self, f"_visit_{node.data}")(node, scope)

    def _declare(self, kind: type[D], node: Node, name: Token, scope: Scope, **details: Any) -> D:
        doc, annotations = self._comments.claim(node)
        position = self._source.position(name)
        declaration = kind(
            name=name.removeprefix("_"), scope=scope, position=position, doc=doc, annotations=annotations, **details
        )
        self._unit.scopes.declare(declaration)
        return declaration

    def _earlier(self, kind: type[D], name: Token, scope: Scope) -> D | None:
        """Return an earlier declaration of this kind and name, as for a module that is opened again."""
        declaration = self._unit.scopes.declared_in(scope, name.removeprefix("_"))
        return declaration if isinstance(declaration, kind) and declaration.name == name.removeprefix("_") else None

    def _enclosing(self, scope: Scope) -> Any:
        return self._unit.scopes.declared_in(scope[:-1], scope[-1])

    def _resolve(self, node: Any, scope: Scope, kinds: Any, wanted: str) -> Any:
        """Resolve a name, which must be one of `kinds`. `wanted` describes those kinds in an error message."""
        position = self._source.position(node)
        declaration = self._unit.scopes.find("".join(node.children), scope, position)
        if not isinstance(declaration, kinds):
            raise position.error(
                f"{declaration.name}, declared at {declaration.position}, is not {wanted}. Name one that is"
            )
        if declaration.position.file.resolve() not in self._visible_files and declaration not in self._unit.forwards:
            raise position.error(
                f'{declaration.name} is in another file. Add #include "{declaration.position.file.name}"'
            )
        return declaration

    def _add_base(self, interface: model.IdlInterface, base: model.IdlInterface, node: Node) -> None:
        position = self._source.position(node)
        if not base.defined:
            raise position.error(f"{base.name} is not defined yet. Move its definition above {interface.name}")
        if base in interface.bases:
            raise position.error(f"{base.name} is named twice as a base. Name it once")
        if base.service != interface.service:
            raise position.error(f"of {interface.name} and {base.name}, one is a //@service. Mark both or neither")
        interface.bases.append(base)
        interface.ancestors = list(dict.fromkeys([*interface.ancestors, *base.ancestors, base]))
        inherited: dict[str, model.Declaration] = {}
        for member in (m for ancestor in interface.ancestors for m in (*ancestor.attributes, *ancestor.operations)):
            if "added" in member.annotations:
                continue
            if (other := inherited.setdefault(member.name.lower(), member)) is not member:
                raise position.error(f"{other.scoped_name} and {member.scoped_name} are both inherited. Rename one")

    def _read_members(self, owner: model.Struct | model.IdlException, node: Any) -> None:
        for member in node.children[1:]:
            type_ = self._type(member.children[0], owner.path)
            if type_ is owner:
                raise self._source.position(member).error(f"{owner.name} cannot hold itself. Use a sequence of it")
            for name in member.children[1:]:
                owner.members.append(self._declare(model.StructMember, member, name, owner.path, type=type_))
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
        declaration: model.Type = self._resolve(node, scope, model.Type, "a type")
        if isinstance(declaration, model.IdlInterface):
            self._unit.used_as_types.append((declaration, self._source.position(node)))
        return declaration

    def _bound(self, node: Node | None, scope: Scope) -> int | None:
        if node is None:
            return None
        if not (bound := int(self._evaluate(node, model.Basic("unsigned long"), scope))):
            raise self._source.position(node).error("a bound of 0 leaves no room. Raise it, or leave it out")
        return bound

    def _evaluate(self, node: Node, type_: model.Type, scope: Scope) -> Scalar:
        def look_up(name: Node) -> Scalar:
            declaration = self._resolve(name, scope, model.Constant | model.Enumerator, "a constant")
            return declaration.value if isinstance(declaration, model.Constant) else str(declaration.name)

        return evaluate(node, type_, self._source.position(node), look_up)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that no file can have
        return False
