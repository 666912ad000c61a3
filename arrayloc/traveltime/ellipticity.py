"""What the Earth's flattening does to the time of a distant wave.

Regional times take the distance along the ellipsoid, which allows for the flattening by itself. A wave that
dives deep needs the standard treatment instead: the angle between geocentric positions, and the correction
Σ σₘ·P₂ₘ(cos θ)·cos(m·ζ), for source colatitude θ and azimuth ζ. The one fades into the other.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import EARTH_RADIUS_KM, KM_PER_DEG, Vector, dot
from arrayloc.jit.compiled import kernel
from arrayloc.traveltime.lookup import is_shear, route_of

TABLE = Path(__file__).with_name("ellipticity.csv")  # written by tools/make_ellipticity.py
PHASES = ("P", "S", "pP", "sP")
_DEPTH_STEP_KM, _NEAREST_DEG, _DISTANCE_STEP_DEG = 175.0, 15.0, 5.0
DEPTHS_KM = np.arange(5) * _DEPTH_STEP_KM
DISTANCES_DEG = _NEAREST_DEG + np.arange(18) * _DISTANCE_STEP_DEG
FADE_FROM_KM, _FADE_TO_KM = 2000.0, 2500.0


@cache
def coefficients_s() -> Floats:
    """[phase, depth, distance, m]."""
    table = np.loadtxt(TABLE, delimiter=",", skiprows=1, usecols=(3, 4, 5))
    return table.reshape(len(PHASES), len(DEPTHS_KM), len(DISTANCES_DEG), 3)


@kernel
def flattening_s(
    table_s: Floats,
    branch: int,
    ends_km: tuple[Vector, Vector],
    depth_km: float,
    heading: tuple[float, float],
    distance_km: float,
    slowness_s_km: float,
) -> float:
    """Seconds to add to the table's time at `distance_km`.

    `ends_km` are the Earth-centred source and station, and `heading` the path's east and north parts.
    """
    source, station = ends_km
    source_km = math.sqrt(dot(source, source))
    angle = math.acos(max(-1.0, dot(source, station) / (source_km * math.sqrt(dot(station, station)))))
    cosine = source[2] / source_km
    sine = math.sqrt(max(1 - cosine**2, 0.0))
    east, north = heading
    harmonics = (
        1.5 * cosine**2 - 0.5,
        math.sqrt(3) * cosine * sine * north,
        math.sqrt(3) / 2 * sine**2 * (north**2 - east**2),
    )
    phase = (
        2 + (branch == phases.SURFACE_SP) if route_of(branch) == phases.OFF_SURFACE else int(is_shear(branch))
    )
    down = min(max(depth_km / _DEPTH_STEP_KM, 0.0), table_s.shape[1] - 1.001)
    along = min(
        max((distance_km / KM_PER_DEG - _NEAREST_DEG) / _DISTANCE_STEP_DEG, 0.0), table_s.shape[2] - 1.001
    )
    total_s = slowness_s_km * (angle * EARTH_RADIUS_KM - distance_km)
    for row in range(int(down), int(down) + 2):
        for column in range(int(along), int(along) + 2):
            share = (1 - abs(down - row)) * (1 - abs(along - column))
            for m in range(3):
                total_s += share * table_s[phase, row, column, m] * harmonics[m]
    return total_s * min(max((distance_km - FADE_FROM_KM) / (_FADE_TO_KM - FADE_FROM_KM), 0.0), 1.0)
