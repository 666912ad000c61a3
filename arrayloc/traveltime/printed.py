"""Printed distance × depth tables, such as a region's long-serving standard one.

A simple crust fitted to the table carries it between its rows and columns, and supplies what a printed
table lacks: station elevation, and the phases that it does not list. At the printed points the times are
the printed ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error
from arrayloc.traveltime.build import mark_first_branches
from arrayloc.traveltime.lookup import DISTANCE_NODES_KM, Grid
from arrayloc.traveltime.model import DEFAULT_VP_VS, VelocityModel, layered_model

_FITTED_TO_KM = 1000.0


class PrintedTime(NamedTuple):
    phase: int
    depth_km: float
    distance_km: float
    time_s: float


@dataclass(frozen=True)
class PrintedTable:
    name: str
    times: tuple[PrintedTime, ...]

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return min(entry.depth_km for entry in self.times), max(entry.depth_km for entry in self.times)

    @property
    def reach_km(self) -> float:
        return max(entry.distance_km for entry in self.times)


def carrier_model(table: PrintedTable) -> VelocityModel:
    """The uniform crust over a uniform mantle that best matches the table."""
    from scipy.optimize import least_squares

    phase, depth_km, distance_km, time_s = np.array(table.times).T
    if not np.isin(phase, (phases.FIRST_P, phases.PG, phases.PN)).any():
        raise input_error(
            "printed-table-needs-times-pg",
            "{name}: a printed table needs times for P, Pg or Pn",
            name=table.name,
        )
    shear, route = phases.IS_SHEAR[phase.astype(int)], phases.ROUTE[phase.astype(int)]
    crustal, mantle = route == phases.UPPER_CRUST, route == phases.MANTLE
    fitted = (crustal | mantle | (route == phases.FIRST)) & (distance_km <= _FITTED_TO_KM)
    # Wherever the table lists Pg the source is in the crust.
    thinnest_km = min(max(10.0, depth_km[crustal].max(initial=0) + 0.5), 89.0)
    usual = np.array([6.0, 8.0, DEFAULT_VP_VS, DEFAULT_VP_VS, max(40.0, thinnest_km + 0.5)])

    def misfit_s(crust: np.ndarray) -> np.ndarray:
        vp, vn, crust_ratio, mantle_ratio, moho_km = crust
        upper, lower = np.where(shear, crust_ratio, 1) / vp, np.where(shear, mantle_ratio, 1) / vn
        direct = np.hypot(distance_km, depth_km) * upper
        head = distance_km * lower + (2 * moho_km - depth_km) * np.sqrt(upper**2 - lower**2)
        predicted = np.select([crustal, mantle], [direct, head], np.minimum(direct, head))
        # The weak pull towards the usual crust settles what the table leaves open.
        return np.append((predicted - time_s)[fitted & (depth_km <= 90)], 0.1 * (crust / usual - 1))

    bounds = ([4.0, 7.7, 1.68, 1.68, thinnest_km], [6.9, 8.8, 1.85, 1.85, 90])
    vp, vn, crust_ratio, mantle_ratio, moho_km = least_squares(misfit_s, usual, bounds=bounds).x.round(3)
    return layered_model(table.name, [0, moho_km], [vp, vn], [vp / crust_ratio, vn / mantle_ratio])


def apply_printed_times(printed: PrintedTable, grid: Grid, carried_s: Floats) -> None:
    """Scale the carrier's grid to the printed times. `carried_s` are its own at the printed points."""
    phase, depth_km, distance_km, time_s = np.array(printed.times).T
    # As a ratio, the difference vanishes at the source, where a time cannot be negative.
    excess = np.where(carried_s > 0.5, time_s / carried_s - 1, np.nan)
    for branch in np.flatnonzero(phases.ROUTE[:-1] <= phases.OFF_MOHO):
        # Without a lower crust Pb stands in for Pg, and must not overtake it.
        route = phases.ROUTE[branch]
        listed = phase == (phases.UPPER_CRUSTAL[branch] if route == phases.LOWER_CRUST else branch)
        listed = (listed if listed.any() else phase == phases.FIRST_ARRIVAL[branch]) & np.isfinite(excess)
        if listed.any():
            n_rows = len(grid.row_km) if route == phases.MANTLE else grid.moho_row + 2
            ratio = 1 + _on_grid(depth_km[listed], distance_km[listed], excess[listed], grid.row_km[:n_rows])
            grid.slowness_s_km[:, branch, :n_rows] *= ratio
    mark_first_branches(grid)


def _on_grid(depth_km: Floats, distance_km: Floats, values: Floats, row_km: Floats) -> Floats:
    """Values at printed points, interpolated to the grid and held constant beyond the printed range."""
    depths_km = np.unique(depth_km)
    by_depth = []
    for depth in depths_km:
        order = np.flatnonzero(depth_km == depth)[np.argsort(distance_km[depth_km == depth])]
        by_depth.append(np.interp(DISTANCE_NODES_KM, distance_km[order], values[order]))
    shares = np.array([np.interp(row_km, depths_km, unit) for unit in np.eye(len(depths_km))])
    return shares.T @ np.array(by_depth)
