"""The catalogue passes that learn a region: its model, its past events, and what to expect of an event."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.catalogue.history import ReferenceEvents
from arrayloc.catalogue.learning import Checkpoint, no_checkpoint, screen_history
from arrayloc.catalogue.model_choice import choose_model, model_of, model_warnings
from arrayloc.catalogue.priors import learn_priors
from arrayloc.catalogue.regional import RegionalModel
from arrayloc.data import error_model as tuned
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.error_model import Priors
from arrayloc.data.evidence import ChosenModel
from arrayloc.data.readings import RecordSource
from arrayloc.network.passes import locate_from_picks
from arrayloc.run.batches import Batches
from arrayloc.run.job import predictor_of
from arrayloc.settings import Settings
from arrayloc.traveltime import crusts
from arrayloc.traveltime.corrections import StationCorrections
from arrayloc.traveltime.predictor import Predictor
from arrayloc.traveltime.table import BaseModel

SAMPLED = (300, 15_000)  # at most so many events and picks teach the model and the priors
HISTORY_PICKS_AT_ONCE = 100_000


class PastEvents(NamedTuple):
    bulletin: Bulletin
    origins: pd.DataFrame | None


class LearntRegion(NamedTuple):
    region: RegionalModel
    model: ChosenModel | None  # unless it was given
    warnings: list[str]


def learn_region(
    bulletin: Bulletin,
    base: BaseModel | None,
    past: PastEvents | None,
    settings: Settings,
    records: RecordSource | None = None,
    checkpoint: Checkpoint = no_checkpoint,
) -> LearntRegion:
    """The model, which with no `base` is found too, and the past events. `records` are those of the past."""
    chosen = None
    if base is None or settings.fit_model:
        training = (
            past.bulletin if past and len(past.bulletin.event_ids) > len(bulletin.event_ids) else bulletin
        )
        sample, predictor_with = (
            Batches(training, HISTORY_PICKS_AT_ONCE).sample(*SAMPLED),
            partial(predictor_of, training),
        )
        chosen = checkpoint("model", partial(choose_model, sample, base, predictor_with, settings))
        base = model_of(chosen)
    if past is None:
        return LearntRegion(RegionalModel(base), chosen, [])

    def observed() -> tuple[Any, ...]:
        batches, predictor = Batches(past.bulletin, HISTORY_PICKS_AT_ONCE), predictor_of(past.bulletin, base)
        found, warnings = screen_history(past.bulletin, batches, past.origins, predictor, settings, records)
        return *vars(found).values(), warnings

    *tables, warnings = checkpoint("history", observed)
    return LearntRegion(RegionalModel(base, (ReferenceEvents(*tables),)), chosen, warnings)


def with_priors(
    learnt: LearntRegion, batches: Batches, settings: Settings, checks_origins: bool, checkpoint: Checkpoint
) -> LearntRegion:
    """Stored priors stand, so that any part of a catalogue is located as the whole was."""
    region, chosen, warnings = learnt
    if region.priors is not None:
        return learnt

    def expected() -> tuple[Any, ...]:
        first = locate_from_picks(batches.sample(*SAMPLED), predictor_in(region, batches.bulletin), settings)
        has_history = bool(region.reference_events) or settings.history.self_calibrate or checks_origins
        priors, corrections = learn_priors(first, settings, has_history, bool(chosen and chosen.at_surface))
        cautions = [] if chosen or region.reference_events else model_warnings(first)
        return priors and tuple(priors), corrections, cautions

    priors, corrections, cautions = checkpoint("priors", expected) if len(batches) > 1 else expected()
    if priors:
        region = replace(region, priors=Priors(*priors), station_corrections=corrections)
    return LearntRegion(region, chosen, [*cautions, *warnings])


def predictor_in(region: RegionalModel, bulletin: Bulletin) -> Predictor:
    """For this bulletin and the past events, with all that the region teaches wherever a source is."""
    past_m = [each.picks["elevation_m"].unique() for each in region.reference_events]
    predictor = predictor_of(bulletin, region.base, [one for own in past_m for one in own])
    table = region.station_corrections
    corrections = () if table is None else (StationCorrections(table),)
    return replace(predictor, corrections=corrections, priors=region.priors or Priors())


def widened_for_the_model(predictor: Predictor, region: RegionalModel) -> Predictor:
    """A crust from the world's table is a guess, until a history or the catalogue shows how good it is."""
    priors, has_history = predictor.priors, bool(region.reference_events) and not region.is_self_calibrated
    if region.base.name != crusts.NAME or has_history or priors.model_scales != Priors().model_scales:
        return predictor
    return replace(predictor, priors=priors._replace(widening=priors.widening * tuned.WORLD_CRUST_WIDENING))
