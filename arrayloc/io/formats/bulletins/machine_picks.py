"""The tables of the picker PhaseNet and the associators GaMMA and PyOcto, as text or Parquet."""

import io
from dataclasses import replace

import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, note
from arrayloc.io.contents import KINDS, Contents, Document, Format
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.delimited import find_header, frame_table, text_table
from arrayloc.io.tables.layouts import contents_of
from arrayloc.io.tables.text import check_unpacked_size

MAX_PARQUET_CELLS = 200_000_000
_CELLS_PER_BYTE = 20  # above which a Parquet file is more than repetitive


def _has(document: Document, *choices: set[str]) -> bool:
    if document.wanted != "picks":
        return False
    headings = {cell.strip().lower() for cell in find_header(document.head[:2000], "picks").cells}
    return any(choice <= headings for choice in choices)


def _read_text(document: Document) -> Contents:
    return _picks(text_table(document.text, "picks", str(document.path)))


def _read_parquet(document: Document) -> Contents:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(document.content))
        about, n_bytes = file.metadata, len(document.content)
        limit = min(MAX_PARQUET_CELLS, max(10**7, _CELLS_PER_BYTE * n_bytes))
        if about.num_rows * about.num_columns > limit:
            raise InputError(
                f"{document.path}: more than the limit of {limit:,} cells for a file of its size"
            )
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_unpacked_size(document.path, n_bytes, unpacked)
        columns = file.read(use_threads=False)
        columns.validate(full=True)
        flat = [field.name for field in columns.schema if not pyarrow.types.is_nested(field.type)]
        frame = columns.select(flat).replace_schema_metadata().to_pandas()
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{document.path}: the Parquet file is damaged or cut short: {error}") from None
    table = frame_table(frame, document.wanted, str(document.path))
    return _picks(table) if document.wanted == "picks" else contents_of(table, document.wanted)


def _picks(table: Table) -> Contents:
    older = {"id": "station", "type": "phase"}  # GaMMA's own names
    cells = table.cells.rename(columns={old: new for old, new in older.items() if new not in table.cells})
    table = replace(table, cells=cells)
    table.require("station", "phase", "time")
    phase = table.texts("phase")
    cells = cells.assign(phase=phase.mask(phase.isin(("p", "s")), phase.str.upper()))
    if _in_seconds(replace(table, cells=cells.iloc[:1])) and _in_seconds(table):
        seconds = table.numbers("time")[0]
        cells["time"] = pd.to_datetime((seconds * 1e6).round().astype("int64"), unit="us", utc=True)
    contents = contents_of(replace(table, cells=cells), "picks")
    assert contents.picks is not None
    if "event_id" in cells:
        loose = table.numbers("event_id")[0] == -1
        if loose.any():
            reason = loose.map(
                {True: note("not-associated", "the associator gave it to no event"), False: ""}
            )
            event_id = table.texts("event_id").mask(loose, "unassociated")
            contents.picks = replace(
                contents.picks, cells=contents.picks.cells.assign(reason=reason, event_id=event_id)
            )
    elif (repeats := cells.duplicated(["station", "phase"])).any():
        contents.notes.append(
            about(
                table.source,
                note(
                    "picks-not-associated",
                    "no column names the events, so all picks were taken as one event's, though"
                    " {n:,} repeat a station and phase: associate them first, as GaMMA or PyOcto does",
                    n=repeats.sum(),
                ),
            )
        )
    return contents


def _in_seconds(table: Table) -> bool:
    """PyOcto counts them from 1970."""
    dated = pd.api.types.is_datetime64_any_dtype(table.cells["time"])
    return not dated and bool(table.numbers("time")[0].between(0, 7e9).all())


PARQUET = Format("parquet", KINDS, lambda document: document.content.startswith(b"PAR1"), _read_parquet)
FORMATS = (
    Format(
        "gamma",
        ("picks",),
        lambda document: _has(document, {"event_index"}, {"gamma_score"}, {"id", "timestamp", "type"}),
        _read_text,
        _picks,
    ),
    Format(
        "pyocto", ("picks",), lambda document: _has(document, {"event_idx", "pick_idx"}), _read_text, _picks
    ),
    Format(
        "phasenet",
        ("picks",),
        lambda document: _has(document, {"phase_time", "phase_score"}),
        _read_text,
        _picks,
    ),
)
