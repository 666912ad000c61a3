"""The catalogue pass that moves events until their differential times and their picks fit.

In place of a damping, each event has a prior about its starting place. Its width is that of the shifts
themselves, and so comes from the data. The prior on depth is that of `locate`.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.catalogue.relocation.absolute import add_absolute_times
from arrayloc.catalogue.relocation.equations import Equations, add_kind, leverages, solved
from arrayloc.catalogue.relocation.pairs import Differences, PickTimes, about_centroids_km, clusters, means
from arrayloc.catalogue.relocation.paths import points_km, predict_paths
from arrayloc.catalogue.relocation.resampling import Geometry, relative_covariance_km2, stretch_share
from arrayloc.catalogue.relocation.weights import (
    DEGREES,
    MOST_LEVERAGE,
    Sample,
    Variances,
    fit_variances,
    path_share_of,
)
from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.geodesy import displaced
from arrayloc.traveltime.corrections import Sites, Sources
from arrayloc.traveltime.predictor import Predictor

_SAMPLED = 20_000
_LONGEST_STEP_KM, _ORIGIN_PRIOR_S, _HELD = 2.0, 10.0, 1e12
_TOLERANCE, _MOST_STEPS = 0.01, 80
_LEAST_WORTH = 2.0  # a pair with fewer times that fit is no link
_WIDE_PRIOR_KM = 10.0
_ROUNDS_PINNED = 3
# The start often rests on the same picks, so the shifts understate its errors.
_ROOM = 2.0


class Start(NamedTuple):
    places: Floats  # [event, latitude longitude depth]
    top_km: Floats  # the least depth allowed
    bottom_km: Floats  # the same as the top for a depth that is fixed
    prior_depth_km: Floats
    prior_width_km: Floats
    error_km: Floats  # east, north and down: one sigma of a usual event's own location
    is_held: Flags
    size_factor: float  # 1, or less for a small network


class Relocated(NamedTuple):
    shift_km: Floats  # [event, east north down], from the start
    origin_shift_s: Floats  # [event, clock]: the change of the origin time
    prior_km: Floats  # the mean of each event's prior, which follows any held event of its cluster
    spread_km: Floats  # the width of that prior: east, north, down
    variances: dict[int, Variances]  # by clock
    leverage: dict[int, Floats]  # by clock, for each path
    covariance_km2: Floats  # [event, 3, 3], were its neighbours' places known
    cluster: Ints  # events that are linked have the same number
    links: list[Flags]  # for each kind, which pairs have times that fit


def unmoved(start: Start, n_clocks: int) -> Relocated:
    n = len(start.places)
    zeros, spread_km = np.zeros((n, 3)), start.size_factor * np.array([1.0, 1.0, 2.0])
    origin_shift_s = np.zeros((n, n_clocks))
    return Relocated(zeros, origin_shift_s, zeros, spread_km, {}, {}, np.zeros((n, 3, 3)), np.arange(n), [])


def places_of(start: Start, shift_km: Floats) -> Floats:
    moved = displaced(start.places[:, 0], start.places[:, 1], shift_km[:, 0], shift_km[:, 1])
    return np.column_stack([*moved, start.places[:, 2] + shift_km[:, 2]])


class DoubleDifferenceSolver:
    def __init__(
        self, predictor: Predictor, sources: Sources, sites: Sites, start: Start, times: PickTimes
    ) -> None:
        self._predictor, self._sources, self._sites = predictor, sources, sites
        self.start, self._times = start, times

    def run(self, now: Relocated, kinds: list[Differences], n_rounds: int, may_pin: bool = True) -> Relocated:
        """Rounds of weighting, linearising and solving. Held events first move their clusters, then stay."""
        for n_left in range(n_rounds, 0, -1):
            now = self._round(now, kinds, may_pin and n_left <= _ROUNDS_PINNED)
        return now

    def centred(self, now: Relocated) -> Relocated:
        """With each cluster's plain centroid where it began, unless it has a held event."""
        is_free = np.bincount(now.cluster, self.start.is_held)[now.cluster] == 0
        shift_km = now.shift_km - means(now.cluster, now.shift_km) * is_free[:, None]
        return now._replace(shift_km=self._within_limits(shift_km))

    def sample(self, now: Relocated, data: Differences) -> Sample:
        return self._linearised(now, data)[0]

    def covariance_km2(self, now: Relocated, kinds: list[Differences]) -> Floats:
        """Against each cluster's centroid.

        The absolute times and the start rest on the same picks, and add only where that centroid is. Its
        error distorts the cluster, so the draws may move it, within an event's own errors.
        """
        start, equations = self.start, self._differenced(now, kinds)
        places, own = places_of(start, now.shift_km), np.arange(equations.own.shape[1])
        stiffness = np.full(equations.right.shape[:2], _ORIGIN_PRIOR_S**-2)
        stiffness[:, :3] = start.error_km**-2 / np.bincount(now.cluster)[now.cluster, None]
        pull2 = np.zeros_like(stiffness)
        # Where the picks say little, the prior gathers depths that in truth lie as far apart as the others.
        of_depth, apart_km = self._depth_stiffness(places[:, 2]), about_centroids_km(places, now.cluster)
        spread_km2 = means(now.cluster, apart_km**2)[:, 2]
        pull2[:, 2] += of_depth * np.minimum(of_depth * spread_km2, 1)
        stiffness[:, 2] += of_depth + _HELD * (start.top_km == start.bottom_km)
        equations.own[:, own, own] += stiffness
        geometry = Geometry(points_km(places), now.cluster, _WIDE_PRIOR_KM * start.size_factor)
        stretch_km = stretch_share(equations) * apart_km
        return (
            relative_covariance_km2(equations, np.sqrt(pull2), geometry)
            + stretch_km[:, :, None] * stretch_km[:, None]
        )

    def _linearised(self, now: Relocated, data: Differences) -> tuple[Sample, Floats, Floats]:
        """A sample of the residuals; each path's slopes and time; and each pair's separation."""
        places = places_of(self.start, now.shift_km)
        sources = self._sources._replace(latitude=places[:, 0], longitude=places[:, 1], depth_km=places[:, 2])
        # Corrections that follow the source are means of past picks, and far rougher than a correlation time.
        predictor = self._predictor.with_local() if data.is_correlation else self._predictor
        predicted = predict_paths(predictor, sources, self._sites, data.paths)
        points = points_km(places)
        separation_km = np.linalg.norm(points[data.events[:, 0]] - points[data.events[:, 1]], axis=1)
        chosen = np.unique(np.linspace(0, len(data.ends) - 1, min(len(data.ends), _SAMPLED)).astype(int))
        pair, (i, j) = np.searchsorted(data.offsets, chosen, "right") - 1, data.ends[chosen].T
        later_s = np.subtract(*now.origin_shift_s[data.events[pair], data.clock].T)
        if (leverage := now.leverage.get(data.clock)) is None:
            leverage = np.minimum(4 / np.bincount(data.paths.event)[data.paths.event], MOST_LEVERAGE)
        sample = Sample(
            data.observed_s[chosen] - later_s - predicted[i, 3] + predicted[j, 3],
            phases.IS_SHEAR[data.paths.phase[i]],
            data.paths.site[i],
            data.doubt[chosen],
            separation_km[pair],
            data.redundancy_weight[chosen],
            (leverage[i] + leverage[j]) / 2,
            len(data.ends) / len(chosen),
        )
        return sample, predicted, separation_km

    def _depth_stiffness(self, depth_km: Floats) -> Floats:
        return 4 / (self.start.prior_width_km**2 + (depth_km - self.start.prior_depth_km) ** 2)

    def _differenced(self, now: Relocated, kinds: list[Differences]) -> Equations:
        n, n_unknowns = len(now.shift_km), 3 + now.origin_shift_s.shape[1]
        equations = Equations(np.zeros((n, n_unknowns, n_unknowns)), np.zeros((n, n_unknowns, 1)), [])
        for data in kinds:
            sample, predicted, separation_km = self._linearised(now, data)
            variances = fit_variances(sample, len(self._sites.code), now.variances.get(data.clock))
            add_kind(equations, data, predicted, variances, now.origin_shift_s, separation_km)
        return equations

    def equations(self, now: Relocated, kinds: list[Differences]) -> tuple[Relocated, Equations]:
        """Of all but the prior about the start. Gives too what they show of the errors and the links."""
        start, equations = self.start, self._differenced(now, kinds)
        links = [kind.worth >= _LEAST_WORTH for kind in equations.kinds]
        cluster = clusters(
            len(now.cluster), [data.events[own] for data, own in zip(kinds, links, strict=True)]
        )
        if not (first := equations.kinds[0]).data.is_correlation:
            first.sums.weight[:] += add_absolute_times(
                equations, self._times, cluster, places_of(start, now.shift_km), now.origin_shift_s[:, 0]
            )
        depth_km, unknown = start.places[:, 2] + now.shift_km[:, 2], np.arange(equations.own.shape[1])
        widths = np.where(unknown < 3, _WIDE_PRIOR_KM * start.size_factor, _ORIGIN_PRIOR_S)
        equations.own[:, unknown, unknown] += widths**-2
        equations.own[:, 2, 2] += (of_depth := self._depth_stiffness(depth_km))
        equations.right[:, 2, 0] -= of_depth * (depth_km - start.prior_depth_km)
        inverse = np.asarray(np.linalg.inv(equations.own), float)
        found, leverage = dict(now.variances), dict(now.leverage)
        for kind in equations.kinds:
            own = leverage[kind.data.clock] = leverages(kind.data, kind.predicted, kind.sums.weight, inverse)
            found[kind.data.clock] = kind.variances._replace(path_share=path_share_of(kind.sums, own))
        now = now._replace(variances=found, leverage=leverage, covariance_km2=inverse[:, :3, :3])
        return now._replace(cluster=cluster, links=links), equations

    def _round(self, now: Relocated, kinds: list[Differences], is_pinned: bool) -> Relocated:
        start, (now, equations) = self.start, self.equations(now, kinds)
        cluster, right, place = now.cluster, equations.right[:, :3, 0], np.arange(3)
        # The prior has heavy tails, so that an event which began far off can come in.
        away_km = now.shift_km - now.prior_km
        belief = (DEGREES + 3) / (DEGREES + ((away_km / now.spread_km) ** 2).sum(axis=1))
        belief = np.where(start.is_held, 0.01, belief)
        stiffness = belief[:, None] / now.spread_km**2
        right -= stiffness * away_km * ~start.is_held[:, None]
        depth_km, downward = start.places[:, 2] + now.shift_km[:, 2], right[:, 2] > 0
        is_stopped = np.where(downward, depth_km >= start.bottom_km - 1e-9, depth_km <= start.top_km + 1e-9)
        equations.own[:, place, place] += stiffness
        left_km2 = np.linalg.inv(equations.own)[:, place, place]
        is_fixed = np.tile((start.is_held & is_pinned)[:, None], 3)
        is_fixed[is_stopped, 2] = True
        equations.own[:, place, place] += _HELD * is_fixed

        # Ill-known events anchor little, or they would go far one way to let the rest drift the other.
        known: np.ndarray = np.maximum(1 - left_km2 * stiffness, 0.01) ** 2
        anchors = cluster, np.ascontiguousarray(np.minimum(belief, 1)[:, None] * known * ~is_fixed)
        inverse = np.asarray(np.linalg.inv(equations.own), float)
        step = solved(equations, inverse, equations.right, anchors, _TOLERANCE, _MOST_STEPS)[:, :, 0]
        length_km = np.linalg.norm(step[:, :3], axis=1, keepdims=True)
        step /= np.maximum(length_km / (_LONGEST_STEP_KM * start.size_factor), 1)
        shift_km, prior_km = now.shift_km + step[:, :3] * ~is_fixed, now.prior_km
        if start.is_held.any() and not is_pinned:  # the cluster goes where its held events belong
            back_km = means(cluster, shift_km, start.is_held)
            shift_km, prior_km = shift_km - back_km, prior_km - back_km
            shift_km[start.is_held] = 0.0
        shift_km = self._within_limits(shift_km)

        spread_km: np.ndarray = now.spread_km
        if (is_linked := np.bincount(cluster)[cluster] > 1).any():
            squares_km2 = (belief[:, None] * ((shift_km - prior_km) ** 2 + left_km2))[is_linked].mean(axis=0)
            spread_km = (
                _ROOM * np.sqrt([*[squares_km2[:2].mean()] * 2, squares_km2[2]]) + 0.02 * start.size_factor
            )
        later_s = now.origin_shift_s + step[:, 3:]
        return now._replace(shift_km=shift_km, origin_shift_s=later_s, prior_km=prior_km, spread_km=spread_km)

    def _within_limits(self, shift_km: Floats) -> Floats:
        start = self.start
        down_km = (
            np.clip(start.places[:, 2] + shift_km[:, 2], start.top_km, start.bottom_km) - start.places[:, 2]
        )
        return np.column_stack([shift_km[:, :2], down_km])
