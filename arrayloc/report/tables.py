"""The page's tables, as text."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.report import rows
from arrayloc.report.language import translate_note
from arrayloc.result import Result

MISSING = "–"
MOST_EVENTS = 2000
MOST_FAILURES = 200
MOST_ARRIVALS = 1000
_OWN_WORDS = ("stage", "status", "depth_method", "quality", "source", "note", "reason")  # not a user's text
_ONLY_IF_KNOWN = ("magnitude", "ml", "input_magnitude", "period_s")


class Column(NamedTuple):
    name: str
    heading: str
    decimals: int | None = None  # None for text and times


class ReportTable(NamedTuple):
    columns: list[Column]
    cells: list[list[str]]
    faded: list[bool]  # rows that did not count
    n_more: int  # rows left to the CSV file


TIMES = Column("time", "Time (UTC)"), Column("local_time", "Local time"), Column("time_s", "Time (s)", 2)
SIZES = Column("magnitude", "Magnitude", 1), Column("magnitude_type", "Type"), Column("ml", "Computed ML", 1)
PLACE = Column("place", "Place")
HYPOCENTRE = (
    *TIMES,
    Column("latitude", "Latitude (°)", 4),
    Column("longitude", "Longitude (°)", 4),
    Column("x_km", "x (km)", 3),
    Column("y_km", "y (km)", 3),
    Column("depth_km", "Depth (km)", 1),
)
FIT = (Column("rms_s", "RMS (s)", 3), Column("n_stations", "Stations", 0), Column("n_phases", "Phases", 0))
MAJOR_AXIS = Column("ellipse_major_km", "Semi-major (km)", 2)
EVENT_COLUMNS = (
    Column("event_id", "Event"),
    *HYPOCENTRE,
    Column("depth_method", "Depth method"),
    *SIZES,
    PLACE,
    *FIT,
    Column("gap_deg", "Gap (°)", 0),
    MAJOR_AXIS,
    Column("quality", "Quality"),
)
RELOCATION_COLUMNS = (
    Column("event_id", "Event"),
    *TIMES,
    Column("latitude", "Latitude (°)", 5),
    Column("longitude", "Longitude (°)", 5),
    Column("depth_km", "Depth (km)", 3),
    *SIZES,
    PLACE,
    Column("cluster", "Cluster", 0),
    Column("n_pairs", "Event pairs", 0),
    Column("relative_major_km", "Relative semi-major (km)", 3),
    Column("relative_depth_error_km", "Relative depth error (km)", 3),
    Column("ellipse_major_km", "Absolute semi-major (km)", 2),
    Column("depth_error_km", "Absolute depth error (km)", 2),
    Column("quality", "Quality"),
)
FAILURE_COLUMNS = (
    Column("event_id", "Event"),
    *SIZES[:2],
    PLACE,
    Column("status", "Status"),
    Column("note", "Reason"),
)
STAGE_COLUMNS = (
    Column("stage", "Stage"),
    *HYPOCENTRE,
    *FIT,
    MAJOR_AXIS,
    Column("depth_error_km", "Depth error (km)", 1),
    Column("shift_km", "Shift (km)", 2),
)
ARRIVAL_COLUMNS = (
    Column("station", "Station"),
    Column("channel", "Channel"),
    Column("polarity", "First motion"),
    Column("input_phase", "Given as"),
    Column("phase", "Taken as"),
    *TIMES,
    Column("source", "Source"),
    Column("distance_km", "Distance (km)", 1),
    Column("azimuth_deg", "Azimuth (°)", 0),
    Column("residual_s", "Residual (s)", 2),
    Column("weight", "Weight", 2),
    Column("path_velocity_km_s", "Path velocity (km/s)", 2),
    Column("reason", "Why not used"),
)

AMPLITUDE_COLUMNS = (
    Column("station", "Station"),
    Column("channel", "Channel"),
    Column("phase", "Given as"),
    Column("distance_km", "Distance (km)", 1),
    Column("amplitude", "Amplitude", 1),
    Column("unit", "Unit"),
    Column("period_s", "Period (s)", 2),
    Column("input_magnitude", "Magnitude", 1),
    Column("input_magnitude_type", "Type"),
    Column("ml", "Computed ML", 1),
    Column("reason", "Why not used"),
)
GROUP_COLUMNS = (
    Column("stations", "Sensors"),
    Column("vs_km_s", "Vs (km/s)", 2),
    Column("depth_km", "Depth (km)", 1),
    Column("shift_km", "From the epicentre (km)", 2),
)


def number(value: Any, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:z.{decimals}f}".replace("-", "−")


def text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.round("10ms").strftime("%Y-%m-%d %H:%M:%S.%f")[:-4]
    return value if isinstance(value, str) else str(value)  # a note keeps its code


def local_text(spelt: str) -> str:
    """As "2023-10-24 03:10:53.10 +08:00"."""
    return f"{text(pd.Timestamp(spelt[:-6]))} {spelt[-6:]}" if spelt else ""


def _cell(column: Column, value: Any) -> str:
    if column.decimals is not None:
        return number(value, column.decimals)
    if column.name == "local_time":
        return local_text(value)
    return translate_note(text(value)) if column.name in _OWN_WORDS else text(value)


def event_table(result: Result) -> ReportTable:
    if rows.is_relocation(result):
        return text_table(
            rows.located(result), RELOCATION_COLUMNS, MOST_EVENTS, lambda shown: shown["cluster"].isna()
        )
    return text_table(rows.located(result), EVENT_COLUMNS, MOST_EVENTS)


def failure_table(result: Result) -> ReportTable:
    return text_table(result.events[~rows.is_located(result)], FAILURE_COLUMNS, MOST_FAILURES)


def stage_table(result: Result, event_id: str) -> ReportTable:
    stages = rows.of_event(result.stages, event_id)
    return text_table(stages, STAGE_COLUMNS, len(stages))


def arrival_table(result: Result, event_id: str) -> ReportTable:
    arrivals = rows.of_event(result.arrivals, event_id).sort_values(["distance_km", "time"])
    return text_table(arrivals, ARRIVAL_COLUMNS, MOST_ARRIVALS, lambda shown: ~shown["used"])


def amplitude_table(result: Result, event_id: str) -> ReportTable | None:
    if result.amplitudes is None or (own := rows.of_event(result.amplitudes, event_id)).empty:
        return None
    by_distance = own.sort_values("distance_km", kind="stable")
    return text_table(by_distance, AMPLITUDE_COLUMNS, MOST_ARRIVALS, lambda shown: ~shown["used"])


def group_table(result: Result, event_id: str) -> ReportTable | None:
    scan = result.details[event_id].velocity
    return text_table(scan.groups, GROUP_COLUMNS, len(scan.groups)) if scan else None


def text_table(
    frame: pd.DataFrame,
    columns: Sequence[Column],
    most_rows: int,
    is_faded: Callable[[pd.DataFrame], Any] = lambda shown: [False] * len(shown),
) -> ReportTable:
    shown = frame.head(most_rows).drop(columns=["latitude", "longitude"] if "x_km" in frame else [])
    by_column = {
        column: [_cell(column, value) for value in shown[column.name]]
        for column in columns
        if column.name in shown
    }
    filled = {
        column: cells
        for column, cells in by_column.items()
        if any(cells) and not (column.name in _ONLY_IF_KNOWN and set(cells) == {MISSING})
    }
    cells = [list(row) for row in zip(*filled.values(), strict=True)]
    return ReportTable(list(filled), cells, list(is_faded(shown)), len(frame) - len(shown))
