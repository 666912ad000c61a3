"""Writing a run's folder, whole or not at all."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from arrayloc.api.report import check_figures, for_report, write_pages
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.store import results
from arrayloc.io.store.folder import refuse_files_in_use, refuse_overwriting, refuse_strangers, staged
from arrayloc.io.store.pieces import Pieces, filled, pieces_of
from arrayloc.io.store.stored_result import STORED_RESULT, storing
from arrayloc.result import Result, tables_in
from arrayloc.settings import Settings

CORRELATION_FILE, TABLES_FILE = "dt.cc", "tables.h5"
_ALWAYS_WRITTEN = (
    "events.csv",
    "arrivals.csv",
    "stages.csv",
    "run-settings.toml",
    STORED_RESULT,
    results.RUN_RECORD,
)


def input_files(provenance: Mapping[str, Any], settings: Settings) -> set[Path]:
    return {Path(entry["path"]) for entry in provenance.get("inputs", []) if "path" in entry} | {
        Path(name).resolve() for name in settings.figures.files
    }


def check_folder(folder: Path, inputs: Collection[Path], also: Collection[str]) -> None:
    """Refuse now what would stop the writing after a long run. `also` names further files to be written."""
    refuse_files_in_use(folder, results.recorded_outputs(folder))
    targets = [folder / name for name in (*_ALWAYS_WRITTEN, *also)]
    refuse_overwriting(targets, inputs)
    refuse_strangers(folder, targets)


def write_outputs(
    result: Result,
    tables: Mapping[str, Pieces] | None,
    folder: Path,
    report: bool,
    exports: str | Sequence[str],
    scratch: Path | None = None,
    advance: Callable[[int, int], None] = lambda n_done, n_all: None,
) -> list[str]:
    """Any `tables` stand for the result's own events, arrivals and stages. Returns what was left out."""
    tables = tables or {name: pieces_of(table) for name, table in tables_in(result).items()}
    if exports and (result.is_local or result.in_seconds):
        lacking = (
            note("local-x-and-y", "local x and y")
            if result.is_local
            else note("plain-seconds", "plain seconds")
        )
        raise input_error(
            "exports-need-latitude",
            "exports need latitude, longitude and dates, and this result has {lacking}: leave out"
            " --export, and use events.csv",
            lacking=lacking,
        )
    if report:
        check_figures(result.settings)
    inputs, earlier = input_files(result.provenance, result.settings), results.recorded_outputs(folder)
    saved, warnings = folder / TABLES_FILE, list[str]()
    if is_users := saved.exists() and not _is_replaceable(saved.resolve(), earlier - inputs):
        earlier.discard(saved.resolve())
    if is_users and result._regional and saved.resolve() not in inputs:
        said = note(
            "tables-not-saved", "{path} is your own file, so what this run learnt was not saved", path=saved
        )
        warnings, result = [said], replace(result, warnings=[*result.warnings, said])
    if result._correlations is not None:
        from arrayloc.io.writers.correlation_times import too_long_for_growclust

        long = too_long_for_growclust(result)
        warnings, result = [*warnings, *long], replace(result, warnings=[*result.warnings, *long])
    with staged(folder, inputs, scratch, superseded=earlier) as staging:
        with storing(staging, folder) as store:
            results.write_tables(result, tables, staging, store, advance)
            if exports:
                from arrayloc.io.writers import write_exports

                lost = write_exports(filled(result, tables), exports, staging)
                warnings, result = [*warnings, *lost], replace(result, warnings=[*result.warnings, *lost])
            store.finish(result)
        if result._regional and not is_users:
            from arrayloc.io.store.tables_file import write_tables

            write_tables(result._regional, staging / TABLES_FILE)
        if result._correlations is not None:
            from arrayloc.io.writers.correlation_times import write_beside_export

            write_beside_export(result, staging / CORRELATION_FILE)
        results.add_copies_for_excel(staging)
        if report:
            write_pages(for_report(result, tables), staging)
        results.write_run_record(result, staging)
    return warnings


def _is_replaceable(saved: Path, own: Collection[Path]) -> bool:
    """Not if `refit` has since written its own there."""
    from arrayloc.io.store.tables_file import is_of_a_run

    return saved in own and is_of_a_run(saved)
