"""The paths from events to stations whose times are differenced, and their predicted times."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import (
    arc_km,
    difference,
    dot,
    east_and_north,
    normal_at,
    surface_point,
    surface_points,
    unit_normals,
)
from arrayloc.jit.compiled import entry
from arrayloc.traveltime.lookup import Grid, Receiver, predict, row_of
from arrayloc.traveltime.predictor import Predictor


class Paths(NamedTuple):
    """In order of event."""

    event: np.ndarray  # int32
    site: np.ndarray  # int32
    phase: np.ndarray  # int8


class Sites(NamedTuple):
    point_km: Floats  # [site, x y z], Earth-centred
    level: Ints
    level_share: Floats
    elevation_km: Floats


def sites_of(stations: pd.DataFrame, predictor: Predictor) -> Sites:
    elevation_km = stations["elevation_m"].fillna(0).to_numpy() / 1000
    normals = unit_normals(stations["latitude"].to_numpy(), stations["longitude"].to_numpy())
    return Sites(
        np.ascontiguousarray(surface_points(normals)), *predictor.receiver_levels(elevation_km), elevation_km
    )


def points_km(places: Floats) -> Floats:
    """Earth-centred, from latitude, longitude and depth."""
    normals = unit_normals(places[:, 0], places[:, 1])
    return surface_points(normals) - normals * places[:, 2:3]


@entry
def predict_paths(grid: Grid, paths: Paths, sites: Sites, places: Floats, found: Floats) -> None:
    """Fill [path] with the slopes against east, north and depth, and then the time."""
    first, n_paths = 0, len(paths.event)
    while first < n_paths:
        event = paths.event[first]
        normal, depth_km = normal_at(places[event, 0], places[event, 1]), places[event, 2]
        source, (east, north), row = surface_point(normal), east_and_north(normal), row_of(grid, depth_km)
        while first < n_paths and paths.event[first] == event:
            site = paths.site[first]
            point = (sites.point_km[site, 0], sites.point_km[site, 1], sites.point_km[site, 2])
            chord = difference(point, source)
            east_km, north_km = dot(chord, east), dot(chord, north)
            receiver = Receiver(sites.level[site], sites.level_share[site], sites.elevation_km[site])
            wave = predict(grid, int(paths.phase[first]) + 0, row, depth_km, arc_km(chord), receiver)
            per_km = -wave.per_distance_s_km / (math.sqrt(east_km**2 + north_km**2) + 1e-9)
            found[first, 0], found[first, 1] = per_km * east_km, per_km * north_km
            found[first, 2], found[first, 3] = wave.per_depth_s_km, wave.time_s
            first += 1
