"""Hill shading from the user's elevation grid."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import map_coordinates

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.maps.grids import ElevationGrid
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.relief import pixel_places

FEWEST_CELLS = 100  # across the map; fewer would show as a blur
MOST_PIXELS = 1400
LEAST_HALF_WIDTH_KM = 2.0  # so many cells of the finest elevation that covers the world
WHOLE = 0.9  # the share of a map that a grid must cover to serve alone
OPACITY = 0.62  # land and sea show through, since not all ground below sea level is sea
TINTS = LinearSegmentedColormap.from_list("heights", ["#FFFFFF", "#F1E9D2", "#D9C5A0"])


def cells_across(grid: ElevationGrid, frame: MapFrame) -> float:
    return 2 * frame.half_width_km / (_step_deg(grid.latitude) * KM_PER_DEG)


def merit(grid: ElevationGrid, frame: MapFrame) -> tuple[float, float]:
    """Ranks grids for a map: by the share of it that they cover, then by having just enough cells."""
    row, column, inside = _cells_at(grid, *pixel_places(frame, 24, 24))
    heights_m = grid.height_m[row[inside].astype(int), column[inside].astype(int)]
    cells = cells_across(grid, frame)
    return np.isfinite(
        heights_m
    ).sum() / inside.size, cells if cells < MOST_PIXELS else MOST_PIXELS + 1 / cells


def heights_on(grid: ElevationGrid, frame: MapFrame) -> Floats:
    """The height at each pixel of the map, from the top left; NaN where the grid has none."""
    columns = int(np.clip(1.5 * cells_across(grid, frame), 2, MOST_PIXELS))
    rows = max(2, round(columns * frame.half_height_km / frame.half_width_km))
    row, column, inside = _cells_at(grid, *pixel_places(frame, rows, columns))
    heights_m = np.full(row.shape, np.nan)
    if inside.any():
        # Cells much finer than a pixel are averaged, or the shading would be speckled.
        block = max(1, int(cells_across(grid, frame) / columns))
        source = grid.height_m if block == 1 else np.asarray(Image.fromarray(grid.height_m).reduce(block))
        at = [(index[inside] + 0.5) / block - 0.5 for index in (row, column)]
        heights_m[inside] = map_coordinates(source, at, order=1, mode="nearest")
    return heights_m


def draw_terrain(axes: Axes, frame: MapFrame, heights_m: Floats) -> None:
    """Light the ground from the map's upper left, with the contrast set by its own slopes."""
    down, right = np.gradient(heights_m)
    facing = np.asarray(down + right)
    known = np.isfinite(facing)
    if not known.any():
        return
    light = np.tanh(np.where(known, facing, 0) / max(1.5 * facing[known].std(), 1e-6))
    low_m, high_m = np.quantile(heights_m[known].clip(0), [0.02, 0.98])
    image: Floats = np.asarray(TINTS(np.nan_to_num((heights_m - low_m) / max(high_m - low_m, 1))))
    image[..., :3] *= 1 + 0.55 * np.minimum(light, 0)[..., None]
    image[..., :3] += (1 - image[..., :3]) * 0.8 * np.maximum(light, 0)[..., None]
    image[..., 3] = OPACITY * known
    x_m, y_m = frame.half_width_km * M_PER_KM, frame.half_height_km * M_PER_KM
    look = {"extent": (-x_m, x_m, -y_m, y_m), "origin": "upper", "zorder": 0.3, "gid": "terrain"}
    axes.imshow((image * 255).astype(np.uint8), interpolation="bilinear", **look)  # type: ignore[arg-type]


def _cells_at(grid: ElevationGrid, latitude: NDArray, longitude: NDArray) -> tuple[Floats, Floats, Flags]:
    """The row and column of each place, with their fractions, and whether the grid has them."""
    step_deg = _step_deg(grid.longitude)
    row = (latitude - grid.latitude[0]) / _step_deg(grid.latitude)
    column = (longitude - grid.longitude[0] + step_deg / 2) % 360 / step_deg - 0.5
    inside = (row >= -0.5) & (row <= len(grid.latitude) - 0.5) & (column <= len(grid.longitude) - 0.5)
    return row, column, inside


def _step_deg(axis: Floats) -> float:
    return float(axis[-1] - axis[0]) / (len(axis) - 1)
