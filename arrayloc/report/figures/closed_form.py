"""The Wadati diagram, mismatch against velocity, and the plan of local coordinates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from arrayloc.report import rows, style
from arrayloc.report.figures.stations import NOT_USED, USED
from arrayloc.report.language import tr
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

MOST_NAMED = 30
_NAME: dict[str, Any] = {
    "xytext": (0, 7),
    "ha": "center",
    "textcoords": "offset points",
    "size": style.SMALL_PT,
}


def wadati_diagram(result: Result, event_id: str) -> Figure:
    diagram = result.details[event_id].wadati
    assert diagram is not None
    figure = Sheet.of(result, "Wadati diagram", event_id)
    (axes,) = figure.panels(1, 1, 3.4)
    points = diagram.points
    ends_s = np.array([0, 1.05 * points.loc[points["used"], "p_s"].max()])
    how = "" if diagram.vp_vs_method == "wadati" else f" ({tr(diagram.vp_vs_method)})"
    label = f"Vp/Vs {diagram.vp_vs:.2f}{how}"
    axes.plot(ends_s, ends_s * (diagram.vp_vs - 1), color=style.INK, lw=1, label=label)
    for used, these in points.groupby("used"):
        colour, marker, label = (style.BLUE, "o", "Station") if used else (style.VERMILION, "X", "Left out")
        axes.plot(these["p_s"], these["s_minus_p_s"], marker, color=colour, ms=5, label=tr(label))
    _name(axes, points if len(points) <= 8 else points[~points["used"]], "p_s", "s_minus_p_s")
    style.label_axes(axes, "P, after the origin time (s)", "S − P (s)")
    return figure.finished(axes.get_legend_handles_labels()[0])


def velocity_scan(result: Result, event_id: str) -> Figure:
    scan, event = result.details[event_id].velocity, rows.solution(result, event_id)
    assert scan is not None
    resolved = pd.notna(event["vs_km_s"])
    heading = "Mismatch against velocity" if resolved else "Mismatch against velocity: velocity not resolved"
    figure = Sheet.of(result, heading, event_id)
    misfit, depth = figure.panels(1, 2, 2.8)
    for number, mismatch_km in enumerate(scan.group_mismatch_km):
        label = "_" if number else tr("A group's fourth sensor")
        misfit.plot(scan.vs_km_s, np.abs(mismatch_km), color=style.SKY, lw=0.9, label=label)
    misfit.plot(scan.vs_km_s, scan.mismatch_km, color=style.INK, lw=1.4, label=tr("RMS of all sensors"))
    depth.plot(scan.vs_km_s, scan.depth_km, color=style.INK, lw=1.4)
    depth.invert_yaxis()
    for axes, label in ((misfit, "Range mismatch (km)"), (depth, "Depth (km)")):
        if resolved:
            found = f"Vs {event['vs_km_s']:.2f} km/s"
            axes.axvline(event["vs_km_s"], color=style.VERMILION, lw=1, label=found)
        axes.set_xlim(scan.vs_km_s[0], scan.vs_km_s[-1])
        style.label_axes(axes, "Trial Vs (km/s)", label)
    return figure.finished(misfit.get_legend_handles_labels()[0])


def plan(result: Result, event_id: str | None = None) -> Figure:
    """The stations and one epicentre with its ellipse, or all the epicentres."""
    events, arrivals = rows.located(result), result.arrivals
    if event_id is not None:
        events, arrivals = rows.of_event(events, event_id), rows.of_event(arrivals, event_id)
    figure = Sheet.of(result, "Plan", event_id)
    (axes,) = figure.panels(1, 1, 4.8)
    stations = rows.stations_of(result, arrivals)
    for used, these in stations.groupby("used"):
        label = tr("Station, used" if used else "Station, not used")
        axes.plot(these["x_km"], these["y_km"], ls="", ms=7, label=label, **(USED if used else NOT_USED))
    _name(axes, stations, "x_km", "y_km")
    look: dict[str, Any] = style.EPICENTRE | {"ms": 10 if len(events) < 30 else 5}
    axes.plot(events["x_km"], events["y_km"], label=tr("Epicentre"), **look)
    if event_id is not None:
        event = events.iloc[0]
        sizes_km = 2 * event["ellipse_major_km"], 2 * event["ellipse_minor_km"]
        outline = Ellipse((event["x_km"], event["y_km"]), *sizes_km, angle=90 - event["ellipse_azimuth_deg"])
        outline.set(fill=False, edgecolor=style.VERMILION, label=tr("90 % ellipse"))
        axes.add_patch(outline)
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")
    style.label_axes(axes, "x (km)", "y (km)")
    return figure.finished(axes.get_legend_handles_labels()[0])


def _name(axes: Axes, stations: pd.DataFrame, x: str, y: str) -> None:
    """Points too close for a label each share one."""
    if not 0 < len(stations) <= MOST_NAMED:
        return
    places = stations[[x, y]].to_numpy(float)
    near = 0.05 * np.abs(axes.dataLim.size)
    names: dict[int, list[str]] = {}
    for row, name in enumerate(stations["station"]):
        first = next((other for other in names if (np.abs(places[other] - places[row]) < near).all()), row)
        names.setdefault(first, []).append(style.plain(name, 24))
    for row, shared in names.items():
        axes.annotate(style.plain(", ".join(shared)), tuple(places[row]), **_NAME)
