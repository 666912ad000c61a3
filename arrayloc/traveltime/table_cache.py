"""Filled grids, kept in the user's cache folder: reading one takes a twentieth of the time of tracing it."""

import hashlib
import os
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from arrayloc.jit.cache import cache_root, fingerprint
from arrayloc.jit.compiled import PLAIN
from arrayloc.traveltime.lookup import Grid

MOST_BYTES = 2**29  # beyond which the grids least lately used are removed


def fill_from_cache(grid: Grid, described: str, fill: Callable[[], None]) -> None:
    """Read the grid so described, or fill it and keep it. A damaged or unwritable cache costs only time."""
    digest = hashlib.sha256((fingerprint(fill.__module__) + described).encode()).hexdigest()[:24]
    path = cache_root() / "tables" / f"{digest}.grid"
    if _read(grid, path):
        with suppress(OSError):
            os.utime(path)
        return
    fill()
    if PLAIN:  # its last digits differ, and must not reach a compiled run
        return
    unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(grid, unfinished)
        unfinished.replace(path)
        _prune(path.parent)
    except OSError:
        with suppress(OSError):
            unfinished.unlink()


def _planes(grid: Grid) -> np.ndarray:
    return grid.slowness_s_km.reshape(-1, *grid.slowness_s_km.shape[-2:])


def _filled_parts(grid: Grid, n_rows: np.ndarray) -> Iterator[np.ndarray]:
    """Crustal phases end at the Moho, and the rest of their planes is neither stored nor touched."""
    yield from (grid.first_branches, grid.starts_km)
    yield from (plane[:count] for plane, count in zip(_planes(grid), n_rows, strict=True) if count)


def _write(grid: Grid, path: Path) -> None:
    n_rows = np.array([len(np.trim_zeros(plane[:, -1] != 0, "b")) for plane in _planes(grid)], np.int64)
    checksum = 0
    with path.open("wb") as file:
        for part in (n_rows, *_filled_parts(grid, n_rows)):
            file.write(part.data)
            checksum = zlib.crc32(part.data, checksum)
        file.write(checksum.to_bytes(4))


def _read(grid: Grid, path: Path) -> bool:
    n_rows, starts_km = np.zeros(len(_planes(grid)), np.int64), grid.starts_km.copy()
    with suppress(OSError), path.open("rb") as file:
        file.readinto(n_rows.data)
        checksum = zlib.crc32(n_rows.data)
        for part in _filled_parts(grid, n_rows.clip(0)):
            file.readinto(part.data)
            checksum = zlib.crc32(part.data, checksum)
        if file.read(5) == checksum.to_bytes(4):
            return True
    for part in _filled_parts(grid, n_rows.clip(0)):
        part[:] = 0
    grid.starts_km[:] = starts_km
    return False


def _prune(folder: Path) -> None:
    newest_first = sorted(
        ((file.stat(), file) for file in folder.iterdir()), key=lambda one: -one[0].st_mtime
    )
    n_bytes = np.cumsum([status.st_size for status, _ in newest_first])
    for _, file in newest_first[max(1, int(np.searchsorted(n_bytes, MOST_BYTES))) :]:
        file.unlink()
