"""A catalogue before and after it was located here."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.report import rows, style
from arrayloc.report.figures.catalogue import bulk_of, draw_events, name_largest
from arrayloc.report.figures.dots import RASTER_FROM, Dots, events_of
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.chart import Chart, slots
from arrayloc.report.maps.frame import M_PER_KM, MapFrame, round_length
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

MOST_ARROWS = 400  # beyond this, neighbours share one
CELLS_ACROSS = 24
LEAST_SHIFT_KM, LEAST_SHARE_OF_ERROR = 0.005, 0.25
MOST_TIMES = 20  # by which arrows are lengthened


def has_shifts(result: Result) -> bool:
    """Whether at least one event in four moved by enough to matter beside its error."""
    before, after, _ = then_and_now(result)
    linked = ~after["is_unlinked"].to_numpy(bool)
    return bool(linked.any() and _has_moved(before, after)[linked].mean() >= 0.25)


def _has_moved(before: pd.DataFrame, after: pd.DataFrame) -> Flags:
    error_km = after.get("relative_minor_km", after["ellipse_minor_km"]).to_numpy(float)
    return _shift_km(before, after) > np.fmax(LEAST_SHARE_OF_ERROR * error_km, LEAST_SHIFT_KM)


def before_and_after(result: Result) -> Figure:
    """The same events side by side, on one frame and one scale of depth."""
    before, after, source = then_and_now(result)
    left, right = paired_maps(
        result, tr("Before and after"), frame_round(before, after), before, after, source
    )
    name_largest(right, after)
    return left.finish(_unpaired(result, after))


def paired_maps(
    result: Result, heading: str, frame: MapFrame, before: pd.DataFrame, after: pd.DataFrame, source: str
) -> tuple[Chart, Chart]:
    sheet = Sheet.of(result, heading)
    dots = Dots(after, shrink=0.45, compared=before, colour_by=sheet.look.colour_by)
    first, second = slots(sheet, 2, colour_bar=True)
    left = Chart(sheet, frame, first, is_titled=True)
    right = left.partner(second)
    for chart, events, title in (
        (left, before, tr("Before: {source}", source=source)),
        (right, after, tr("After")),
    ):
        chart.draw_ground()
        outside = draw_events(chart, dots, events)
        chart.title(title + (tr(" ({count:,} off the map)", count=outside) if outside else ""))
    dots.add_bar(right.colour_bar)
    left.scale_bar()
    left.legend += dots.legend()
    return left, right


def shift_map(result: Result) -> Figure:
    """An arrow from where each event was to where it is; among many, the median of each cell's."""
    before, after, source = then_and_now(result)
    before, after = before[~after["is_unlinked"]], after[~after["is_unlinked"]]
    frame = frame_round(before, after)
    chart = Chart(Sheet.of(result, "Shifts of the epicentres"), frame)
    chart.draw_ground()
    start_m, end_m = (frame.project_m(each.latitude, each.longitude) for each in (before, after))
    shift_km, inside = _shift_km(before, after), frame.holds(end_m)
    median, most = np.quantile(shift_km, [0.5, 0.9])
    notes = [
        tr(
            "Median shift {median:.2f} km; 90 % of the shifts are under {most:.2f} km.",
            median=median,
            most=most,
        )
    ]

    is_crowded = inside.sum() > MOST_ARROWS
    size_pt = float(np.clip(18 / len(after) ** 0.3, 0.9, 5)) * chart.symbol_scale
    look: dict[str, Any] = {"marker": "o", "ls": "", "rasterized": len(after) > RASTER_FROM}
    layers = [(end_m, tr("After"), {"mfc": style.SKY if is_crowded else style.BLUE, "mew": 0})]
    tails_m, arrows_m = start_m[inside], (end_m - start_m)[inside]
    label = tr("Shift")
    cell_m = 2 * frame.half_width_km * M_PER_KM / CELLS_ACROSS
    if is_crowded:
        tails_m, arrows_m = _by_cell(end_m[inside], arrows_m, cell_m)
        label = tr("Median shift of the events nearby")
        notes.insert(0, tr("Shifts are from the {source}.", source=source))
    else:
        hollow = {"mfc": "white", "mec": style.GREY, "mew": 0.6}
        layers.insert(0, (start_m, tr("Before: {source}", source=source), hollow))
    usual_m = np.quantile(np.hypot(*arrows_m.T), 0.9)
    # Too short to show a direction. Where most events stayed, longer arrows would only draw noise.
    if max(usual_m, 1) < cell_m / 4 and _has_moved(before, after).mean() > 0.5:
        times = min(round_length(cell_m / max(usual_m, 1)), MOST_TIMES)
        arrows_m = arrows_m * times
        notes.append(tr("Arrows are {times:g} times their true length.", times=times))
    for xy_m, name, colours in layers:
        chart.axes.plot(*xy_m.T, ms=size_pt, zorder=2.5, **look, **colours)
        chart.legend.append(style.key(name, ms=5, **look, **colours))
        chart.keep_clear(xy_m[:: 1 + len(xy_m) // 2000], size_pt / 2)
    width = (0.0011 if len(tails_m) > 100 and not is_crowded else 0.002) / chart.symbol_scale**1.5
    shape = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": width, "headwidth": 5, "minlength": 0}
    chart.axes.quiver(*tails_m.T, *arrows_m.T, color=style.INK, zorder=3, gid="shifts", **shape)
    chart.legend.append(style.key(label, color=style.INK, lw=0.8, marker=">", ms=3.5))
    chart.scale_bar()
    notes += if_any("Outside the map: {count:,} of {total:,} events.", (~inside).sum(), total=len(after))
    return chart.finish(notes + _unpaired(result, after))


def then_and_now(result: Result) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The events that have an earlier place: there, here, and where the earlier one comes from."""
    after = events_of(result).set_index("event_id")
    sources = [(result.input_origins, "input bulletin"), (result.stages, "first stage")]
    if rows.is_relocation(result):
        sources = [(result.stages[result.stages["stage"] == "start"], "starting locations")]
    for table, source in sources:
        if table is not None and len(table):
            before = table.dropna(subset=["latitude", "longitude"]).drop_duplicates("event_id")
            before = before[before["event_id"].isin(after.index)].set_index("event_id")
            if len(before):
                after = after.loc[before.index]
                # An earlier depth rests on the same picks, so it is resolved only where they resolve it.
                has_depth = before["depth_km"].notna() & ~after["depth_method"].isin(rows.UNMEASURED)
                marks = {name: after[name] for name in ("magnitude", "size_type", "is_unlinked")}
                return before.assign(has_depth=has_depth, **marks), after, tr(source)
    return after[:0], after[:0], ""


def _shift_km(before: pd.DataFrame, after: pd.DataFrame) -> Floats:
    return distance_azimuth(before.latitude, before.longitude, after.latitude, after.longitude)[0]


def frame_round(before: pd.DataFrame, after: pd.DataFrame, least_half_width_km: float = 0.5) -> MapFrame:
    places = pd.concat([bulk_of(after), bulk_of(before)])
    return MapFrame.around(places.latitude, places.longitude, least_half_width_km)


def _unpaired(result: Result, after: pd.DataFrame) -> list[str]:
    count = result.n_located - len(after)
    if rows.is_relocation(result):
        return if_any("Events that were not relocated are left out ({count:,}).", count)
    return if_any("Events with no earlier epicentre are left out ({count:,}).", count)


def _by_cell(at_m: Floats, shift_m: Floats, cell_m: float) -> tuple[Floats, Floats]:
    cells = pd.DataFrame(np.hstack([at_m, shift_m])).groupby(list((at_m // cell_m).T))
    medians = cells.median()[cells.size() >= min(3, cells.size().max())].to_numpy()
    return medians[:, :2], medians[:, 2:]
