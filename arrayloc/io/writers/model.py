"""A velocity model as our table of uniform layers."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.io.store.results import write_csv
from arrayloc.traveltime.model import MAX_LAYERS, Layer, VelocityModel, own_layers
from arrayloc.traveltime.predictor import BaseModel

_FINEST_STEP_KM_S = 0.02
_DEEPEST_TOP_KM = 2500


def write_model(model: BaseModel, path: Path) -> list[str]:
    if not isinstance(model, VelocityModel):
        raise InputError(f"{model.name}: a table of travel times has no velocities to write")
    own = own_layers(model)
    layers = [layer.below(max(layer.top_km, model.top_km)) for layer in own if layer.bottom_km > model.top_km]
    step_km_s, most = _FINEST_STEP_KM_S, max(MAX_LAYERS, len(layers))
    while len(rows := [row for layer in layers for row in _steps(layer, step_km_s)]) > most:
        step_km_s *= 1.25
    table = pd.DataFrame(rows, columns=["depth_km", "vp", "vs"])
    write_csv(table[table["depth_km"] <= _DEEPEST_TOP_KM], path)
    if all((layer.vp_top, layer.vs_top) == (layer.vp_bottom, layer.vs_bottom) for layer in layers):
        return []
    return [
        f"{path.name}: gradients became steps of up to {step_km_s:.2f} km/s, which changes travel times;"
        " for locating, give the original to --model"
    ]


def _steps(layer: Layer, step_km_s: float) -> list[tuple[float, float, float]]:
    change_km_s = max(abs(layer.vp_bottom - layer.vp_top), abs(layer.vs_bottom - layer.vs_top))
    edges_km = np.linspace(layer.top_km, layer.bottom_km, max(math.ceil(change_km_s / step_km_s), 1) + 1)
    middles = map(layer.below, (edges_km[:-1] + edges_km[1:]) / 2)
    return [(top_km, at.vp_top, at.vs_top) for top_km, at in zip(edges_km, middles, strict=False)]
