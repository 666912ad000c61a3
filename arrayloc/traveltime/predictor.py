"""The one place where a predicted time is put together:

    T = table(phase, distance, depth, elevation) + blocks + Σ learnt + unlearnt · (relief + flattening)

`learnt` are the delays of the `corrections`. `unlearnt` falls from 1 to 0 as a station correction becomes
well known, since it has then taken in whatever the ground and the Earth's shape do. The gradient is that of
the table and the blocks, as the other parts change slowly with the source.

A model says nothing of what lies between its top and a station above that. The tables fill the space with
the top layer. But where that layer is slow cover, real hills are made of the rock beneath it, and the cover
would delay high stations far too much. `relief` is the change if they are rock.

The search makes the same sum for eight picks at a time, in `network.search.residuals` and `paths`.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.error_model import Priors
from arrayloc.data.geodesy import (
    EARTH_RADIUS_KM,
    Vector,
    arc_km,
    difference,
    distance_azimuth,
    dot,
    east_and_north,
    surface_point,
    unit_normals,
)
from arrayloc.jit.compiled import entry, inlined, jitable
from arrayloc.traveltime.block_lookup import block_delay
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.corrections import (
    Correction,
    Delays,
    Paths,
    Sites,
    Sources,
    StationCorrections,
    sites_of,
)
from arrayloc.traveltime.ellipticity import FADE_FROM_KM, flattening_s
from arrayloc.traveltime.lookup import Grid, Receiver, is_shear, look_up_one, phase_exists, row_of
from arrayloc.traveltime.table import BaseModel, TravelTimeTable, table_for

if TYPE_CHECKING:
    from arrayloc.traveltime.block_cache import BlockFields

_USUAL_PRIORS = Priors()
_N_TRACED = 13


class Predictions(NamedTuple):
    time_s: Floats
    correction_s: Floats  # the part of that which is not the table's
    ground_s: Floats  # relief and flattening in full, before `unlearnt` scales them
    per_east_s_km: Floats  # the gradient of the time with the source's position
    per_north_s_km: Floats
    per_depth_s_km: Floats
    slowness_s_km: Floats  # the table's gradient with distance
    distance_km: Floats
    to_east: Floats  # unit vector from the source towards the station
    to_north: Floats
    depth_km: Floats
    branch: Ints  # the phase that each time belongs to
    exists: Flags  # false where the phase asked for has no ray, so that its time is a stand-in

    @property
    def takeoff_deg(self) -> Floats:
        return takeoff_deg(self.per_east_s_km, self.per_north_s_km, self.per_depth_s_km, self.depth_km)


def takeoff_deg(per_east_s_km: Floats, per_north_s_km: Floats, per_depth_s_km: Floats, depth_km: Any) -> Any:
    """From straight down. A ray leaves against the gradient, and a km at the surface is less at depth."""
    across_s_km = np.hypot(per_east_s_km, per_north_s_km) / (1 - depth_km / EARTH_RADIUS_KM)
    return np.degrees(np.arctan2(across_s_km, -per_depth_s_km))


@dataclass(frozen=True)
class Predictor(TravelTimeTable):
    blocks: "BlockFields | None" = None
    corrections: tuple[Correction, ...] = ()
    priors: Priors = _USUAL_PRIORS  # how far its times, and the picks, are expected to be off

    @property
    def follows_source(self) -> bool:
        """Whether any learnt correction depends on where the source is."""
        return any(each.follows_source for each in self.corrections)

    def with_local(self, *corrections: Correction) -> "Predictor":
        """With these in place of its own corrections that depend on the source."""
        constant = (each for each in self.corrections if not each.follows_source)
        return replace(self, corrections=(*constant, *corrections))

    def delays(self, paths: Paths) -> Delays:
        """All the learnt corrections together."""
        return reduce(Delays.then, (correction(paths) for correction in self.corrections), Delays())

    def through_blocks(self, sites: Sites, site: Ints, phase: Ints) -> tuple["Predictor", Ints]:
        """With the block model's fields for these paths in its grid; and each path's field, or −1."""
        if self.blocks is None:
            return self, np.full(len(site), -1)
        fields_s, field = self.blocks.for_paths(sites, site, phase)
        return replace(self, grid=self.grid._replace(block_fields_s=fields_s)), field

    def predict(
        self, sources: Sources, source: ArrayLike, sites: Sites, site: ArrayLike, phase: ArrayLike
    ) -> Predictions:
        """For the paths from `sources[source]` to `sites[site]`. Those numbers and `phase` broadcast."""
        asked = np.array(np.broadcast_arrays(source, site, phase), dtype=np.int64)
        source, site, phase = flat = asked.reshape(3, -1)
        self.require_phases(phase)
        served, field = self.through_blocks(sites, site, phase)
        starts, ends = (unit_normals(each.latitude, each.longitude) for each in (sources, sites))
        heights = (*self.receiver_levels(sites.elevation_km), np.array(sites.elevation_km))
        traced = np.empty((_N_TRACED, len(site)))
        _trace(served.grid, flat, field, (starts, ends, np.array(sources.depth_km)), heights, traced)
        table_s, block_s, rock_s, flat_s, *geometry, branch, exists = traced[:-1]
        distance_km, branch = traced[-1], branch.astype(np.int64)
        learnt = self.delays(Paths(sources, sites, source, site, branch, distance_km))
        ground_s = rock_s * sources.hills_of_rock[source] + flat_s
        added_s = total_correction_s(block_s, learnt.delay_s, learnt.unlearnt, ground_s)
        columns = (table_s + added_s, added_s, ground_s, *geometry[:4], distance_km, *geometry[4:])
        found = (*columns, sources.depth_km[source], branch, exists > 0)
        return Predictions._make(column.reshape(asked.shape[1:]) for column in found)

    def at_stations(
        self, source: Sources, stations: pd.DataFrame, s_phase: int = phases.FIRST_S
    ) -> pd.DataFrame:
        """The stations with their paths from one source, and its first P and S. NaN beyond reach."""
        sites = sites_of(stations)
        distance_km, backazimuth_deg = distance_azimuth(
            sites.latitude, sites.longitude, source.latitude, source.longitude
        )
        near, times_s = np.flatnonzero(distance_km <= self.reach_km), np.full((4, len(stations)), np.nan)
        found = self.predict(source, 0, sites, near, [[phases.FIRST_P], [s_phase]])
        times_s[:, near] = *found.time_s, *found.correction_s
        times = dict(zip(("p_s", "s_s", "p_correction_s", "s_correction_s"), times_s, strict=True))
        return stations.assign(distance_km=distance_km, backazimuth_deg=backazimuth_deg, **times)

    def corrections_near(
        self, source: Sources, stations: pd.DataFrame, s_phase: int = phases.FIRST_S
    ) -> StationCorrections:
        """All that is added to the table near one source, small enough to send to a worker with its event."""
        found = self.at_stations(source, stations, s_phase).fillna({"p_correction_s": 0, "s_correction_s": 0})
        times = {"p_s": found["p_correction_s"], "s_s": found["s_correction_s"]}
        return StationCorrections(found.assign(latitude=np.nan, longitude=np.nan, **times), unlearnt=0.0)

    def with_only(self, corrections: StationCorrections | None) -> "Predictor":
        """For what `corrections_near` gave. With None it stays as it is."""
        return self if corrections is None else replace(self, blocks=None, corrections=(corrections,))


def predictor_for(base: BaseModel, elevation_km: ArrayLike = 0.0, depth_phases: bool = False) -> Predictor:
    """One with nothing learnt, that serves receivers at these elevations and at sea level."""
    predictor = Predictor(**vars(table_for(base, elevation_km, depth_phases)))
    if not isinstance(base, BlockModel):
        return predictor
    from arrayloc.traveltime.block_cache import BlockFields  # h5py is slow to load

    return replace(predictor, blocks=BlockFields(base))


class Ray(NamedTuple):
    """A path that has been looked up in the table."""

    branch: int
    distance_km: float
    depth_km: float
    elevation_km: float
    slowness_s_km: float
    ends_km: tuple[Vector, Vector]  # the Earth-centred source and station
    heading: tuple[float, float]  # east and north parts of the direction to the station


@jitable
def total_correction_s(block_s: Any, learnt_s: Any, unlearnt: Any, ground_s: Any) -> Any:
    return block_s + learnt_s + unlearnt * ground_s


@inlined
def relief_and_flattening_s(grid: Grid, ray: Ray) -> tuple[float, float]:
    wave, slowness_s_km = 1 if is_shear(ray.branch) else 0, ray.slowness_s_km
    cover_s_km = math.sqrt(max(grid.cover_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
    rock_s_km = math.sqrt(max(grid.rock_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
    relief_s = max(ray.elevation_km + grid.top_km, 0.0) * (rock_s_km - cover_s_km)
    if ray.distance_km <= FADE_FROM_KM:
        return relief_s, 0.0
    path = (ray.ends_km, ray.depth_km, ray.heading, ray.distance_km, slowness_s_km)
    return relief_s, flattening_s(grid.ellipticity_s, ray.branch, *path)


@entry
def _trace(
    grid: Grid,
    paths: Ints,
    field: Ints,
    ends: tuple[Floats, Floats, Floats],
    heights: tuple[Ints, Floats, Floats],
    traced: Floats,
) -> None:
    """Fill [figure, path] with all that depends on the model alone."""
    (source_normals, site_normals, depths_km), (level, share, elevation_km) = ends, heights
    for i in range(len(field)):
        at, to, phase = paths[0, i], paths[1, i], paths[2, i]
        normal, depth_km = (
            (source_normals[at, 0], source_normals[at, 1], source_normals[at, 2]),
            depths_km[at],
        )
        site_normal = (site_normals[to, 0], site_normals[to, 1], site_normals[to, 2])
        source, site, (east, north) = (
            surface_point(normal),
            surface_point(site_normal),
            east_and_north(normal),
        )
        chord, row = difference(site, source), row_of(grid, depth_km)
        distance_km, east_km, north_km = arc_km(chord), dot(chord, east), dot(chord, north)
        per_km = 1 / (math.sqrt(east_km * east_km + north_km * north_km) + 1e-9)
        heading, receiver = (
            (east_km * per_km, north_km * per_km),
            Receiver(level[to], share[to], elevation_km[to]),
        )
        time_s, slowness, per_depth, branch = look_up_one(grid, phase, row, depth_km, distance_km, receiver)
        block_s, per_east, per_north = 0.0, -slowness * heading[0], -slowness * heading[1]
        if field[i] >= 0:
            block_s, across, down = block_delay(
                grid.block_fields_s, field[i], site_normal, difference(source, site), depth_km
            )
            per_east, per_north = per_east + dot(across, east), per_north + dot(across, north)
            per_depth += down
        across_s_km = math.sqrt(per_east**2 + per_north**2)
        ray = Ray(branch, distance_km, depth_km, elevation_km[to], across_s_km, (source, site), heading)
        rock_s, flat_s = relief_and_flattening_s(grid, ray)
        exists = 1.0 if phase_exists(grid, phase, row, distance_km) else 0.0
        times, slopes = (time_s, block_s, rock_s, flat_s), (per_east, per_north, per_depth, slowness)
        for figure, value in enumerate(times + slopes + heading + (float(branch), exists, distance_km)):
            traced[figure, i] = value
