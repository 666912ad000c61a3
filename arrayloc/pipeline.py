"""The passes in order. One whose input is absent is skipped, and says so.

The catalogue passes come first, in `plan`. The events then go through the event passes a batch at a time.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array import passes as arrays
from arrayloc.array.correction import Use
from arrayloc.catalogue import passes as learnt
from arrayloc.catalogue.history import ReferenceEvents
from arrayloc.catalogue.learning import (
    SELF_CALIBRATED,
    Checkpoint,
    Past,
    learn,
    no_checkpoint,
    past_of,
    self_calibrate,
)
from arrayloc.catalogue.model_choice import choose_model, model_of, model_warnings
from arrayloc.catalogue.priors import describe_priors, learn_priors
from arrayloc.data import error_model as tuned
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.error_model import Priors
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import ChosenModel
from arrayloc.jit.threads import side_by_side
from arrayloc.network.assumptions import assumptions_summary, note_assumptions
from arrayloc.network.checks import check_solutions, checks_summary
from arrayloc.network.first_run import compile_ahead
from arrayloc.network.given import judge_given
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import locate_from_picks, moved_to, use_all_picks, with_array_picks, with_picks
from arrayloc.network.ptd import ptd_depth, ptd_summary
from arrayloc.network.second_events import find_second_events, second_events_summary
from arrayloc.result import Result
from arrayloc.run.batches import Batches
from arrayloc.run.edited import for_batch
from arrayloc.run.job import Job, best_recorded, named_events, predictor_of
from arrayloc.run.parts import Part, Summaries, part_of, whole_result
from arrayloc.run.stage_history import StageHistory
from arrayloc.settings import Settings
from arrayloc.traveltime import crusts
from arrayloc.traveltime.predictor import BaseModel
from arrayloc.waveform.passes import onsets_summary, read_onsets
from arrayloc.waveform.sections import cut_sections, sections_summary

SAMPLED = (300, 15_000)  # at most so many events and picks teach the model and the priors
HISTORY_PICKS_AT_ONCE = 100_000
# Self-calibration holds the batches between its rounds, or in a larger catalogue works them out again.
MOST_PICKS_HELD = 4_000_000


class PastEvents(NamedTuple):
    bulletin: Bulletin
    origins: pd.DataFrame | None


def plan(
    batches: Batches,
    base: BaseModel | None,
    settings: Settings,
    history: PastEvents | ReferenceEvents | None = None,
    records: RecordSource | None = None,
    held_at: pd.DataFrame | None = None,
    checkpoint: Checkpoint = no_checkpoint,
) -> Job:
    """Run the catalogue passes. With no `base` they find the model too.

    With `held_at`, events stay at those origins, and are only checked.
    """
    compile_ahead(settings)
    named, sample, warnings = named_events(batches.bulletin, settings), batches.sample(*SAMPLED), list[str]()
    keep_if_long: Checkpoint = checkpoint if len(batches) > 1 else no_checkpoint
    teacher = batches.bulletin
    if isinstance(history, PastEvents) and len(history.bulletin.event_ids) > len(teacher.event_ids):
        teacher = history.bulletin
    chosen = (
        keep_if_long("model", partial(chosen_model, teacher, base, settings))
        if not isinstance(history, ReferenceEvents)
        else None
    )
    del teacher  # or a history's picks would outlast what is learnt from them
    base = model_of(chosen) if chosen else base
    assert base is not None
    if isinstance(history, PastEvents):
        history, warnings = learn_history(history, base, settings, checkpoint=checkpoint)
    predictor = predictor_of(batches.bulletin, base, history.picks["elevation_m"].unique() if history else [])
    has_history = bool(history) or settings.history.self_calibrate

    def expected() -> tuple[Any, ...]:
        first = locate_from_picks(sample, predictor, settings)
        priors = learn_priors(
            first, settings, has_history or held_at is not None, bool(chosen and chosen.at_surface)
        )
        return *priors, [] if chosen or history else model_warnings(first)

    *learnt_priors, doubts = keep_if_long("priors", expected)
    priors, notes = Priors(*learnt_priors), {"model": chosen.note if chosen else ""}
    notes["catalogue"] = describe_priors(priors)
    if chosen and chosen.name == crusts.NAME and not history and priors.model_scales == Priors().model_scales:
        priors = priors._replace(widening=priors.widening * tuned.WORLD_CRUST_WIDENING)
    job = Job(batches, settings, replace(predictor, priors=priors), records, held_at, chosen, notes)
    job = replace(job, shown=tuple(named or best_recorded(job)))
    if history:
        job = replace(job, past=past_of(history, settings, predictor))
    elif settings.history.self_calibrate:
        job = replace(job, past=self_calibrate(partial(_located_with, job), predictor, settings, checkpoint))
        warnings += [SELF_CALIBRATED] if job.past.correctors else []
    return replace(job, warnings=(*doubts, *warnings))


def chosen_model(bulletin: Bulletin, base: BaseModel | None, settings: Settings) -> ChosenModel | None:
    """None where the model is given, and is not to be fitted."""
    if base is not None and not settings.fit_model:
        return None
    sample = Batches(bulletin, HISTORY_PICKS_AT_ONCE).sample(*SAMPLED)
    return choose_model(sample, base, partial(predictor_of, bulletin), settings)


def learn_history(
    past: PastEvents,
    base: BaseModel,
    settings: Settings,
    records: RecordSource | None = None,
    checkpoint: Checkpoint = no_checkpoint,
) -> tuple[ReferenceEvents, list[str]]:
    def observed() -> tuple[Any, ...]:
        batches, predictor = Batches(past.bulletin, HISTORY_PICKS_AT_ONCE), predictor_of(past.bulletin, base)
        found, warnings = learn(past.bulletin, batches, past.origins, predictor, settings, records)
        return found.events, found.picks, found.own_origins, found.bearings, warnings

    *tables, warnings = checkpoint("history", observed)
    return ReferenceEvents(base, *tables), warnings


def locate_batch(job: Job, batch: int) -> Part:
    job = for_batch(job, batch)
    settings, predictor, records = job.batch_settings, job.predictor, job.records
    stages = _corrected(job, batch, max(len(job.past.correctors), 1))
    if job.moves_events:
        solved, shown = stages.solved, stages.shown
        onsets, found = read_onsets(solved.bulletin, solved.origins, predictor, records, settings, shown)
        stages = stages.after(with_picks(solved, onsets, settings), found)
    # The published rotation comes last. Otherwise an array gives picks, of which the depth makes use.
    is_rotated = settings.array.correction == "rotate"
    stages = _with_arrays(job, stages) if job.moves_events and not is_rotated else stages
    stages = stages.then(ptd_depth, settings, stages.shown)
    stages = _with_arrays(job, stages) if job.moves_events and is_rotated else stages
    if job.held_at is not None:
        stages = stages.then(judge_given, job.held_at, settings)
    stages = stages.then(check_solutions, settings, stages.shown)
    if stages.solved.screening:
        stages = stages.then(_genetic().report_screening, settings)
    stages = stages.then(find_second_events, settings)
    now = stages.solved
    stages = stages.after(now, cut_sections(now.bulletin, now.origins, predictor, records, stages.shown))
    return part_of(stages.then(note_assumptions, settings), job, batch)


def _with_arrays(job: Job, stages: StageHistory) -> StageHistory:
    before, settings, history = stages.solved, job.batch_settings, job.past.arrays
    if not settings.array.elements or job.records is None:
        return stages.after(before, arrays.NO_ARRAY)
    solved, bulletin, records, mode = before, before.bulletin, job.records, settings.array.correction
    listen = partial(arrays.measure_arrays, bulletin, job.predictor, records, settings, stages.shown)
    measurements = listen(before.origins)
    biases = arrays.calibrations(measurements.arrivals, bulletin, before.origins, history, settings)
    uses = [arrays.SWITCHED_OFF] * len(biases)
    if biases and mode == "rotate":
        origins, uses = arrays.rotated_origins(measurements.arrivals, biases, before.origins)
        moved = np.unique(
            [each.event for each, use in zip(measurements.arrivals, uses, strict=True) if use.used]
        )
        solved = moved_to(before, origins, moved, settings)
    elif biases and mode == "weighted":
        # The second time, S can be sought where the first location was poor, and the bias is that of the new.
        for is_again in (False, True):
            if is_again:
                measurements = listen(solved.origins, measurements)
                biases = arrays.calibrations(
                    measurements.arrivals, bulletin, solved.origins, history, settings
                )
            solved, is_used = with_array_picks(
                before, arrays.array_picks(measurements.arrivals, biases, bulletin), settings
            )
        uses = [Use(True) if used else arrays.LEFT_OUT for used in is_used]
    steps = before.origins, solved.origins
    return stages.after(
        solved,
        arrays.array_findings(measurements, biases, uses, steps, bulletin, job.predictor, stages.shown),
    )


def _from_picks(job: Job, batch: int) -> StageHistory:
    stages, settings = job.begin(job.batches.events_of(batch)), job.batch_settings
    if job.moves_events:
        stages = stages.then(use_all_picks, settings)
    if job.moves_events and settings.is_screened:
        stages = stages.then(_genetic().screen_picks, settings)
    return stages


def _corrected(job: Job, batch: int, n_rounds: int) -> StageHistory:
    """A batch located with the first so many of the things that were learnt."""
    settings, past = job.batch_settings, job.past
    stages, n_done = job.begun.pop(batch) if batch in job.begun else (_from_picks(job, batch), 0)
    for correction_round in range(n_done, n_rounds):
        if correction_round == 0:
            if past.arrays:
                stages = stages.then(learnt.calibrate_bearings, past.arrays, settings)
            stages = stages.then(learnt.local_refit, past, settings, stages.shown)
        stages = stages.then(learnt.station_terms, past, correction_round, settings)
    return stages


def _located_with(job: Job, past: Past) -> Iterator[LocatedBatch]:
    job, n_rounds = replace(job, past=past), len(past.correctors)
    for batch, stages in enumerate(each_batch(job, lambda batch: _corrected(job, batch, n_rounds))):
        if len(job.bulletin.picks) <= MOST_PICKS_HELD:
            job.begun[batch] = stages, n_rounds
        yield stages.solved


def summaries(job: Job) -> Summaries:
    """What puts each pass's counts into words."""
    screening = _genetic().screening_summary if job.settings.is_screened else None
    return {
        **(dict.fromkeys(("genetic", "screening"), screening) if screening else {}),
        "array calibration": learnt.bearings_summary,
        "local refit": learnt.refit_summary,
        "station terms": learnt.terms_summary,
        "Sg": partial(onsets_summary, job.records),
        "assumptions": partial(assumptions_summary, job.predictor.base),
        "depth": ptd_summary,
        "array": arrays.array_summary,
        "checks": checks_summary,
        "second events": second_events_summary,
        "record sections": sections_summary,
    }


def locate_catalogue(job: Job) -> Result:
    parts = each_batch(job, lambda batch: locate_batch(job, batch).with_plain_text())
    return whole_result(job, summaries(job), list(parts))


def each_batch(job: Job, work: Callable[[int], Any]) -> Iterator[Any]:
    with closing(side_by_side(work, range(len(job.batches)), job.n_at_once)) as answers:
        yield from answers


def _genetic() -> Any:
    from arrayloc.network.genetic import passes  # the plain simplex need not load its kernels

    return passes
