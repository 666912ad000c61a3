"""Meridians, parallels and their labels.

cartopy's gridliner is slow, and loses its lines in a close-up that straddles the dateline.
"""

import math

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import turn_deg
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.shores import broken_at_jumps
from arrayloc.report.style import GREY, TICK_PT, text_width_pt

STEPS_DEG = (*(step * 10.0**power for power in range(-4, 1) for step in (1, 2, 5)), 10, 15, 20, 30)
MOST_LINES = 7


def draw_graticule(
    axes: Axes, frame: MapFrame, pt_per_m: float, turns_ticks: bool
) -> list[tuple[Floats, str]]:
    """Draw the lines and label them on the frame. Returns the labels that must go inside it instead."""
    west, east, south, north = frame.bounds_deg
    # Lines run a little past the frame, to be sure of crossing it.
    spare_deg = (north - south) * 0.02
    latitudes = np.linspace(max(south - spare_deg, -90), min(north + spare_deg, 90), 181)
    longitudes = np.linspace(west - (east - west) * 0.02, east + (east - west) * 0.02, 361)
    if east - west >= 360:
        longitudes = np.linspace(-180, 180, 361)
    most = int(np.clip(2 * frame.half_width_km * M_PER_KM * pt_per_m / 42, 5, MOST_LINES))
    meridians = {
        _name(turn_deg(value, 0), places, "EW"): frame.project_m(latitudes, latitudes * 0 + value)
        for value, places in _round_values(west, east, most)
    }
    parallels = {
        _name(value, places, "NS"): frame.project_m(longitudes * 0 + value, longitudes)
        for value, places in _round_values(south, north, most)
        if abs(value) < 90
    }
    lines = [broken_at_jumps(line) for line in (*meridians.values(), *parallels.values())]
    grid = LineCollection(lines, colors=GREY, linewidths=0.35, alpha=0.45, zorder=0.5)
    axes.add_collection(grid, autolim=False)

    named = set()
    if not frame.is_round:
        x_m, y_m = frame.half_width_km * M_PER_KM, frame.half_height_km * M_PER_KM
        wide_m, tall_m = (
            max((text_width_pt(name, TICK_PT) for name in names), default=0) / pt_per_m
            for names in (meridians, parallels)
        )
        tall_m = tall_m if turns_ticks else TICK_PT / pt_per_m
        # A label at the very end would stand out past the frame.
        x_end_m, y_end_m = x_m - max(wide_m / 2 - 4 / pt_per_m, 0), y_m - tall_m / 2 * turns_ticks
        bottom = _crossings(meridians, [(-x_end_m, -y_m), (x_end_m, -y_m)], 0, wide_m + 7 / pt_per_m)
        left = _crossings(parallels, [(-x_m, -y_end_m), (-x_m, y_end_m)], 1, tall_m + 7 / pt_per_m)
        for axis, ticks in ((axes.xaxis, bottom), (axes.yaxis, left)):
            axis.set_visible(True)
            axis.set_ticks(list(ticks), list(ticks.values()))
            named |= set(ticks.values()) if len(ticks) > 1 else set()
        axes.tick_params(labelsize=TICK_PT, length=2.5, width=0.7, pad=1.5)
        if turns_ticks:
            for label in axes.get_yticklabels():
                label.set(rotation=90, va="center")
    inside = []
    if not named & parallels.keys() or east - west >= 360:  # round a pole, some never reach the edge
        on_meridian = np.abs(turn_deg(longitudes, frame.longitude)).argmin()
        inside += [(line[on_meridian], name) for name, line in parallels.items() if name not in named]
    if not named & meridians.keys():
        on_parallel = np.abs(latitudes - (0 if frame.is_round else (south + north) / 2)).argmin()
        inside += [(line[on_parallel], name) for name, line in meridians.items()]
    return inside


def _round_values(low_deg: float, high_deg: float, most: int) -> list[tuple[float, int]]:
    """Round values in a range, each with its number of decimals."""
    step = next((step for step in STEPS_DEG if (high_deg - low_deg) / step <= most), STEPS_DEG[-1])
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    return [(i * step, places) for i in range(math.ceil(low_deg / step), math.floor(high_deg / step) + 1)]


def _name(value_deg: float, places: int, sides: str) -> str:
    size = round(abs(value_deg), places)
    return f"{size:.{places}f}°{'' if size in (0, 180) else sides[int(value_deg < 0)]}"


def _crossings(
    lines: dict[str, Floats], edge: list[tuple[float, float]], along: int, apart_m: float
) -> dict[float, str]:
    """Where lines cross an edge, thinned so that their labels do not touch."""
    side = shapely.LineString(edge)
    found = sorted(
        (point[along], name)
        for name, line in lines.items()
        for point in shapely.get_coordinates(shapely.LineString(line).intersection(side))
    )
    ticks: dict[float, str] = {}
    for position_m, name in found:
        if not ticks or position_m - max(ticks) >= apart_m:
            ticks[position_m] = name
    return ticks
