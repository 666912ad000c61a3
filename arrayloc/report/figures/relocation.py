"""A relocation's largest cluster: on a map, in sections along and across its plane, and through time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import destination
from arrayloc.data.result import Result
from arrayloc.report import clusters, style
from arrayloc.report.figures.dots import Dots
from arrayloc.report.figures.shifts import frame_round, paired_maps, then_and_now
from arrayloc.report.language import tr
from arrayloc.report.maps.frame import Frame

PLANE: dict[str, Any] = {"color": style.INK, "lw": 0.6, "ls": (0, (6, 3)), "zorder": 2.4}
ERROR: dict[str, Any] = {"color": style.PURPLE, "lw": 1.2}
LOWEST_IN, TALLEST_IN, NARROWEST_IN, GAP_IN = 1.5, 2.7, 1.7, 0.2  # of the sections' panels
SAME_MAP_WITHIN = 1.5  # times the width


def has_cluster(result: Result) -> bool:
    return result._relocation is not None and len(_largest(result)[1]) > 1


def map_shows_all(result: Result) -> bool:
    """Whether a map of the whole catalogue, before and after, would repeat that of the largest cluster."""
    whole = frame_round(*then_and_now(result)[:2])
    return whole.half_width_km < SAME_MAP_WITHIN * _frame(*_largest(result)).half_width_km


def cluster_map(result: Result) -> Figure:
    """Other events are drawn too, where they fall within the frame."""
    main_before, main = _largest(result)
    frame, plane = _frame(main_before, main), clusters.plane_of(main)
    left, right = paired_maps(result, tr("The largest cluster"), frame, *then_and_now(result))
    along_km = np.linspace(*_limits_km(plane.along_and_across_km(main)[:, 0]), 50)
    right.line(
        *destination(plane.latitude, plane.longitude, plane.strike_deg, along_km), gid="strike", **PLANE
    )
    left.legend.append(style.key(tr("Trend") if plane.dip_deg is None else tr("Strike"), **PLANE))
    major_km = clusters.typical_errors_km(main)[0]
    if np.isfinite(major_km):
        label = tr("Median relative error (90 %): {errors}", errors=clusters.length(major_km))
        is_drawn = major_km < frame.half_height_km / 3
        if is_drawn:
            right.error_circle(major_km, gid="typical-error", **ERROR)
        left.legend.append(style.key(label, marker="o" if is_drawn else "", mfc="none", ls="", **ERROR))
    return left.finish([plane.described()], columns=5)


def cluster_sections(result: Result) -> Figure:
    """Before above after, along the strike beside across it, all on one true scale."""
    before, after = _largest(result)
    plane = clusters.plane_of(after)
    before, after = (pd.concat([each, _unlinked_near(result, plane, after)]) for each in (before, after))
    dots = Dots(after, shrink=0.45, compared=before)
    places_km = [
        np.column_stack([plane.along_and_across_km(each), each.depth_km]) for each in (before, after)
    ]
    limits_km = np.array(
        [_limits_km(*columns) for columns in zip(*(each.T for each in places_km), strict=True)]
    )
    sizes_in, km_per_in = _panel_sizes_in(np.ptp(limits_km, axis=1))
    limits_km = limits_km.mean(axis=1, keepdims=True) + np.outer(sizes_in * km_per_in, [-0.5, 0.5])

    entries = dots.legend() + ([] if plane.dip_deg is None else [style.key(tr("Fitted plane"), **PLANE)])
    errors = clusters.errors_in_words(clusters.largest(after))
    below_in = style.legend_height_in(len(entries), 5) + 0.82
    height_in = style.TOP_IN + 2 * (sizes_in[2] + 0.28) + below_in
    figure = style.new_figure(result, tr("Sections through the largest cluster"), height_in)
    for row, (events, at_km, title) in enumerate(
        zip((before, after), places_km, (tr("Before"), tr("After")), strict=True)
    ):
        for column, x_label in enumerate(_distance_labels(plane)):
            left_in = style.LEFT_IN + column * (sizes_in[0] + GAP_IN)
            box_in = left_in, below_in + (1 - row) * (sizes_in[2] + 0.28), sizes_in[column], sizes_in[2]
            axes = figure.add_axes(tuple(np.divide(box_in, (style.WIDTH_IN, height_in) * 2)))
            xy_km, (low_km, high_km) = at_km[:, [column, 2]], limits_km[[column, 2]].T
            shown = ((xy_km >= low_km) & (xy_km <= high_km)).all(axis=1)
            dots.draw(axes, xy_km, events, shown)
            axes.set(xlim=limits_km[column], ylim=limits_km[2, ::-1], autoscale_on=False)
            beyond = "" if shown.all() else tr(" ({count:,} off the scale)", count=int((~shown).sum()))
            style.dress(axes, x_label if row else "", "" if column else tr("Depth (km)"), title + beyond)
            axes.tick_params(labelleft=not column, labelbottom=bool(row))
            if row and errors:
                _error_cross(axes, *clusters.typical_errors_km(clusters.largest(after)), km_per_in)
    if plane.dip_deg is not None:
        down_dip_km = np.cos(np.radians(plane.dip_deg)), plane.depth_km + np.sin(np.radians(plane.dip_deg))
        axes.axline((0, plane.depth_km), down_dip_km, gid="plane", **PLANE)
    notes = [plane.described()]
    if errors:
        notes.append(tr("The cross is the median relative error (90 %): {errors}.", errors=errors))
    return _finished(figure, notes, entries)


def time_along_strike(result: Result) -> Figure:
    """By date, and in order too, since most of a sequence may fall in its first days."""
    events = _largest(result)[1].sort_values("time")
    plane, dots = clusters.plane_of(events), Dots(events, shrink=0.45)
    along_km, entries = plane.along_and_across_km(events)[:, 0], dots.legend()
    figure = style.new_figure(result, tr("The largest cluster through time"), 5.9)
    bottom_in = style.legend_height_in(len(entries), 5) + 0.65
    grid = style.panel_grid(figure, 2, 1, top_in=0.6, bottom_in=bottom_in, hspace=0.36)
    grid.update(right=1 - 0.95 / style.WIDTH_IN)
    day = dates.date2num(events["time"].dt.tz_localize(None).to_numpy())
    by_date, in_order = (figure.add_subplot(panel) for panel in (grid[0], grid[1]))
    for axes, x, label in (
        (by_date, day, tr("Time (UTC)")),
        (in_order, np.arange(len(day)) + 1, tr("Events in order of time")),
    ):
        dots.draw(axes, np.column_stack([x, along_km]), events, np.ones(len(x), dtype=bool))
        style.dress(axes, label, _distance_labels(plane)[0])
    in_order.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _date_axis(by_date, day)
    bar = figure.colorbar(dots.colours, cax=in_order.inset_axes((1.025, 0, 0.025, 1)), extend=dots.extend)
    bar.set_label(tr("Depth (km)"), size=style.TEXT_PT)
    bar.ax.tick_params(labelsize=style.TEXT_PT - 1, length=3, width=0.7, pad=2)
    bar.ax.invert_yaxis()
    return _finished(figure, [plane.described()], entries)


def _largest(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    before, after, _ = then_and_now(result)
    after = clusters.largest(after)
    return before.loc[after.index], after


def _unlinked_near(result: Result, plane: clusters.Plane, main: pd.DataFrame) -> pd.DataFrame:
    """The events that were not relocated, and whose epicentres lie among the cluster's."""
    events = then_and_now(result)[1].query("is_unlinked").dropna(subset="depth_km")
    low_km, high_km = np.transpose([_limits_km(km) for km in plane.along_and_across_km(main).T])
    at_km = plane.along_and_across_km(events)
    return events[((at_km >= low_km) & (at_km <= high_km)).all(axis=1)]


def _frame(before: pd.DataFrame, after: pd.DataFrame) -> Frame:
    return frame_round(before, after, least_half_width_km=0.1)


def _limits_km(*samples_km: Floats) -> tuple[float, float]:
    """Round all but the few that would shrink the rest."""
    ends_km = [np.nanquantile(km, [0.01, 0.99], method="nearest") for km in samples_km]
    low_km, high_km = np.min(ends_km), np.max(ends_km)
    spare_km = max(0.08 * (high_km - low_km), 0.01)
    return low_km - spare_km, high_km + spare_km


def _panel_sizes_in(spans_km: Floats) -> tuple[Floats, float]:
    """The two widths and the height that hold these spans on one scale, and that scale in km to an inch."""
    along_km, across_km, down_km = spans_km
    width_in = style.WIDTH_IN - style.LEFT_IN - style.RIGHT_IN - GAP_IN
    km_per_in = max(
        (along_km + across_km) / width_in,
        max(along_km, across_km) / (width_in - NARROWEST_IN),
        down_km / TALLEST_IN,
    )
    along_in = np.clip(
        (width_in + (along_km - across_km) / km_per_in) / 2, NARROWEST_IN, width_in - NARROWEST_IN
    )
    return np.array([along_in, width_in - along_in, max(down_km / km_per_in, LOWEST_IN)]), km_per_in


def _distance_labels(plane: clusters.Plane) -> list[str]:
    return [
        tr("Distance towards {azimuth:.0f}° (km)", azimuth=round(plane.strike_deg + turn_deg) % 360)
        for turn_deg in (0, 90)
    ]


def _error_cross(axes: Axes, across_km: float, down_km: float, km_per_in: float) -> None:
    x_km = axes.get_xlim()[0] + 0.12 * km_per_in + across_km
    y_km = axes.get_ylim()[0] - 0.12 * km_per_in - down_km
    arms_km = [[-across_km, 0], [across_km, 0], [np.nan, np.nan], [0, -down_km], [0, down_km]]
    axes.plot(*np.add(arms_km, (x_km, y_km)).T, gid="typical-error", zorder=4, **ERROR)


def _date_axis(axes: Axes, day: Floats) -> None:
    """In figures alone, which read the same in every language."""
    span = max(np.ptp(day), 10 / 1440)
    axes.set_xlim(day.min() - 0.03 * span, day.min() + 1.03 * span)
    axes.xaxis.set_major_locator(dates.AutoDateLocator(tz="UTC", minticks=3, maxticks=7))
    form = "%Y-%m-%d" if span > 4 else "%Y-%m-%d\n%H:%M"
    axes.xaxis.set_major_formatter(dates.DateFormatter(form, tz="UTC"))


def _finished(figure: Figure, notes: list[str], entries: list[Artist]) -> Figure:
    middle = (style.WIDTH_IN + style.LEFT_IN - style.RIGHT_IN) / 2 / style.WIDTH_IN
    for i, said in enumerate(reversed(notes)):
        bottom = (style.legend_height_in(len(entries), 5) + 0.05 + 0.15 * i) / figure.get_figheight()
        figure.text(middle, bottom, said, size=style.SMALL_PT, color=style.GREY, ha="center")
    style.legend_below(figure, entries, 5)
    return style.finished(figure)
