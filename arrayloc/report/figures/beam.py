"""The figures of one array measurement: aligned traces, the slowness map, and the bearing against time."""

import numpy as np
from matplotlib.figure import Figure

from arrayloc.array.geometry import slowness_vector
from arrayloc.data.readings import Bearing, SlownessMap, Track
from arrayloc.report import style
from arrayloc.report.figures.arrays import BACKAZIMUTH, MEASURED, WINDOW, draw_traces
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.settings.figures import FigureSettings


def traces_figure(bearing: Bearing, look: FigureSettings) -> Figure:
    figure = _new_figure(bearing, "Aligned traces", look)
    (axes,) = figure.panels(1, 1, 1.5 + 0.15 * min(len(bearing.stations), 25), stacks=False)
    draw_traces(axes, bearing, "Each shifted by its measured delay; the window is shaded")
    return figure.finished()


def slowness_figure(bearing: Bearing, maps: SlownessMap, look: FigureSettings) -> Figure:
    figure = _new_figure(bearing, "Slowness map", look)
    shape = (2, 1, 3.2) if figure.is_narrow else (1, 2, 0.4 + figure.width_in / 2)
    panels = figure.panels(*shape, stacks=False)
    edge_s_km = maps.axis_s_km[-1] + (maps.axis_s_km[1] - maps.axis_s_km[0]) / 2
    peak_s_km = slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km)
    for column, (values, title) in enumerate(
        ((maps.power, "Measured, towards the source"), (maps.response, "The array's response to such a wave"))
    ):
        axes = panels[column]
        extent = (-edge_s_km, edge_s_km) * 2
        image = axes.imshow(values.T / values.max(), origin="lower", extent=extent, vmin=0, vmax=1)
        axes.plot([0, peak_s_km[0]], [0, peak_s_km[1]], marker="+", markevery=[1], **MEASURED)
        style.label_axes(axes, "East slowness (s/km)", "North slowness (s/km)", title)
        axes.locator_params(nbins=5)
    figure.colour_bar_by(panels, image, tr("Power, relative to the maximum"), location="bottom")
    return figure.finished()


def track_figure(bearing: Bearing, track: Track, look: FigureSettings) -> Figure:
    figure = _new_figure(bearing, "Back-azimuth against time", look)
    stacked = figure.panels(3, 1, 1.55)
    middle_s, order = track.after_s + track.length_s / 2, np.argsort(track.coherence)
    panels = (
        (track.backazimuth_deg, bearing.backazimuth_deg, BACKAZIMUTH, 360),
        (track.slowness_s_km, bearing.slowness_s_km, "Slowness (s/km)", None),
        (track.coherence, bearing.coherence, "Coherence", 1.05),
    )
    title = tr("Windows of {s:g} s; darker is more coherent; the line is the result", s=track.length_s)
    x_label = "Middle of each window, after the start of the shaded one (s)"
    for row, (values, measured, label, top) in enumerate(panels):
        axes = stacked[row]
        axes.axvspan(0, bearing.length_s, **WINDOW)
        axes.axhline(measured, **MEASURED, zorder=1)
        shade = track.coherence[order]
        axes.scatter(middle_s[order], values[order], 12, shade, cmap="Greys", vmin=-0.2, vmax=1)
        style.label_axes(axes, x_label if row == 2 else "", label, title if row == 0 else "")
        axes.set_ylim(0, top)
        if row == 0:
            axes.set_yticks(range(0, 361, 90))
    return figure.finished()


def _new_figure(bearing: Bearing, heading: str, look: FigureSettings) -> Sheet:
    subject = [
        f"{np.datetime64(bearing.start_ns // 10**6, 'ms')}Z",
        f"{bearing.length_s:g} s",
        f"{bearing.band_hz[0]:g}–{bearing.band_hz[1]:g} Hz",
        f"{bearing.backazimuth_deg:.1f}° ± {bearing.backazimuth_error_deg:.1f}° " + tr("(one sigma)"),
        f"{bearing.slowness_s_km:.3f} s/km",
    ]
    return Sheet(look, heading, subject)
