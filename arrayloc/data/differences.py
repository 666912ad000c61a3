"""The table of differential times from cross-correlation, whether they were read or measured."""

from collections.abc import Sequence

import pandas as pd

from arrayloc.data.arrays import Floats, Ints

WAVES = ("P", "S")


def correlation_table(
    event_ids: Sequence[str],
    station_codes: Sequence[str],
    first: Ints,
    second: Ints,
    station: Ints,
    wave: Ints,
    dt_s: Floats,
    weight: Floats,
) -> pd.DataFrame:
    """One row for each pair of events, station and wave, which are given as positions in their lists.

    dt_s = (arrival₁ − origin₁) − (arrival₂ − origin₂), and the weight is from 0 to 1. An event has the same
    origin time in all its pairs. The first four columns are categorical, and the first two share their ids.
    """
    events = pd.CategoricalDtype(pd.Index(event_ids, dtype=str))
    columns = {
        "first": pd.Categorical.from_codes(first, dtype=events),
        "second": pd.Categorical.from_codes(second, dtype=events),
        "station": pd.Categorical.from_codes(station, pd.Index(station_codes, dtype=str)),
        "wave": pd.Categorical.from_codes(wave, WAVES),
    }
    return pd.DataFrame(columns | {"dt_s": dt_s, "weight": weight}, copy=False)
