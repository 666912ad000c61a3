"""The genetic search for one hypocentre, from a random population in the search box."""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import Ints, Row, Rows
from arrayloc.data.geodesy import stepped
from arrayloc.data.origins import FREE, TOO_DEEP, TOO_FAR, TOO_FEW
from arrayloc.jit.compiled import entry, hot, kernel
from arrayloc.network.genetic.box import Box, first_p, reach_km, search_box
from arrayloc.network.genetic.breeding import (
    DEPTH_GENE,
    EAST_GENE,
    N_BITS,
    NORTH_GENE,
    TIME_GENE,
    BreedingScheme,
    admit,
    breed,
    gene_value,
    set_wheel,
    uniform,
)
from arrayloc.network.search.geometry import can_locate, describe_network
from arrayloc.network.search.misfit import Trial, prior_cost, residual_of, set_trial, trial_of
from arrayloc.network.search.packing import blocks_of
from arrayloc.network.search.residuals import linearise
from arrayloc.network.search.screening import set_weights
from arrayloc.network.state import TIME, Limits
from arrayloc.traveltime.lookup import Grid, is_shear

# A best gene beyond this share of the way from the box's centre to its side is on the edge.
_EDGE = 0.98
_MOST_SEARCHES = 6
# A search has stalled if it ends this much above a misfit that is known to be within reach.
_STALLED = 1.0


class GeneRanges(NamedTuple):
    """What the genes range over."""

    box: Box
    top_km: float
    bottom_km: float
    first: int  # the row that differences are taken from
    half_s: float  # of the origin time, either side of that which the first row gives
    share_differences: bool
    blocks: Rows  # working space


@entry
def search_events(
    rows: Rows,
    offsets: Ints,
    solutions: Rows,
    events: Ints,
    grid: Grid,
    limits: Limits,
    scheme: BreedingScheme,
    box_depth_km: float,
) -> None:
    """Locate with the observations in use, whose phases, errors and corrections are set."""
    for event in events:
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        if can_locate(own, solution.freedom == FREE):
            _search(own, solution, grid, limits, scheme, box_depth_km)
        else:
            solution.status = TOO_FEW


@kernel
def _search(
    rows: Rows, solution: Row, grid: Grid, limits: Limits, scheme: BreedingScheme, box_depth_km: float
) -> None:
    # The hypocentre so far never joins the population. It only shows up a box too small or a stalled search.
    known = trial_of(solution)
    box, first, free = search_box(rows, grid), first_p(rows), solution.freedom == FREE
    top_km = bottom_km = known.depth_km
    if free:
        top_km = limits.min_depth_km
        if limits.below_ground:
            top_km = max(top_km, min(0.0, known.depth_km))
        bottom_km = min(max(box_depth_km, 1.5 * known.depth_km, top_km + 1), limits.max_depth_km)
    half_km = max(box.half_km, 1.1 * reach_km(box, known.normal))
    half_s = max(0.2 * box.lead_s, 8 * solution.scale * rows[first].error)
    for row in rows:
        row.weight = row.redundancy_weight / (row.error * solution.scale) ** 2
    blocks = blocks_of(len(rows))
    linearise(rows, blocks, grid, known)
    within_reach = two_part_misfit(rows, first, solution.origin_s, scheme.share_differences)
    within_reach += 2 * prior_cost(solution, known)

    stream = np.full(1, scheme.seed, np.uint64)
    best, origin_s, least = known, solution.origin_s, np.inf
    at_side = at_bottom = False
    for attempt in range(_MOST_SEARCHES):
        widened = Box(box.centre, half_km, box.lead_s)
        space = GeneRanges(widened, top_km, bottom_km, first, half_s, scheme.share_differences, blocks)
        chromosome = _evolve(rows, solution, grid, scheme, space, stream)
        misfit, trial, trial_origin_s = _express(rows, solution, grid, space, chromosome)
        if misfit < least:
            best, origin_s, least = trial, trial_origin_s, misfit
        at_side = reach_km(box, best.normal) > _EDGE * half_km
        at_bottom = free and best.depth_km > top_km + _EDGE * (bottom_km - top_km)
        if at_side:
            half_km *= 2
        elif at_bottom and bottom_km < limits.max_depth_km:
            bottom_km = min(2 * bottom_km - top_km, limits.max_depth_km)
        elif least < within_reach + _STALLED or attempt >= 2:
            break

    set_trial(solution, best)
    solution.origin_s = origin_s
    linearise(rows, blocks, grid, best)
    set_weights(rows, origin_s, solution.scale)
    describe_network(rows, solution, np.empty(len(rows)))
    if at_side or solution.nearest_station_km > limits.radius_km:
        solution.status = TOO_FAR
    elif best.depth_km > limits.max_depth_km - 0.1 and free and solution.depth_resolved:
        solution.status = TOO_DEEP


@kernel
def _evolve(
    rows: Rows, solution: Row, grid: Grid, scheme: BreedingScheme, space: GeneRanges, stream: Any
) -> int:
    """The fittest chromosome. Children compete with their parents for a place, so the best is never lost."""
    size = scheme.population
    population, children = np.zeros(size, np.int64), np.empty(size, np.int64)
    misfits, wheel = np.full(size, np.inf), np.empty(size)
    for i in range(size):
        children[i] = int(uniform(stream) * 2.0**N_BITS)
    for generation in range(len(scheme.mutation_rates) + 1):
        if generation:
            living = size
            while living > 1 and misfits[living - 1] == np.inf:
                living -= 1
            set_wheel(misfits[:living], scheme.fitness, wheel[:living])
            breed(population, wheel[:living], scheme, generation - 1, stream, children)
        for i in range(size):
            child = children[i]
            admit(population, misfits, child, _express(rows, solution, grid, space, child)[0])
    return population[0]


@hot
def _express(
    rows: Rows, solution: Row, grid: Grid, space: GeneRanges, chromosome: int
) -> tuple[float, Trial, float]:
    """A chromosome's misfit, hypocentre and origin time."""
    east_km = (2 * gene_value(chromosome, EAST_GENE) - 1) * space.box.half_km
    north_km = (2 * gene_value(chromosome, NORTH_GENE) - 1) * space.box.half_km
    depth_km = space.top_km + gene_value(chromosome, DEPTH_GENE) * (space.bottom_km - space.top_km)
    trial = Trial(stepped(space.box.centre, east_km, north_km), depth_km)
    linearise(rows, space.blocks, grid, trial)
    origin_s = rows[space.first].residual + (2 * gene_value(chromosome, TIME_GENE) - 1) * space.half_s
    misfit = two_part_misfit(rows, space.first, origin_s, space.share_differences)
    return misfit + 2 * prior_cost(solution, trial), trial, origin_s


@entry
def two_part_misfit(rows: Rows, first: int, origin_s: float, share_differences: bool) -> float:
    """Σ W²·(Tj − T0 − τj)² over every pick, and Σ W²·((Tj − T1) − (τj − τ1))² over the P picks."""
    leader, misfit, differences, n_p = rows[first], 0.0, 0.0, 0
    for row in rows:
        if row.redundancy_weight > 0:
            misfit += row.weight * residual_of(row, origin_s) ** 2
            if row.kind == TIME and not is_shear(row.phase):
                # A difference has the variance of both its picks.
                weight = row.weight * leader.weight / (row.weight + leader.weight)
                differences += weight * (row.residual - leader.residual) ** 2
                n_p += 1
    return misfit + differences / (max(n_p, 1) if share_differences else 1)
