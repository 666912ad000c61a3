"""Events whose picks lie too far apart in time to be one event's."""

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.notes import count, note

_LONGEST_NS = pd.Timedelta(hours=1).value  # no phase that is used takes half as long
_BLOCK = 2**18  # of picks, so that a large table is never copied


def span_notes(picks: pd.DataFrame) -> list[str]:
    """From packed picks. A missing line between two events, or a missing column of ids, shows here."""
    phase = picks["phase"].array
    is_used = np.array([phases.phase_code(name) != phases.UNKNOWN for name in phase.categories])[phase.codes]
    event, ns = picks["event_id"].array, picks["time"].array.as_unit("ns").asi8
    is_used &= np.asarray(picks["reason"] == "")
    first, last = (np.full(len(event.categories), bound) for bound in (ns.max(initial=0), ns.min(initial=0)))
    for at in range(0, len(picks), _BLOCK):
        block = slice(at, at + _BLOCK)
        codes, times = event.codes[block][is_used[block]], ns[block][is_used[block]]
        np.minimum.at(first, codes, times)
        np.maximum.at(last, codes, times)
    if not len(long := event.categories[last > first + _LONGEST_NS]):
        return []
    said = note(
        "picks-hours-apart",
        "{events} with picks over an hour apart, the first being {first!r}: is a date wrong, or do several"
        " events have one id, or no line between them?",
        events=count(len(long), "event"),
        first=long[0],
    )
    return [said]
