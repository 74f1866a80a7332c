"""Export of movements as CSV that spreadsheets and pandas can open directly."""

import csv
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TextIO

from sentient.generated import Movement
from sentient.util.text import one_line

# A spreadsheet runs a cell that starts with one of these, or with its full-width form, as a formula.
_FORMULA_START = re.compile('[\\s"]*[-=+@\uff1d\uff0b\uff0d\uff20]')
# The header is known only after the last row, so rows are buffered: in memory up to this size, and then on disk.
_SPOOL_BYTES = 2**24


def write_csv(rows: Iterable[Mapping[str, Any]], out: TextIO) -> None:
    """Write a row for each `Movement.to_dict()`, under one header for all their types.

    A struct gets a column for each member, such as `flight_start_s`. Null is an empty cell. Text that a spreadsheet
    would run as a formula gets a leading apostrophe.
    """
    names: dict[str, None] = {}
    structs: dict[str, dict[str, None]] = {"location": dict.fromkeys(["location_x_m", "location_y_m"])}
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, "w+", encoding="utf-8") as spool:
        for row in rows:
            names |= dict.fromkeys(row)
            cells: dict[str, object] = {}
            for name, value in row.items():
                flat = dict(_flatten(name, value))
                if isinstance(value, Mapping):
                    structs.setdefault(name, {}).update(dict.fromkeys(flat))
                cells |= flat
            spool.write(json.dumps(cells) + "\n")
        ordered = sorted(names or _common_columns(), key=lambda name: name != "file")
        header = [column for name in ordered for column in structs.get(name, [name])]
        writer = csv.DictWriter(out, header, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        spool.seek(0)
        writer.writerows(map(json.loads, spool))


def _common_columns() -> list[str]:
    """Return the attributes that all movements have, which are the columns of an empty table."""
    blank = Movement(id="", type="", source="", start_s=0, end_s=0, announced_s=0, confidence=0, flags=())
    return list(blank.to_dict())


def _flatten(name: str, value: object) -> Iterator[tuple[str, object]]:
    """Yield the column name and the cell for each scalar or list in a possibly nested value."""
    if isinstance(value, Mapping):
        for member, inner in value.items():
            yield from _flatten(f"{name}_{member}", inner)
    elif isinstance(value, list | tuple):
        all_identifiers = all(isinstance(item, str) and item.isidentifier() for item in value)
        yield name, " ".join(value) if all_identifiers else _escape_formulas(json.dumps(value, ensure_ascii=False))
    else:
        yield name, _escape_formulas(value) if isinstance(value, str) else value


def _escape_formulas(text: str) -> str:
    """Escape text so that no spreadsheet runs it as a formula, even one that splits cells at semicolons."""
    return ";".join(f"'{part}" if _FORMULA_START.match(part) else part for part in one_line(text).split(";"))
