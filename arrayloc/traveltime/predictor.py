"""The one place where a predicted time is put together:

    T = table(phase, distance, depth, elevation) + blocks + learnt + unlearnt · (relief + flattening)

The gradient is the table's, as the other parts change slowly with the source. `learnt` is what past events
teach about the path. `unlearnt` falls from 1 to 0 as a station term becomes well known, since such a term
has already taken in whatever the ground and the Earth's shape do.

A model says nothing of what lies between its top and a station above that. The tables fill the space with
the top layer. But where that layer is slow cover, real hills are made of the rock beneath it, and the cover
would delay high stations far too much. `relief` is the change if they are rock.
"""

import math
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.error_model import Priors
from arrayloc.data.geodesy import Vector
from arrayloc.jit.compiled import entry, inlined
from arrayloc.settings.network import DepthSettings
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.build import build_grid
from arrayloc.traveltime.ellipticity import FADE_FROM_KM, flattening_s
from arrayloc.traveltime.learnt import Learnt
from arrayloc.traveltime.lookup import (
    LEVEL_STEP_KM,
    MAX_DEPTH_KM,
    MAX_DISTANCE_KM,
    MIN_DEPTH_KM,
    Grid,
    Receiver,
    is_shear,
    phase_exists,
    predict,
    row_of,
)
from arrayloc.traveltime.model import VelocityModel
from arrayloc.traveltime.printed import PrintedTable, apply_printed_times, carrier_model

_USUAL_PRIORS = Priors()
BaseModel = VelocityModel | PrintedTable
# Batches side by side would otherwise solve for the same fields, and write the same files.
_ONE_SOLVER = threading.Lock()


class Predictions(NamedTuple):
    time_s: Floats
    slowness_s_km: Floats  # the gradient with distance
    per_depth_s_km: Floats
    phase: Ints  # the branch that each time belongs to
    relief_s: Floats  # not in the time: what is added to it for hills of rock
    exists: Flags  # false where the phase asked for has no ray, so that its time is a stand-in


class Ray(NamedTuple):
    """A path that has been looked up in the table."""

    branch: int
    distance_km: float
    depth_km: float
    elevation_km: float
    slowness_s_km: float
    ends_km: tuple[Vector, Vector]  # the Earth-centred source and station
    heading: tuple[float, float]  # east and north parts of the direction to the station


@dataclass(frozen=True)
class Predictor:
    """For one model and one set of station elevations. Kernels take its `grid`."""

    base: BaseModel
    model: VelocityModel  # the base itself, or the carrier of a printed one
    grid: Grid
    levels: Ints  # receiver elevations, in steps of LEVEL_STEP_KM
    learnt: Learnt | None = None
    priors: Priors = _USUAL_PRIORS  # how far its times, and the picks, are expected to be off

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return (
            self.base.depth_range_km if isinstance(self.base, PrintedTable) else (MIN_DEPTH_KM, MAX_DEPTH_KM)
        )

    @property
    def reach_km(self) -> float:
        return self.base.reach_km if isinstance(self.base, PrintedTable) else MAX_DISTANCE_KM

    def depths_within(self, depth: DepthSettings) -> tuple[float, float]:
        """The shallowest and deepest source that both the tables and the settings allow."""
        top_km, bottom_km = self.depth_range_km
        return float(top_km if depth.min_km is None else max(top_km, depth.min_km)), float(
            min(bottom_km, depth.max_km)
        )

    def below_crust(self, depth_km: Floats) -> Flags:
        """Whether sources lie too deep in the mantle for their waves to be called Pn and Sn."""
        return depth_km > self.model.moho_km + 30

    def through_blocks(self, wanted: list[tuple[float, float, int]]) -> "Predictor":
        """With a block model's delays for each station's latitude and longitude, and phase."""
        from arrayloc.traveltime.block_cache import delay_fields_s

        assert isinstance(self.base, BlockModel)
        with _ONE_SOLVER:
            return replace(self, grid=self.grid._replace(block_fields_s=delay_fields_s(self.base, wanted)))

    def receiver_levels(self, elevation_km: Floats) -> tuple[Ints, Floats]:
        """For each elevation, the level below it and its share of the way to the next."""
        steps = elevation_km / LEVEL_STEP_KM
        if not np.isin([np.floor(steps), np.ceil(steps)], self.levels).all():
            raise ValueError("the tables were built for other elevations")
        return np.searchsorted(self.levels, np.floor(steps)), steps - np.floor(steps)

    def predict(
        self, phase: ArrayLike, distance_km: ArrayLike, depth_km: ArrayLike, elevation_km: ArrayLike = 0.0
    ) -> Predictions:
        """The parts that depend on distance alone, for arguments that broadcast."""
        asked = np.array(np.broadcast_arrays(phase, distance_km, depth_km, elevation_km), dtype=float)
        flat = asked.reshape(4, -1)
        n = flat.shape[1]
        if np.any((flat[0] >= self.grid.slowness_s_km.shape[1]) & (flat[0] < phases.FIRST_P) | (flat[0] < 0)):
            raise ValueError("the tables were built without that phase")
        found = Predictions(
            np.empty(n), np.empty(n), np.empty(n), np.empty(n, np.int64), np.empty(n), np.empty(n, np.bool_)
        )
        _predict_each(self.grid, flat, *self.receiver_levels(flat[3]), found)
        return Predictions(*(column.reshape(asked.shape[1:]) for column in found))  # type: ignore[arg-type]


def predictor_for(base: BaseModel, elevation_km: ArrayLike = 0.0, depth_phases: bool = False) -> Predictor:
    """A predictor that serves receivers at these elevations and at sea level."""
    steps = np.append(elevation_km, 0.0) / LEVEL_STEP_KM
    levels = np.unique([np.floor(steps), np.ceil(steps)]).astype(int)
    return _predictor(base, tuple(levels.tolist()), depth_phases)


@lru_cache(maxsize=3)
def _predictor(base: BaseModel, levels: tuple[int, ...], depth_phases: bool) -> Predictor:
    model = carrier_model(base) if isinstance(base, PrintedTable) else base
    grid = build_grid(model, np.array(levels) * LEVEL_STEP_KM, depth_phases)
    predictor = Predictor(base, model, grid, np.array(levels))
    if isinstance(base, PrintedTable):
        phase, depth_km, distance_km, _ = np.array(base.times).T
        apply_printed_times(base, grid, predictor.predict(phase, distance_km, depth_km).time_s)
    return predictor


@entry
def _predict_each(grid: Grid, asked: Floats, level: Ints, share: Floats, found: Predictions) -> None:
    for i in range(asked.shape[1]):
        phase, distance_km, depth_km = int(asked[0, i]), asked[1, i], asked[2, i]
        row = row_of(grid, depth_km)
        one = predict(grid, phase, row, depth_km, distance_km, Receiver(level[i], share[i], asked[3, i]))
        found.time_s[i], found.slowness_s_km[i], found.phase[i] = one.time_s, one.per_distance_s_km, one.phase
        found.relief_s[i] = relief_s(grid, one.phase, one.per_distance_s_km, asked[3, i])
        found.per_depth_s_km[i], found.exists[i] = (
            one.per_depth_s_km,
            phase_exists(grid, phase, row, distance_km),
        )


@inlined
def relief_s(grid: Grid, branch: int, slowness_s_km: float, elevation_km: float) -> float:
    wave = 1 if is_shear(branch) else 0
    cover_s_km = math.sqrt(max(grid.cover_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
    rock_s_km = math.sqrt(max(grid.rock_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
    return max(elevation_km + grid.top_km, 0.0) * (rock_s_km - cover_s_km)


@inlined
def added_s(
    grid: Grid, ray: Ray, block_s: float, learnt_s: float, unlearnt: float, hills_of_rock: bool
) -> tuple[float, float]:
    """All that is added to the table's time; and the relief's part, or what that would be."""
    rock_s = unlearnt * relief_s(grid, ray.branch, ray.slowness_s_km, ray.elevation_km)
    total_s = learnt_s + block_s + (rock_s if hills_of_rock else 0.0)
    if ray.distance_km > FADE_FROM_KM:
        total_s += unlearnt * flattening_s(
            grid.ellipticity_s,
            ray.branch,
            ray.ends_km,
            ray.depth_km,
            ray.heading,
            ray.distance_km,
            ray.slowness_s_km,
        )
    return total_s, rock_s
