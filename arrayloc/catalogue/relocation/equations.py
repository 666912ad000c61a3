"""The normal equations of the double differences, in blocks, and their solution.

An event's unknowns are east, north, depth, and an origin time for each kind of data: picks, correlation times
that were given, and those that were measured. So the times of a kind may refer to any origin times, if each
event has the same one in all its pairs.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.catalogue.relocation.pairs import Differences
from arrayloc.catalogue.relocation.weights import MOST_LEVERAGE, PathSums, Variances, independence
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry
from arrayloc.traveltime.lookup import is_shear


class Weighed(NamedTuple):
    """One kind of differences, linearised and weighted."""

    data: Differences
    predicted: Floats  # [path]: the slopes against east, north and depth, and then the time
    variances: Variances
    weight: np.ndarray  # float32 [difference]
    sums: PathSums
    cross: Floats  # [pair, 4, 4], over the place and this kind's time
    worth: Floats  # each pair's number of times, less those that do not fit


class Equations(NamedTuple):
    own: Floats  # [event, unknown, unknown]
    right: Floats  # [event, unknown, 1]
    kinds: list[Weighed]


def add_kind(
    equations: Equations,
    data: Differences,
    predicted: Floats,
    variances: Variances,
    origin_shift_s: Floats,
    separation_km: Floats,
) -> Weighed:
    n_pairs, sums = len(data.events), PathSums(*np.zeros((len(PathSums._fields), len(predicted))))
    weight, cross = np.empty(len(data.ends), np.float32), np.empty((n_pairs, 4, 4))
    equations.kinds.append(
        kind := Weighed(data, predicted, variances, weight, sums, cross, np.zeros(n_pairs))
    )
    _add_differences(kind, origin_shift_s, separation_km, equations.own, equations.right)
    return kind


@entry
def _add_differences(
    kind: Weighed, origin_shift_s: Floats, separation_km: Floats, own: Floats, right: Floats
) -> None:
    data, predicted, variances, weights, by_path, cross, worth = kind
    time, terms = 3 + data.clock, variances.terms
    sums, slopes = np.empty((9, 9)), np.ones(9)
    for pair in range(len(data.events)):
        first, second = data.events[pair, 0], data.events[pair, 1]
        later_s = origin_shift_s[first, data.clock] - origin_shift_s[second, data.clock]
        sums[:], slopes[7] = 0.0, -1.0
        for at in range(data.offsets[pair], data.offsets[pair + 1]):
            i, j = data.ends[at, 0], data.ends[at, 1]
            for k in range(3):
                slopes[k], slopes[4 + k] = predicted[i, k], -predicted[j, k]
            slopes[8] = residual_s = data.observed_s[at] - later_s - predicted[i, 3] + predicted[j, 3]
            wave = int(is_shear(data.paths.phase[i]))
            factor = variances.factors[data.paths.site[i], wave]
            reading_s2 = factor * (terms[wave, 0] + terms[wave, 1] * data.doubt[at])
            variance_s2 = reading_s2 + factor * terms[wave, 2] * separation_km[pair] ** 2
            weight = (variances.degrees + 1) / (variances.degrees * variance_s2 + residual_s**2)
            pull = weight * residual_s * math.sqrt(variance_s2)
            worth[pair] += min(weight * variance_s2, 1.0)
            weights[at] = weight = weight * independence(data.redundancy_weight[at], variances.path_share)
            for path, sign in ((i, 1.0), (j, -1.0)):
                by_path.weight[path] += weight
                by_path.n_times[path] += 1
                by_path.variance_s2[path] += reading_s2
                by_path.pull[path] += sign * pull
                by_path.squares[path] += pull**2
            for k in range(9):
                weighted = weight * slopes[k]
                for m in range(8):
                    sums[k, m] += weighted * slopes[m]
        for k in range(4):
            row = time if k == 3 else k
            right[first, row, 0] += sums[8, k]
            right[second, row, 0] += sums[8, 4 + k]
            for m in range(4):
                column = time if m == 3 else m
                own[first, row, column] += sums[k, m]
                own[second, row, column] += sums[4 + k, 4 + m]
                cross[pair, k, m] = sums[k, 4 + m]


@entry
def leverages(data: Differences, predicted: Floats, weight: Floats, inverse: Floats) -> Floats:
    """Each path's weight · gᵀ · inverse · g, with g its slopes."""
    found = np.zeros(len(weight))
    for path, event in enumerate(data.paths.event):
        for k in range(4):
            row, one = (k, predicted[path, k]) if k < 3 else (3 + data.clock, 1.0)
            for m in range(4):
                column, other = (m, predicted[path, m]) if m < 3 else (3 + data.clock, 1.0)
                found[path] += one * inverse[event, row, column] * other
        found[path] = min(weight[path] * found[path], MOST_LEVERAGE)
    return found


def solved(
    equations: Equations,
    inverse: Floats,
    right: Floats,
    anchors: tuple[Ints, Floats] | None,
    tolerance: float,
    most_steps: int,
) -> Floats:
    """For [event, unknown, draw], by conjugate gradients, with each event's `inverse` as the preconditioner.

    `anchors` are each event's cluster, and how much it counts in the mean place of that, which may not move.
    """

    def times(blocks: Floats, vector: Floats, with_cross: bool) -> Floats:
        product = _block_product(blocks, vector)
        for kind in equations.kinds if with_cross else ():
            _add_cross(kind.data.events, kind.cross, 3 + kind.data.clock, vector, product)
        if anchors:
            _without_drift(product, *anchors)
        return product

    def dot(one: Floats, other: Floats) -> Floats:
        return np.einsum("ekd,ekd->d", one, other) + 1e-300

    step, left = np.zeros_like(right), right.copy()
    if anchors:
        _without_drift(left, *anchors)
    direction = times(inverse, left, False)
    size = first_size = dot(left, direction)
    for _ in range(most_steps):
        if not size.sum() > tolerance**2 * first_size.sum() + 1e-200:
            break
        pushed = times(equations.own, direction, True)
        length = size / dot(direction, pushed)
        step += length * direction
        left -= length * pushed
        eased = times(inverse, left, False)
        size, last_size = dot(left, eased), size
        direction = eased + size / last_size * direction
    return step


@entry
def _block_product(blocks: Floats, vector: Floats) -> Floats:
    product, (n_events, n_unknowns, n_draws) = np.zeros(vector.shape), vector.shape
    for event in range(n_events):
        for k in range(n_unknowns):
            for m in range(n_unknowns):
                factor = blocks[event, k, m]
                for draw in range(n_draws):
                    product[event, k, draw] += factor * vector[event, m, draw]
    return product


@entry
def _add_cross(events: Ints, cross: Floats, time: int, vector: Floats, product: Floats) -> None:
    for pair in range(len(events)):
        for end in range(2):
            own, other = events[pair, end], events[pair, 1 - end]
            for k in range(4):
                if end:
                    a, b, c, d = cross[pair, 0, k], cross[pair, 1, k], cross[pair, 2, k], cross[pair, 3, k]
                else:
                    a, b, c, d = cross[pair, k, 0], cross[pair, k, 1], cross[pair, k, 2], cross[pair, k, 3]
                row = time if k == 3 else k
                for draw in range(vector.shape[2]):
                    across = a * vector[other, 0, draw] + b * vector[other, 1, draw]
                    product[own, row, draw] += (
                        across + c * vector[other, 2, draw] + d * vector[other, time, draw]
                    )


@entry
def _without_drift(vector: Floats, cluster: Ints, anchor: Floats) -> None:
    sums, norms = np.zeros((cluster.max() + 1, 3)), np.full((cluster.max() + 1, 3), 1e-30)
    for event in range(len(vector)):
        for k in range(3):
            sums[cluster[event], k] += anchor[event, k] * vector[event, k, 0]
            norms[cluster[event], k] += anchor[event, k] ** 2
    for event in range(len(vector)):
        for k in range(3):
            vector[event, k, 0] -= anchor[event, k] * sums[cluster[event], k] / norms[cluster[event], k]
