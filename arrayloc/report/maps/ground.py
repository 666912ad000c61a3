"""What lies under a map's symbols: relief, water, the user's lines, towns, and their names."""

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from arrayloc.data.arrays import Floats
from arrayloc.io.maps import gazetteer
from arrayloc.io.maps.files import read_once
from arrayloc.io.maps.relief_file import read_relief
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.maps import locator, overlays, terrain, towns
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.panel import MapPanel
from arrayloc.report.maps.relief import BLURRED_HALF_WIDTH_KM, SHARP_HALF_WIDTH_KM, draw_relief
from arrayloc.report.maps.shores import borders_on, draw_shores
from arrayloc.report.maps.survey import noted_frames
from arrayloc.settings.figures import FigureSettings

MOST_FAULT_NAMES = 6
N_LARGE_TOWNS, LARGE_TOWN_MOVE_PT = 4, 18
SYMBOL_PT = 6
LEAST_TOWN_GAP_PT, TOWN_GAPS_ACROSS = 44, 7


class Ground:
    """The ground of one panel. `draw` comes before the symbols, and `name` after their labels."""

    def __init__(self, panel: MapPanel, settings: FigureSettings) -> None:
        self.keys: list[Artist] = []
        self.notes: list[str] = []
        self._panel, self._settings = panel, settings
        self._faults: list[tuple[str, Floats]] = []
        self._wants_towns = False
        self._has_towns = settings.towns and gazetteer.is_installed() and noted_frames() is None

    def draw(self, relief: bool) -> None:
        """A map without `relief` is one whose symbols need the room, so it has no towns either."""
        axes, frame = self._panel.axes, self._panel.frame
        if (surveyed := noted_frames()) is not None:
            surveyed += [frame] * relief
            return
        heights_m = self._heights_m() if relief else None
        is_covered = heights_m is not None and np.isfinite(heights_m).mean() > terrain.WHOLE
        is_built_in = relief and not is_covered and draw_relief(axes, frame)
        draw_shores(axes, frame, is_built_in)
        if heights_m is not None:
            terrain.draw_terrain(axes, frame, heights_m)
        elif relief and terrain.LEAST_HALF_WIDTH_KM <= frame.half_width_km < BLURRED_HALF_WIDTH_KM:
            self.notes.append(tr("For detailed relief, run “arrayloc relief”."))
        self._faults = overlays.traces_on(frame, self._settings.faults)
        self.keys += self._draw_boundaries(axes, frame)
        if faults := [line for _, line in self._faults]:
            self.keys.append(_draw_lines(axes, faults, "faults", tr("Fault"), overlays.FAULT))
        self._wants_towns = relief and self._settings.towns and not frame.is_round
        if self._wants_towns and not self._has_towns:
            self.notes.append(tr('For towns, run pip install ".[towns]" in the clone of arrayloc.'))

    def locate(self, inset: Axes, side_pt: float) -> None:
        """Show in a square inset where the map lies."""
        frame = self._panel.frame
        if self._has_towns and (region := locator.draw_region(inset, frame, side_pt)):
            self._draw_boundaries(inset, region, thinning=0.6)
            self._panel.credits.append(tr("Towns: GeoNames."))
        else:
            locator.draw_globe(inset, frame, side_pt)

    def name(self, is_alone: bool) -> None:
        """`is_alone` is false for each map of a pair."""
        if is_alone:
            self._name_faults()
        if self._wants_towns and self._has_towns:
            self._name_towns()
        if number := self._settings.approval_number:
            self._panel.credits.append(tr("Map approval number: {number}", number=style.plain(number, 60)))

    def _heights_m(self) -> Floats | None:
        """The height at each pixel, from the grid that best serves this map, if any does."""
        if not self._settings.elevation:
            return None
        sheets, frame = read_once(read_relief, self._settings.elevation), self._panel.frame
        # What was downloaded leaves out the maps that it cannot improve, and that is no fault to report.
        is_needed = terrain.LEAST_HALF_WIDTH_KM <= frame.half_width_km < SHARP_HALF_WIDTH_KM
        is_downloaded = bool(sheets[0].source)
        fine = [each for each in sheets if terrain.cells_across(each.grid, frame) >= terrain.FEWEST_CELLS]
        best = max(fine, key=lambda each: terrain.merit(each.grid, frame), default=None)
        heights_m = terrain.heights_on(best.grid, frame) if best else np.array(np.nan)
        least_share = terrain.WHOLE if is_downloaded and not is_needed else 0
        if best and np.isfinite(heights_m).mean() > least_share:
            if best.source:
                self._panel.credits.append(tr("Relief: {source}.", source=style.plain(best.source, 160)))
            return heights_m
        if is_needed or not is_downloaded:
            self.notes.append(
                tr("The elevation grid does not cover this map.")
                if best
                else tr("The elevation grid is too coarse for this map.")
            )
        return None

    def _draw_boundaries(self, axes: Axes, frame: MapFrame, thinning: float = 1) -> list[Artist]:
        """Returns their keys."""
        chosen, keys = self._settings, []
        for gid, label, files, look in (
            ("borders", tr("Border (unofficial)"), (), overlays.BORDER),
            ("boundaries", tr("Boundary"), chosen.boundaries, overlays.BOUNDARY),
            ("provincial", tr("Provincial boundary"), chosen.provincial_boundaries, overlays.PROVINCIAL),
            ("national", tr("National boundary"), chosen.national_boundaries, overlays.NATIONAL),
        ):
            lines = [line for _, line in overlays.traces_on(frame, files)]
            if gid == "borders" and chosen.borders and axes is self._panel.axes:
                lines = borders_on(frame)
            if lines:
                keys.append(_draw_lines(axes, lines, gid, label, look | {"lw": look["lw"] * thinning}))
        return keys

    def _name_faults(self) -> None:
        """Name the longest, each at the middle of its longest piece."""
        pieces = [(name, shapely.LineString(line)) for name, line in self._faults if name]
        longest = dict(sorted(pieces, key=lambda piece: piece[1].length))
        for name in sorted(longest, key=lambda name: -longest[name].length)[:MOST_FAULT_NAMES]:
            self._panel.keep_line_clear(shapely.get_coordinates(longest[name]))
            middle_m = shapely.get_coordinates(longest[name].interpolate(0.5, normalized=True))
            self._panel.label(middle_m, [style.plain(name, 32)], gap_pt=3, colour=overlays.FAULT["color"])

    def _name_towns(self) -> None:
        """But for the largest, a town is marked only where its name has room and little covers it."""
        panel, radius_pt, marked_m = self._panel, towns.SYMBOL["ms"] / 2, []
        width_pt = 2 * panel.frame.half_width_km * M_PER_KM * panel.pt_per_m
        apart_m = max(LEAST_TOWN_GAP_PT, width_pt / TOWN_GAPS_ACROSS) / panel.pt_per_m
        for rank, (name, at_m) in enumerate(towns.towns_on(panel.frame, apart_m)):
            at_pt, n_texts = at_m * panel.pt_per_m, len(panel.axes.texts)
            left, middle, right = (
                panel.space.overlaps(
                    (x_pt - radius_pt, at_pt[1] - radius_pt, x_pt + radius_pt, at_pt[1] + radius_pt)
                )
                for x_pt in at_pt[0] + np.array([-1, 0, 1]) * (SYMBOL_PT + radius_pt)
            )
            is_large = rank < N_LARGE_TOWNS and not panel.space.is_hidden(at_pt)
            if middle and (left or right) and not is_large:
                continue
            gap_pt = SYMBOL_PT if middle else radius_pt + 1
            panel.label(
                at_m[None],
                [name],
                gap_pt,
                towns.COLOUR,
                towns.NAME_PT,
                may_move_pt=LARGE_TOWN_MOVE_PT * is_large,
            )
            if len(panel.axes.texts) > n_texts:
                panel.axes.texts[-1].set_gid("town-name")
                panel.keep_clear(at_m[None], radius_pt)
                marked_m.append(at_m)
        if marked_m:
            panel.axes.plot(*np.transpose(marked_m), zorder=2.2, gid="towns", **towns.SYMBOL)
            self.keys.append(style.key(tr("Town"), **towns.SYMBOL))
            panel.credits.append(tr("Towns: GeoNames."))


def _draw_lines(axes: Axes, lines: list[Floats], gid: str, label: str, look: dict) -> Artist:
    """Returns their key."""
    drawn = LineCollection(lines, zorder=0.8, gid=gid, linestyles=[look.get("ls", "-")])
    drawn.set(color=look["color"], linewidth=look["lw"])
    axes.add_collection(drawn, autolim=False)
    return style.key(label, **look)
