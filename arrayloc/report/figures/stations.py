"""The map of an event's stations, with each array as an inset."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from arrayloc.data.descriptions import size_of
from arrayloc.data.evidence import ArrayReading
from arrayloc.data.geodesy import destination, distance_azimuth
from arrayloc.report import rows, style
from arrayloc.report.language import if_any, tr
from arrayloc.report.maps.chart import Chart, Slot, slots, symbol_scale
from arrayloc.report.maps.frame import M_PER_KM, MapFrame, round_length
from arrayloc.report.maps.labels import LabelSpace
from arrayloc.report.maps.locator import LOCATOR_PT
from arrayloc.report.maps.mechanisms import draw_mechanisms
from arrayloc.report.sheet import Sheet
from arrayloc.report.style import PT_PER_IN
from arrayloc.result import Result

USED: dict[str, Any] = {"marker": "^", "mfc": style.BLUE, "mec": "white", "mew": 0.5}
NOT_USED: dict[str, Any] = {"marker": "^", "mfc": "white", "mec": style.INK, "mew": 0.6}
ARRAY: dict[str, Any] = {"marker": "D", "ms": 7, "mfc": style.YELLOW, "mec": style.INK, "mew": 0.7}
BEARING: dict[str, Any] = {"color": style.INK, "lw": 1.0, "ls": (0, (5, 2))}
INSET_PT = 88, 100
MOST_INSETS = 2
FAR_BEYOND = 2.5  # times the network's reach; an array or a lone station so far would shrink it to a blot
MANY_STATIONS = 80
CROWD_FRACTION = 0.12  # stations within this share of the map's reach cannot be told apart


def station_map(result: Result, event_id: str) -> Figure:
    """All of the event's stations, used or not, and each array with its bearing."""
    sheet = Sheet.of(result, "Stations", event_id)
    chart, notes = draw_stations(result, event_id, sheet, slots(sheet)[0])
    return chart.finish(notes)


def near_station_map(result: Result, event_id: str) -> Figure:
    """The stations that crowd round the epicentre on the map of them all."""
    sheet = Sheet.of(result, "Nearest stations", event_id)
    return draw_stations(result, event_id, sheet, slots(sheet)[0], close_up=True)[0].finish()


def has_crowded_stations(result: Result, event_id: str) -> bool:
    stations = _network(_stations(result, event_id), _arrays(result, event_id))
    return len(_crowd(stations)) >= np.clip(len(stations) / 2, 4, 10)


def stations_with_flags(result: Result, arrivals: pd.DataFrame) -> pd.DataFrame:
    """The stations of these arrivals, with the columns `used` and `derived`."""
    stations = rows.stations_of(result, arrivals)
    at_derived = (
        arrivals[arrivals["station_derived"].eq(True)] if "station_derived" in arrivals else arrivals[:0]
    )
    return stations.assign(derived=stations.index.isin(rows.stations_of(result, at_derived).index))


def mark_stations(chart: Chart, stations: pd.DataFrame, size_pt: float, used_look: dict[str, Any]) -> None:
    """Filled if used, and upside down if placed by the bulletin's distances and azimuths."""
    for used, derived, gid, label in (
        (True, False, "used", tr("Station, used")),
        (False, False, "not-used", tr("Station, not used")),
        (True, True, "derived", tr("Derived station, used")),
        (False, True, "derived-not-used", tr("Derived station, not used")),
    ):
        these = stations[(stations["used"] == used) & (stations["derived"] == derived)]
        look = (used_look if used else NOT_USED) | {"marker": "v" if derived else "^", "zorder": 3 + used / 2}
        chart.mark(these.latitude, these.longitude, label, ms=size_pt, gid=gid, **look)


def best_of_each(readings: list[ArrayReading]) -> list[ArrayReading]:
    """For each array, the bearing that counted most."""
    worst_first = sorted(readings, key=lambda one: (one.used, -one.error_deg))
    best = {one.array: one for one in worst_first}
    return [one for one in readings if one is best[one.array]]


def draw_bearing(chart: Chart, reading: ArrayReading, label: str) -> None:
    """The geodesic that leaves an array on its measured back-azimuth, to a little past the event."""
    bearing = reading.bearing
    beyond_km = min(chart.frame.half_width_km * 3, reading.distance_km * 0.25)
    # Points lie closer near the event, for the sake of close-ups.
    near_event_km = reading.distance_km + np.linspace(-1, 1, 60) * beyond_km
    distance_km = np.union1d(np.linspace(0, reading.distance_km, 100), near_event_km)
    calibrated_deg = bearing.backazimuth_deg - (reading.bias_deg or 0)
    path = destination(bearing.latitude, bearing.longitude, calibrated_deg, distance_km)
    chart.line(*path, label, gid="bearing", **BEARING)


def _arrays(result: Result, event_id: str) -> list[ArrayReading]:
    return best_of_each(result.details[event_id].arrays) if event_id in result.details else []


def _stations(result: Result, event_id: str) -> pd.DataFrame:
    """The event's stations, nearest first."""
    event = rows.solution(result, event_id)
    stations = stations_with_flags(result, rows.of_event(result.arrivals, event_id))
    distance_km, _ = distance_azimuth(event.latitude, event.longitude, stations.latitude, stations.longitude)
    return stations.assign(distance_km=distance_km).sort_values("distance_km")


def _crowd(stations: pd.DataFrame) -> pd.DataFrame:
    return stations[stations["distance_km"] <= CROWD_FRACTION * stations["distance_km"].max()]


def _network(stations: pd.DataFrame, arrays: list[ArrayReading]) -> pd.DataFrame:
    """Without the few that lie far beyond the rest. An array's elements count as one."""
    elements = stations["station"].isin([name for reading in arrays for name in reading.bearing.stations])
    km = stations.loc[~elements, "distance_km"].to_numpy()
    if len(km) < 3:
        return stations
    few = min(max(len(km) // 8, 1), len(km) - 3)
    reach_km = next(
        (km[at - 1] for at in range(len(km) - few, len(km)) if km[at] > FAR_BEYOND * km[at - 1]), km[-1]
    )
    return stations[stations["distance_km"] <= FAR_BEYOND * reach_km]


def draw_stations(
    result: Result, event_id: str, sheet: Sheet, slot: Slot, close_up: bool = False, is_titled: bool = False
) -> tuple[Chart, list[str]]:
    """The map, and its notes."""
    event, stations = rows.solution(result, event_id), _stations(result, event_id)
    arrays = _arrays(result, event_id)
    network = _network(stations, arrays)
    framed, arrays = (_crowd(network), []) if close_up else (network, arrays)
    reach_km = FAR_BEYOND * framed["distance_km"].max()
    near = [reading.bearing for reading in arrays if not reading.distance_km > reach_km]
    latitude = [event.latitude, *framed.latitude, *(bearing.latitude for bearing in near)]
    longitude = [event.longitude, *framed.longitude, *(bearing.longitude for bearing in near)]
    n_insets = MOST_INSETS if slot.width_in > 4.5 else 1
    if sheet.look.extent and not close_up:
        frame = MapFrame.of_extent(*sheet.look.extent)
    else:
        insets_pt = [INSET_PT] * len(arrays[:n_insets]) + [(LOCATOR_PT, LOCATOR_PT)] * (not close_up)
        frame = MapFrame.around(latitude, longitude, least_half_width_km=0.5)
        frame = with_free_corners(frame, latitude, longitude, insets_pt, slot)

    chart = Chart(sheet, frame, slot, is_titled)
    chart.draw_ground()
    chart.mark(event.latitude, event.longitude, tr("Epicentre"), zorder=5, **style.EPICENTRE)
    mark_stations(chart, stations, 7 if len(framed) <= MANY_STATIONS else 5, USED)
    for reading in arrays:
        chart.mark(reading.bearing.latitude, reading.bearing.longitude, tr("Array"), zorder=4, **ARRAY)
        draw_bearing(chart, reading, tr("Array's back-azimuth"))
    for reading in arrays[:n_insets]:
        _draw_array(chart.inset(*np.multiply(INSET_PT, chart.symbol_scale)), reading)
    if not close_up:
        chart.locator()
    chart.scale_bar()
    draw_mechanisms(chart, result, event_id)

    if pd.notna(size := size_of(result.events.loc[[event.name]]).iloc[0]):
        kind = (
            style.plain(event.get("magnitude_type") or "M", 6) if pd.notna(event.get("magnitude")) else "ML"
        )
        at_m = frame.project_m(event.latitude, event.longitude)
        chart.label(at_m, [f"{kind} {size:.1f}"], gap_pt=7, size_pt=style.SMALL_PT, is_needed=True)
    for reading in arrays:
        _name_array(chart, reading, event)
    elements = [station for reading in arrays for station in reading.bearing.stations]
    named = stations.sort_values("used", ascending=False, kind="stable")
    named = named[~named["station"].isin(elements)]
    xy_m = frame.project_m(named.latitude, named.longitude)
    chart.label(xy_m, [style.plain(name, 24) for name in named.station], gap_pt=4 * chart.symbol_scale)
    count = int((~frame.holds(xy_m)).sum()) * (not close_up)
    return chart, if_any("Outside the map: {count:,} of {total:,} stations.", count, total=len(named))


def _name_array(chart: Chart, reading: ArrayReading, event: Any) -> None:
    """One that is off the map gets an arrow at the edge, with its distance."""
    name, frame = style.plain(reading.array, 16), chart.frame
    at_m = frame.project_m(reading.bearing.latitude, reading.bearing.longitude)
    if frame.holds(at_m).all():
        return chart.label(at_m, [name], gap_pt=5.5, is_needed=True)
    azimuth_deg = distance_azimuth(
        event.latitude, event.longitude, reading.bearing.latitude, reading.bearing.longitude
    )[1]
    along_km = np.linspace(0, 3 * frame.half_width_km, 600)
    path_m = frame.project_m(*destination(event.latitude, event.longitude, azimuth_deg, along_km))
    if len(path_m := path_m[frame.holds(path_m * 1.02)]) < 2:
        return None
    towards = (path_m[-1] - path_m[0]) / np.hypot(*(path_m[-1] - path_m[0]))
    tail_m = path_m[-1] - 13 / chart.pt_per_m * towards
    arrow = {"arrowstyle": "-|>", "fc": style.YELLOW, "ec": style.INK, "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
    chart.axes.annotate("", path_m[-1], tail_m, arrowprops=arrow, size=13, zorder=5, gid="far-array")
    chart.keep_clear(np.array([path_m[-1], tail_m]), 4)
    return chart.label(tail_m[None], [f"{name}, {reading.distance_km:,.0f} km"], gap_pt=5, is_needed=True)


def with_free_corners(
    frame: MapFrame,
    latitude: ArrayLike,
    longitude: ArrayLike,
    insets_pt: list[tuple[int, int]],
    slot: Slot,
) -> MapFrame:
    """Widen the frame until the insets and the scale bar hide none of these places."""
    half_width_pt, scale = slot.width_in * PT_PER_IN / 2, symbol_scale(slot.width_in)
    sizes_pt = [*(np.multiply(size_pt, scale) for size_pt in insets_pt), (0.55 * half_width_pt + 8, 19)]
    xy_km = frame.project_m(latitude, longitude) / M_PER_KM
    for _ in range(0 if frame.is_round else 10):
        pt_per_km = half_width_pt / frame.half_width_km
        space, hidden = LabelSpace(half_width_pt, frame.half_height_km * pt_per_km, frame.is_round), 0
        space.take_round(xy_km * pt_per_km, 6 * scale)
        for size_pt in sizes_pt:
            hidden += space.overlaps(box := space.corner(*size_pt))
            space.take(box)
        if hidden <= len(xy_km) // 500:
            break
        frame = frame.widened(1.07)
    return frame


def _draw_array(axes: Axes, reading: ArrayReading) -> None:
    """The elements, north up, and an arrow towards the source."""
    bearing = reading.bearing
    radius_km = max(np.hypot(bearing.east_km, bearing.north_km).max(), 0.01)
    half_km = radius_km * 1.45
    axes.set(xlim=(-half_km, half_km), ylim=(-half_km * 1.1, half_km * 1.5), xticks=[], yticks=[])
    axes.spines[:].set_linewidth(0.7)
    axes.plot(bearing.east_km, bearing.north_km, ls="", **{**ARRAY, "ms": 4, "mew": 0.5})
    angle = np.radians(bearing.backazimuth_deg)
    tip_km = 1.15 * radius_km * np.sin(angle), 1.15 * radius_km * np.cos(angle)
    arrow = {"arrowstyle": "-|>", "color": style.VERMILION, "lw": 1.1, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tip_km, (0, 0), arrowprops=arrow, size=9)
    title = tr("Array {name}", name=style.plain(reading.array, 10)) + "\n"
    title += f"{bearing.backazimuth_deg:.1f}° ± {bearing.backazimuth_error_deg:.1f}°"
    axes.text(0.5, 0.97, title, transform=axes.transAxes, size=style.SMALLEST_PT, ha="center", va="top")
    # Far from the map's centre, north on the map is not straight up as it is here.
    axes.text(0.96, 0.03, "N↑", transform=axes.transAxes, size=style.SMALL_PT, ha="right")
    length_km, left_km, low_km = round_length(radius_km), -0.9 * half_km, -0.95 * half_km
    axes.plot([left_km, left_km + length_km], [low_km] * 2, color=style.INK, lw=1.5, solid_capstyle="butt")
    text = f" {length_km:g} km"
    axes.text(left_km + length_km, low_km, text, size=style.SMALLEST_PT, va="center_baseline")
