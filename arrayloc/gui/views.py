"""What the page shows, as plain data."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import ArraylocError
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.notes import codebook, holds, note, parts_of, replaced
from arrayloc.data.result import ArrayReading, EventDetail, Result, SgReading
from arrayloc.gui import outputs
from arrayloc.gui.workspace import Workspace
from arrayloc.io.registry import read_file
from arrayloc.report import rows
from arrayloc.report.language import recalled, retold, speaking
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS

MOST_ROWS = 1000
_MOST_NOTES = 50
_MOST_RECORDS = 12
# Where a note names a flag of the command line, the page has a control.
_ON_THE_PAGE = {
    "no-stations": note(
        "page-no-stations",
        "the picks come with no coordinates: add latitude and longitude columns, or drop in a station file",
    ),
    "no-zone": note(
        "page-no-zone",
        "the times state no zone, and were taken as UTC; you can choose another under Your data",
    ),
    "only-closed-form": note("page-only-closed-form", "only the Inglada and spheres methods take"),
    "no-picks-given": note(
        "page-no-picks",
        "no arrival times were found: check the headings of your sheet, drop in a file of"
        " picks, or load the example",
    ),
}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """With None for what is missing, and times in ISO 8601."""
    return json.loads(table.iloc[:MOST_ROWS].to_json(orient="records", date_format="iso", date_unit="us"))


def wordings(texts: Iterable[Any], book: pd.DataFrame | None = None) -> dict[str, list[str]]:
    """Each text in English and in Chinese, so that the page can change language at once."""
    worded = {}
    with speaking("zh", book):
        for text in filter(None, texts):
            said = recalled(text)
            for part in parts_of(said):
                said = replaced(said, part, _ON_THE_PAGE[part.code]) if part.code in _ON_THE_PAGE else said
            worded[text] = [said, retold(said)]
    return worded


def _worded(view: dict[str, Any], book: pd.DataFrame) -> dict[str, Any]:
    shown = [row for name in ("picks", "arrivals", "bearings", "traces") for row in view.get(name, [])]
    shown.append(view.get("event", {}))
    texts = [row.get(key) for row in shown for key in ("reason", "note", "quality_reason")]
    texts += [text for name in ("notes", "warnings", "skipped") for text in view.get(name, [])]
    return view | {"wordings": wordings(texts, book)}


def inputs_view(space: Workspace, timezone: str) -> dict[str, Any]:
    view: dict[str, Any] = {
        "files": [{"name": name, "role": role} for name, role in space.roles.items()],
        "models": [AUTO, *BUILT_IN_MODELS, *(path.name for path in space.paths("model"))],
        "example": space.example,
        "array": space.preset.get("array", {}),
    }
    if not space.roles:
        return view
    try:
        _, bulletin, notes = space.understand(timezone)
    except ArraylocError as error:
        return view | {"error": (said := space.plain(error.note)), "wordings": wordings([said])}
    picks, stations = bulletin.picks, bulletin.stations
    # A sheet's own row numbers, in the order in which its picks were read.
    tables = [read_file(path, "picks").picks for path in space.paths("picks")]
    lines = [line for table in tables if table for line in table.cells.index]
    named = picks[["event_id", "station", "phase", "time"]]
    shown = named.assign(row=lines, position=picks.index, reason=picks["reason"].map(space.plain))
    in_seconds, is_local = "in_seconds" in picks, "x_km" in stations
    if in_seconds:
        shown["time_s"] = (shown.pop("time") - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    at_fault = shown["reason"] != ""
    places = records(stations.filter(["station", "latitude", "longitude", "x_km", "y_km", "elevation_m"]))
    view |= {
        "counts": [len(bulletin.event_ids), stations["station"].nunique(), len(picks), int(at_fault.sum())],
        "picks": records(pd.concat([shown[at_fault], shown[~at_fault]])),
        "stations": places,
        "plain": in_seconds or is_local,
        "unplaced": not is_local and bool(stations["latitude"].isna().all()),
        "notes": [space.plain(each) for each in notes[:_MOST_NOTES]],
    }
    return _worded(view, codebook(map(space.plain, picks["reason"][at_fault].iloc[:MOST_ROWS])))


def result_view(space: Workspace, event_id: str | None, language: str) -> dict[str, Any]:
    result = outputs.latest(space, language)
    if event_id is None:
        event_id = next(iter(result.details), result.events["event_id"].iloc[0])
    event, detail = rows.solution(result, event_id), result.details.get(event_id, EventDetail())
    arrivals = rows.of_event(result.arrivals, event_id)
    is_located = bool(rows.is_located(result)[event.name])
    figures = [{"name": each.name, "caption": each.caption} for each in outputs.plates(result, event_id)]
    view = {
        "run": space.n_runs,
        "counts": [result.n_located, len(result.events)],
        "event_ids": list(dict.fromkeys([*result.events["event_id"].iloc[:MOST_ROWS], event_id])),
        "event": records(rows.of_event(result.events, event_id))[0],
        "located": is_located,
        "arrivals": records(arrivals.assign(position=arrivals.index)),
        "stages": records(rows.of_event(result.stages, event_id)),
        "stations": records(_stations_round(result, event, arrivals)) if is_located else [],
        "traces": [_traces(reading) for reading in detail.sg[:_MOST_RECORDS]],
        "bearings": records(pd.DataFrame(map(_bearing, detail.arrays))),
        "figures": figures,
        "warnings": result.warnings[:_MOST_NOTES],
        "skipped": [
            result.stage_notes.get(stage, "")
            for stage, wanted in (("Sg", space.paths("waveforms")), ("array", space.choices.array))
            if wanted and stage not in set(result.stages["stage"])
        ],
    }
    return _worded(view, pd.concat([result._notes, codebook(reading.note for reading in detail.arrays)]))


def _stations_round(result: Result, event: Any, arrivals: pd.DataFrame) -> pd.DataFrame:
    """In km from the epicentre, or in the sheet's own coordinates."""
    stations = rows.stations_of(result, arrivals)
    if result.is_local:
        east_km, north_km = stations["x_km"], stations["y_km"]
    else:
        east_km, north_km = offsets_km(
            event["latitude"], event["longitude"], stations["latitude"], stations["longitude"]
        )
    depth_km = -stations["elevation_m"].fillna(0) / 1000
    return stations[["station", "used"]].assign(east_km=east_km, north_km=north_km, depth_km=depth_km)


def _traces(reading: SgReading) -> dict[str, Any]:
    """Times are in seconds after P, and the three components share one scale."""
    record = reading.record
    motion = np.ma.masked_invalid([record.vertical, record.radial, record.transverse])
    motion = motion - motion.mean(axis=1, keepdims=True)
    return {
        "station": reading.station,
        "distance_km": float(reading.distance_km),
        "rotated": not holds(record.notes, "not-rotated"),
        "p_epoch_ms": int(reading.p_time_ns) / 1e6,
        "start_s": int(record.start_ns - reading.p_time_ns) / NS_PER_S,
        "step_s": 1 / float(record.rate_hz),
        "motion": (motion / (np.abs(motion).filled(0).max() or 1)).round(4).tolist(),
        "predicted_s": int(reading.predicted_s_time_ns - reading.p_time_ns) / NS_PER_S,
        "onset_s": reading.onset and int(reading.onset.time_ns - reading.p_time_ns) / NS_PER_S,
        "note": reading.note,
    }


def _bearing(reading: ArrayReading) -> dict[str, Any]:
    names = (
        "array",
        "phase",
        "distance_km",
        "network_backazimuth_deg",
        "omega_deg",
        "error_deg",
        "used",
        "note",
    )
    return {"backazimuth_deg": reading.bearing.backazimuth_deg} | {n: getattr(reading, n) for n in names}
