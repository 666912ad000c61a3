"""The depths given by pairs of a near Pg and a far Pn."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrayloc.report import rows, style
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result


def ptd_histogram(result: Result, event_id: str) -> Figure:
    """A histogram of the pairs' depths, with their centre and spread, and the final depth."""
    event, ptd = rows.solution(result, event_id), result.details[event_id].ptd
    assert ptd is not None
    depths_km = ptd.pair_depths_km[np.isfinite(ptd.pair_depths_km)]
    heading = (
        "Depth from Pg and Pn pairs (PTD)" if ptd.used else "Depth from Pg and Pn pairs (PTD), not adopted"
    )
    figure = Sheet.of(result, heading, event_id)
    (axes,) = figure.panels(1, 1, 2.5)

    n_bins = int(np.clip(2.5 * np.sqrt(len(depths_km)), 8, 40))
    edges_km = MaxNLocator(n_bins, steps=[1, 2, 5, 10]).tick_values(depths_km.min() - 1, depths_km.max() + 1)
    label = tr("{n:,} pair" if len(depths_km) == 1 else "{n:,} pairs", n=len(depths_km))
    axes.hist(depths_km, list(edges_km), color=style.SKY, edgecolor="white", lw=0.6, label=label, zorder=2)
    label = tr("PTD depth, {km:.1f} km", km=ptd.depth_km)
    axes.axvline(ptd.depth_km, color=style.VERMILION, lw=1.6, label=label, zorder=3)
    if np.isfinite(ptd.spread_km):
        low_km, high_km = ptd.depth_km - ptd.spread_km, ptd.depth_km + ptd.spread_km
        label = tr("Spread, ±{km:.1f} km", km=ptd.spread_km)
        axes.axvspan(low_km, high_km, color=style.VERMILION, alpha=0.14, lw=0, label=label)
    label = tr("Final depth, {km:.1f} km", km=event.depth_km)
    axes.axvline(event.depth_km, color=style.INK, lw=1.1, ls=(0, (4, 2)), label=label, zorder=4)
    style.label_axes(axes, "Depth (km)", "Pairs")
    axes.locator_params("y", integer=True)
    return figure.finished(axes.get_legend_handles_labels()[0])
