"""A batch's observations as tables, from which the catalogue passes learn."""

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import Ints
from arrayloc.data.packed import categorical
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.state import BEARING, OUTLIER, TIME, USED


def used_times(solved: LocatedBatch, events: Ints) -> pd.DataFrame:
    """The times of these events that a history can learn from. `event` is a position among `events`."""
    part = solved.work.take(events)
    rows = part.rows
    kept = (rows["kind"] == TIME) & (rows["use"] == USED) & (phases.FAMILY[rows["branch"]] >= 0)
    rows, event = rows[kept], part.event_of_row[kept]
    return pd.DataFrame(
        {
            "event": event,
            "station": categorical(rows["site"], solved.bulletin.stations["station"]),
            "site": rows["site"],
            "elevation_m": rows["elevation_km"] * 1000,
            "phase": categorical(rows["phase"], phases.NAMES),
            "distance_km": rows["distance_km"],
            "travel_time_s": rows["value"] - part.solutions["origin_s"][event],
            "reading_error_s": rows["reading_error"],
            "weight": rows["input_weight"],
        }
    )


def array_readings(solved: LocatedBatch) -> pd.DataFrame:
    """The located events' bearings in degrees and slownesses in s/km."""
    rows, event = solved.work.rows, solved.work.event_of_row
    index = np.flatnonzero((rows["kind"] != TIME) & np.isin(event, solved.located))
    columns = {
        name: rows[name][index] for name in ("pick", "site", "value", "reading_error", "error_is_stated")
    }
    return pd.DataFrame(
        {**columns, "event": event[index], "is_bearing": rows["kind"][index] == BEARING}, index
    )


def fitted_times(solved: LocatedBatch) -> pd.DataFrame:
    """The located events' times that were used, or left out as wild."""
    rows, event, solutions = solved.work.rows, solved.work.event_of_row, solved.work.solutions
    kept = (rows["kind"] == TIME) & np.isin(rows["use"], (USED, OUTLIER)) & np.isin(event, solved.located)
    rows, event = rows[kept], event[kept]
    plain = (
        "pick",
        "site",
        "phase",
        "branch",
        "distance_km",
        "elevation_km",
        "redundancy_weight",
        "input_weight",
        "constant_s",
        "error_is_stated",
    )
    return pd.DataFrame(
        {
            "event": event,
            **{name: rows[name] for name in plain},
            "is_shear": phases.IS_SHEAR[rows["label"]],
            "east_km": rows["distance_km"] * rows["to_east"],
            "north_km": rows["distance_km"] * rows["to_north"],
            "travel_time_s": rows["value"] - solutions["origin_s"][event],
            "residual_s": rows["residual"] - solutions["origin_s"][event],
            "reading_error_s": rows["reading_error"],
            "model_error_s": rows["model_error"] / rows["model_scale"],
            "error_s": rows["error"] * solutions["scale"][event],
            "weight": rows["weight"],
            **{name: rows[name] for name in ("per_east_km", "per_north_km", "per_depth_km")},
            "is_wild": rows["use"] == OUTLIER,
        }
    )
