"""The parts of a result's tables that every method of location shares."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Flags
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.notes import count
from arrayloc.data.packed import PICK_NUMBERS, coded

_MOST_REASONS = 8
EVENT_COLUMNS = (
    *("event_id", "status", "time", "latitude", "longitude", "depth_km", "rms_s", "gap_deg", "n_stations"),
    *("n_phases", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "depth_error_km"),
    *("depth_method", "note", "time_error_s", "secondary_gap_deg", "nearest_station_km", "ptd_depth_km"),
    *("ptd_spread_km", "ptd_pairs", "total_error_km", "quality", "quality_reason", "gt5"),
)


def with_derived_note(events: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    uses = events["event_id"].isin(arrivals["event_id"][arrivals["used"] & arrivals["station_derived"]])
    note = events["note"]
    return events.assign(note=note.mask(uses, (note + "; uses derived stations").str.lstrip("; ")))


def lost_warnings(n_lost: int, n_events: int) -> list[str]:
    return (
        [f"{count(n_lost, 'event')} of {n_events:,} could not be located; events.csv says why"]
        if n_lost
        else []
    )


def station_table(bulletin: Bulletin) -> pd.DataFrame:
    stations = bulletin.stations
    local = ["x_km", "y_km"] if "x_km" in stations else []
    of_derived = [name for name in ("n_events", "scatter_km") if name in stations]
    table = stations[["station", "latitude", "longitude", "elevation_m", *local]].assign(
        derived=_derived(bulletin)
    )
    return table.join(stations[of_derived]).astype({"n_events": "Int64"} if of_derived else {})


def _derived(bulletin: Bulletin) -> Flags:
    """Which stations were placed by a bulletin's distances and azimuths."""
    stations = bulletin.stations
    return stations["derived"].notna().to_numpy() if "derived" in stations else np.zeros(len(stations), bool)


def given_picks(bulletin: Bulletin, found: Mapping[str, Any], reason: Any) -> pd.DataFrame:
    """Each pick as it was given, beside the columns of what was found for it."""
    picks, renamed = bulletin.picks, {"phase": "input_phase", "weight": "input_weight"}
    given, readings = (
        {renamed.get(name, name): picks[name] for name in names}
        for names in (("event_id", "station", "phase", "time", "source"), PICK_NUMBERS)
    )
    weight = {"weight": np.where(np.isnan(found["weight"]), 0.0, found["weight"])}
    derived = np.append(_derived(bulletin), False)[picks["site"].to_numpy()]
    verdict = {"station_derived": derived, "used": np.asarray(reason == ""), "reason": reason}
    return pd.DataFrame({**given, **found, **weight, **readings, **verdict}, copy=False)


def pick_warnings(bulletin: Bulletin) -> list[str]:
    """The commonest reasons for which picks cannot be used at all."""
    reasons = coded(bulletin.picks["reason"])
    codes, order = pd.factorize(reasons.codes[reasons != ""])
    counts, firsts = Counter[str](), dict[str, str]()
    for reason, number in zip(reasons.categories.to_numpy()[order], np.bincount(codes).tolist(), strict=True):
        if not reason.startswith("weight 0"):
            # Reasons that differ only in their line are one, given with the first.
            counts[firsts.setdefault(re.sub(r", (line|row) \d+:", ":", reason), reason)] += number
    # A line that cannot be read is the likeliest to need the user's hand.
    ranked = sorted(counts.most_common(), key=lambda one: one[0].startswith(("unknown station", "phase ")))
    warnings = [f"{count(number, 'pick')} not used: {reason}" for reason, number in ranked[:_MOST_REASONS]]
    if n_more := sum(number for _, number in ranked[_MOST_REASONS:]):
        warnings.append(f"{count(n_more, 'more pick')} not used, for other such reasons")
    return warnings
