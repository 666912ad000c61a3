"""An event's observations packed in blocks of lanes, for searches that try many hypocentres on them.

A `fit` is the blocks that hold the observations in use.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.jit.compiled import hot, inlined, kernel
from arrayloc.jit.lanes import WIDTH, if_less, lane_numbers, load, store
from arrayloc.network.state import TIME, USED
from arrayloc.traveltime.lookup import is_shear, route_of

# Fields mean what they do in state.OBSERVATION. A lane past `count` is finite, and has no share or weight.
_PATH = ("x_km", "y_km", "z_km", "elevation_km", "level", "level_share", "phase", "corrected_value")
_FOUND = ("distance_km", "to_east", "to_north", "branch", "residual")
_SLOPES = ("per_east_km", "per_north_km", "per_depth_km")
_CELL = ("column", "across", "columns_per_km", "last_branch")
_TRUST = ("is_time", "site", "group", "redundancy_weight", "error", "weight")
_FIELDS = [
    *[(name, "f8", (WIDTH,)) for name in (*_PATH, *_FOUND, *_SLOPES, *_CELL, *_TRUST)],
    ("row", "i4", (WIDTH,)),
    ("count", "i8"),
    ("n_special", "i8"),  # bearings, slownesses, and times through a block model
    ("padding", "i8", (2,)),  # to whole cache lines
]
# Observations may share an error if they are of one group: of one kind and wave, and through the lid or not.
THROUGH_LID = 6
BLOCK = np.dtype((np.record, _FIELDS))


class ScratchBuffers(NamedTuple):
    """Working space, enough for any event of a task."""

    blocks: Rows
    scratch: Floats


@kernel
def buffers_for(offsets: Ints, events: Ints) -> ScratchBuffers:
    """Room for the largest of these events."""
    most = 0
    for event in events:
        most = max(most, offsets[event + 1] - offsets[event])
    return ScratchBuffers(blocks_of(most), np.empty(most + 2 * WIDTH))


@kernel
def blocks_of(n_rows: int) -> Rows:
    return np.zeros(n_rows // WIDTH + 1, BLOCK)


@hot
def pack(rows: Rows, blocks: Rows) -> int:
    """Copy the observations in use, as they are now linearised and weighted. Returns the blocks filled."""
    count = 0
    for i, row in enumerate(rows):
        if row.use == USED:
            block, lane = blocks[np.uint64(count) // np.uint64(WIDTH)], np.uint64(count) % np.uint64(WIDTH)
            _put_path(block, lane, row, i)
            block.is_time[lane], block.site[lane] = row.kind == TIME, row.site
            is_in_lid = (
                route_of(row.branch) == phases.MANTLE and row.distance_km < phases.REACH_KM[row.branch]
            )
            is_in_lid &= row.unlearnt > 0.5  # a station term has taken out the shared error
            block.group[lane] = is_shear(row.phase) + (
                THROUGH_LID if is_in_lid and row.kind == TIME else 2 * row.kind
            )
            block.redundancy_weight[lane], block.error[lane], block.weight[lane] = (
                row.redundancy_weight,
                row.error,
                row.weight,
            )
            block.distance_km[lane], block.residual[lane] = row.distance_km, row.residual
            block.per_east_km[lane], block.per_north_km[lane] = row.per_east_km, row.per_north_km
            block.per_depth_km[lane] = row.per_depth_km
            count += 1
    return _close(blocks, count)


@hot
def pack_paths(rows: Rows, blocks: Rows) -> int:
    """Copy of every observation only what its prediction needs. Returns the blocks filled."""
    for i, row in enumerate(rows):
        _put_path(blocks[np.uint64(i) // np.uint64(WIDTH)], np.uint64(i) % np.uint64(WIDTH), row, i)
    return _close(blocks, len(rows))


@inlined
def _put_path(block: Row, lane: np.uint64, row: Row, index: int) -> None:
    block.x_km[lane], block.y_km[lane], block.z_km[lane] = row.x_km, row.y_km, row.z_km
    block.level[lane], block.level_share[lane] = row.level, row.level_share
    block.elevation_km[lane] = row.elevation_km
    block.phase[lane], block.corrected_value[lane] = row.phase, row.value - row.correction_s
    block.row[lane], block.count = index, lane + 1
    block.n_special = (block.n_special if lane else 0) + (row.kind != TIME or row.first_field >= 0)


@hot
def _close(blocks: Rows, count: int) -> int:
    """Make the last block's spare lanes harmless: paths like its first, that count for nothing."""
    n_blocks = (count + WIDTH - 1) // WIDTH
    if count % WIDTH:
        last = blocks[n_blocks - 1]
        for field in (
            last.x_km,
            last.y_km,
            last.z_km,
            last.elevation_km,
            last.level,
            last.level_share,
            last.phase,
            last.distance_km,
        ):
            store(field, if_less(lane_numbers(), last.count, load(field), field[0]))
        for field in (
            last.corrected_value,
            last.residual,
            last.per_east_km,
            last.per_north_km,
            last.per_depth_km,
            last.is_time,
            last.redundancy_weight,
            last.weight,
        ):
            store(field, if_less(lane_numbers(), last.count, load(field), 0.0))
        store(last.error, if_less(lane_numbers(), last.count, load(last.error), 1.0))
    return n_blocks
