"""What each observation leaves unexplained at a trial hypocentre, and how that changes as it moves."""

import math

import numpy as np

from arrayloc.data.arrays import Ints, Row, Rows
from arrayloc.data.geodesy import (
    EARTH_RADIUS_KM,
    arc_km,
    azimuth_of,
    difference,
    dot,
    east_and_north,
    surface_point,
)
from arrayloc.jit.compiled import entry, hot
from arrayloc.jit.lanes import load, sqrt, store
from arrayloc.network.search.misfit import Trial, receiver_of, station_point, trial_of
from arrayloc.network.search.packing import buffers_for, pack_paths
from arrayloc.network.state import BEARING, SLOWNESS
from arrayloc.traveltime.block_lookup import block_delay
from arrayloc.traveltime.lookup import Grid, branches_of, columns_at, look_up, look_up_one, row_of


@hot
def evaluate(fit: Rows, rows: Rows, grid: Grid, trial: Trial) -> None:
    """Geometry, residuals and derivatives of packed observations: the searches' inner loop."""
    source, table_row = surface_point(trial.normal), row_of(grid, trial.depth_km)
    east, north = east_and_north(trial.normal)
    for block in fit:
        chord = difference((load(block.x_km), load(block.y_km), load(block.z_km)), source)
        east_km, north_km = dot(chord, east), dot(chord, north)
        per_km = 1 / (sqrt(east_km * east_km + north_km * north_km) + 1e-9)
        store(block.distance_km, arc_km(chord))
        store(block.to_east, east_km * per_km)
        store(block.to_north, north_km * per_km)
    for block in fit:
        column, across, columns_per_km = columns_at(load(block.distance_km))
        store(block.column, column)
        store(block.across, across)
        store(block.columns_per_km, columns_per_km)
    for block in fit:
        first, last = branches_of(grid, load(block.phase), table_row, load(block.column))
        store(block.branch, first)
        store(block.last_branch, last)
    for block in fit:
        columns = (load(block.column), load(block.across), load(block.columns_per_km))
        branches = (load(block.branch), load(block.last_branch))
        receiver = (load(block.level), load(block.level_share), load(block.elevation_km))
        time_s, per_distance, per_depth, branch = look_up(
            grid, branches, (table_row, trial.depth_km), columns, load(block.distance_km), receiver
        )
        store(block.residual, load(block.corrected_value) - time_s)
        store(block.per_east_km, -per_distance * load(block.to_east))
        store(block.per_north_km, -per_distance * load(block.to_north))
        store(block.per_depth_km, per_depth)
        store(block.branch, branch)
    for block in fit:
        if block.n_special:
            _evaluate_special(block, rows, grid, trial)


@hot
def _evaluate_special(block: Row, rows: Rows, grid: Grid, trial: Trial) -> None:
    """Mend the lanes that are not plain times."""
    source, (east, north), depth_km = (
        surface_point(trial.normal),
        east_and_north(trial.normal),
        trial.depth_km,
    )
    for lane in range(block.count):
        row, distance_km = rows[block.row[lane]], block.distance_km[lane]
        normal, to_source = (row.normal_x, row.normal_y, row.normal_z), difference(source, station_point(row))
        to_east, to_north = block.to_east[lane], block.to_north[lane]
        if row.kind == BEARING:
            block.residual[lane] = (row.value - azimuth_of(normal, to_source) + 540) % 360 - 180
            deg_per_km = math.degrees(1 / (EARTH_RADIUS_KM * math.sin(distance_km / EARTH_RADIUS_KM) + 0.1))
            block.per_east_km[lane], block.per_north_km[lane] = -to_north * deg_per_km, to_east * deg_per_km
            block.per_depth_km[lane], block.branch[lane] = 0.0, row.branch
        elif row.kind == SLOWNESS:
            here_s_km = -(block.per_east_km[lane] * to_east + block.per_north_km[lane] * to_north)
            # Slowness falls in steps, so its slope is taken over a long span.
            span_km, table_row = 0.2 * distance_km + 1, row_of(grid, depth_km)
            on = look_up_one(
                grid, row.phase + 0, table_row, depth_km, distance_km + span_km, receiver_of(row)
            )
            per_distance = (on.per_distance_s_km - here_s_km) / span_km
            block.per_east_km[lane] = -per_distance * to_east
            block.per_north_km[lane] = -per_distance * to_north
            block.residual[lane], block.per_depth_km[lane] = row.value - here_s_km, 0.0
        elif row.first_field >= 0:
            # The block model's part of the correction follows the source.
            field = row.own_field if row.phase == row.label else row.first_field
            delay_s, across, down = block_delay(grid.block_fields_s, field, normal, to_source, depth_km)
            row.correction_s, row.block_s = row.correction_s + delay_s - row.block_s, delay_s
            block.per_east_km[lane] += dot(across, east)
            block.per_north_km[lane] += dot(across, north)
            block.per_depth_km[lane] += down
            block.residual[lane] += row.value - row.correction_s - block.corrected_value[lane]


@hot
def linearise(rows: Rows, blocks: Rows, grid: Grid, trial: Trial) -> None:
    """Set every observation's geometry, residual and derivatives. The blocks are working space."""
    packed = blocks[: pack_paths(rows, blocks)]
    evaluate(packed, rows, grid, trial)
    for block in packed:
        for lane in range(np.uint64(block.count)):
            row = rows[np.uint64(block.row[lane])]
            row.to_east, row.to_north = block.to_east[lane], block.to_north[lane]
            row.branch, row.residual = np.int64(block.branch[lane]), block.residual[lane]
            row.per_east_km, row.per_north_km = block.per_east_km[lane], block.per_north_km[lane]
            row.per_depth_km, row.distance_km = block.per_depth_km[lane], block.distance_km[lane]


@entry
def linearise_events(rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid) -> None:
    blocks = buffers_for(offsets, events).blocks
    for event in events:
        linearise(rows[offsets[event] : offsets[event + 1]], blocks, grid, trial_of(solutions[event]))
