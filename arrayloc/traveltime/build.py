"""Filling the travel-time grid from a velocity model."""

import math
import mmap
from typing import Any

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry, kernel
from arrayloc.traveltime.block_lookup import NO_FIELDS
from arrayloc.traveltime.ellipticity import coefficients_s
from arrayloc.traveltime.lookup import DISTANCE_NODES_KM, MAX_DEPTH_KM, MIN_DEPTH_KM, NEAR_KM2, Grid
from arrayloc.traveltime.model import VelocityModel
from arrayloc.traveltime.rays import (
    Rays,
    flattest_ray,
    lay_dives,
    lay_legs,
    ray_parameters,
    shells_of,
    trace,
)
from arrayloc.traveltime.table_cache import fill_from_cache

# A second row this far below each boundary keeps interpolation from reaching across it.
_SLIVER_KM = 0.001


def build_grid(model: VelocityModel, level_elevation_km: Floats, depth_phases: bool) -> Grid:
    """Tabulate every phase for receivers at these elevations."""
    grid = blank_grid(model, len(level_elevation_km), depth_phases)
    described = repr((model.layers, level_elevation_km.tolist(), depth_phases))
    fill_from_cache(grid, described, lambda: _fill(grid, model, level_elevation_km, depth_phases))
    return grid


def blank_grid(model: VelocityModel, n_levels: int, depth_phases: bool) -> Grid:
    row_km = _row_depths_km(model)
    conrad_row, moho_row = np.searchsorted(row_km, [model.conrad_km, model.moho_km]).tolist()
    n_phases = int((phases.ROUTE[:-1] <= (phases.OFF_SURFACE if depth_phases else phases.OFF_MOHO)).sum())
    return Grid(
        _sparse_zeros((n_levels, n_phases, len(row_km), len(DISTANCE_NODES_KM))),
        np.zeros((2, len(row_km), len(DISTANCE_NODES_KM)), np.uint8),
        row_km,
        np.full((len(phases.PHASES), len(row_km)), np.inf),
        conrad_row,
        moho_row,
        float(model.floor_km),
        (1 / model.layers[0].vp_top, 1 / model.layers[0].vs_top),
        (1 / model.basement.vp_top, 1 / model.basement.vs_top),
        coefficients_s(),
        NO_FIELDS,
        model.is_world_average,
    )


def _sparse_zeros(shape: tuple[int, ...]) -> Any:
    """Crustal phases end at the Moho, and the rest takes no memory, as it would in NumPy's huge pages."""
    return np.frombuffer(mmap.mmap(-1, 4 * math.prod(shape), access=mmap.ACCESS_COPY), np.float32).reshape(
        shape
    )


def _fill(grid: Grid, model: VelocityModel, level_elevation_km: Floats, depth_phases: bool) -> None:
    row_km = grid.row_km
    boundaries_km = [model.layers[0].top_km, *(layer.bottom_km for layer in model.layers)]
    lower_mantle_km = np.arange(MAX_DEPTH_KM, boundaries_km[-1] - 5, 12.5)
    node_km = np.unique(np.concatenate([row_km, -level_elevation_km, boundaries_km, lower_mantle_km]))
    row_nodes = np.searchsorted(node_km, row_km)
    conrad, moho, surface = np.searchsorted(node_km, [model.conrad_km, model.moho_km, 0.0]).tolist()
    p_shells, s_shells = (shells_of(model, node_km, shear) for shear in (False, True))
    p_rays, s_rays = (trace(shells, ray_parameters(shells)) for shells in (p_shells, s_shells))
    upgoing = (
        {phases.SURFACE_PP: p_rays, phases.SURFACE_SP: trace(s_shells, p_rays.p)} if depth_phases else {}
    )
    for table, elevation_km in zip(grid.slowness_s_km, level_elevation_km, strict=True):
        receiver = int(np.searchsorted(node_km, -elevation_km))
        # Lower receivers come first and see a head wave soonest, which is the side to err on.
        starts_km = grid.starts_km if elevation_km == level_elevation_km[0] else grid.starts_km.copy()
        height_km = row_km + elevation_km
        for first, rays in ((phases.PG, p_rays), (phases.SG, s_rays)):
            wave = slice(first, first + 4)
            _fill_wave(table[wave], starts_km[wave], rays, row_nodes, height_km, (receiver, conrad, moho))
        for phase, rays in upgoing.items():
            nodes = (receiver, surface, moho)
            _fill_depth_phase(table[phase], starts_km[phase], p_rays, rays, row_nodes, height_km, nodes)
    mark_first_branches(grid)


def mark_first_branches(grid: Grid) -> None:
    """Note which refractions can come first in each cell; to be repeated if the times change."""
    crust = slice(0, grid.moho_row + 2)
    for wave, marks in enumerate(grid.first_branches):
        at_nodes = np.zeros_like(marks[crust])
        for table in grid.slowness_s_km:
            upper, lower, mantle = table[4 * wave : 4 * wave + 3, crust]
            in_crust = np.where(lower < upper, np.uint8(2), np.uint8(1))
            at_nodes |= np.where(mantle < np.minimum(upper, lower), np.uint8(4), in_crust)
        at_nodes[:-1] |= at_nodes[1:]
        at_nodes[:, :-1] |= at_nodes[:, 1:]
        marks[crust] = at_nodes


def _row_depths_km(model: VelocityModel) -> Floats:
    """Source depths, closest together where crossovers are sharpest."""
    even_km = np.concatenate(
        [
            np.arange(MIN_DEPTH_KM, -3, 0.5),
            np.arange(-3, 12, 0.25),
            np.arange(12, 60, 0.5),
            np.arange(60, 420, 1.25),
            np.arange(420, MAX_DEPTH_KM + 1, 2.0),
        ]
    )
    tops_km = np.array([layer.top_km for layer in model.layers if MIN_DEPTH_KM < layer.top_km < MAX_DEPTH_KM])
    return np.unique(np.concatenate([even_km, tops_km, tops_km + _SLIVER_KM]))


@entry
def _fill_wave(
    table: Any, starts_km: Floats, rays: Rays, row_nodes: Ints, height_km: Floats, nodes: tuple[int, int, int]
) -> None:
    """The three refractions and the Moho reflection of one wave, for one receiver."""
    receiver, conrad, moho = nodes
    edges = (0, conrad, moho, len(rays.eta_top))
    times, no_leg = np.empty(len(DISTANCE_NODES_KM)), np.zeros(len(rays.p))
    for row, source in enumerate(row_nodes):
        upper, lower = min(source, receiver), max(source, receiver)
        own = 0 if lower <= conrad else 1 if lower <= moho else 2
        first_ray = flattest_ray(rays, upper, lower)
        for branch in range(4):
            if branch != phases.MANTLE and row > 0 and row_nodes[row - 1] > moho:
                continue
            # A branch above the source, or in a layer that the model lacks, stands in for the direct wave.
            layer = own if branch < own or own == 2 or (branch == 1 and conrad == moho) else branch
            times[:] = np.inf
            lay_legs(times, DISTANCE_NODES_KM, rays, upper, lower, max(lower, edges[min(layer, 2)]))
            start_km = 0.0
            if layer != phases.OFF_MOHO:
                shells = (edges[layer], edges[layer + 1])
                start_km = lay_dives(
                    times, DISTANCE_NODES_KM, rays, first_ray, (upper, lower), shells, no_leg, no_leg
                )
            if layer == branch:
                starts_km[branch, row] = 0.0 if layer == own else start_km
            _store(table[branch, row], times, height_km[row], rays.eta_bottom[lower - 1])


@entry
def _fill_depth_phase(
    table: Any,
    starts_km: Floats,
    rays: Rays,
    upgoing: Rays,
    row_nodes: Ints,
    height_km: Floats,
    nodes: tuple[int, int, int],
) -> None:
    """A wave that goes up to sea level, and from there through the mantle as P."""
    receiver, surface, moho = nodes
    ends = (min(receiver, surface), max(receiver, surface))
    times = np.empty(len(DISTANCE_NODES_KM))
    leg_x, leg_t = np.empty(len(rays.p)), np.empty(len(rays.p))
    for row, node in enumerate(row_nodes):
        source = max(node, surface)
        for ray in range(len(rays.p)):
            leg_x[ray] = upgoing.x[source, ray] - upgoing.x[surface, ray]
            leg_t[ray] = upgoing.t[source, ray] - upgoing.t[surface, ray]
        first_ray = max(flattest_ray(upgoing, surface, source), flattest_ray(rays, ends[0], ends[1]))
        times[:] = np.inf
        mantle = (moho, len(rays.eta_top))
        starts_km[row] = lay_dives(times, DISTANCE_NODES_KM, rays, first_ray, ends, mantle, leg_x, leg_t)
        for column in range(len(times) - 2, -1, -1):  # keeps the misfit finite where the phase does not exist
            if times[column] == np.inf:
                times[column] = times[column + 1]
        _store(table[row], times, height_km[row], 1.0)


@kernel
def _store(slowness_s_km: Any, times: Floats, height_km: float, local_slowness_s_km: float) -> None:
    for column, distance_km in enumerate(DISTANCE_NODES_KM):
        slowness_s_km[column] = times[column] / np.sqrt(distance_km**2 + height_km**2 + NEAR_KM2)
    if height_km == 0:  # source and receiver coincide
        slowness_s_km[0] = slowness_s_km[1] if times[0] > 1e-6 else local_slowness_s_km
