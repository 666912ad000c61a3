"""What lies under a map's symbols: relief, water, the user's lines, and their names."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection

from arrayloc.data.arrays import Floats
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.maps import overlays, terrain
from arrayloc.report.maps.files import read_once
from arrayloc.report.maps.grids import read_grid
from arrayloc.report.maps.relief import draw_relief
from arrayloc.report.maps.shores import borders_on, draw_shores
from arrayloc.settings.figures import FigureSettings

if TYPE_CHECKING:
    from arrayloc.report.maps.chart import Chart

MOST_FAULT_NAMES = 6


class Ground:
    """The ground of one panel. `draw` comes before the symbols, and `name` after their labels."""

    def __init__(self, chart: "Chart", settings: FigureSettings) -> None:
        self.keys: list[Artist] = []
        self.notes: list[str] = []
        self._chart, self._settings = chart, settings
        self._faults: list[tuple[str, Floats]] = []

    def draw(self, relief: bool) -> None:
        axes, frame = self._chart.axes, self._chart.frame
        heights_m = self._heights_m() if relief else None
        is_covered = heights_m is not None and np.isfinite(heights_m).mean() > 0.9
        draw_shores(axes, frame, relief and not is_covered and draw_relief(axes, frame))
        if heights_m is not None:
            terrain.draw_terrain(axes, frame, heights_m)
        self._faults = overlays.traces_on(frame, self._settings.faults)
        boundaries = overlays.traces_on(frame, self._settings.boundaries)
        borders = borders_on(frame) if self._settings.borders else []
        for gid, label, lines, look in (
            ("borders", tr("Border (unofficial)"), borders, overlays.BORDER),
            ("boundaries", tr("Boundary"), [line for _, line in boundaries], overlays.BOUNDARY),
            ("faults", tr("Fault"), [line for _, line in self._faults], overlays.FAULT),
        ):
            if lines:
                drawn = LineCollection(lines, zorder=0.8, gid=gid, linestyles=[look.get("ls", "-")])
                drawn.set(color=look["color"], linewidth=look["lw"])
                axes.add_collection(drawn, autolim=False)
                self.keys.append(style.key(label, **look))

    def name(self, is_alone: bool) -> None:
        """`is_alone` is false for each map of a pair."""
        if is_alone:
            self._name_faults()

    def _heights_m(self) -> Floats | None:
        """The user's grid at each pixel, if it serves for this map."""
        if not self._settings.elevation:
            return None
        grid, frame = read_once(read_grid, self._settings.elevation), self._chart.frame
        if terrain.cells_across(grid, frame) < terrain.FEWEST_CELLS:
            self.notes.append(tr("The elevation grid is too coarse for this map."))
        elif np.isnan(heights_m := terrain.heights_on(grid, frame)).all():
            self.notes.append(tr("The elevation grid does not cover this map."))
        else:
            return heights_m
        return None

    def _name_faults(self) -> None:
        """Name the longest, each at the middle of its longest piece."""
        pieces = [(name, shapely.LineString(line)) for name, line in self._faults if name]
        longest = dict(sorted(pieces, key=lambda piece: piece[1].length))
        for name in sorted(longest, key=lambda name: -longest[name].length)[:MOST_FAULT_NAMES]:
            middle_m = shapely.get_coordinates(longest[name].interpolate(0.5, normalized=True))
            self._chart.label(middle_m, [style.plain(name, 32)], gap_pt=2, colour=overlays.FAULT["color"])
