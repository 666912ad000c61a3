"""The tables of pickers, and of the associators GaMMA and PyOcto, as text or Parquet."""

import io
import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.contents import KINDS, Contents, Document, Format, Kind
from arrayloc.io.formats.bulletins import pickers
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.delimited import find_header, frame_table, text_table
from arrayloc.io.tables.layouts import contents_of
from arrayloc.io.tables.text import check_unpacked_size

MAX_PARQUET_CELLS = 200_000_000
_OWN_HEADINGS = ("id", "type", "trace_id", "peak_time", "station_elv", "fname", "t0", "p_idx", "s_idx")
_CELLS_PER_BYTE = 20  # above which a Parquet file is more than repetitive


def _plain(heading: str) -> str:
    return re.sub(r"[ -]+", "_", heading.strip().lower())


def _table(document: Document) -> Table:
    """With these programs' own headings spelt as they spell them."""
    table = text_table(document.text, "picks", str(document.path))
    spelt = {_plain(name): name for name in table.cells if _plain(name) in _OWN_HEADINGS}
    renamed = {name: plain for plain, name in spelt.items() if plain not in table.cells}
    return replace(table, cells=table.cells.rename(columns=renamed))


def _read_text(document: Document) -> Contents:
    return pickers.in_events(_picks(_table(document)))


def _read_eqtransformer(document: Document) -> Contents:
    table = pickers.of_eqtransformer(_table(document))
    if "phase" in table.cells or not {"P", "S"} & set(table.cells):
        table.require("p_arrival_time")
    table.require("station")
    return pickers.in_events(contents_of(table, "picks"))


def _read_old_phasenet(document: Document) -> Contents:
    table = pickers.of_old_phasenet(_table(document))
    contents = pickers.in_events(Contents(picks=table))
    contents.notes.append(
        note(
            "phasenet-samples",
            "stations were named from the records' files, and samples taken as 100 a second",
        )
    )
    return contents


def _read_origins(document: Document) -> Contents:
    return _origins(text_table(document.text, "origins", str(document.path)))


def _origins(table: Table) -> Contents:
    return contents_of(_with_dates(table) if "time" in table.cells and len(table.cells) else table, "origins")


def _read_parquet(document: Document) -> Contents:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(document.content))
        about, n_bytes = file.metadata, len(document.content)
        limit = min(MAX_PARQUET_CELLS, max(10**7, _CELLS_PER_BYTE * n_bytes))
        if about.num_rows * about.num_columns > limit:
            raise input_error(
                "more-than-limit",
                "{path}: more than the limit of {limit:,} cells for a file of its size",
                path=document.path,
                limit=limit,
            )
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_unpacked_size(document.path, n_bytes, unpacked)
        columns = file.read(use_threads=False)
        columns.validate(full=True)
        flat = [field.name for field in columns.schema if not pyarrow.types.is_nested(field.type)]
        frame = columns.select(flat).replace_schema_metadata().to_pandas()
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise input_error(
            "parquet-file-damaged",
            "{path}: the Parquet file is damaged or cut short: {error}",
            path=document.path,
            error=error,
        ) from None
    table = frame_table(frame, document.wanted, str(document.path))
    if document.wanted == "picks":
        return pickers.in_events(_picks(table))
    return _origins(table) if document.wanted == "origins" else contents_of(table, document.wanted)


def _picks(table: Table) -> Contents:
    # GaMMA's own names, and those of SeisBench's picks.
    older = {"id": "station", "type": "phase", "trace_id": "station", "peak_time": "time"}
    cells = table.cells.rename(columns={old: new for old, new in older.items() if new not in table.cells})
    table = replace(table, cells=cells)
    table.require("station", "phase", "time")
    phase = table.texts("phase")
    cells = cells.assign(phase=phase.mask(phase.isin(("p", "s")), phase.str.upper()))
    is_loose = table.numbers("event_id")[0] == -1
    if is_loose.any():
        cells = cells.assign(event_id=table.texts("event_id").mask(is_loose, "unassociated"))
    contents = contents_of(_with_dates(replace(table, cells=cells)), "picks")
    assert contents.picks is not None
    if is_loose.any():
        why = note("not-associated", "the associator did not assign it to any event")
        contents.picks = pickers.ruled_out(contents.picks, is_loose.loc[contents.picks.cells.index], why)
    return contents


def _with_dates(table: Table) -> Table:
    if not (_in_seconds(replace(table, cells=table.cells.iloc[:1])) and _in_seconds(table)):
        return table
    microseconds = (table.numbers("time")[0] * 1e6).round().astype("int64")
    return replace(table, cells=table.cells.assign(time=pd.to_datetime(microseconds, unit="us", utc=True)))


def _in_seconds(table: Table) -> bool:
    """PyOcto counts them from 1970."""
    dated = pd.api.types.is_datetime64_any_dtype(table.cells["time"])
    return not dated and bool(table.numbers("time")[0].between(0, 7e9).all())


def _format(
    name: str, *choices: set[str], read: Callable[[Document], Contents] = _read_text, kind: Kind = "picks"
) -> Format:
    """One that is known by any of these sets of headings."""

    def recognises(document: Document) -> bool:
        if document.wanted != kind:
            return False
        headings = {_plain(cell) for cell in find_header(document.head[:2000], kind).cells}
        return any(choice <= headings for choice in choices)

    return Format(name, (kind,), recognises, read, _picks if read is _read_text else None)


PARQUET = Format("parquet", KINDS, lambda document: document.content.startswith(b"PAR1"), _read_parquet)
FORMATS = (
    _format("gamma", {"event_index"}, {"gamma_score"}, {"id", "timestamp", "type"}),
    _format("pyocto", {"event_idx", "pick_idx"}),
    _format("phasenet", {"phase_time", "phase_score"}),
    _format("old-phasenet", {"fname", "p_idx"}, {"fname", "itp"}, read=_read_old_phasenet),
    _format("seisbench", {"start_time", "probability", "phase"}, {"trace_id", "peak_time"}),
    _format("eqtransformer", {"p_arrival_time", "p_probability"}, read=_read_eqtransformer),
    _format("pyocto-events", {"idx", "time", "picks"}, read=_read_origins, kind="origins"),
)
