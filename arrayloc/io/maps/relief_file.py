"""The file that `arrayloc relief` writes: netCDF 4, with a grid for each scale of map.

The first grid is at the root, where other programs look for it, and each of the others is in a group.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.errors import input_error
from arrayloc.io.maps.files import first_bytes
from arrayloc.io.maps.grids import MAX_CELLS, ElevationGrid, read_grid

FORMAT_VERSION = 1
VERSION_KEY = "arrayloc_relief_version"
STEP_M, NO_HEIGHT = 0.5, -32768


class ReliefGrid(NamedTuple):
    grid: ElevationGrid
    source: str = ""  # to credit on the map; a user's own grid has none


def write_relief(path: Path, sheets: Sequence[ReliefGrid]) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.attrs.update({VERSION_KEY: FORMAT_VERSION, "Conventions": np.bytes_("CF-1.7")})
        for number, (grid, source) in enumerate(sheets, 1):
            group = file if number == 1 else file.create_group(f"grid_{number}")
            group.attrs["source"] = np.bytes_(source.encode())
            steps = np.nan_to_num(np.rint(grid.height_m / STEP_M), nan=NO_HEIGHT).astype(np.int16)
            z = group.create_dataset("z", data=steps, compression="gzip", shuffle=True)
            z.attrs.update(
                units=np.bytes_("m"), scale_factor=[STEP_M], _FillValue=np.array([NO_HEIGHT], "i2")
            )
            if (known := steps[steps != NO_HEIGHT]).size:
                z.attrs["actual_range"] = [known.min() * STEP_M, known.max() * STEP_M]
            axes = ("lat", grid.latitude, "degrees_north"), ("lon", grid.longitude, "degrees_east")
            for dimension, (name, values, units) in zip(z.dims, axes, strict=True):
                axis = group.create_dataset(name, data=values)
                axis.attrs.update(units=np.bytes_(units), actual_range=values[[0, -1]])
                axis.make_scale(name)
                dimension.attach_scale(axis)


def read_relief(path: Path) -> list[ReliefGrid]:
    """The grids of such a file, or the one grid of any other."""
    first = read_grid(path)
    if not first_bytes(path).startswith(b"\x89HDF"):
        return [ReliefGrid(first)]
    import h5py

    with h5py.File(path, "r") as file:
        if VERSION_KEY not in file.attrs:
            return [ReliefGrid(first)]
        if not np.array_equal(file.attrs[VERSION_KEY], FORMAT_VERSION):
            raise input_error(
                "written-newer-arrayloc",
                "{path}: written by a newer arrayloc; upgrade, or run arrayloc relief again",
                path=path,
            )
        try:
            groups = [each for each in file.values() if isinstance(each, h5py.Group)]
            if sum(group["z"].size for group in groups) > MAX_CELLS:
                raise input_error(
                    "relief-file-too-large",
                    "{path}: more than the limit of {max_cells:,} cells",
                    path=path,
                    max_cells=MAX_CELLS,
                )
            return [
                ReliefGrid(first, _source(file)),
                *(ReliefGrid(_grid(each), _source(each)) for each in groups),
            ]
        except (KeyError, TypeError, ValueError):
            raise input_error(
                "grid-damaged-run", "{path}: the grid is damaged; run arrayloc relief again", path=path
            ) from None


def _source(group: Any) -> str:
    return bytes(group.attrs["source"]).decode()


def _grid(group: Any) -> ElevationGrid:
    steps, longitude, latitude = group["z"][:], group["lon"][:], group["lat"][:]
    height_m = np.where(steps == NO_HEIGHT, np.float32("nan"), steps * np.float32(STEP_M))
    return ElevationGrid(longitude, latitude, height_m.reshape(len(latitude), len(longitude)))
