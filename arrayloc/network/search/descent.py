"""From near a minimum of the misfit to the minimum, by reweighted Gauss-Newton steps, or else the simplex."""

import math
from typing import NamedTuple

from arrayloc.data.arrays import Row, Rows
from arrayloc.data.geodesy import difference, dot, east_and_north, stepped, surface_point
from arrayloc.jit.compiled import hot, inlined
from arrayloc.jit.lanes import WIDTH, broadcast, least, load, minimum, store, total
from arrayloc.network.search.misfit import (
    Trial,
    best_origin_s,
    depth_prior,
    first_point,
    prior_cost,
    robust_weight,
    student_misfit,
)
from arrayloc.network.search.residuals import evaluate
from arrayloc.network.search.simplex import Search, cost_at, longest_depth_step_km, minimise
from arrayloc.traveltime.lookup import Grid

_MOST_STEPS, _MOST_SLIDES = 8, 10
# A step that promises less than this is taken on trust, as the last.
_LEAST_GAIN = 0.02
_SIMPLEX_TOLERANCE = 0.002


class Step(NamedTuple):
    """From the trial that was last evaluated."""

    east_km: float
    north_km: float
    origin_s: float
    down_km: float
    gain: float  # in the cost, as far as it is a parabola


class StepConstraints(NamedTuple):
    """What bears on a step beside the observations."""

    pull_east: float  # the priors' slopes, downhill
    pull_north: float
    pull_down: float
    stiffness_down: float  # how fast that falls with depth
    reach_km: float  # damps a direction that the picks leave open
    most_up_km: float
    most_down_km: float


@hot
def descend(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, trial: Trial
) -> tuple[Trial, float]:
    """The best hypocentre and origin time near a trial, at which the fit must have been packed.

    The fit is left with the residuals there.
    """
    scale = search.scale
    if not search.top_km <= trial.depth_km <= search.bottom_km:
        trial = Trial(trial.normal, min(max(trial.depth_km, search.top_km), search.bottom_km))
        evaluate(fit, rows, grid, trial)
    origin_s = best_origin_s(fit, scale)
    cost = student_misfit(fit, scale, 0.0, 0.0, origin_s) + prior_cost(solution, trial)
    most_km = longest_depth_step_km(solution.size_factor, trial.depth_km)
    for _ in range(_MOST_STEPS):
        around = step_constraints(fit, solution, search, trial, most_km)
        step = next_step(fit, scale, around, origin_s, False)
        moved = Trial(stepped(trial.normal, step.east_km, step.north_km), trial.depth_km + step.down_km)
        if step.gain < _LEAST_GAIN and math.hypot(step.east_km, step.north_km) < 0.1 * around.reach_km:
            for block in fit:
                change = step.east_km * load(block.per_east_km) + step.north_km * load(block.per_north_km)
                store(block.residual, load(block.residual) - change - step.down_km * load(block.per_depth_km))
            return moved, step.origin_s
        evaluate(fit, rows, grid, moved)
        moved_cost = student_misfit(fit, scale, 0.0, 0.0, step.origin_s) + prior_cost(solution, moved)
        if not cost - moved_cost > 0.25 * step.gain:
            most_km = 0.3 * abs(step.down_km)  # the usual cause is a corner, at the top of a layer
        if moved_cost < cost:
            trial, origin_s, cost = moved, step.origin_s, moved_cost
        else:
            evaluate(fit, rows, grid, trial)
    trial, _ = minimise(
        fit, rows, solution, grid, search, trial, typical_error_km(rows, scale), _SIMPLEX_TOLERANCE
    )
    cost_at(fit, rows, solution, grid, search, trial)
    return trial, best_origin_s(fit, scale)


@hot
def slide(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, trial: Trial
) -> tuple[Trial, float]:
    """Roughly, from far off and by absolute residuals. A residual is wild only beside the rest."""
    cost, count = cost_at(fit, rows, solution, grid, search, trial), WIDTH * (len(fit) - 1) + fit[-1].count
    for _ in range(_MOST_SLIDES):
        most_km, scale = longest_depth_step_km(solution.size_factor, trial.depth_km), 0.5 * cost / count + 0.1
        around = step_constraints(fit, solution, search, trial, most_km)
        step = next_step(fit, scale, around, best_origin_s(fit, scale), False)
        moved, moved_cost = trial, cost
        for part in (1.0, 0.3):
            normal = stepped(trial.normal, part * step.east_km, part * step.north_km)
            moved = Trial(normal, trial.depth_km + part * step.down_km)
            moved_cost = cost_at(fit, rows, solution, grid, search, moved)
            if moved_cost < cost:
                break
        gain = cost - moved_cost
        if gain > 0:
            trial, cost = moved, moved_cost
        if not gain > 0.2:
            break
    return trial, cost


@hot
def typical_error_km(rows: Rows, scale: float) -> float:
    least_s = math.inf
    for row in rows:
        if row.redundancy_weight > 0 and row.model_error > 0:
            least_s = min(least_s, row.error)
    return min(6 * scale * least_s, 50.0)


@hot
def step_constraints(
    fit: Rows, solution: Row, search: Search, trial: Trial, most_km: float
) -> StepConstraints:
    """For a step that changes the depth by at most `most_km`."""
    most_up_km = min(most_km, max(trial.depth_km - search.top_km, 0.0))
    most_down_km = min(most_km, max(search.bottom_km - trial.depth_km, 0.0))
    nearest_km = broadcast(math.inf)
    for block in fit:
        nearest_km = minimum(nearest_km, load(block.distance_km))
    chord = difference(first_point(solution), surface_point(trial.normal))
    east, north = east_and_north(trial.normal)
    inward = 2 / (solution.network_km**2 + dot(chord, chord))
    pull_down = 0.0
    stiffness_down = 4 / (solution.prior_width_km**2 + (trial.depth_km - solution.prior_depth_km) ** 2)
    if most_up_km + most_down_km > 0:
        above = depth_prior(
            solution,
            max(trial.depth_km - 0.05 * solution.size_factor, min(solution.ground_km, trial.depth_km)),
        )
        below = depth_prior(solution, trial.depth_km + 0.05 * solution.size_factor)
        pull_down = 20 / solution.size_factor * (below - above) / (below + above)
    below_km = trial.depth_km - (1 - solution.size_factor) * solution.stations_km
    reach_km = 0.5 * (least(nearest_km) + abs(below_km)) + solution.size_factor
    pull_east, pull_north = inward * dot(chord, east), inward * dot(chord, north)
    return StepConstraints(
        pull_east, pull_north, pull_down, stiffness_down, reach_km, most_up_km, most_down_km
    )


@hot
def next_step(fit: Rows, scale: float, around: StepConstraints, origin_s: float, as_packed: bool) -> Step:
    """Up to three rounds of reweighted least squares. With `as_packed` the first has the packed weights."""
    step, gain = Step(0.0, 0.0, origin_s, 0.0, 0.0), 0.0
    for reweighting in range(3):
        step = _solve(fit, scale, around, step, as_packed and reweighting == 0)
        gain += step.gain
        if step.gain < _LEAST_GAIN and (reweighting or not as_packed):
            break
    return Step(step.east_km, step.north_km, step.origin_s, step.down_km, gain)


@inlined
def _solve(fit: Rows, scale: float, around: StepConstraints, last: Step, as_packed: bool) -> Step:
    """The normal equations in east, north, origin time and depth (e, n, t, z), with residuals r."""
    ee = en = et = nn = nt = tt = er = nr = tr = ez = nz = tz = zz = zr = broadcast(0.0)
    depth_is_free = around.most_up_km + around.most_down_km > 0
    for block in fit:
        e, n = load(block.per_east_km), load(block.per_north_km)
        t, z = load(block.is_time), load(block.per_depth_km)
        r = load(block.residual) - e * last.east_km - n * last.north_km - t * last.origin_s - z * last.down_km
        error = scale * load(block.error)
        w = (
            load(block.weight)
            if as_packed
            else load(block.redundancy_weight) * robust_weight(r, error * error)
        )
        we, wn, wt, wz = w * e, w * n, w * t, w * z
        ee, en, et, nn, nt, tt = ee + we * e, en + we * n, et + we * t, nn + wn * n, nt + wn * t, tt + wt
        er, nr, tr = er + we * r, nr + wn * r, tr + wt * r
        if depth_is_free:
            ez, nz, tz, zz, zr = ez + wz * e, nz + wz * n, tz + wz * t, zz + wz * z, zr + wz * r
    damping = 1 / around.reach_km**2
    matrix = (total(ee) + damping, total(en), total(et), total(nn) + damping, total(nt), total(tt))
    pull = (total(er) + around.pull_east, total(nr) + around.pull_north, total(tr))
    level = _solve_three(matrix, pull)
    gain, down_km, per_depth = 0.5 * dot(level, pull), 0.0, (0.0, 0.0, 0.0)
    if depth_is_free:  # with the other three eliminated, so that depth alone can be kept within its limits
        column = (total(ez), total(nz), total(tz))
        per_depth = _solve_three(matrix, column)
        slope = total(zr) + around.pull_down - around.stiffness_down * last.down_km - dot(column, level)
        curvature = total(zz) - dot(column, per_depth) + around.stiffness_down
        down_km = min(
            max(slope / curvature, -around.most_up_km - last.down_km), around.most_down_km - last.down_km
        )
        gain += down_km * (slope - 0.5 * curvature * down_km)
    return Step(
        last.east_km + level[0] - per_depth[0] * down_km,
        last.north_km + level[1] - per_depth[1] * down_km,
        last.origin_s + level[2] - per_depth[2] * down_km,
        last.down_km + down_km,
        gain,
    )


@inlined
def _solve_three(
    matrix: tuple[float, float, float, float, float, float], right: tuple[float, float, float]
) -> tuple[float, float, float]:
    """For a symmetric 3 × 3 matrix, given as its upper triangle by rows."""
    ee, en, et, nn, nt, tt = matrix
    per_t = 1 / tt
    a, b, c = ee - et * et * per_t, en - et * nt * per_t, nn - nt * nt * per_t
    e, n = right[0] - et * right[2] * per_t, right[1] - nt * right[2] * per_t
    per_determinant = 1 / (a * c - b * b)
    east, north = (c * e - b * n) * per_determinant, (a * n - b * e) * per_determinant
    return east, north, (right[2] - et * east - nt * north) * per_t
