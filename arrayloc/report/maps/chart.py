"""A map on its figure, and the things that are drawn on any map."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.path import Path
from numpy.typing import ArrayLike

from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.maps.frame import M_PER_KM, MapFrame, round_length
from arrayloc.report.maps.graticule import draw_graticule
from arrayloc.report.maps.ground import Ground
from arrayloc.report.maps.locator import LOCATOR_PT
from arrayloc.report.maps.panel import MapPanel
from arrayloc.report.maps.shores import broken_at_jumps
from arrayloc.report.sheet import ASIDE, Sheet

_TITLE_IN, _TICKS_IN = 0.18, 0.18
_BAR_BESIDE_IN, _PAIR_GAP_IN = 0.66, 0.3
_TURNED_TICKS_IN = 0.2  # on a narrow map, latitudes are written along its edge


class Slot(NamedTuple):
    """Where on its sheet a map stands, in inches."""

    left_in: float
    width_in: float
    top_in: float = 0.0


def slots(sheet: Sheet, count: int = 1, colour_bar: bool = False) -> list[Slot]:
    """For maps in a row, or on a narrow sheet one below another."""
    if sheet.is_narrow:
        return [Slot(_TURNED_TICKS_IN, sheet.width_in - _TURNED_TICKS_IN - sheet.right_in)] * count
    left_in = sheet.left_in if count == 1 else _TURNED_TICKS_IN + 0.05
    room_in = sheet.width_in - left_in - sheet.right_in - _BAR_BESIDE_IN * colour_bar
    width_in = (room_in - _PAIR_GAP_IN * (count - 1)) / count
    return [Slot(left_in + i * (width_in + _PAIR_GAP_IN), width_in) for i in range(count)]


def symbol_scale(map_width_in: float) -> float:
    return float(np.clip(np.sqrt(map_width_in / 5.5), 0.72, 1))


class Chart(MapPanel):
    """A cartopy map on a sheet. Add symbols first and labels last, then call `finish`."""

    def __init__(
        self, sheet: Sheet, frame: MapFrame, slot: Slot | None = None, is_titled: bool = False
    ) -> None:
        slot = slot or slots(sheet)[0]
        axes = sheet.add_axes((0, 0, 1, 1), projection=frame.projection)
        super().__init__(axes, frame, slot.width_in, sheet.credits)
        self.figure, self._panels = sheet, [self]
        self.legend: list[Artist] = []
        self._set_limits()
        self._inner_labels = draw_graticule(axes, frame, self.pt_per_m, turns_ticks=slot.width_in < 4.5)
        self.ground = Ground(self, sheet.look)
        top_in = (sheet.body_in if sheet.is_narrow else slot.top_in) + (_TITLE_IN if is_titled else 0.02)
        sheet.place(self.axes, slot.left_in, top_in, self._width_in, self._height_in)
        self._left_in = slot.left_in
        self._bottom_in = top_in + self._height_in + _TICKS_IN * (not frame.is_round)
        sheet.body_in = max(sheet.body_in, self._bottom_in + 0.03)

    @property
    def symbol_scale(self) -> float:
        """Symbols and insets shrink a little on a small map. Type does not."""
        return symbol_scale(self._width_in)

    def partner(self, slot: Slot, frame: MapFrame | None = None) -> "Chart":
        """A further map. The first one holds the legend, and finishes both."""
        other = Chart(self.figure, frame or self.frame, slot, is_titled=True)
        self._panels.append(other)
        return other

    def title(self, text: str) -> None:
        self.axes.set_title(text, size=style.TEXT_PT, loc="left", pad=4, y=1)

    def draw_ground(self, relief: bool = True) -> None:
        """Relief, coasts and rivers, as far as they are fine enough for the scale, and the user's lines."""
        self.ground.draw(relief)

    def mark(self, latitude: ArrayLike, longitude: ArrayLike, label: str = "", **look: Any) -> None:
        """Draw symbols, and keep labels off them."""
        xy_m = self.frame.project_m(latitude, longitude)
        xy_m, look = xy_m[self.frame.holds(xy_m)], look | {"ms": look["ms"] * self.symbol_scale}
        if len(xy_m):
            self.axes.plot(*xy_m.T, **{"ls": "", "zorder": 3, **look})
            self.keep_clear(xy_m, look["ms"] / 2)
            if label:
                self.legend.append(style.key(label, **{"ls": "", **look}))

    def line(self, latitude: ArrayLike, longitude: ArrayLike, label: str = "", **look: Any) -> Artist:
        xy_m = self.frame.project_m(latitude, longitude)
        if label and self.frame.holds(xy_m).any():
            self.legend.append(style.key(label, **look))
        self.keep_line_clear(xy_m := broken_at_jumps(xy_m))
        return self.axes.plot(*xy_m.T, **{"zorder": 2, **look})[0]

    def inset(self, width_pt: float, height_pt: float) -> Axes:
        """Plain axes in the emptiest corner."""
        return self.axes.inset_axes(
            self._corner_m(width_pt, height_pt), transform=self.axes.transData, zorder=7
        )

    def locator(self) -> None:
        if not self.frame.is_round:
            side_pt = LOCATOR_PT * self.symbol_scale
            self.ground.locate(self.inset(side_pt, side_pt), side_pt)

    def scale_bar(self) -> None:
        length_km = round_length(self.frame.half_width_km * (0.3 if self.frame.is_round else 0.55))
        length_m, pt_m = length_km * M_PER_KM, 1 / self.pt_per_m
        # Over a wide map, this projection is true to scale only along lines through the centre.
        text = f"{length_km:,g} km" + ("\n" + tr("from the centre") if self.frame.is_round else "")
        height_pt = 27 if self.frame.is_round else 19
        width_pt = max(length_m / pt_m, style.text_width_pt(text, style.SMALL_PT)) + 8
        x_m, y_m, width_m, height_m = self._corner_m(width_pt, height_pt)
        over: dict[str, Any] = {"zorder": 7, "clip_on": False}
        self.axes.add_artist(Rectangle((x_m, y_m), width_m, height_m, fc="white", alpha=0.8, lw=0, **over))
        parts = 5 if f"{length_km:e}"[0] == "5" else 4
        for i in range(parts):
            corner_m = x_m + (width_m - length_m) / 2 + i * length_m / parts, y_m + 4 * pt_m
            fill = "white" if i % 2 else style.INK
            part = Rectangle(corner_m, length_m / parts, 3 * pt_m, fc=fill, ec=style.INK, lw=0.5, **over)
            self.axes.add_artist(part).set_gid("scale-bar")
        self.axes.text(x_m + width_m / 2, y_m + 10 * pt_m, text, size=style.SMALL_PT, ha="center", **over)

    def error_circle(self, radius_km: float, **look: Any) -> None:
        """To scale, in the emptiest corner."""
        side_pt = 2 * radius_km * M_PER_KM * self.pt_per_m + 10
        x_m, y_m, side_m, _ = self._corner_m(side_pt, side_pt)
        middle_m = x_m + side_m / 2, y_m + side_m / 2
        self.axes.add_artist(Circle(middle_m, radius_km * M_PER_KM, fill=False, zorder=7, **look))

    def colour_bar(self, colours: Any, label: str, **options: Any) -> Any:
        """Beside the map, or on a narrow sheet below it."""
        sheet = self.figure
        if sheet.is_narrow:
            return sheet.colour_bar_below(colours, label, **options)
        axes = sheet.add_axes((0, 0, 1, 1), gid=ASIDE)
        top_in = self._bottom_in - _TICKS_IN - 0.85 * self._height_in
        sheet.place(axes, self._left_in + self._width_in + 0.1, top_in, 0.1, 0.7 * self._height_in)
        return style.label_bar(sheet.colorbar(colours, cax=axes, **options), label)

    def finish(self, notes: Sequence[str] = ()) -> Figure:
        """Name the ground, where there is still room, and add the legend and the notes."""
        for panel in self._panels:
            for at_m, name in panel._inner_labels:
                panel.label(at_m[None], [name], gap_pt=1, colour=style.GREY)
            panel.ground.name(
                is_alone=all(each is panel or each.frame != panel.frame for each in self._panels)
            )
        entries = [entry for panel in self._panels for entry in panel.legend]
        entries += [entry for panel in self._panels for entry in panel.ground.keys]
        distinct = {entry.get_label(): entry for entry in entries}
        on_ground = [note for panel in self._panels for note in panel.ground.notes]
        return self.figure.finished(list(distinct.values()), [*notes, *on_ground])

    def _set_limits(self) -> None:
        x_m, y_m = self.frame.half_width_km * M_PER_KM, self.frame.half_height_km * M_PER_KM
        self.axes.set_boundary(Path(self.frame.outline_km() * M_PER_KM), transform=self.axes.transData)
        self.axes.set(xlim=(-x_m, x_m), ylim=(-y_m, y_m), autoscale_on=False)
        self.axes.spines["geo"].set(linewidth=0.9, zorder=6.5)
        self.axes.set_title("", y=1)  # spares the search for room above the axes

    def _corner_m(self, width_pt: float, height_pt: float) -> tuple[float, float, float, float]:
        """Take the emptiest corner for something of this size. Gives its left, bottom, width and height."""
        self.space.take(box := self.space.corner(width_pt, height_pt))
        left, bottom, right, top = (edge_pt / self.pt_per_m for edge_pt in box)
        return left, bottom, right - left, top - bottom
