"""Real elevation for a run's maps, downloaded once into a file."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arrayloc.api.report import read_for_drawing
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io import terrain_tiles
from arrayloc.io.maps.grids import ElevationGrid
from arrayloc.io.maps.relief_file import ReliefGrid, write_relief
from arrayloc.io.store.folder import refuse_overwriting, staged
from arrayloc.io.terrain_tiles import FINEST_ZOOM, LAST_LATITUDE, TileRange
from arrayloc.jit.cache import cache_root
from arrayloc.report import gallery
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.maps.survey import noting_frames
from arrayloc.report.maps.terrain import LEAST_HALF_WIDTH_KM

PIXELS_ACROSS = 1200  # of each map, within a factor of 1.4
MARGIN = 1.3  # a map's frame shifts a little with the figure's width and language
MOST_TILES = 1200  # the grids then stay within what --elevation reads
MOST_TILES_OF_MAP, MOST_TILES_OF_REGION = 160, 400
WIDEST_REGION_DEG = 40


class Fetched(NamedTuple):
    cell_sizes_m: list[float]  # of each grid
    n_tiles: int
    warnings: list[str]


def frames_of_run(folder: Path, options: dict[str, Any], events: list[str]) -> list[MapFrame]:
    """The frame of every map that `arrayloc report` would draw with relief."""
    result, _ = read_for_drawing(folder, options, events)
    figures = list(gallery.catalogue_figures(result))
    if not result.is_replay:
        figures += [
            planned for event_id in result.details for planned in gallery.event_figures(result, event_id)
        ]
    with noting_frames() as frames:
        for planned in figures:
            planned.draw()
    return frames


def blocks_for_frames(frames: Sequence[MapFrame]) -> list[TileRange]:
    """The widest first. Maps of one place and scale share a block."""
    blocks: list[TileRange] = []
    for frame in sorted(frames, key=lambda frame: -frame.half_width_km):
        if frame.is_round or frame.half_width_km < LEAST_HALF_WIDTH_KM or abs(frame.latitude) > LAST_LATITUDE:
            continue
        zoom = terrain_tiles.zoom_for(2 * frame.half_width_km / PIXELS_ACROSS, frame.latitude)
        block = _finest_block(frame.widened(MARGIN).bounds_deg, zoom, MOST_TILES_OF_MAP)
        needed = set(TileRange.over(*frame.widened(MARGIN**0.5).bounds_deg, block.zoom).tiles)
        if not any(needed <= set(other.tiles) for other in blocks):
            blocks.append(block)
    if not blocks:
        raise input_error(
            "run-no-map",
            "this run has no map that downloaded relief would serve: one in latitude and"
            " longitude, at least {what:g} km wide, that is not a disc and not at a pole",
            what=2 * LEAST_HALF_WIDTH_KM,
        )
    if (n_tiles := sum(block.n_tiles for block in blocks)) > MOST_TILES:
        raise input_error(
            "run-maps-need",
            "this run's maps need {n_tiles:,} tiles, over the limit of {most_tiles:,}; name fewer"
            " events with --event, or give --region",
            n_tiles=n_tiles,
            most_tiles=MOST_TILES,
        )
    return blocks


def block_for_region(west: float, east: float, south: float, north: float) -> TileRange:
    """As fine as the limit allows. An east that is less than the west lies across the dateline."""
    if not (-LAST_LATITUDE <= south < north <= LAST_LATITUDE and abs(west) <= 360 and abs(east) <= 360):
        raise input_error(
            "region-takes-west",
            "--region takes west, east, south and north, in that order and in degrees, with"
            " latitudes within ±{last_latitude:.0f}",
            last_latitude=LAST_LATITUDE,
        )
    width_deg = east - west if east >= west else (east - west) % 360
    if not 0 < width_deg <= WIDEST_REGION_DEG or north - south > WIDEST_REGION_DEG:
        raise input_error(
            "region-from-west",
            "--region is {width_deg:g}° from west to east and {north:g}° from south to north; each"
            " must be over 0° and at most {widest_region_deg}°",
            width_deg=width_deg,
            north=north - south,
            widest_region_deg=WIDEST_REGION_DEG,
        )
    return _finest_block((west, west + width_deg, south, north), FINEST_ZOOM, MOST_TILES_OF_REGION)


def fetch_relief(
    blocks: Sequence[TileRange], url: str, out: Path, advance: Callable[[int, int], None]
) -> Fetched:
    tiles = list(dict.fromkeys(tile for block in blocks for tile in block.tiles))
    refuse_overwriting([out], ())
    with staged(out.parent, named=[out]) as staging:
        files = terrain_tiles.download(tiles, url, cache_root() / "terrain-tiles", advance)
        grids = [ElevationGrid(*terrain_tiles.mosaic(block, files)) for block in blocks]
        sheets = [ReliefGrid(grid, terrain_tiles.sources_of(grid.longitude, grid.latitude)) for grid in grids]
        write_relief(staging / out.name, sheets)
    warnings: list[str] = []
    if absent := [tile for tile in tiles if tile not in files]:
        warnings.append(
            note(
                "server-lacks-tiles",
                "the server lacks {n:,} of {other_n:,} tiles, such as {names}; the maps have no relief there",
                n=len(absent),
                other_n=len(tiles),
                names="/".join(map(str, absent[0])),
            )
        )
    m_per_deg = terrain_tiles.EQUATOR_KM * 1000 / 360
    return Fetched([float(np.diff(grid.latitude).mean()) * m_per_deg for grid in grids], len(files), warnings)


def _finest_block(bounds_deg: tuple[float, float, float, float], zoom: int, most_tiles: int) -> TileRange:
    blocks = (TileRange.over(*bounds_deg, each) for each in range(zoom, -1, -1))
    return next(block for block in blocks if block.n_tiles <= most_tiles)
