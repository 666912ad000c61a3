"""Learning from a history once, for many later runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.request import past_events, refuse_arrays_without_records
from arrayloc.array.calibration import LEAST_EVENTS
from arrayloc.array.history import ArrayHistory
from arrayloc.catalogue.bearings import arrays_alone
from arrayloc.catalogue.learning import regional_refits
from arrayloc.catalogue.passes import describe_terms, unless_applied
from arrayloc.catalogue.regional import RegionalModel, correction_round
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.evidence import RefitSummary
from arrayloc.data.findings import SWITCHED_OFF
from arrayloc.data.notes import clauses, note
from arrayloc.io.inputs import PickInput, Source, as_list
from arrayloc.io.models import is_auto
from arrayloc.io.store.folder import staged
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.run.region import learn_region
from arrayloc.run.workers import Scheduler, workers_at
from arrayloc.settings import changed
from arrayloc.traveltime.predictor import predictor_for

if TYPE_CHECKING:
    from arrayloc.io.records.index import Records


@dataclass(frozen=True)
class RefitResult:
    regions: list[RefitSummary]  # the busiest first
    station_terms: str  # what cross-validation found
    warnings: list[str]
    arrays: list[str]  # for each array and wave, what cross-validation found


def refit(
    picks: Source,
    stations: Source = None,
    *,
    origins: Source = None,
    model: Source = None,
    waveforms: Source = None,
    arrays: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    scheduler: Scheduler = None,
    settings: SettingsSource = None,
) -> RefitResult:
    """Refit the travel-time tables to past events, and store them at `out` for `locate(tables=...)`.

    Without `origins` the picks' own are taken, or where they have none the events are located first.
    Bearings in the picks calibrate their stations; so do past events' `waveforms` the `arrays` named.
    That takes no picks: give None with `origins`, or the origins in their place.
    `scheduler` is as for `locate`.
    """
    chosen = changed(load_settings(settings), {"array": {"elements": as_list(arrays) or None}})
    if arrays:  # those of a settings file are for `locate` too
        refuse_arrays_without_records(chosen.array.elements, waveforms)
    if waveforms is not None and not chosen.array.elements:
        raise input_error(
            "past-events-waveforms",
            "past events' waveforms serve only to calibrate an array, but none was named",
        )
    model = chosen.model if model is None else model
    read = Inputs(chosen.input)
    picks = picks[0] if isinstance(picks, list) and len(picks) == 1 else picks
    past = _picks_if_any(read, picks, may_be_origins=waveforms is not None and origins is None)
    origins = picks if past is None and origins is None else origins
    if past is None and (waveforms is None or origins is None):
        raise input_error(
            "give-past-events", "give past events' picks, or else their origins with waveforms and an array"
        )
    records: Records | None
    with workers_at(scheduler, waveforms) as shared:
        if past is None:
            from arrayloc.api.inputs.records import open_for_measuring

            records, network = open_for_measuring(waveforms, read.stations(stations))
            known, base = read.origins(origins), read.model(model)
            beamed, warnings = arrays_alone(shared(records) or records, network, known, base, chosen.array)
            region = RegionalModel(base, (beamed,))
        else:
            network, records = read.network(stations, [past], waveforms)
            given = None if is_auto(model) else read.model(model)
            events = past_events(read, past, origins, network)
            region, _, warnings = learn_region(events.bulletin, given, events, chosen, shared(records))
    (reference,) = region.reference_events
    history, regions = ArrayHistory(reference.bearings), []
    terms: str = note("no-terms-from-bearings", "none, because the past events have only back-azimuths")
    if reference.stations is not None and len(reference.picks):
        predictor = predictor_for(region.base, reference.stations["elevation_m"].fillna(0) / 1000)
        refits, corrections = correction_round(reference, predictor, chosen)
        regions, terms = regional_refits(refits), SWITCHED_OFF
        if corrections is not None:
            terms = unless_applied(describe_terms(corrections.rule), corrections.applies)
    if past is None and not history.has_enough_events:
        too_few = note(
            "no-array-gave",
            "no array gave back-azimuths for the {least_events} past events that a calibration needs",
            least_events=LEAST_EVENTS,
        )
        raise InputError(clauses([too_few, *warnings[:3]]))
    if not regions and not history.has_enough_events:
        raise input_error(
            "too-few-past",
            "too few past events lie within {radius_deg:g}° of one another to refit the tables",
            radius_deg=chosen.history.radius_deg,
        )
    if out is not None:
        from arrayloc.io.store.tables_file import write_tables

        with staged(
            Path(out).parent, [*as_list(picks), stations, origins, model], named=[Path(out)]
        ) as staging:
            write_tables(region, staging / Path(out).name, regions)
    all_warnings = [*read.notes, *warnings, *(records.warnings if records else [])]
    return RefitResult(regions, terms, all_warnings, history.describe())


def _picks_if_any(read: Inputs, picks: Source, may_be_origins: bool) -> PickInput | None:
    try:
        return None if picks is None else read.picks(picks)
    except InputError as error:
        if not may_be_origins:
            raise
        try:
            Inputs(read.settings).origins(picks)
        except InputError:
            raise error from None
        said = note("origins-alone", "origins were read but no picks, so only the arrays are calibrated")
        read.notes.append(said)
        return None
