"""The paths from events to stations whose times are differenced, and their predicted times."""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import surface_points, unit_normals
from arrayloc.traveltime.corrections import Sites, Sources
from arrayloc.traveltime.predictor import Predictor

_PATHS_AT_ONCE = 2**16  # to bound the working arrays


class PairedPaths(NamedTuple):
    """In order of event."""

    event: np.ndarray  # int32
    site: np.ndarray  # int32
    phase: np.ndarray  # int8


def points_km(places: Floats) -> Floats:
    """Earth-centred, from latitude, longitude and depth."""
    normals = unit_normals(places[:, 0], places[:, 1])
    return surface_points(normals) - normals * places[:, 2:3]


def predict_paths(predictor: Predictor, sources: Sources, sites: Sites, paths: PairedPaths) -> Floats:
    """[path]: the slopes against east, north and depth, and then the time."""
    predicted = np.empty((len(paths.event), 4))
    for first in range(0, len(predicted), _PATHS_AT_ONCE):
        event, site, phase = (column[first : first + _PATHS_AT_ONCE] for column in paths)
        own = sources.only(np.arange(event[0], event[-1] + 1))
        found = predictor.predict(own, event - event[0], sites, site, phase)
        slopes = found.per_east_s_km, found.per_north_s_km, found.per_depth_s_km
        predicted[first : first + _PATHS_AT_ONCE].T[:] = *slopes, found.time_s
    return predicted
