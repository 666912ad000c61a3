"""A map on its figure, and the things that are drawn on any map."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from arrayloc.data.arrays import Floats
from arrayloc.data.result import Result
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.maps.frame import M_PER_KM, Frame, round_length
from arrayloc.report.maps.graticule import draw_graticule
from arrayloc.report.maps.ground import Ground
from arrayloc.report.maps.labels import Box, Space
from arrayloc.report.maps.locator import LOCATOR_PT, draw_locator
from arrayloc.report.maps.shores import broken_at_jumps

PT_PER_IN = 72
COLOUR_BAR_IN = 0.7
PAIR_GAP_IN, PAIR_TITLE_IN = 0.12, 0.2
NOTE_IN = 0.15
LEGEND_COLUMNS = 3
MOST_LABELS = 150
HALO = [withStroke(linewidth=1.8, foreground="white", alpha=0.85)]


def map_width_in(colour_bar: bool = False) -> float:
    return style.WIDTH_IN - style.LEFT_IN - style.RIGHT_IN - COLOUR_BAR_IN * colour_bar


def _columns_that_fit(entries: Sequence[Artist], most: int) -> int:
    size_pt = style.TEXT_PT - 0.5
    widths_pt = [style.text_width_pt(str(entry.get_label()), size_pt) + 3.9 * size_pt for entry in entries]
    for columns in range(min(most, len(entries)), 1, -1):
        width_pt = sum(part.max() for part in np.array_split(widths_pt, columns))
        if width_pt <= (map_width_in() + 0.4) * PT_PER_IN:
            return columns
    return 1


class Chart:
    """A figure that holds one cartopy map. Add symbols first and labels last, then call `finish`."""

    def __init__(
        self,
        result: Result,
        heading: str,
        frame: Frame,
        event_id: str | None = None,
        colour_bar: bool = False,
        paired: bool = False,
    ) -> None:
        self.frame = frame
        self.legend: list[Artist] = []
        self._settings = result.settings.figures
        self.credits: list[str] = []  # of data, and the approval number: printed even where notes are not
        self._panels = [self]
        self._width_in = (map_width_in(colour_bar) - PAIR_GAP_IN) / 2 if paired else map_width_in(colour_bar)
        self._height_in = self._width_in * frame.half_height_km / frame.half_width_km
        self._pt_per_m = self._width_in * PT_PER_IN / (2 * frame.half_width_km * M_PER_KM)
        self.figure = style.new_figure(result, heading, self._height_in + style.TOP_IN, event_id)
        self._add_axes()

    @property
    def pt_per_m(self) -> float:
        return self._pt_per_m

    def partner(self) -> "Chart":
        """The right-hand map of a pair. The left-hand one holds the legend, and finishes both."""
        other = copy.copy(self)
        other.legend = []
        other._add_axes()
        other.axes.tick_params(labelleft=False)
        # A label at the inner edge would run into its neighbour's.
        edge_m = 32 / self._pt_per_m - self.frame.half_width_km * M_PER_KM
        ticks_m, labels = other.axes.get_xticks(), other.axes.get_xticklabels()
        names = [label.get_text() if x_m > edge_m else "" for x_m, label in zip(ticks_m, labels, strict=True)]
        if not self.frame.is_round:
            other.axes.xaxis.set_ticks(ticks_m, names)
        self._panels.append(other)
        return other

    def title(self, text: str) -> None:
        self.axes.set_title(text, size=style.TEXT_PT, loc="left", pad=4, y=1)

    def draw_ground(self, relief: bool = True) -> None:
        """Relief, coasts and rivers, as far as they are fine enough for the scale, and the user's lines."""
        self._ground.draw(relief)

    def mark(self, latitude: ArrayLike, longitude: ArrayLike, label: str = "", **look: Any) -> None:
        """Draw symbols, and keep labels off them."""
        xy_m = self.frame.project_m(latitude, longitude)
        xy_m = xy_m[self.frame.holds(xy_m)]
        if len(xy_m):
            self.axes.plot(*xy_m.T, **{"ls": "", "zorder": 3, **look})
            self.keep_clear(xy_m, look["ms"] / 2)
            if label:
                self.legend.append(style.key(label, **{"ls": "", **look}))

    def line(self, latitude: ArrayLike, longitude: ArrayLike, label: str = "", **look: Any) -> Artist:
        xy_m = self.frame.project_m(latitude, longitude)
        if label and self.frame.holds(xy_m).any():
            self.legend.append(style.key(label, **look))
        return self.axes.plot(*broken_at_jumps(xy_m).T, **{"zorder": 2, **look})[0]

    def keep_clear(self, xy_m: Floats, radius_pt: float | Floats) -> None:
        self.space.take_round(xy_m * self._pt_per_m, radius_pt)

    def label(
        self,
        xy_m: Floats,
        names: Iterable[str],
        gap_pt: float = 4,
        colour: str = style.INK,
        size_pt: float = style.SMALL_PT - 0.5,
    ) -> None:
        """Name the places, in the order given, leaving out any name for which there is no room."""
        shown = [each for each in zip(xy_m, names, self.frame.holds(xy_m), strict=True) if each[2]]
        for at_m, name, _ in shown[:MOST_LABELS]:
            width_pt = style.text_width_pt(name, size_pt) + 1.5
            offset_pt = self.space.beside(at_m * self._pt_per_m, width_pt, size_pt + 1, gap_pt)
            if offset_pt is not None:
                x_m, y_m = at_m + offset_pt / self._pt_per_m
                look = {"ha": "center", "va": "center_baseline", "path_effects": HALO, "zorder": 6}
                self.axes.text(x_m, y_m, name, size=size_pt, color=colour, **look)

    def inset(self, width_pt: float, height_pt: float) -> Axes:
        """Plain axes in the emptiest corner."""
        box = self.space.corner(width_pt, height_pt)
        self.space.take(box)
        return self.axes.inset_axes(self._rectangle_m(box), transform=self.axes.transData, zorder=7)

    def locator(self) -> None:
        if not self.frame.is_round:
            draw_locator(self.inset(LOCATOR_PT, LOCATOR_PT), self.frame)

    def scale_bar(self) -> None:
        length_km = round_length(self.frame.half_width_km * (0.3 if self.frame.is_round else 0.5))
        length_m, pt_m = length_km * M_PER_KM, 1 / self._pt_per_m
        # Over a wide map, this projection is true to scale only along lines through the centre.
        text = f"{length_km:,g} km" + ("\n" + tr("from the centre") if self.frame.is_round else "")
        height_pt = 30 if self.frame.is_round else 21
        width_pt = max(length_m / pt_m, 56 * self.frame.is_round) + 10
        box = self.space.corner(width_pt, height_pt)
        self.space.take(box)
        x_m, y_m, width_m, height_m = self._rectangle_m(box)
        over: dict[str, Any] = {"zorder": 7, "clip_on": False}
        self.axes.add_artist(Rectangle((x_m, y_m), width_m, height_m, fc="white", alpha=0.8, lw=0, **over))
        parts = 5 if f"{length_km:e}"[0] == "5" else 4
        for i in range(parts):
            corner_m = x_m + (width_m - length_m) / 2 + i * length_m / parts, y_m + 4 * pt_m
            fill = "white" if i % 2 else style.INK
            part = Rectangle(corner_m, length_m / parts, 3 * pt_m, fc=fill, ec=style.INK, lw=0.5, **over)
            self.axes.add_artist(part).set_gid("scale-bar")
        self.axes.text(x_m + width_m / 2, y_m + 11 * pt_m, text, size=style.SMALL_PT, ha="center", **over)

    def error_circle(self, radius_km: float, **look: Any) -> None:
        """To scale, in the emptiest corner."""
        side_pt = 2 * radius_km * M_PER_KM * self._pt_per_m + 10
        box = self.space.corner(side_pt, side_pt)
        self.space.take(box)
        x_m, y_m, side_m, _ = self._rectangle_m(box)
        middle_m = x_m + side_m / 2, y_m + side_m / 2
        self.axes.add_artist(Circle(middle_m, radius_km * M_PER_KM, fill=False, zorder=7, **look))

    def colour_bar(self, colours: Any, label: str, **options: Any) -> Any:
        axes = self.axes.inset_axes((1 + 0.14 / self._width_in, 0.15, 0.14 / self._width_in, 0.7))
        bar = self.figure.colorbar(colours, cax=axes, **options)
        bar.set_label(label, size=style.TEXT_PT)
        axes.tick_params(labelsize=style.TEXT_PT - 1, length=3, width=0.7, pad=2)
        return bar

    def finish(self, notes: Sequence[str] = (), columns: int = LEGEND_COLUMNS) -> Figure:
        """Make room under the map for the notes and the legend, and return the figure."""
        for panel in self._panels:
            for at_m, name in panel._inner_labels:
                panel.label(at_m[None], [name], gap_pt=1, colour=style.GREY)
            panel._ground.name(is_alone=len(self._panels) == 1)
        entries = self.legend + self._ground.keys
        notes = [*notes, *self._ground.notes, *dict.fromkeys(self.credits)]
        columns = _columns_that_fit(entries, columns)
        legend_in = style.legend_height_in(len(entries), columns)
        below_in = legend_in + 0.28 + NOTE_IN * len(notes)
        above_in = style.TOP_IN + PAIR_TITLE_IN * bool(self.axes.get_title("left")) + self._height_in
        height_in = above_in + below_in
        self.figure.set_figheight(height_in)
        for i, panel in enumerate(self._panels):
            left = (style.LEFT_IN + i * (self._width_in + PAIR_GAP_IN)) / style.WIDTH_IN
            size = self._width_in / style.WIDTH_IN, self._height_in / height_in
            panel.axes.set_position((left, below_in / height_in, *size))
        middle = (style.LEFT_IN + map_width_in() / 2) / style.WIDTH_IN
        for i, note in enumerate(reversed(notes)):
            bottom = (legend_in + 0.05 + i * NOTE_IN) / height_in
            self.figure.text(middle, bottom, note, size=style.SMALL_PT, color=style.GREY, ha="center")
        style.legend_below(self.figure, entries, columns)
        return style.finished(self.figure)

    def _add_axes(self) -> None:
        self.space = Space(
            self._width_in * PT_PER_IN / 2, self._height_in * PT_PER_IN / 2, self.frame.is_round
        )
        self.axes: Any = self.figure.add_axes((0, 0, 1, 1), projection=self.frame.projection)
        self._set_limits()
        self._inner_labels = draw_graticule(self.axes, self.frame, self._width_in / map_width_in())
        self._ground = Ground(self, self._settings)

    def _set_limits(self) -> None:
        x_m, y_m = self.frame.half_width_km * M_PER_KM, self.frame.half_height_km * M_PER_KM
        self.axes.set_boundary(Path(self.frame.outline_km() * M_PER_KM), transform=self.axes.transData)
        self.axes.set(xlim=(-x_m, x_m), ylim=(-y_m, y_m), autoscale_on=False)
        self.axes.spines["geo"].set(linewidth=0.9, zorder=6.5)
        self.axes.set_title("", y=1)  # spares the search for room above the axes

    def _rectangle_m(self, box: Box) -> tuple[float, float, float, float]:
        left, bottom, right, top = (edge_pt / self._pt_per_m for edge_pt in box)
        return left, bottom, right - left, top - bottom
