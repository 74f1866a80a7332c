"""Attaches comments to declarations. Their text becomes documentation, and each `//@word` becomes an annotation."""

import re

from lark import Token

from sentient.compiler.parser import Node, ParsedFile

_ANNOTATION = re.compile(r"//@([A-Za-z]\w*)")
_ALLOWED_ANNOTATIONS = {
    "interface": ("service",),
    "forward": ("service",),
    "attribute": ("required", "detail", "value", "added"),
    "member": ("optional", "value", "detail"),
    "parameter": ("optional", "value"),
    "operation": ("optional", "value", "reads"),
    "typedef": ("value",),
}
"""The annotations that each kind of declaration may have, by the name of its rule in the grammar."""
# What may separate a declaration from a comment above it, and from one that follows it on the same line.
_GAP_ABOVE = re.compile(r"[ \t]*\n?[ \t]*")
_GAP_BESIDE = re.compile(r"[ \t;,]*")


class Comments:
    """The comments of one IDL file."""

    def __init__(self, source: ParsedFile) -> None:
        self._source = source
        self._by_start = {comment.start_pos: comment for comment in source.comments}
        self._by_end = {comment.end_pos: comment for comment in source.comments}
        self._unclaimed = {comment.start_pos: comment for comment in source.comments if _ANNOTATION.match(comment)}

    def claim(self, node: Node) -> tuple[str, frozenset[str]]:
        """Return a declaration's documentation and annotations, from the comments directly above it or after it."""
        lines, annotations = [], set()
        for comment in (*self._above(node.meta.start_pos), *self._beside(node.meta.end_pos)):
            text = str(comment)
            if _ANNOTATION.match(comment):
                self._unclaimed.pop(comment.start_pos, None)
                annotations |= self._parse_annotations(comment, node.data)
                text = _ANNOTATION.sub("", comment).strip()
                if not text:
                    continue
            lines += _text_lines(text)
        return "\n".join(lines).strip(), frozenset(annotations)

    def check_all_claimed(self) -> None:
        """Raise an error if an annotation belongs to no declaration."""
        for comment in self._unclaimed.values():
            raise self._source.position(comment).error(
                f"{comment.split()[0]} belongs to no declaration. Put it right after one, or on the line above"
            )

    def _parse_annotations(self, comment: Token, kind: str) -> set[str]:
        annotations, allowed = set(_ANNOTATION.findall(comment)), _ALLOWED_ANNOTATIONS.get(kind, ())
        for annotation in sorted(annotations.difference(allowed)):
            fix = f"Use {' or '.join(f'//@{name}' for name in allowed)}" if allowed else "Remove it"
            raise self._source.position(comment).error(f"//@{annotation} is not an annotation of this {kind}. {fix}")
        return annotations

    def _above(self, offset: int) -> list[Token]:
        text, comments = self._source.text, list[Token]()
        while True:
            end = offset
            while end and text[end - 1].isspace() and end not in self._by_end:
                end -= 1
            comment = self._by_end.get(end)
            if comment is None or not _GAP_ABOVE.fullmatch(text, end, offset):
                return comments[::-1]
            offset = comment.start_pos or 0
            if text[text.rfind("\n", 0, offset) + 1 : offset].strip():  # The comment follows other code.
                return comments[::-1]
            comments.append(comment)

    def _beside(self, offset: int) -> list[Token]:
        gap = _GAP_BESIDE.match(self._source.text, offset)
        comment = self._by_start.get(gap.end() if gap else offset)
        return [] if comment is None else [comment]


def _text_lines(comment: str) -> list[str]:
    if comment.startswith("/*"):
        return [line.strip().lstrip("*").strip() for line in comment[2:-2].strip("*").strip().splitlines()]
    return [comment.lstrip("/").strip()]
