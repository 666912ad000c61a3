"""The figures of one array measurement: aligned traces, the slowness map, and the bearing against time."""

import numpy as np
from matplotlib.figure import Figure

from arrayloc.array.geometry import slowness_vector
from arrayloc.data.readings import Bearing, SlownessMap, Track
from arrayloc.report import style
from arrayloc.report.figures.arrays import BACKAZIMUTH, MEASURED, WINDOW, draw_traces
from arrayloc.report.language import tr


def traces_figure(bearing: Bearing) -> Figure:
    figure = _new_figure(bearing, "Aligned traces", 2.2 + 0.17 * min(len(bearing.stations), 25))
    grid = style.panel_grid(figure, 1, 1)
    axes = figure.add_subplot(grid[0])
    draw_traces(axes, bearing, "Each shifted by its measured delay; the window is shaded")
    return style.finished(figure)


def slowness_figure(bearing: Bearing, maps: SlownessMap) -> Figure:
    figure = _new_figure(bearing, "Slowness map", 4.5)
    grid = style.panel_grid(figure, 2, 2, height_ratios=(1, 0.04), wspace=0.3, hspace=0.4)
    edge_s_km = maps.axis_s_km[-1] + (maps.axis_s_km[1] - maps.axis_s_km[0]) / 2
    peak_s_km = slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km)
    for column, (values, title) in enumerate(
        ((maps.power, "Measured, towards the source"), (maps.response, "The array's response to such a wave"))
    ):
        axes = figure.add_subplot(grid[0, column])
        extent = (-edge_s_km, edge_s_km) * 2
        image = axes.imshow(values.T / values.max(), origin="lower", extent=extent, vmin=0, vmax=1)
        axes.plot([0, peak_s_km[0]], [0, peak_s_km[1]], marker="+", markevery=[1], **MEASURED)
        style.dress(axes, "East slowness (s/km)", "North slowness (s/km)", title)
        axes.locator_params(nbins=5)
    bar = figure.colorbar(image, figure.add_subplot(grid[1, :]), orientation="horizontal")
    bar.set_label(tr("Share of the highest power"), size=style.TEXT_PT)
    bar.ax.tick_params(labelsize=style.SMALL_PT)
    return style.finished(figure)


def track_figure(bearing: Bearing, track: Track) -> Figure:
    figure = _new_figure(bearing, "Bearing against time", 5.4)
    grid = style.panel_grid(figure, 3, 1, hspace=0.22)
    middle_s, order = track.after_s + track.length_s / 2, np.argsort(track.coherence)
    panels = (
        (track.backazimuth_deg, bearing.backazimuth_deg, BACKAZIMUTH, 360),
        (track.slowness_s_km, bearing.slowness_s_km, "Slowness (s/km)", None),
        (track.coherence, bearing.coherence, "Coherence", 1.05),
    )
    title = tr("Windows of {s:g} s; darker is more coherent; the line is the result", s=track.length_s)
    x_label = "Middle of each window, after the start of the shaded one (s)"
    for row, (values, measured, label, top) in enumerate(panels):
        axes = figure.add_subplot(grid[row])
        axes.axvspan(0, bearing.length_s, **WINDOW)
        axes.axhline(measured, **MEASURED, zorder=1)
        shade = track.coherence[order]
        axes.scatter(middle_s[order], values[order], 12, shade, cmap="Greys", vmin=-0.2, vmax=1)
        style.dress(axes, x_label if row == 2 else "", label, title if row == 0 else "")
        axes.set_ylim(0, top)
        if row == 0:
            axes.set_yticks(range(0, 361, 90))
    return style.finished(figure)


def _new_figure(bearing: Bearing, heading: str, height_in: float) -> Figure:
    subject = [
        f"{np.datetime64(bearing.start_ns // 10**6, 'ms')}Z",
        f"{bearing.length_s:g} s",
        f"{bearing.band_hz[0]:g}–{bearing.band_hz[1]:g} Hz",
        f"{bearing.backazimuth_deg:.1f}° ± {bearing.backazimuth_error_deg:.1f}° " + tr("(one sigma)"),
        f"{bearing.slowness_s_km:.3f} s/km",
    ]
    return style.headed_figure(heading, subject, height_in)
