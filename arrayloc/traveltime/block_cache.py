"""Each station's delays through a block model, kept in HDF5 in the user's cache folder."""

import hashlib
import os
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import h5py
import numpy as np

from arrayloc.data.errors import input_error
from arrayloc.jit.cache import cache_root, fingerprint
from arrayloc.traveltime.block_lookup import NO_FIELDS
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.eikonal import delay_field_s

FORMAT_VERSION = 1
MOST_FIELDS = 1000  # of 3.7 MB each


def delay_fields_s(model: BlockModel, wanted: Sequence[tuple[float, float, int]]) -> np.ndarray:
    """A field for each station's latitude and longitude, and phase."""
    if len(wanted) > MOST_FIELDS:
        raise input_error(
            "block-model-serves",
            "a block model serves at most {most_fields} pairs of station and phase, not {n}",
            most_fields=MOST_FIELDS,
            n=len(wanted),
        )
    blocks = [(*block[:-1], block.column.layers) for block in model.blocks]
    described = repr((FORMAT_VERSION, _solver(), model.layers, blocks))
    folder = cache_root() / "blocks" / hashlib.sha256(described.encode()).hexdigest()[:16]
    fields_s = np.empty((len(wanted), *NO_FIELDS.shape[1:]), np.float32)
    for field_s, (latitude, longitude, phase) in zip(fields_s, wanted, strict=True):
        path = folder / f"{latitude:.6f}_{longitude:.6f}_{phase}.h5"
        try:
            with h5py.File(path, "r") as file:
                field_s[:] = file["delay_s"]
        except (OSError, KeyError, ValueError):  # not yet made, or damaged
            field_s[:] = delay_field_s(model, latitude, longitude, phase)
            _store(field_s, path)
    return fields_s


def _solver() -> tuple[str, str]:
    """The digest of our source for it, and the version of the library that it calls."""
    try:
        return fingerprint("arrayloc.traveltime.eikonal"), version("eikonalfm")
    except PackageNotFoundError:  # the solver will say how to install it
        return "", ""


def _store(field_s: np.ndarray, path: Path) -> None:
    """Whole or not at all. Where the cache cannot be written, the next run solves again."""
    unfinished = path.with_suffix(f".{os.getpid()}.incomplete")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with h5py.File(unfinished, "w") as file:
            file.attrs.update(format="arrayloc block delays", format_version=FORMAT_VERSION)
            file.create_dataset("delay_s", data=field_s, compression="lzf", shuffle=True, fletcher32=True)
        unfinished.replace(path)
    except OSError:
        if unfinished.is_file():
            unfinished.unlink()
