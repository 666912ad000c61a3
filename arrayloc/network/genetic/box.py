"""The search box, from the picks alone: the first station's S−P, else three P hyperbolas, else ±3°."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints, Rows
from arrayloc.data.geodesy import (
    EARTH_RADIUS_KM,
    KM_PER_DEG,
    Vector,
    difference,
    dot,
    east_and_north,
    normal_at,
    stepped,
)
from arrayloc.jit.compiled import entry, kernel
from arrayloc.network.search.misfit import station_point
from arrayloc.network.state import TIME
from arrayloc.traveltime.lookup import Grid, is_shear

_MARGIN = 1.2
# Reading errors swamp a shorter S−P.
_LEAST_HALF_KM = 5.0
_HYPERBOLA_STATIONS = 5


class Box(NamedTuple):
    """A square in the plane that touches the Earth at its centre, so poles and the dateline are no edge."""

    centre: Vector
    half_km: float
    lead_s: float  # from the origin to the first P, by S−P; 0 without one


@kernel
def first_p(rows: Rows) -> int:
    """The earliest P in use, or else the earliest time."""
    first = -1
    for i, row in enumerate(rows):
        if row.redundancy_weight > 0 and row.kind == TIME:
            if not is_shear(row.phase):
                return i
            first = i if first < 0 else first
    return first


@kernel
def search_box(rows: Rows, grid: Grid) -> Box:
    first = rows[first_p(rows)]
    centre = (first.normal_x, first.normal_y, first.normal_z)
    p_s_km, s_s_km = grid.rock_s_km
    for row in rows:
        if row.redundancy_weight > 0 and row.kind == TIME and row.site == first.site and is_shear(row.phase):
            range_km = abs(row.value - first.value) / (s_s_km - p_s_km)
            return Box(centre, max(_MARGIN * range_km, _LEAST_HALF_KM), range_km * p_s_km)

    # East, north, and range beyond the first station's, of the earliest stations.
    places, sites, count = np.empty((_HYPERBOLA_STATIONS, 3)), np.full(_HYPERBOLA_STATIONS, -1), 0
    east, north = east_and_north(centre)
    for row in rows:
        wanted = row.redundancy_weight > 0 and row.kind == TIME and not is_shear(row.phase)
        for site in sites:
            wanted &= site != row.site
        if wanted and count < _HYPERBOLA_STATIONS:
            chord = difference(station_point(row), station_point(first))
            places[count, 0], places[count, 1] = dot(chord, east), dot(chord, north)
            places[count, 2], sites[count] = (row.value - first.value) / p_s_km, row.site
            count += 1
    box, best = Box(centre, 3 * KM_PER_DEG, 0.0), 0.0
    for k in range(2, count):
        for j in range(1, k):
            for i in range(j):
                east_km, north_km, openness = _crossing(places[i], places[j], places[k])
                if openness > best:
                    box, best = Box(stepped(centre, east_km, north_km), 0.5 * KM_PER_DEG, 0.0), openness
        if k == 2 and best > 0:  # the first three stations suffice
            break
    return box


@kernel
def _crossing(a: Floats, b: Floats, c: Floats) -> tuple[float, float, float]:
    """Where three stations' hyperbolas cross, and how far they are from a line: 0 unless they cross once."""
    x1, y1, d1, x2, y2, d2 = b[0] - a[0], b[1] - a[1], b[2] - a[2], c[0] - a[0], c[1] - a[1], c[2] - a[2]
    area = x1 * y2 - x2 * y1
    h1, h2 = (x1**2 + y1**2 - d1**2) / 2, (x2**2 + y2**2 - d2**2) / 2
    # With R the range from a, the source is at (x + dx·R, y + dy·R), which makes a quadratic in R.
    x, y = (h1 * y2 - h2 * y1) / area, (x1 * h2 - x2 * h1) / area
    dx, dy = (d2 * y1 - d1 * y2) / area, (x2 * d1 - x1 * d2) / area
    leading, half = 1 - dx**2 - dy**2, x * dx + y * dy
    if not leading > 0:
        return 0.0, 0.0, 0.0
    range_km = (half + math.sqrt(half**2 + leading * (x**2 + y**2))) / leading
    openness = abs(area) / (x1**2 + y1**2 + x2**2 + y2**2 + (x1 - x2) ** 2 + (y1 - y2) ** 2)
    return a[0] + x + dx * range_km, a[1] + y + dy * range_km, openness


@kernel
def reach_km(box: Box, normal: Vector) -> float:
    """Half the side of the least box about this centre that holds a place."""
    east, north = east_and_north(box.centre)
    across = max(abs(dot(normal, east)), abs(dot(normal, north)))
    return EARTH_RADIUS_KM * across / max(dot(normal, box.centre), 1e-3)


@entry
def mark_outside(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, outside: np.ndarray
) -> None:
    """Which epicentres lie beyond the box that their picks give."""
    for event in events:
        box, solution = search_box(rows[offsets[event] : offsets[event + 1]], grid), solutions[event]
        outside[event] = reach_km(box, normal_at(solution.latitude, solution.longitude)) > box.half_km
