"""What basemap-data ships: the GSHHG outlines, and Natural Earth's image of shaded relief."""

from collections import deque
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import Image

from arrayloc.data.arrays import Floats

_MARGIN_DEG = 20
_REGIONS: deque[tuple[tuple[int, ...], NDArray[np.uint8]]] = deque(maxlen=3)


def _data_file(name: str) -> Path:
    return Path(str(files("mpl_toolkits.basemap_data") / name))


@cache
def read_outlines(kind: str, resolution: str) -> tuple[pd.DataFrame, Floats]:
    names = ["level", "area_km2", "count", "south", "north", "offset"]
    index = pd.read_csv(_data_file(f"{kind}meta_{resolution}.dat"), sep=r"\s+", usecols=range(6), names=names)
    points = np.fromfile(_data_file(f"{kind}_{resolution}.dat"), dtype="<f4").reshape(-1, 2)
    first = index["offset"].to_numpy() // points[0].nbytes
    west, east = np.minimum.reduceat(points[:, 0], first), np.maximum.reduceat(points[:, 0], first)
    return index.assign(first=first, west=west, east=east), points


def relief_image(west: int, east: int, south: int, north: int, reduction: int) -> NDArray[np.uint8]:
    """A piece of the image. The whole is slow to read and takes 200 MB, so the region round it is kept."""
    for (left, right, bottom, top, own_reduction), region in list(_REGIONS):
        if left <= west and east <= right and bottom <= south and north <= top and own_reduction == reduction:
            per_deg = len(region) / (top - bottom)
            rows = slice(round((top - north) * per_deg), round((top - south) * per_deg))
            return region[rows, round((west - left) * per_deg) : round((east - left) * per_deg)]
    latitudes = max(south - _MARGIN_DEG, -90), min(north + _MARGIN_DEG, 90)
    box = west - _MARGIN_DEG, east + _MARGIN_DEG, *latitudes, reduction
    _REGIONS.append((box, _read(*box)))
    return relief_image(west, east, south, north, reduction)


def _read(west: int, east: int, south: int, north: int, reduction: int) -> NDArray[np.uint8]:
    with Image.open(_data_file("shadedrelief.jpg")) as image:
        image.draft("RGB", (image.width // reduction, image.height // reduction))
        per_deg = image.width / 360
        top, bottom = round((90 - north) * per_deg), round((90 - south) * per_deg)
        band = np.asarray(image.crop((0, top, image.width, bottom)))
    first = round((west + 180) * per_deg)
    return band.take(np.arange(first, first + round((east - west) * per_deg)), axis=1, mode="wrap")
