"""Close-ups of the epicentre: where each stage put it, and the misfit round it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arrayloc.data.arrays import Floats
from arrayloc.data.epicentres import ellipse_points
from arrayloc.data.evidence import EventDetail
from arrayloc.data.geodesy import destination, displaced, distance_azimuth
from arrayloc.io.maps.solutions import AgencySolution
from arrayloc.report import rows, style
from arrayloc.report.figures.stations import best_of_each, draw_bearing, with_free_corners
from arrayloc.report.language import tr
from arrayloc.report.maps.chart import Chart, slots
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.locator import LOCATOR_PT
from arrayloc.report.maps.overlays import solutions_of
from arrayloc.report.maps.panel import HALO
from arrayloc.report.sheet import Sheet
from arrayloc.result import Result

# A stage keeps its symbol from one figure to the next. Open symbols that shrink show stages that coincide.
STAGE_LOOKS = {
    "first location": ("o", 13, style.GREY),
    "genetic": ("P", 11, style.PURPLE),
    "screening": ("X", 11, style.ORANGE),
    "all picks": ("s", 10.5, style.SKY),
    "local refit": ("D", 9, style.GREEN),
    "station terms": ("p", 10, style.PURPLE),
    "Sg": ("^", 9, style.ORANGE),
    "depth": ("v", 8.5, style.BLUE),
    "array": ("h", 8, style.INK),
}
OTHER_STAGE = ("d", 8, style.INK)
AGENCY: dict[str, Any] = {"marker": "o", "ms": 6, "mfc": style.GREEN, "mec": style.INK, "mew": 0.6}
DWARFING = 4  # what lies this many times farther than the stages would shrink them to a dot
LEFT_OUT: dict[str, Any] = {"marker": "o", "ms": 3, "mfc": style.GREY, "mec": "white", "mew": 0.25}
LONGEST_AXIS_KM = 5000.0  # beyond this an ellipse says only that the epicentre is unknown


def ellipse_outline(solution: Any) -> tuple[Floats, Floats]:
    """Latitudes and longitudes round a solution's ellipse; empty if it has none."""
    major_km, minor_km = solution.ellipse_major_km, solution.ellipse_minor_km
    if not (major_km <= LONGEST_AXIS_KM and np.isfinite([minor_km, solution.ellipse_azimuth_deg]).all()):
        return np.empty(0), np.empty(0)
    return ellipse_points(solution, step_deg=2)


def stage_map(result: Result, event_id: str) -> Figure:
    """The epicentre after each stage, with its ellipse, and the leave-one-out solutions."""
    event, detail = rows.solution(result, event_id), result.details.get(event_id, EventDetail())
    stages = rows.of_event(result.stages, event_id).dropna(subset="latitude")
    others, notes = solutions_of(result, event_id)
    frame = _stage_frame(event, stages, detail, others)
    chart = Chart(Sheet.of(result, "Epicentre at each stage", event_id), frame)
    chart.draw_ground()
    chart.line(stages.latitude, stages.longitude, color=style.GREY, lw=0.6)
    for number, stage in enumerate(stages.itertuples(), 1):
        label = f"{number}. {style.plain(tr(stage.stage))}"
        if number == len(stages):
            label = tr("{stage} (final)", stage=label)
            colour, look = style.VERMILION, {**style.EPICENTRE, "zorder": 5}
            xy_m = chart.frame.project_m(*ellipse_outline(stage))
            chart.axes.fill(*xy_m.T, color=colour, alpha=0.09, lw=0, zorder=1)
        else:
            marker, size_pt, colour = STAGE_LOOKS.get(stage.stage, OTHER_STAGE)
            look = {"marker": marker, "ms": size_pt, "mfc": "none", "mec": colour, "mew": 1.4, "zorder": 4}
        width_pt = 1.5 if number == len(stages) else 0.9
        chart.line(*ellipse_outline(stage), color=colour, lw=width_pt, gid=f"ellipse-{number}")
        chart.mark(stage.latitude, stage.longitude, label, **look)
    if stages["ellipse_major_km"].le(LONGEST_AXIS_KM).any():
        chart.legend.append(style.key(tr("90 % ellipse"), color=style.GREY, lw=0.9))
    if detail.checks is not None:
        cloud = detail.checks.leave_one_out
        chart.mark(cloud.latitude, cloud.longitude, tr("One station left out"), zorder=4.2, **LEFT_OUT)
    for reading in best_of_each(detail.arrays):
        draw_bearing(chart, reading, tr("Back-azimuth at {name}", name=style.plain(reading.array, 16)))
    mark_others(chart, others)
    chart.scale_bar()
    numbers = [str(number) for number in range(1, len(stages) + 1)]
    chart.label(
        chart.frame.project_m(stages.latitude, stages.longitude), numbers, gap_pt=7.5 * chart.symbol_scale
    )
    shown = name_others(chart, others)
    return chart.finish(notes if shown or not others else [])


def has_distant_solutions(result: Result, event_id: str) -> bool:
    """Whether another agency's solution lies off the map of the stages."""
    others, _ = solutions_of(result, event_id)
    frame = _close_frame(result, event_id, others)
    return not frame.holds(frame.project_m(*_places(others))).all()


def solution_map(result: Result, event_id: str) -> Figure:
    """This epicentre among other agencies' solutions and the faults."""
    event, (others, notes) = rows.solution(result, event_id), solutions_of(result, event_id)
    sheet = Sheet.of(result, "Epicentre and other solutions", event_id)
    close, outline = _close_frame(result, event_id, others), ellipse_outline(event)
    window = displaced(close.latitude, close.longitude, *close.outline_km().T)
    latitude, longitude = np.hstack([[[event.latitude], [event.longitude]], _places(others), window])
    frame = MapFrame.around(latitude, longitude, least_half_width_km=0.1, margin=1.35)
    frame = with_free_corners(frame, latitude, longitude, [(LOCATOR_PT, LOCATOR_PT)], slots(sheet)[0])
    chart = Chart(sheet, frame)
    chart.draw_ground()
    chart.mark(event.latitude, event.longitude, tr("This solution"), zorder=5, **style.EPICENTRE)
    chart.line(*outline, tr("90 % ellipse"), color=style.VERMILION, lw=1.2)
    mark_others(chart, others)
    chart.line(*window, tr("Map of the stages"), color=style.GREY, lw=0.6)
    chart.locator()
    chart.scale_bar()
    name_others(chart, others)
    return chart.finish(notes)


def rms_map(result: Result, event_id: str) -> Figure:
    """The RMS residual on a grid round the final epicentre, and the total error."""
    event, checks = rows.solution(result, event_id), result.details[event_id].checks
    assert checks is not None
    half_km = max(np.abs(checks.grid_east_km).max(), np.abs(checks.grid_north_km).max())
    frame = MapFrame(event.latitude, event.longitude, half_km, half_km)
    sheet = Sheet.of(result, "RMS residual around the epicentre", event_id)
    chart = Chart(sheet, frame, slots(sheet, colour_bar=True)[0])

    rms_s = np.ma.masked_invalid(checks.grid_rms_s)
    grid = checks.grid_east_km * M_PER_KM, checks.grid_north_km * M_PER_KM, rms_s
    levels_s = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(rms_s.min(), rms_s.max() + 1e-3)
    bands = chart.axes.contourf(*grid, levels=levels_s, cmap="YlGnBu", zorder=0.1)
    chart.axes.contour(*grid, levels=levels_s, colors="white", linewidths=0.4, zorder=0.2)
    chart.colour_bar(bands, tr("Weighted RMS residual (s)"))

    chart.mark(event.latitude, event.longitude, tr("Epicentre"), zorder=5, **style.EPICENTRE)
    minimum = displaced(event.latitude, event.longitude, checks.minimum_east_km, checks.minimum_north_km)
    label = tr("Smallest RMS, {km:.1f} km away", km=checks.minimum_offset_km)
    chart.mark(*minimum, label, marker="x", ms=12, mec=style.INK, mew=1.2, zorder=4.5)
    chart.line(*ellipse_outline(event), tr("90 % ellipse"), color=style.VERMILION, lw=1.3, path_effects=HALO)
    notes = []
    if np.isfinite(checks.total_error_km):
        circle = destination(event.latitude, event.longitude, np.arange(0, 361, 2), checks.total_error_km)
        look: dict[str, Any] = {"color": style.INK, "lw": 1.2, "ls": (0, (5, 2))}
        chart.line(*circle, gid="total-error", path_effects=HALO, **look)
        chart.legend.append(style.key(tr("Total error, ±{km:.1f} km", km=checks.total_error_km), **look))
        if checks.total_error_km > half_km * np.sqrt(2):
            notes.append(tr("The circle of the total error lies outside the map."))
    chart.scale_bar()
    return chart.finish(notes)


def _places(solutions: list[AgencySolution]) -> Floats:
    """A row of latitudes and a row of longitudes."""
    return np.array([(each.latitude, each.longitude) for each in solutions]).reshape(-1, 2).T


def mark_others(chart: Chart, others: list[AgencySolution]) -> None:
    latitude, longitude = _places(others)
    label = style.plain(others[0].agency, 24) if len(others) == 1 else tr("Other solutions")
    chart.mark(latitude, longitude, label, zorder=5.5, gid="solutions", **AGENCY)


def name_others(chart: Chart, others: list[AgencySolution]) -> bool:
    """Name those on the map, and say whether there are any. Symbols that overlap share a label."""
    xy_m = chart.frame.project_m(*_places(others))
    touching_m = chart.frame.half_width_km * M_PER_KM / 40
    names: dict[int, list[str]] = {}
    for i, each in enumerate(others):
        first = next((j for j in names if np.hypot(*(xy_m[i] - xy_m[j])) < touching_m), i)
        names.setdefault(first, []).append(style.plain(each.agency, 24))
    chart.label(
        xy_m[list(names)],
        [style.wrapped(", ".join(group), 90, style.SMALLEST_PT) for group in names.values()],
        gap_pt=4.5,
        is_needed=True,
    )
    return bool(chart.frame.holds(xy_m).any())


def _close_frame(result: Result, event_id: str, others: list[AgencySolution]) -> MapFrame:
    stages = rows.of_event(result.stages, event_id).dropna(subset="latitude")
    detail = result.details.get(event_id, EventDetail())
    return _stage_frame(rows.solution(result, event_id), stages, detail, others)


def _stage_frame(event: Any, stages: Any, detail: EventDetail, solutions: list[AgencySolution]) -> MapFrame:
    """Hold every epicentre and the final ellipse, and whatever else does not dwarf them."""
    final = ellipse_outline(event)
    places = [
        np.r_[event.latitude, stages.latitude, final[0]],
        np.r_[event.longitude, stages.longitude, final[1]],
    ]
    reach_km = distance_azimuth(event.latitude, event.longitude, *places)[0].max()
    others = [ellipse_outline(stage) for stage in stages.itertuples()]
    if detail.checks is not None:
        cloud = detail.checks.leave_one_out
        others += [(np.array([row.latitude]), np.array([row.longitude])) for row in cloud.itertuples()]
    if solutions:  # all or none, since the rest get a map of their own
        others.append((_places(solutions)[0], _places(solutions)[1]))
    for latitude, longitude in others:
        distance_km = distance_azimuth(event.latitude, event.longitude, latitude, longitude)[0]
        if (distance_km <= DWARFING * reach_km).all():
            places = [np.r_[places[0], latitude], np.r_[places[1], longitude]]
    return MapFrame.around(places[0], places[1], least_half_width_km=0.1)
