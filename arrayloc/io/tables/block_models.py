"""Block models: the layers' table, with each block's edges beside its layers."""

from collections.abc import Callable
from dataclasses import replace

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.tables.cells import IS_BLANK, Table
from arrayloc.io.tables.headings import BLOCK_EDGES_DEG, BLOCK_EDGES_KM
from arrayloc.traveltime.blocks import Block, BlockModel
from arrayloc.traveltime.model import VelocityModel

_LIMITS = dict.fromkeys(("south_deg", "north_deg", "origin_latitude"), 90)
_LIMITS |= dict.fromkeys(("west_deg", "east_deg", "origin_longitude"), 360)
MOST_BLOCKS = 2000


def has_blocks(table: Table) -> bool:
    return any(column in table.cells for column in (*BLOCK_EDGES_DEG, *BLOCK_EDGES_KM))


def block_model(table: Table, name: str, layers_of: Callable[[Table, str], VelocityModel]) -> BlockModel:
    """Rows with the same edges are one block, and rows with none are the background."""
    columns = BLOCK_EDGES_DEG if any(column in table.cells for column in BLOCK_EDGES_DEG) else BLOCK_EDGES_KM
    table.require(*columns)
    edges = table.cells[[]].copy()
    for column in columns:
        limit = _LIMITS.get(column, 5000)
        edges[column] = table.checked_numbers(column, -limit, limit, required=False)
    in_block = edges[list(columns[:4])].notna().any(axis=1)
    for column in columns:
        lacking = in_block & edges[column].isna()
        table.refuse(lacking & (table.texts(column) != ""), column, IS_BLANK)
        table.refuse(lacking, column, note("blank-though-row", "is blank, though the row has other edges"))
    west, east, south, north = columns[:4]
    table.refuse(
        edges[north] <= edges[south], north, note("not-north", "is not north of {south}", south=south)
    )
    # In degrees, only a block that spans the dateline has its east edge below its west.
    across_dateline = (edges[west] - edges[east] > 180) & (columns == BLOCK_EDGES_DEG)
    table.refuse(
        (edges[east] <= edges[west]) & ~across_dateline,
        east,
        note("not-east", "is not east of {west}", west=west),
    )
    if in_block.all():
        raise input_error(
            "no-background-add",
            "{source}: no background: add its layers as rows whose edges are blank",
            source=table.source,
        )
    groups = edges[in_block].groupby(list(columns), sort=False).groups
    if len(groups) > MOST_BLOCKS:
        raise input_error(
            "blocks-where-limit",
            "{source}: {n} blocks, where the limit is {most_blocks}",
            source=table.source,
            n=len(groups),
            most_blocks=MOST_BLOCKS,
        )
    blocks = []
    for key, lines in groups.items():
        w, e, s, n, *origin = map(float, key)
        stack = layers_of(replace(table, cells=table.cells.loc[lines]), name)
        blocks.append(Block(w, e, s, n, (origin[0], origin[1]) if origin else None, stack))
    background = layers_of(replace(table, cells=table.cells[~in_block]), name)
    return BlockModel(name, background.layers, background.top_km, tuple(blocks))
