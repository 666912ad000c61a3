"""Picks and origins from ObsPy's event objects."""

from typing import Any

import pandas as pd

from arrayloc.io.tables.columns import ORIGIN_COLUMNS, PICK_COLUMNS


def is_obspy_events(source: object) -> bool:
    return type(source).__module__.startswith("obspy.") and type(source).__name__ in ("Catalog", "Event")


def pick_table(source: Any) -> pd.DataFrame:
    rows = []
    for event in _events(source):
        origin = _origin(event)
        arrivals = {str(arrival.pick_id): arrival for arrival in origin.arrivals} if origin else {}
        for pick in event.picks:
            arrival, stream = arrivals.get(str(pick.resource_id)), pick.waveform_id
            codes = (stream.network_code, stream.station_code) if stream else ()
            rows.append(
                (
                    str(event.resource_id),
                    ".".join(code for code in codes if code),
                    pick.phase_hint or (arrival.phase if arrival else ""),
                    _time(pick.time),
                    0.0 if pick.evaluation_status == "rejected" else None,
                    pick.time_errors.uncertainty if pick.time_errors else None,
                    pick.backazimuth,
                    pick.backazimuth_errors.uncertainty if pick.backazimuth_errors else None,
                    pick.horizontal_slowness,
                )
            )
    return pd.DataFrame(rows, columns=list(PICK_COLUMNS))


def origin_table(source: Any) -> pd.DataFrame:
    rows = []
    for event in _events(source):
        if origin := _origin(event):
            magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
            depth_km = None if origin.depth is None else origin.depth / 1000
            place = (origin.latitude, origin.longitude, depth_km)
            size = magnitude.mag if magnitude else None
            rows.append((str(event.resource_id), _time(origin.time), *place, size))
    return pd.DataFrame(rows, columns=list(ORIGIN_COLUMNS))


def _events(source: Any) -> list[Any]:
    return list(source.events) if type(source).__name__ == "Catalog" else [source]


def _origin(event: Any) -> Any:
    return event.preferred_origin() or next(iter(event.origins), None)


def _time(time: Any) -> pd.Timestamp:
    return pd.NaT if time is None else pd.Timestamp(time.ns, tz="UTC")
