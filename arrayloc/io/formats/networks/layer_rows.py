"""What the files of velocity models have in common."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from arrayloc.data.notes import about
from arrayloc.io.contents import Contents, Document
from arrayloc.io.tables.model_tables import NO_S_VELOCITIES
from arrayloc.traveltime.model import DEFAULT_VP_VS, layered_model

_DEEPEST_TOP_KM = 2500


class LayerTop(NamedTuple):
    line: int
    depth_km: float
    velocity_km_s: float


def check_top(document: Document, line: int, depth_km: float, above_km: float | None) -> None:
    if not -100 <= depth_km <= _DEEPEST_TOP_KM:
        raise document.error(
            line,
            "no-layer-can",
            "no layer can begin at {depth_km:g} km (is it in metres?)",
            depth_km=depth_km,
        )
    if above_km is not None and depth_km <= above_km:
        raise document.error(
            line,
            "depth-km-not-below",
            "the depth {depth_km:g} km is not below the layer before",
            depth_km=depth_km,
        )


def check_velocities(document: Document, line: int, vp: float, vs: float, where: str = "") -> None:
    if not 0.2 <= vp <= 14.5:
        raise document.error(
            line,
            "vp-outside-km",
            "vp {vp:g}{where} is outside 0.2 to 14.5 km/s (is it in m/s?)",
            vp=vp,
            where=where,
        )
    if not 0 < vs < vp:
        raise document.error(
            line, "vs-not-between", "vs {vs:g}{where} is not between 0 and vp", vs=vs, where=where
        )


def uniform_model(document: Document, p_tops: list[LayerTop], s_tops: list[LayerTop]) -> Contents:
    """Layers of constant velocity. P and S may have different ones, and S may have none."""
    if not p_tops:
        return Contents()
    notes: list[str] = [] if s_tops else [about(document.path, NO_S_VELOCITIES)]
    s_tops = s_tops or [top._replace(velocity_km_s=top.velocity_km_s / DEFAULT_VP_VS) for top in p_tops]
    for tops in (p_tops, s_tops):
        check_top(document, tops[0].line, tops[0].depth_km, None)
        for above, top in pairwise(tops):
            check_top(document, top.line, top.depth_km, above.depth_km)
    depths_km = sorted({top.depth_km for top in (*p_tops, *s_tops)})
    vp, vs = [], []
    for depth_km in depths_km:
        p, s = (_holding(tops, depth_km) for tops in (p_tops, s_tops))
        check_velocities(document, max(p.line, s.line), p.velocity_km_s, s.velocity_km_s)
        vp.append(p.velocity_km_s)
        vs.append(s.velocity_km_s)
    return Contents(model=layered_model(document.path.name, depths_km, vp, vs), notes=notes)


def _holding(tops: list[LayerTop], depth_km: float) -> LayerTop:
    return tops[max(bisect_right(tops, depth_km, key=lambda top: top.depth_km) - 1, 0)]
