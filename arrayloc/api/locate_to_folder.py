"""`arrayloc locate`: the main job, with its results saved as they come and never all held at once."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from arrayloc.api.inputs.request import Request, opened
from arrayloc.api.outputs import check_folder, input_files, write_outputs
from arrayloc.data.tables import pick_warnings
from arrayloc.io.store.pieces import Pieces, frame_of
from arrayloc.io.writers import FILE_NAMES, check_formats
from arrayloc.pipeline import locate_batch, summaries
from arrayloc.report.answer import ANSWER_COLUMNS
from arrayloc.result import Result
from arrayloc.run.parts import result_without_tables
from arrayloc.run.resuming import LongRun, Watcher, key_of, long_run

_OUTLINE = {"events": ANSWER_COLUMNS, "stages": ["stage", "rms_s", "ellipse_major_km", "shift_km"]}


def locate_to_folder(
    request: Request, folder: Path, report: bool, exports: Sequence[str], watcher: Watcher
) -> Result:
    """Write what `locate` and `write_result` would, going on from where any earlier run was stopped.

    Of a catalogue's tables, the result has only what its summary needs.
    """
    with ExitStack() as stack:
        also = [*(["report.html"] if report else []), *(FILE_NAMES[name] for name in check_formats(exports))]
        result, run = _locate(request, folder, also, watcher, stack)
        tables = {name: run.saved.pieces(name) for name in run.saved.names}
        advance = partial(watcher.advance, "Writing", unit="pieces")
        lost = write_outputs(result, tables, folder, report, exports, run.saved.scratch, advance)
        return _outline(replace(result, warnings=[*result.warnings, *lost]), tables)


def _locate(
    request: Request, folder: Path, also: list[str], watcher: Watcher, stack: ExitStack
) -> tuple[Result, LongRun]:
    """A function of its own, so that the picks are let go before the writing."""
    with opened(request) as given:
        inputs = input_files(given.provenance, given.settings)
        check_folder(folder, inputs, also)
        described = [given.provenance, given.batches.edges]
        key = key_of(given.settings, given.sources, request.waveforms, described)
        run = stack.enter_context(long_run(folder, key, "events", inputs, watcher))
        job = given.planned(run.saved.checkpoint)
        if len(job.batches) > 1:  # while there is still time to stop and mend the input
            watcher.warn([*given.warnings, *pick_warnings(job.bulletin)])

        def work(batch: int) -> tuple[dict[str, Any], Any]:
            tables, counts, details = locate_batch(job, batch)
            return tables, (counts, details)

        accounts = run.work_through("Locating", job.batches.sizes, work, job.n_at_once, given.records)
        return given.finished(result_without_tables(job, summaries(job), accounts)), run


def _outline(result: Result, tables: dict[str, Pieces]) -> Result:
    is_catalogue = tables["events"][0]().num_rows > 1
    frames = {}
    for name, wanted in _OUTLINE.items():
        columns = [each for each in tables[name][0]().column_names if each in wanted or not is_catalogue]
        frames[name] = frame_of(piece().select(columns) for piece in tables[name])
    if is_catalogue:  # the first event's is quoted if none was located
        frames["events"]["note"] = frame_of([tables["events"][0]()[:1]])["note"]
    return replace(result, **frames)
