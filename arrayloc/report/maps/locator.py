"""The inset that shows where on the Earth a map lies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from arrayloc.data.geodesy import displaced
from arrayloc.report import style
from arrayloc.report.maps.frame import M_PER_KM, Frame
from arrayloc.report.maps.shores import WATER, draw_land

LAND = "#D9D2BE"  # darker than on the map, from which it must stand out
LOCATOR_PT = 68
RADIUS_KM = 4500.0, 9000.0  # the least nearly always reaches a coast


def draw_locator(axes: Axes, frame: Frame) -> None:
    radius_km = float(np.clip(5 * frame.half_width_km, *RADIUS_KM))
    wide, radius_m = Frame(frame.latitude, frame.longitude, radius_km, radius_km), radius_km * M_PER_KM
    axes.set(xlim=(-radius_m, radius_m), ylim=(-radius_m, radius_m), gid="locator")
    axes.set_axis_off()
    disc = Circle((0, 0), radius_m, fc=WATER, lw=0, zorder=0)
    axes.add_artist(disc)
    draw_land(axes, wide, LAND)
    for collection in axes.collections:
        collection.set_clip_path(disc)
    axes.add_artist(Circle((0, 0), radius_m, fill=False, ec=style.INK, lw=0.7, clip_on=False))
    if frame.half_width_km < radius_km / 20:
        axes.plot(0, 0, "s", ms=3.5, color=style.VERMILION, mew=0)
    else:
        outline = displaced(frame.latitude, frame.longitude, *frame.outline_km().T)
        axes.plot(*wide.project_m(*outline).T, color=style.VERMILION, lw=1)
