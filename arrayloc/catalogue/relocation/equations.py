"""The normal equations of the double differences, in blocks, and their solution.

An event's unknowns are east, north, depth, and an origin time for each kind of data: picks, correlation times
that were given, and those that were measured. So the times of a kind may refer to any origin times, if each
event has the same one in all its pairs.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.catalogue.relocation.pairs import Differences
from arrayloc.catalogue.relocation.weights import DEGREES, Variances
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry
from arrayloc.traveltime.lookup import is_shear

_MOST_STEPS, _TOLERANCE = 50, 0.02


class Equations(NamedTuple):
    own: Floats  # [event, unknown, unknown]
    right: Floats  # [event, unknown]
    cross: list[tuple[Differences, Floats]]  # [pair, 4, 4] for each kind, over the place and that kind's time


@entry
def add_equations(
    data: Differences,
    predicted: Floats,
    origin_shift_s: Floats,
    separation_km: Floats,
    variances: Variances,
    own: Floats,
    right: Floats,
    cross: Floats,
    worth: Floats,
) -> None:
    """`worth` gets each pair's number of times, less those that do not fit."""
    time = 3 + data.clock
    sums, slopes = np.empty((9, 9)), np.ones(9)
    for pair in range(len(data.events)):
        first, second = data.events[pair, 0], data.events[pair, 1]
        later_s, apart2 = (
            origin_shift_s[first, data.clock] - origin_shift_s[second, data.clock],
            separation_km[pair] ** 2,
        )
        sums[:], worth[pair], slopes[7] = 0.0, 0.0, -1.0
        for at in range(data.offsets[pair], data.offsets[pair + 1]):
            i, j = data.ends[at, 0], data.ends[at, 1]
            for k in range(3):
                slopes[k], slopes[4 + k] = predicted[i, k], -predicted[j, k]
            slopes[8] = residual_s = data.observed_s[at] - later_s - predicted[i, 3] + predicted[j, 3]
            wave = int(is_shear(data.paths.phase[i]))
            variance = variances.terms[wave, 0] + variances.terms[wave, 1] * data.doubt[at]
            variance = (variance + variances.terms[wave, 2] * apart2) * variances.factors[
                data.paths.site[i], wave
            ]
            weight = (DEGREES + 1) / (DEGREES * variance + residual_s**2)
            worth[pair] += min(weight * variance, 1.0)
            for k in range(9):
                weighted = weight * data.redundancy_weight[at] * slopes[k]
                for m in range(8):
                    sums[k, m] += weighted * slopes[m]
        for k in range(4):
            row = time if k == 3 else k
            right[first, row] += sums[8, k]
            right[second, row] += sums[8, 4 + k]
            for m in range(4):
                column = time if m == 3 else m
                own[first, row, column] += sums[k, m]
                own[second, row, column] += sums[4 + k, 4 + m]
                cross[pair, k, m] = sums[k, 4 + m]


def solved_step(equations: Equations, inverse: Floats, cluster: Ints, anchor: Floats) -> Floats:
    """By conjugate gradients, with the `inverse` of each event's own block as the preconditioner.

    No cluster's mean place moves, where events count by their `anchor` [event, east north depth].
    """
    norms: np.ndarray = np.column_stack([np.bincount(cluster, each**2) for each in anchor.T]) + 1e-30

    def times(blocks: Floats, vector: Floats, with_cross: bool) -> Floats:
        product = _block_product(blocks, vector)
        for data, cross in equations.cross if with_cross else ():
            _add_cross(data.events, cross, 3 + data.clock, vector, product)
        _without_drift(product, cluster, anchor, norms)
        return product

    step, left = np.zeros_like(equations.right), equations.right.copy()
    _without_drift(left, cluster, anchor, norms)
    direction = times(inverse, left, False)
    size = first_size = np.vdot(left, direction)
    for _ in range(_MOST_STEPS):
        if not size > _TOLERANCE**2 * first_size:
            break
        pushed = times(equations.own, direction, True)
        length = size / np.vdot(direction, pushed)
        step += length * direction
        left -= length * pushed
        eased = times(inverse, left, False)
        size, last_size = np.vdot(left, eased), size
        direction = eased + size / last_size * direction
    return step


@entry
def _block_product(blocks: Floats, vector: Floats) -> Floats:
    product, n_unknowns = np.zeros(vector.shape), vector.shape[1]
    for event in range(len(vector)):
        for k in range(n_unknowns):
            for m in range(n_unknowns):
                product[event, k] += blocks[event, k, m] * vector[event, m]
    return product


@entry
def _add_cross(events: Ints, cross: Floats, time: int, vector: Floats, product: Floats) -> None:
    for pair in range(len(events)):
        first, second = events[pair, 0], events[pair, 1]
        for k in range(4):
            row = time if k == 3 else k
            for m in range(4):
                column = time if m == 3 else m
                product[first, row] += cross[pair, k, m] * vector[second, column]
                product[second, column] += cross[pair, k, m] * vector[first, row]


@entry
def _without_drift(vector: Floats, cluster: Ints, anchor: Floats, norms: Floats) -> None:
    sums = np.zeros((len(norms), 3))
    for event in range(len(vector)):
        for k in range(3):
            sums[cluster[event], k] += anchor[event, k] * vector[event, k]
    for event in range(len(vector)):
        for k in range(3):
            vector[event, k] -= anchor[event, k] * sums[cluster[event], k] / norms[cluster[event], k]
