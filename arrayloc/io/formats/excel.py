"""Excel workbooks, in which each sheet may hold a table."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.io.contents import KINDS, Contents, Document, Format, Kind
from arrayloc.io.formats.old_workbooks import is_old_workbook, old_sheets
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.delimited import (
    HEADER_WITHIN_LINES,
    LATE_HEADER_WITHIN_LINES,
    MAX_COLUMNS,
    grid_table,
)
from arrayloc.io.tables.headings import PHASE_COLUMNS, known_columns
from arrayloc.io.tables.layouts import contents_of, suffices
from arrayloc.io.tables.text import check_unpacked_size

MAX_ROWS = 2**20  # Excel's own
_EPOCH = datetime.datetime(1899, 12, 30)
_DATED = {"time", "date", "start", "end", *PHASE_COLUMNS}
_DAYS = r"[1-5]\d{4}(\.\d{4,})?"  # 1927 to 2064
_BESIDE_PICKS: tuple[Kind, ...] = ("stations", "origins")
Sheet = dict[int, list[str]]  # the rows that hold anything, by number


def _recognises(document: Document) -> bool:
    return document.content.startswith(b"PK\x03\x04") or is_old_workbook(document)


def _read(document: Document) -> Contents:
    sheets, kind = _sheets(document), document.wanted
    if not sheets:
        raise input_error("workbook-empty", "{path}: the workbook is empty", path=document.path)
    tables = _tables(document, sheets, kind)
    if not tables:  # the nearest miss says which column it lacks
        nearest = max(sheets, key=lambda name: len(_header(sheets[name], kind)[1]))
        return contents_of(_table(document, nearest, sheets[nearest], kind), kind)
    contents = _joined(document, tables, kind)
    if kind == "picks":
        others = {name: sheet for name, sheet in sheets.items() if name not in tables}
        for beside in _BESIDE_PICKS:
            if own := _tables(document, others, beside):
                more = _joined(document, own, beside)
                setattr(contents, beside, getattr(more, beside))
                contents.notes += more.notes
    return contents


def _tables(document: Document, sheets: dict[str, Sheet], kind: Kind) -> dict[str, Table]:
    return {
        name: _table(document, name, sheet, kind)
        for name, sheet in sheets.items()
        if suffices((header := _header(sheet, kind))[1], kind) and max(sheet) > header[0]
    }


def _joined(document: Document, tables: dict[str, Table], kind: Kind) -> Contents:
    """Several sheets of picks or stations as one table. A sheet of picks that names no event is one."""
    parts = {name: contents_of(table, kind) for name, table in tables.items()}
    first, *rest = parts
    if not rest:
        return parts[first]
    if kind not in ("picks", "stations"):
        unread = ", ".join(map(repr, rest))
        said = note(
            "one-sheet-read", "the sheet {first!r} was read, and not {rest}", first=first, rest=unread
        )
        return replace(parts[first], notes=[about(document.path, said), *parts[first].notes])
    said = note("all-sheets-read", "the sheets {sheets} were all read", sheets=", ".join(map(repr, parts)))
    joined = Contents(notes=[about(document.path, said)])
    for held in ("picks", "stations", "amplitudes"):
        own = {name: table for name, part in parts.items() if (table := getattr(part, held))}
        if not own:
            continue
        like = next(iter(own.values()))
        if any((table.scales, table.zones) != (like.scales, like.zones) for table in own.values()):
            raise input_error(
                "sheets-headings-state",
                "{path}: the sheets' headings state different units or time zones",
                path=document.path,
            )
        cells = [
            table.cells.assign(event_id=table.cells.get("event_id", name)).rename(
                index=lambda row, name=name: f"{name!r}, row {row}"
            )
            for name, table in own.items()
        ]
        setattr(joined, held, replace(like, source=str(document.path), cells=pd.concat(cells), unit="sheet"))
    return joined


def _header(sheet: Sheet, kind: Kind) -> tuple[int, set[str]]:
    for n_rows in (HEADER_WITHIN_LINES, LATE_HEADER_WITHIN_LINES):
        known = {number: known_columns(sheet[number], kind) for number in islice(sheet, n_rows)}
        if suffices((best := max(known.items(), key=lambda row: len(row[1])))[1], kind):
            break
    return best


def _table(document: Document, name: str, sheet: Sheet, kind: Kind) -> Table:
    top = _header(sheet, kind)[0]
    width = len(sheet[top])
    rows = {number: (row + [""] * width)[:width] for number, row in sheet.items() if number > top}
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=range(width), dtype=str)
    return grid_table(
        sheet[top],
        cells,
        kind,
        note("in-sheet", "{path}, sheet {name!r}", path=document.path, name=name),
        "row",
    )


def _sheets(document: Document) -> dict[str, Sheet]:
    if is_old_workbook(document):
        return _old_sheets(document)
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(document.content))
        _check(document, archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(document.content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    _note_hidden(document, sheet.title)
                elif rows := _rows(document, sheet):
                    sheets[sheet.title] = _unmerged(rows, _merged_cells(archive.read(sheet._worksheet_path)))
                    _show_dates(document, rows, book.epoch)
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise input_error(
            "workbook-damaged-cut",
            "{path}: the workbook is damaged or cut short: {error}",
            path=document.path,
            error=error,
        ) from None


def _old_sheets(document: Document) -> dict[str, Sheet]:
    sheets = {}
    for name, is_visible, values, merged in old_sheets(document):
        texts = ([_text(value) for value in row[:MAX_COLUMNS]] for row in values)
        if not is_visible:
            _note_hidden(document, name)
        elif rows := {number: row for number, row in enumerate(texts, 1) if any(row)}:
            sheets[name] = _unmerged(rows, merged)
            _show_dates(document, rows, _EPOCH)
    return sheets


def _note_hidden(document: Document, title: str) -> None:
    said = note("hidden-sheet", "the hidden sheet {title!r} was not read", title=title)
    document.notes.append(about(document.path, said))


def _check(document: Document, archive: zipfile.ZipFile) -> None:
    if "[Content_Types].xml" not in archive.namelist():
        raise input_error(
            "zip-archive-but-no-excel",
            "{path}: a zip archive, but no Excel workbook: unpack it, or save it as .xlsx",
            path=document.path,
        )
    check_unpacked_size(
        document.path, len(document.content), sum(part.file_size for part in archive.infolist())
    )
    for part in archive.infolist():
        if part.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(part).replace(
            b"\0", b""
        ):
            raise input_error(
                "xml-declares-entities", "{path}: XML that declares entities is not read", path=document.path
            )


def _rows(document: Document, sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # which some programs state wrongly
    rows = {}
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > MAX_ROWS:
            raise input_error(
                "sheet-more-than-limit",
                "{path}: a sheet has more than the limit of {max_rows:,} rows",
                path=document.path,
                max_rows=MAX_ROWS,
            )
        if any(texts := [_text(cell.value, cell.number_format) for cell in row[:MAX_COLUMNS]]):
            rows[number] = texts
    return rows


def _merged_cells(xml: bytes) -> Iterator[tuple[int, int, int]]:
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in re.findall(rb'mergeCell ref="([A-Z]{1,2})(\d+):\1(\d+)"', xml):
        yield column_index_from_string(letters.decode()) - 1, int(top), int(bottom)


def _unmerged(rows: Sheet, merged: Iterable[tuple[int, int, int]]) -> Sheet:
    """A cell merged down a column, as an event's id often is, stands for each of its rows."""
    for column, top, bottom in merged:
        value, number = rows.get(top, [])[column : column + 1], top + 1
        while value and number <= bottom and number in rows:
            rows[number] += [""] * (column - len(rows[number]))
            rows[number][column : column + 1] = value
            number += 1
    return rows


def _show_dates(document: Document, rows: Sheet, epoch: datetime.datetime) -> None:
    """A date whose cell has lost its format is a count of days."""
    from openpyxl.utils.datetime import from_excel

    top = _header(rows, document.wanted)[0]
    dated = [at for at, cell in enumerate(rows[top]) if known_columns([cell], document.wanted) & _DATED]
    counts = [
        (row, at) for row in rows.values() for at in dated if re.fullmatch(_DAYS, "".join(row[at : at + 1]))
    ]
    for row, at in counts:
        row[at] = from_excel(float(row[at]), epoch).isoformat()
    if counts:
        document.notes.append(
            about(
                document.path,
                note("excel-dates", "plain numbers among the times were taken as Excel's dates"),
            )
        )


def _text(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, datetime.timedelta):  # a time of day that has run on to hour 24
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        # A code such as 0012 is often a number shown with its zeros.
        return str(int(value)).zfill(
            len(number_format) if number_format and set(number_format) == {"0"} else 0
        )
    return "" if value is None else str(value)


EXCEL = Format("excel", KINDS, _recognises, _read)
