"""What is worked out once for a network, so that an update looks only at the stations near its triggers."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, KDTree

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.bulletin import time_ns
from arrayloc.data.geodesy import EARTH_RADIUS_KM, offsets_km, unit_normals
from arrayloc.settings import Settings
from arrayloc.traveltime.model_error import model_errors_s
from arrayloc.traveltime.predictor import predictor_for
from arrayloc.traveltime.table import BaseModel
from arrayloc.warning.likelihood import NODES_PER_ROOT_KM, TravelTimeCurves

EARLIEST_NS, LATEST_NS = int(np.iinfo(np.int64).min), int(np.iinfo(np.int64).max)
_MOST_RADIUS_KM = 2000.0
_N_NEIGHBOURS = 32
_HEIGHT_STEP_KM = 0.05


class WarningSites:
    """A site is a row of the station table: a station that has moved has several."""

    def __init__(self, stations: pd.DataFrame, base: BaseModel, settings: Settings) -> None:
        self.codes: list[str] = list(stations["station"])
        self.latitude = stations["latitude"].to_numpy(float)
        self.longitude = stations["longitude"].to_numpy(float)
        self.elevation_km = stations["elevation_m"].fillna(0).to_numpy(float) / 1000
        self.start_ns = np.where(stations["start"].isna(), EARLIEST_NS, time_ns(stations["start"]))
        self.end_ns = np.where(stations["end"].isna(), LATEST_NS, time_ns(stations["end"]))
        self.delay_s = np.full(len(stations), settings.warning.delay_s, dtype=float)
        self.outages_ns: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._normals = unit_normals(self.latitude, self.longitude)
        ranks = np.arange(1, min(_N_NEIGHBOURS, len(stations)) + 1)
        chords, self.neighbours = KDTree(self._normals).query(self._normals, ranks)
        self.spacing_km = np.clip(chords[:, :5].max(axis=1) * EARTH_RADIUS_KM, 2.0, 300.0)
        self.bordering = _bordering(self._normals)

        steps, self.height = np.unique(np.round(self.elevation_km / _HEIGHT_STEP_KM), return_inverse=True)
        heights_km = steps * _HEIGHT_STEP_KM
        self.predictor = predictor_for(base, np.append(heights_km, self.elevation_km))
        self.radius_km = min(settings.location.search_radius_km, _MOST_RADIUS_KM, self.predictor.reach_km)
        self.curves = self._curves(heights_km, settings)

    def offsets_km(self, centre: int, sites: Ints) -> tuple[Floats, Floats]:
        return offsets_km(
            self.latitude[centre], self.longitude[centre], self.latitude[sites], self.longitude[sites]
        )

    def apart_km(self, some: Sequence[int] | Ints, others: Sequence[int] | Ints) -> Floats:
        """Rough distances, [some, others], for choosing among stations."""
        cosine = self._normals[some] @ self._normals[others].T
        return EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))

    def is_running(self, site: int, from_ns: int, to_ns: int) -> bool:
        """Whether, as far as was announced, the site ran throughout this time."""
        return bool(self.start_ns[site] <= from_ns and to_ns <= self.end_ns[site]) and not any(
            start <= to_ns and from_ns < end for start, end in self.outages_ns.get(site, ())
        )

    def _curves(self, heights_km: Floats, settings: Settings) -> TravelTimeCurves:
        depth, (top_km, bottom_km) = settings.depth, self.predictor.depth_range_km
        depth_km = settings.warning.depth_km * np.array(tuned.WARNING_DEPTH_FACTORS)
        chance = np.array(tuned.WARNING_DEPTH_CHANCES)
        depth_km = np.clip(depth_km, depth.min_km, depth.max_km)
        if depth.fixed_km is not None:
            depth_km, chance = np.array([depth.fixed_km], dtype=float), np.ones(1)
        depth_km = np.clip(depth_km, top_km, bottom_km)
        distance_km = (np.arange(NODES_PER_ROOT_KM * np.sqrt(3 * _MOST_RADIUS_KM)) / NODES_PER_ROOT_KM) ** 2
        first = self.predictor.table_times(
            phases.FIRST_P, distance_km[:, None], depth_km, heights_km[:, None, None]
        )
        branch = np.ascontiguousarray(first.phase[0, :, np.argmax(chance)])
        error_s = model_errors_s(branch, distance_km, self.predictor.grid.world_average)
        return TravelTimeCurves(first.time_s, error_s, depth_km, chance)


def _bordering(normals: Floats) -> list[list[int]]:
    """For each site, those whose Voronoi cells touch its own. On a sphere they share an edge of the hull."""
    if len(normals) < 5:
        return [list(range(len(normals)))] * len(normals)
    touching: list[set[int]] = [set() for _ in normals]
    for triangle in ConvexHull(normals, qhull_options="QJ").simplices.tolist():
        for corner in triangle:
            touching[corner].update(triangle)
    return [sorted(sites) for sites in touching]
