"""The inset that shows where a map lies: in its region, or for a wide map on the Earth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from arrayloc.data.geodesy import displaced
from arrayloc.report import style
from arrayloc.report.maps import towns
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.labels import LabelSpace
from arrayloc.report.maps.relief import draw_relief
from arrayloc.report.maps.shores import WATER, draw_land, draw_shores

LAND = "#D9D2BE"  # darker than on the map, from which it must stand out
LOCATOR_PT = 68
RADIUS_KM = 4500.0, 9000.0  # the least nearly always reaches a coast
REGION_HALF_WIDTHS_KM = 300.0, 600.0, 1200.0, 2000.0
REGION_OVER_MAP = 4
MOST_TOWNS, FEWEST_TOWNS = 4, 2
NAME_PT = 6.0
SMALLEST_OUTLINE_PT = 3.5


def draw_region(axes: Axes, frame: MapFrame, side_pt: float) -> MapFrame | None:
    """Draw the smallest region that has towns to know it by, and return it. There may be none."""
    for half_width_km in REGION_HALF_WIDTHS_KM:
        if half_width_km < REGION_OVER_MAP * frame.half_width_km:
            continue
        wide = MapFrame(frame.latitude, frame.longitude, half_width_km, half_width_km)
        pt_per_m = side_pt / (2 * half_width_km * M_PER_KM)
        if len(named := _with_room(frame, wide, pt_per_m)) >= FEWEST_TOWNS:
            break
    else:
        return None
    draw_shores(axes, wide, draw_relief(axes, wide, is_inset=True), is_inset=True)
    reach_m = half_width_km * M_PER_KM
    axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), xticks=[], yticks=[], gid="locator")
    axes.spines[:].set(linewidth=0.7, color=style.INK)
    halo = [withStroke(linewidth=1.5, foreground="white", alpha=0.8)]
    for town, (x_m, y_m) in named:
        axes.plot(*town.at_m, **towns.SYMBOL)[0].set(markersize=2.2, markeredgewidth=0.6)
        look = {"ha": "center", "va": "center_baseline", "path_effects": halo}
        axes.text(x_m, y_m, town.name, size=NAME_PT, color=style.INK, **look)  # type: ignore[arg-type]
    _outline(axes, frame, wide, side_pt)
    return wide


def draw_globe(axes: Axes, frame: MapFrame, side_pt: float) -> None:
    radius_km = float(np.clip(5 * frame.half_width_km, *RADIUS_KM))
    wide, radius_m = MapFrame(frame.latitude, frame.longitude, radius_km, radius_km), radius_km * M_PER_KM
    axes.set(xlim=(-radius_m, radius_m), ylim=(-radius_m, radius_m), gid="locator")
    axes.set_axis_off()
    disc = Circle((0, 0), radius_m, fc=WATER, lw=0, zorder=0)
    axes.add_artist(disc)
    draw_land(axes, wide, LAND)
    for collection in axes.collections:
        collection.set_clip_path(disc)
    axes.add_artist(Circle((0, 0), radius_m, fill=False, ec=style.INK, lw=0.7, clip_on=False))
    _outline(axes, frame, wide, side_pt)


def _with_room(frame: MapFrame, wide: MapFrame, pt_per_m: float) -> list[tuple[towns.Town, np.ndarray]]:
    """The largest towns whose names fit, each with the middle of its name."""
    half_side_pt = wide.half_width_km * M_PER_KM * pt_per_m
    space = LabelSpace(half_side_pt, half_side_pt, False)
    half_map_pt = np.array([frame.half_width_km, frame.half_height_km]) * M_PER_KM * pt_per_m
    x_pt, y_pt = np.maximum(half_map_pt, SMALLEST_OUTLINE_PT / 2) + 0.5
    space.take((-x_pt, -y_pt, x_pt, y_pt))
    named = []
    for town in towns.towns_on(wide, half_side_pt * 0.45 / pt_per_m, (x_pt + 1.2) / pt_per_m)[
        : 2 * MOST_TOWNS
    ]:
        at_pt = town.at_m * pt_per_m
        if np.abs(at_pt).max() > half_side_pt - 2 or space.overlaps((*(at_pt - 1.2), *(at_pt + 1.2))):
            continue
        offset_pt = space.beside(at_pt, style.text_width_pt(town.name, NAME_PT) + 1, NAME_PT + 1, 1.8)
        if offset_pt is not None:
            space.take_round(at_pt[None], 1.5)
            named.append((town, (at_pt + offset_pt) / pt_per_m))
    return named[:MOST_TOWNS]


def _outline(axes: Axes, frame: MapFrame, wide: MapFrame, side_pt: float) -> None:
    if side_pt * frame.half_width_km / wide.half_width_km < SMALLEST_OUTLINE_PT:
        axes.plot(0, 0, "s", ms=SMALLEST_OUTLINE_PT, color=style.VERMILION, mew=0, gid="located")
    else:
        outline = displaced(frame.latitude, frame.longitude, *frame.outline_km().T)
        axes.plot(*wide.project_m(*outline).T, color=style.VERMILION, lw=1, gid="located")
