"""What a pass says of its work, beside the origins or picks that it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.notes import note, skipped

# Numbers, texts, lists and dictionaries of those, which `add_counts` adds up over the batches.
Counts = dict[str, Any]
SWITCHED_OFF = note("switched-off", "switched off in the settings")


@dataclass(frozen=True)
class Findings:
    """Of one pass over one batch. Events are numbered within the batch."""

    stage: str  # its name in stages.csv and the report
    moved: Ints | None = None  # the events whose new solutions get a row of stages.csv
    note: str = ""  # what it did, if that holds for every batch; otherwise a Summary is made of the counts
    counts: Counts = field(default_factory=dict)
    event_notes: Sequence[tuple[int, str]] = ()
    warnings: Sequence[str] = ()
    details: dict[int, dict[str, Any]] = field(default_factory=dict)  # fields of shown events' EventDetail


class Summary(NamedTuple):
    """Of one pass over the whole catalogue. A stage with an empty note is not listed."""

    note: str
    warnings: Sequence[str] = ()


def skip(stage: str, why: str) -> Findings:
    """For a cause that holds for every batch."""
    return Findings(stage, note=skipped(why))


def add_counts(total: Counts, more: Counts) -> None:
    """Add the next batch's: numbers are summed, lists joined, and of texts the first stands."""
    for name, value in more.items():
        if isinstance(value, dict):
            add_counts(total.setdefault(name, {}), value)
        elif isinstance(value, list):
            total.setdefault(name, []).extend(value)
        elif isinstance(value, str):
            total[name] = total.get(name) or value
        else:
            total[name] = total.get(name, 0) + value


class ArrayPicks(NamedTuple):
    """What arrays measured, as further picks; and for each, the figures to use once any bias is off."""

    picks: pd.DataFrame
    backazimuth_deg: Floats
    slowness_s_km: Floats
    slowness_error_s_km: Floats
