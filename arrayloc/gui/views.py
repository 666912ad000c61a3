"""What the page shows, as plain data."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.errors import ArraylocError, input_error
from arrayloc.data.evidence import ArrayReading, SgReading
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.notes import code_of, holds, note, parts_of, replaced
from arrayloc.data.packed import NOTE_COLUMNS, with_each_note
from arrayloc.data.time_zones import zone_of
from arrayloc.gui import outputs, traces
from arrayloc.gui.choices import RecordsRequest
from arrayloc.gui.edits import keyed_arrivals
from arrayloc.gui.review_folders import ReviewFolders
from arrayloc.gui.saved import REVIEW_FOLDER
from arrayloc.gui.workspace import Workspace
from arrayloc.io.registry import read_file
from arrayloc.report import rows
from arrayloc.report.language import translate_note, use_language
from arrayloc.result import Result
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS

MOST_ROWS = 1000
_MOST_NOTES = 50
_MOST_RECORDS = 12
_MILLISECOND = pd.Timedelta(milliseconds=1)
_AS_ROWS: dict[str, Any] = {"orient": "records", "date_format": "iso", "date_unit": "us"}
_STATION_PLACE = ("station", "latitude", "longitude", "x_km", "y_km")
_LISTED = (
    *("event_id", "time_s", "latitude", "longitude", "x_km", "y_km", "depth_km", "rms_s", "quality"),
    *("magnitude", "magnitude_type", "ml", "place", "event_type", "reviewed"),
)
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


def records(table: pd.DataFrame, most: int | None = MOST_ROWS) -> list[dict[str, Any]]:
    """With None for what is missing, and times in ISO 8601. The notes keep their codes."""
    listed = json.loads((shown := table.iloc[:most]).to_json(**_AS_ROWS))
    for name, column in shown.filter(NOTE_COLUMNS).items():
        for row, said in zip(listed, column, strict=True):
            row[name] = row[name] and said
    return listed


def wordings(texts: Iterable[Any]) -> dict[str, list[str]]:
    """Each text in English and in Chinese, so that the page can change language at once."""
    worded = {}
    with use_language("zh"):
        for text in filter(None, texts):
            said = text
            for part in parts_of(said):
                said = replaced(said, part, _ON_THE_PAGE[part.code]) if part.code in _ON_THE_PAGE else said
            worded[text] = [said, translate_note(said)]
    return worded


def _worded(view: dict[str, Any]) -> dict[str, Any]:
    shown = [row for name in ("picks", "arrivals", "bearings", "traces") for row in view.get(name, [])]
    shown.append(view.get("event", {}))
    texts = [row.get(key) for row in shown for key in NOTE_COLUMNS]
    texts += [text for name in ("notes", "warnings", "skipped") for text in view.get(name, [])]
    return view | {"wordings": wordings(texts)}


def inputs_view(space: Workspace, timezone: str) -> dict[str, Any]:
    view: dict[str, Any] = {
        "files": [{"name": name, "role": role} for name, role in space.roles.items()],
        "models": [AUTO, *BUILT_IN_MODELS, *(path.name for path in space.paths("model"))],
        "example": space.work.example,
        "array": space.work.preset.get("array", {}),
        "is_located": space.work.is_located or space.is_run,
    }
    if not space.roles or (space.is_run and not space.paths("unknown")):
        return view
    try:
        bulletin, notes = space.read_inputs(timezone)
    except ArraylocError as error:
        return view | {"error": (said := space.plain(error.note)), "wordings": wordings([said])}
    picks, stations = bulletin.picks, bulletin.stations
    # A sheet's own row numbers, in the order in which its picks were read.
    tables = [read_file(path, "picks").picks for path in space.paths("picks")]
    lines = [line for table in tables if table for line in table.cells.index]
    named = picks[["event_id", "station", "phase", "time"]]
    shown = with_each_note(named.assign(row=lines, position=picks.index, reason=picks["reason"]), space.plain)
    in_seconds, is_local = "in_seconds" in picks, "x_km" in stations
    if in_seconds:
        shown["time_s"] = (shown.pop("time") - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    at_fault, is_meant = shown["reason"] != "", picks["reason"].map(code_of) == "weight-zero"
    places = records(stations.filter(["station", "latitude", "longitude", "x_km", "y_km", "elevation_m"]))
    view |= {
        "counts": [len(bulletin.event_ids), stations["station"].nunique(), len(picks), int(at_fault.sum())],
        "picks": records(pd.concat([shown[at_fault & ~is_meant], shown[is_meant], shown[~at_fault]])),
        "stations": places,
        "plain": in_seconds or is_local,
        "unplaced": not is_local and bool(stations["latitude"].isna().all()),
        "notes": [space.plain(each) for each in notes[:_MOST_NOTES]],
    }
    return _worded(view)


def work_view(space: Workspace, shelf: ReviewFolders) -> dict[str, Any]:
    """Where the work is saved, and what else could be opened."""
    return {
        "folder": str(space.folder) if space.is_kept else None,
        "name": space.folder.name if space.is_kept and not shelf.pinned else None,
        "home": None if shelf.pinned else str(shelf.home),
        "names": shelf.names,
        "is_run": space.is_run,
        "choices": space.work.choices.model_dump(),
    }


def catalogue_view(space: Workspace) -> dict[str, Any]:
    """Every event, as columns, which take a third of the bytes that rows do."""
    review = space.latest()
    run, listed = review.run, _listed(space, review.events())
    stations = rows.stations_of(run, run.arrivals)
    view = {
        "events": {name: json.loads(own.to_json(orient="values")) for name, own in listed.items()},
        "stations": json.loads(stations.filter(_STATION_PLACE).to_json(orient="records")),
        "is_local": run.is_local,
        "local_time": outputs.local_zone(space, run),
        "run_zone": run.settings.local_time,
        "exports": outputs.exports_of(run),
        "locked": review.why_locked,
        "n_aside": len(space.work.aside),
        "has_records": bool(review.locator and review.locator.job and review.locator.job.records),
        "holds_depth": bool(review.locator and review.locator.job),
        "phases": phases.NAMES,
        "warnings": [space.plain(each) for each in run.warnings[:_MOST_NOTES]],
        "skipped": _skipped(space, run),
    }
    return view | {"wordings": wordings([review.why_locked, *view["warnings"], *view["skipped"]])}


def _listed(space: Workspace, events: pd.DataFrame) -> pd.DataFrame:
    review = space.latest()
    listed = events.filter(_LISTED)
    time = events["time"]
    if (is_untimed := time.isna()).any():
        picks = review.run.arrivals[review.run.arrivals["event_id"].isin(events["event_id"][is_untimed])]
        time = time.fillna(
            picks.groupby("event_id")["time"].min().reindex(events["event_id"]).set_axis(time.index)
        )
    listed = listed.assign(time_ms=(time - pd.Timestamp(0, tz="UTC")) / _MILLISECOND)
    if zone := outputs.local_zone(space, review.run):
        listed["ahead_ms"] = (
            time.dt.tz_convert(zone_of(zone)).dt.tz_localize(None) - time.dt.tz_localize(None)
        ) / _MILLISECOND
    edited = [edit.event_id for edit in review.edits.values() if edit.changes_origin]
    listed["edited"] = events["event_id"].isin(edited)
    if "reviewed" not in listed:
        listed["reviewed"] = False
    if events["event_id"].str.contains(REVIEW_FOLDER, regex=False).any():  # ids made of the files' paths
        listed["label"] = events["event_id"].map(space.plain)
    return listed


def _skipped(space: Workspace, result: Result) -> list[str]:
    asked = {"Sg": space.paths("waveforms"), "array": result.settings.array.elements}
    done = set(result.stages["stage"])
    return [
        result.stage_notes.get(stage, "") for stage, wanted in asked.items() if wanted and stage not in done
    ]


def event_view(space: Workspace, event_id: str) -> dict[str, Any]:
    review = space.latest()
    result, edit = review.holding(event_id), review.edit_of(event_id)
    event = rows.of_event(result.events, event_id).assign(reviewed=edit.reviewed)
    if review.locator is None:
        event["reviewed"] = rows.solution(result, event_id).get("reviewed", False)
    if result is not review.run:  # what does not come of locating is the run's
        before = rows.of_event(review.run.events, event_id).set_axis(event.index)
        event = event.join(before[before.columns.difference(event.columns)])
    arrivals, keys = keyed_arrivals(review, event_id)
    is_located = bool(event["x_km" if result.is_local else "latitude"].notna().iloc[0])
    has_array = is_located and result.settings.array.elements
    readings = review.in_full(event_id).details[event_id].arrays if has_array else []
    own, codes = {pick.key: pick for pick in edit.picks}, StationCodes(result.stations["station"])
    picks = records(arrivals.assign(position=arrivals.index), None)
    for pick, key in zip(picks, keys, strict=True):
        matches = codes.matches(pick["station"])
        pick["site"] = matches[0] if len(matches) == 1 else None
        pick |= {"key": key, "edit": own[key].model_dump() if key in own else None}
        pick["wave"] = _wave(pick["input_phase"])
    if review.locator:
        index = review.locator.index
        given = index.bulletin.picks["reason"].array[index.rows_of(index.numbers[event_id])]
        for pick, reason in zip(picks, given, strict=False):
            is_renamed = code_of(reason) == "phase-unused" and pick["edit"] and pick["edit"]["new_phase"]
            pick["is_unusable"] = bool(reason) and code_of(reason) != "weight-zero" and not is_renamed
    view: dict[str, Any] = {
        "run": review.revision,
        "event": records(event)[0],
        "listed": records(_listed(space, event))[0],
        "located": is_located,
        "fixed_depth_km": edit.depth_km,
        "can_undo": space.step_back(event_id) is not None,
        "arrivals": picks,
        "stages": records(rows.of_event(result.stages, event_id)),
        "stations": records(_stations_round(result, event.iloc[0], arrivals)) if is_located else [],
        "bearings": records(pd.DataFrame(map(_bearing, readings), dtype=object)),
    }
    for row in (view["event"], *picks):
        row |= {name: space.plain(row[name]) for name in NOTE_COLUMNS if row.get(name)}
    return _worded(view)


def _wave(phase: str) -> str | None:
    return phases.WAVE_OF.get(phases.phase_code(phase))


def figures_view(space: Workspace, event_id: str, language: str) -> list[dict[str, str]]:
    return [
        {"name": each.name, "caption": each.caption} for each in outputs.figures_of(space, event_id, language)
    ]


def records_view(space: Workspace, asked: RecordsRequest) -> dict[str, Any]:
    review = space.latest()
    if (job := review.editor().job) is None or job.records is None:
        raise input_error("no-waveforms", "no waveforms were given")
    result = review.holding(asked.event_id)
    event, arrivals = rows.solution(result, asked.event_id), rows.of_event(result.arrivals, asked.event_id)
    source = traces.source_of(job, event, arrivals)
    if review.section is None or review.section.event_id != asked.event_id:
        review.section = traces.cut_section(job, asked.event_id, source)
    view = traces.section_view(job, review.section, source, asked)
    return view | {"wordings": wordings(row["note"] for row in view["rows"])}


def result_view(space: Workspace, event_id: str | None, language: str) -> dict[str, Any]:
    """One event with all that belongs to it, in one answer."""
    review = space.latest()
    events = review.events()
    if event_id is None:
        event_id = next(iter(review.run.details), events["event_id"].iloc[0])
    view, detail = event_view(space, event_id), review.in_full(event_id).details[event_id]
    more = {
        "counts": [replace(review.run, events=events).n_located, len(events)],
        "event_ids": list(dict.fromkeys([*events["event_id"].iloc[:MOST_ROWS], event_id])),
        "traces": [_traces(reading) for reading in detail.sg[:_MOST_RECORDS]],
        "figures": figures_view(space, event_id, language),
        "warnings": [space.plain(each) for each in review.run.warnings[:_MOST_NOTES]],
        "skipped": _skipped(space, review.run),
    }
    return view | more | {"wordings": view["wordings"] | _worded(more)["wordings"]}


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
