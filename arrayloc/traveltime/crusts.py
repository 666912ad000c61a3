"""The world's crusts, one for each square degree, derived from LITHO1.0 (Pasyanos and others, 2014)."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats
from arrayloc.traveltime.model import VelocityModel, layered_model

TABLE = Path(__file__).with_name("crusts.npz")  # written by tools/make_crusts.py
DEPTH_STEP_KM, VELOCITY_STEP_KM_S = 0.1, 0.04
NAME = "LITHO1.0"
# Tops of the layers under the ground. They are thin where velocity changes fastest.
LAYER_TOPS_KM = np.array([0, 1.5, 3.5, 6, 9, 13, 18, 24, 31, 40, 52])
# LITHO1.0 is made from surface waves, which say little of Pn. So that is taken half-way to the world's.
_WORLD_LID_KM_S = np.array([8.05, 4.55])
# Sea water carries no S. The figure for it only keeps the tables finite.
WATER = (0.0, 1.48, 0.5)


class Crust(NamedTuple):
    """Cover (ice and sediments); the upper, middle and lower crust; and the mantle's lid."""

    top_km: Floats
    velocity_km_s: Floats  # [layer, P or S]


def mean_crust(latitude: Floats, longitude: Floats, weight: Floats) -> Crust:
    row, column = np.minimum(latitude + 90, 179.5).astype(int), ((longitude + 180) % 360).astype(int) % 360
    table, share = _table(), weight / weight.sum()
    top_km = table["top"][:, row, column] * DEPTH_STEP_KM
    # A layer counts for as much as it is thick, and keeps its vertical travel time.
    part = np.vstack([np.maximum(np.diff(top_km, axis=0), 0) + 1e-3, np.ones(len(share))]) * share
    velocity_km_s = np.column_stack(
        [part.sum(axis=1) / (part / table[wave][:, row, column]).sum(axis=1) for wave in ("vp", "vs")]
    )
    velocity_km_s *= VELOCITY_STEP_KM_S
    velocity_km_s[-1] = (velocity_km_s[-1] + _WORLD_LID_KM_S) / 2
    return Crust(top_km @ share, velocity_km_s)


def crust_model(crust: Crust, ground_km: float, has_water: bool = False) -> VelocityModel:
    """In layers from the ground down. The stations know its depth better than the table does."""
    moho_km = max(crust.top_km[-1], ground_km + 5)
    edges_km = np.append((tops_km := ground_km + LAYER_TOPS_KM)[tops_km < moho_km - 2], moho_km)
    cover_km = min(tuned.COVER_SHARE * (crust.top_km[1] - crust.top_km[0]), (moho_km - ground_km) / 2)
    own_km = np.maximum.accumulate([ground_km, ground_km + cover_km, *crust.top_km[2:-1], moho_km])
    overlap_km = np.diff(np.clip(edges_km[:, None], own_km[:-1], own_km[1:]), axis=0)
    velocity_km_s = overlap_km.sum(axis=1, keepdims=True) / (overlap_km @ (1 / crust.velocity_km_s[:-1]))
    velocity_km_s = np.minimum(np.maximum.accumulate(velocity_km_s), [7.3, 4.15])
    rows = np.column_stack(
        [edges_km, np.vstack([velocity_km_s, np.maximum(crust.velocity_km_s[-1], [7.7, 4.25])])]
    )
    return layered_model(NAME, *np.vstack([*[WATER] * (has_water and ground_km > 0.01), rows]).round(2).T)


@cache
def _table() -> dict[str, np.ndarray]:
    with np.load(TABLE) as file:
        return dict(file)
