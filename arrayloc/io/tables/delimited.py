"""Finding the table in delimited text, a sheet or a data frame."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note, on_line
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.headings import MAP_TABLES, header_of, known_columns
from arrayloc.io.tables.layouts import suffices

# A header is sought among the first, and if none there has the columns needed, among the second.
HEADER_WITHIN_LINES, LATE_HEADER_WITHIN_LINES = 50, 1000
MAX_COLUMNS = 500
_EXAMPLE_HEADERS = {
    "picks": "event_id,station,phase,time",
    "stations": "station,latitude,longitude,elevation_m",
    "origins": "event_id,time,latitude,longitude,depth_km",
    "model": "depth_km,vp,vs",
    "scale": "distance_km,correction",
}
# What a row of units below the header may hold.
_UNIT = r"|(k?m|ft|m?s|°|deg|degrees)(/(s|km|deg))?|°[nsew]|utc([+-][\d:]+)?|度|米|千米|公里|秒|北京时间"


class HeaderLine(NamedTuple):
    n_above: int
    delimiter: str
    cells: list[str]


class OpenQuoteError(InputError):
    """The text ends inside quotation marks."""


def frame_table(frame: object, kind: str, source: str = "", role: str = "") -> Table:
    """`role` is what the user gave it as, where that is not its `kind` of headings."""
    if not isinstance(frame, pd.DataFrame):
        raise input_error(
            "must-path-data",
            "the {kind} must be a path or a data frame, not {name}",
            kind=role or kind,
            name=type(frame).__name__,
        )
    source = source or f"the {role or kind} table"
    header = header_of(list(frame.columns), kind, source)
    cells = frame.set_axis(header.names, axis=1).reset_index(drop=True)
    return Table(source, cells, "row", False, header.scales, header.zones, header.headings)


def text_table(text: str, kind: str, source: str) -> Table:
    return next(text_tables([text], kind, source))


def text_tables(blocks: Iterable[str], kind: str, source: str) -> Iterator[Table]:
    """A table for each block of one text's lines. The first has the header, and decides for them all."""
    blocks = iter(blocks)
    if (text := next(blocks, "")).isspace() or not text:
        raise InputError(about(source, note("empty-file", "the file is empty")))
    header = find_header(text, kind)
    if not suffices(known_columns(header.cells, kind), kind):
        header = find_header(text, kind, LATE_HEADER_WITHIN_LINES)
    n_above, _, names = header
    if len(names) > MAX_COLUMNS:
        raise input_error(
            "line-more-than-limit",
            "{source}, line {n_above}: more than the limit of {max_columns} columns",
            source=source,
            n_above=n_above + 1,
            max_columns=MAX_COLUMNS,
        )
    line = n_above + 2
    try:
        cells = _cells("".join(text.split("\n", n_above + 1)[n_above + 1 :]), header, kind, line, source)
    except InputError:
        if known_columns(names, kind):
            raise
        why = note(
            "no-header",
            "no header was found in the first {n:,} lines: one line must name the columns, as in {example}",
            n=LATE_HEADER_WITHIN_LINES,
            example=_EXAMPLE_HEADERS[kind],
        )
        raise InputError(about(source, why)) from None
    first = grid_table(names, cells, kind, source, "line")
    yield first
    for text in blocks:
        line += len(cells)
        cells = _cells(text, header, kind, line, source)
        yield replace(first, cells=_without_filler(names, cells).set_axis(first.cells.columns, axis=1))


def grid_table(header: Sequence[str], cells: pd.DataFrame, kind: str, source: str, unit: str) -> Table:
    """From the text cells below a header, whose columns are numbered."""
    cells = _without_filler(header, cells)
    units = [cell.strip(" ()[]（）-") for cell in cells.iloc[0]] if len(cells) else []
    if any(units) and all(re.fullmatch(_UNIT, unit, re.IGNORECASE) for unit in units):
        header = [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=True)]
        cells = cells.iloc[1:]
    found = header_of(header, kind, source)
    named, commas = cells.set_axis(found.names, axis=1), _has_decimal_commas(cells)
    return Table(source, named, unit, commas, found.scales, found.zones, found.headings)


def _without_filler(header: Sequence[str], cells: pd.DataFrame) -> pd.DataFrame:
    """Less rows of nothing, comments, and the header again where files were joined end to end."""
    codes, distinct = pd.factorize(cells[0])
    first = distinct.astype(str).str.strip().str.lstrip("\ufeff")
    is_suspect = (first == "") | first.str.startswith(("#", "```")) | (first == header[0].strip())
    if not is_suspect.any():
        return cells
    suspects = cells[is_suspect[codes]]
    stripped = suspects.apply(lambda column: column.str.strip().str.lstrip("\ufeff")).astype(str)
    repeated = (stripped == [name.strip() for name in header]).all(axis=1)
    is_lone_mark = stripped[0].str.startswith(("#", "```")) & (stripped.iloc[:, 1:] == "").all(axis=1)
    comment = stripped[0].str.match(r"#(\s|$)") | (is_lone_mark)
    return cells.drop(suspects.index[(stripped == "").all(axis=1) | repeated | comment])


def find_header(text: str, kind: str, n_lines: int = HEADER_WITHIN_LINES) -> HeaderLine:
    """The line and delimiter that give the most known headings."""
    best, best_score = HeaderLine(0, ",", [""]), (-1, False)
    for number, line in enumerate(text[:200_000].split("\n")[:n_lines]):
        for delimiter in ",\t;|，； ":
            if delimiter != "," and delimiter not in line:
                continue
            spaced = re.sub(r"\s+", " ", line).removeprefix("# ") if delimiter == " " else line
            reader = csv.reader([spaced[:20_000].strip(" ")], delimiter=delimiter, skipinitialspace=True)
            cells = next(reader, [])
            score = len(known_columns(cells[:MAX_COLUMNS], kind)), len(cells) > 1
            if any(map(str.strip, cells)) and score > best_score:
                best, best_score = HeaderLine(number, delimiter, cells), score
    return best


def _one_time(header: list[str], kind: str) -> bool:
    """Whether a date and the time after it share a column."""
    return "date" not in known_columns(header, kind)


def _has_decimal_commas(cells: pd.DataFrame) -> bool:
    """Whether 1,400 is a little over one, going by the table's other numbers."""
    sample = pd.Series(cells.iloc[:1000].to_numpy().ravel(), dtype=str).str.strip()
    if sample.str.fullmatch(r"[+-]?0,[0-9]+|[^,.]*[0-9],(?:[0-9]{1,2}|[0-9]{4,})[^0-9,.]*").any():
        return True
    return not sample.str.fullmatch(r"[^.]*[0-9]\.[0-9][^.]*").any()


def _cells(body: str, header: HeaderLine, kind: str, first_line: int, source: str) -> pd.DataFrame:
    """Every row as text, indexed by its line."""
    delimiter, width = header.delimiter, len(header.cells)
    if delimiter in "，；":
        body, delimiter = body.replace(delimiter, "\t"), "\t"
    elif delimiter == " ":
        if _one_time(header.cells, kind):
            body = re.sub(r"(\d[-/.]\d\d?[-/.]\d+) +(?=\d\d?:)", r"\1T", body)
        body = body.replace("\u3000", " ")
    cells = _regular_cells(body, delimiter, width)
    if cells is None:
        return _any_cells(body, delimiter, width, first_line, source, kind)
    return cells.set_axis(pd.RangeIndex(first_line, first_line + len(cells)))


def _regular_cells(body: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """Arrow's much quicker reading of rows that are all as wide as the header and have no quotation marks."""
    if delimiter == " " or width < 2 or '"' in body or body.startswith("\ufeff"):
        return None
    names = list(map(str, range(width)))
    try:
        content = body.encode()
        as_text = dict.fromkeys(names, pa.large_string())
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=min(len(content) + 1, 2**26), column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=as_text),
        )
    except (pa.ArrowException, UnicodeError):
        return None
    if " " in body:
        table = pa.table([pc.ascii_ltrim(column, " ") for column in table.columns], names)
    return table.to_pandas(use_threads=False).set_axis(range(width), axis=1)


def _any_cells(
    body: str, delimiter: str, width: int, first_line: int, source: str, kind: str
) -> pd.DataFrame:
    spare = 8  # room for the empty cells that spreadsheets leave at the end of a row
    try:
        # The blank first row fixes the width, which pandas would otherwise take from the data.
        cells = pd.read_csv(
            io.StringIO(delimiter.join(['""'] * (width + spare)) + "\n" + body),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            dtype=str,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).fillna("")
    except pd.errors.ParserError as error:
        if place := re.search(r"in line (\d+)", str(error)):
            line = first_line + int(place[1]) - 2
            raise _too_many_cells(source, line, width) from None
        place = re.search(r"row (\d+)", str(error))
        line = first_line + (int(place[1]) - 1 if place else 0)
        raise OpenQuoteError(
            note(
                "line-quotation-mark",
                "{source}, line {line}: a quotation mark is never closed",
                source=source,
                line=line,
            )
        ) from None
    cells = cells.iloc[1:].set_axis(np.arange(len(cells) - 1) + first_line)
    overflowing = (cells.iloc[:, width:] != "").any(axis=1) & ~cells[0].str.startswith("#")
    if overflowing.any() and kind not in MAP_TABLES:
        raise _too_many_cells(source, overflowing.idxmax(), width)
    return cells.iloc[:, :width]


def _too_many_cells(source: str, line: int, width: int) -> InputError:
    why = note(
        "too-many-cells",
        "more cells than the header's {width}: is a heading missing, or does a cell contain the column"
        " separator? Put such a cell in quotation marks",
        width=width,
    )
    return InputError(about(on_line(source, line), why))
