"""Relocating a catalogue by double differences."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.api.correlations import CorrelationMeasurer, given_correlations
from arrayloc.api.inputs.request import Request, opened
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.descriptions import descriptions_of
from arrayloc.data.errors import input_error
from arrayloc.io.formats.correlation_times import positions_of_events
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.store.results import describe_inputs
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.relocating import relocate_catalogue
from arrayloc.result import Result
from arrayloc.run.job import batches_of
from arrayloc.run.workers import Scheduler
from arrayloc.settings import changed


def relocate(
    picks: Source,
    stations: Source = None,
    *,
    model: Source = None,
    origins: Source = None,
    tables: str | Path | None = None,
    cc: str | Path | Sequence[str | Path] | None = None,
    waveforms: Source = None,
    hold: str | Sequence[str] | None = None,
    scheduler: Scheduler = None,
    settings: SettingsSource = None,
) -> Result:
    """Relocate the events in `picks` against one another, by double differences.

    They start at their `origins`, or else at our own locations, and each cluster keeps its centroid. `cc` are
    files of correlation times in hypoDD's `dt.cc` format; with `waveforms` such times are measured. `hold`
    names events that stay at their `origins`, and take their clusters with them. The rest is as for `locate`.
    """
    chosen = load_settings(settings)
    request = Request(
        chosen,
        picks,
        stations,
        model,
        tables=tables,
        waveforms=waveforms,
        scheduler=scheduler,
        origins=origins,
    )
    return relocate_requested(request, cc, hold, CorrelationMeasurer())


def relocate_requested(request: Request, cc: Source, hold: Source, measurer: CorrelationMeasurer) -> Result:
    chosen, origins = request.settings, request.origins
    if chosen.method != "simplex":
        raise input_error(
            "relocate-starts-from",
            "relocate starts from locations by the simplex method: leave out the method {method!r}",
            method=chosen.method,
        )
    with opened(request) as given:
        correlations = given_correlations([Path(each) for each in as_list(cc)], given)
        given.provenance["inputs"] += describe_inputs("cc", as_list(cc))
        measurer.hold_folder(given)
        if origins is not None and correlations is not None:
            given.bulletin = _with_correlated_events(given.bulletin, given.origins, correlations)
        # No event is shown in full. Given origins need no station corrections, which cancel in differences.
        lean = {
            "location": {"learn_from_catalogue": chosen.location.learn_from_catalogue and origins is None},
            "report": {"max_events": 0},
            "history": {"self_calibrate": False},
        }
        job = given.job_of(batches_of(given.bulletin, chosen, False), changed(given.settings, lean))
        job = replace(job, settings=given.settings)
        measure = None if given.records is None else partial(measurer.measured, given, job.predictor)
        start = None if origins is None else given.origins
        result = relocate_catalogue(job, start, correlations, [str(each) for each in as_list(hold)], measure)
        return given.finished(measurer.attached(result))


def _with_correlated_events(
    bulletin: Bulletin, origins: pd.DataFrame, correlations: pd.DataFrame
) -> Bulletin:
    """With the events that have an origin and correlation times but no picks, as template matching gives."""
    names = correlations["first"].cat.categories
    unknown = names[positions_of_events(names, bulletin.event_ids.tolist()) < 0]
    rows = np.setdiff1d(positions_of_events(unknown, origins["event_id"].tolist()), -1)
    if not len(rows):
        return bulletin
    event_ids = np.append(bulletin.event_ids, origins["event_id"].to_numpy(object)[rows])
    known = (
        None if bulletin.descriptions is None else bulletin.descriptions.assign(event_id=bulletin.event_ids)
    )
    return replace(bulletin, event_ids=event_ids, descriptions=descriptions_of(event_ids, known, origins))
