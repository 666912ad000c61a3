"""A catalogue's magnitudes: against time, and how often each occurs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from arrayloc.data.arrays import Floats
from arrayloc.data.origins import SIGMAS_90_1D
from arrayloc.report import style
from arrayloc.report.figures.dots import RASTER_FROM, days_of, events_of
from arrayloc.report.language import tr
from arrayloc.report.sheet import ASIDE, Sheet
from arrayloc.result import Result

BIN = 0.1
FEWEST_DRAWN, FEWEST_FOR_B = 5, 50
_MOST_STEMS = 1000
_ABOVE_THE_MODE = 0.2  # by which the commonest magnitude falls short of completeness


class BValue(NamedTuple):
    complete_from: float
    n_events: int
    b: float
    error: float  # at 90 %


def b_value(magnitudes: Floats) -> BValue | None:
    """By maximum likelihood, for magnitudes in steps of BIN. None where too few lie above completeness."""
    steps = _steps(magnitudes)
    first = int(pd.Series(steps).mode().iloc[0]) + round(_ABOVE_THE_MODE / BIN)
    above = steps[steps >= first] - first
    if len(above) < FEWEST_FOR_B or not above.any():
        return None
    b = np.log10(1 + 1 / above.mean()) / BIN
    error = np.log(10) * b**2 * BIN * above.std(ddof=1) / np.sqrt(len(above))
    return BValue(first * BIN, len(above), float(b), float(SIGMAS_90_1D * error))


def has_magnitudes(result: Result) -> bool:
    return not result.in_seconds and len(_sized(result)) >= FEWEST_DRAWN


def magnitude_time(result: Result) -> Figure:
    events = _sized(result).sort_values("time")
    figure = Sheet.of(result, "Magnitude against time")
    (axes,) = figure.panels(1, 1, 2.1 if figure.is_narrow else 2.6)
    style.label_axes(axes, "Time (UTC)", _label(events))
    day, size = days_of(events), events["magnitude"].to_numpy()
    floor = np.floor(2 * (size.min() - 0.1)) / 2
    if len(events) <= _MOST_STEMS:
        axes.vlines(day, floor, size, color=style.SKY, lw=0.5)
    dot_pt = 3 if len(events) <= _MOST_STEMS else 1.5
    axes.plot(day, size, "o", ms=dot_pt, mew=0, color=style.BLUE, rasterized=len(events) > RASTER_FROM)
    axes.set_ylim(floor, size.max() + 0.4)
    counts = axes.twinx()
    counts.set_gid(ASIDE)
    style.label_axes(counts, y_label="Cumulative number")
    counts.step(day, np.arange(1, len(day) + 1), where="post", color=style.VERMILION, lw=1.1)
    counts.set_ylim(0, 1.05 * len(day))
    style.date_ticks(axes.xaxis, day[0], day[-1], figure.inner_in - 0.5)
    keys = [
        style.key("Event", marker="o", ms=3, mew=0, color=style.BLUE, ls=""),
        style.key("Cumulative number", color=style.VERMILION, lw=1.1),
    ]
    return figure.finished(keys)


def magnitude_frequency(result: Result) -> Figure:
    events = _sized(result)
    figure = Sheet.of(result, "Frequency against magnitude")
    (axes,) = figure.panels(1, 1, 3.2)
    style.label_axes(axes, _label(events), "Number of events")
    steps, in_bin = np.unique(_steps(events["magnitude"].to_numpy()), return_counts=True)
    at, or_larger = steps * BIN, in_bin[::-1].cumsum()[::-1]
    keys = axes.plot(at, or_larger, "s", ms=3.5, mew=0, color=style.BLUE, label=tr("This size or larger"))
    label = tr("In each step of 0.1")
    keys += axes.plot(at, in_bin, "^", ms=3.5, mfc="none", mew=0.7, color=style.GREY, label=label)
    if fit := b_value(events["magnitude"].to_numpy()):
        ends = np.array([fit.complete_from, steps[-1] * BIN])
        label = tr(
            "b = {b:.2f} ± {error:.2f}, from the {n:,} events of {least:.1f} or more",
            b=fit.b,
            error=fit.error,
            n=fit.n_events,
            least=fit.complete_from,
        )
        keys += axes.plot(
            ends, fit.n_events * 10 ** (-fit.b * (ends - ends[0])), color=style.VERMILION, lw=1.1, label=label
        )
    axes.set_yscale("log")
    axes.set_ylim(0.7, max(12, 1.6 * len(events)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda n, _: f"{n:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    return figure.finished(keys)


def _steps(magnitudes: Floats) -> Floats:
    return np.floor(magnitudes / BIN + 0.5 + 1e-9)


def _sized(result: Result) -> pd.DataFrame:
    return events_of(result).dropna(subset="magnitude")


def _label(events: pd.DataFrame) -> str:
    """It names the types, since magnitudes of several are not one scale."""
    return tr(
        "Magnitude ({types})", types=style.plain(", ".join(events["size_type"].value_counts().index[:4]), 24)
    )
