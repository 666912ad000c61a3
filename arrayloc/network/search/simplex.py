"""Nelder and Mead's simplex search over east, north and depth. The origin time follows from each trial."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import stepped
from arrayloc.jit.compiled import hot, kernel
from arrayloc.network.search.misfit import Trial, absolute_misfit, best_origin_s, prior_cost, student_misfit
from arrayloc.network.search.residuals import evaluate
from arrayloc.traveltime.lookup import Grid

_MOST_STEPS = 400


class Search(NamedTuple):
    """What one search makes small, and over which depths."""

    scale: float  # of Student's misfit; 0 asks for the sum of absolute residuals
    top_km: float
    bottom_km: float


@hot
def longest_depth_step_km(size_factor: float, depth_km: float) -> float:
    """A longer one would often cross several layers."""
    return 8 * size_factor + 0.2 * abs(depth_km)


@hot
def cost_at(fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, trial: Trial) -> float:
    evaluate(fit, rows, grid, trial)
    if search.scale > 0:
        misfit = student_misfit(fit, search.scale, 0.0, 0.0, best_origin_s(fit, search.scale))
    else:
        misfit = absolute_misfit(fit)
    return misfit + prior_cost(solution, trial)


@kernel
def minimise(
    fit: Rows,
    rows: Rows,
    solution: Row,
    grid: Grid,
    search: Search,
    start: Trial,
    size_km: float,
    tolerance: float,
) -> tuple[Trial, float]:
    """Descend from `start` until the corners' costs agree within `tolerance`."""
    n_free = 3 if search.bottom_km > search.top_km else 2
    corners = np.zeros((n_free + 4, 4))  # east, north, depth, cost; the last three rows are workspace
    centre, reflected, other = n_free + 1, n_free + 2, n_free + 3
    for corner in range(n_free + 1):
        corners[corner, 2] = start.depth_km
        if corner:
            corners[corner, corner - 1] += (
                size_km if corner < 3 else min(size_km, longest_depth_step_km(1.0, start.depth_km))
            )
        _move(fit, rows, solution, grid, search, start, corners, (corner, corner, corner), 0.0)
    best = 0
    for _ in range(_MOST_STEPS):
        best, next_worst, worst = _ranking(corners, n_free + 1)
        if not corners[worst, 3] - corners[best, 3] > tolerance:
            break
        for axis in range(3):
            total = -corners[worst, axis]
            for corner in range(n_free + 1):
                total += corners[corner, axis]
            corners[centre, axis] = total / n_free
        taken = reflected
        cost = _move(fit, rows, solution, grid, search, start, corners, (reflected, centre, worst), -1.0)
        if cost < corners[best, 3]:
            if _move(fit, rows, solution, grid, search, start, corners, (other, centre, worst), -2.0) < cost:
                taken = other
        elif cost >= corners[next_worst, 3]:
            taken, towards = other, -0.5 if cost < corners[worst, 3] else 0.5
            contracted = _move(
                fit, rows, solution, grid, search, start, corners, (other, centre, worst), towards
            )
            if contracted >= min(cost, corners[worst, 3]):
                for corner in range(n_free + 1):
                    if corner != best:
                        _move(fit, rows, solution, grid, search, start, corners, (corner, best, corner), 0.5)
                continue
        for axis in range(4):
            corners[worst, axis] = corners[taken, axis]
    return _trial_at(search, start, corners, best), corners[best, 3]


@hot
def _move(
    fit: Rows,
    rows: Rows,
    solution: Row,
    grid: Grid,
    search: Search,
    start: Trial,
    corners: Floats,
    which: tuple[int, int, int],
    towards: float,
) -> float:
    """Put one corner on the line from a second to a third, and return its cost."""
    moved, origin, target = which
    for axis in range(3):
        corners[moved, axis] = corners[origin, axis] + towards * (
            corners[target, axis] - corners[origin, axis]
        )
    corners[moved, 3] = cost_at(fit, rows, solution, grid, search, _trial_at(search, start, corners, moved))
    return corners[moved, 3]


@hot
def _trial_at(search: Search, start: Trial, corners: Floats, corner: int) -> Trial:
    # Depth is mirrored in its limits: clipping would flatten the simplex against them.
    span_km = search.bottom_km - search.top_km
    below_km = abs(corners[corner, 2] - search.top_km)
    if below_km > span_km:
        below_km = (
            abs(below_km - 2 * span_km * math.floor(below_km / (2 * span_km) + 0.5)) if span_km else 0.0
        )
    return Trial(stepped(start.normal, corners[corner, 0], corners[corner, 1]), search.top_km + below_km)


@hot
def _ranking(corners: Floats, count: int) -> tuple[int, int, int]:
    """The best corner, the second worst and the worst."""
    best = worst = 0
    for corner in range(1, count):
        if corners[corner, 3] < corners[best, 3]:
            best = corner
        if corners[corner, 3] >= corners[worst, 3]:
            worst = corner
    next_worst = best
    for corner in range(count):
        if corner != worst and corners[corner, 3] > corners[next_worst, 3]:
            next_worst = corner
    return best, next_worst, worst
