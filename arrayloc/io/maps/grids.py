"""Reading elevation grids: netCDF as GMT writes it, ESRI ASCII and GeoTIFF."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.io.maps.files import first_bytes
from arrayloc.io.tables.text import read_text

MAX_CELLS = 80_000_000
GREATEST_RELIEF_M = 12_000  # anything beyond is a mark for no data
USUAL_NO_DATA, HIGHEST_M = -9999, 9000
AXIS_NAMES = ("lon", "longitude", "x"), ("lat", "latitude", "y")
NOT_IN_DEGREES = note(
    "grid-not-degrees",
    "the grid is not in degrees of longitude and latitude; convert it (gdalwarp -t_srs EPSG:4326)",
)
# GeoTIFF's tags and keys, and GDAL's tag for no data.
PIXEL_SCALE, TIE_POINT, GEO_KEYS, NO_DATA = 33550, 33922, 34735, 42113
MODEL_TYPE, RASTER_TYPE, GEOGRAPHIC, PIXEL_IS_POINT = 1024, 1025, 2, 2


class ElevationGrid(NamedTuple):
    longitude: Floats  # of the cells' centres
    latitude: Floats
    height_m: NDArray[np.float32]  # [latitude, longitude]; NaN where unknown


def read_grid(path: Path) -> ElevationGrid:
    """The grid, with both axes rising in even steps."""
    head = first_bytes(path)
    reader = next((reader for mark, reader in _READERS.items() if re.match(mark, head)), None)
    if reader is None:
        raise input_error(
            "not-elevation-grid", "{path}: not an elevation grid in netCDF, ESRI ASCII or GeoTIFF", path=path
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            longitude, latitude, height_m = reader(path)
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except (OSError, ValueError, LookupError, TypeError, OverflowError, MemoryError):
        raise input_error(
            "grid-damaged-cut",
            "{path}: the grid is damaged, cut short or of a kind that cannot be read",
            path=path,
        ) from None
    if height_m.shape != (len(latitude), len(longitude)) or min(height_m.shape) < 2:
        raise input_error(
            "grid-needs-least",
            "{path}: a grid needs at least two rows and two columns, to match its axes",
            path=path,
        )
    if not (np.abs(longitude).max() <= 540 and np.abs(latitude).max() <= 90.01):
        raise InputError(about(path, NOT_IN_DEGREES))
    longitude = np.unwrap(longitude, period=360)
    for steps in (np.diff(longitude), np.diff(latitude)):
        if not np.ptp(steps) < 0.2 * abs(steps.mean()):
            raise input_error("grid-not-evenly", "{path}: the grid is not evenly spaced", path=path)
    height_m[~(np.abs(height_m) <= GREATEST_RELIEF_M)] = np.nan
    # Undeclared, this is a mark for no data, unless the grid holds a trench that is nearly as deep.
    if not ((np.abs(height_m - USUAL_NO_DATA) < 500) & (height_m != USUAL_NO_DATA)).any():
        height_m[height_m == USUAL_NO_DATA] = np.nan
    height_m[height_m > HIGHEST_M] = np.nan
    east, north = (1 if axis[-1] > axis[0] else -1 for axis in (longitude, latitude))
    return ElevationGrid(longitude[::east], latitude[::north], height_m[::north, ::east])


def _too_large(path: Path) -> InputError:
    return input_error(
        "more-than-limit-cells",
        "{path}: more than the limit of {max_cells:,} cells; cut it down (gmt grdcut)",
        path=path,
        max_cells=MAX_CELLS,
    )


def _netcdf_4(path: Path) -> ElevationGrid:
    import h5py

    with h5py.File(path, "r") as file:
        variables = {name: each for name, each in file.items() if isinstance(each, h5py.Dataset)}
        return _from_variables(path, variables, lambda variable: variable.attrs)


def _netcdf_3(path: Path) -> ElevationGrid:
    from scipy.io import netcdf_file

    with path.open("rb") as opened, netcdf_file(opened, mmap=False) as file:
        return _from_variables(path, file.variables, vars)


def _from_variables(
    path: Path, variables: Mapping[str, Any], attributes_of: Callable[[Any], Any]
) -> ElevationGrid:
    folded = {name.lower(): variable for name, variable in variables.items()}
    x, y = (next((folded[name] for name in names if name in folded), None) for names in AXIS_NAMES)
    shape = None if x is None or y is None else (*y.shape, *x.shape)
    candidates = (folded.get("z"), *folded.values())
    z = next(
        (each for each in candidates if each is not None and shape in (each.shape, each.shape[::-1])), None
    )
    if x is None or y is None or z is None:
        raise input_error(
            "found-no-variable",
            "{path}: found no variable z(lat, lon) or z(y, x); rewrite it with gmt grdconvert",
            path=path,
        )
    if z.shape[0] * z.shape[1] > MAX_CELLS:
        raise _too_large(path)
    height_m, stated = np.array(z[:], dtype=np.float32), attributes_of(z)
    if z.shape != shape or _dimensions(z)[:1] == _dimensions(x) != _dimensions(y):
        height_m = height_m.T
    for name in ("_FillValue", "missing_value"):
        height_m[height_m == np.float32(stated.get(name, np.nan))] = np.nan
    height_m *= stated.get("scale_factor", 1)
    height_m += stated.get("add_offset", 0)
    return ElevationGrid(np.array(x[:], dtype=float), np.array(y[:], dtype=float), height_m)


def _dimensions(variable: Any) -> list[str]:
    """Their names, which in netCDF-4 are those of the scales attached. An axis is its own scale."""
    if hasattr(variable, "dimensions"):
        return list(variable.dimensions)
    return [each[0].name if len(each) else variable.name for each in variable.dims]


def _esri(path: Path) -> ElevationGrid:
    text, header, start = read_text(path), {}, 0
    while found := re.compile(r"\s*(?!nan)([a-z_]+)[ \t]+(\S+)", re.IGNORECASE).match(text, start):
        header[found[1].lower()], start = float(found[2]), found.end()
    columns, rows = int(header["ncols"]), int(header["nrows"])
    if max(columns * rows, columns, rows) > MAX_CELLS:
        raise _too_large(path)
    height_m = np.fromstring(text[start:], dtype=np.float32, sep=" ")
    if height_m.size != columns * rows:
        raise input_error(
            "holds-values-but-header",
            "{path}: holds {size:,} values, but its header says {columns} × {rows}",
            path=path,
            size=height_m.size,
            columns=columns,
            rows=rows,
        )
    height_m[height_m == np.float32(header.get("nodata_value", USUAL_NO_DATA))] = np.nan
    axes = []
    for axis, count in (("x", columns), ("y", rows)):
        step = header.get("cellsize") or header[f"d{axis}"]
        centre = header.get(f"{axis}llcenter")
        first = header[f"{axis}llcorner"] + step / 2 if centre is None else centre
        axes.append(first + step * np.arange(count))
    return ElevationGrid(axes[0], axes[1][::-1], height_m.reshape(rows, columns))


def _geotiff(path: Path) -> ElevationGrid:
    with Image.open(path, formats=["TIFF"]) as image:
        tags = dict(image.getexif())
        if image.width * image.height > MAX_CELLS:
            raise _too_large(path)
        if PIXEL_SCALE not in tags or TIE_POINT not in tags or len(image.getbands()) > 1:
            raise input_error(
                "picture-not-geotiff",
                "{path}: a picture, not a GeoTIFF of one band of heights with north up",
                path=path,
            )
        height_m = np.array(image, dtype=np.float32)
    directory = tags.get(GEO_KEYS, ())
    keys = dict(zip(directory[4::4], directory[7::4], strict=False))
    if keys.get(MODEL_TYPE, GEOGRAPHIC) != GEOGRAPHIC:
        raise InputError(about(path, NOT_IN_DEGREES))
    height_m[height_m == np.float32(tags.get(NO_DATA, "nan"))] = np.nan
    column, row, _, longitude, latitude, _ = tags[TIE_POINT][:6]
    to_centre = 0 if keys.get(RASTER_TYPE) == PIXEL_IS_POINT else 0.5
    return ElevationGrid(
        longitude + (np.arange(height_m.shape[1]) + to_centre - column) * tags[PIXEL_SCALE][0],
        latitude - (np.arange(height_m.shape[0]) + to_centre - row) * tags[PIXEL_SCALE][1],
        height_m,
    )


_READERS = {
    rb"\x89HDF": _netcdf_4,
    rb"CDF": _netcdf_3,
    rb"II[*+]\0|MM\0[*+]": _geotiff,
    rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)": _esri,
}
