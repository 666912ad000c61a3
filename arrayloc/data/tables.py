"""The parts of a result's tables that every method of location shares."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Flags
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.notes import clauses, code_of, count, note
from arrayloc.data.packed import CARRIED_TEXTS, PICK_NUMBERS, as_given, coded, without_gaps

NOT_LOCATED = note("not-located", "the event was not located")
_MOST_REASONS = 8
EVENT_COLUMNS = (
    *("event_id", "status", "time", "latitude", "longitude", "depth_km", "rms_s", "gap_deg", "n_stations"),
    *("n_phases", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "depth_error_km"),
    *("depth_method", "note", "time_error_s", "secondary_gap_deg", "nearest_station_km", "ptd_depth_km"),
    *("ptd_spread_km", "ptd_pairs", "total_error_km", "quality", "quality_reason", "gt5"),
)


def with_derived_note(events: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    uses = events["event_id"].isin(arrivals["event_id"][arrivals["used"] & arrivals["station_derived"]])
    derived = note("uses-derived", "uses derived stations")
    notes = (
        clauses([said, derived]) if used else said for said, used in zip(events["note"], uses, strict=True)
    )
    return events.assign(note=as_given(notes))


def lost_warnings(n_lost: int, n_events: int) -> list[str]:
    said = note(
        "events-lost",
        "{events} of {n_all:,} could not be located; events.csv says why",
        events=count(n_lost, "event"),
        n_all=n_events,
    )
    return [said] if n_lost else []


def station_table(bulletin: Bulletin) -> pd.DataFrame:
    stations = bulletin.stations
    local = ["x_km", "y_km"] if "x_km" in stations else []
    of_derived = [name for name in ("n_events", "scatter_km") if name in stations]
    places = stations[["station", "latitude", "longitude", "elevation_m", *local]]
    table = places.assign(derived=_derived(bulletin))
    return table.join(stations[of_derived]).astype({"n_events": "Int64"} if of_derived else {})


def _derived(bulletin: Bulletin) -> Flags:
    """Which stations were placed by a bulletin's distances and azimuths."""
    stations = bulletin.stations
    return stations["derived"].notna().to_numpy() if "derived" in stations else np.zeros(len(stations), bool)


def given_picks(bulletin: Bulletin, found: Mapping[str, Any], reason: Any) -> pd.DataFrame:
    """Each pick as it was given, beside the columns of what was found for it."""
    picks, renamed = bulletin.picks, {"phase": "input_phase", "weight": "input_weight"}
    groups = (("event_id", "station", "phase", "time", "source"), PICK_NUMBERS)
    given, readings = ({renamed.get(name, name): picks[name] for name in names} for names in groups)
    weight = {"weight": np.where(np.isnan(found["weight"]), 0.0, found["weight"])}
    derived = np.append(_derived(bulletin), False)[picks["site"].to_numpy()]
    verdict = {"station_derived": derived, "used": np.asarray(reason == ""), "reason": reason}
    carried = {name: without_gaps(picks[name]) for name in CARRIED_TEXTS if name in picks}
    return pd.DataFrame({**given, **found, **weight, **readings, **verdict, **carried}, copy=False)


def pick_warnings(bulletin: Bulletin) -> list[str]:
    """The commonest reasons for which picks cannot be used at all."""
    reasons = coded(bulletin.picks["reason"])
    codes, order = pd.factorize(reasons.codes[reasons != ""])
    counts, firsts = Counter[str](), dict[str, str]()
    for reason, number in zip(reasons.categories.to_numpy()[order], np.bincount(codes).tolist(), strict=True):
        if code_of(reason) != "weight-zero":
            # Reasons that differ only in their line are one, given with the first.
            placed = reason.args if code_of(reason) == "about" else {"where": "", "what": reason}
            counts[firsts.setdefault(placed["where"].rstrip("0123456789") + placed["what"], reason)] += number
    # A line that cannot be read is the likeliest to need the user's hand.
    ranked = sorted(
        counts.most_common(), key=lambda one: code_of(one[0]) in ("unknown-station", "phase-unused")
    )
    warnings: list[str] = [
        note("picks-unused", "{picks} not used: {why}", picks=count(number, "pick"), why=reason)
        for reason, number in ranked[:_MOST_REASONS]
    ]
    if n_more := sum(number for _, number in ranked[_MOST_REASONS:]):
        said = note(
            "more-picks-unused", "{picks} not used, for other such reasons", picks=count(n_more, "more pick")
        )
        warnings.append(said)
    return warnings
