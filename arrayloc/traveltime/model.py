"""Layered velocity models, from above the highest ground down to the core."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data.errors import input_error

CEILING_KM = -10.0
DEFAULT_VP_VS = 1.73
MAX_LAYERS = 200
MANTLE_VP_KM_S = 7.6
# Under rifts and arcs the mantle is this slow, so a model that ends with such a layer has reached it.
SLOW_MANTLE_VP_KM_S = 7.2
_DEEPEST_MOHO_KM = 90.0
WATER_VP_KM_S = 1.6  # a top layer slower than this is the sea
LOWER_CRUST_VP_KM_S = 6.45
_SHALLOWEST_CONRAD_KM = 8.0
_BASEMENT_KM = 10.0
_AK135_MOHO_KM = 35.0
# A model's last mantle layer reaches this deep, so that regional Pn keeps the model's own velocity.
LID_BOTTOM_KM = 120.0
_NEAR_CORE_KM, _DEEPEST_TOP_KM = 2850.0, 2500.0
_FINEST_STEP_KM_S = 0.02

# Top of each layer in km, Vp and Vs in km/s.
_CRUSTS = {
    "jb": ((0, 5.57, 3.36), (15, 6.50, 3.74), (33, 7.76, 4.36)),
    "south-china": ((0, 6.01, 3.65), (21.4, 6.88, 3.93), (32.4, 7.98, 4.58)),
    "teng": ((0, 4.40, 2.56), (5.21, 5.96, 3.45), (18.41, 6.62, 3.80), (34.28, 8.03, 4.59)),
}
_WHOLE_EARTHS = ("ak135", "iasp91")
AUTO = "auto"  # the crust is found from the picks; a command that has none takes ak135
FITTED = "fitted"
BUILT_IN_MODELS = (*_WHOLE_EARTHS, *_CRUSTS)


class Layer(NamedTuple):
    """A spherical shell in which velocity, in km/s, is linear in depth."""

    top_km: float
    bottom_km: float
    vp_top: float
    vp_bottom: float
    vs_top: float
    vs_bottom: float

    def below(self, depth_km: float) -> "Layer":
        share = (depth_km - self.top_km) / (self.bottom_km - self.top_km)
        return self._replace(
            top_km=depth_km,
            vp_top=self.vp_top + share * (self.vp_bottom - self.vp_top),
            vs_top=self.vs_top + share * (self.vs_bottom - self.vs_top),
        )


@dataclass(frozen=True)
class VelocityModel:
    name: str
    layers: tuple[Layer, ...]  # the first reaches up to the ceiling
    top_km: float = 0.0  # where the first was said to begin

    @property
    def is_world_average(self) -> bool:
        """Whether its crust is that of ak135 or iasp91, by whatever name."""
        at_km = np.arange(0.25, 45, 0.5)
        return any(
            np.mean(np.abs(self._vp_km_s(at_km) - built_in_model(name)._vp_km_s(at_km))) < 0.02
            for name in _WHOLE_EARTHS
        )

    def _vp_km_s(self, depth_km: np.ndarray) -> np.ndarray:
        layers = np.array(self.layers)
        return np.interp(depth_km, layers[:, :2].ravel(), layers[:, 2:4].ravel())

    @property
    def basement(self) -> Layer:
        """The upper crust beneath any cover: its layer at 10 km, or its last."""
        upper = [layer for layer in self.layers if layer.top_km < min(_BASEMENT_KM, self.conrad_km)]
        return upper[-1] if upper and upper[-1].vp_top > self.layers[0].vp_top else self.layers[0]

    @property
    def has_water(self) -> bool:
        return self.layers[0].vp_top < WATER_VP_KM_S

    @property
    def floor_km(self) -> float:
        """Its top, or its sea floor. A station above that stands on a hill."""
        return self.layers[0].bottom_km if self.has_water else self.top_km

    @property
    def moho_km(self) -> float:
        usual_km, slow_km = (
            next(layer.top_km for layer in self.layers if layer.vp_top >= vp)
            for vp in (MANTLE_VP_KM_S, SLOW_MANTLE_VP_KM_S)
        )
        return usual_km if usual_km <= _DEEPEST_MOHO_KM else slow_km

    @property
    def conrad_km(self) -> float:
        """Top of the lower crust, in which Pb travels; the Moho if the model has no such layer."""
        tops = [
            layer.top_km
            for layer in self.layers
            if layer.vp_top >= LOWER_CRUST_VP_KM_S and layer.top_km >= _SHALLOWEST_CONRAD_KM
        ]
        return min(*tops, self.moho_km)


def built_in_model(name: str) -> VelocityModel:
    if name in _CRUSTS:
        depth_km, vp, vs = zip(*_CRUSTS[name], strict=True)
        return layered_model(name, depth_km, vp, vs)
    layers = _whole_earth(name)
    return VelocityModel(name, (layers[0].below(CEILING_KM), *layers[1:]))


def layered_model(
    name: str, depth_km: ArrayLike, vp: ArrayLike, vs: ArrayLike | None = None
) -> VelocityModel:
    """Uniform layers given by their tops, continued upward by the first and downward by ak135.

    Where `vs` is missing it is Vp / 1.73. Below the last layer the velocity is ak135's, or that layer's
    for as long as ak135 is the slower.
    """
    tops, vp = np.array(depth_km, dtype=float), np.array(vp, dtype=float)
    given_vs = np.full(len(vp), np.nan) if vs is None else np.array(vs, dtype=float)
    vs = np.where(np.isnan(given_vs), vp / DEFAULT_VP_VS, given_vs)
    _check_count(name, len(tops))
    if np.any(np.diff(tops) <= 0) or not np.all((vs > 0) & (vs < vp)):
        raise input_error(
            "layer-tops-must-increase",
            "{name}: layer tops must increase downward, and each layer needs 0 < vs < vp",
            name=name,
        )
    edges = np.append(np.maximum(tops, CEILING_KM), last_bottom_km(tops[-1], vp[-1]))
    edges[0] = CEILING_KM
    own = [
        Layer(*map(float, (edges[i], edges[i + 1], vp[i], vp[i], vs[i], vs[i])))
        for i in range(len(tops))
        if edges[i + 1] > edges[i]
    ]
    return VelocityModel(name, (*own, *_continuation(own[-1])), float(min(tops[0], 0.0)))


def _check_count(name: str, n_layers: int) -> None:
    if not 0 < n_layers <= MAX_LAYERS:
        figures = {"name": name, "max_layers": MAX_LAYERS, "n": n_layers}
        raise input_error(
            "model-needs-layers", "{name}: a model needs 1 to {max_layers} layers, not {n}", **figures
        )


def last_bottom_km(top_km: float, vp: float) -> float:
    """Where a last layer that was given no bottom hands over to ak135."""
    return max(LID_BOTTOM_KM, top_km + 20) if vp >= SLOW_MANTLE_VP_KM_S else max(_AK135_MOHO_KM, top_km + 5)


def graded_model(name: str, layers: Sequence[Layer]) -> VelocityModel:
    """Adjoining layers with gradients, continued upward at the topmost velocity and downward by ak135."""
    own = [
        part
        for layer in layers
        if layer.bottom_km > CEILING_KM
        for part in _split_at_moho(layer.below(CEILING_KM) if layer.top_km < CEILING_KM else layer)
    ]
    _check_count(name, len(own))
    first, last = own[0], own[-1]
    if (first.vp_top, first.vs_top) == (first.vp_bottom, first.vs_bottom):
        own[0] = first._replace(top_km=CEILING_KM)
    elif first.top_km > CEILING_KM:
        own.insert(0, Layer(CEILING_KM, first.top_km, first.vp_top, first.vp_top, first.vs_top, first.vs_top))
    if last.vp_bottom >= SLOW_MANTLE_VP_KM_S and last.bottom_km < LID_BOTTOM_KM:
        own.append(last.below(last.bottom_km)._replace(bottom_km=LID_BOTTOM_KM))
    return VelocityModel(name, (*own, *_continuation(own[-1])), min(first.top_km, 0.0))


@lru_cache(maxsize=8)
def own_layers(model: VelocityModel) -> tuple[Layer, ...]:
    """The layers above those that only continue the model downward."""
    layers = model.layers
    if model.name == "ak135":  # all of which continues its first layer
        return tuple(layer for layer in layers if layer.top_km < LID_BOTTOM_KM)
    fitting = [layers[:n] for n in range(1, len(layers)) if list(layers[n:]) == _continuation(layers[n - 1])]
    # A user's own layers may equal ak135's. The last of them ends where a last layer does.
    ending = [own for own in fitting if own[-1].bottom_km == last_bottom_km(own[-1].top_km, own[-1].vp_top)]
    return (ending or fitting or [layers])[0]


def _split_at_moho(layer: Layer) -> list[Layer]:
    """The Moho is always a layer's top, even where a gradient passes smoothly into the mantle."""
    if not layer.vp_top < MANTLE_VP_KM_S < layer.vp_bottom:
        return [layer]
    share = (MANTLE_VP_KM_S - layer.vp_top) / (layer.vp_bottom - layer.vp_top)
    lower = layer.below(layer.top_km + share * (layer.bottom_km - layer.top_km))
    upper = layer._replace(bottom_km=lower.top_km, vp_bottom=MANTLE_VP_KM_S, vs_bottom=lower.vs_top)
    return [upper, lower._replace(vp_top=MANTLE_VP_KM_S)]


def _continuation(last: Layer) -> list[Layer]:
    if last.bottom_km >= _NEAR_CORE_KM:
        return []
    deeper = [layer for layer in _whole_earth("ak135") if layer.bottom_km > last.bottom_km]
    deeper[0] = deeper[0].below(last.bottom_km)
    return [
        layer._replace(
            vp_top=max(layer.vp_top, last.vp_bottom),
            vp_bottom=max(layer.vp_bottom, last.vp_bottom),
            vs_top=max(layer.vs_top, last.vs_bottom),
            vs_bottom=max(layer.vs_bottom, last.vs_bottom),
        )
        for layer in deeper
    ]


@cache
def _whole_earth(name: str) -> tuple[Layer, ...]:
    """Crust and mantle of a model that ObsPy installs, read without ObsPy's slow import."""
    spec = find_spec("obspy")
    assert spec is not None and spec.origin is not None
    nodes = np.loadtxt(Path(spec.origin).parent / "taup" / "data" / f"{name}.tvel", skiprows=2)
    solid = nodes[: np.argmax(nodes[:, 2] == 0), :3].tolist()
    return tuple(
        Layer(upper[0], lower[0], upper[1], lower[1], upper[2], lower[2])
        for upper, lower in pairwise(solid)
        if lower[0] > upper[0]
    )


def conrad_of(top_km: np.ndarray, vp: np.ndarray, moho: int) -> int:
    """Of uniform layers, the first of the lower crust; the mantle's first if there is none."""
    return int(
        np.argmax(np.append(((vp >= LOWER_CRUST_VP_KM_S) & (top_km >= _SHALLOWEST_CONRAD_KM))[:moho], True))
    )


def uniform_layers(model: VelocityModel) -> tuple[list[tuple[float, float, float]], float]:
    """The top, Vp and Vs of its own layers. Gradients become steps, whose size is returned too, or else 0."""
    own = own_layers(model)
    layers = [layer.below(max(layer.top_km, model.top_km)) for layer in own if layer.bottom_km > model.top_km]
    step_km_s, most = _FINEST_STEP_KM_S, max(MAX_LAYERS, len(layers))
    while len(rows := [row for layer in layers for row in _steps(layer, step_km_s)]) > most:
        step_km_s *= 1.25
    is_graded = any((layer.vp_top, layer.vs_top) != (layer.vp_bottom, layer.vs_bottom) for layer in layers)
    return [row for row in rows if row[0] <= _DEEPEST_TOP_KM], step_km_s * is_graded


def _steps(layer: Layer, step_km_s: float) -> list[tuple[float, float, float]]:
    change_km_s = max(abs(layer.vp_bottom - layer.vp_top), abs(layer.vs_bottom - layer.vs_top))
    edges_km = np.linspace(layer.top_km, layer.bottom_km, max(math.ceil(change_km_s / step_km_s), 1) + 1)
    middles = map(layer.below, (edges_km[:-1] + edges_km[1:]) / 2)
    return [(top_km, at.vp_top, at.vs_top) for top_km, at in zip(edges_km, middles, strict=False)]
