"""The rows of the small tables that a user adds to the maps."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note, on_line
from arrayloc.io.tables.delimited import find_header, text_table
from arrayloc.io.tables.headings import known_columns

_LIMITS = {"latitude": (-90, 90), "longitude": (-360, 360), "magnitude": (-5, 10)}
_LIMITS |= {"strike": (0, 360), "dip": (0, 90), "rake": (-180, 360)}
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # and not a spreadsheet's error


def rows_of(
    path: Path, text: str, kind: str, needed: Collection[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    """Where each row is, and those of its cells that are under a known heading and not blank."""
    header = find_header(text, kind)
    known = known_columns(header.cells, kind)
    if lacking := ", ".join(name for name in needed if name not in known):
        said = note("no-column-for", "no column for {lacking}", lacking=lacking)
        raise InputError(about(on_line(path, header.n_above + 1), said))
    table = text_table(text, kind, str(path))
    for position, row in enumerate(table.cells.to_dict("records")):
        if not _COMMENT.match(next(iter(row.values()))):
            yield (
                table.where(position),
                {name: row[name].strip() for name in row if name in known and row[name].strip()},
            )


def number(place: str, column: str, cell: str) -> float:
    try:
        value = float(unicodedata.normalize("NFKC", cell).replace("−", "-").replace(",", ".").rstrip("°"))
    except ValueError:
        value = math.nan
    least, most = _LIMITS.get(column, (-1e40, 1e40))
    if not least <= value <= most:
        span = note("from-to", " from {least} to {most}", least=least, most=most) if column in _LIMITS else ""
        raise input_error(
            "mechanism-not-a-number",
            "{place}: the {column} {cell!r} is not a number{span}",
            place=place,
            column=column,
            cell=cell[:40],
            span=span,
        )
    return value
