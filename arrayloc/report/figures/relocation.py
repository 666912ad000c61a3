"""A relocation's largest cluster: on a map, in sections along and across its plane, and through time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import destination
from arrayloc.report import clusters, style
from arrayloc.report.figures.catalogue import name_largest
from arrayloc.report.figures.dots import Dots, days_of
from arrayloc.report.figures.sections import ERROR, error_cross
from arrayloc.report.figures.shifts import frame_round, paired_maps, then_and_now
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

PLANE: dict[str, Any] = {"color": style.INK, "lw": 0.6, "ls": (0, (6, 3)), "zorder": 2.4}
LOWEST, TALLEST, NARROWEST = 0.3, 0.48, 0.36  # of the sections' panels, as shares of their joint width
GAP_IN = 0.12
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
    name_largest(right, then_and_now(result)[1])
    return left.finish([plane.described()])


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
    figure = Sheet.of(result, "Sections through the largest cluster")
    sizes_in, km_per_in = _panel_sizes_in(np.ptp(limits_km, axis=1), figure.inner_in - GAP_IN)
    limits_km = limits_km.mean(axis=1, keepdims=True) + np.outer(sizes_in * km_per_in, [-0.5, 0.5])

    entries = dots.legend() + ([] if plane.dip_deg is None else [style.key(tr("Fitted plane"), **PLANE)])
    errors = clusters.errors_in_words(clusters.largest(after))
    n_beyond = 0
    for row, (events, at_km, title) in enumerate(
        zip((before, after), places_km, (tr("Before"), tr("After")), strict=True)
    ):
        for column, x_label in enumerate(_distance_labels(plane)):
            axes = figure.add_axes((0, 0, 1, 1))
            left_in = figure.left_in + column * (sizes_in[0] + GAP_IN)
            top_in = 0.2 + row * (sizes_in[2] + 0.26)
            figure.place(axes, left_in, top_in, sizes_in[column], sizes_in[2])
            xy_km, (low_km, high_km) = at_km[:, [column, 2]], limits_km[[column, 2]].T
            shown = ((xy_km >= low_km) & (xy_km <= high_km)).all(axis=1)
            dots.draw(axes, xy_km, events, shown)
            axes.set(xlim=limits_km[column], ylim=limits_km[2, ::-1], autoscale_on=False)
            n_beyond = max(n_beyond, int((~shown).sum()))
            x_label = style.wrapped(x_label, sizes_in[column] * style.PT_PER_IN, style.TEXT_PT)
            style.label_axes(axes, x_label if row else "", "" if column else tr("Depth (km)"), title)
            axes.locator_params("x", prune="both")
            axes.tick_params(labelleft=not column, labelbottom=bool(row))
            if row and errors:
                error_cross(
                    axes, *clusters.typical_errors_km(clusters.largest(after)), (km_per_in, km_per_in)
                )
    if plane.dip_deg is not None:
        down_dip_km = np.cos(np.radians(plane.dip_deg)), plane.depth_km + np.sin(np.radians(plane.dip_deg))
        axes.axline((0, plane.depth_km), down_dip_km, gid="plane", **PLANE)
    figure.body_in += 0.5 if figure.is_narrow else 0.4
    notes = [plane.described(), *if_any("Off the scale of a panel: up to {count:,} events.", n_beyond)]
    if errors:
        notes.append(tr("The cross is the median relative error (90 %): {errors}.", errors=errors))
    return figure.finished(entries, notes)


def time_along_strike(result: Result) -> Figure:
    """By date, and in order too, since most of a sequence may fall in its first days."""
    events = _largest(result)[1].sort_values("time")
    plane, dots = clusters.plane_of(events), Dots(events, shrink=0.45)
    along_km, entries = plane.along_and_across_km(events)[:, 0], dots.legend()
    figure = Sheet.of(result, "The largest cluster through time")
    day, (by_date, in_order) = days_of(events), figure.panels(2, 1, 2.4)
    for axes, x, label in (
        (by_date, day, tr("Time (UTC)")),
        (in_order, np.arange(len(day)) + 1, tr("Events in order of time")),
    ):
        dots.draw(axes, np.column_stack([x, along_km]), events, np.ones(len(x), dtype=bool))
        style.label_axes(axes, label, _distance_labels(plane)[0])
    in_order.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    span = max(np.ptp(day), 10 / 1440)
    by_date.set_xlim(day.min() - 0.03 * span, day.min() + 1.03 * span)
    style.date_ticks(by_date.xaxis, *by_date.get_xlim(), figure.inner_in - 0.6)
    dots.add_bar(partial(figure.colour_bar_by, [by_date, in_order]))
    return figure.finished(entries, [plane.described()])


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


def _frame(before: pd.DataFrame, after: pd.DataFrame) -> MapFrame:
    return frame_round(before, after, least_half_width_km=0.1)


def _limits_km(*samples_km: Floats) -> tuple[float, float]:
    """Round all but the few that would shrink the rest."""
    ends_km = [np.nanquantile(km, [0.01, 0.99], method="nearest") for km in samples_km]
    low_km, high_km = np.min(ends_km), np.max(ends_km)
    spare_km = max(0.08 * (high_km - low_km), 0.01)
    return low_km - spare_km, high_km + spare_km


def _panel_sizes_in(spans_km: Floats, width_in: float) -> tuple[Floats, float]:
    """The two widths and the height that hold these spans on one scale, and that scale in km to an inch."""
    along_km, across_km, down_km = spans_km
    narrowest_in, lowest_in, tallest_in = (share * width_in for share in (NARROWEST, LOWEST, TALLEST))
    km_per_in = max(
        (along_km + across_km) / width_in,
        max(along_km, across_km) / (width_in - narrowest_in),
        down_km / tallest_in,
    )
    along_in = np.clip(
        (width_in + (along_km - across_km) / km_per_in) / 2, narrowest_in, width_in - narrowest_in
    )
    return np.array([along_in, width_in - along_in, max(down_km / km_per_in, lowest_in)]), km_per_in


def _distance_labels(plane: clusters.Plane) -> list[str]:
    return [
        tr("Distance towards {azimuth:.0f}° (km)", azimuth=round(plane.strike_deg + turn_deg) % 360)
        for turn_deg in (0, 90)
    ]
