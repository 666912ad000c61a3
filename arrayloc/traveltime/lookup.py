"""The table's times: interpolation in a table over receiver height, depth and distance.

The table holds time divided by the straight distance from source to receiver. That ratio barely changes
where time itself curves most, next to the source. Each branch has a table of its own, and a first arrival
is the least of them, so that crossovers stay sharp.
"""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats
from arrayloc.jit.compiled import hot, inlined, shared
from arrayloc.jit.lanes import Lanes, floor, gather, gather_pairs, greatest, if_less, minimum, sqrt

MAX_DEPTH_KM = 700.0
MIN_DEPTH_KM = -9.0
MAX_DISTANCE_KM = 11_200.0
LEVEL_STEP_KM = 0.5
DISTANCE_NODES_KM = np.concatenate(
    [
        (np.arange(100) / 10) ** 2,
        np.arange(100, 2300, 2.5),
        np.arange(2300, 3500, 6.0),
        np.arange(3500, MAX_DISTANCE_KM + 1, 35.0),
    ]
)
_LAST_CELL = len(DISTANCE_NODES_KM) - 2
# Keeps the ratio finite where source and receiver coincide.
NEAR_KM2 = 1e-8


@shared
class Grid(NamedTuple):
    slowness_s_km: Any  # [level, phase, row, column]; crustal phases have no rows below the Moho
    first_branches: Any  # [wave, row, column]: a bit for each refraction that is first somewhere in the cell
    row_km: Floats
    starts_km: Floats  # [phase, row]: the distance from which a phase exists
    conrad_row: int
    moho_row: int
    top_km: float  # of the model as it was given
    cover_s_km: tuple[float, float]  # P and S slowness of the top layer
    rock_s_km: tuple[float, float]  # and of the upper crust beneath any cover
    ellipticity_s: Floats
    block_fields_s: Any  # see block_lookup
    world_average: bool  # the model is no particular region's


class Receiver(NamedTuple):
    level: int
    share: float  # of the way to the next level up
    elevation_km: float


class TableTime(NamedTuple):
    time_s: float
    per_distance_s_km: float
    per_depth_s_km: float
    phase: int  # the branch that the time belongs to


@inlined
def row_of(grid: Grid, depth_km: float) -> int:
    """The row above a depth. A source on a boundary belongs to the layer above it."""
    low, high = 0, len(grid.row_km) - 1
    while high - low > 1:
        middle = (low + high) // 2
        above = grid.row_km[np.uint64(middle)] < depth_km
        low, high = middle if above else low, high if above else middle
    return low


@inlined
def is_shear(phase: int) -> bool:
    return phases.IS_SHEAR[phase]


@inlined
def route_of(phase: int) -> int:
    return phases.ROUTE[phase]


@inlined
def phase_exists(grid: Grid, phase: int, row: int, distance_km: float) -> bool:
    return route_of(phase) == phases.FIRST or distance_km >= grid.starts_km[phase, row]


@hot
def look_up_one(
    grid: Grid, phase: int, row: int, depth_km: float, distance_km: float, receiver: Receiver
) -> TableTime:
    """`look_up` for one path."""
    height = (float(receiver.level), receiver.share, receiver.elevation_km)
    columns = columns_at(distance_km)
    branches = branches_of(grid, float(phase), row, columns[0])
    time_s, per_distance, per_depth, branch = look_up(
        grid, branches, (row, depth_km), columns, distance_km, height
    )
    return TableTime(time_s, per_distance, per_depth, int(branch))


@inlined
def look_up(
    grid: Grid,
    branches: tuple[Lanes, Lanes],
    source: tuple[int, float],
    columns: tuple[Lanes, Lanes, Lanes],
    distance_km: Lanes,
    receiver: tuple[Lanes, Lanes, Lanes],
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The parts of a TableTime, for lanes of paths from one depth.

    Short of its critical distance a head wave has the reflection's time.
    """
    level, share, elevation_km = receiver
    (branch, last_branch), (row, depth_km), (column, across, columns_per_km) = branches, source, columns
    rows_per_km = 1 / (grid.row_km[row + 1] - grid.row_km[row])
    down = (depth_km - grid.row_km[row]) * rows_per_km

    slowness, per_column, per_row = _blend(
        grid.slowness_s_km, (level, share), branch, (row, down), (column, across)
    )
    rival = branch
    while greatest(last_branch - rival) > 0:
        rival = minimum(rival + 1, last_branch)
        other = _blend(grid.slowness_s_km, (level, share), rival, (row, down), (column, across))
        branch = if_less(other[0], slowness, rival, branch)
        per_column = if_less(other[0], slowness, other[1], per_column)
        per_row = if_less(other[0], slowness, other[2], per_row)
        slowness = minimum(slowness, other[0])
    if row >= grid.conrad_row:  # Pg and Sg become Pb and Sb
        branch += if_less(abs(branch * (branch - phases.SG)), 1.0, 1.0, 0.0)

    height_km = depth_km + elevation_km
    range_km = sqrt(distance_km * distance_km + height_km * height_km + NEAR_KM2)
    per_range = slowness / range_km
    return (
        slowness * range_km,
        per_range * distance_km + range_km * per_column * columns_per_km,
        per_range * height_km + range_km * per_row * rows_per_km,
        branch,
    )


@inlined
def columns_at(distance_km: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The inverse of DISTANCE_NODES_KM: a column, the share of the way to the next, and columns per km."""
    at_km = if_less(distance_km, 20_100.0, distance_km, 20_100.0)  # so that NaN also ends inside the table
    root = sqrt(at_km)
    slope = if_less(at_km, 2300.0, 1 / 2.5, if_less(at_km, 3500.0, 1 / 6, 1 / 35))
    start = if_less(at_km, 2300.0, 100 - 100 / 2.5, if_less(at_km, 3500.0, 980 - 2300 / 6, 1180 - 3500 / 35))
    position = if_less(at_km, 100.0, 10 * root, start + slope * at_km)
    column = minimum(floor(position), float(_LAST_CELL))
    return column, minimum(position - column, 1.0), if_less(at_km, 100.0, 5 / (root + 1e-3), slope)


@inlined
def branches_of(grid: Grid, phase: Lanes, row: int, column: Lanes) -> tuple[Lanes, Lanes]:
    """The shallowest and the deepest branch that a phase may come to in a cell.

    Lanes cannot cheaply look phases up in their table, so this reckons with the order of its rows.
    """
    wave = if_less(phase, phases.FIRST_P, if_less(phase, phases.SG, 0.0, 1.0), phase - phases.FIRST_P)
    if row >= grid.moho_row:
        apart = abs(2 * phase - (phases.SURFACE_PP + phases.SURFACE_SP))  # 1 for a depth phase alone
        branch = if_less(apart, 2.0, phase, 4 * wave + phases.PN)
        return branch, branch
    _, n_rows, n_columns = grid.first_branches.shape
    bits = gather(grid.first_branches, wave * (n_rows * n_columns) + column, row * n_columns)
    lowest = if_less(2 * floor(0.5 * bits), bits, 0.0, if_less(abs(bits - 4), 1.0, 2.0, 1.0))
    highest = if_less(bits, 2.0, 0.0, if_less(bits, 4.0, 1.0, 2.0))
    return (
        if_less(phase, phases.FIRST_P, phase, 4 * wave + lowest),
        if_less(phase, phases.FIRST_P, phase, 4 * wave + highest),
    )


@inlined
def _blend(
    table: Any,
    levels: tuple[Lanes, Lanes],
    branch: Lanes,
    rows: tuple[int, float],
    columns: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes, Lanes]:
    """The value in a cell, and its change across one column and down one row.

    Each pair is a node and the share of the way to the next.
    """
    (level, up), (row, down), (column, across) = levels, rows, columns
    n_levels, n_branches, n_rows, n_columns = table.shape
    lower = minimum(level, max(n_levels - 2.0, 0.0))  # the top level is the far end of the step below it
    up += level - lower
    index, start = (lower * n_branches + branch) * (n_rows * n_columns) + column, row * n_columns
    a, b = gather_pairs(table, index, start)
    c, d = gather_pairs(table, index, start + n_columns)
    if n_levels > 1:
        start += n_branches * n_rows * n_columns
        higher_a, higher_b = gather_pairs(table, index, start)
        higher_c, higher_d = gather_pairs(table, index, start + n_columns)
        a, b = a + up * (higher_a - a), b + up * (higher_b - b)
        c, d = c + up * (higher_c - c), d + up * (higher_d - d)
    above, below = a + across * (b - a), c + across * (d - c)
    return above + down * (below - above), (b - a) + down * (d - c - b + a), below - above
