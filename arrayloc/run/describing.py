"""The columns of an event's row that are no part of its location: description, ML and local time."""

from dataclasses import replace

import pandas as pd

from arrayloc.catalogue.magnitudes import local_magnitudes
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.descriptions import description_columns
from arrayloc.data.notes import clauses, note
from arrayloc.io.tables.times import local_times
from arrayloc.result import AnyResult, with_plain_notes
from arrayloc.settings import Settings


def described(
    events: pd.DataFrame, bulletin: Bulletin, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The bulletin's events with those columns, and its amplitudes with theirs."""
    magnitudes, amplitudes = local_magnitudes(bulletin, events)
    columns = description_columns(bulletin.descriptions, len(events)) | magnitudes
    if settings.local_time and "time" in events:
        columns["local_time"] = local_times(events["time"], settings.local_time)
    return pd.DataFrame({**dict(events.items()), **columns}, events.index, copy=False), amplitudes


def magnitude_notes(bulletin: Bulletin) -> dict[str, str]:
    if bulletin.amplitudes is None:
        return {}
    kept = note(
        "amplitudes-kept", "amplitudes.csv has the {n:,} amplitude readings", n=len(bulletin.amplitudes.table)
    )
    return {"magnitude": clauses([bulletin.amplitudes.said, kept])}


def described_result(result: AnyResult, bulletin: Bulletin) -> AnyResult:
    """For the methods that take the whole catalogue at once."""
    events, amplitudes = described(result.events, bulletin, result.settings)
    stage_notes = result.stage_notes | magnitude_notes(bulletin)
    return with_plain_notes(replace(result, events=events, amplitudes=amplitudes, stage_notes=stage_notes))
