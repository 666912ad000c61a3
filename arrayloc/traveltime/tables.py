"""Travel-time tables for one model and one set of station elevations."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.jit.compiled import entry
from arrayloc.traveltime.build import build_grid, mark_first_branches
from arrayloc.traveltime.lookup import (
    DISTANCE_NODES_KM,
    LEVEL_STEP_KM,
    MAX_DEPTH_KM,
    MAX_DISTANCE_KM,
    MIN_DEPTH_KM,
    Grid,
    Receiver,
    phase_exists,
    predict,
    row_of,
)
from arrayloc.traveltime.model import VelocityModel
from arrayloc.traveltime.printed import PrintedTable, carrier_model

BaseModel = VelocityModel | PrintedTable


class Predictions(NamedTuple):
    time_s: Floats
    slowness_s_km: Floats
    phase: Ints  # the branch that each time belongs to
    exists: Flags  # false where the phase asked for has no ray, so that its time is a stand-in


@dataclass(frozen=True)
class TravelTimeTables:
    base: BaseModel
    model: VelocityModel  # the base itself, or the carrier of a printed one
    grid: Grid
    levels: Ints  # receiver elevations, in steps of LEVEL_STEP_KM

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return (
            self.base.depth_range_km if isinstance(self.base, PrintedTable) else (MIN_DEPTH_KM, MAX_DEPTH_KM)
        )

    @property
    def reach_km(self) -> float:
        return self.base.reach_km if isinstance(self.base, PrintedTable) else MAX_DISTANCE_KM

    def receiver_levels(self, elevation_km: Floats) -> tuple[Ints, Floats]:
        """For each elevation, the level below it and its share of the way to the next."""
        steps = elevation_km / LEVEL_STEP_KM
        if not np.isin([np.floor(steps), np.ceil(steps)], self.levels).all():
            raise ValueError("the tables were built for other elevations")
        return np.searchsorted(self.levels, np.floor(steps)), steps - np.floor(steps)

    def predict(
        self, phase: ArrayLike, distance_km: ArrayLike, depth_km: ArrayLike, elevation_km: ArrayLike = 0.0
    ) -> Predictions:
        """Predicted times for arguments that broadcast."""
        asked = np.array(np.broadcast_arrays(phase, distance_km, depth_km, elevation_km), dtype=float)
        flat = asked.reshape(4, -1)
        n = flat.shape[1]
        if np.any((flat[0] >= self.grid.slowness_s_km.shape[1]) & (flat[0] < phases.FIRST_P) | (flat[0] < 0)):
            raise ValueError("the tables were built without that phase")
        found = Predictions(np.empty(n), np.empty(n), np.empty(n, np.int64), np.empty(n, np.bool_))
        _predict_each(self.grid, flat, *self.receiver_levels(flat[3]), found)
        return Predictions(*(column.reshape(asked.shape[1:]) for column in found))  # type: ignore[arg-type]


def tables_for(
    base: BaseModel, elevation_km: ArrayLike = 0.0, depth_phases: bool = False
) -> TravelTimeTables:
    """Tables that serve receivers at these elevations and at sea level."""
    steps = np.append(elevation_km, 0.0) / LEVEL_STEP_KM
    levels = np.unique([np.floor(steps), np.ceil(steps)]).astype(int)
    return _tables(base, tuple(levels.tolist()), depth_phases)


@lru_cache(maxsize=3)
def _tables(base: BaseModel, levels: tuple[int, ...], depth_phases: bool) -> TravelTimeTables:
    model = carrier_model(base) if isinstance(base, PrintedTable) else base
    grid = build_grid(model, np.array(levels) * LEVEL_STEP_KM, depth_phases)
    tables = TravelTimeTables(base, model, grid, np.array(levels))
    if isinstance(base, PrintedTable):
        _imprint(tables, base)
    return tables


def _imprint(tables: TravelTimeTables, printed: PrintedTable) -> None:
    """Scale the carrier's times to the printed ones."""
    grid = tables.grid
    phase, depth_km, distance_km, time_s = np.array(printed.times).T
    carried = tables.predict(phase, distance_km, depth_km)
    # As a ratio, the difference vanishes at the source, where a time cannot be negative.
    excess = np.where(carried.time_s > 0.5, time_s / carried.time_s - 1, np.nan)
    for branch in range(phases.SURFACE_PP):
        first = phases.FIRST_P if branch < phases.SG else phases.FIRST_S
        # Without a lower crust Pb stands in for Pg, and must not overtake it.
        listed = phase == (branch - 1 if branch in (phases.PB, phases.SB) else branch)
        listed = (listed if listed.any() else phase == first) & np.isfinite(excess)
        if listed.any():
            n_rows = len(grid.row_km) if branch % 4 == phases.PN else grid.moho_row + 2
            ratio = 1 + _spread(depth_km[listed], distance_km[listed], excess[listed], grid.row_km[:n_rows])
            grid.slowness_s_km[:, branch, :n_rows] *= ratio
    mark_first_branches(grid)


def _spread(depth_km: Floats, distance_km: Floats, values: Floats, row_km: Floats) -> Floats:
    """Values at printed points, interpolated to the grid and held constant beyond the printed range."""
    depths_km = np.unique(depth_km)
    by_depth = []
    for depth in depths_km:
        order = np.flatnonzero(depth_km == depth)[np.argsort(distance_km[depth_km == depth])]
        by_depth.append(np.interp(DISTANCE_NODES_KM, distance_km[order], values[order]))
    shares = np.array([np.interp(row_km, depths_km, unit) for unit in np.eye(len(depths_km))])
    return shares.T @ np.array(by_depth)


@entry
def _predict_each(grid: Grid, asked: Floats, level: Ints, share: Floats, found: Predictions) -> None:
    for i in range(asked.shape[1]):
        phase, distance_km, depth_km = int(asked[0, i]), asked[1, i], asked[2, i]
        row = row_of(grid, depth_km)
        one = predict(grid, phase, row, depth_km, distance_km, Receiver(level[i], share[i], asked[3, i]))
        found.time_s[i], found.slowness_s_km[i], found.phase[i] = one.time_s, one.per_distance_s_km, one.phase
        found.exists[i] = phase_exists(grid, phase, row, distance_km)
