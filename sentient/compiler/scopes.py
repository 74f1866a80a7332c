"""Implements IDL's rules for names: where each name is visible, and which names clash."""

import difflib

from sentient.compiler.model import Attribute, Declaration, IdlInterface, Operation, Position

Scope = tuple[str, ...]


class Scopes:
    """The symbol table: all declarations so far, by scope and name."""

    def __init__(self) -> None:
        self._scopes: dict[Scope, dict[str, Declaration]] = {}

    def declared_in(self, scope: Scope, name: str) -> Declaration | None:
        """Return what this scope itself declares under this name in any letter case, or None."""
        return self._scopes.get(scope, {}).get(name.lower())

    def declare(self, new: Declaration) -> None:
        """Add a declaration, unless its name is used in the same scope or by an inherited attribute or operation."""
        old = self._look_up(new.scope, new.name)
        if old is not None and (old.scope == new.scope or isinstance(old, Attribute | Operation)):
            why = "" if old.name == new.name else " (IDL names clash whatever their letter case)"
            raise new.position.error(f"{new.name} is already declared, at {old.position}{why}. Rename one of them")
        self._scopes.setdefault(new.scope, {})[new.name.lower()] = new

    def find(self, spelling: str, scope: Scope, position: Position) -> Declaration:
        """Resolve a name such as `Point`, `shapes::Point` or `::shapes::Point` that is used in `scope`."""
        first, *rest = (part.removeprefix("_") for part in spelling.removeprefix("::").split("::"))
        enclosing_scopes = [()] if spelling.startswith("::") else [scope[:depth] for depth in range(len(scope), -1, -1)]
        candidates = (self._look_up(outer, first) for outer in enclosing_scopes)
        declaration = next((candidate for candidate in candidates if candidate and candidate.name == first), None)
        for part in rest:
            declaration = declaration and self._look_up(declaration.path, part)
        if declaration is None or declaration.name != (rest or [first])[-1]:
            known = [d.scoped_name for names in self._scopes.values() for d in names.values()]
            similar = [name for name in known if name.lower().endswith(f"::{spelling.lower()}")]
            similar = similar or difflib.get_close_matches(spelling, known, 1)
            fix = f"Did you mean {similar[0]}?" if similar else "Declare it above, or #include the file that does"
            raise position.error(f"{spelling} is not declared. {fix}")
        return declaration

    def _look_up(self, scope: Scope, name: str) -> Declaration | None:
        """Look a name up in a scope and then, if the scope is an interface, in its ancestors.

        An ancestor's `//@added` attribute is not found, so IDL that used its name before it was added still compiles.
        """
        owner = self.declared_in(scope[:-1], scope[-1]) if scope else None
        ancestors = owner.ancestors[::-1] if isinstance(owner, IdlInterface) else []
        for path in (scope, *(ancestor.path for ancestor in ancestors)):
            declaration = self.declared_in(path, name)
            if declaration and (path == scope or "added" not in declaration.annotations):
                return declaration
        return None
