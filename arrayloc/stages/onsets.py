"""Adding the onsets that the bulletin lacks, and locating with them."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.bulletin import stations_at, time_ns, utc_times
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.phases import WAVE_OF
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import SgReading
from arrayloc.network.observations import catalogue_of
from arrayloc.settings import Settings
from arrayloc.stages.bearings import element_codes
from arrayloc.stages.blocks import with_block_delays
from arrayloc.stages.corrections import apply_corrections
from arrayloc.stages.picking import NO_RECORD, GivenTimes, StationReading, Trial, read_event, without_records
from arrayloc.stages.run import Run
from arrayloc.stages.spread import answers
from arrayloc.traveltime.predictor import Predictor

# Past this, Sg is lost in the P coda or overtaken by Sn.
_FARTHEST_SG_KM = 250.0
# Stations closer together than this share of their distance from the source see one path, as an array's do.
_SAME_PATH_SHARE = 0.03


class _Job(NamedTuple):
    trial: Trial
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


def add_onsets(run: Run, records: RecordSource | None) -> None:
    if records is None:
        return run.skip("Sg", "no waveforms were given")
    if run.settings.picking.add == "off":
        return run.skip("Sg", "switched off in the settings")
    only_sg = run.settings.picking.add == "Sg"
    given, origins_ns = given_times(run.bulletin.picks, run.bulletin.stations), run.catalogue.origin_ns()
    added, turns, causes = [], [], []
    located, event_ids = run.located, run.bulletin.event_ids
    jobs = [
        _Job(_trial(run, event, int(origins_ns[event])), given[event_ids[event]], event in run.details)
        for event in located
    ]
    work = partial(_readings, run.bulletin.stations, run.settings)
    for event, readings in zip(located, answers(work, records, run.locator.predictor, jobs), strict=True):
        for reading in readings:
            turns.append((reading.station, reading.misorientation_deg, reading.backazimuth_error_deg))
            for wave in "S" if only_sg else "PS":
                onset, note = reading.onsets.get(wave), reading.declined.get(wave, "")
                if onset and wave in reading.given_ns:
                    note = reading.kept_note(wave)
                if onset and not note:
                    phase = "Sg" if only_sg else wave
                    added.append((event, reading.station, phase, onset.time_ns, onset.uncertainty_s))
                elif note != NO_RECORD:
                    causes.append(f"{reading.station}: {note}")
            if reading.record and reading.expected_ns:
                record, (p_ns, s_ns) = reading.record, reading.expected_ns.values()
                shown = SgReading(reading.station, reading.distance_km, record, p_ns, s_ns, onset, note)
                if record.radial.any():
                    run.details[event].sg.append(shown)
    declined = [cause for cause in causes if "is kept" not in cause]
    run.tally(
        "Sg",
        added=len(added),
        stations=sorted({station for _, station, *_ in added}),
        declined=len(declined),
        first_declined=next(iter(declined), ""),
        first_kept=next((cause for cause in causes if "own S is kept" in cause), ""),
        first_cause=next(iter(causes), ""),
        turns=turns,
        origins_ns=origins_ns[located].tolist(),
    )
    return _locate_with(run, added) if added else None


def _locate_with(run: Run, added: list[tuple[int, str, str, int, float]]) -> None:
    event, station, phase, onset_ns, uncertainty_s = map(np.array, zip(*added, strict=True))
    picks = {"event_id": run.bulletin.event_ids[event], "station": station, "time": utc_times(onset_ns)}
    n_before = len(run.bulletin.picks)
    run.bulletin = run.bulletin.with_picks(
        pd.DataFrame(picks).assign(phase=phase, weight=1.0, uncertainty_s=uncertainty_s, source="waveform")
    )
    run.catalogue = run.catalogue.joined(
        catalogue_of(run.bulletin, run.locator.predictor, run.settings.location, n_before)
    )
    run.locator = replace(
        run.locator, predictor=with_block_delays(run.locator.predictor, run.bulletin, run.catalogue)
    )
    events = np.unique(event)
    if run.corrector:  # the new picks need their distances before they can be corrected
        run.locator.measure(run.catalogue, events)
        apply_corrections(run, events)
    run.solve(events)
    run.keep("Sg", events)


def _trial(run: Run, event: int, origin_ns: int) -> Trial:
    solution = run.catalogue.solutions[event]
    error_km = np.sqrt(np.nansum(np.diag(solution["covariance_km2"])))
    reach_km = float(np.clip(2 * error_km, 2, run.settings.picking.origin_within_km))
    place = (solution["latitude"], solution["longitude"], solution["depth_km"])
    return Trial(origin_ns, *place, reach_km, reach_km / 6)


def _readings(
    stations: pd.DataFrame, settings: Settings, records: RecordSource, predictor: Predictor, job: _Job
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
            (reading,) = read_event(
                records, stations.iloc[[position]], predictor, trial, job.given, phases.SG
            )
            if reading.record and reading.record.radial.any():
                found.append(reading)
            if len(found) == settings.picking.nearest_stations:
                break
    return found if job.is_shown else without_records(found)


def _one_for_each_path(
    arrays: tuple[str, ...], records: RecordSource, stations: pd.DataFrame, given: GivenTimes
) -> pd.DataFrame:
    """Regional stations, less a named array's elements and all but one of any other tight group."""
    elements = [code for name in arrays for code in element_codes(name, records.stations)]
    stations = stations[
        (stations["distance_km"] <= phases.REGIONAL_LIMIT_KM) & ~stations["station"].isin(elements)
    ]
    latitude, longitude, distance_km = stations[["latitude", "longitude", "distance_km"]].to_numpy().T
    taken = stations["station"].isin(list(given)).to_numpy(copy=True)
    for position in np.flatnonzero(~taken):
        apart_km = distance_azimuth(
            latitude[taken], longitude[taken], latitude[position], longitude[position]
        )[0]
        taken[position] = not np.any(apart_km < _SAME_PATH_SHARE * distance_km[position])
    return stations[taken]
