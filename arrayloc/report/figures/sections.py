"""Vertical sections through a catalogue, along and across its trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import centre_of, destination, offsets_km
from arrayloc.data.result import Result
from arrayloc.report import style
from arrayloc.report.figures.dots import Dots, events_of
from arrayloc.report.language import tr
from arrayloc.report.maps.frame import not_far_flung

FLATTEST_IN, STRETCHED_IN, TALLEST_IN = 0.9, 1.5, 2.6  # heights of a panel
LONGEST_KM = 3000.0  # a wider catalogue has no one trend
NARROWEST_IN = 1.2  # a panel any narrower has no room for its ticks
TITLE_IN = 1.9  # the width of a panel's title


class Section(NamedTuple):
    name: str
    azimuth_deg: float
    length_km: float
    along_km: Floats  # each event's distance from the start
    latitude: Floats  # of points from start to end
    longitude: Floats


def sections_of(events: pd.DataFrame) -> list[Section]:
    """Two lines through the middle of the events: along their longest spread, and across it."""
    bulk = not_far_flung(events.latitude, events.longitude)
    centre = centre_of(events.latitude[bulk], events.longitude[bulk])
    xy_km = np.column_stack(offsets_km(*centre, events.latitude, events.longitude))
    east, north = np.linalg.eigh(xy_km[bulk].T @ xy_km[bulk])[1][:, -1]
    sections: list[Section] = []
    for name, turn_deg in (("A", 0), ("B", 90)):
        azimuth_deg = (np.degrees(np.arctan2(east, north)) + turn_deg) % 180
        along_km = xy_km @ (np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg)))
        spread_km = np.ptp(along_km[bulk])
        least_km = 0.45 * sections[0].length_km if sections else 0.2  # or a narrow zone would be a sliver
        spare_km = max(0.03 * spread_km, (least_km - spread_km) / 2)
        start_km, end_km = along_km[bulk].min() - spare_km, along_km[bulk].max() + spare_km
        line = destination(*centre, azimuth_deg, np.linspace(start_km, end_km, 100))
        sections.append(Section(name, azimuth_deg, end_km - start_km, along_km - start_km, *line))
    return sections


def has_sections(result: Result) -> bool:
    events = events_of(result)
    return bool(events["has_depth"].sum() >= 3 and sections_of(events)[0].length_km <= LONGEST_KM)


def cross_sections(result: Result) -> Figure:
    """Every event projected on each of the two sections that the map of epicentres marks."""
    events = events_of(result)
    dots, sections, depth_km = Dots(events), sections_of(events), events["depth_km"].to_numpy(float)
    deepest_km = np.nanquantile(depth_km, 0.998, method="higher")
    top_km = min(0.0, np.nanmin(depth_km) - 0.03 * abs(deepest_km))
    range_km = max(deepest_km - top_km, 0.1) * 1.08
    width_in = style.WIDTH_IN - style.LEFT_IN - style.RIGHT_IN
    longest_km = max(section.length_km for section in sections)
    true_in = width_in * range_km / longest_km
    panel_in = STRETCHED_IN if true_in < FLATTEST_IN else min(true_in, TALLEST_IN)
    abreast_in = (width_in - style.LEFT_IN - 0.01) * range_km / sum(each.length_km for each in sections)
    if abreast_in > STRETCHED_IN:
        panel_in = min(panel_in, abreast_in)
    # Both panels have one scale, which is true unless they would be too flat to read.
    km_per_in = max(longest_km / width_in, range_km / panel_in)
    stretch = km_per_in * panel_in / range_km

    entries = dots.legend()
    legend_in = style.legend_height_in(len(entries), 4)
    widths_in = [max(section.length_km / km_per_in, NARROWEST_IN) for section in sections]
    second_in = max(widths_in[0], TITLE_IN) + style.LEFT_IN
    is_abreast = second_in + widths_in[1] <= width_in and second_in + TITLE_IN <= width_in + style.RIGHT_IN
    height_in = style.TOP_IN + (1 if is_abreast else 2) * (panel_in + 0.72) + legend_in
    corners_in = [(0, 0), (second_in, 0)] if is_abreast else [(0, panel_in + 0.72), (0, 0)]
    figure = style.new_figure(result, tr("Cross-sections"), height_in)
    for section, wide_in, (x_in, y_in) in zip(sections, widths_in, corners_in, strict=True):
        left, bottom = (style.LEFT_IN + x_in) / style.WIDTH_IN, (legend_in + 0.45 + y_in) / height_in
        axes = figure.add_axes((left, bottom, wide_in / style.WIDTH_IN, panel_in / height_in))
        shown = (section.along_km >= 0) & (section.along_km <= section.length_km)
        shown &= depth_km <= top_km + range_km
        dots.draw(axes, np.column_stack([section.along_km, depth_km]), events, shown)
        spare_km = (wide_in * km_per_in - section.length_km) / 2
        axes.set(xlim=(-spare_km, section.length_km + spare_km), ylim=(top_km + range_km, top_km))
        title = tr("{name}–{name}′, azimuth {azimuth:.0f}°", name=section.name, azimuth=section.azimuth_deg)
        is_true = stretch < 1.05
        title += tr(", true scale") if is_true else tr(", depth exaggerated {times:.1f} times", times=stretch)
        beyond = "" if shown.all() else tr(" ({count:,} off the scale)", count=int((~shown).sum()))
        x_label = tr("Distance from {name} (km)", name=section.name) + beyond
        style.dress(axes, x_label, tr("Depth (km)"), title)
    style.legend_below(figure, entries, 4)
    return style.finished(figure)
