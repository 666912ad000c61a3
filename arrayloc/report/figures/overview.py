"""The one figure that opens a report on an event: its stations, a close-up, and two sections."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrayloc.data.geodesy import distance_azimuth, offsets_km
from arrayloc.report import rows, style
from arrayloc.report.figures.dots import events_of
from arrayloc.report.figures.epicentre import ellipse_outline, mark_others, name_others
from arrayloc.report.figures.stations import USED as STATION
from arrayloc.report.figures.stations import draw_stations, mark_stations, stations_with_flags
from arrayloc.report.language import tr
from arrayloc.report.maps.chart import Chart, slots
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.maps.overlays import solutions_of
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

NEIGHBOUR: dict[str, Any] = {
    "marker": "o",
    "ms": 2.5,
    "mfc": style.GREY,
    "mec": "white",
    "mew": 0.2,
    "ls": "",
}
_LEAST_HALF_WIDTH_KM, _MOST_HALF_WIDTH_KM = 2.0, 2000.0
_SECTION_IN = 1.35


def event_overview(result: Result, event_id: str) -> Figure:
    sheet, event = Sheet.of(result, "Overview of the event", event_id), rows.solution(result, event_id)
    sheet.is_lettered = sheet.look.panel_letters is not False
    first, second = slots(sheet, 2)
    region, notes = draw_stations(result, event_id, sheet, first, is_titled=True)
    region.title(tr("Stations"))
    others, said = solutions_of(result, event_id)
    frame = _close_frame(event, others, region.frame)
    close = region.partner(second, frame)
    close.title(tr("Epicentre"))
    neighbours = events_of(result).query("event_id != @event_id")
    neighbours = neighbours[frame.holds(frame.project_m(neighbours.latitude, neighbours.longitude))]
    _draw_close_up(close, result, event, neighbours)
    mark_others(close, others)
    if region.frame.is_round:  # and so has no inset
        close.locator()
    close.scale_bar()
    name_others(close, others)
    close.legend += _draw_sections(sheet, event, neighbours[neighbours["has_depth"]], frame.half_width_km)
    if event.depth_method in rows.UNMEASURED:
        notes.append(tr(rows.UNMEASURED[event.depth_method]))
    return region.finish([_in_words(event), *notes, *said])


def _in_words(event: Any) -> str:
    north, east = event.latitude, event.longitude
    place = f"{abs(north):.3f}°{'S' if north < 0 else 'N'} {abs(east):.3f}°{'W' if east < 0 else 'E'}"
    time = f"{event.time.round('100ms'):%Y-%m-%d %H:%M:%S.%f}"[:-5]
    return tr("{time} UTC, {place}, depth {km:.1f} km.", time=time, place=place, km=event.depth_km)


def _close_frame(event: Any, others: list[Any], region: MapFrame) -> MapFrame:
    """Of the same shape as the map beside it, and wide enough for the ellipse and the other solutions."""
    shape = region.half_height_km / region.half_width_km
    places = [(each.latitude, each.longitude) for each in others]
    apart_km = [distance_azimuth(event.latitude, event.longitude, *place)[0] for place in places]
    reach_km = max([1.8 * np.nan_to_num(event.ellipse_major_km), *(1.3 * km for km in apart_km if km < 300)])
    half_km = float(np.clip(reach_km / shape, _LEAST_HALF_WIDTH_KM, _MOST_HALF_WIDTH_KM))
    return replace(
        region,
        latitude=event.latitude,
        longitude=event.longitude,
        half_width_km=half_km,
        half_height_km=half_km * shape,
    )


def _draw_close_up(chart: Chart, result: Result, event: Any, neighbours: pd.DataFrame) -> None:
    chart.draw_ground()
    some = neighbours.iloc[:: 1 + len(neighbours) // 3000]
    chart.mark(some.latitude, some.longitude, tr("Other events"), zorder=2, **NEIGHBOUR)
    outline = ellipse_outline(event)
    chart.axes.fill(*chart.frame.project_m(*outline).T, color=style.VERMILION, alpha=0.1, lw=0, zorder=1)
    chart.line(*outline, tr("90 % ellipse"), color=style.VERMILION, lw=1.1, zorder=3)
    chart.mark(event.latitude, event.longitude, tr("Epicentre"), zorder=5, **style.EPICENTRE)
    mark_stations(
        chart, stations_with_flags(result, rows.of_event(result.arrivals, event.event_id)), 7, STATION
    )


def _draw_sections(sheet: Sheet, event: Any, neighbours: pd.DataFrame, half_km: float) -> list[Artist]:
    """West to east and south to north, through the hypocentre, as wide as the close-up."""
    error_km = float(np.nan_to_num(event.depth_error_km))
    deepest_km = max(
        event.depth_km + 1.3 * error_km, neighbours["depth_km"].quantile(0.99) if len(neighbours) else 0
    )
    top_km = min(0.0, event.depth_km - 0.1 * abs(deepest_km))
    limits_km = max(1.25 * deepest_km, top_km + 1), top_km
    tilt = np.radians(event.ellipse_azimuth_deg)
    axes_km = (
        event.ellipse_major_km * np.array([np.sin(tilt), np.cos(tilt)]),
        event.ellipse_minor_km * np.array([np.cos(tilt), np.sin(tilt)]),
    )
    reaches_km = np.hypot(*axes_km)
    offsets = offsets_km(event.latitude, event.longitude, neighbours.latitude, neighbours.longitude)
    gap_in, top_in = 0.1 if sheet.is_narrow else sheet.left_in, sheet.body_in + 0.2
    width_in, height_in = (sheet.inner_in - gap_in) / 2, _SECTION_IN * (0.8 if sheet.is_narrow else 1)
    star: dict[str, Any] = style.EPICENTRE | {"ms": 11}
    star |= {"mfc": "white"} if event.depth_method in rows.UNMEASURED else {}
    for column, label in enumerate(("East (km)", "North (km)")):
        axes: Axes = sheet.add_axes((0, 0, 1, 1))
        sheet.place(axes, sheet.left_in + column * (width_in + gap_in), top_in, width_in, height_in)
        axes.plot(offsets[column], neighbours["depth_km"], **NEIGHBOUR)
        bars: dict[str, Any] = {"xerr": np.nan_to_num(reaches_km[column]), "yerr": error_km}
        axes.errorbar(0, event.depth_km, **bars, fmt="none", color=style.VERMILION, lw=1, capsize=2, zorder=3)
        axes.plot(0, event.depth_km, zorder=4, **star)
        axes.set(xlim=(-half_km, half_km), ylim=limits_km)
        has_scale = not (column and sheet.is_narrow)
        style.label_axes(axes, label, "Depth (km)" * has_scale)
        axes.tick_params(labelleft=has_scale)
        axes.locator_params("x", prune="both")
    sheet.body_in += 0.38
    return [style.key(tr("90 % error"), marker="+", ms=7, mew=1, ls="", color=style.VERMILION)]
