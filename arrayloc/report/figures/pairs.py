"""The pairs of events that a relocation rests on, and how well their differential times are fitted."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrayloc.report import clusters, style
from arrayloc.report.figures.catalogue import bulk_of
from arrayloc.report.figures.dots import RASTER_FROM, UNLINKED, events_of
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.chart import Chart
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

KIND_COLOURS = (style.BLUE, style.ORANGE)  # picks, and cross-correlation
STAGE_COLOURS = {"before_s": style.GREY, "after_s": style.BLUE}
MOST_BINS, FEWEST_IN_BIN = 10, 30


def links_of(result: Result) -> pd.DataFrame:
    assert result._relocation is not None
    return result._relocation.links


def residuals_of(result: Result) -> pd.DataFrame:
    assert result._relocation is not None
    return result._relocation.residuals.dropna()


def link_map(result: Result) -> Figure:
    events, links = events_of(result), links_of(result)
    bulk = bulk_of(events)
    frame = MapFrame.around(bulk.latitude, bulk.longitude, least_half_width_km=0.1)
    chart = Chart(Sheet.of(result, "Links between events"), frame)
    chart.draw_ground()
    xy_m = frame.project_m(result.events.latitude, result.events.longitude)
    for is_correlation, own in links.groupby("is_correlation"):
        colour = KIND_COLOURS[bool(is_correlation)]
        lines = LineCollection(list(xy_m[own[["first", "second"]].to_numpy(int)]), color=colour, lw=0.4)
        alpha = np.clip(12 / np.sqrt(len(own)), 0.12, 0.9)
        lines.set(alpha=alpha, zorder=2, gid="links", rasterized=len(own) > RASTER_FROM)
        chart.axes.add_collection(lines, autolim=False)
        chart.legend.append(style.key(_kind(is_correlation), color=colour, lw=1))
    size_pt = float(np.clip(14 / len(events) ** 0.3, 0.7, 4))
    dot: dict[str, Any] = {"marker": "o", "ms": size_pt, "mew": 0, "color": style.INK}
    for own, label, look in (
        (events[~events["is_unlinked"]], "Relocated ({count:,})", dot),
        (events[events["is_unlinked"]], "Not relocated ({count:,})", UNLINKED | {"ms": 4, "mew": 0.7}),
    ):
        is_many = len(own) > RASTER_FROM
        chart.mark(own.latitude, own.longitude, tr(label, count=len(own)), rasterized=is_many, **look)
    chart.scale_bar()
    notes = if_any(
        "Links drawn: {count:,}. If the relocation used more links, these are an even sample of them.",
        len(links),
    )
    n_outside = (~frame.holds(frame.project_m(events.latitude, events.longitude))).sum()
    notes += if_any("Outside the map: {count:,} of {total:,} events.", n_outside, total=len(events))
    return chart.finish(notes)


def pair_counts(result: Result) -> Figure:
    links, n_pairs = links_of(result), clusters.relocated(result)["n_pairs"].to_numpy(int)
    figure = Sheet.of(result, "Pairs of events")
    held, apart = figure.panels(1, 2, 2.5)
    step = 1 + n_pairs.max() // 40
    held.hist(n_pairs, list(np.arange(0, n_pairs.max() + step + 1, step) - 0.5), color=style.GREY)
    style.label_axes(held, tr("Pairs for each event"), tr("Number of events"))
    edges_km = np.linspace(0, max(links["separation_km"].max(), 0.001), 41)
    entries = []
    for is_correlation, own in links.groupby("is_correlation"):
        look: dict[str, Any] = {"color": KIND_COLOURS[bool(is_correlation)], "lw": 1.2}
        apart.stairs(100 * np.histogram(own["separation_km"], edges_km)[0] / len(own), edges_km, **look)
        entries.append(style.key(_kind(is_correlation), **look))
    style.label_axes(apart, tr("Separation (km)"), tr("Share of the pairs (%)"))
    for axis in (held.xaxis, held.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return figure.finished(entries)


def residual_figure(result: Result) -> Figure:
    """A row for picks and one for cross-correlation, whose residuals are far smaller."""
    kinds = list(residuals_of(result).groupby("is_correlation"))
    figure = Sheet.of(result, "Residuals of the differential times")
    panels = figure.panels(len(kinds), 2, 2.3)
    for row, (is_correlation, times) in enumerate(kinds):
        _histograms(panels[2 * row], times, _kind(is_correlation))
        _by_separation(panels[2 * row + 1], times)
    entries = [
        style.key(tr("Before"), color=STAGE_COLOURS["before_s"], lw=1.5),
        style.key(tr("After"), color=STAGE_COLOURS["after_s"], lw=1.5),
        style.key("P", color=style.INK, lw=1, marker="o", ms=3),
        style.key("S", color=style.INK, lw=1, marker="s", ms=3, ls="--"),
    ]
    return figure.finished(entries)


def _kind(is_correlation: Any) -> str:
    return tr("From cross-correlation") if is_correlation else tr("From picks")


def _histograms(axes: Axes, times: pd.DataFrame, kind: str) -> None:
    size_ms = 1000 * times[list(STAGE_COLOURS)].abs()
    limit_ms = max(1.5 * size_ms.quantile(0.8).max(), 0.1)
    edges_ms = np.linspace(-limit_ms, limit_ms, 62)
    for name, colour in STAGE_COLOURS.items():
        counts = np.histogram(1000 * times[name], edges_ms)[0]
        axes.stairs(100 * counts / len(times), edges_ms, color=colour, lw=1.2, gid=name)
    before, after = size_ms.median()
    title = tr("{kind}: median {before:.1f} → {after:.1f} ms", kind=kind, before=before, after=after)
    before, after = 100 * (size_ms > limit_ms).mean()
    x_label = tr("Residual (ms); off the scale: {before:.0f} → {after:.0f} %", before=before, after=after)
    style.label_axes(axes, x_label, tr("Share of the times (%)"), title)


def _by_separation(axes: Axes, times: pd.DataFrame) -> None:
    for is_shear, own in times.groupby("is_shear"):
        own = own.sort_values("separation_km")[["separation_km", *STAGE_COLOURS]].abs()
        n_bins = np.clip(len(own) // FEWEST_IN_BIN, 1, MOST_BINS)
        medians = own.groupby(np.arange(len(own)) * n_bins // len(own)).median()
        look: dict[str, Any] = {"marker": "s", "ls": "--"} if is_shear else {"marker": "o"}
        for name, colour in STAGE_COLOURS.items():
            axes.plot(medians["separation_km"], 1000 * medians[name], color=colour, lw=1, ms=3, **look)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    axes.set(xlim=(0, None), ylim=(0, None))
    style.label_axes(axes, tr("Separation (km)"), tr("Median size of residual (ms)"))
