"""An array's traces, and how well each bearing fits them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from arrayloc.array.subarrays import SubArray, disagreement, sub_arrays
from arrayloc.data.evidence import ArrayReading
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.readings import Bearing
from arrayloc.report import style
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

MEASURED: dict[str, Any] = {"color": style.VERMILION, "lw": 1.1}
NETWORK: dict[str, Any] = {"color": style.INK, "lw": 1.0, "ls": (0, (4, 2))}
WINDOW: dict[str, Any] = {"color": style.SKY, "alpha": 0.18, "lw": 0}
BACKAZIMUTH = "Back-azimuth (°)"
MOST_NAMES = 20
MOST_ARRAYS = 4


def array_figure(result: Result, event_id: str, page: int = 0) -> Figure:
    """One reading's aligned traces, delay misfit and beam power, and the bearings of the array's halves."""
    reading = result.details[event_id].arrays[page]
    figure = Sheet.of(result, "Back-azimuth at the array", event_id)
    halves = sub_arrays(reading.bearing)
    if figure.is_narrow:
        figure.body_in, parts = 5.9, figure.add_gridspec(2, 1, height_ratios=(1, 1.1))
        small = parts[1].subgridspec(2, 2)
    else:
        figure.body_in, parts = 5.0, figure.add_gridspec(1, 2, width_ratios=(1.25, 1))
        small = parts[1].subgridspec(3 + bool(halves), 1)
    title = f"{style.plain(reading.array, 12)}, {style.plain(reading.phase, 6)}, "
    title += "{:g}–{:g} Hz, ".format(*reading.bearing.band_hz) + tr("aligned")
    draw_traces(figure.add_subplot(parts[0]), reading.bearing, title)
    _draw_scans([figure.add_subplot(small[i]) for i in range(3)], reading)
    if halves:
        _draw_halves(figure.add_subplot(small[3]), halves, reading)
    entries = [
        Patch(label=tr("Window"), **WINDOW),
        style.key("Measured, with one sigma", **MEASURED),
        style.key("Towards the network's epicentre", **NETWORK),
    ]
    return figure.finished(entries)


def draw_traces(axes: Axes, bearing: Bearing, title: str) -> None:
    time_s, order = bearing.trace_time_s, np.argsort(bearing.delay_s)
    delay_s = np.nan_to_num(bearing.delay_s)
    aligned = np.array(
        [np.interp(time_s + delay_s[i], time_s, bearing.traces[i], np.nan, np.nan) for i in order]
    )
    aligned /= np.abs(np.nan_to_num(aligned)).max() or 1.0
    for level, trace in enumerate(aligned):
        axes.plot(time_s, level - 0.65 * trace, color=style.INK, lw=0.55)
    mean_level = len(order) + 0.3
    axes.plot(time_s, mean_level - 0.65 * aligned.mean(axis=0), color=style.BLUE, lw=1.0)
    axes.axvspan(0, bearing.length_s, **WINDOW)
    style.label_axes(axes, "Time in the window (s)", title=title)
    levels = range(0, len(order), 1 + (len(order) - 1) // MOST_NAMES)
    names = [style.plain(bearing.stations[order[level]], 9) for level in levels]
    axes.set_yticks([*levels, mean_level], [*names, tr("Mean")], size=style.SMALL_PT)
    axes.set(xlim=time_s[[0, -1]], ylim=(mean_level + 0.9, -0.9))


def _draw_scans(panels: list[Axes], reading: ArrayReading) -> None:
    bearing = reading.bearing
    power, misfit, close_up = panels
    by_beam = tr("Beam: {deg:.2f}°", deg=bearing.beam_backazimuth_deg)
    by_delays = tr("Delays: {deg:.2f}°", deg=bearing.delay_backazimuth_deg)
    for axes, values, label, title in (
        (power, bearing.scan_beam_power, "Beam power", by_beam),
        (misfit, bearing.scan_delay_misfit_s, "Misfit (s)", by_delays),
    ):
        axes.plot(bearing.scan_backazimuth_deg, values, color=style.BLUE, lw=1.1)
        axes.axvline(bearing.backazimuth_deg, **MEASURED)
        axes.axvline(reading.network_backazimuth_deg, **NETWORK)
        style.label_axes(axes, BACKAZIMUTH, label, title)
        axes.locator_params("y", nbins=4)
        axes.set(xlim=(0, 360), xticks=range(0, 361, 90), ylim=(0, None))
    _draw_close_up(close_up, bearing, reading)


def _draw_halves(axes: Axes, halves: list[SubArray], reading: ArrayReading) -> None:
    centre_deg = reading.bearing.backazimuth_deg
    at_deg = [centre_deg + turn_deg(half.backazimuth_deg, centre_deg) for half in halves]
    errors_deg = [half.error_deg for half in halves]
    axes.errorbar(at_deg, range(len(halves)), xerr=errors_deg, fmt="o", ms=3, lw=1.0, color=style.BLUE)
    axes.axvline(centre_deg, **MEASURED)
    axes.axvline(centre_deg + turn_deg(reading.network_backazimuth_deg, centre_deg), **NETWORK)
    title = tr("The halves disagree" if disagreement(reading.bearing) else "The halves agree")
    style.label_axes(axes, BACKAZIMUTH, title=title)
    axes.set_yticks(range(len(halves)), [half.side for half in halves], size=style.SMALL_PT)
    axes.set_ylim(len(halves) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(lambda value_deg, _: f"{value_deg % 360:g}")


def _draw_close_up(axes: Axes, bearing: Bearing, reading: ArrayReading) -> None:
    """The misfit near its minimum, on an axis of turns so that north is no break."""
    error_deg = float(np.nan_to_num(bearing.backazimuth_error_deg))
    network_deg = turn_deg(reading.network_backazimuth_deg, bearing.backazimuth_deg)
    half_deg = min(max(3.0, 4 * error_deg, 1.5 * abs(network_deg)), 45.0)
    off_deg = turn_deg(bearing.scan_backazimuth_deg, bearing.backazimuth_deg)
    near = np.flatnonzero(np.abs(off_deg) <= half_deg + 1)
    near = near[np.argsort(off_deg[near])]
    centre_deg = bearing.backazimuth_deg
    axes.plot(centre_deg + off_deg[near], bearing.scan_delay_misfit_s[near], color=style.BLUE, lw=1.1)
    axes.axvspan(centre_deg - error_deg, centre_deg + error_deg, color=style.VERMILION, alpha=0.2, lw=0)
    axes.axvline(centre_deg, **MEASURED)
    axes.axvline(centre_deg + network_deg, **NETWORK)
    title = tr("Calibrated − network" if reading.bias_deg else "Measured − network")
    title += f": {reading.omega_deg:+.2f}°"
    style.label_axes(axes, BACKAZIMUTH, "Misfit (s)", title.replace("-", "−"))
    axes.locator_params("y", nbins=4)
    axes.xaxis.set_major_formatter(lambda value_deg, _: f"{value_deg % 360:g}")
    axes.set_xlim(centre_deg - half_deg, centre_deg + half_deg)
