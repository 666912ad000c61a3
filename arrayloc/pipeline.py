"""The passes in order. One whose input is absent is skipped, and says so.

The catalogue passes come first, in `plan`. The events then go through the event passes a batch at a time.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from arrayloc.array.passes import array_summary
from arrayloc.catalogue import passes as learnt
from arrayloc.catalogue.history import ReferenceEvents
from arrayloc.catalogue.learning import SELF_CALIBRATED, Checkpoint, no_checkpoint, reference_events_of
from arrayloc.catalogue.priors import describe_priors
from arrayloc.catalogue.regional import LocalCorrections, correction_round, local_corrections
from arrayloc.data.readings import RecordSource
from arrayloc.jit.threads import side_by_side
from arrayloc.network.assumptions import assumptions_summary, note_assumptions
from arrayloc.network.checks import check_solutions, checks_summary
from arrayloc.network.given import judge_given
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import use_all_picks, with_picks
from arrayloc.network.ptd import ptd_depth, ptd_summary
from arrayloc.network.second_events import find_second_events, second_events_summary
from arrayloc.result import Result
from arrayloc.run.array_pass import use_arrays
from arrayloc.run.batches import Batches
from arrayloc.run.edited import for_batch
from arrayloc.run.job import Job, best_recorded, named_events
from arrayloc.run.parts import Part, Summaries, part_of, whole_result
from arrayloc.run.region import LearntRegion, predictor_in, widened_for_the_model, with_priors
from arrayloc.run.repeated_events import repeat_warnings
from arrayloc.run.stage_history import StageHistory
from arrayloc.settings import Settings
from arrayloc.waveform.passes import onsets_summary, read_onsets
from arrayloc.waveform.sections import cut_sections, sections_summary

# Self-calibration holds the batches between its rounds, or in a larger catalogue works them out again.
MOST_PICKS_HELD = 4_000_000
_SELF_CALIBRATIONS = 4


def plan(
    batches: Batches,
    known: LearntRegion,
    settings: Settings,
    records: RecordSource | None = None,
    held_at: pd.DataFrame | None = None,
    checkpoint: Checkpoint = no_checkpoint,
) -> Job:
    """Add to what is `known` of the region all that the catalogue itself teaches.

    With `held_at`, events stay at those origins, and are only checked.
    """
    named = named_events(batches.bulletin, settings)
    region, chosen, warnings = with_priors(known, batches, settings, held_at is not None, checkpoint)
    predictor = widened_for_the_model(predictor_in(region, batches.bulletin), region)
    notes = {
        "model": chosen.note if chosen else "",
        "catalogue": describe_priors(predictor.priors, region.station_corrections),
    }
    job = Job(batches, settings, region, predictor, records, held_at, chosen, notes)
    job = replace(job, shown=tuple(named or best_recorded(job)))
    if region.reference_events:
        job = replace(job, local=local_corrections(region, predictor, settings))
    elif settings.history.self_calibrate:
        job = _self_calibrated(job, checkpoint)
    if job.local.rounds:
        job = replace(job, predictor=predictor.with_local(*job.local.of_round(-1)))
    warnings = [*repeat_warnings(batches), *warnings, *[SELF_CALIBRATED] * job.region.is_self_calibrated]
    return replace(job, warnings=tuple(warnings))


def _self_calibrated(job: Job, checkpoint: Checkpoint) -> Job:
    """Learn from the catalogue as it is located with all that is learnt so far, several times over."""

    def located() -> Iterator[LocatedBatch]:
        nonlocal job
        held, n_rounds = [], len(job.local.rounds)
        for stages in each_batch(job, partial(corrected_batch, job, n_rounds=n_rounds)):
            held += [stages] * (len(job.bulletin.picks) <= MOST_PICKS_HELD)
            yield stages.solved
        job = replace(job, begun=tuple(held), n_rounds_begun=n_rounds)

    def observed() -> tuple[Any, ...]:
        return tuple(vars(reference_events_of(located())).values())

    for number in range(_SELF_CALIBRATIONS):
        events = ReferenceEvents(*checkpoint(f"self-calibration-{number}", observed))
        if not len(events.picks):
            break
        rounds = (*job.local.rounds, correction_round(events, job.predictor, job.settings))
        past = (*job.region.reference_events, events)
        region = replace(job.region, reference_events=past, is_self_calibrated=True)
        job = replace(job, region=region, local=LocalCorrections(rounds, is_self_calibrated=True))
        if not job.local.has_station_corrections:
            break
    return job


def locate_batch(job: Job, batch: int) -> Part:
    job = for_batch(job, batch)
    settings, records, stages = job.batch_settings, job.records, corrected_batch(job, batch)
    if job.moves_events:
        now = stages.solved
        onsets, found = read_onsets(now.bulletin, now.origins, now.predictor, records, settings, stages.shown)
        stages = stages.after(with_picks(now, onsets, settings), found)
    # The published rotation comes last. Otherwise an array gives picks, of which the depth makes use.
    is_rotated, arrays = (
        settings.array.correction == "rotate",
        (records, job.local.arrays, settings, stages.shown),
    )
    stages = stages.then(use_arrays, *arrays) if job.moves_events and not is_rotated else stages
    stages = stages.then(ptd_depth, settings, stages.shown)
    stages = stages.then(use_arrays, *arrays) if job.moves_events and is_rotated else stages
    if job.held_at is not None:
        stages = stages.then(judge_given, job.held_at, settings)
    stages = stages.then(check_solutions, settings, stages.shown)
    if stages.solved.screening:
        stages = stages.then(_genetic().report_screening, settings)
    stages = stages.then(find_second_events, settings)
    now = stages.solved
    stages = stages.after(now, cut_sections(now.bulletin, now.origins, now.predictor, records, stages.shown))
    return part_of(stages.then(note_assumptions, settings), job, batch)


def _from_picks(job: Job, batch: int) -> StageHistory:
    stages, settings = job.begin(job.batches.events_of(batch)), job.batch_settings
    if job.moves_events:
        stages = stages.then(use_all_picks, settings)
    if job.moves_events and settings.is_screened:
        stages = stages.then(_genetic().screen_picks, settings)
    return stages


def corrected_batch(job: Job, batch: int, n_rounds: int | None = None) -> StageHistory:
    """A batch located with the corrections of all the rounds, or of the first so many."""
    settings, local = job.batch_settings, job.local
    stages, n_done = (job.begun[batch], job.n_rounds_begun) if job.begun else (_from_picks(job, batch), 0)
    for number in range(n_done, max(len(local.rounds), 1) if n_rounds is None else n_rounds):
        if number == 0:
            if local.arrays:
                stages = stages.then(learnt.calibrate_bearings, local.arrays, settings)
            stages = stages.then(learnt.local_refit, local, settings, stages.shown)
        stages = stages.then(learnt.station_corrections, local, number, settings)
    return stages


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
        "array": array_summary,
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
