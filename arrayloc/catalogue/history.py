"""Past events and their travel times."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from arrayloc.catalogue.neighbours import (
    PLACE,
    SAME_EVENT_NS,
    Averages,
    Neighbourhoods,
    Paths,
)
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Rows, ranges_of
from arrayloc.data.bulletin import time_ns
from arrayloc.data.errors import InputError
from arrayloc.data.geodesy import KM_PER_DEG, surface_points, unit_normals
from arrayloc.data.packed import coded
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.learnt import FAMILY_OF_BRANCH, Sources
from arrayloc.traveltime.model_error import model_errors_s
from arrayloc.traveltime.predictor import BaseModel, Predictor

N_FOLDS = 5
_PICKS_AT_ONCE = 100_000  # to bound the working arrays
PICK_COLUMNS = (
    "event",
    "station",
    "elevation_m",
    "phase",
    "distance_km",
    "travel_time_s",
    "reading_error_s",
    "weight",
)
BEARING_COLUMNS = (
    *("event_id", "time_ns", "station", "latitude", "longitude", "aperture_km", "wave", "backazimuth_deg"),
    *("distance_km", "backazimuth_residual_deg", "backazimuth_error_deg", "slowness_residual_s_km"),
)


@dataclass(frozen=True)
class Calibration:
    """What a region's past teaches, in the form that is stored: the model, and what was observed."""

    base: BaseModel
    events: pd.DataFrame  # event_id, time, latitude, longitude, depth_km; in order of time
    picks: pd.DataFrame  # PICK_COLUMNS, in order of `event`, which is a row of `events`
    own_origins: bool  # located by us from these picks, and so no check on a shift that they all share
    bearings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(BEARING_COLUMNS)))


class History:
    """A calibration's picks as residuals to its model, with each event's origin-time error taken out."""

    def __init__(
        self, calibration: Calibration, predictor: Predictor, radius_deg: float, has_relief: bool
    ) -> None:
        if isinstance(calibration.base, BlockModel):
            raise InputError("a history cannot correct a block model: use the one or the other")
        events, picks = calibration.events, calibration.picks
        self.predictor, self.radius_deg, self.own_origins = predictor, radius_deg, calibration.own_origins
        latitude, longitude, depth_km = events[["latitude", "longitude", "depth_km"]].to_numpy(dtype=float).T
        self.sources = Sources(
            time_ns(events["time"]),
            latitude,
            longitude,
            depth_km,
            np.zeros(len(events)),
        )
        self.event = picks["event"].to_numpy(dtype=np.int64)
        phase, station = coded(picks["phase"]), coded(picks["station"]).remove_unused_categories()
        branch = pd.Index(phases.NAMES).get_indexer(phase.categories)[phase.codes]
        self.family, self.station_codes = FAMILY_OF_BRANCH[branch].astype(np.int8), station.categories
        offsets = np.searchsorted(self.event, np.arange(len(events) + 1))
        self.paths = Paths(offsets, 4 * station.codes.astype(np.int64) + self.family)
        self.distance_km = picks["distance_km"].to_numpy(dtype=float, copy=True)
        self.reading_error_s, self.input_weight = (
            picks["reading_error_s"].to_numpy(),
            picks["weight"].to_numpy(),
        )
        height_km = depth_km[self.event] + picks["elevation_m"].to_numpy() / 1000
        self.model_error_s = model_errors_s(
            branch, np.hypot(self.distance_km, height_km), predictor.grid.world_average
        )
        self.error_s = np.hypot(self.reading_error_s, self.model_error_s) / np.sqrt(self.input_weight)
        self.residual_s = picks["travel_time_s"].to_numpy(dtype=float, copy=True)
        # Part of the residual, which the predictor adds to a refit, and which a station term takes in.
        self.relief_s = np.empty(len(picks), np.float32)
        for first in range(0, len(picks), _PICKS_AT_ONCE):
            some = slice(first, first + _PICKS_AT_ONCE)
            paths = (
                self.distance_km[some],
                depth_km[self.event[some]],
                picks["elevation_m"].to_numpy()[some] / 1000,
            )
            predicted = predictor.predict(branch[some], *paths)
            self.residual_s[some] -= predicted.time_s
            self.relief_s[some] = predicted.relief_s * has_relief
        self.weight = np.ones(len(picks))
        self.neighbourhoods = Neighbourhoods(_places(self.sources), self.paths, radius_deg * KM_PER_DEG)
        # For cross-validation. Events that may be one earthquake share their fold.
        self.folds = np.append(0, np.cumsum(np.diff(self.sources.origin_ns) > 2 * SAME_EVENT_NS)) % N_FOLDS
        # Where most depths are one figure, that is a default, and says nothing of where new events lie.
        self.tells_depths = 2 * np.unique(depth_km, return_counts=True)[1].max() <= len(depth_km)
        self._clean()
        self.neighbourhoods.weigh(self.weight, self.residual_s, self.distance_km)

    def twins(self, sources: Sources) -> Ints:
        """For each source, the past event that may be the same earthquake, or -1. Ids are no guide."""
        times_ns = self.sources.origin_ns
        after = np.searchsorted(times_ns, sources.origin_ns - SAME_EVENT_NS).clip(max=len(times_ns) - 1)
        return np.where(np.abs(times_ns[after] - sources.origin_ns) <= SAME_EVENT_NS, after, -1)

    def averages(self, sources: Sources, paths: Paths, length_km: float) -> Averages:
        """Over the past events round each source. An event is never its own neighbour."""
        return self.neighbourhoods.averages(
            _places(sources), self.twins(sources), sources.error_km, paths, length_km
        )

    def picks_of(self, events: Ints) -> tuple[Ints, Paths]:
        """These events' picks, and those as paths."""
        picks = ranges_of(self.paths.offsets, events)
        return picks, Paths(
            np.append(0, np.cumsum(np.diff(self.paths.offsets)[events])), self.paths.key[picks]
        )

    def _clean(self) -> None:
        """Take out origin-time errors and weigh down wild picks, judging each event by its neighbours."""
        raw_s = self.residual_s
        for _ in range(4):
            late_s = self._judge(raw_s)
            # Half steps, as two events that judge each other would swap errors for ever.
            self.residual_s = (self.residual_s + raw_s - late_s) / 2
        self.residual_s = raw_s - late_s

    def _judge(self, raw_s: Floats) -> Floats:
        """Set the weights, and return how late each pick's event is against the rest."""
        self.neighbourhoods.weigh(self.weight, self.residual_s, self.distance_km)
        near = self.averages(self.sources, self.paths, 10.0)
        known, unexplained_s = near.support / (near.support + 0.05), raw_s - near.residual_s
        del near
        late_s = event_means(self.event, unexplained_s, (known + 0.01) * self.weight / self.error_s**2)
        sigmas = (unexplained_s - late_s) / self.error_s
        scale = max(1.48 * float(np.median(np.abs(sigmas))), 0.1)
        self.weight = 1 / (1 + known * (sigmas / (3 * scale)) ** 2)
        return late_s - np.median(late_s)


def event_means(event: Ints, values: Floats, weights: Floats) -> Floats:
    """For each pick, the weighted mean over its event."""
    return (np.bincount(event, weights * values) / (np.bincount(event, weights) + 1e-12))[event]


def _places(sources: Sources) -> Rows:
    places = np.empty(len(sources.latitude), PLACE)
    places["point_km"] = surface_points(unit_normals(sources.latitude, sources.longitude))
    places["depth_km"], places["origin_ns"] = sources.depth_km, sources.origin_ns
    return places
