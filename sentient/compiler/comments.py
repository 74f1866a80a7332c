"""Gives each declaration its comments: prose becomes its documentation, and `//@word` its annotations."""

import re

from lark import Token

from sentient.compiler.parser import Node, Source

_ANNOTATION = re.compile(r"//@([A-Za-z]\w*)")
_ALLOWED = {
    "interface": ("service",),
    "forward": ("service",),
    "attribute": ("required", "detail", "value"),
    "member": ("optional", "value"),
    "parameter": ("optional", "value"),
    "operation": ("optional", "value", "reads"),
    "typedef": ("value",),
}
_ABOVE = re.compile(r"[ \t]*\n?[ \t]*")
_BESIDE = re.compile(r"[ \t;,]*")


class Comments:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._by_start = {comment.start_pos: comment for comment in source.comments}
        self._by_end = {comment.end_pos: comment for comment in source.comments}
        self._unclaimed = {comment.start_pos: comment for comment in source.comments if _ANNOTATION.match(comment)}

    def of(self, node: Node) -> tuple[str, frozenset[str]]:
        """The documentation and annotations right above a declaration, or after it on its last line."""
        lines, marks = [], set()
        for comment in (*self._above(node.meta.start_pos), *self._beside(node.meta.end_pos)):
            prose = str(comment)
            if _ANNOTATION.match(comment):
                self._unclaimed.pop(comment.start_pos, None)
                marks |= self._marks(comment, node.data)
                prose = _ANNOTATION.sub("", comment).strip()
                if not prose:
                    continue
            lines += _prose(prose)
        return "\n".join(lines).strip(), frozenset(marks)

    def check_all_claimed(self) -> None:
        for comment in self._unclaimed.values():
            raise self._source.place(comment).error(
                f"{comment.split()[0]} belongs to no declaration. Put it right after one, or on the line above"
            )

    def _marks(self, comment: Token, kind: str) -> set[str]:
        marks, allowed = set(_ANNOTATION.findall(comment)), _ALLOWED.get(kind, ())
        for mark in sorted(marks.difference(allowed)):
            mend = f"Use {' or '.join(f'//@{name}' for name in allowed)}" if allowed else "Remove it"
            raise self._source.place(comment).error(f"//@{mark} is not an annotation of this {kind}. {mend}")
        return marks

    def _above(self, position: int) -> list[Token]:
        text, found = self._source.text, list[Token]()
        while True:
            end = position
            while end and text[end - 1].isspace() and end not in self._by_end:
                end -= 1
            comment = self._by_end.get(end)
            if comment is None or not _ABOVE.fullmatch(text, end, position):
                return found[::-1]
            position = comment.start_pos or 0
            if text[text.rfind("\n", 0, position) + 1 : position].strip():  # it trails something else
                return found[::-1]
            found.append(comment)

    def _beside(self, position: int) -> list[Token]:
        gap = _BESIDE.match(self._source.text, position)
        comment = self._by_start.get(gap.end() if gap else position)
        return [] if comment is None else [comment]


def _prose(comment: str) -> list[str]:
    if comment.startswith("/*"):
        return [line.strip().lstrip("*").strip() for line in comment[2:-2].strip("*").strip().splitlines()]
    return [comment.lstrip("/").strip()]
