"""Downloading elevation from the Terrain Tiles service: PNG tiles in its Terrarium encoding.

Nothing else in arrayloc downloads. Tiles are in web Mercator, numbered east and south from 180° W, 85° N.
"""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import numpy as np
import pooch
import requests
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import binary_opening, map_coordinates

from arrayloc import __version__
from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.store.folder import cannot_write

SERVICE_URL = "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png"
TILE_PIXELS = 256
EQUATOR_KM = 2 * math.pi * 6378.137
LAST_LATITUDE = 85.05
FINEST_ZOOM = 12  # about SRTM's 30 m; in most of the world, finer tiles only magnify these
FINEST_SEA_ZOOM = 10  # in finer tiles much of the sea is at 0 m
GREATEST_RELIEF_M = 12_000
WAITS_S = 1.0, 2.0, 4.0  # before each further try
TIMEOUT_S = 30
AT_ONCE = 6
ABSENT = 403, 404  # S3 answers 403 for an absent file unless its bucket may be listed
# The national surveys that the service asks to have credited, by generous bounds: west, east, south, north.
SURVEYS = {
    "Land Information New Zealand": (165, 179.5, -48, -34),
    "Copernicus EU-DEM": (-25, 45, 34, 72),
    "UK Environment Agency": (-7, 2, 49.5, 56),
    "DGM Österreich": (9.5, 17.2, 46.3, 49.1),
    "Kartverket": (4, 32, 57.9, 71.3),
    "Canada's CDEM": (-141, -52, 41.6, 84),
    "INEGI": (-118.5, -86.5, 14.5, 32.8),
    "Geoscience Australia": (112, 154, -44, -9),
    "ArcticDEM": (-180, 180, 60, 90),
}


class Tile(NamedTuple):
    z: int
    x: int
    y: int


class TileRange(NamedTuple):
    """A rectangle of tiles. Across the dateline, its columns run on past the last."""

    zoom: int
    columns: range
    rows: range

    @classmethod
    def over(cls, west: float, east: float, south: float, north: float, zoom: int) -> Self:
        first, last = (math.floor((edge + 180) / 360 * 2**zoom) for edge in (west, east))
        top, bottom = (math.floor(_down(edge) * 2**zoom) for edge in (north, south))
        count, first = min(last + 1 - first, 2**zoom), first % 2**zoom
        return cls(zoom, range(first, first + count), range(top, bottom + 1))

    @property
    def n_tiles(self) -> int:
        return len(self.columns) * len(self.rows)

    @property
    def tiles(self) -> list[Tile]:
        """Row by row."""
        return [Tile(self.zoom, x % 2**self.zoom, y) for y in self.rows for x in self.columns]


def zoom_for(pixel_km: float, latitude: float) -> int:
    """The zoom whose pixels are nearest this size."""
    whole_km = EQUATOR_KM * math.cos(math.radians(min(abs(latitude), LAST_LATITUDE))) / TILE_PIXELS
    return int(np.clip(round(math.log2(whole_km / pixel_km)), 0, FINEST_ZOOM))


def check_url(template: str) -> None:
    try:
        parts = urlsplit(template)
        is_address = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or not all(f"{{{name}}}" in template for name in Tile._fields):
        raise input_error(
            "url-must-start",
            "--url must start with http:// or https:// and hold {{z}}, {{x}} and {{y}}, as in"
            " https://example.org/terrarium/{{z}}/{{x}}/{{y}}.png",
        )


def download(
    tiles: Sequence[Tile], template: str, cache: Path, advance: Callable[[int, int], None]
) -> dict[Tile, Path]:
    """The file of each tile that the server has, and of any that hold the depths of their sea."""
    if not (found := _download(tiles, template, cache, advance)):
        raise input_error(
            "none-tiles-refuses",
            "{what} has none of the tiles, or refuses them; check --url",
            what=_host(template),
        )
    return found | _download(_for_depths(found), template, cache, advance)


def _download(
    tiles: Sequence[Tile], template: str, cache: Path, advance: Callable[[int, int], None]
) -> dict[Tile, Path]:
    """Those already in the cache are not asked for."""
    folder = cache / hashlib.sha256(template.encode(errors="replace")).hexdigest()[:16]
    logger, found = pooch.get_logger(), {}
    level, pool = logger.level, ThreadPoolExecutor(AT_ONCE)
    logger.setLevel(logging.WARNING)  # it would print two lines a tile
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = pool.map(lambda tile: _fetch(tile, template, folder), tiles)
        for n_done, (tile, path) in enumerate(zip(tiles, paths, strict=True), 1):
            if path:
                found[tile] = path
            advance(n_done, len(tiles))
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        pool.shutdown(cancel_futures=True)
        logger.setLevel(level)
    return found


def mosaic(block: TileRange, files: dict[Tile, Path]) -> tuple[Floats, Floats, NDArray[np.float32]]:
    """Longitudes and latitudes in even, rising steps, and the heights there: NaN where a tile is absent."""
    absent = np.full((TILE_PIXELS, TILE_PIXELS), np.nan, dtype=np.float32)
    pieces = [_with_depths(tile, files) if tile in files else absent for tile in block.tiles]
    across = len(block.columns)
    mercator_m = np.block([pieces[first : first + across] for first in range(0, len(pieces), across)])
    (n_rows, n_columns), world = mercator_m.shape, TILE_PIXELS * 2**block.zoom
    longitude = (block.columns[0] * TILE_PIXELS + np.arange(n_columns) + 0.5) / world * 360 - 180
    top = block.rows[0] * TILE_PIXELS + 0.5
    ends = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * np.array([top + n_rows - 1, top]) / world))))
    latitude = np.linspace(ends[0], ends[1], n_rows)
    row = (_down(latitude, 90) * world - top).clip(0, n_rows - 1)
    above = np.minimum(row.astype(int), n_rows - 2)
    share = (row - above).astype(np.float32)[:, None]
    return longitude, latitude, mercator_m[above] * (1 - share) + mercator_m[above + 1] * share


def _for_depths(files: dict[Tile, Path]) -> list[Tile]:
    """The coarser tiles that hold the depths of those whose sea is flat."""
    fine = (
        tile
        for tile, path in files.items()
        if tile.z > FINEST_SEA_ZOOM and _is_flat_sea(heights_m(path)).any()
    )
    return [tile for tile in dict.fromkeys(map(_sea_tile, fine)) if tile not in files]


def _sea_tile(tile: Tile) -> Tile:
    steps = tile.z - FINEST_SEA_ZOOM
    return Tile(FINEST_SEA_ZOOM, tile.x >> steps, tile.y >> steps)


def _is_flat_sea(height_m: NDArray[np.float32]) -> NDArray[np.bool_]:
    """At sea level like its neighbours, which a slope through that level is not."""
    return binary_opening(np.abs(height_m) < 1, np.ones((3, 3)))


def _with_depths(tile: Tile, files: dict[Tile, Path]) -> NDArray[np.float32]:
    height_m = heights_m(files[tile])
    if tile.z <= FINEST_SEA_ZOOM or _sea_tile(tile) not in files:
        return height_m
    ratio = 2 ** (tile.z - FINEST_SEA_ZOOM)
    at = [(n % ratio * TILE_PIXELS + np.arange(TILE_PIXELS) + 0.5) / ratio - 0.5 for n in (tile.y, tile.x)]
    coarse_m = map_coordinates(
        heights_m(files[_sea_tile(tile)]), np.meshgrid(*at, indexing="ij"), order=1, mode="nearest"
    )
    return np.where(_is_flat_sea(height_m) & (coarse_m < 0), coarse_m, height_m)


def sources_of(longitude: Floats, latitude: Floats) -> str:
    """Who is to be credited for a grid with these axes."""
    surveys = [
        name
        for name, (west, east, south, north) in SURVEYS.items()
        if ((longitude - west) % 360 <= east - west).any() and latitude[0] < north and latitude[-1] > south
    ]
    return ", ".join(["Mapzen", "USGS", "NOAA", *surveys])


def heights_m(path: str | Path) -> NDArray[np.float32]:
    """Raises ValueError, with what the tile is instead, unless it is a whole tile of heights."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            if image.size != (TILE_PIXELS, TILE_PIXELS):
                raise ValueError(
                    note("not-pixels-square", "is not {tile_pixels} pixels square", tile_pixels=TILE_PIXELS)
                )
            red, green, blue = np.moveaxis(np.asarray(image.convert("RGB"), dtype=np.float32), -1, 0)
    except (OSError, SyntaxError, Image.DecompressionBombError):
        raise ValueError(note("cut-short-no-png", "is cut short, or is no PNG picture")) from None
    height_m = red * 256 + green + blue / 256 - 32768
    is_height = np.abs(height_m) <= GREATEST_RELIEF_M
    if is_height.mean() < 0.5:
        raise ValueError(note("does-not-hold", "does not hold heights in the Terrarium encoding"))
    return np.where(is_height, height_m, np.float32("nan"))


def _fetch(tile: Tile, template: str, folder: Path) -> Path | None:
    url, path = template, folder / "{}-{}-{}.png".format(*tile)
    for name, number in tile._asdict().items():
        url = url.replace(f"{{{name}}}", str(number))
    try:
        heights_m(path)
    except ValueError:
        path.unlink(missing_ok=True)
    for wait_s in (0, *WAITS_S):
        time.sleep(wait_s)
        try:
            pooch.retrieve(url, None, path.name, folder, downloader=_checked_download)
            return path
        except requests.HTTPError as error:
            if (status := getattr(error.response, "status_code", None)) in ABSENT:
                return None
            cause = note("refused-http-status", "was refused with HTTP status {status}", status=status)
        except (requests.exceptions.InvalidSchema, requests.exceptions.InvalidProxyURL):
            raise input_error(
                "proxy-unusable",
                "{what}: the proxy that the environment names cannot be used. A SOCKS proxy needs the package"
                " PySocks; or set https_proxy to an HTTP proxy",
                what=_host(template),
            ) from None
        except requests.exceptions.ProxyError:
            cause = note("proxy-no-answer", "got no answer from the proxy that the environment names")
        except (requests.ConnectionError, requests.Timeout):
            cause = note("got-no-answer", "got no answer: check the network, or give a mirror with --url")
        except requests.RequestException:
            cause = note("cut-short", "is cut short")
        except ValueError as error:
            cause = error.args[0]
    raise input_error(
        "after-tries-tile",
        "{what}: after {n} tries, tile {z}/{x}/{y} {cause}. The tiles that arrived are kept, and"
        " the same command goes on from them",
        what=_host(template),
        n=len(WAITS_S) + 1,
        z=tile.z,
        x=tile.x,
        y=tile.y,
        cause=cause,
    )


def _checked_download(url: str, file: str, registry: Any) -> None:
    """No checksums are published, so a tile must decode before pooch moves it into the cache."""
    headers = {"User-Agent": f"arrayloc/{__version__}"}
    pooch.HTTPDownloader(chunk_size=2**16, timeout=TIMEOUT_S, headers=headers)(url, file, registry)
    heights_m(file)


def _host(template: str) -> str:
    """The rest of an address may hold a key."""
    return urlsplit(template).hostname or ""


def _down(latitude: Any, limit: float = LAST_LATITUDE) -> Any:
    """From 0 at the top of the world's square to 1 at its bottom."""
    return (1 - np.arcsinh(np.tan(np.radians(np.clip(latitude, -limit, limit)))) / np.pi) / 2
