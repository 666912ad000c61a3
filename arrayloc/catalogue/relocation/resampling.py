"""The covariance of a relocation, from solving its equations again for errors that are drawn at random.

Each path gets one error, which all its differences share, and each difference gets one of its own. The
model's error is a smooth field for each station and wave. All have the sizes that the residuals showed. So
events that correlation ties together move together, by the error of their picks.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.catalogue.relocation.equations import Equations, Weighed, solved
from arrayloc.catalogue.relocation.pairs import Differences, means
from arrayloc.catalogue.relocation.weights import Variances
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry
from arrayloc.traveltime.lookup import is_shear

_DRAWS_AT_ONCE = 16
# An error from n draws is good to 1/√(2n). A small catalogue can afford more.
_FEWEST_DRAWS, _MOST_DRAWS, _DIFFERENCES_IN_ALL = 64, 256, 5_000_000
_TOLERANCE, _MOST_STEPS = 1e-4, 200  # the errors lie mostly in what is slowest to converge
_OWN_ERRORS = 8191  # that are drawn, and then used in turn


class Geometry(NamedTuple):
    points_km: Floats
    cluster: Ints
    field_km: float  # over which the model's error changes


def relative_covariance_km2(equations: Equations, prior_pull: Floats, events: Geometry) -> Floats:
    """[event, 3, 3], against the cluster's centroid. `prior_pull` is one sigma of the priors' part."""
    random, n = np.random.default_rng(0), len(events.cluster)
    n_differences = sum(len(kind.weight) for kind in equations.kinds)
    n_rounds = np.clip(_DIFFERENCES_IN_ALL // n_differences, _FEWEST_DRAWS, _MOST_DRAWS) // _DRAWS_AT_ONCE
    inverse, cluster = np.asarray(np.linalg.inv(equations.own), float), events.cluster

    def shifts_km(right: Floats) -> tuple[Floats, Floats]:
        """[event, 3, draw]: of its cluster's centroid, and its own against that."""
        whole_km = solved(equations, inverse, right, None, _TOLERANCE, _MOST_STEPS)[:, :3]
        centroid_km = means(cluster, whole_km.reshape(n, -1)).reshape(whole_km.shape)
        return centroid_km, whole_km - centroid_km

    sums_km2, centroid_km2 = np.zeros((n, 3, 3)), np.zeros((n, 3))
    for _ in range(n_rounds):
        right = prior_pull[:, :, None] * random.standard_normal((*prior_pull.shape, _DRAWS_AT_ONCE))
        for kind in equations.kinds:
            errors_s = _path_errors_s(kind, events, random)
            own = random.standard_normal((_OWN_ERRORS, _DRAWS_AT_ONCE), np.float32)
            _add_pulls(kind.data, kind.predicted, kind.weight, kind.variances, errors_s, own, right)
        centroid_km, own_km = shifts_km(right)
        sums_km2 += own_km @ own_km.swapaxes(1, 2)
        centroid_km2 += (centroid_km**2).mean(axis=2) / n_rounds
    # A centroid that is kept away from where the differences put it distorts its cluster.
    pull = np.zeros_like(equations.right)
    pull[:, :3, 0] = means(cluster, equations.right[:, :3, 0])
    centroid_km, own_km = shifts_km(pull)
    chi2 = (centroid_km[:, :, 0] ** 2 / (centroid_km2 + 1e-12)).sum(axis=1)
    distortion_km2 = own_km @ own_km.swapaxes(1, 2) * (1 - 3 / np.maximum(chi2, 3))[:, None, None]
    return sums_km2 / (n_rounds * _DRAWS_AT_ONCE - 3) + distortion_km2  # less 3, so its inverse has no bias


def stretch_share(equations: Equations) -> float:
    """One sigma. A wrong velocity at the sources stretches a cluster, and leaves no residual.

    It is taken to be as wrong as the slownesses are from one station to the next, which the residuals show.
    """
    shares = []
    for kind in equations.kinds:
        wave = phases.IS_SHEAR[kind.data.paths.phase].astype(np.int8)
        variances, usual = kind.variances, np.bincount(wave).argmax()
        slowness2 = np.mean((kind.predicted[wave == usual, :3] ** 2).sum(axis=1))
        shares.append(math.sqrt(variances.spread * variances.terms[usual, 2] / slowness2))
    return min(shares)


def _path_errors_s(kind: Weighed, events: Geometry, random: np.random.Generator) -> np.ndarray:
    """[path, draw]"""
    paths, sums, variances = kind.data.paths, kind.sums, kind.variances
    variance_s2 = variances.spread * variances.path_share / 2 * sums.variance_s2 / np.maximum(sums.n_times, 1)
    errors_s = random.standard_normal((len(variance_s2), _DRAWS_AT_ONCE), np.float32)
    errors_s *= np.sqrt(variance_s2)[:, None]
    # Over the draws, a cosine with a random wave vector differs between two places by √C · separation.
    size_s = events.field_km * np.sqrt(2 * variances.spread * variances.factors * variances.terms[:, 2])
    waves = random.standard_normal((*size_s.shape, 4, _DRAWS_AT_ONCE)) / events.field_km
    waves[:, :, 3] = random.uniform(0, 2 * np.pi, waves[:, :, 3].shape)
    wave = phases.IS_SHEAR[paths.phase].astype(np.int8)
    _add_fields(
        (paths.event, paths.site, wave), events.points_km - events.points_km[0], size_s, waves, errors_s
    )
    return errors_s


@entry
def _add_fields(
    paths: tuple[np.ndarray, np.ndarray, np.ndarray],
    points_km: Floats,
    size_s: Floats,
    waves: Floats,
    errors_s: np.ndarray,
) -> None:
    for path in range(len(errors_s)):
        event, site, wave = paths[0][path], paths[1][path], paths[2][path]
        for draw in range(errors_s.shape[1]):
            turn = waves[site, wave, 3, draw]
            for k in range(3):
                turn += waves[site, wave, k, draw] * points_km[event, k]
            errors_s[path, draw] += size_s[site, wave] * math.cos(turn)


@entry
def _add_pulls(
    data: Differences,
    predicted: Floats,
    weight: np.ndarray,
    variances: Variances,
    errors_s: np.ndarray,
    own: np.ndarray,
    right: Floats,
) -> None:
    pulls = np.empty(errors_s.shape[1])
    own_share = variances.spread * (1 - variances.path_share) / variances.unevenness
    for at in range(len(weight)):
        i, j = data.ends[at, 0], data.ends[at, 1]
        wave, turn = int(is_shear(data.paths.phase[i])), at % len(own)
        variance_s2 = variances.terms[wave, 0] + variances.terms[wave, 1] * data.doubt[at]
        own_s = math.sqrt(own_share * variance_s2 * variances.factors[data.paths.site[i], wave])
        for draw in range(len(pulls)):
            pulls[draw] = weight[at] * (errors_s[i, draw] - errors_s[j, draw] + own_s * own[turn, draw])
        for path, sign in ((i, 1.0), (j, -1.0)):
            event = data.paths.event[path]
            for k in range(4):
                row, slope = (k, sign * predicted[path, k]) if k < 3 else (3 + data.clock, sign)
                for draw in range(len(pulls)):
                    right[event, row, draw] += slope * pulls[draw]
