"""TauP's .nd and .tvel: depth, Vp and Vs at points, with straight lines between."""

from functools import partial
from itertools import dropwhile, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.layer_rows import check_velocities
from arrayloc.io.formats.networks.station_rows import is_number, number_in
from arrayloc.io.tables.model_tables import NO_S_VELOCITIES, ocean_replaced
from arrayloc.traveltime.model import (
    DEFAULT_VP_VS,
    MANTLE_VP_KM_S,
    MAX_LAYERS,
    Layer,
    graded_model,
    last_bottom_km,
)

_MOHO_NAMES = ("mantle", "moho")
_EARTH_RADIUS_KM = 6400
_TVEL_TITLES = 2
_MOST_POINTS = 50_000
_MOST_KEPT = MAX_LAYERS - 2  # which leaves room to split a layer at the Moho, and for a half-space
_WORST_THINNING_KM_S = 0.02
_SHALLOWEST_CORE_KM = 2500


class _Point(NamedTuple):
    line: int
    depth_km: float
    vp: float
    vs: float


def _rows(text: str, n_titles: int) -> list[tuple[int, list[str]]]:
    rows = (
        (line, row.partition("#")[0].partition("//")[0].split())
        for line, row in enumerate(text.split("\n"), 1)
    )
    return [(line, cells) for line, cells in rows if cells and line > n_titles]


def _is_point(cells: list[str]) -> bool:
    return 3 <= len(cells) <= 6 and all(map(is_number, cells))


def _starts_with_points(document: Document, n_titles: int) -> bool:
    rows = _rows(document.head[:5000], n_titles)[:2]
    return len(rows) == 2 and all(_is_point(cells) for _, cells in rows) and float(rows[0][1][0]) <= 0


def _read(document: Document, n_titles: int) -> Contents:
    points: list[_Point] = []
    named_moho_km = None
    rows = _rows(document.text, n_titles)
    for line, cells in rows:
        if len(cells) == 1 and cells[0][0].isalpha():
            if cells[0].lower() in _MOHO_NAMES and points:
                named_moho_km = points[-1].depth_km
            continue
        if len(cells) < 3:
            raise document.error(line, "expected-depth-vp", "expected a depth, Vp and Vs")
        point = _Point(line, *(number_in(document, line, cell, "the value") for cell in cells[:3]))
        if abs(point.depth_km) > _EARTH_RADIUS_KM:
            raise document.error(
                line,
                "depth-km-beyond",
                "the depth {depth_km:g} km is beyond the centre (is it in metres?)",
                depth_km=point.depth_km,
            )
        if points and point.depth_km < points[-1].depth_km:
            raise document.error(
                line,
                "depth-km-above",
                "the depth {depth_km:g} km is above the one before",
                depth_km=point.depth_km,
            )
        if len(points) == _MOST_POINTS:
            raise document.error(
                line,
                "more-than-limit-points",
                "more than the limit of {most_points:,} points",
                most_points=_MOST_POINTS,
            )
        points.append(point)
    has_step = any(upper.depth_km == lower.depth_km for upper, lower in pairwise(points))
    if not (has_step or len(rows) > len(points) or {".nd", ".tvel"} & set(document.path.suffixes)):
        raise input_error(
            "cannot-tell-whether",
            "{path}: cannot tell whether these rows are the tops of uniform layers or points of a"
            " gradient; for layers add the header 'depth_km vp vs', and for points end the name"
            " with .nd",
            path=document.path,
        )
    if has_no_s := not any(point.vs for point in points):  # as GrowClust allows
        points = [point._replace(vs=point.vp / DEFAULT_VP_VS) for point in points]
    layers, notes = _solid_layers(document, points)
    notes += [NO_S_VELOCITIES] * has_no_s
    model = graded_model(document.path.name, layers)
    if named_moho_km is not None and named_moho_km != model.moho_km:
        notes.append(
            note(
                "other-moho",
                "names the Moho at {named_km:g} km, but Pn is taken to run where Vp reaches {vp_km_s}"
                " km/s, at {moho_km:.1f} km",
                named_km=named_moho_km,
                vp_km_s=MANTLE_VP_KM_S,
                moho_km=model.moho_km,
            )
        )
    return Contents(model=model, notes=notes)


def _solid_layers(document: Document, points: list[_Point]) -> tuple[list[Layer], list[str]]:
    """The layers between any ocean and the core."""
    below_sea = list(dropwhile(lambda point: point.vs == 0 and point.vp < 2, points))
    solid = list(takewhile(lambda point: point.vs != 0 or point.depth_km < _SHALLOWEST_CORE_KM, below_sea))
    if not solid:
        raise input_error("model-no-solid", "{path}: the model has no solid layer", path=document.path)
    for point in solid:
        check_velocities(document, point.line, point.vp, point.vs)
    notes: list[str] = []
    if len(solid) > _MOST_KEPT:
        solid, change_km_s = _thinned(solid)
        if change_km_s > _WORST_THINNING_KM_S:
            raise input_error(
                "more-detail-than-limit",
                "{path}: has more detail than the limit of {max_layers} layers can hold",
                path=document.path,
                max_layers=MAX_LAYERS,
            )
        notes.append(
            note(
                "model-thinned",
                "thinned to {n} points, which changes no velocity by over {change_km_s:.4f} km/s",
                n=len(solid),
                change_km_s=change_km_s,
            )
        )
    layers = [
        Layer(upper.depth_km, lower.depth_km, upper.vp, lower.vp, upper.vs, lower.vs)
        for upper, lower in pairwise(solid)
        if lower.depth_km > upper.depth_km
    ]
    _, depth_km, vp, vs = solid[-1]
    if not layers or solid[-2].depth_km == depth_km < _SHALLOWEST_CORE_KM:  # it ends with a half-space
        layers.append(Layer(depth_km, last_bottom_km(depth_km, vp), vp, vp, vs, vs))
    if len(below_sea) < len(points):
        notes.append(ocean_replaced(solid[0].depth_km))
    return layers, notes


def _thinned(points: list[_Point]) -> tuple[list[_Point], float]:
    """The points that straight lines would miss most, and the worst miss that is left, in km/s."""
    _, depth_km, *waves = np.array(points).T
    depth_km += np.arange(len(points)) * 1e-9  # so that the two sides of a step stay in order
    kept = np.zeros(len(points), bool)
    kept[[0, -2, -1]] = True
    while True:
        miss = np.max([abs(np.interp(depth_km, depth_km[kept], wave[kept]) - wave) for wave in waves], axis=0)
        if kept.sum() == _MOST_KEPT or miss.max() < 1e-9:
            return [point for point, keep in zip(points, kept, strict=True) if keep], float(miss.max())
        kept[miss.argmax()] = True


ND, TVEL = (
    Format(name, ("model",), partial(_starts_with_points, n_titles=n), partial(_read, n_titles=n))
    for name, n in (("nd", 0), ("tvel", _TVEL_TITLES))
)
