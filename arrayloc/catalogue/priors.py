"""The catalogue pass that learns what to expect of its events: errors, depths and station corrections."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.catalogue.constant_corrections import fit_corrections, hypocentre_slopes
from arrayloc.catalogue.places import places_of
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Rows
from arrayloc.data.error_model import Priors
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.notes import clauses, count, note
from arrayloc.data.origins import FREE
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import locate_from_picks
from arrayloc.network.residual_tables import fitted_times
from arrayloc.network.search.misfit import crust_and_slab
from arrayloc.settings import Settings, changed
from arrayloc.traveltime.corrections import StationCorrections

_ROUNDS = 3
_WORST_RESIDUAL_S = 3.0  # a wild pick counts as this wrong under every model
# Sources are at the surface if they fit there nearly as well as anywhere, and clearly better than at depth.
_NEARLY_AS_WELL, _CLEARLY_BETTER = 1.2, 0.75


def learn_priors(
    first: LocatedBatch, settings: Settings, has_history: bool, at_surface: bool
) -> tuple[Priors | None, pd.DataFrame | None]:
    """From a sample as it was first located. A history teaches all but the share of false picks itself.

    Returns too the station corrections, where they help.
    """
    table: pd.DataFrame | None = None
    solved, sample, priors = first, first.bulletin, first.predictor.priors

    def located(settings: Settings) -> LocatedBatch:
        corrections = () if table is None else (StationCorrections(table),)
        return locate_from_picks(
            sample, replace(first.predictor, priors=priors, corrections=corrections), settings
        )

    if len(first.located) < tuned.FEWEST_EVENTS or not settings.location.learn_from_catalogue:
        return None, None
    is_free = not has_history and bool((first.origins.solutions["freedom"] == FREE).all())
    if is_free and settings.depth.min_km is None and (at_surface or _is_at_surface(first, located, settings)):
        size_factor = float(np.median(first.origins.solutions["size_factor"][first.located]))
        ground_km = float(np.median(first.origins.solutions["ground_km"][first.located]))
        width_km = tuned.SURFACE_WIDTH * tuned.USUAL_DEPTH_WIDTH_KM * size_factor
        priors, is_free = priors._replace(depth_km=ground_km, depth_width_km=width_km), False
        solved = located(settings)
    start = solved.origins
    for n_done in range(_ROUNDS):
        solved = located(settings) if n_done else solved
        if len(solved.located) < tuned.FEWEST_EVENTS:
            break
        times, solutions, before = fitted_times(solved), solved.origins.solutions[solved.located], priors
        priors = _with_false_picks(priors, times)
        if has_history:
            if priors is before:
                break
            continue
        times = times[(times["redundancy_weight"] > 0) & np.isin(times["event"], start.located)]
        if not n_done:  # before there are delays, whose own error no residual would show
            priors = _with_error_sizes(priors, times)
            priors = _with_depths(priors, solutions) if is_free else priors
        logs = solutions["found_logs"].mean(axis=0) + _log_sizes(before)
        logs[2:] = np.maximum(logs[2:], tuned.LEAST_LOG)
        now, then = (each[np.unique(times["event"])] for each in (solved.origins.solutions, start.solutions))
        across_km = offsets_km(then["latitude"], then["longitude"], now["latitude"], now["longitude"])
        drift_km = np.column_stack([*across_km, now["depth_km"] - then["depth_km"]])
        place = places_of(then, tuned.PLACE_SHARE * times["distance_km"].median())
        table = fit_corrections(times, place, drift_km, sample.stations)
        # Rounded, as sums differ in their last digits with the order of the events.
        priors = priors._replace(usual_logs=tuple((logs - _log_sizes(priors)).round(3).tolist()))
    return priors, table


def describe_priors(priors: Priors, corrections: pd.DataFrame | None) -> str:
    """Empty if nothing was learnt."""
    said = []
    if corrections is not None:
        sizes_s = corrections[["p_s", "s_s"]].abs().max(axis=1)
        figures = {"stations": count(len(sizes_s), "station"), "s": sizes_s.median()}
        said.append(
            note("delays-learnt", "station corrections for {stations}, typically {s:.2f} s", **figures)
        )
    if priors.model_scales != Priors().model_scales:
        figures = {"near": priors.reading_scales[0], "far": priors.model_scales[0]}
        said.append(
            note(
                "errors-learnt",
                "P errors are {near:.1f} times the usual size at near stations, and {far:.1f} times at"
                " far stations",
                **figures,
            )
        )
    if np.isfinite(priors.depth_km):
        said.append(note("depths-learnt", "most depths are near {km:z.1f} km", km=priors.depth_km))
    if np.isfinite(priors.false_span_s):
        percent = 100 * priors.false_prior / (priors.false_prior + priors.sound_prior)
        said.append(note("false-learnt", "about {percent:.0f} % of the picks are false", percent=percent))
    return clauses(said)


def mean_misses_s(*tried: pd.DataFrame) -> Floats:
    """[event, trial]: the mean size of the residuals over the same picks, so that none gains by losing some.

    With few events there is a row for each pick.
    """
    misses_s = pd.concat([times.set_index(["event", "pick"])["residual_s"].abs() for times in tried], axis=1)
    misses_s = misses_s.fillna(_WORST_RESIDUAL_S).clip(upper=_WORST_RESIDUAL_S)
    by_event_s = misses_s.groupby("event").mean()
    return (by_event_s if len(by_event_s) >= tuned.FEWEST_EVENTS else misses_s).to_numpy()


def fits_at_surface(held: pd.DataFrame, free: pd.DataFrame) -> bool:
    """A free depth is one more unknown, and so lowers the residuals even where it is not needed."""
    n_picks = max(len(free) / free["event"].nunique(), 5)
    held_s, free_s = np.median(mean_misses_s(held, free), axis=0)
    return bool(held_s < _NEARLY_AS_WELL * np.sqrt((n_picks - 3) / (n_picks - 4)) * free_s)


def _is_at_surface(
    free: LocatedBatch, located: Callable[[Settings], LocatedBatch], settings: Settings
) -> bool:
    solutions = free.origins.solutions[free.located]
    if np.mean(solutions["depth_km"] - solutions["ground_km"] < 2 * solutions["depth_error_km"]) < 0.5:
        return False
    held = fitted_times(located(changed(settings, {"depth": {"explosion": True}})))
    if not fits_at_surface(held, fitted_times(free)):
        return False
    deep = fitted_times(
        located(changed(settings, {"depth": {"fixed_km": np.median(solutions["prior_depth_km"])}}))
    )
    held_s, deep_s = np.median(mean_misses_s(held, deep), axis=0)
    return bool(held_s < _CLEARLY_BETTER * deep_s)


def _log_sizes(priors: Priors) -> Floats:
    """What the scales do to the logarithm of each kind's variance."""
    return np.log(np.prod([priors.reading_scales, *[priors.model_scales] * 3], axis=1))


def _with_false_picks(priors: Priors, times: pd.DataFrame) -> Priors:
    """Of false picks spread evenly over a span, those that fall near the true time go unseen."""
    if not times["is_wild"].any():
        return priors
    span_s = 2 * np.quantile(times["residual_s"][times["is_wild"]].abs(), 0.75) / 0.9
    unseen = min(2 * tuned.OUTLIER_SIGMAS * times["error_s"].median() / span_s, 0.75)
    share, usual = min(times["is_wild"].mean() / (1 - unseen), 0.4), tuned.FALSE_PRIOR + tuned.SOUND_PRIOR
    if share <= tuned.FALSE_PRIOR / usual:
        return priors
    return priors._replace(
        false_prior=float(share * usual), sound_prior=float((1 - share) * usual), false_span_s=float(span_s)
    )


def _with_error_sizes(priors: Priors, times: pd.DataFrame) -> Priors:
    """The sizes of the reading error and of the model's, for P and for S, that make the residuals likeliest.

    A solution takes up part of each error, its leverage h, and leaves a residual of √(1 − h) times the rest.
    """
    event, slopes, inverse = hypocentre_slopes(times)
    free = np.clip(
        1 - times["weight"].to_numpy() * np.einsum("ni,nij,nj->n", slopes, inverse[event], slopes), 1e-3, 1
    )
    squares = (times["residual_s"] ** 2 * times["input_weight"]).to_numpy() / free
    # However many picks a station has, they mostly repeat its own error.
    is_shear = times["is_shear"].to_numpy()
    worth = free / np.sqrt(times.groupby([times["site"], is_shear])["pick"].transform("size").to_numpy())
    parts, is_stated = (
        times[["reading_error_s", "model_error_s"]].to_numpy() ** 2,
        times["error_is_stated"].to_numpy(),
    )
    which = (
        np.eye(4)[is_shear * 2] * (parts[:, :1] * ~is_stated[:, None])
        + np.eye(4)[is_shear * 2 + 1] * parts[:, 1:]
    )
    # The four may well be off together, and less so apart.
    stiffness = np.linalg.inv(tuned.SIZE_DOUBT**2 * (np.eye(4) + np.kron(np.ones((2, 2)), np.eye(2)) + 1.0))
    logs, degrees = np.zeros(4), tuned.STUDENT_DEGREES
    for _ in range(12):
        variance = which @ np.exp(logs) + parts[:, 0] * is_stated
        shares, u2 = which * np.exp(logs) / variance[:, None], squares / variance
        slope = 0.5 * (worth * ((degrees + 1) * u2 / (degrees + u2) - 1)) @ shares - stiffness @ logs
        logs += np.clip(np.linalg.solve(0.5 * shares.T @ (shares * worth[:, None]) + stiffness, slope), -1, 1)
    scales = np.exp(logs / 2).round(3).tolist()
    return priors._replace(reading_scales=tuple(scales[::2]), model_scales=tuple(scales[1::2]))


def _with_depths(priors: Priors, solutions: Rows) -> Priors:
    """The peak and width of the prior under which the events' depths are likeliest."""
    depth_km, top_km = solutions["depth_quantiles_km"].astype(float), np.median(solutions["ground_km"])
    top_km = top_km if np.isfinite(top_km) else depth_km.min()
    worth = 1 / crust_and_slab(
        depth_km, solutions["prior_depth_km"][:, None], solutions["prior_width_km"][:, None]
    )
    usual_km, usual_width_km = np.median(solutions["prior_depth_km"]), np.median(solutions["prior_width_km"])
    low_km, high_km = np.quantile(depth_km, [0.02, 0.9])
    least_km = tuned.LEAST_WIDTH * usual_width_km
    range_km = top_km + np.append(0, np.geomspace(0.003, 700, 200))
    best = (-np.inf, np.nan, np.nan)
    for peak_km in np.linspace(low_km, high_km, 16):
        for width_km in least_km * 1.4 ** np.arange(10):
            total = np.trapezoid(crust_and_slab(range_km, peak_km, width_km), range_km)
            fit = np.log((worth * crust_and_slab(depth_km, peak_km, width_km)).mean(axis=1) / total).sum()
            fit *= min(tuned.DEPTH_WORTH / len(depth_km), 1)
            fit -= (
                2 * np.log1p((2 * (peak_km - usual_km) / usual_width_km) ** 2)
                + np.log(width_km / usual_width_km) ** 2
            )
            best = max(best, (fit, peak_km, width_km))
    if best[1] > tuned.SLAB_DEPTH_KM / 2:  # a slab's depths have no such peak, and would get a false one
        return priors
    return priors._replace(depth_km=round(float(best[1]), 4), depth_width_km=round(float(best[2]), 4))
