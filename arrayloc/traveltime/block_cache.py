"""Each station's delays through a block model, kept in HDF5 in the user's cache folder."""

import hashlib
import os
import threading
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import h5py
import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Ints
from arrayloc.data.errors import input_error
from arrayloc.jit.cache import cache_root, fingerprint
from arrayloc.traveltime.block_lookup import NO_FIELDS
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.corrections import Sites
from arrayloc.traveltime.eikonal import delay_field_s

FORMAT_VERSION = 1
MOST_FIELDS = 1000  # of 3.7 MB each
# The solver knows first arrivals, and those that keep to the upper crust. Reflections get no field.
_FIELD_PHASE = np.select(
    [phases.ROUTE == phases.UPPER_CRUST, np.isin(range(len(phases.ROUTE)), list(phases.WAVE_OF))],
    [phases.UPPER_CRUSTAL, phases.FIRST_ARRIVAL],
    phases.UNKNOWN,
)
# Batches side by side would otherwise solve for the same fields, and write the same files.
_ONE_SOLVER = threading.Lock()


class BlockFields:
    """The fields that one run has needed so far. Each keeps its number."""

    def __init__(self, model: BlockModel) -> None:
        self._model, self._fields_s, self._numbers = model, NO_FIELDS, dict[tuple[float, float, int], int]()

    def for_paths(self, sites: Sites, site: Ints, phase: Ints) -> tuple[np.ndarray, Ints]:
        """The fields, and each path's number among them, or −1."""
        pairs, pair = np.unique(np.column_stack([site, _FIELD_PHASE[phase]]), axis=0, return_inverse=True)
        wanted = [(sites.latitude[at], sites.longitude[at], int(solved)) for at, solved in pairs]
        with _ONE_SOLVER:
            new = [key for key in dict.fromkeys(wanted) if key not in self._numbers and key[2] >= 0]
            if (n_fields := len(self._numbers) + len(new)) > MOST_FIELDS:
                raise input_error(
                    "block-model-serves",
                    "a block model serves at most {most_fields} pairs of station and phase, not {n}",
                    most_fields=MOST_FIELDS,
                    n=n_fields,
                )
            if new:
                more_s = delay_fields_s(self._model, new)
                self._fields_s = np.concatenate([self._fields_s, more_s]) if self._numbers else more_s
                self._numbers |= {key: number for number, key in enumerate(new, len(self._numbers))}
            return self._fields_s, np.array([self._numbers.get(key, -1) for key in wanted], int)[pair.ravel()]


def delay_fields_s(model: BlockModel, wanted: Sequence[tuple[float, float, int]]) -> np.ndarray:
    """A field for each station's latitude and longitude, and phase."""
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
