"""Maps of a whole catalogue."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.data.geodesy import destination, displaced
from arrayloc.report import rows, style
from arrayloc.report.figures.dots import STAR_PT, Dots, events_of, largest_of, size_label
from arrayloc.report.figures.sections import CrossSection, draw_sections, has_sections, sections_of
from arrayloc.report.figures.stations import mark_stations, stations_with_flags, with_free_corners
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.chart import Chart, slots
from arrayloc.report.maps.frame import MapFrame, not_outlying
from arrayloc.report.maps.locator import LOCATOR_PT
from arrayloc.report.maps.mechanisms import draw_mechanisms
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

USED: dict[str, Any] = {"marker": "^", "mfc": style.INK, "mec": "white", "mew": 0.5}
MOST_NAMED_STATIONS, MOST_NAMED_EVENTS = 50, 15
_OVERVIEW_SHAPE = 0.8  # height over width
SEPARATE_MAPS_FROM = 2.5  # a network this many times wider than its events gets a map of its own


def catalogue_map(result: Result) -> Figure:
    """The epicentres, coloured by depth or time and sized by magnitude, and the stations among them."""
    chart, _, notes = _draw(result, Sheet.of(result, "Epicentres"), _main_frame(result))
    return chart.finish(notes)


def catalogue_overview(result: Result) -> Figure:
    """The map of epicentres with its inset, above the sections."""
    sheet, events = Sheet.of(result, "Overview of the catalogue"), events_of(result)
    sheet.is_lettered = sheet.look.panel_letters is not False
    frame = _main_frame(result)
    if not sheet.look.extent and not frame.is_round:  # a lower map leaves the sections room on the page
        frame = replace(frame, half_width_km=max(frame.half_width_km, frame.half_height_km / _OVERVIEW_SHAPE))
    chart, dots, notes = _draw(result, sheet, frame, is_titled=True)
    if has_sections(result):
        entries, said = draw_sections(sheet, events, dots, sections_of(events, sheet.look), tallest_in=1.5)
        chart.legend += entries
        notes += said
    return chart.finish(notes)


def event_map(result: Result) -> Figure:
    """The epicentres, on a frame that holds them and need not hold the stations."""
    chart, _, notes = _draw(result, Sheet.of(result, "Epicentres"), _event_frame(result))
    return chart.finish(notes)


def network_map(result: Result) -> Figure:
    """The stations round the catalogue, with the outline of the catalogue's map."""
    chart, _, notes = _draw(result, Sheet.of(result, "Network"), _network_frame(result), _main_frame(result))
    return chart.finish(notes)


def _main_frame(result: Result) -> MapFrame:
    if extent := result.settings.figures.extent:
        return MapFrame.of_extent(*extent)
    return _event_frame(result) if needs_network_map(result) else _network_frame(result)


def needs_network_map(result: Result) -> bool:
    return _network_frame(result).half_width_km > SEPARATE_MAPS_FROM * _event_frame(result).half_width_km


def bulk_of(places: pd.DataFrame) -> pd.DataFrame:
    places = places[["latitude", "longitude"]]
    return places[not_outlying(places.latitude, places.longitude)] if len(places) else places


def _event_frame(result: Result) -> MapFrame:
    events = bulk_of(rows.located(result))
    return MapFrame.around(events.latitude, events.longitude, least_half_width_km=0.5)


def _network_frame(result: Result) -> MapFrame:
    places = pd.concat([bulk_of(rows.located(result)), bulk_of(rows.stations_of(result, result.arrivals))])
    return MapFrame.around(places.latitude, places.longitude, least_half_width_km=0.5)


def _draw(
    result: Result, sheet: Sheet, frame: MapFrame, outlined: MapFrame | None = None, is_titled: bool = False
) -> tuple[Chart, Dots, list[str]]:
    events, stations = events_of(result), stations_with_flags(result, result.arrivals)
    places = pd.concat([events, stations])[["latitude", "longitude"]]
    places = places[frame.holds(frame.project_m(places.latitude, places.longitude))]
    (slot,) = slots(sheet, colour_bar=True)
    if outlined is not None or not sheet.look.extent:
        frame = with_free_corners(frame, places.latitude, places.longitude, [(LOCATOR_PT, LOCATOR_PT)], slot)
    chart = Chart(sheet, frame, slot, is_titled)
    chart.draw_ground()
    shrink = (1 if outlined is None else 0.4) * chart.symbol_scale**2
    dots = Dots(events, shrink, colour_by=sheet.look.colour_by)
    events_outside = draw_events(chart, dots, events)
    dots.add_bar(chart.colour_bar)
    chart.legend += dots.legend()

    station_xy_m = frame.project_m(stations.latitude, stations.longitude)
    inside = frame.holds(station_xy_m)
    mark_stations(chart, stations, 7 if inside.sum() <= MOST_NAMED_STATIONS else 5.5, USED)
    if outlined is not None:
        outline = displaced(outlined.latitude, outlined.longitude, *outlined.outline_km().T)
        chart.line(*outline, tr("Map of epicentres"), color=style.VERMILION, lw=0.9, zorder=4)
    sections = sections_of(events, sheet.look) if outlined is None and has_sections(result) else []
    _draw_section_lines(chart, sections)
    chart.locator()
    chart.scale_bar()
    for section in sections:
        xy_m = frame.project_m(section.latitude, section.longitude)
        if len(xy_m := xy_m[frame.holds(xy_m)]):
            chart.label(
                xy_m[[0, -1]],
                [section.name, f"{section.name}′"],
                2,
                size_pt=style.TEXT_PT + 0.5,
                is_needed=True,
            )
    if outlined is None:
        name_largest(chart, events)
        draw_mechanisms(chart, result)
    if inside.sum() <= MOST_NAMED_STATIONS:
        chart.label(station_xy_m, [style.plain(name, 24) for name in stations.station])
    if outlined is None and len(events) <= MOST_NAMED_EVENTS:
        names = [style.plain(name, 24) for name in events.event_id]
        xy_m = frame.project_m(events.latitude, events.longitude)
        for at_m, name, size_pt in zip(xy_m, names, dots.diameter_pt(events.magnitude), strict=True):
            chart.label(at_m[None], [name], gap_pt=size_pt / 2 + 1, colour=style.GREY)

    notes = if_any("Outside the map: {count:,} of {total:,} events.", events_outside, total=len(events))
    notes += if_any("Outside the map: {count:,} of {total:,} stations.", (~inside).sum(), total=len(stations))
    return chart, dots, notes


def draw_events(chart: Chart, dots: Dots, events: pd.DataFrame) -> int:
    """Draw the events, and return how many fall outside the frame."""
    xy_m = chart.frame.project_m(events.latitude, events.longitude)
    inside = chart.frame.holds(xy_m)
    dots.draw(chart.axes, xy_m, events, inside)
    sample = np.flatnonzero(inside)[:: 1 + len(events) // 2000]
    chart.keep_clear(xy_m[sample], dots.diameter_pt(events.magnitude)[sample, None] / 2)
    largest = largest_of(events)
    chart.keep_clear(
        chart.frame.project_m(largest.latitude, largest.longitude), STAR_PT / 2.2 * chart.symbol_scale
    )
    return int((~inside).sum())


def name_largest(chart: Chart, events: pd.DataFrame) -> None:
    largest = largest_of(events)
    names = [f"{size_label(each)}\n{each.time:%Y-%m-%d}" for each in largest.itertuples()]
    xy_m = chart.frame.project_m(largest.latitude, largest.longitude)
    chart.label(xy_m, names, gap_pt=STAR_PT / 2 * chart.symbol_scale, size_pt=style.SMALL_PT, is_needed=True)


def _draw_section_lines(chart: Chart, sections: list[CrossSection]) -> None:
    look: dict[str, Any] = {"color": style.INK, "lw": 0.6, "ls": (0, (6, 3)), "zorder": 2.8}
    for section in sections:
        chart.line(
            section.latitude, section.longitude, tr("Cross-section"), gid=f"section-{section.name}", **look
        )
        if width_km := chart.figure.look.section_width_km:
            line = section.latitude, section.longitude
            sides = [
                np.array(destination(*line, section.azimuth_deg + turn, width_km / 2)) for turn in (90, -90)
            ]
            outline = np.hstack([sides[0], sides[1][:, ::-1], sides[0][:, :1]])
            chart.line(*outline, color=style.INK, lw=0.35, zorder=2.8, gid=f"width-{section.name}")
