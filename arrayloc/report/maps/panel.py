"""What a map's symbols and its ground share: the axes, their scale, and the room for names."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from arrayloc.data.arrays import Floats
from arrayloc.report import style
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.labels import LabelSpace

MOST_LABELS = 150
HALO = [withStroke(linewidth=1.8, foreground="white", alpha=0.85)]


class MapPanel:
    def __init__(self, axes: Any, frame: MapFrame, width_in: float, credits: list[str]) -> None:
        self.axes, self.frame, self.credits = axes, frame, credits
        self._width_in, self._height_in = width_in, width_in * frame.half_height_km / frame.half_width_km
        width_pt, height_pt = width_in * style.PT_PER_IN, self._height_in * style.PT_PER_IN
        self.pt_per_m = width_pt / (2 * frame.half_width_km * M_PER_KM)
        self.space = LabelSpace(width_pt / 2, height_pt / 2, frame.is_round)

    def keep_line_clear(self, xy_m: Floats) -> None:
        self.space.take_line(xy_m * self.pt_per_m)

    def keep_clear(self, xy_m: Floats, radius_pt: float | Floats) -> None:
        self.space.take_round(xy_m * self.pt_per_m, radius_pt)

    def label(
        self,
        xy_m: Floats,
        names: Iterable[str],
        gap_pt: float = 4,
        colour: str = style.INK,
        size_pt: float = style.SMALLEST_PT,
        is_needed: bool = False,
        may_move_pt: float = 0,
    ) -> None:
        """Name the places, in the order given, leaving out any name for which there is no room.

        One that `is_needed` moves as far off as it must. A name that has moved gets a line to its place.
        """
        shown = [each for each in zip(xy_m, names, self.frame.holds(xy_m), strict=True) if each[2]]
        for at_m, name, _ in shown[:MOST_LABELS]:
            width_pt = style.text_width_pt(name, size_pt) + 1.5
            size = np.array([width_pt, 1.2 * size_pt * (name.count("\n") + 1) + 0.5])
            wanted = at_m * self.pt_per_m, size[0], size[1], gap_pt
            offset_pt = (
                self.space.least_hidden(*wanted) if is_needed else self.space.within(*wanted, may_move_pt)
            )
            if offset_pt is not None:
                x_m, y_m = at_m + offset_pt / self.pt_per_m
                look = {"ha": "center", "va": "center", "path_effects": HALO, "zorder": 6}
                self.axes.text(x_m, y_m, name, size=size_pt, color=colour, **look)
                nearest_pt = np.clip(0, offset_pt - size / 2, offset_pt + size / 2)
                if np.abs(nearest_pt).max() > gap_pt + 1:
                    leader_m = np.array([at_m, at_m + nearest_pt / self.pt_per_m])
                    self.axes.plot(*leader_m.T, color=colour, lw=0.4, zorder=4.4)
                    self.keep_line_clear(leader_m)
