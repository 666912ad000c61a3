"""Testing given correlation times and starting origins against the picks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.pairs import Differences, about_centroids_km, clusters
from arrayloc.catalogue.relocation.solve import DoubleDifferenceSolver, Relocated, places_of
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.notes import note
from arrayloc.network.given import ellipses_off

_LEAST_SCALE, _SIGMAS = 0.7, 2.5
# A pattern under this share of the picks' own variance may be only the noise of the correlation times.
_LEAST_SEEN = 0.1
_WILD_CHI2 = 30.0  # with three degrees of freedom, one in a million
_REVERSED = note(
    "cc-reversed-by-pattern",
    "the correlation times were taken as the second event's minus the first's, because the other way round"
    " they turn the clusters inside out; see correlation.file_sign",
)
_UNCHECKED = note(
    "cc-sign-unchecked",
    "the picks are too few or too rough to check the correlation times, which were taken as the first event's"
    " minus the second's; if they are the other way round, set correlation.file_sign",
)


class Agreement(NamedTuple):
    """The factor by which the picks would enlarge the pattern that correlation times give the events.

    It is 1 for sound times, 0 for times of other events, and −1 for times of the other sign.
    """

    scale: float
    error: float
    is_seen: bool

    @property
    def contradicts(self) -> bool:
        return self.is_seen and self.scale + _SIGMAS * self.error < _LEAST_SCALE

    @property
    def confirms(self) -> bool:
        return self.scale > _SIGMAS * self.error


def vetted(
    solver: DoubleDifferenceSolver,
    begun_with: Callable[[list[Differences]], Relocated],
    by_picks: Relocated,
    picked: list[Differences],
    given: Differences,
    may_reverse: bool,
    warnings: list[str],
) -> list[Differences]:
    """The `given` times, with the other sign if the picks ask for it; or none, if they contradict both."""

    def tried(times: Differences) -> Agreement:
        return _agreement(solver, by_picks._replace(shift_km=begun_with([times]).shift_km), picked[0], times)

    fit = tried(given) if picked else Agreement(0.0, math.inf, False)
    if may_reverse and fit.is_seen and fit._replace(scale=-fit.scale).confirms:
        opposite = given._replace(observed_s=-given.observed_s)
        if not tried(opposite).contradicts:
            warnings.append(_REVERSED)
            return [opposite]
    if fit.contradicts:
        warnings.append(_set_aside(fit.scale, fit.error))
        return []
    warnings += [_UNCHECKED] * (may_reverse and not fit.confirms)
    return [given]


def _set_aside(scale: float, error: float) -> str:
    return note(
        "cc-set-aside",
        "the correlation times of --cc are set aside (not used), because the picks contradict them: they"
        " agree by {scale:z.2f} ± {error:.2f}, and sound times agree by 1. From 0 to 0.5, the event ids are"
        " probably those of other events; below 0, the sign is wrong",
        scale=scale,
        error=error,
    )


def _agreement(
    solver: DoubleDifferenceSolver, found: Relocated, picked: Differences, given: Differences
) -> Agreement:
    """Only the pattern within each group that the `given` times link is theirs."""
    places, equations = places_of(solver.start, found.shift_km), solver.equations(found, [picked])[1]
    group = clusters(len(places), [given.events])
    has_picks = np.bincount(picked.events.ravel(), minlength=len(places)) > 0
    pattern_km = about_centroids_km(places, group, has_picks) * has_picks[:, None]
    inverse = np.linalg.inv(equations.own)
    wanted_km = (inverse @ equations.right)[:, :3]
    weighted = np.linalg.solve(inverse[:, :3, :3], pattern_km[:, :, None])
    seen, n_events = float(np.vdot(weighted, pattern_km)) + 1e-9, int(pattern_km.any(axis=1).sum())
    error = math.sqrt(equations.kinds[0].variances.spread / seen)
    return Agreement(1 + float(np.vdot(weighted, wanted_km)) / seen, error, seen > 3 * _LEAST_SEEN * n_events)


def against_picks_km(alone: Relocated, found: Relocated) -> Floats:
    """[event, 3]: how far correlation times have moved an event, if its picks rule that out; else zero."""
    is_linked = np.bincount(alone.cluster)[alone.cluster] > 1
    moved_km = found.shift_km - alone.shift_km
    moved_km -= pd.DataFrame(moved_km).groupby(alone.cluster).transform("median").to_numpy()
    chi2 = np.einsum(
        "ek,ek->e", moved_km, np.linalg.solve(alone.covariance_km2, moved_km[:, :, None])[:, :, 0]
    )
    usual = max(np.median(chi2[is_linked]) / 2.37, 1.0) if is_linked.any() else 1.0
    return moved_km * (is_linked & (chi2 > _WILD_CHI2 * usual))[:, None]


def shared_offsets(own: pd.DataFrame, places: Floats, cluster: Ints) -> tuple[Floats, Floats]:
    """How far each cluster lies from where its events' picks put it, [event, east north down].

    Gives too that offset [event, across or down] in one event's 90 % errors, as all share the model's.
    """
    off_km = np.column_stack(
        [*offsets_km(own["latitude"], own["longitude"], *places.T[:2]), places[:, 2] - own["depth_km"]]
    )
    shared = own.assign(east_km=off_km[:, 0], north_km=off_km[:, 1], down_km=off_km[:, 2])
    shared = shared.groupby(cluster).transform("median")
    errors_off = np.column_stack([ellipses_off(shared), shared["down_km"].abs() / shared["depth_error_km"]])
    return np.nan_to_num(shared[["east_km", "north_km", "down_km"]]), np.nan_to_num(errors_off, posinf=0.0)
