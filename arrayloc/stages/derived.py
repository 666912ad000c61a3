"""Saying which solutions rest on stations that were placed by a bulletin's distances and azimuths."""

import pandas as pd


def with_derived_note(events: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    uses = events["event_id"].isin(arrivals["event_id"][arrivals["used"] & arrivals["station_derived"]])
    note = events["note"]
    return events.assign(note=note.mask(uses, (note + "; uses derived stations").str.lstrip("; ")))
