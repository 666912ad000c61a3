"""The catalogue pass that moves events until their differential times fit.

In place of a damping, each event has a prior about its starting place. Its width is that of the shifts
themselves, and so comes from the data.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from arrayloc.catalogue.relocation.equations import Equations, add_equations, solved_step
from arrayloc.catalogue.relocation.pairs import Differences
from arrayloc.catalogue.relocation.paths import points_km, predict_paths
from arrayloc.catalogue.relocation.weights import DEGREES, Sample, Variances, fit_variances
from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.geodesy import displaced
from arrayloc.traveltime.corrections import Sites, Sources
from arrayloc.traveltime.predictor import Predictor

_SAMPLED = 20_000
_LONGEST_STEP_KM, _ORIGIN_PRIOR_S, _HELD = 2.0, 10.0, 1e12
_LEAST_WORTH = 2.0  # a pair with fewer times that fit is no link
_WIDE_PRIOR_KM = 10.0
_ROUNDS_PINNED = 3
# The start often rests on the same picks, so the shifts understate its errors.
_ROOM = 2.0


class Start(NamedTuple):
    places: Floats  # [event, latitude longitude depth]
    top_km: Floats  # the least depth allowed
    bottom_km: Floats  # the same as the top for a depth that is fixed
    is_held: Flags
    size_factor: float  # 1, or less for a small network


class Relocated(NamedTuple):
    shift_km: Floats  # [event, east north down], from the start
    origin_shift_s: Floats  # [event, clock]: the change of the origin time
    prior_km: Floats  # the mean of each event's prior, which follows any held event of its cluster
    spread_km: Floats  # the width of that prior: east, north, down
    variances: dict[int, Variances]  # by clock
    covariance_km2: Floats  # [event, 3, 3], were its neighbours' places known
    cluster: Ints  # events that are linked have the same number
    links: list[Flags]  # for each kind, which pairs have times that fit


def unmoved(start: Start, n_clocks: int) -> Relocated:
    n = len(start.places)
    zeros, spread_km = np.zeros((n, 3)), start.size_factor * np.array([1.0, 1.0, 2.0])
    origin_shift_s = np.zeros((n, n_clocks))
    return Relocated(zeros, origin_shift_s, zeros, spread_km, {}, np.zeros((n, 3, 3)), np.arange(n), [])


def places_of(start: Start, shift_km: Floats) -> Floats:
    moved = displaced(start.places[:, 0], start.places[:, 1], shift_km[:, 0], shift_km[:, 1])
    return np.column_stack([*moved, start.places[:, 2] + shift_km[:, 2]])


class DoubleDifferenceSolver:
    def __init__(self, predictor: Predictor, sources: Sources, sites: Sites, start: Start) -> None:
        self._predictor, self._sources, self._sites, self._start = predictor, sources, sites, start

    def run(self, now: Relocated, kinds: list[Differences], n_rounds: int, may_pin: bool = True) -> Relocated:
        """Rounds of weighting, linearising and solving. Held events first move their clusters, then stay."""
        for n_left in range(n_rounds, 0, -1):
            now = self._round(now, kinds, may_pin and n_left <= _ROUNDS_PINNED)
        return now

    def centred(self, now: Relocated) -> Relocated:
        """With each cluster's plain centroid where it began, unless it has a held event."""
        is_free = np.bincount(now.cluster, self._start.is_held)[now.cluster] == 0
        shift_km = now.shift_km - _means(now.cluster, now.shift_km, np.ones(len(is_free))) * is_free[:, None]
        return now._replace(shift_km=self._within_limits(shift_km))

    def sample(self, now: Relocated, data: Differences) -> Sample:
        return self._linearised(now, data)[0]

    def _linearised(self, now: Relocated, data: Differences) -> tuple[Sample, Floats, Floats]:
        """A sample of the residuals; each path's slopes and time; and each pair's separation."""
        places = places_of(self._start, now.shift_km)
        sources = self._sources._replace(latitude=places[:, 0], longitude=places[:, 1], depth_km=places[:, 2])
        # Corrections that follow the source are means of past picks, and far rougher than a correlation time.
        predictor = self._predictor.with_local() if data.is_correlation else self._predictor
        predicted = predict_paths(predictor, sources, self._sites, data.paths)
        points = points_km(places)
        separation_km = np.linalg.norm(points[data.events[:, 0]] - points[data.events[:, 1]], axis=1)
        chosen = np.unique(np.linspace(0, len(data.ends) - 1, min(len(data.ends), _SAMPLED)).astype(int))
        pair, (i, j) = np.searchsorted(data.offsets, chosen, "right") - 1, data.ends[chosen].T
        origin_shift_s = now.origin_shift_s[data.events[pair], data.clock]
        residual_s = (
            data.observed_s[chosen]
            - origin_shift_s[:, 0]
            + origin_shift_s[:, 1]
            - predicted[i, 3]
            + predicted[j, 3]
        )
        is_shear = phases.IS_SHEAR[data.paths.phase[i]]
        sample = Sample(residual_s, is_shear, data.paths.site[i], data.doubt[chosen], separation_km[pair])
        return sample, predicted, separation_km

    def _round(self, now: Relocated, kinds: list[Differences], is_pinned: bool) -> Relocated:
        start, n, n_unknowns = self._start, len(now.shift_km), 3 + now.origin_shift_s.shape[1]
        equations = Equations(np.zeros((n, n_unknowns, n_unknowns)), np.zeros((n, n_unknowns)), [])
        variances, links = dict(now.variances), []
        for data in kinds:
            sample, predicted, separation_km = self._linearised(now, data)
            own = fit_variances(sample, len(self._sites.code), variances.get(data.clock))
            cross, worth = np.empty((len(data.events), 4, 4)), np.empty(len(data.events))
            add_equations(
                data, predicted, now.origin_shift_s, separation_km, own, *equations[:2], cross, worth
            )
            equations.cross.append((data, cross))
            variances[data.clock] = own
            links.append(worth >= _LEAST_WORTH)
        cluster = _clusters(n, [data.events[is_link] for data, is_link in zip(kinds, links, strict=True)])

        # The prior has heavy tails, so that an event which began far off can come in.
        away_km = now.shift_km - now.prior_km
        belief = (DEGREES + 3) / (DEGREES + ((away_km / now.spread_km) ** 2).sum(axis=1))
        belief = np.where(start.is_held, 0.01, belief)
        stiffness = np.column_stack(
            [belief[:, None] / now.spread_km**2, np.full(now.origin_shift_s.shape, _ORIGIN_PRIOR_S**-2)]
        )
        equations.right[:, :3] -= stiffness[:, :3] * away_km * ~start.is_held[:, None]
        depth_km, downward = start.places[:, 2] + now.shift_km[:, 2], equations.right[:, 2] > 0
        is_stopped = np.where(downward, depth_km >= start.bottom_km - 1e-9, depth_km <= start.top_km + 1e-9)
        unknown = np.arange(n_unknowns)
        # The prior is no evidence of its own, so the errors take only a wide one.
        wide = np.diag([*[(_WIDE_PRIOR_KM * start.size_factor) ** -2] * 3, *stiffness[0, 3:]])
        covariance_km2 = np.linalg.inv(equations.own + wide)[:, :3, :3]
        equations.own[:, unknown, unknown] += stiffness
        left_km2 = np.linalg.inv(equations.own)[:, [0, 1, 2], [0, 1, 2]]
        is_fixed = np.zeros((n, n_unknowns), bool)
        is_fixed[:, :3], is_fixed[is_stopped, 2] = (start.is_held & is_pinned)[:, None], True
        equations.own[:, unknown, unknown] += _HELD * is_fixed

        # Ill-known events anchor little, or they would go far one way to let the rest drift the other.
        known: np.ndarray = np.maximum(1 - left_km2 * stiffness[:, :3], 0.01) ** 2
        anchor: np.ndarray = np.minimum(belief, 1)[:, None] * known * ~is_fixed[:, :3]
        step = solved_step(equations, np.asarray(np.linalg.inv(equations.own), float), cluster, anchor)
        length_km = np.linalg.norm(step[:, :3], axis=1, keepdims=True)
        step /= np.maximum(length_km / (_LONGEST_STEP_KM * start.size_factor), 1)
        shift_km, prior_km = now.shift_km + step[:, :3] * ~is_fixed[:, :3], now.prior_km
        if start.is_held.any() and not is_pinned:  # the cluster goes where its held events belong
            back_km = _means(cluster, shift_km, start.is_held)
            shift_km, prior_km = shift_km - back_km, prior_km - back_km
            shift_km[start.is_held] = 0.0
        shift_km = self._within_limits(shift_km)

        spread_km: np.ndarray = now.spread_km
        if (is_linked := np.bincount(cluster)[cluster] > 1).any():
            squares_km2 = (belief[:, None] * ((shift_km - prior_km) ** 2 + left_km2))[is_linked].mean(axis=0)
            spread_km = (
                _ROOM * np.sqrt([*[squares_km2[:2].mean()] * 2, squares_km2[2]]) + 0.02 * start.size_factor
            )
        origin_shift_s = now.origin_shift_s + step[:, 3:]
        return Relocated(
            shift_km, origin_shift_s, prior_km, spread_km, variances, covariance_km2, cluster, links
        )

    def _within_limits(self, shift_km: Floats) -> Floats:
        start = self._start
        down_km = (
            np.clip(start.places[:, 2] + shift_km[:, 2], start.top_km, start.bottom_km) - start.places[:, 2]
        )
        return np.column_stack([shift_km[:, :2], down_km])


def _clusters(n_events: int, links: list[Ints]) -> Ints:
    pairs = np.concatenate(links)
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(n_events, n_events))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _means(cluster: Ints, values: Floats, weight: np.ndarray) -> Floats:
    """For each event, the mean over its cluster; 0 where that has no weight."""
    sums = np.column_stack([np.bincount(cluster, weight * each) for each in values.T])
    return (sums / (np.bincount(cluster, weight) + 1e-30)[:, None])[cluster]
