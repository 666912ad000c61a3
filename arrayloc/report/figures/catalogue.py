"""Maps of a whole catalogue."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.data.geodesy import displaced
from arrayloc.data.result import Result
from arrayloc.report import rows, style
from arrayloc.report.figures.dots import Dots, events_of
from arrayloc.report.figures.sections import has_sections, sections_of
from arrayloc.report.figures.stations import mark_stations, stations_with_flags, with_free_corners
from arrayloc.report.language import tr
from arrayloc.report.maps.chart import Chart
from arrayloc.report.maps.frame import Frame, not_far_flung
from arrayloc.report.maps.locator import LOCATOR_PT

USED: dict[str, Any] = {"marker": "^", "mfc": style.INK, "mec": "white", "mew": 0.5}
MOST_NAMED_STATIONS, MOST_NAMED_EVENTS = 50, 15
SEPARATE_MAPS_FROM = 2.5  # a network this many times wider than its events gets a map of its own


def catalogue_map(result: Result) -> Figure:
    """The epicentres, coloured by depth and sized by magnitude, and the stations among them."""
    if needs_network_map(result):
        return event_map(result)
    return _draw(result, tr("Epicentres"), _network_frame(result), outlined=None)


def event_map(result: Result) -> Figure:
    """The epicentres, on a frame that holds them and need not hold the stations."""
    return _draw(result, tr("Epicentres"), _event_frame(result), outlined=None)


def network_map(result: Result) -> Figure:
    """The stations round the catalogue, with the outline of the catalogue's map."""
    return _draw(result, tr("Network"), _network_frame(result), outlined=_event_frame(result))


def needs_network_map(result: Result) -> bool:
    return _network_frame(result).half_width_km > SEPARATE_MAPS_FROM * _event_frame(result).half_width_km


def bulk_of(places: pd.DataFrame) -> pd.DataFrame:
    places = places[["latitude", "longitude"]]
    return places[not_far_flung(places.latitude, places.longitude)] if len(places) else places


def _event_frame(result: Result) -> Frame:
    events = bulk_of(rows.located(result))
    return Frame.around(events.latitude, events.longitude, least_half_width_km=0.5)


def _network_frame(result: Result) -> Frame:
    places = pd.concat([bulk_of(rows.located(result)), bulk_of(rows.stations_of(result, result.arrivals))])
    return Frame.around(places.latitude, places.longitude, least_half_width_km=0.5)


def _draw(result: Result, heading: str, frame: Frame, outlined: Frame | None) -> Figure:
    events, stations = events_of(result), stations_with_flags(result, result.arrivals)
    places = pd.concat([events, stations])[["latitude", "longitude"]]
    places = places[frame.holds(frame.project_m(places.latitude, places.longitude))]
    frame = with_free_corners(frame, places.latitude, places.longitude, [(LOCATOR_PT, LOCATOR_PT)], True)
    chart = Chart(result, heading, frame, colour_bar=True)
    chart.draw_ground()
    dots = Dots(events, shrink=1 if outlined is None else 0.4)
    events_outside = draw_events(chart, dots, events)
    if events["has_depth"].any():
        depth_bar(chart, dots)
    chart.legend += dots.legend()

    station_xy_m = frame.project_m(stations.latitude, stations.longitude)
    inside = frame.holds(station_xy_m)
    mark_stations(chart, stations, 7 if inside.sum() <= MOST_NAMED_STATIONS else 5.5, USED)
    if outlined is not None:
        outline = displaced(outlined.latitude, outlined.longitude, *outlined.outline_km().T)
        chart.line(*outline, tr("Map of epicentres"), color=style.VERMILION, lw=0.9, zorder=4)
    chart.locator()
    chart.scale_bar()
    if outlined is None and has_sections(result):
        _draw_section_lines(chart, events)
    if inside.sum() <= MOST_NAMED_STATIONS:
        chart.label(station_xy_m, [style.plain(name, 24) for name in stations.station])
    if outlined is None and len(events) <= MOST_NAMED_EVENTS:
        names = [style.plain(name, 24) for name in events.event_id]
        xy_m = frame.project_m(events.latitude, events.longitude)
        for at_m, name, size_pt in zip(xy_m, names, dots.diameter_pt(events.magnitude), strict=True):
            chart.label(at_m[None], [name], gap_pt=size_pt / 2 + 1, colour=style.GREY)

    counts = (
        ("Outside the map: {count:,} of {total:,} events.", events_outside, len(events)),
        ("Outside the map: {count:,} of {total:,} stations.", int((~inside).sum()), len(stations)),
    )
    notes = [tr(text, count=count, total=total) for text, count, total in counts if count]
    return chart.finish(notes, columns=5)


def draw_events(chart: Chart, dots: Dots, events: pd.DataFrame) -> int:
    """Draw the events, and return how many fall outside the frame."""
    xy_m = chart.frame.project_m(events.latitude, events.longitude)
    inside = chart.frame.holds(xy_m)
    dots.draw(chart.axes, xy_m, events, inside)
    sample = np.flatnonzero(inside)[:: 1 + len(events) // 2000]
    chart.keep_clear(xy_m[sample], dots.diameter_pt(events.magnitude)[sample, None] / 2)
    return int((~inside).sum())


def depth_bar(chart: Chart, dots: Dots) -> None:
    chart.colour_bar(dots.colours, tr("Depth (km)"), extend=dots.extend).ax.invert_yaxis()


def _draw_section_lines(chart: Chart, events: pd.DataFrame) -> None:
    look: dict[str, Any] = {"color": style.INK, "lw": 0.6, "ls": (0, (6, 3)), "zorder": 2.8}
    for i, section in enumerate(sections_of(events)):
        line = section.latitude, section.longitude
        chart.line(*line, "" if i else tr("Cross-section"), gid=f"section-{section.name}", **look)
        xy_m = chart.frame.project_m(*line)
        chart.keep_clear(xy_m, 0.5)
        chart.label(xy_m[[0, -1]], [section.name, f"{section.name}′"], gap_pt=3, size_pt=style.TEXT_PT + 1)
