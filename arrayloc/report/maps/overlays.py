"""What a user adds to the maps: lines, an elevation grid, focal mechanisms and other agencies' solutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import turn_deg
from arrayloc.io.maps.files import read_once
from arrayloc.io.maps.mechanisms import read_mechanisms
from arrayloc.io.maps.relief_file import read_relief
from arrayloc.io.maps.solutions import AgencySolution, read_solutions
from arrayloc.io.maps.traces import read_traces
from arrayloc.report import rows, style
from arrayloc.report.language import tr
from arrayloc.report.maps.frame import M_PER_KM, MapFrame
from arrayloc.report.maps.shores import broken_at_jumps
from arrayloc.result import Result
from arrayloc.settings.figures import FigureSettings

FAULT: dict[str, Any] = {"color": "#8C2D19", "lw": 0.7}
BOUNDARY: dict[str, Any] = {"color": "#4A3F63", "lw": 0.8, "ls": (0, (6, 1.5, 1, 1.5))}
NATIONAL: dict[str, Any] = {"color": "#2B2B2B", "lw": 1.2, "ls": (0, (5, 1.2, 1, 1.2))}
PROVINCIAL: dict[str, Any] = {"color": "#5E5E5E", "lw": 0.55, "ls": (0, (7, 2, 1.2, 2, 1.2, 2))}
BORDER: dict[str, Any] = {"color": "#555555", "lw": 0.5, "ls": (0, (3, 1.5))}


def check_overlays(settings: FigureSettings) -> None:
    """Raise InputError for a file that the maps could not use. What is read is kept for drawing."""
    for name in settings.line_files:
        read_once(read_traces, name)
    if settings.elevation:
        read_once(read_relief, settings.elevation)
    if settings.mechanisms:
        read_once(read_mechanisms, settings.mechanisms)
    if settings.solutions:
        read_once(read_solutions, settings.solutions)


def traces_on(frame: MapFrame, files: Sequence[str]) -> list[tuple[str, Floats]]:
    """The name and map coordinates of each piece of these files' lines that lies on the map."""
    west, east, south, north = frame.bounds_deg
    window = shapely.Polygon(frame.outline_km() * M_PER_KM).simplify(frame.half_width_km)
    pieces = []
    for name, points in (trace for file in files for trace in read_once(read_traces, file)):
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        apart_deg = abs(turn_deg((left + right) / 2, (west + east) / 2))
        if top < south or bottom > north or 2 * apart_deg > right - left + east - west:
            continue
        if (left, bottom) == (right, top):
            continue
        # A long side, such as one along a parallel, is curved on the map.
        longitude, latitude = shapely.get_coordinates(shapely.LineString(points).segmentize(0.2)).T
        xy_m = broken_at_jumps(frame.project_m(latitude, longitude))
        for run in np.split(xy_m, np.flatnonzero(np.isnan(xy_m[:, 0]))):
            if len(run := run[np.isfinite(run[:, 0])]) > 1:
                parts = shapely.get_parts(shapely.LineString(run).intersection(window))
                pieces += [(name, shapely.get_coordinates(part)) for part in parts if part.length]
    return pieces


def solutions_of(result: Result, event_id: str) -> tuple[list[AgencySolution], list[str]]:
    """The others' solutions of one event, and what the map must say about them."""
    name = result.settings.figures.solutions
    listed = read_once(read_solutions, name) if name else []
    is_alone = len(result.events) == 1
    found = [each for each in listed if each.event_id == event_id or (is_alone and not each.event_id)]
    found = [
        each._replace(agency=tr("True source")) if each.agency == "True source" else each for each in found
    ]
    notes = [style.plain(tr(note), 130) for note in dict.fromkeys(each.note for each in found) if note][:3]
    if listed and not found:
        notes.append(tr("The table of other solutions has no row with this event's id."))
    if result.input_origins is not None:
        given = rows.of_event(result.input_origins, event_id).dropna(subset=["latitude", "longitude"])
        found += [
            AgencySolution(tr("Input bulletin"), row.latitude, row.longitude) for row in given.itertuples()
        ]
    return found, notes
