"""Warnings for a whole catalogue's records: turned sensors, overlapping events, the wrong time zone."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import about, clauses, note
from arrayloc.data.readings import RecordSource
from arrayloc.data.time_zones import zone_of

# The crust alone turns one P wave by about the first, and all of a station's by about the second.
_SCATTER_DEG, _SITE_DEG = 12.0, 8.0
_EVENTS_TRIED = 5
_EVENTS_NAMED = 10
_SOUGHT_FOR_S = 120


def misorientations(estimates: Iterable[tuple[str, float, float]]) -> pd.DataFrame:
    """Each station's misorientation, from (station, one event's estimate, its back-azimuth's error)."""
    table = pd.DataFrame(estimates, columns=["station", "angle_deg", "path_deg"]).dropna()
    rows = []
    for station, own in table.groupby("station"):
        angles_deg = own["angle_deg"].to_numpy()
        mean_deg = np.degrees(np.angle(np.exp(1j * np.radians(angles_deg)).sum()))
        about_deg = turn_deg(angles_deg, mean_deg)
        scatter_deg = max(_SCATTER_DEG, 1.48 * np.median(np.abs(about_deg)))
        error_deg = np.hypot(np.hypot(scatter_deg, own["path_deg"].median()) / np.sqrt(len(own)), _SITE_DEG)
        rows.append((station, turn_deg(mean_deg + np.median(about_deg), 0), error_deg, len(own)))
    return pd.DataFrame(rows, columns=["station", "misorientation_deg", "error_deg", "n_events"])


def misorientation_warnings(table: pd.DataFrame) -> list[str]:
    warnings: list[str] = []
    for row in table[table["misorientation_deg"].abs() > 2.5 * table["error_deg"]].itertuples():
        size_deg = abs(row.misorientation_deg)
        way = "clockwise" if row.misorientation_deg > 0 else "anticlockwise"
        rival = note("the-vertical", "the vertical") if size_deg > 150 else note("one-of-them", "one of them")
        said = note(
            "misoriented",
            "{station}: by the polarisation of P, the horizontals point {size_deg:.0f}° ±"
            " {error_deg:.0f}° {way} of their stated directions, or {rival} is reversed; onset times"
            " do not depend on this",
            station=row.station,
            size_deg=size_deg,
            error_deg=row.error_deg,
            way=way,
            rival=rival,
        )
        warnings.append(said)
    return warnings


def overlap_warnings(overlaps: Sequence[tuple[str, str]]) -> list[str]:
    """From each such event's id and note."""
    warnings: list[str] = [about(event_id, said) for event_id, said in overlaps[:_EVENTS_NAMED]]
    if (n := len(overlaps) - _EVENTS_NAMED) > 0:
        warnings.append(note("more-overlaps", "the records of {n:,} more events hold another event", n=n))
    return warnings


def is_recorded(records: RecordSource, origin_ns: int) -> bool:
    end_ns = origin_ns + _SOUGHT_FOR_S * NS_PER_S
    return any(records.window(station, origin_ns, end_ns) for station in records.stations)


def time_zone_hint(records: RecordSource, origins_ns: Iterable[int], zone: str | None) -> str:
    """Advice, if these events have no records but would have some a whole number of hours away.

    `zone` is the one in which their times were read.
    """
    tried_ns = [int(ns) for ns, _ in zip(origins_ns, range(_EVENTS_TRIED), strict=False)]

    def n_recorded(hours: int) -> int:
        return sum(is_recorded(records, ns + hours * 3600 * NS_PER_S) for ns in tried_ns)

    if 2 * n_recorded(0) > len(tried_ns):
        return ""
    found = {hours: n_recorded(hours) for hours in sorted(range(-14, 15), key=abs)}
    hours = max(found, key=found.__getitem__)
    if found[hours] <= 2 * found[0]:  # an event may fall in the record of another
        return ""
    then = pd.Timestamp(tried_ns[0], tz="UTC").tz_convert(zone_of(zone or "UTC"))
    minutes = then.utcoffset() // pd.Timedelta(minutes=1) - 60 * hours
    said = note(
        "records-miss-events",
        "the records miss the events, but would hold them {hours} h {what}. Records are always taken as UTC:"
        " to put the events on their clock, give --timezone {zone}",
        hours=abs(hours),
        what=note("later", "later") if hours > 0 else note("earlier", "earlier"),
        zone=f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}",
    )
    # China's formats are read in Beijing time unless a zone is given.
    other = note("or-beijing-records", "or +00:00, if the events and the records are both in Beijing time")
    return clauses([said, other]) if zone is None and hours == 8 else said
