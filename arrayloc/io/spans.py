"""Events whose picks lie too far apart in time to be one event's."""

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.notes import count, note

_LONGEST = pd.Timedelta(hours=1)  # no phase that is used takes half as long


def span_notes(picks: pd.DataFrame) -> list[str]:
    """From packed picks. A missing line between two events, or a missing column of ids, shows here."""
    phase = picks["phase"].array
    is_used = np.array([phases.phase_code(name) != phases.UNKNOWN for name in phase.categories])[phase.codes]
    times = picks["time"].where(is_used & (picks["reason"] == "")).groupby(picks["event_id"], observed=True)
    spans = times.max() - times.min()
    if not len(long := spans.index[spans > _LONGEST]):
        return []
    said = note(
        "picks-hours-apart",
        "{events} with picks over an hour apart, the first being {first!r}: is a date wrong, or do several"
        " events have one id, or no line between them?",
        events=count(len(long), "event"),
        first=long[0],
    )
    return [said]
