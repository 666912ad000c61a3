"""A figure laid out for the width at which it is printed: heading, panels, legend and notes, from the top."""

import string
from collections.abc import Sequence
from typing import Any, Self, cast

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patheffects import Stroke
from matplotlib.text import Text

from arrayloc.report import fonts, style
from arrayloc.report.language import tr
from arrayloc.report.style import PT_PER_IN
from arrayloc.result import Result
from arrayloc.settings.figures import FigureSettings

MM_PER_IN = 25.4
LAID_OUT_MM = 80, 190  # outside these, a figure is laid out at the nearer one and scaled whole
ASIDE = "aside"  # the gid of axes that are no panel of their own, and so get no letter
_STACKED_BELOW_MM = 120
_EDGE_IN = 0.04
_LINE_SPACING = 1.3
# Hinting would change the width of text with the resolution.
_TEXT_AS_TEXT: Any = {
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
}


class Sheet(Figure):
    """Add panels in a grid, which is fitted round their labels, or `place` them. Then call `finished`."""

    def __init__(self, look: FigureSettings, heading: str, subject: Sequence[str] = ()) -> None:
        width_mm = float(np.clip(look.width_mm, *LAID_OUT_MM))
        self.look, self.width_in, self.is_narrow = look, width_mm / MM_PER_IN, width_mm < _STACKED_BELOW_MM
        super().__init__((self.width_in, 1), dpi=style.DPI, facecolor="white")
        self.set_layout_engine("none")
        FigureCanvasAgg(self)
        self.left_in, self.right_in = (0.44, 0.08) if self.is_narrow else (0.58, 0.1)
        self.inner_in = self.width_in - self.left_in - self.right_in  # for placed panels
        self.body_in = 0.0  # the height of the panels so far, with their labels
        self.is_lettered = bool(look.panel_letters)
        self.credits: list[str] = []  # of data, and the approval number: printed even where notes are not
        self._heading, self._subject = tr(heading), "  ·  ".join(subject)
        self._placed: dict[Axes, tuple[float, float, float, float]] = {}

    @classmethod
    def of(cls, result: Result, heading: str, event_id: str | None = None) -> Self:
        """The run's title goes with it, since figures travel alone."""
        title = result.provenance.get("title")
        subject = [style.plain(tr(title), 75)] if title else []
        if event_id is not None:
            subject.append(tr("Event {id}", id=style.plain(event_id)))
        return cls(result.settings.figures, heading, subject)

    def panels(
        self, rows: int, columns: int, row_in: float, stacks: bool = True, **shared: Any
    ) -> list[Axes]:
        """Row by row. A narrow sheet has them all in one column, unless told otherwise."""
        if self.is_narrow and stacks:
            rows, columns, row_in = rows * columns, 1, min(row_in, 1.9 if rows * columns > 1 else 2.5)
            shared.pop("sharey", None)
        self.body_in = rows * row_in
        return list(self.subplots(rows, columns, squeeze=False, **shared).flat)

    def place(self, axes: Axes, left_in: float, top_in: float, width_in: float, height_in: float) -> None:
        """`top_in` is measured down from under the heading."""
        self._placed[axes] = left_in, top_in, width_in, height_in
        self.body_in = max(self.body_in, top_in + height_in)

    def colour_bar_below(self, colours: Any, label: str, **options: Any) -> Any:
        """Under the placed panels so far."""
        axes, width_in = self.add_axes((0, 0, 1, 1), gid=ASIDE), min(0.65 * self.width_in, 3)
        self.place(axes, (self.width_in - width_in + 0.1) / 2, self.body_in + 0.02, width_in, 0.08)
        self.body_in += 0.42
        return style.label_bar(self.colorbar(colours, cax=axes, orientation="horizontal", **options), label)

    def colour_bar_by(self, panels: list[Axes], colours: Any, label: str, **options: Any) -> Any:
        """For panels in a grid."""
        bar = self.colorbar(colours, ax=panels, aspect=35, shrink=0.7, pad=0.02, **options)
        bar.ax.set_gid(ASIDE)
        return style.label_bar(bar, label)

    def finished(self, entries: Sequence[Artist] = (), notes: Sequence[str] = ()) -> Self:
        """The legend and the notes go under the panels, where they hide no data."""
        above, below = self._lines_above(), self._lines_below(notes)
        legend = self._legend(entries)
        self._letter_panels()
        self._set_fonts()
        legend_in = legend.get_window_extent().height / self.dpi + 0.05 if legend else 0.0
        top_in, notes_in = (sum(map(_height_in, texts)) for texts in (above, below))
        top_in, bottom_in = top_in + 2 * _EDGE_IN, legend_in + notes_in + 2 * _EDGE_IN
        height_in = top_in + self.body_in + bottom_in
        self.set_figheight(height_in)
        for texts, y_in in ((above, height_in - _EDGE_IN), (below, notes_in + _EDGE_IN)):
            for text in texts:
                text.set_position((text.get_position()[0], y_in / height_in))
                y_in -= _height_in(text)
        if legend:
            legend.set_bbox_to_anchor((0.5, (notes_in + _EDGE_IN + 0.02) / height_in))
        for axes, (left_in, down_in, wide_in, tall_in) in self._placed.items():
            box_in = left_in, height_in - top_in - down_in - tall_in, wide_in, tall_in
            axes.set_position(tuple(np.divide(box_in, (self.width_in, height_in) * 2)))
        if self.axes and not self._placed:
            self._fit_grid((0, bottom_in / height_in, 1, self.body_in / height_in))
        for axes in self.axes:
            _thin_labels(axes)
        for text in self.findobj(Text):
            if text.get_path_effects():
                _Halo.lay_under(text)
        return self

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(_TEXT_AS_TEXT):
            super().savefig(*arguments, **options)

    def _lines_above(self) -> list[Text]:
        title = self.look.title
        if not title:
            return []
        heading = self._heading if title is True else style.plain(title, 300)
        lines = [self._line(heading, style.HEADING_PT, color=style.INK, weight="bold")]
        return lines + [self._line(self._subject, style.SMALL_PT, color=style.GREY)] * bool(self._subject)

    def _lines_below(self, notes: Sequence[str]) -> list[Text]:
        chosen = self.look.notes
        own = [*[self._subject] * (not self.look.title), *notes]
        said = [style.plain(chosen, 1000)] if isinstance(chosen, str) else own if chosen else []
        texts = (" ".join(dict.fromkeys(filter(None, each))) for each in (said, self.credits))
        return [self._line(text, style.SMALLEST_PT, color=style.GREY) for text in texts if text]

    def _line(self, text: str, size_pt: float, weight: str = "normal", **look: Any) -> Text:
        left_in = 2 * _EDGE_IN if self.is_narrow else self.left_in
        room_pt = 0.98 * (self.width_in - left_in - 2 * _EDGE_IN) * PT_PER_IN  # drawn type is a little wider
        text = style.wrapped(text, room_pt, size_pt, weight)
        placing: dict[str, Any] = {"va": "top", "linespacing": _LINE_SPACING}
        return self.text(left_in / self.width_in, 0, text, size=size_pt, weight=weight, **placing, **look)

    def _legend(self, entries: Sequence[Artist]) -> Any:
        """With as few rows as will fit."""
        if not entries:
            return None
        size_pt = style.SMALL_PT if self.is_narrow else style.TICK_PT
        room_pt = (self.width_in - 0.1) * PT_PER_IN
        labels = [style.wrapped(str(each.get_label()), room_pt - 3 * size_pt, size_pt) for each in entries]
        widths_pt = np.array([style.text_width_pt(label, size_pt) + 3.3 * size_pt for label in labels])
        fitting = (
            columns
            for columns in range(min(len(entries), 8), 1, -1)
            if sum(part.max() for part in np.array_split(widths_pt, columns)) - size_pt <= room_pt
        )
        n_rows = -(-len(entries) // next(fitting, 1))
        columns = -(-len(entries) // n_rows)
        if sum(part.max() for part in np.array_split(widths_pt, columns)) - size_pt > room_pt:
            columns += 1
        spacing = {"handlelength": 1.8, "handletextpad": 0.5, "columnspacing": 1.0, "labelspacing": 0.6}
        look: dict[str, Any] = {"fontsize": size_pt, "frameon": False, "borderaxespad": 0, "borderpad": 0.3}
        return self.legend(entries, labels, loc="lower center", ncols=columns, **look, **spacing)

    def _letter_panels(self) -> None:
        panels = [axes for axes in self.axes if axes.get_gid() != ASIDE]
        if self.is_lettered and len(panels) > 1:
            for letter, axes in zip(string.ascii_lowercase, panels, strict=False):
                title = _title_of(axes)
                title.set(text=f"({letter}) {title.get_text()}".strip(), size=style.TEXT_PT)

    def _set_fonts(self) -> None:
        """Those that `style.plain` checked. A `$` must not start a formula."""
        for text in self.findobj(Text):
            text.set(parse_math=False, usetex=False, fontfamily=list(fonts.families()))

    def _fit_grid(self, rectangle: tuple[float, float, float, float]) -> None:
        """Once, and not at each drawing. A label that is too long for its panel is broken."""
        engine = ConstrainedLayoutEngine(rect=rectangle, w_pad=_EDGE_IN, h_pad=_EDGE_IN)
        engine.execute(self)
        is_changed = False
        for axes in self.axes:
            box = axes.get_position()
            is_last = box.x1 > 0.85
            wide_pt = (box.width * self.width_in + 0.05 * is_last) * PT_PER_IN
            tall_pt = (box.height * self.get_figheight() + 0.25) * PT_PER_IN
            titles = (_title_of(axes), wide_pt), (axes.xaxis.label, wide_pt), (axes.yaxis.label, tall_pt)
            for text, room_pt in titles:
                if (broken := style.wrapped(text.get_text(), room_pt, style.TEXT_PT)) != text.get_text():
                    text.set_text(broken)
                    is_changed = True
        if is_changed:
            engine.execute(self)


def _title_of(axes: Any) -> Text:
    """The left-hand one, to which matplotlib gives no other handle."""
    return cast(Text, axes._left_title)


def _height_in(text: Text) -> float:
    return (text.get_text().count("\n") + 1) * float(text.get_fontsize()) * 1.4 / PT_PER_IN + 0.01


def _thin_labels(axes: Axes) -> None:
    """Keep every second or third tick of the horizontal axis, where their labels would touch."""
    if not axes.xaxis.get_visible() or not axes.axison:
        return
    low, high = sorted(axes.get_xlim())
    ticks = [
        (at, label.get_text()) for at, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=False)
    ]
    ticks = [(at, text) for at, text in ticks if low <= at <= high and text]
    if len(ticks) < 2:
        return
    x_pt = axes.transData.transform([(at, 1) for at, _ in ticks])[:, 0] * PT_PER_IN / axes.figure.dpi
    widest_pt = max(style.text_width_pt(text, style.TICK_PT) for _, text in ticks)
    if (step := int(np.ceil((widest_pt + 3) / max(np.abs(np.diff(x_pt)).min(), 1)))) > 1:
        axes.xaxis.set_ticks(*zip(*ticks[::step], strict=True))


class _Halo(Artist):
    """A text's pale outline, drawn apart: a path effect on the text would turn it into curves."""

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text
        self.set(zorder=text.get_zorder() - 0.01, in_layout=False)

    @classmethod
    def lay_under(cls, text: Any) -> None:
        text.set_path_effects([])
        (text.axes or text.figure).add_artist(cls(text))

    def draw(self, renderer: RendererBase) -> None:
        colour = self._text.get_color()
        self._text.set(path_effects=[Stroke(linewidth=1.8, foreground="white", alpha=0.8)], color="white")
        try:
            self._text.draw(renderer)
        finally:
            self._text.set(path_effects=[], color=colour)
