"""Depth as a probability distribution.

The best-fitting depth sticks to layer boundaries, where the misfit has corners, and its linear error means
little where depth is poorly known. So the misfit is followed up and down from there, with the epicentre and
origin time free at each depth, and the middle and width of the distribution are reported.

    p(z) ∝ prior(z) · exp(−Φ(z) / T)

Φ(z) is the least misfit at the depth z, without the prior on depth. T is the variance ratio: the depth's
variance by `covariance`, over the smaller one that the misfit implies by taking the picks as independent.
"""

import math

import numpy as np

from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import arc_km, difference, stepped, surface_point
from arrayloc.jit.compiled import hot, kernel
from arrayloc.network.search.descent import next_step, step_constraints
from arrayloc.network.search.misfit import Trial, depth_prior, first_point, student_misfit
from arrayloc.network.search.residuals import evaluate
from arrayloc.network.search.simplex import Search
from arrayloc.traveltime.lookup import Grid

# Columns of a profile. East and north are from the hypocentre that it starts at.
DEPTH_KM, EAST_KM, NORTH_KM, ORIGIN_S, MISFIT, MASS = range(6)
_NODES_EACH_WAY = 40
# The profile ends where the misfit has risen by this much: the probability has fallen by e to this power.
_NEGLIGIBLE = 9.0


@kernel
def depth_profile(
    fit: Rows,
    rows: Rows,
    solution: Row,
    grid: Grid,
    search: Search,
    start: Trial,
    sigma_km: float,
    variance_ratio: float,
) -> Floats:
    """Nodes in order of depth, as far as the misfit over `variance_ratio` leaves any probability."""
    nodes = np.zeros((2 * _NODES_EACH_WAY + 1, 6))
    low, high, size = _NODES_EACH_WAY, _NODES_EACH_WAY, solution.size_factor
    nodes[low, DEPTH_KM], nodes[low, ORIGIN_S] = start.depth_km, solution.origin_s
    least = _settle(fit, rows, solution, grid, search, start, nodes[low]) / variance_ratio
    for direction in (-1, 1):
        at, step_km = (
            _NODES_EACH_WAY,
            min(max(0.6 * sigma_km, 0.02 * size), 1.5 * size + 0.05 * abs(start.depth_km)),
        )
        limit_km = search.top_km if direction < 0 else search.bottom_km
        while 0 < at < 2 * _NODES_EACH_WAY and nodes[at, DEPTH_KM] != limit_km:
            last, node = nodes[at], nodes[at + direction]
            at += direction
            # A narrow prior needs short steps too.
            step_km = min(
                step_km, solution.prior_width_km + abs(last[DEPTH_KM] - solution.prior_depth_km) / 2
            )
            for column in range(4):
                node[column] = last[column]
            node[DEPTH_KM] = min(max(last[DEPTH_KM] + direction * step_km, search.top_km), search.bottom_km)
            if node[DEPTH_KM] < solution.ground_km < last[DEPTH_KM]:  # where the prior has a corner
                node[DEPTH_KM] = solution.ground_km
            misfit = _settle(fit, rows, solution, grid, search, start, node) / variance_ratio
            least = min(least, misfit)
            if misfit > least + _NEGLIGIBLE:
                break
            if abs(misfit - last[MISFIT] / variance_ratio) < 0.5 or misfit > least + 2:
                step_km = min(
                    1.5 * step_km, max(2 * size + 0.2 * abs(node[DEPTH_KM]), sigma_km * (misfit > least + 2))
                )
        low, high = min(low, at), max(high, at)
    return nodes[low : high + 1]


@hot
def _settle(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, start: Trial, node: Floats
) -> float:
    """Move a node to the best epicentre and origin time at its depth."""
    east_km = north_km = 0.0
    for _ in range(4):
        trial = Trial(stepped(start.normal, node[EAST_KM], node[NORTH_KM]), node[DEPTH_KM])
        evaluate(fit, rows, grid, trial)
        around = step_constraints(fit, solution, search, trial, 0.0)
        # It starts from the weights of the best fit, as the origin time is still the last node's.
        east_km, north_km, node[ORIGIN_S], _, _ = next_step(fit, search.scale, around, node[ORIGIN_S], True)
        node[EAST_KM] += east_km
        node[NORTH_KM] += north_km
        if east_km**2 + north_km**2 < (0.1 * around.reach_km) ** 2:
            break
    node[MISFIT] = student_misfit(fit, search.scale, east_km, north_km, node[ORIGIN_S]) + math.log(
        1
        + (arc_km(difference(first_point(solution), surface_point(trial.normal))) / solution.network_km) ** 2
    )
    return node[MISFIT]


@kernel
def weigh_profile(nodes: Floats, solution: Row, variance_ratio: float, prior_weight: float) -> Floats:
    """Give each node its probability, and return the probability above each."""
    least = np.inf
    for node in nodes:
        node[MASS] = node[MISFIT] / variance_ratio - prior_weight * math.log(
            depth_prior(solution, node[DEPTH_KM])
        )
        least = min(least, node[MASS])
    above, lower = np.zeros(len(nodes)), math.exp(least - nodes[0, MASS])
    for i in range(1, len(nodes)):
        # The cost is taken as linear between nodes.
        upper, lower = lower, math.exp(least - nodes[i, MASS])
        rise = nodes[i, MASS] - nodes[i - 1, MASS]
        mean = (upper - lower) / rise if abs(rise) > 1e-6 else upper
        above[i] = above[i - 1] + mean * (nodes[i, DEPTH_KM] - nodes[i - 1, DEPTH_KM])
    for i in range(len(nodes)):
        above[i] /= above[-1]
    for i, node in enumerate(nodes):
        node[MASS] = (above[min(i + 1, len(nodes) - 1)] - above[max(i - 1, 0)]) / 2
    return above


@hot
def half_width_km(nodes: Floats, above: Floats, centre_km: float) -> float:
    """The distance either side of a depth that holds 90 % of the probability."""
    low_km, high_km = 0.0, nodes[-1, DEPTH_KM] - nodes[0, DEPTH_KM]
    low_held, high_held = 0.0, 1.0
    while high_km - low_km > 0.1 * high_km + 1e-4:
        width_km = 0.5 * (low_km + high_km)
        held = held_within(nodes, above, centre_km, width_km)
        if held < 0.9:
            low_km, low_held = width_km, held
        else:
            high_km, high_held = width_km, held
    return low_km + (high_km - low_km) * (0.9 - low_held) / (high_held - low_held)


@hot
def held_within(nodes: Floats, above: Floats, centre_km: float, width_km: float) -> float:
    depth_km = nodes[:, DEPTH_KM]
    return interpolate(centre_km + width_km, depth_km, above) - interpolate(
        centre_km - width_km, depth_km, above
    )


@hot
def interpolate(x: float, xs: Floats, ys: Floats) -> float:
    """As numpy.interp, which is slow to compile."""
    i = 1
    while i < len(xs) - 1 and xs[i] < x:
        i += 1
    part = min(max((x - xs[i - 1]) / (xs[i] - xs[i - 1] + 1e-300), 0.0), 1.0)
    return ys[i - 1] + part * (ys[i] - ys[i - 1])
