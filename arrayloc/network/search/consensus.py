"""Searching again where false picks may have misled the first search.

A few picks drawn at random are often all sound. Each such draw is located, and scored by how many of the
other picks then fit (Fischler and Bolles' random sample consensus). The draws are the same in every run.
"""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Row, Rows
from arrayloc.data.origins import LOCATED
from arrayloc.jit.compiled import hot, kernel
from arrayloc.jit.lanes import WIDTH, broadcast, load, minimum, total
from arrayloc.network.search.basins import COST, forget_basins, keep_basin
from arrayloc.network.search.descent import slide
from arrayloc.network.search.misfit import Trial, prior_cost
from arrayloc.network.search.packing import pack
from arrayloc.network.search.residuals import evaluate
from arrayloc.network.search.rings import on_ring, within_search
from arrayloc.network.search.simplex import Search, cost_at
from arrayloc.network.state import NOT_SELECTED, OUTLIER, TIME, USED
from arrayloc.traveltime.lookup import Grid, is_shear
from arrayloc.traveltime.model_error import model_error_s

_MOST_SAMPLED, _DRAWN = 24, 5
# With three picks in ten false, one draw in six is sound.
_N_DRAWS = 36
# The start of a draw's descent, in network radii from its first station; and in turn, its depth.
_RINGS, _RING_POINTS = (0.4, 1.5, 6.0, 30.0), 5
_DEPTHS_KM = (0.0, 0.0, 80.0, 0.0, 0.0, 300.0)
_FALSE_COST, _WORTH_REFINING = 5.0, 8.0


@hot
def is_doubtful(rows: Rows, solution: Row) -> bool:
    """Whether the solution that has just been descended to may well be the wrong one."""
    n_used = n_wild = 0
    for row in rows:
        n_used += row.use == USED
        n_wild += row.selected and (row.use == OUTLIER or is_shear(row.phase) != is_shear(row.expected))
    if solution.status != LOCATED or solution.scale > tuned.SEARCH_AGAIN_SCALE:
        return True
    is_p_alone = solution.widest_path_km < math.inf
    if 10 * solution.false_prior > solution.sound_prior:  # false picks are common, and some will fit
        return n_used < 16
    return (n_wild > 0 and n_used < 8 + 3 * n_wild) or (is_p_alone and n_used < 12 and solution.scale > 1)


@kernel
def find_consensus(
    rows: Rows, solution: Row, grid: Grid, search: Search, as_first: bool, blocks: Rows
) -> None:
    """Replace the solution's basins with the places on which most picks agree."""
    few = _sample(rows, solution)
    forget_basins(solution, -np.inf)
    solution.scale, state, most_agreeing = 1.0, 1, 0
    for draw in range(_N_DRAWS):
        if draw >= _draws_needed(most_agreeing, len(few)):
            break
        # The first draws take every pick, for a source that is only deeper or farther than was tried.
        n_wanted = len(few) if draw < 3 else max(min(_DRAWN, len(few) - 1), 3)
        first = -1
        for i, row in enumerate(few):
            state = (state * 48271) % 2147483647
            row.use = USED if state * (len(few) - i) < n_wanted * 2147483647 else NOT_SELECTED
            n_wanted -= row.use == USED
            first = i if first < 0 and row.use == USED else first
        fit, depth_km = (
            blocks[: pack(few, blocks)],
            _DEPTHS_KM[(2 + 3 * draw if draw < 2 else draw) % len(_DEPTHS_KM)],
        )
        depth_km = within_search(search, solution.prior_depth_km + depth_km * solution.size_factor)
        trial = _start(fit, few, solution, grid, search, few[first], depth_km, draw)
        for refining in range(2):
            trial, _ = slide(fit, few, solution, grid, search, trial)
            for row in few:
                row.use = USED
            fit = blocks[: pack(few, blocks)]
            evaluate(fit, few, grid, trial)
            cost = _disagreement(fit, solution) + prior_cost(solution, trial)
            keep_basin(solution, trial, cost, as_first, 0.05 * solution.network_km)
            if refining or not cost < solution.basins[0, COST] + _WORTH_REFINING:
                break
            n_agreeing = _keep_agreeing(fit, few, solution.origin_s)
            most_agreeing = max(most_agreeing, n_agreeing)
            if n_agreeing <= _DRAWN:
                break
            fit = blocks[: pack(few, blocks)]


@hot
def _draws_needed(n_agreeing: int, count: int) -> float:
    """To miss only once in a hundred a place on which as many picks agree, if half the descents reach it."""
    all_sound = (n_agreeing / count) ** _DRAWN if n_agreeing > _DRAWN else 0.0
    return math.log(0.01) / math.log(1 - 0.5 * all_sound - 1e-9)


@kernel
def _sample(rows: Rows, solution: Row) -> Rows:
    """An even sample of the selected observations, with errors that do not depend on where the source is."""
    n_selected = 0
    for row in rows:
        n_selected += row.selected
    few, seen, at = np.empty(min(n_selected, _MOST_SAMPLED), rows.dtype), 0, 0
    for original in rows:
        seen += original.selected
        if original.selected and seen * len(few) > at * n_selected and at < len(few):
            few[at] = original
            row, at = few[at], at + 1
            row.phase, row.redundancy_weight, row.error = row.expected, 1.0, row.reading_error
            if row.kind == TIME:
                row.error = math.hypot(
                    row.error,
                    model_error_s(phases.UPPER_CRUSTAL[row.label], solution.network_km, False),
                )
            row.weight = 1 / row.error
    return few


@hot
def _start(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, first: Row, depth_km: float, draw: int
) -> Trial:
    """The best of a few places round the draw's first station."""
    centre = (first.normal_x, first.normal_y, first.normal_z)
    best, lowest = Trial(centre, depth_km), math.inf
    for ring, radii in enumerate(_RINGS):
        ring_km = min(radii * solution.network_km, 8000.0)
        for point in range(_RING_POINTS):
            trial = Trial(on_ring(first, ring_km, (point + 0.382 * (ring + draw)) / _RING_POINTS), depth_km)
            cost = cost_at(fit, rows, solution, grid, search, trial)
            if cost < lowest:
                best, lowest = trial, cost
    return best


@hot
def _disagreement(fit: Rows, solution: Row) -> float:
    """Σ u²/2, with no u beyond that of a false pick, at the best origin time; which is set."""
    lowest = math.inf
    for own in fit:
        for lane in range(WIDTH):
            if own.is_time[lane]:
                cost = broadcast(0.0)
                for block in fit:
                    u = (load(block.residual) - own.residual[lane] * load(block.is_time)) * load(block.weight)
                    cost += minimum(0.5 * u * u, _FALSE_COST)
                if total(cost) < lowest:
                    lowest, solution.origin_s = total(cost), own.residual[lane]
    return lowest


@hot
def _keep_agreeing(fit: Rows, rows: Rows, origin_s: float) -> int:
    count = 0
    for block in fit:
        for lane in range(block.count):
            off = abs(block.residual[lane] - origin_s * block.is_time[lane]) * block.weight[lane]
            rows[block.row[lane]].use = USED if off < tuned.FALSE_SIGMAS else NOT_SELECTED
            count += off < tuned.FALSE_SIGMAS
    return count
