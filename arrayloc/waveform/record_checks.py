"""Warnings for a whole catalogue's records: turned sensors, overlapping events, the wrong time zone."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import about, note
from arrayloc.data.readings import RecordSource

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


def time_zone_hint(records: RecordSource, origins_ns: Iterable[int]) -> str:
    """Advice, if these events have no records but would have some a whole number of hours away."""
    tried_ns = [int(ns) for ns, _ in zip(origins_ns, range(_EVENTS_TRIED), strict=False)]

    def n_recorded(hours: int) -> int:
        return sum(is_recorded(records, ns + hours * 3600 * NS_PER_S) for ns in tried_ns)

    if n_recorded(0):
        return ""
    found = {hours: n_recorded(hours) for hours in sorted(range(-14, 15), key=abs)}
    hours = max(found, key=found.__getitem__)
    if not found[hours]:
        return ""
    return note(
        "records-miss-events",
        "the records miss the events, but would hold them {hours} h {what}: are the events' times in"
        " the zone UTC{other_hours:+d}? Give --timezone, as in {other_hours:+03d}:00",
        hours=abs(hours),
        what=note("later", "later") if hours > 0 else note("earlier", "earlier"),
        other_hours=-hours,
    )
