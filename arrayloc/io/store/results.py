"""A result's tables and the record of its run, as files."""

import codecs
import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc import __version__
from arrayloc.data.errors import input_error
from arrayloc.io.inputs import as_list
from arrayloc.io.store import csv_text
from arrayloc.io.store.folder import RUN_RECORD, for_excel, listed_files
from arrayloc.io.store.pieces import Piece, Pieces, pieces_of
from arrayloc.io.store.settings_file import settings_toml
from arrayloc.io.store.stored_result import Store, as_parquet
from arrayloc.io.tables.times import iso_times
from arrayloc.jit.threads import MOST_AT_ONCE, n_cores, side_by_side
from arrayloc.result import Result

RESULT_FORMAT_VERSION = 1
_MOST_BYTES_FOR_EXCEL = 2**28  # about the million rows that it can open


def plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """Times as ISO 8601 text, and numbers to a metre or a millisecond."""
    columns = {}
    for name, values in table.items():
        if pd.api.types.is_datetime64_any_dtype(values):
            values = iso_times(values)
        elif pd.api.types.is_float_dtype(values) and name != csv_text.UNROUNDED:
            values = values.round(csv_text.decimals_of(str(name))) + 0.0  # no negative zero
            values = values.where(values.abs() != float("inf"))
        columns[name] = values
    return pd.DataFrame(columns)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """The plain table, with text that no spreadsheet will run."""
    file = _CsvFile(path)
    for piece in pieces_of(table):
        file.add(csv_text.header_line(rows := piece()), csv_text.lines(rows))


def add_copies_for_excel(folder: Path) -> None:
    """Excel takes a file for UTF-8 only if it starts with a byte-order mark, which trips up scripts.

    So no table has one, and each that holds Chinese gets a copy that does.
    """
    for path in sorted(folder.glob("*.csv")):
        if path.stat().st_size <= _MOST_BYTES_FOR_EXCEL and _holds_chinese(path):
            with path.open("rb") as table, for_excel(path).open("wb") as copy:
                copy.write(codecs.BOM_UTF8)
                shutil.copyfileobj(table, copy)


def _holds_chinese(path: Path) -> bool:
    """Or Japanese or Korean: in UTF-8 their letters, and no others, start with the bytes E3 to ED."""
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(2**20), b"")
        return any((np.frombuffer(block, np.uint8) - 0xE3 <= 0xED - 0xE3).any() for block in blocks)


class _CsvFile:
    def __init__(self, path: Path) -> None:
        self._path, self._is_begun = path, False
        path.write_bytes(b"")

    def add(self, header: bytes, lines: pa.Buffer) -> None:
        with self._path.open("ab") as file:
            file.writelines([b"" if self._is_begun else header, lines])
        self._is_begun = True


def write_tables(
    result: Result,
    tables: Mapping[str, Pieces],
    folder: Path,
    store: Store,
    advance: Callable[[int, int], None],
) -> None:
    """Each piece of `tables` is made once, for both its CSV file and the store."""

    def encoded(named: tuple[str, Piece]) -> tuple[str, bytes, pa.Buffer, pa.Buffer]:
        rows = named[1]()
        return named[0], csv_text.header_line(rows), csv_text.lines(rows), as_parquet(rows)

    stems = {"stages": "updates"} if result.is_replay else {}
    files = {name: _CsvFile(folder / f"{stems.get(name, name)}.csv") for name in tables}
    waiting = [(name, piece) for name, pieces in tables.items() for piece in pieces]
    advance(0, len(waiting))
    n_threads = min(n_cores(result.settings.threads), MOST_AT_ONCE)
    with closing(side_by_side(encoded, waiting, n_threads)) as made:
        for number, (name, header, lines, parquet) in enumerate(made, 1):
            files[name].add(header, lines)
            store.add_piece(name, parquet)
            advance(number, len(waiting))
    if len(derived := result.stations[result.stations.get("derived", [False] * len(result.stations))]):
        write_csv(derived.drop(columns="elevation_m"), folder / "derived-stations.csv")
    if result._model is not None:
        write_csv(result._model.layers[["depth_km", "vp", "vs"]], folder / "fitted-model.csv")
    (folder / "run-settings.toml").write_text(settings_toml(result.settings), encoding="utf-8")


def write_run_record(result: Result, folder: Path) -> None:
    """To be written last: it lists the files beside it."""
    record = {
        "format_version": RESULT_FORMAT_VERSION,
        **result.provenance,
        "settings": result.settings.model_dump(mode="json"),
        "stages": result.stage_notes,
        "warnings": result.warnings,
    }
    _write_record(record, [], folder)


def amend_run_record(folder: Path, staging: Path) -> None:
    """Write to `staging` the record of the run in `folder`, with the new figures in place of its own."""
    try:
        record = json.loads((folder / RUN_RECORD).read_text(encoding="utf-8"))
        kept = [name for name in record["outputs"] if not name.startswith("figures/")]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return  # with no list of its files, none is ever removed
    _write_record(record, kept, staging)


def _write_record(record: dict[str, Any], kept: list[str], folder: Path) -> None:
    written = [file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()]
    text = json.dumps(record | {"outputs": sorted({*kept, *written})}, indent=2, ensure_ascii=False)
    (folder / RUN_RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def recorded_outputs(folder: Path) -> set[Path]:
    """The files inside `folder` that the run recorded there says it wrote. A newer format is refused."""
    try:
        record = json.loads((folder / RUN_RECORD).read_text(encoding="utf-8"))
        if record["format_version"] > RESULT_FORMAT_VERSION:
            raise input_error(
                "holds-run-format",
                "{folder}: holds a run of format version {format_version}, but this arrayloc knows"
                " version {result_format_version}; upgrade arrayloc, or write elsewhere",
                folder=folder,
                format_version=record["format_version"],
                result_format_version=RESULT_FORMAT_VERSION,
            )
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return listed_files(folder / RUN_RECORD)


def provenance_of(model_name: str, sources: Mapping[str, Any]) -> dict[str, Any]:
    """What is needed to repeat a run. `sources` gives the input, or list of inputs, for each role."""
    inputs = [entry for role, source in sources.items() for entry in describe_inputs(role, as_list(source))]
    return {"arrayloc_version": __version__, "model": model_name, "inputs": inputs}


def describe_inputs(role: str, sources: Iterable[Any]) -> list[dict[str, str]]:
    """Each input's path and checksum, or its type where it was not a file."""
    described = []
    for source in sources:
        if isinstance(source, str | Path) and Path(source).is_file():
            with Path(source).open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            described.append({"role": role, "path": str(Path(source).resolve()), "sha256": digest})
        elif not isinstance(source, str | Path):
            described.append({"role": role, "object": type(source).__name__})
    return described
