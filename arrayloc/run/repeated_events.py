"""Finding one earthquake that a catalogue has under two ids."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import time_ns
from arrayloc.data.notes import count, listed, note
from arrayloc.run.batches import Batches

_FIRST_PICKS_WITHIN_NS = 5 * NS_PER_S
_FEWEST_SHARED = 3


def repeat_warnings(batches: Batches) -> list[str]:
    """An event is repeated if over half of its picks are another's, at the same stations and times."""
    picks, ids = batches.bulletin.picks, batches.bulletin.event_ids
    # Only events that begin together are compared, so that a large catalogue takes little memory.
    event, ns = picks["event"].to_numpy(), time_ns(picks["time"])
    first_ns = np.full(len(ids), np.iinfo(np.int64).max)
    np.minimum.at(first_ns, event, ns)
    order = np.argsort(first_ns)
    is_close = np.diff(first_ns[order].astype(float)) < _FIRST_PICKS_WITHIN_NS
    some = picks[["event", "site", "time"]].iloc[
        batches.picks_of(np.union1d(order[1:][is_close], order[:-1][is_close]))
    ]
    some = some[(some["site"] >= 0) & some["time"].notna()].drop_duplicates()
    shared = some[some.duplicated(["site", "time"], keep=False)]
    first = shared.groupby([shared["site"], time_ns(shared["time"])])["event"].transform("min")
    n_shared = pd.DataFrame({"first": first, "again": shared["event"]}).query("first != again").value_counts()
    n_picks = np.bincount(some["event"], minlength=len(ids))
    pairs = [
        f"{ids[one]} = {ids[other]}"
        for (one, other), n in n_shared.sort_index().items()
        if n >= _FEWEST_SHARED and 2 * n > min(n_picks[one], n_picks[other])
    ]
    said = note(
        "events-repeated",
        "the picks of {events} are also in the input under another id, so they are counted twice: {pairs}",
        events=count(len(pairs), "event"),
        pairs=listed(pairs, 5),
    )
    return [said] if pairs else []
