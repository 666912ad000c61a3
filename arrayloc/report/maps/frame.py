"""Which part of the Earth a map shows."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from cartopy import crs
from numpy.typing import ArrayLike

from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.geodesy import centre_of, displaced, distance_azimuth, offsets_km

M_PER_KM = 1000.0
ROUND_FROM_KM = 5500.0  # a wider map is a disc, since a rectangle's corners would be stretched beyond use
LARGEST_RADIUS_KM = 19950.0  # just short of the antipode
FLATTEST_SHAPE, TALLEST_SHAPE = 0.66, 1.4  # height over width


@dataclass(frozen=True)
class MapFrame:
    """A window on an azimuthal equidistant map about its own centre, so without seam or pole."""

    latitude: float
    longitude: float
    half_width_km: float
    half_height_km: float

    @classmethod
    def around(
        cls, latitude: ArrayLike, longitude: ArrayLike, least_half_width_km: float, margin: float = 1.14
    ) -> Self:
        """The frame that holds these places. A disc is centred on the first of them."""
        latitude, longitude = np.atleast_1d(latitude), np.atleast_1d(longitude)
        centre = float(latitude[0]), float(longitude[0])
        reach_km = distance_azimuth(*centre, latitude, longitude)[0].max()
        if reach_km * margin > ROUND_FROM_KM:
            radius_km = min(reach_km * margin, LARGEST_RADIUS_KM)
            return cls(*centre, radius_km, radius_km)
        for _ in range(2):  # north turns as the centre moves
            east_km, north_km = offsets_km(*centre, latitude, longitude)
            middle_km = (east_km.min() + east_km.max()) / 2, (north_km.min() + north_km.max()) / 2
            centre = displaced(*centre, *middle_km)
        east_km, north_km = offsets_km(*centre, latitude, longitude)
        half_height_km = np.abs(north_km).max() * margin
        half_width_km = max(np.abs(east_km).max() * margin, half_height_km, least_half_width_km)
        half_height_km = max(half_height_km, half_width_km * FLATTEST_SHAPE)
        return cls(float(centre[0]), float(centre[1]), half_width_km, half_height_km)

    @classmethod
    def of_extent(cls, west: float, east: float, south: float, north: float) -> Self:
        """The least frame that holds this region."""
        along = np.linspace(0, 1, 21)
        grid = np.meshgrid(west + along * ((east - west) % 360), south + along * (north - south))
        longitude, latitude = (each.ravel() for each in grid)
        middle = len(latitude) // 2
        frame = cls.around(np.roll(latitude, -middle), np.roll(longitude, -middle), 0.01, margin=1)
        if frame.is_round:
            return frame
        east_km, north_km = offsets_km(frame.latitude, frame.longitude, latitude, longitude)
        half_height_km = float(np.abs(north_km).max())
        half_width_km = max(float(np.abs(east_km).max()), half_height_km / TALLEST_SHAPE)
        return replace(
            frame, half_width_km=half_width_km, half_height_km=max(half_height_km, half_width_km / 4)
        )

    @property
    def is_round(self) -> bool:
        return self.half_width_km > ROUND_FROM_KM

    @cached_property
    def projection(self) -> Any:
        return crs.AzimuthalEquidistant(self.longitude, self.latitude)

    def widened(self, factor: float) -> Self:
        factor = min(factor, LARGEST_RADIUS_KM / self.half_width_km)
        half_width_km = self.half_width_km * factor
        half_height_km = half_width_km if half_width_km > ROUND_FROM_KM else self.half_height_km * factor
        return replace(self, half_width_km=half_width_km, half_height_km=half_height_km)

    def project_m(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Map coordinates: one row of x and y for each place."""
        north, east = (np.asarray(values, dtype=float).ravel() for values in (latitude, longitude))
        return self.projection.transform_points(self.projection.as_geodetic(), east, north)[:, :2]

    def holds(self, xy_m: Floats) -> Flags:
        x = np.abs(xy_m[:, 0]) / (self.half_width_km * M_PER_KM)
        y = np.abs(xy_m[:, 1]) / (self.half_height_km * M_PER_KM)
        return (np.hypot(x, y) if self.is_round else np.maximum(x, y)) <= 1

    def outline_km(self) -> Floats:
        """Points along the edge, east and north of the centre."""
        angle = np.linspace(0, 2 * np.pi, 361)
        unit = np.column_stack([np.sin(angle), np.cos(angle)])
        if not self.is_round:
            unit /= np.abs(unit).max(axis=1, keepdims=True)
        return unit * (self.half_width_km, self.half_height_km)

    @cached_property
    def bounds_deg(self) -> tuple[float, float, float, float]:
        """West, east, south and north. Across the dateline, a longitude runs past ±180°."""
        latitude, longitude = displaced(self.latitude, self.longitude, *self.outline_km().T)
        south_pole, north_pole = self.holds(self.project_m([-90, 90], [0, 0]))
        south = -90.0 if south_pole else latitude.min()
        north = 90.0 if north_pole else latitude.max()
        if south_pole or north_pole:
            return -180.0, 180.0, south, north
        longitude = np.unwrap(longitude, period=360)
        return longitude.min(), longitude.max(), south, north


def not_outlying(latitude: ArrayLike, longitude: ArrayLike) -> Flags:
    """False for the few places that would shrink all the others to a dot."""
    latitude, longitude = np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
    distance_km = distance_azimuth(*centre_of(latitude, longitude), latitude, longitude)[0]
    nearer = distance_km <= np.median(distance_km)
    distance_km = distance_azimuth(*centre_of(latitude[nearer], longitude[nearer]), latitude, longitude)[0]
    if len(distance_km) < 5:
        return np.ones(len(distance_km), dtype=bool)
    bulk_km = np.quantile(distance_km, 0.9, method="lower")
    few = max(3, len(distance_km) // 50)
    all_but_few_km = np.sort(distance_km)[-1 - few]
    return distance_km <= max(np.clip(all_but_few_km, 2 * bulk_km, 5 * bulk_km), 1.0)


def round_length(at_most: float) -> float:
    """The greatest of 1, 2, 5, 10, 20... (or 0.5, 0.2...) within a limit."""
    decade = 10.0 ** math.floor(math.log10(at_most))
    return max((step * decade for step in (2, 5) if step * decade <= at_most), default=decade)
