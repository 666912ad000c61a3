"""Reading a large delimited file of picks a block at a time, so that its text is never held whole."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.data.packed import joined
from arrayloc.data.text import with_newlines
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.registry import format_of
from arrayloc.io.tables.amplitudes import amplitudes_of, joined_amplitudes
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.columns import TimeReading, picks_of
from arrayloc.io.tables.delimited import OpenQuoteError, text_tables
from arrayloc.io.tables.layouts import stations_among
from arrayloc.io.tables.text import MAX_FILE_BYTES, read_blocks

BLOCK_BYTES = 2**23
_USUAL_PACKING_RATIO = 8


class _ReadWholeError(Exception):
    """The file has something that one block cannot decide."""


def picks_by_blocks(
    path: Path, format_name: str | None, reading: TimeReading
) -> tuple[pd.DataFrame, pd.DataFrame | None, Contents] | None:
    """The packed picks, the amplitudes and the rest, as from reading it whole. None where that is needed."""
    if not path.is_file() or not BLOCK_BYTES // _USUAL_PACKING_RATIO < path.stat().st_size <= MAX_FILE_BYTES:
        return None
    texts, placed, amplitudes = _texts(path), list[Table](), list[pd.DataFrame]()
    try:
        first = next(texts, "")
        chosen = format_of(Document(path, first.encode()), format_name)
        tables = text_tables(chain([first], texts), "picks", str(path))
        picks = joined(_picks(chosen, tables, reading, placed, amplitudes))
    except (_ReadWholeError, OpenQuoteError):
        return None
    except InputError:
        if reading.by_whole_column:
            return None
        raise
    beside = replace(placed[0], cells=pd.concat([table.cells for table in placed])) if placed else None
    rest = Contents(stations=beside and stations_among(beside), format_name=chosen.name)
    return picks, joined_amplitudes(amplitudes), rest


def _texts(path: Path) -> Iterator[str]:
    for number, block in enumerate(read_blocks(path, BLOCK_BYTES)):
        is_cut = len(block) >= 2 * BLOCK_BYTES and not block.endswith(b"\n")
        if is_cut or b"\0" in block or b"\x1a" in block or (b"<" in block and b"<!ENTITY" in block):
            raise _ReadWholeError
        try:
            yield with_newlines(block.decode("utf-8" if number else "utf-8-sig"))
        except UnicodeDecodeError:
            raise _ReadWholeError from None


def _picks(
    chosen: Format,
    tables: Iterator[Table],
    reading: TimeReading,
    placed: list[Table],
    amplitudes: list[pd.DataFrame],
) -> Iterator[pd.DataFrame]:
    if chosen.of_rows is None:
        raise _ReadWholeError
    kinds_of_time = set()
    for number, table in enumerate(tables):
        if number and table.cells.empty:
            continue
        if table.cells.empty or (rows := (contents := chosen.of_rows(table)).picks) is None:
            raise _ReadWholeError
        kinds_of_time.add("time" in rows.cells and pd.api.types.is_datetime64_any_dtype(rows.cells["time"]))
        if "event_id" not in rows.cells or len(kinds_of_time) > 1:
            raise _ReadWholeError
        placed += [contents.placed] if contents.placed else []
        if rows.cells.empty and contents.amplitudes:
            raise _ReadWholeError
        amplitudes += [amplitudes_of(contents.amplitudes, reading)] if contents.amplitudes else []
        if not number or len(rows.cells):
            yield picks_of(rows, reading, is_sequel=number > 0)
        if reading.by_whole_column:
            raise _ReadWholeError
