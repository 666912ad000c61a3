"""What a batch leaves behind, and the result that all the batches make together."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.packed import plain_text
from arrayloc.data.result import EventDetail, Result
from arrayloc.stages.batches import Batches
from arrayloc.stages.job import Job
from arrayloc.stages.notes import pick_warnings, station_facts
from arrayloc.stages.outcome import lost_warnings, station_table, tables_of, taken_of
from arrayloc.stages.run import Facts, Run
from arrayloc.stages.summary import add_to, look_for_records, stage_notes, stage_warnings


class Part(NamedTuple):
    # The result's events, arrivals and stages. The index of each sorts its rows among all the other batches'.
    tables: dict[str, pd.DataFrame]
    tally: Facts
    details: dict[str, EventDetail]


def part_of(run: Run, batches: Batches, batch: int) -> Part:
    events, located = batches.events_of(batch), run.located
    taken = taken_of(run)
    table, arrivals, stages = tables_of(run, taken)
    given = batches.picks_of(events)
    # Picks that were read from the records come after all the input's, in the order of their events.
    added = len(batches.bulletin.picks) + events[run.bulletin.picks["event"].to_numpy()[len(given) :]]
    return Part(
        {
            "events": table.set_axis(events),
            "arrivals": arrivals.set_axis(np.append(given, added)),
            "stages": stages.set_axis(events[stages.index]),
        },
        {
            "stages": run.facts,
            "warnings": run.warnings,
            "stations": station_facts(run, taken),
            "located": len(located),
        },
        {run.bulletin.event_ids[event]: detail for event, detail in run.details.items() if event in located},
    )


def result_without_tables(job: Job, accounts: Iterable[tuple[Facts, dict[str, EventDetail]]]) -> Result:
    """From every batch's tally and details, in order."""
    tally, details, event_ids = Facts(), {}, job.bulletin.event_ids
    for more, own in accounts:
        add_to(tally, more)
        details.update(own)
    look_for_records(tally, job.records)
    lost = lost_warnings(len(event_ids) - tally["located"], len(event_ids))
    return Result(
        events=pd.DataFrame(),
        arrivals=pd.DataFrame(),
        stages=pd.DataFrame(),
        stations=station_table(job.bulletin),
        settings=job.settings,
        stage_notes=stage_notes(tally, job.settings),
        warnings=[*pick_warnings(job.bulletin), *stage_warnings(tally), *lost],
        details={name: details[name] for name in event_ids[list(job.shown)] if name in details},
    )


def spelt_out(part: Part) -> Part:
    return part._replace(tables={name: plain_text(table) for name, table in part.tables.items()})


def whole_result(job: Job, parts: list[Part]) -> Result:
    """From parts that are `spelt_out`."""
    tables = {name: _in_order([part.tables[name] for part in parts]) for name in parts[0].tables}
    return replace(result_without_tables(job, ((part.tally, part.details) for part in parts)), **tables)


def _in_order(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)
    if not table.index.is_monotonic_increasing:
        table = table.sort_index(kind="stable")
    table.index = pd.RangeIndex(len(table))
    return table
