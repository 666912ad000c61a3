"""The user's changes, as the plain tables that `locate` takes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.notes import codebook, from_json, note
from arrayloc.data.packed import as_given
from arrayloc.data.result import Result
from arrayloc.data.tables import station_table, with_derived_note, with_plain_notes
from arrayloc.gui.choices import Choices
from arrayloc.io.inputs import PickInput
from arrayloc.io.tables.columns import PICK_COLUMNS

SWITCHED_OFF = note("switched-off-on-page", "switched off on the page")
REPLACED = note("replaced-on-page", "replaced by the Sg set on the page")


def edited_picks(given: PickInput, bulletin: Bulletin, choices: Choices) -> tuple[pd.DataFrame, list[str]]:
    """The picks in their order with the user's own after them, and why each that has weight 0 has it."""
    picks, matched = given.table[list(PICK_COLUMNS)].copy(), bulletin.picks
    reasons = given.packed["reason"].to_numpy(dtype=object, copy=True)
    reasons[np.isin(np.arange(len(picks)), choices.off) & (reasons == "")] = np.array([SWITCHED_OFF], object)
    station = np.where(matched["site"] >= 0, bulletin.stations["station"].to_numpy()[matched["site"]], "")
    is_sg = matched["code"].isin([phases.SG, phases.FIRST_S])
    for own in choices.own:
        if own.phase == "Sg":
            is_replaced = is_sg & (picks["event_id"] == own.event_id) & (station == own.station)
            reasons[is_replaced] = np.array([REPLACED], object)
    picks.loc[reasons != "", "weight"] = 0.0
    if choices.own:
        added = pd.DataFrame([own.model_dump() for own in choices.own])
        added["time"] = pd.to_datetime(added["time"], utc=True).dt.as_unit("ns")
        added["weight"] = added.pop("on").astype(float)
        picks = pd.concat([picks, added], ignore_index=True)
    if "in_seconds" in given.table:
        picks["time"] = (picks["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return picks, [*reasons, *("" if own.on else SWITCHED_OFF for own in choices.own)]


def station_sheet(stations: pd.DataFrame) -> pd.DataFrame | None:
    """The stations that came with the picks, as a table of their own. None if they have no positions."""
    if "x_km" in stations:
        local = stations[["station", "x_km", "y_km", "elevation_m"]]
        return local.rename(columns={"x_km": "x (km)", "y_km": "y (km)"})
    if stations["latitude"].isna().all():
        return None
    return stations.filter(["station", "latitude", "longitude", "elevation_m", "start", "end"])


def as_from_files(result: Result, given: PickInput, reasons: list[str], notes: list[str]) -> Result:
    """Put back what the files said and a plain table cannot."""
    why = pd.Series(reasons, dtype=object).reindex(result.arrivals.index, fill_value="")
    arrivals = result.arrivals.assign(reason=why.where(why != "", result.arrivals["reason"]))
    faults = [reason for reason in dict.fromkeys(given.packed["reason"]) if reason][:20]
    known = set(result.events["event_id"])
    empty = [event_id for event_id in given.event_ids if event_id not in known]
    events = ", ".join(empty[:20])
    lost = note("events-without-picks", "events without picks are not listed: {events}", events=events)
    warnings = list(dict.fromkeys([*notes, *faults, *([lost] if empty else []), *result.warnings]))
    book = pd.concat([result._notes, codebook(reasons)], ignore_index=True)
    return replace(result, arrivals=arrivals, warnings=warnings, input_origins=given.origins, _notes=book)


def with_derived_marks(result: Result, bulletin: Bulletin) -> Result:
    """Derived stations must not pass for surveyed ones once they are in a table."""
    stations = station_table(bulletin)
    if not stations["derived"].any():
        return result
    derived = result.arrivals["station"].isin(stations.loc[stations["derived"], "station"])
    arrivals = result.arrivals.assign(station_derived=derived)
    known = {text: from_json(stored) for text, stored in result._notes.to_numpy()}
    events = result.events.assign(note=as_given(known.get(text, text) for text in result.events["note"]))
    events = with_derived_note(events, arrivals)
    return with_plain_notes(replace(result, events=events, arrivals=arrivals, stations=stations))
