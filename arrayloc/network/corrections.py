"""Giving the observations the predictor's corrections, which then stay fixed during a search."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints, Row, Rows, owners_of
from arrayloc.data.error_model import Priors
from arrayloc.jit.compiled import entry, inlined
from arrayloc.network.located_batch import LocatedBatch, solve_again
from arrayloc.network.state import TIME, Observations
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import Correction, Delays, Paths, Sites, sites_of, sources_of
from arrayloc.traveltime.lookup import is_shear
from arrayloc.traveltime.model_error import model_scale
from arrayloc.traveltime.predictor import Predictor

_SETTLED_SIGMAS = 0.1


def prepare(work: Observations, predictor: Predictor, sites: Sites) -> Predictor:
    """Give new observations all that holds for any source. Returns the predictor to search with."""
    priors, solutions, events = predictor.priors, work.solutions, np.arange(len(work.solutions))
    for name in ("false_prior", "sound_prior", "false_span_s", "widening", "usual_logs"):
        solutions[name] = getattr(priors, name)
    constant = predictor.with_local()
    if constant.corrections or (_error_scales(priors) != 1).any():
        _correct(work, events, constant, sites, least_sigmas=-1.0)
    if predictor.blocks is None:
        return predictor
    # A Pg may turn out to be a first arrival, but a first arrival needs no field for Pg.
    rows = work.rows
    served = (rows["kind"] == TIME) & np.isin(rows["label"], list(phases.WAVE_OF))
    site, label = rows["site"][served], rows["label"][served]
    wanted = np.append(phases.FIRST_ARRIVAL[label], label)
    predictor, field = predictor.through_blocks(sites, np.tile(site, 2), wanted)
    rows["first_field"][served], rows["own_field"][served] = field.reshape(2, -1)
    return predictor


def take_learnt_depths(solutions: Rows, priors: Priors) -> None:
    if np.isfinite(priors.depth_km):
        solutions["error_prior_width_km"] = solutions["prior_width_km"] * tuned.LEAST_WIDTH_FOR_ERRORS
        solutions["prior_depth_km"], solutions["prior_width_km"] = priors.depth_km, priors.depth_width_km


def corrected(
    solved: LocatedBatch,
    local: tuple[Correction, ...],
    is_self_taught: bool,
    n_rounds: int,
    settings: Settings,
) -> tuple[LocatedBatch, Ints]:
    """Locate with corrections that depend on the source. Returns too the events that have any.

    It takes more than one round, as the corrections are those for the place that the event then leaves.
    Corrections that were learnt at our own locations are no check on those, and so leave the errors alone.
    """
    draft = solved.draft(predictor=solved.predictor.with_local(*local))
    if is_self_taught and solved.uncorrected is None:
        draft = replace(draft, uncorrected=solved.origins)
    moving = events = correct(draft, draft.located) if n_rounds else draft.located[:0]
    solve_again(draft, moving, settings)
    for _ in range(n_rounds - 1):
        moving = correct(draft, np.intersect1d(moving, draft.located), _SETTLED_SIGMAS)
        solve_again(draft, moving, settings)
    return draft, events


def correct(draft: LocatedBatch, events: Ints, least_sigmas: float = 0.0) -> Ints:
    """Correct these events of a draft for where they now are. Returns those to locate again."""
    if not draft.predictor.follows_source or not len(events):
        return events[:0]
    sites, solutions = sites_of(draft.bulletin.stations), draft.work.solutions
    found, changes = _correct(draft.work, events, draft.predictor, sites, least_sigmas)
    if draft.uncorrected is None:  # our own depths would only confirm themselves
        usual = {"prior_depth_km": tuned.USUAL_DEPTH_KM, "prior_width_km": tuned.USUAL_DEPTH_WIDTH_KM}
        for name, usual_km in usual.items():
            own_km = np.broadcast_to(getattr(found, name), len(events))[changes]
            solutions[name][events[changes]] = np.nan_to_num(own_km, nan=usual_km)
    return events[changes]


def _correct(
    work: Observations, events: Ints, predictor: Predictor, sites: Sites, least_sigmas: float
) -> tuple[Delays, Flags]:
    source = owners_of(np.diff(work.offsets)[events])
    columns = (np.empty_like(source), np.empty_like(source), np.empty(len(source)))
    _describe(work.rows, work.offsets, events, *columns)
    found = predictor.delays(Paths(sources_of(work.origins, events), sites, source, *columns))
    by_path = np.array([np.broadcast_to(column, len(source)) for column in found[:3]], float)
    scales = _error_scales(predictor.priors)
    return found, _set_corrections(work.rows, work.offsets, events, by_path, scales, least_sigmas)


def _error_scales(priors: Priors) -> Floats:
    return np.array([priors.reading_scales, priors.model_scales], float)


def with_station_corrections(solved: LocatedBatch) -> Ints:
    """The events that have a station correction on any path."""
    return np.unique(solved.work.event_of_row[solved.work.rows["unlearnt"] < 1])


def with_array_readings(solved: LocatedBatch, readings: pd.DataFrame, settings: Settings) -> LocatedBatch:
    """Locate again with new values and errors for some of the `array_readings`."""
    draft = solved.draft()
    for name in ("value", "reading_error"):
        draft.work.rows[name][readings.index] = readings[name]
    solve_again(draft, np.intersect1d(readings["event"], draft.located), settings)
    return draft


@entry
def _describe(rows: Rows, offsets: Ints, events: Ints, site: Ints, branch: Ints, distance_km: Floats) -> None:
    path = 0
    for event in events:
        for row in rows[offsets[event] : offsets[event + 1]]:
            site[path], distance_km[path] = row.site, row.distance_km
            branch[path] = row.branch if row.kind == TIME else phases.UNKNOWN
            path += 1


@entry
def _set_corrections(
    rows: Rows, offsets: Ints, events: Ints, found: Floats, scales: Floats, least_sigmas: float
) -> Flags:
    """`found` is [delay, unlearnt or scatter; path]. Returns which events must be located again.

    An event is passed over if it has and had no correction, or if that would change its picks by less than
    `least_sigmas` of their errors. A negative figure marks observations that have had none yet.
    """
    changed, first, is_new = np.zeros(len(events), np.bool_), 0, least_sigmas < 0
    for source, event in enumerate(events):
        own, has_any, excess = rows[offsets[event] : offsets[event + 1]], is_new, 0.0
        for i, row in enumerate(own):
            delay_s, unlearnt, scatter = found[0, first + i], found[1, first + i], found[2, first + i]
            has_any |= delay_s != row.constant_s or row.learnt_s != row.constant_s or unlearnt < 1
            shift = (delay_s - row.learnt_s) / row.error
            stretch = _scales_of(row, scales, unlearnt, scatter)[1] / row.model_scale - 1
            excess += row.redundancy_weight * (shift**2 + stretch**2 - least_sigmas**2)
        changed[source] = has_any and (excess > 0 or least_sigmas <= 0)
        for i, row in enumerate(own[: len(own) if changed[source] else 0]):
            row.learnt_s, row.unlearnt = found[0, first + i], found[1, first + i]
            row.constant_s = row.learnt_s if is_new else row.constant_s
            row.reading_scale, row.model_scale = _scales_of(row, scales, row.unlearnt, found[2, first + i])
        first += len(own)
    return changed


@inlined
def _scales_of(row: Row, usual: Floats, unlearnt: float, scatter: float) -> tuple[float, float]:
    """Of the reading error and of the model's. An error that is stated is never taken as smaller."""
    if row.kind != TIME:
        return 1.0, 1.0
    if math.isnan(scatter):
        wave = int(is_shear(row.label))
        return 1.0 if row.error_is_stated else usual[0, wave], usual[1, wave]
    return max(scatter, 1.0) if row.error_is_stated else scatter, scatter * model_scale(unlearnt)
