"""What all figures share: size, type, colours and margins. Nothing here touches matplotlib's settings.

Margins are fixed, in inches: a layout engine would draw each figure twice. Headings, axis labels
and legend keys are translated here.
"""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import font_manager, textpath
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import BboxTransformTo, ScaledTranslation

from arrayloc.data.result import Result
from arrayloc.report import fonts
from arrayloc.report.language import tr

WIDTH_IN = 7.1  # 180 mm, a journal's two columns
DPI = 200
LEFT_IN, RIGHT_IN, TOP_IN = 0.72, 0.25, 0.55
LEGEND_ROW_IN = 0.19
TEXT_PT, SMALL_PT = 8.5, 7.0

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
INK, GREY = "#1A1A1A", "#707070"

EPICENTRE: dict[str, Any] = {"marker": "*", "ms": 14, "mfc": VERMILION, "mec": INK, "mew": 0.7, "ls": ""}


def plain(text: object, max_length: int = 40) -> str:
    """A user's text, made fit for a figure: on one line, short, and with no glyph that the fonts lack."""
    shown = "".join(
        letter if fonts.has_glyph(letter) and letter.isprintable() else f"[U+{ord(letter):04X}]"
        for letter in " ".join(str(text).split())
    )
    return shown if len(shown) <= max_length else shown[: max_length - 1] + "…"


def text_width_pt(text: str, size_pt: float) -> float:
    font = font_manager.FontProperties(family=list(fonts.families()), size=size_pt)
    return textpath.text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def new_figure(result: Result, heading: str, height_in: float, event_id: str | None = None) -> Figure:
    """An empty figure under its heading. The run's title goes with it, since figures travel alone."""
    title = result.provenance.get("title")
    subject = [plain(tr(title), 75)] if title else []
    if event_id is not None:
        subject.append(tr("Event {id}", id=plain(event_id)))
    return headed_figure(heading, subject, height_in)


def headed_figure(heading: str, subject: Sequence[str], height_in: float) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=DPI, facecolor="white")
    figure.set_layout_engine("none")
    # Inches from the top left corner, so that the figure may still grow downward.
    from_top = figure.dpi_scale_trans + ScaledTranslation(0, 1, BboxTransformTo(figure.bbox))
    heading_in = -0.22 if subject else -0.39
    figure.text(LEFT_IN, heading_in, tr(heading), size=10.5, weight="bold", color=INK, transform=from_top)
    figure.text(LEFT_IN, -0.39, "  ·  ".join(subject), size=SMALL_PT, color=GREY, transform=from_top)
    return figure


def panel_grid(
    figure: Figure,
    rows: int,
    columns: int,
    top_in: float = 0.75,
    bottom_in: float = 0.55,
    right_in: float = RIGHT_IN,
    **spacing: Any,
) -> GridSpec:
    height_in = figure.get_figheight()
    return figure.add_gridspec(
        rows,
        columns,
        left=LEFT_IN / WIDTH_IN,
        right=1 - right_in / WIDTH_IN,
        top=1 - top_in / height_in,
        bottom=bottom_in / height_in,
        **spacing,
    )


def dress(axes: Axes, x_label: str = "", y_label: str = "", title: str = "") -> None:
    """Give a panel its labels and the house frame."""
    axes.set_xlabel(tr(x_label), size=TEXT_PT, labelpad=3)
    axes.set_ylabel(tr(y_label), size=TEXT_PT, labelpad=3)
    axes.set_title(tr(title), size=TEXT_PT, loc="left", pad=4, y=1)
    axes.tick_params(labelsize=TEXT_PT - 1, length=3, width=0.7, pad=2)
    axes.locator_params(nbins="auto", min_n_ticks=3, steps=[1, 2, 5, 10])
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[:].set_linewidth(0.7)


def key(label: str, **look: Any) -> Line2D:
    """A legend's entry."""
    return Line2D([], [], label=tr(label), **look)


def legend_height_in(n_entries: int, columns: int) -> float:
    return math.ceil(n_entries / columns) * LEGEND_ROW_IN + 0.12


def legend_below(figure: Figure, entries: Sequence[Artist], columns: int) -> None:
    """Put the legend under the panels, where it hides no data."""
    figure.legend(
        handles=entries,
        loc="lower center",
        bbox_to_anchor=((WIDTH_IN + LEFT_IN - RIGHT_IN) / 2 / WIDTH_IN, 0),
        ncols=columns,
        fontsize=TEXT_PT - 0.5,
        frameon=False,
        handletextpad=0.5,
        columnspacing=1.4,
        labelspacing=0.65,
    )


def finished(figure: Figure) -> Figure:
    """Set all text in the fonts that `plain` checked, and keep `$` from starting a formula."""
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False, fontfamily=list(fonts.families()))
    return figure
