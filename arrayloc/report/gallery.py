"""Which figures a result has the data for, with their names and captions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from arrayloc.report import rows
from arrayloc.report.figures import (
    arrays,
    catalogue,
    closed_form,
    cluster,
    depth,
    epicentre,
    magnitudes,
    model,
    overview,
    pairs,
    record_section,
    records,
    refit,
    relocation,
    residuals,
    sections,
    shifts,
    stations,
    terms,
)
from arrayloc.report.language import tr
from arrayloc.result import Result


class PlannedFigure(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str  # never holds a user's text, since it names the file
    caption: str
    draw: Callable[[], Figure]


CAPTIONS = {
    "catalogue-overview": "The epicentres, and the events in vertical sections along the dashed lines.",
    "overview": "The stations, the epicentre close up, and two vertical sections through the hypocentre.",
    "relocation-map": "The largest cluster, before and after it was relocated.",
    "relocation-sections": "The largest cluster, projected on two vertical sections, at true scale.",
    "relocation-time": (
        "The position of each event along the largest cluster, against origin time and against event number."
    ),
    "relocation-residuals": (
        "Residuals (observed minus predicted) of the differential times of pairs of events."
    ),
    "relocation-links": "Each line joins two events whose times were compared.",
    "relocation-pairs": (
        "The number of pairs that each event belongs to, and the distance between the two events of a pair."
    ),
    "catalogue-map": (
        "Epicentres. The colour shows depth or time, and the size shows the magnitude, if it is known."
    ),
    "catalogue-before-after": "The same events before and after they were located here.",
    "catalogue-shifts": "The distance and the direction by which each epicentre moved.",
    "catalogue-sections": (
        "The events, projected on the cross-sections that are marked on the map of epicentres."
    ),
    "cluster-map": "The main cluster, close up.",
    "cluster-shifts": "How the main cluster's epicentres moved.",
    "cluster-sections": "The main cluster, projected on the two cross-sections that are marked on its map.",
    "magnitude-time": (
        "Magnitudes are from the input. An event that has none there is shown with the ML that arrayloc"
        " computed."
    ),
    "magnitude-frequency": "Any b value is by maximum likelihood, and its error is at 90 %.",
    "catalogue-terms": (
        "Station corrections: the median of the time added to the predicted travel times at each station."
    ),
    "catalogue-network": "The stations that recorded the catalogue.",
    "catalogue-residuals": "Residuals (observed minus predicted time) of the picks that were used.",
    "model": "The velocity model that was used to locate the events, and the depths of the events.",
    "plan": "Stations and epicentres in the local coordinates.",
    "wadati": "The slope of the line is Vp/Vs − 1. The line reaches zero at the origin time.",
    "velocity": "The mismatch between the spheres at each trial velocity, and the depth for that velocity.",
    "stations": "The stations that have picks. An array is drawn with its measured back-azimuth.",
    "near-stations": "The stations nearest the epicentre.",
    "stages": "The epicentre after each stage, with its 90 % ellipse.",
    "solutions": "This epicentre among other solutions.",
    "refit": (
        "Reduced travel times (time T minus distance Δ divided by a velocity in km/s) of past events, and"
        " the travel-time curves before and after the refit."
    ),
    "section": (
        "The record of each station, with its onsets. Each is band-pass filtered and scaled to its own"
        " maximum."
    ),
    "records": "Vertical (Z), radial (R) and transverse (T) motion, on one scale for each station.",
    "array": "The elements' traces, shifted by their measured delays, and the fit of each back-azimuth.",
    "ptd": (
        "The PTD method: each pair of Pg at a near station and Pn at a far station gives one depth, from"
        " the difference of their times."
    ),
    "rms": (
        "The root-mean-square (RMS) residual at trial epicentres around the solution, with the same"
        " weights as the solution."
    ),
    "residuals": "Residuals (observed minus predicted time) at the final solution.",
}


def catalogue_figures(result: Result) -> Iterator[PlannedFigure]:
    if len(result.events) < 2 or not result.n_located:
        return
    arrivals, mapped = result.arrivals, not result.is_local
    has_shifts = mapped and shifts.has_shifts(result)
    has_magnitudes = magnitudes.has_magnitudes(result)
    is_relocated = relocation.has_cluster(result)
    shows_more = has_shifts and not (is_relocated and relocation.map_shows_all(result))
    for name, draw, has_data in (
        ("catalogue-overview", catalogue.catalogue_overview, mapped),
        ("relocation-map", relocation.cluster_map, is_relocated),
        ("relocation-sections", relocation.cluster_sections, is_relocated),
        ("relocation-time", relocation.time_along_strike, is_relocated),
        ("relocation-residuals", pairs.residual_figure, is_relocated and len(pairs.residuals_of(result))),
        ("relocation-links", pairs.link_map, is_relocated and len(pairs.links_of(result))),
        ("relocation-pairs", pairs.pair_counts, is_relocated and len(pairs.links_of(result))),
        ("plan", closed_form.plan, result.is_local),
        ("catalogue-map", catalogue.catalogue_map, mapped),
        ("catalogue-network", catalogue.network_map, mapped and catalogue.needs_network_map(result)),
        ("catalogue-before-after", shifts.before_and_after, shows_more),
        ("catalogue-shifts", shifts.shift_map, has_shifts),
        ("catalogue-sections", sections.cross_sections, mapped and sections.has_sections(result)),
        ("magnitude-time", magnitudes.magnitude_time, has_magnitudes),
        ("magnitude-frequency", magnitudes.magnitude_frequency, has_magnitudes),
        ("catalogue-terms", terms.term_map, mapped and terms.has_terms(result)),
        ("model", model.model_figure, result._model),
        ("catalogue-residuals", residuals.catalogue_residuals, arrivals.residual_s[arrivals.used].count()),
    ):
        if has_data:
            yield PlannedFigure(name, tr(CAPTIONS[name]), partial(draw, result))
    if mapped and not is_relocated and (main := cluster.main_cluster(result)):
        for name, draw, has_data in (
            ("cluster-map", catalogue.event_map, True),
            ("cluster-shifts", shifts.shift_map, shifts.has_shifts(main)),
            ("cluster-sections", sections.cross_sections, sections.has_sections(main)),
        ):
            if has_data:
                yield PlannedFigure(name, tr(CAPTIONS[name]), partial(draw, main))


def event_figures(result: Result, event_id: str) -> Iterator[PlannedFigure]:
    event, detail = rows.solution(result, event_id), result.details[event_id]
    if detail.wadati:
        yield PlannedFigure(
            "wadati", tr(CAPTIONS["wadati"]), partial(closed_form.wadati_diagram, result, event_id)
        )
    if not rows.is_located(result)[event.name]:
        return
    mapped = not result.is_local
    has_stages = mapped and len(rows.of_event(result.stages, event_id))
    is_crowded = mapped and stations.has_crowded_stations(result, event_id)
    has_distant = has_stages and epicentre.has_distant_solutions(result, event_id)
    for name, draw, has_data in (
        ("overview", overview.event_overview, mapped and not result.in_seconds),
        ("plan", closed_form.plan, result.is_local),
        ("velocity", closed_form.velocity_scan, detail.velocity),
        ("stations", stations.station_map, mapped),
        ("near-stations", stations.near_station_map, is_crowded),
        ("stages", epicentre.stage_map, has_stages),
        ("solutions", epicentre.solution_map, has_distant),
        ("model", lambda result, _: model.model_figure(result), result._model and len(result.events) == 1),
        ("refit", refit.refit_figure, detail.refit and refit.drawable_curves(detail.refit.curves)),
        ("records", records.rotated_traces, detail.sg),
        ("ptd", depth.ptd_histogram, detail.ptd and np.isfinite(detail.ptd.pair_depths_km).any()),
        ("rms", epicentre.rms_map, detail.checks and np.isfinite(detail.checks.grid_rms_s).any()),
        ("residuals", residuals.event_residuals, rows.of_event(result.arrivals, event_id).residual_s.count()),
    ):
        if has_data:
            yield PlannedFigure(name, tr(CAPTIONS[name]), partial(draw, result, event_id))
    for name, draw_page, n_pages in (
        ("array", arrays.array_figure, min(len(detail.arrays), arrays.MOST_ARRAYS)),
        ("section", record_section.record_section, len(detail.sections)),
    ):
        for page in range(n_pages):
            numbered = f"{name}-{page + 1}" if page else name
            yield PlannedFigure(numbered, tr(CAPTIONS[name]), partial(draw_page, result, event_id, page))
