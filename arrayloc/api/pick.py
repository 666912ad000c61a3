"""Reading P and S onsets for events whose origins are roughly known."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.api.inputs import Inputs
from arrayloc.api.records import open_for_measuring
from arrayloc.api.workers import Scheduler, workers_at
from arrayloc.bulletin import match_picks, utc_times
from arrayloc.errors import InputError
from arrayloc.io.columns import ONLY_EVENT_ID, PICK_COLUMNS
from arrayloc.io.folder import staged
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.results import write_csv
from arrayloc.io.settings_file import SettingsSource, load_settings
from arrayloc.settings.picking import PickingSettings
from arrayloc.stages.bearings import ASSUMED_DEPTH_KM
from arrayloc.stages.onsets import given_times
from arrayloc.stages.picking import StationReading, Trial, read_everywhere
from arrayloc.stages.record_checks import misorientation_warnings, misorientations, time_zone_hint
from arrayloc.stages.spread import answers
from arrayloc.traveltime.tables import tables_for

_KEY = ["event_id", "station", "phase"]
_FAR_FROM_ORIGIN = pd.Timedelta(minutes=50)


@dataclass(frozen=True)
class Picking:
    picks: pd.DataFrame  # the analyst's and the automatic ones, as `locate` takes them
    declined: pd.DataFrame  # each station and phase with no automatic pick, and why
    orientations: pd.DataFrame  # each sensor's misorientation, where P shows it
    warnings: list[str]


def pick(
    waveforms: Source,
    stations: Source,
    origins: Source,
    *,
    picks: Source = None,
    model: Source = None,
    out: str | Path | None = None,
    scheduler: Scheduler = None,
    settings: SettingsSource = None,
) -> Picking:
    """Read P and S at every station with records, for each of the `origins`, which may be rough.

    Inputs and `scheduler` are as for `locate`; `stations` may be None where SAC headers place them. An
    analyst's `picks` guide the search and are all kept. The result has the data frames `picks`, `declined`
    and `orientations`, which are also written to the folder `out` if that is given, and `warnings`.
    """
    chosen = load_settings(settings)
    inputs = Inputs(chosen.input)
    with workers_at(scheduler, waveforms) as shared:
        trials = inputs.origins(origins)
        if trials.empty:
            raise InputError("none of the origins has a time and a place")
        base = inputs.model(chosen.model if model is None else model)
        records, table = open_for_measuring(waveforms, inputs.stations(stations))
        recorded = table[table["station"].isin(records.stations)]
        tables = tables_for(base, recorded["elevation_m"].fillna(0) / 1000)
        warnings: list[str] = []
        given = None if picks is None else _analysts(inputs.picks(picks).table, table, trials, warnings)
        given_ns = {} if given is None else given_times(given, table)
        jobs = [(_trial(one, chosen.picking), given_ns.get(one.event_id, {})) for one in trials.itertuples()]
        readings = answers(partial(read_everywhere, recorded), shared(records) or records, tables, jobs)
        read, declined, turns = _rows(zip(trials["event_id"], readings, strict=True))
    found = pd.DataFrame(read, columns=[*_KEY, "time", "uncertainty_s", "signal_to_noise", "source", "note"])
    found["time"] = utc_times(found["time"].to_numpy())
    if found.empty and (hint := time_zone_hint(records, (time.value for time in trials["time"]))):
        warnings.append(hint)
    if given is not None:
        own = given[list(PICK_COLUMNS)].assign(source="bulletin", note=given["reason"])
        own = own.dropna(axis=1, how="all")
        found = pd.concat([found, own], ignore_index=True)
        found = found.iloc[np.argsort(pd.factorize(found["event_id"])[0], kind="stable")].reset_index(
            drop=True
        )
    turned = misorientations(turns)
    warnings = [*dict.fromkeys(inputs.notes), *records.warnings, *warnings, *misorientation_warnings(turned)]
    result = Picking(found, pd.DataFrame(declined, columns=[*_KEY, "reason", "note"]), turned, warnings)
    if out is not None:
        sources = [stations, origins, model, *as_list(picks)]
        with staged(Path(out), [source for source in sources if isinstance(source, str | Path)]) as staging:
            for name in ("picks", "declined", "orientations"):
                write_csv(getattr(result, name), staging / f"{name}.csv")
    return result


def _trial(origin: Any, settings: PickingSettings) -> Trial:
    depth_km = ASSUMED_DEPTH_KM if np.isnan(origin.depth_km) else origin.depth_km
    reach = settings.origin_within_km, settings.origin_within_s
    return Trial(origin.time.value, origin.latitude, origin.longitude, depth_km, *reach)


def _rows(events: Iterable[tuple[str, list[StationReading]]]) -> tuple[list[Any], list[Any], list[Any]]:
    """The onsets that were read, those that were declined, and each reading's misorientation."""
    read, declined, turns = [], [], []
    for event_id, readings in events:
        for reading in readings:
            note = "; ".join(reading.record_notes)
            turns.append((reading.station, reading.misorientation_deg, reading.backazimuth_error_deg))
            for phase in "PS":
                key, onset = (event_id, reading.station, phase), reading.onsets.get(phase)
                if onset is None:
                    declined.append((*key, reading.declined[phase], note))
                elif phase in reading.given_ns:
                    declined.append((*key, reading.kept_note(phase), note))
                else:
                    read.append(
                        (*key, onset.time_ns, onset.uncertainty_s, onset.signal_to_noise, "waveform", note)
                    )
    return read, declined, turns


def _analysts(
    given: pd.DataFrame, stations: pd.DataFrame, origins: pd.DataFrame, warnings: list[str]
) -> pd.DataFrame:
    """The given picks, matched to their stations and origins."""
    if len(origins) == 1 and (given["event_id"] == ONLY_EVENT_ID).all():
        given["event_id"] = origins["event_id"].iloc[0]
    given = match_picks(given, stations).picks
    origin_time = origins.set_index("event_id")["time"].reindex(given["event_id"]).set_axis(given.index)
    if len(orphans := given["event_id"][origin_time.isna()].unique()):
        warnings.append(f"no origin is given for these events of the picks: {', '.join(orphans[:5])}")
    later = given["time"] - origin_time
    if (far := later.abs() > _FAR_FROM_ORIGIN).any():
        hours = later[far].median() / pd.Timedelta(hours=1)
        warnings.append(f"given picks lie {hours:+.0f} h from their origins: are both in the same time zone?")
    warnings += list(given["reason"][given["time"].isna() | (given["site"] < 0)].unique()[:5])
    return given
