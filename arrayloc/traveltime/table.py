"""A layered model's times, against distance, depth and the receiver's height. They have no corrections."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.jit.compiled import entry
from arrayloc.settings.network import DepthSettings
from arrayloc.traveltime.build import build_grid
from arrayloc.traveltime.lookup import (
    LEVEL_STEP_KM,
    MAX_DEPTH_KM,
    MAX_DISTANCE_KM,
    MIN_DEPTH_KM,
    Grid,
    Receiver,
    look_up_one,
    phase_exists,
    row_of,
)
from arrayloc.traveltime.model import VelocityModel
from arrayloc.traveltime.printed import PrintedTable, apply_printed_times, carrier_model

BaseModel = VelocityModel | PrintedTable


class TableTimes(NamedTuple):
    time_s: Floats
    slowness_s_km: Floats  # the gradient with distance
    per_depth_s_km: Floats
    phase: Ints  # the branch that each time belongs to
    exists: Flags  # false where the phase asked for has no ray, so that its time is a stand-in


@dataclass(frozen=True)
class TravelTimeTable:
    """For one model and one set of station elevations. Kernels take its `grid`."""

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

    def depths_within(self, depth: DepthSettings) -> tuple[float, float]:
        """The shallowest and deepest source that both the tables and the settings allow."""
        top_km, bottom_km = self.depth_range_km
        return float(top_km if depth.min_km is None else max(top_km, depth.min_km)), float(
            min(bottom_km, depth.max_km)
        )

    def below_crust(self, depth_km: Floats) -> Flags:
        """Whether sources lie too deep in the mantle for their waves to be called Pn and Sn."""
        return depth_km > self.model.moho_km + 30

    def receiver_levels(self, elevation_km: Floats) -> tuple[Ints, Floats]:
        """For each elevation, the level below it and its share of the way to the next."""
        steps = elevation_km / LEVEL_STEP_KM
        if not np.isin([np.floor(steps), np.ceil(steps)], self.levels).all():
            raise ValueError("the tables were built for other elevations")
        return np.searchsorted(self.levels, np.floor(steps)), steps - np.floor(steps)

    def require_phases(self, phase: Ints) -> None:
        is_tabulated = (phase < self.grid.slowness_s_km.shape[1]) | (phases.ROUTE[phase] == phases.FIRST)
        if not (is_tabulated & (phase != phases.UNKNOWN)).all():
            raise ValueError("the tables were built without that phase")

    def table_times(
        self, phase: ArrayLike, distance_km: ArrayLike, depth_km: ArrayLike, elevation_km: ArrayLike = 0.0
    ) -> TableTimes:
        """For arguments that broadcast."""
        self.require_phases(np.asarray(phase, int))
        asked = np.array(np.broadcast_arrays(phase, distance_km, depth_km, elevation_km), dtype=float)
        flat = asked.reshape(4, -1)
        found = TableTimes._make(np.empty(flat.shape[1], kind) for kind in "dddq?")
        _look_up_each(self.grid, flat, *self.receiver_levels(flat[3]), found)
        return TableTimes._make(column.reshape(asked.shape[1:]) for column in found)


def table_for(base: BaseModel, elevation_km: ArrayLike = 0.0, depth_phases: bool = False) -> TravelTimeTable:
    """One that serves receivers at these elevations and at sea level."""
    steps = np.append(elevation_km, 0.0) / LEVEL_STEP_KM
    levels = np.unique([np.floor(steps), np.ceil(steps)]).astype(int)
    return _table(base, tuple(levels.tolist()), depth_phases)


@lru_cache(maxsize=3)
def _table(base: BaseModel, levels: tuple[int, ...], depth_phases: bool) -> TravelTimeTable:
    model = carrier_model(base) if isinstance(base, PrintedTable) else base
    grid = build_grid(model, np.array(levels) * LEVEL_STEP_KM, depth_phases)
    table = TravelTimeTable(base, model, grid, np.array(levels))
    if isinstance(base, PrintedTable):
        phase, depth_km, distance_km, _ = np.array(base.times).T
        apply_printed_times(base, grid, table.table_times(phase, distance_km, depth_km).time_s)
    return table


@entry
def _look_up_each(grid: Grid, asked: Floats, level: Ints, share: Floats, found: TableTimes) -> None:
    for i in range(asked.shape[1]):
        phase, distance_km, depth_km = int(asked[0, i]), asked[1, i], asked[2, i]
        row = row_of(grid, depth_km)
        one = look_up_one(grid, phase, row, depth_km, distance_km, Receiver(level[i], share[i], asked[3, i]))
        found.time_s[i], found.slowness_s_km[i], found.per_depth_s_km[i], found.phase[i] = one
        found.exists[i] = phase_exists(grid, phase, row, distance_km)
