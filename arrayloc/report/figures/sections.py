"""Vertical sections through a catalogue: the user's, or else along and across its trend."""

import string
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.geodesy import centre_of, destination, distance_azimuth, offsets_km
from arrayloc.report import clusters, style
from arrayloc.report.figures.dots import Dots, events_of
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.frame import not_outlying
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result
from arrayloc.settings.figures import FigureSettings

ERROR: dict[str, Any] = {"color": style.PURPLE, "lw": 1.1}
UNRESOLVED: dict[str, Any] = {"marker": "|", "ms": 4.5, "mew": 0.5, "color": style.GREY, "ls": ""}
FLATTEST_IN, STRETCHED_IN, TALLEST_IN = 0.8, 1.15, 2.3  # heights of a panel
LONGEST_KM = 3000.0  # a wider catalogue has no one trend
NARROWEST_IN, _NARROWEST_ABREAST_IN = 1.15, 1.9  # a panel any narrower has no room for its ticks
_TITLE_IN, _STRIP_IN, _LABELS_IN = 0.2, 0.1, 0.38
_MOST_COMPARED = 1500


class CrossSection(NamedTuple):
    name: str
    azimuth_deg: float
    length_km: float
    along_km: Floats  # each event's distance from the start
    is_near: Flags  # whether it lies within the section's width
    latitude: Floats  # of points from start to end
    longitude: Floats

    @property
    def holds(self) -> Flags:
        return self.is_near & (self.along_km >= 0) & (self.along_km <= self.length_km)


def sections_of(events: pd.DataFrame, look: FigureSettings) -> list[CrossSection]:
    lines = [_between(*ends) for ends in look.sections] or _through(events)
    sections = []
    for name, (start, azimuth_deg, start_km, end_km) in zip(string.ascii_uppercase, lines, strict=False):
        east_km, north_km = offsets_km(*start, events.latitude, events.longitude)
        east, north = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
        along_km, across_km = east_km * east + north_km * north, east_km * north - north_km * east
        is_near = np.abs(across_km) <= (look.section_width_km or np.inf) / 2
        line = destination(*start, azimuth_deg, np.linspace(start_km, end_km, 100))
        sections.append(
            CrossSection(name, azimuth_deg, end_km - start_km, along_km - start_km, is_near, *line)
        )
    return sections


# A point, an azimuth, and the km from it of both ends.
_Line = tuple[tuple[float, float], float, float, float]


def _between(longitude: float, latitude: float, to_longitude: float, to_latitude: float) -> _Line:
    length_km, azimuth_deg = distance_azimuth(latitude, longitude, to_latitude, to_longitude)
    return (latitude, longitude), float(azimuth_deg), 0.0, float(length_km)


def _through(events: pd.DataFrame) -> list[_Line]:
    """Along the longest spread and across it. They cross at the most central event: a mean may be empty."""
    bulk = events[not_outlying(events.latitude, events.longitude)]
    some = bulk.iloc[:: 1 + len(bulk) // _MOST_COMPARED]
    xy_km = np.column_stack(
        offsets_km(*centre_of(some.latitude, some.longitude), some.latitude, some.longitude)
    )
    central = some.iloc[np.linalg.norm(xy_km[:, None] - xy_km, axis=2).sum(axis=1).argmin()]
    centre = float(central.latitude), float(central.longitude)
    xy_km = np.column_stack(offsets_km(*centre, bulk.latitude, bulk.longitude))
    # Each event counts by its distance, and not by the square, so that a few far ones do not turn the line.
    weighted = xy_km / np.linalg.norm(xy_km, axis=1, keepdims=True).clip(1e-9)
    east, north = np.linalg.eigh(weighted.T @ xy_km)[1][:, -1]
    lines: list[_Line] = []
    for turn_deg in (0, 90):
        azimuth_deg = (np.degrees(np.arctan2(east, north)) + turn_deg) % 180
        along_km = xy_km @ (np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg)))
        least_km = 0.45 * (lines[0][3] - lines[0][2]) if lines else 0.2  # or a narrow zone would be a sliver
        spare_km = max(0.03 * np.ptp(along_km), (least_km - np.ptp(along_km)) / 2)
        lines.append((centre, azimuth_deg, along_km.min() - spare_km, along_km.max() + spare_km))
    return lines


def has_sections(result: Result) -> bool:
    events, look = events_of(result), result.settings.figures
    if look.sections:
        return True
    return bool(events["has_depth"].sum() >= 3 and sections_of(events, look)[0].length_km <= LONGEST_KM)


def cross_sections(result: Result) -> Figure:
    """The events projected on each of the sections that the map of epicentres marks."""
    sheet, events = Sheet.of(result, "Cross-sections"), events_of(result)
    dots = Dots(events, min(sheet.inner_in / 5.5, 1), colour_by=sheet.look.colour_by.replace("auto", "depth"))
    entries = [each for each in dots.legend() if each.get_gid() != "no-depth"]
    more, notes = draw_sections(sheet, events, dots, sections_of(events, sheet.look), TALLEST_IN)
    if dots.by_time:
        dots.add_bar(sheet.colour_bar_below)
    return sheet.finished(entries + more, notes)


def draw_sections(
    sheet: Sheet, events: pd.DataFrame, dots: Dots, sections: list[CrossSection], tallest_in: float
) -> tuple[list[Artist], list[str]]:
    """Under what the sheet has so far, all on one scale. Returns entries for the legend, and notes.

    A depth that is not resolved is only the one that was expected, and many of them would draw a layer.
    So those events stand in a strip above the section.
    """
    has_depth, depth_km = events["has_depth"].to_numpy(bool), events["depth_km"].to_numpy(float)
    drawn = has_depth & np.any([each.holds for each in sections], axis=0)
    deepest_km = np.quantile(depth_km[drawn], 0.998, method="higher") if drawn.any() else 20.0
    top_km = min(0.0, depth_km[drawn].min(initial=0) - 0.03 * abs(deepest_km))
    # After a relocation the errors are the relative ones, on which a cluster's shape rests.
    is_relative = "relative_major_km" in events and events["relative_major_km"][drawn].notna().any()
    errors_km = clusters.typical_errors_km(events[drawn], is_relative)
    range_km = float(np.nanmax([1.08 * (deepest_km - top_km), 2.5 * errors_km[1], 0.1]))
    lengths_km, gap_in = np.array([each.length_km for each in sections]), sheet.left_in
    # Two stand abreast on a wide sheet, or if they are narrow at true scale anyway.
    abreast_in = sheet.inner_in - gap_in
    km_per_in = max(lengths_km.max() / sheet.inner_in, range_km / tallest_in)
    least_in = NARROWEST_IN if sheet.is_narrow else _NARROWEST_ABREAST_IN
    shrunk = max(km_per_in, lengths_km.sum() / abreast_in, lengths_km.max() / (abreast_in - least_in))
    loses_true_scale = range_km / shrunk < FLATTEST_IN <= range_km / km_per_in
    is_abreast = len(sections) == 2 and (
        np.maximum(lengths_km / km_per_in, least_in).sum() <= abreast_in
        or (abreast_in >= 2 * _NARROWEST_ABREAST_IN and not loses_true_scale)
    )
    km_per_in = shrunk if is_abreast else km_per_in
    widths_in = np.maximum(lengths_km / km_per_in, least_in)
    widths_in += (abreast_in - widths_in.sum()) / 2 * is_abreast
    panel_in = STRETCHED_IN if range_km / km_per_in < FLATTEST_IN else range_km / km_per_in
    stretch, strip_in = km_per_in * panel_in / range_km, _STRIP_IN * (not has_depth.all())

    left_in, top_in = sheet.left_in, sheet.body_in
    # For the error cross: the number of events in a corner, and whether it is on the right.
    corners: list[tuple[int, Axes, bool]] = []
    for section, wide_in in zip(sections, widths_in, strict=True):
        axes = sheet.add_axes((0, 0, 1, 1))
        sheet.place(axes, left_in, top_in + _TITLE_IN + strip_in, wide_in, panel_in)
        shown = section.holds & has_depth & (depth_km <= top_km + range_km)
        dots.draw(axes, np.column_stack([section.along_km, depth_km]), events, shown)
        spare_km = (wide_in * km_per_in - section.length_km) / 2
        axes.set(xlim=(-spare_km, section.length_km + spare_km), ylim=(top_km + range_km, top_km))
        if len(open_km := section.along_km[section.holds & ~has_depth]):
            above = np.full(len(open_km), 1 + 0.55 * strip_in / panel_in)
            in_strip = axes.get_xaxis_transform()
            axes.plot(open_km, above, transform=in_strip, clip_on=False, gid="no-depth", **UNRESOLVED)
        if np.isfinite(errors_km[1]) and 2.2 * errors_km[0] < wide_in * km_per_in:
            reach_km = 2 * errors_km[0] + 0.15 * km_per_in - spare_km
            for is_right in (False, True):
                from_end_km = np.abs(section.along_km[shown] - section.length_km * is_right)
                corners.append((int((from_end_km < reach_km).sum()), axes, is_right))
        title = tr("{name}–{name}′, azimuth {azimuth:.0f}°", name=section.name, azimuth=section.azimuth_deg)
        x_label = tr("Distance from {name} (km)", name=section.name)
        if wide_in < 1.5:
            title = f"{section.name}–{section.name}′, {section.azimuth_deg:.0f}°"
            x_label = tr("From {name} (km)", name=section.name)
        style.label_axes(axes, x_label, "Depth (km)", title)
        axes.set_title(title, size=style.TEXT_PT, loc="left", pad=4, y=1 + strip_in / panel_in)
        sheet.body_in = top_in + _TITLE_IN + strip_in + panel_in + _LABELS_IN
        left_in, top_in = (left_in + wide_in + gap_in, top_in) if is_abreast else (left_in, sheet.body_in)

    entries: list[Artist] = []
    if count := int((~has_depth).sum()):
        entries.append(
            style.key(tr("Above a section: depth not resolved ({count:,})", count=count), **UNRESOLVED)
        )
    if corners:  # the sections are on one scale, so one cross serves
        _, axes, is_right = min(corners, key=lambda corner: corner[0])
        error_cross(axes, *errors_km, (km_per_in, range_km / panel_in), is_right)
        entries.append(
            style.key(tr("Median error (90 %)"), marker="+", ms=7, mew=1.1, ls="", color=style.PURPLE)
        )
    notes = [
        tr("Sections are at true scale.")
        if stretch < 1.05
        else tr("Depth is exaggerated {times:.1f} times.", times=stretch)
    ]
    if np.isfinite(errors_km).all():
        sizes = {"across": clusters.length(errors_km[0]), "down": clusters.length(errors_km[1])}
        notes.append(tr("Median errors (90 %): {across} horizontally, and {down} in depth.", **sizes))
    if width_km := sheet.look.section_width_km:
        notes.append(tr("Each section is {km:g} km wide.", km=width_km))
    count = (has_depth & ~(drawn & (depth_km <= top_km + range_km))).sum()
    return entries, notes + if_any("In no section: {count:,} of {total:,} events.", count, total=len(events))


def error_cross(
    axes: Axes, across_km: float, down_km: float, km_per_in: tuple[float, float], is_right: bool = False
) -> None:
    """To scale, in a lower corner."""
    (left_km, right_km), (bottom_km, top_km) = axes.get_xlim(), axes.get_ylim()
    x_km = min(left_km + 0.08 * km_per_in[0] + across_km, (left_km + right_km) / 2)
    x_km = left_km + right_km - x_km if is_right else x_km
    y_km = max(bottom_km - 0.08 * km_per_in[1] - down_km, (bottom_km + top_km) / 2)
    arms_km = [[-across_km, 0], [across_km, 0], [np.nan, np.nan], [0, -down_km], [0, down_km]]
    axes.plot(
        *np.add(arms_km, (x_km, y_km)).T, gid="typical-error", zorder=4, scalex=False, scaley=False, **ERROR
    )
