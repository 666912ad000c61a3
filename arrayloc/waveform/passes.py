"""The event pass that reads the onsets that the bulletin lacks."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import Ints, Row
from arrayloc.data.bulletin import Bulletin, stations_at, time_ns, utc_times
from arrayloc.data.evidence import SgReading
from arrayloc.data.findings import SWITCHED_OFF, Counts, Findings, Summary, skip
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import about, clauses, code_of, count, note, skipped
from arrayloc.data.origins import Origins
from arrayloc.data.phases import WAVE_OF
from arrayloc.data.readings import RecordSource, element_codes, for_each_event
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import sources_of
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.picking import GivenTimes, RoughOrigin, StationReading, read_event
from arrayloc.waveform.record_checks import (
    misorientation_warnings,
    misorientations,
    overlap_warnings,
    time_zone_hint,
)
from arrayloc.waveform.rotation import NO_RECORD

# Past this, Sg is lost in the P coda or overtaken by Sn.
_FARTHEST_SG_KM = 250.0
# Stations closer together than this share of their distance from the source see one path, as an array's do.
_SAME_PATH_SHARE = 0.03
_RECORDS_KEPT = 4  # in full, of the nearest stations; the record section has the outlines of all


class _EventToPick(NamedTuple):
    trial: RoughOrigin
    given: GivenTimes
    is_shown: bool  # in the report, with its records


def given_times(picks: pd.DataFrame, stations: pd.DataFrame) -> dict[str, GivenTimes]:
    """For each event of these matched picks, the first P and the first S at each station."""
    picks = picks[(picks["site"] >= 0) & picks["code"].isin(list(WAVE_OF)) & picks["time"].notna()]
    picks = picks.sort_values("time", kind="stable")
    codes = stations["station"].to_numpy()[picks["site"]]
    given: dict[str, GivenTimes] = defaultdict(lambda: defaultdict(dict))
    for event_id, station, code, ns in zip(
        picks["event_id"], codes, picks["code"], time_ns(picks["time"]), strict=True
    ):
        given[event_id][station].setdefault(WAVE_OF[code], int(ns))
    return given


def read_onsets(
    bulletin: Bulletin,
    origins: Origins,
    predictor: Predictor,
    records: RecordSource | None,
    settings: Settings,
    shown: Ints,
) -> tuple[pd.DataFrame | None, Findings]:
    """The onsets that the bulletin lacks, as further picks."""
    if records is None:
        return None, skip("Sg", note("no-waveforms", "no waveforms were given"))
    if settings.picking.add == "off":
        return None, skip("Sg", SWITCHED_OFF)
    only_sg, located, origins_ns = settings.picking.add == "Sg", origins.located.tolist(), origins.time_ns
    given = given_times(bulletin.picks, bulletin.stations)
    jobs = []
    for event in located:
        trial = _trial(origins.solutions[event], int(origins_ns[event]), settings)
        recorded = stations_at(bulletin.stations, trial.origin_ns, records.stations)
        near = predictor.corrections_near(
            sources_of(origins, event), recorded, phases.SG if only_sg else phases.FIRST_S
        )
        jobs.append(
            _EventToPick(trial._replace(corrections=near), given[bulletin.event_ids[event]], event in shown)
        )
    added, turns, causes, overlaps = [], [], [], []
    details: dict[int, dict[str, Any]] = defaultdict(lambda: {"sg": []})
    work = partial(_readings, bulletin.stations, settings)
    for event, readings in zip(located, for_each_event(work, records, predictor, jobs), strict=True):
        overlaps += [(bulletin.event_ids[event], one.overlap) for one in readings if one.overlap][:1]
        for reading in readings:
            turns.append((reading.station, reading.misorientation_deg, reading.backazimuth_error_deg))
            for wave in "S" if only_sg else "PS":
                onset, why = reading.onsets.get(wave), reading.declined.get(wave, "")
                if is_kept := bool(onset and wave in reading.given_ns):
                    why = reading.kept_note(wave)
                if onset and not why:
                    name = "Sg" if only_sg else wave
                    added.append((event, reading.station, name, onset.time_ns, onset.uncertainty_s))
                elif code_of(why) != NO_RECORD.code:
                    causes.append((wave if is_kept else "", about(reading.station, why)))
            if reading.record and reading.expected_ns and reading.record.radial.any():
                record, (p_ns, s_ns) = reading.record, reading.expected_ns.values()
                if len(details[event]["sg"]) >= _RECORDS_KEPT:
                    record = replace(record, vertical=np.empty(0), radial=np.empty(0), transverse=np.empty(0))
                traces = SgReading(reading.station, reading.distance_km, record, p_ns, s_ns, onset, why)
                details[event]["sg"].append(traces)
    declined = [cause for kept, cause in causes if not kept]
    counts = {
        "added": len(added),
        "stations": sorted({station for _, station, *_ in added}),
        "declined": len(declined),
        "first_declined": next(iter(declined), ""),
        "first_kept": next((cause for kept, cause in causes if kept == "S"), ""),
        "first_cause": next((cause for _, cause in causes), ""),
        "turns": turns,
        "overlaps": overlaps,
        "origins_ns": origins_ns[located].tolist(),
    }
    if not added:
        return None, Findings("Sg", counts=counts, details=details)
    events, station, phase, onset_ns, uncertainty_s = map(np.array, zip(*added, strict=True))
    columns = {"event_id": bulletin.event_ids[events], "station": station, "time": utc_times(onset_ns)}
    picks = pd.DataFrame(columns)
    picks = picks.assign(phase=phase, weight=1.0, uncertainty_s=uncertainty_s, source="waveform")
    return picks, Findings("Sg", np.unique(events), counts=counts, details=details)


def onsets_summary(records: Any, counts: Counts, settings: Settings) -> Summary:
    warnings = misorientation_warnings(misorientations(counts["turns"])) + overlap_warnings(
        counts["overlaps"]
    )
    if not counts["added"]:
        hint = time_zone_hint(records, counts["origins_ns"], settings.input.timezone)
        none = note("none-in-reach", "no station in reach has a record, apart from the arrays' elements")
        cause = hint or counts["first_kept"] or counts["first_cause"] or none
        return Summary(skipped(cause), [*warnings, hint] if hint else warnings)
    stations = sorted(set(counts["stations"]))
    where = ", ".join(stations[:5]) + (", …" if len(stations) > 5 else "")
    onsets, first = count(counts["added"], "onset"), counts["first_declined"]
    read = note("onsets-read", "{onsets} read on the records ({where})", onsets=onsets, where=where)
    rest = note(
        "onsets-declined",
        "{n:,} declined (not picked), such as at {first}",
        n=counts["declined"],
        first=first,
    )
    return Summary(clauses([read, rest]) if counts["declined"] else read, warnings)


def _trial(solution: Row, origin_ns: int, settings: Settings) -> RoughOrigin:
    error_km = np.sqrt(np.nansum(np.diag(solution["covariance_km2"])))
    reach_km = float(np.clip(2 * error_km, 2, settings.picking.origin_within_km))
    place = (solution["latitude"], solution["longitude"], solution["depth_km"])
    return RoughOrigin(origin_ns, *place, reach_km, reach_km / 6)


def _readings(
    stations: pd.DataFrame, settings: Settings, records: RecordSource, predictor: Predictor, job: _EventToPick
) -> list[StationReading]:
    trial = job.trial
    stations = stations_at(stations, trial.origin_ns, records.stations)
    place = (trial.latitude, trial.longitude)
    distance_km = distance_azimuth(stations["latitude"], stations["longitude"], *place)[0]
    stations = stations.assign(distance_km=distance_km).sort_values("distance_km", kind="stable")
    if settings.picking.add == "missing":
        sought = _one_for_each_path(settings.array.elements, records, stations, job.given)
        found = read_event(records, sought, predictor, trial, job.given)
    else:
        found = []
        for position in range(np.count_nonzero(distance_km <= _FARTHEST_SG_KM)):
            alone = stations.iloc[[position]]
            (reading,) = read_event(records, alone, predictor, trial, job.given, phases.SG)
            if reading.record and reading.record.radial.any():
                found.append(reading)
            if len(found) == settings.picking.nearest_stations:
                break
    return found if job.is_shown else [replace(reading, record=None) for reading in found]


def _one_for_each_path(
    arrays: tuple[str, ...], records: RecordSource, stations: pd.DataFrame, given: GivenTimes
) -> pd.DataFrame:
    """Regional stations, less a named array's elements and all but one of any other tight group."""
    elements = [code for name in arrays for code in element_codes(name, records.stations)]
    is_sought = (stations["distance_km"] <= phases.REGIONAL_LIMIT_KM) & ~stations["station"].isin(elements)
    stations = stations[is_sought]
    latitude, longitude, distance_km = stations[["latitude", "longitude", "distance_km"]].to_numpy().T
    taken = stations["station"].isin(list(given)).to_numpy(copy=True)
    for position in np.flatnonzero(~taken):
        apart_km = distance_azimuth(
            latitude[taken], longitude[taken], latitude[position], longitude[position]
        )[0]
        taken[position] = not np.any(apart_km < _SAME_PATH_SHARE * distance_km[position])
    return stations[taken]
