"""The four-station method: a closed form for a uniform velocity (eqs. 6 and 8 of Li and others).

With the first station at the origin and R its range, another at (xi, yi) whose range is longer by Si gives
xi·x + yi·y + Si·R = (xi² + yi² − Si²) / 2. Two of these put the epicentre on the line p + q·R.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import measurement_error

# Three stations are in a line when their triangle's height is under this share of its longest side.
_FLATTEST = 0.02
_DEEPEST = 3.0  # times the assumed depth: a deeper answer comes more often from errors of timing


class FourStationSource(NamedTuple):
    point_km: Floats  # east and north
    depth_km: float


def four_station(
    points_km: Floats, time_s: Floats, velocity_km_s: float, assumed_km: float, depth_is_free: bool = True
) -> FourStationSource:
    """From three or four stations, [station, east or north], in order of onset."""
    others_km, longer_km = points_km[1:] - points_km[0], velocity_km_s * (time_s[1:] - time_s[0])
    right_km2 = ((others_km**2).sum(axis=1) - longer_km**2) / 2
    pair = _open_pair(others_km)
    p, q = np.linalg.solve(others_km[pair], np.column_stack([right_km2[pair], -longer_km[pair]])).T
    if len(time_s) == 4 and depth_is_free:
        last = 3 - sum(pair)
        if abs(slope_km := others_km[last] @ q + longer_km[last]) > 1e-9:
            range_km = (right_km2[last] - others_km[last] @ p) / slope_km
            depth_km2 = range_km**2 - ((p + q * range_km) ** 2).sum()
            if range_km > 0 and 0 <= depth_km2 <= (_DEEPEST * assumed_km) ** 2:
                return FourStationSource(points_km[0] + p + q * range_km, math.sqrt(depth_km2))
    # |p + q·R|² + h² = R². Where the roots are complex, their real part comes nearest to solving it.
    roots = np.roots([q @ q - 1, 2 * p @ q, p @ p + assumed_km**2]).real
    places = [p + q * range_km for range_km in np.sort(roots[roots > 0])]
    if not places:
        raise measurement_error("no-uniform-source", "no source fits these times with a uniform velocity")

    def misfit_km2(place: Floats) -> float:
        ranges_km = np.hypot(np.linalg.norm(others_km - place, axis=1), assumed_km)
        return float(((ranges_km - math.hypot(*place, assumed_km) - longer_km) ** 2).sum())

    return FourStationSource(
        points_km[0] + (min(places, key=misfit_km2) if len(time_s) == 4 else places[0]), assumed_km
    )


def _open_pair(others_km: Floats) -> list[int]:
    """The earliest two stations that are not in a line with the first."""
    for pair in ([0, 1], [0, 2], [1, 2])[: 1 if len(others_km) == 2 else 3]:
        a, b = others_km[pair]
        if abs(a[0] * b[1] - a[1] * b[0]) > _FLATTEST * max(a @ a, b @ b, (a - b) @ (a - b)):
            return pair
    raise measurement_error(
        "stations-in-line", "the stations lie in a line, so the side of the source is unknown"
    )
