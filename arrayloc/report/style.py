"""What all figures share: type, colours and symbols. Nothing here touches matplotlib's settings.

Type has one size at every width. Axis labels and legend keys are translated here.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import dates, font_manager, textpath
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arrayloc.report import fonts
from arrayloc.report.language import tr

DPI = 200
PT_PER_IN = 72
HEADING_PT, TEXT_PT, TICK_PT, SMALL_PT, SMALLEST_PT = 9.5, 7.5, 7.0, 6.5, 6.0
# A word, or one Chinese character, with the marks and the unit that may not be parted from it.
_UNBROKEN = re.compile(
    r"\s*（?(?:[\u4e00-\u9fff]|[^\s\u4e00-\u9fff（，。；：）、]+)[，。；：）、]*"
    r"(?: \(\S{1,4}\)| (?:%|k?m\b|s\b)[).,;:]*)?|\s*\S"
)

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


def text_width_pt(text: str, size_pt: float, weight: str = "normal") -> float:
    """Of its longest line."""
    return size_pt * max(_width_em(line, fonts.families(), weight) for line in text.split("\n"))


@lru_cache(maxsize=10_000)
def _width_em(line: str, families: tuple[str, ...], weight: str) -> float:
    font = font_manager.FontProperties(family=list(families), size=10, weight=weight)
    return textpath.text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 10


def wrapped(text: str, width_pt: float, size_pt: float, weight: str = "normal") -> str:
    if text_width_pt(text, size_pt, weight) <= width_pt:
        return text
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append("")
        for piece in _UNBROKEN.findall(paragraph):
            if lines[-1] and text_width_pt(lines[-1] + piece, size_pt, weight) > width_pt:
                lines.append(piece.lstrip())
            else:
                lines[-1] += piece
    return "\n".join(lines)


def label_axes(axes: Axes, x_label: str = "", y_label: str = "", title: str = "") -> None:
    """Give a panel its labels and the house frame."""
    axes.set_xlabel(tr(x_label), size=TEXT_PT, labelpad=3)
    axes.set_ylabel(tr(y_label), size=TEXT_PT, labelpad=3)
    axes.set_title(tr(title), size=TEXT_PT, loc="left", pad=4, y=1)
    axes.tick_params(labelsize=TICK_PT, length=3, width=0.7, pad=2)
    axes.locator_params(nbins="auto", min_n_ticks=3, steps=[1, 2, 5, 10])
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[:].set_linewidth(0.7)


def key(label: str, **look: Any) -> Line2D:
    """A legend's entry."""
    return Line2D([], [], label=tr(label), **look)


def label_bar(bar: Any, label: str) -> Any:
    """The same for a colour bar."""
    bar.set_label(label, size=TEXT_PT, labelpad=2)
    bar.outline.set_linewidth(0.5)
    bar.ax.tick_params(labelsize=TICK_PT, length=2.5, width=0.6, pad=1.5)
    return bar


def date_ticks(axis: Any, first_day: float, last_day: float, length_in: float) -> None:
    """In figures alone, which read the same in every language. The days are matplotlib's numbers."""
    span = last_day - first_day
    most = max(3, int(length_in / (0.45 if span > 1100 else 0.8)))
    axis.set_major_locator(
        locator := dates.AutoDateLocator(tz="UTC", minticks=2 + (span > 1100), maxticks=most)
    )
    is_monthly = (
        span > 31
        and np.diff(locator.tick_values(*dates.num2date([first_day, last_day], "UTC"))).min(initial=31) >= 28
    )
    form = "%Y-%m" if is_monthly else "%Y-%m-%d" if span > most else "%Y-%m-%d\n%H:%M"
    form = "%Y" if span > 366 * most else form
    axis.set_major_formatter(dates.DateFormatter(form + ":%S" * bool(span * 1440 < most), tz="UTC"))
