"""Distances and bearings on WGS84.

A place is held as its outward unit normal, which has no trouble at the poles or the dateline. Distance is
the chord between two points of the ellipsoid, bent to an arc: within 0.01 % of the geodesic to 2,000 km.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data.arrays import Floats
from arrayloc.jit.compiled import entry, hot, inlined, jitable, kernel
from arrayloc.jit.lanes import Lanes, asin, greatest, if_less, sqrt

EARTH_RADIUS_KM = 6371.0
KM_PER_DEG = EARTH_RADIUS_KM * math.pi / 180
EQUATORIAL_RADIUS_KM = 6378.137
POLAR_RADIUS_KM = 6356.752314245

Vector = tuple[float, float, float]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def difference(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@hot
def normal_at(latitude: float, longitude: float) -> Vector:
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


@jitable
def coordinates_of(normal: Vector) -> tuple[float, float]:
    """Latitude and longitude of the place with this normal."""
    latitude = math.atan2(normal[2], math.hypot(normal[0], normal[1]))
    return math.degrees(latitude), math.degrees(math.atan2(normal[1], normal[0]))


@inlined
def surface_point(normal: Vector) -> Vector:
    """Earth-centred position, in km, of the sea-level point with this normal."""
    a2, b2 = EQUATORIAL_RADIUS_KM**2, POLAR_RADIUS_KM**2
    scale = 1 / math.sqrt(a2 * (normal[0] ** 2 + normal[1] ** 2) + b2 * normal[2] ** 2)
    return a2 * normal[0] * scale, a2 * normal[1] * scale, b2 * normal[2] * scale


@inlined
def east_and_north(normal: Vector) -> tuple[Vector, Vector]:
    across = math.sqrt(normal[0] ** 2 + normal[1] ** 2)
    cos, sin = (normal[0] / across, normal[1] / across) if across > 0 else (1.0, 0.0)
    return (-sin, cos, 0.0), (-normal[2] * cos, -normal[2] * sin, across)


@hot
def stepped(normal: Vector, east_km: float, north_km: float) -> Vector:
    """The normal after a step in the tangent plane; true to length for steps of up to a few hundred km."""
    east, north = east_and_north(normal)
    eccentricity2 = 1 - (POLAR_RADIUS_KM / EQUATORIAL_RADIUS_KM) ** 2
    w2 = 1 - eccentricity2 * normal[2] ** 2
    per_km = math.sqrt(w2) / EQUATORIAL_RADIUS_KM
    e, n = east_km * per_km, north_km * per_km * w2 / (1 - eccentricity2)
    scale = 1 / math.sqrt(1 + e * e + n * n)
    return (
        (normal[0] + e * east[0] + n * north[0]) * scale,
        (normal[1] + e * east[1] + n * north[1]) * scale,
        (normal[2] + n * north[2]) * scale,
    )


@inlined
def arc_km(chord: Vector) -> Lanes:
    """Distance over the surface between the two ends of a chord."""
    length2 = dot(chord, chord)
    sine2 = length2 * (0.25 / EARTH_RADIUS_KM**2)
    if greatest(sine2) < 0.01:  # the arcsine's series, good to 0.1 m here
        return sqrt(length2) * (1 + sine2 * (1 / 6 + sine2 * 3 / 40))
    return 2 * EARTH_RADIUS_KM * asin(sqrt(if_less(1.0, sine2, 1.0, sine2)))


@kernel
def azimuth_of(normal: Vector, chord: Vector) -> float:
    """Degrees clockwise from north in which a chord leaves the place with this normal."""
    east, north = east_and_north(normal)
    return (math.degrees(math.atan2(dot(chord, east), dot(chord, north))) + 360) % 360


@entry
def _measure(ends: Floats, measured: Floats) -> None:
    for i in range(ends.shape[1]):
        start = normal_at(ends[0, i], ends[1, i])
        chord = difference(surface_point(normal_at(ends[2, i], ends[3, i])), surface_point(start))
        measured[0, i] = arc_km(chord)
        measured[1, i] = azimuth_of(start, chord)


def distance_azimuth(
    from_latitude: ArrayLike, from_longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[Any, Any]:
    """Distance in km, and azimuth in degrees at the first point. Scalars or arrays that broadcast."""
    ends = np.array(
        np.broadcast_arrays(from_latitude, from_longitude, to_latitude, to_longitude), dtype=float
    )
    measured = np.empty((2, ends[0].size))
    _measure(ends.reshape(4, -1), measured)
    distance_km, azimuth_deg = measured.reshape(2, *ends.shape[1:])
    return distance_km, azimuth_deg


def offsets_km(
    from_latitude: ArrayLike, from_longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[Any, Any]:
    """East and north coordinates of the second point on an equidistant map centred on the first."""
    distance_km, azimuth_deg = distance_azimuth(from_latitude, from_longitude, to_latitude, to_longitude)
    return distance_km * np.sin(np.radians(azimuth_deg)), distance_km * np.cos(np.radians(azimuth_deg))


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Any, Any]:
    """Latitude and longitude reached along the geodesic. Scalars or arrays that broadcast."""
    start = np.array(np.broadcast_arrays(longitude, latitude, azimuth_deg, distance_km), dtype=float)
    end_longitude, end_latitude, _ = wgs84().fwd(start[0], start[1], start[2], start[3] * 1000)
    return end_latitude, end_longitude


def displaced(
    latitude: ArrayLike, longitude: ArrayLike, east_km: ArrayLike, north_km: ArrayLike
) -> tuple[Any, Any]:
    """The inverse of `offsets_km`."""
    return destination(
        latitude, longitude, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km)
    )


def unit_normals(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """`normal_at` for arrays: one row for each place."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


@entry
def surface_points(normals: Floats) -> Floats:
    """`surface_point` for each row."""
    points = np.empty(normals.shape)
    for i in range(len(normals)):
        points[i, 0], points[i, 1], points[i, 2] = surface_point(
            (normals[i, 0], normals[i, 1], normals[i, 2])
        )
    return points


def centre_of(latitude: ArrayLike, longitude: ArrayLike) -> tuple[float, float]:
    """Mean position of several places."""
    x, y, z = unit_normals(latitude, longitude).reshape(-1, 3).mean(axis=0)
    return coordinates_of((x, y, z))


def turn_deg(to_deg: Any, from_deg: Any) -> Any:
    """Signed angle from one bearing to another, clockwise positive, within ±180°."""
    return (to_deg - from_deg + 180) % 360 - 180


@cache
def wgs84() -> Any:
    """pyproj's geodesics, loaded when first wanted."""
    from pyproj import Geod

    return Geod(ellps="WGS84")
