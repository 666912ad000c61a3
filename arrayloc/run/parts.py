"""What a batch leaves behind, and the result that all the batches make together."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.edits import are_reviewed
from arrayloc.data.evidence import EventDetail
from arrayloc.data.findings import Counts, Summary, add_counts
from arrayloc.data.packed import plain_text
from arrayloc.data.tables import lost_warnings, pick_warnings, station_table
from arrayloc.network.notes import station_counts, station_warnings
from arrayloc.network.tables import tables_of, times_of
from arrayloc.result import Result
from arrayloc.run.describing import described, magnitude_notes
from arrayloc.run.job import Job
from arrayloc.run.stage_history import StageHistory
from arrayloc.settings import Settings

Summaries = Mapping[str, Callable[[Counts, Settings], Summary]]  # by stage


class Part(NamedTuple):
    # The result's tables. The index of each sorts its rows among all the other batches'.
    tables: dict[str, pd.DataFrame]
    counts: Counts
    details: dict[str, EventDetail]

    def with_plain_text(self) -> "Part":
        return self._replace(tables={name: plain_text(table) for name, table in self.tables.items()})


def part_of(stages: StageHistory, job: Job, batch: int) -> Part:
    solved, events = stages.solved, job.batches.events_of(batch)
    findings = [step.found for step in stages.steps.values()]
    times, notes = times_of(solved), [said for found in findings for said in found.event_notes]
    (table, arrivals), stage_table = tables_of(solved, times, notes, job.settings), stages.stage_table()
    table, amplitudes = described(table, solved.bulletin, job.settings)
    more = {} if amplitudes is None else {"amplitudes": amplitudes}
    if job.edits is not None:
        table = table.assign(reviewed=are_reviewed(job.edits, events))
    given = job.batches.picks_of(events)
    # Picks that were read from the records come after all the input's, in the order of their events.
    added = len(job.bulletin.picks) + events[solved.bulletin.picks["event"].to_numpy()[len(given) :]]
    shown = np.intersect1d(stages.shown, solved.located).tolist()
    return Part(
        {
            "events": table.set_axis(events),
            "arrivals": arrivals.set_axis(np.append(given, added)),
            "stages": stage_table.set_axis(events[stage_table.index]),
            **more,
        },
        {
            "stages": {
                found.stage: {"note": found.note, **found.counts} for found in findings if found.stage
            },
            "warnings": [warning for found in findings for warning in found.warnings],
            "stations": station_counts(solved, times),
            "located": len(solved.located),
        },
        {solved.bulletin.event_ids[event]: stages.detail_of(event) for event in shown},
    )


def result_without_tables(
    job: Job, summaries: Summaries, accounts: Iterable[tuple[Counts, dict[str, EventDetail]]]
) -> Result:
    """From every batch's counts and details, in order."""
    counts, details, event_ids = Counts(), {}, job.bulletin.event_ids
    for more, own in accounts:
        add_counts(counts, more)
        details.update(own)
    said = {stage: Summary(done) for stage, done in job.notes.items()} | {
        stage: Summary(own["note"]) if own["note"] else summaries[stage](own, job.settings)
        for stage, own in counts["stages"].items()
    }
    return Result(
        events=pd.DataFrame(),
        arrivals=pd.DataFrame(),
        stages=pd.DataFrame(),
        stations=station_table(job.bulletin),
        settings=job.settings,
        stage_notes={stage: summary.note for stage, summary in said.items() if summary.note}
        | magnitude_notes(job.bulletin),
        warnings=[
            *pick_warnings(job.bulletin),
            *counts["warnings"],
            *(warning for summary in said.values() for warning in summary.warnings),
            *station_warnings(counts["stations"]),
            *lost_warnings(len(event_ids) - counts["located"], len(event_ids)),
        ],
        _model=job.model,
        details={name: details[name] for name in event_ids[list(job.shown)] if name in details},
    )


def whole_result(job: Job, summaries: Summaries, parts: list[Part]) -> Result:
    tables = {name: _in_order([part.tables[name] for part in parts]) for name in parts[0].tables}
    result = result_without_tables(job, summaries, ((part.counts, part.details) for part in parts))
    return replace(result, **tables)


def _in_order(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)
    if not table.index.is_monotonic_increasing:
        table = table.sort_index(kind="stable")
    table.index = pd.RangeIndex(len(table))
    return table
