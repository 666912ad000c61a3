"""The main job, stage by stage. A stage whose input is absent is skipped, and says so.

A catalogue is prepared once, and its events then pass through the stages a batch at a time. No event's result
depends on the others in its batch.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial

import pandas as pd

from arrayloc.catalogue.history import Calibration
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import Result
from arrayloc.jit.threads import side_by_side
from arrayloc.settings import Settings
from arrayloc.stages import arrays, checks, corrections, depth, network, onsets
from arrayloc.stages.job import Job, prepare
from arrayloc.stages.parts import Part, part_of, spelt_out, whole_result
from arrayloc.stages.run import Run
from arrayloc.traveltime.predictor import BaseModel


def plan_locating(
    bulletin: Bulletin,
    base: BaseModel,
    settings: Settings,
    calibration: Calibration | None = None,
    records: RecordSource | None = None,
) -> Job:
    return prepare(bulletin, base, settings, calibration, records, network.first_location)


def locate_batch(job: Job, batch: int) -> Part:
    run = job.begin(job.batches.events_of(batch))
    network.first_location(run)
    network.keep_first_location(run)
    network.use_all_picks(run)
    with _chosen_method(run):
        corrections.local_refit(run, job.past)
        corrections.station_terms(run)
        onsets.add_onsets(run, job.records)
        depth.ptd_depth(run)
        arrays.array_correction(run, job.records)
        network.return_to_simplex(run)
        checks.check_solutions(run)
    return part_of(run, job.batches, batch)


def locate_catalogue(job: Job) -> Result:
    return _in_memory(job, partial(locate_batch, job))


def check_catalogue(
    bulletin: Bulletin,
    origins: pd.DataFrame,
    base: BaseModel,
    settings: Settings,
    calibration: Calibration | None = None,
) -> Result:
    """Residuals, PTD depth and the checks at hypocentres that are given, and stay where they are."""
    job = prepare(bulletin, base, settings, calibration, None, partial(network.hold_at, origins=origins))

    def check_batch(batch: int) -> Part:
        run = job.begin(job.batches.events_of(batch))
        network.hold_at(run, origins)
        run.keep(
            "given origin", run.located, "the hypocentre as given, with the origin time that fits it best"
        )
        corrections.local_refit(run, job.past)
        corrections.station_terms(run)
        depth.ptd_depth(run)
        checks.check_solutions(run)
        return part_of(run, job.batches, batch)

    return _in_memory(job, check_batch)


def _in_memory(job: Job, run_batch: Callable[[int], Part]) -> Result:
    with closing(
        side_by_side(lambda batch: spelt_out(run_batch(batch)), range(len(job.batches)), job.n_at_once)
    ) as parts:
        return whole_result(job, list(parts))


def _chosen_method(run: Run) -> AbstractContextManager[None]:
    if run.settings.method != "genetic" and not run.settings.genetic.screen_simplex:
        return nullcontext()
    from arrayloc.stages.genetic import screened  # the plain simplex need not load it

    return screened(run)
