"""A job with an analyst's edits. What the catalogue passes learnt from the unedited picks stands."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from arrayloc.data.edits import EventEdit, edited_bulletin
from arrayloc.data.errors import input_error
from arrayloc.run.job import Job, batches_of
from arrayloc.traveltime.lookup import LEVEL_STEP_KM
from arrayloc.traveltime.table import table_for


def with_edits(job: Job, edits: Mapping[int, EventEdit]) -> Job:
    """An event that needs settings or tables of its own is a batch of its own."""
    for edit in edits.values():
        check_depth(job, edit)
    batches = batches_of(edited_bulletin(job.bulletin, edits), job.settings, job.records is not None)
    apart = [event for event, edit in edits.items() if edit.depth_km is not None or edit.names_depth_phase]
    batches.edges = sorted({*batches.edges, *apart, *(event + 1 for event in apart)})
    return replace(job, batches=batches, edits=edits, begun=())


def check_depth(job: Job, edit: EventEdit) -> None:
    top_km, bottom_km = job.predictor.depths_within(job.settings.depth)
    if edit.depth_km is not None and not top_km <= edit.depth_km <= bottom_km:
        raise input_error(
            "fixed-depth-outside",
            "event {event!r}: the depth {km:g} km is outside the {top_km:g} to {bottom_km:g} km that the"
            " model and the settings allow",
            event=edit.event_id,
            km=edit.depth_km,
            top_km=top_km,
            bottom_km=bottom_km,
        )


def for_batch(job: Job, batch: int) -> Job:
    edit = (job.edits or {}).get(job.batches.edges[batch])
    if edit and edit.depth_km is not None:
        depth = job.settings.depth.model_copy(update={"fixed_km": edit.depth_km, "explosion": False})
        job = replace(job, settings=job.settings.model_copy(update={"depth": depth}))
    if edit and edit.names_depth_phase:
        table = table_for(job.predictor.base, job.predictor.levels * LEVEL_STEP_KM, depth_phases=True)
        job = replace(job, predictor=replace(job.predictor, grid=table.grid))
    return job


def one_event(job: Job, event: int, in_full: bool) -> Job:
    """The job of this event alone, in which it is event 0."""
    batches = batches_of(job.batches.bulletin_of(np.array([event])), job.settings, job.records is not None)
    return replace(job, batches=batches, shown=(0,) if in_full else (), begun=())
