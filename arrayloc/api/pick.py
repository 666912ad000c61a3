"""Reading P and S onsets for events whose origins are roughly known."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.records import open_for_measuring
from arrayloc.api.inputs.request import Request
from arrayloc.array.measuring import ASSUMED_DEPTH_KM
from arrayloc.data.bulletin import match_picks, utc_times
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.data.packed import CARRIED_TEXTS
from arrayloc.data.readings import for_each_event
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.records.index import Records
from arrayloc.io.store.folder import refuse_overwriting, refuse_strangers, staged
from arrayloc.io.store.results import add_copies_for_excel, provenance_of, write_csv
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.io.tables.columns import ONLY_EVENT_ID, PICK_COLUMNS
from arrayloc.jit.threads import side_by_side
from arrayloc.run import job
from arrayloc.run.resuming import Watcher, key_of, long_run
from arrayloc.run.workers import Scheduler, workers_at
from arrayloc.settings.picking import PickingSettings
from arrayloc.traveltime.predictor import predictor_for
from arrayloc.waveform.passes import given_times
from arrayloc.waveform.picking import RoughOrigin, StationReading, read_everywhere
from arrayloc.waveform.record_checks import (
    misorientation_warnings,
    misorientations,
    overlap_warnings,
    time_zone_hint,
)

_KEY = ["event_id", "station", "phase"]
_READ = [*_KEY, "time", "uncertainty_s", "signal_to_noise", "source", "note"]
_FILES = ("picks", "declined", "orientations")
_FAR_FROM_ORIGIN = pd.Timedelta(minutes=50)
# The onsets that were read, those that were declined, each reading's misorientation, and overlapping events.
_Rows = tuple[list[Any], list[Any], list[Any], list[Any]]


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
    request = Request(
        chosen, picks, stations, model, waveforms=waveforms, scheduler=scheduler, origins=origins
    )
    return pick_watched(request, None if out is None else Path(out), Watcher())


def pick_watched(request: Request, out: Path | None, watcher: Watcher) -> Picking:
    """With a folder to save its batches in, a run goes on from where an earlier one was stopped."""
    settings, inputs = request.settings, Inputs(request.settings.input)
    model = settings.model if request.model is None else request.model
    sources = [*as_list(request.stations), request.origins, model, *as_list(request.picks)]
    files = [Path(source) for source in sources if isinstance(source, str | Path)]
    with ExitStack() as stack:
        shared = stack.enter_context(workers_at(request.scheduler, request.waveforms))
        trials = inputs.origins(request.origins)
        if trials.empty:
            raise input_error("none-origins-time", "none of the origins has a time and a place")
        base = inputs.model(model)
        records, table = open_for_measuring(request.waveforms, inputs.stations(request.stations))
        recorded, reader = table[table["station"].isin(records.stations)], shared(records) or records
        predictor = predictor_for(base, recorded["elevation_m"].fillna(0) / 1000)
        warnings: list[str] = []
        given = None
        if request.picks is not None:
            given = _analysts(inputs.picks(request.picks).table, table, trials, warnings)
        given_ns = {} if given is None else given_times(given, table)
        size = job.EVENTS_IN_A_BATCH_WITH_RECORDS
        batches = [trials.iloc[first : first + size] for first in range(0, len(trials), size)]

        def rows_of(batch: int) -> _Rows:
            own = batches[batch]
            jobs = [
                (_trial(one, settings.picking), given_ns.get(one.event_id, {})) for one in own.itertuples()
            ]
            readings = for_each_event(partial(read_everywhere, recorded), reader, predictor, jobs)
            return _rows(zip(own["event_id"], readings, strict=True))

        def work(batch: int) -> tuple[dict[str, pd.DataFrame], _Rows]:
            rows = rows_of(batch)
            return {"picks": _onsets(rows[0])}, rows

        n_at_once = job.batches_at_once(settings, reader)
        if out is None:
            done = stack.enter_context(closing(side_by_side(rows_of, range(len(batches)), n_at_once)))
            return _gathered(done, given, trials, records, inputs, warnings)
        refuse_overwriting(targets := [out / f"{name}.csv" for name in _FILES], files)
        refuse_strangers(out, targets)
        key = key_of(settings, sources, request.waveforms, [provenance_of("", {"pick": files}), size])
        run = stack.enter_context(long_run(out, key, "picks", files, watcher))
        saved = run.work_through("Picking", list(map(len, batches)), work, n_at_once, records)
        result = _gathered(saved, given, trials, records, inputs, warnings)
        with staged(out, files, run.saved.scratch) as staging:
            for name in _FILES:
                write_csv(getattr(result, name), staging / f"{name}.csv")
            add_copies_for_excel(staging)
        return result


def _gathered(
    batches: Iterable[_Rows],
    given: pd.DataFrame | None,
    trials: pd.DataFrame,
    records: Records,
    inputs: Inputs,
    warnings: list[str],
) -> Picking:
    read, declined, turns, overlaps = (list(chain(*lists)) for lists in zip(*batches, strict=True))
    found = _onsets(read)
    origins_ns = (time.value for time in trials["time"])
    if found.empty and (hint := time_zone_hint(records, origins_ns, inputs.settings.timezone)):
        warnings = [*warnings, hint]
    if given is not None:
        own = given.filter([*PICK_COLUMNS, *CARRIED_TEXTS]).assign(source="bulletin", note=given["reason"])
        found = pd.concat([found, own.dropna(axis=1, how="all")], ignore_index=True)
        by_event = np.argsort(pd.factorize(found["event_id"])[0], kind="stable")
        found = found.iloc[by_event].reset_index(drop=True)
    turned = misorientations(turns)
    warnings = [*dict.fromkeys(inputs.notes), *records.warnings, *warnings, *misorientation_warnings(turned)]
    warnings += overlap_warnings(overlaps)
    return Picking(found, pd.DataFrame(declined, columns=[*_KEY, "reason", "note"]), turned, warnings)


def _onsets(read: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(read, columns=_READ)
    return table.assign(time=utc_times(table["time"].to_numpy()))


def _trial(origin: Any, settings: PickingSettings) -> RoughOrigin:
    depth_km = ASSUMED_DEPTH_KM if np.isnan(origin.depth_km) else origin.depth_km
    reach = settings.origin_within_km, settings.origin_within_s
    return RoughOrigin(origin.time.value, origin.latitude, origin.longitude, depth_km, *reach)


def _rows(events: Iterable[tuple[str, list[StationReading]]]) -> _Rows:
    read, declined, turns, overlaps = [], [], [], []
    for event_id, readings in events:
        overlaps += [(event_id, reading.overlap) for reading in readings if reading.overlap][:1]
        for reading in readings:
            remarks = "; ".join(reading.record_notes)
            turns.append((reading.station, reading.misorientation_deg, reading.backazimuth_error_deg))
            for phase in "PS":
                key, onset = (event_id, reading.station, phase), reading.onsets.get(phase)
                if onset is None:
                    declined.append((*key, reading.declined[phase], remarks))
                elif phase in reading.given_ns:
                    declined.append((*key, reading.kept_note(phase), remarks))
                else:
                    read.append(
                        (*key, onset.time_ns, onset.uncertainty_s, onset.signal_to_noise, "waveform", remarks)
                    )
    return read, declined, turns, overlaps


def _analysts(
    given: pd.DataFrame, stations: pd.DataFrame, origins: pd.DataFrame, warnings: list[str]
) -> pd.DataFrame:
    """The given picks, matched to their stations and origins."""
    if len(origins) == 1 and (given["event_id"] == ONLY_EVENT_ID).all():
        given["event_id"] = origins["event_id"].iloc[0]
    given = match_picks(given, stations).picks
    origin_time = origins.set_index("event_id")["time"].reindex(given["event_id"]).set_axis(given.index)
    if len(orphans := given["event_id"][origin_time.isna()].unique()):
        warnings.append(
            note(
                "no-origin-given-these",
                "no origin is given for these events of the picks: {names}",
                names=", ".join(orphans[:5]),
            )
        )
    later = given["time"] - origin_time
    if (far := later.abs() > _FAR_FROM_ORIGIN).any():
        hours = later[far].median() / pd.Timedelta(hours=1)
        warnings.append(
            note(
                "given-picks-lie",
                "given picks lie {hours:+.0f} h from their origins: are both in the same time zone?",
                hours=hours,
            )
        )
    warnings += list(given["reason"][given["time"].isna() | (given["site"] < 0)].unique()[:5])
    return given
