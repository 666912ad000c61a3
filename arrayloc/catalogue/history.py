"""Past events and their travel times."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.neighbours import PLACE, SAME_EVENT_NS, Averages, Neighbourhoods, PathKeys, path_keys
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Rows, owners_of
from arrayloc.data.bulletin import time_ns
from arrayloc.data.geodesy import (
    EARTH_RADIUS_KM,
    EQUATORIAL_RADIUS_KM,
    KM_PER_DEG,
    surface_points,
    unit_normals,
)
from arrayloc.data.memory import release_freed_memory
from arrayloc.data.packed import coded
from arrayloc.traveltime.corrections import Sources, sites_of, sources_at
from arrayloc.traveltime.model_error import model_errors_s
from arrayloc.traveltime.predictor import Predictions, Predictor

N_FOLDS = 5
_PICKS_AT_ONCE = 100_000  # to bound the working arrays
# Single precision holds a travel time of 1,000 s to 0.03 ms, and halves what a large history takes.
PICK_TYPES = {
    "event": "int32",
    "station": "category",
    "site": "int32",
    "elevation_m": "float32",
    "phase": "category",
    "distance_km": "float32",
    "travel_time_s": "float32",
    "reading_error_s": "float32",
    "weight": "float32",
}
SITE_COLUMNS = ("station", "latitude", "longitude", "elevation_m")
BEARING_COLUMNS = (
    *("event_id", "time_ns", "station", "latitude", "longitude", "aperture_km", "wave", "backazimuth_deg"),
    *("distance_km", "backazimuth_residual_deg", "backazimuth_error_deg", "slowness_residual_s_km"),
)


@dataclass(frozen=True)
class ReferenceEvents:
    """Events whose hypocentres are taken as known, and what was observed of them."""

    events: pd.DataFrame  # event_id, time, latitude, longitude, depth_km; in order of time
    picks: pd.DataFrame  # PICK_TYPES, in order of `event`, which is a row of `events`
    stations: pd.DataFrame | None  # SITE_COLUMNS, a row for each `site`; older files have only the distances
    own_origins: bool  # located by us from these picks, and so no check on a shift that they all share
    bearings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(BEARING_COLUMNS)))


class PastPicks(NamedTuple):
    """Some of a history's picks."""

    event: Ints
    key: Ints
    distance_km: Floats
    residual_s: Floats
    ground_s: Floats
    weight: Floats  # less for a wild pick
    input_weight: Floats
    reading_error_s: Floats
    model_error_s: Floats

    @property
    def family(self) -> Ints:
        return self.key % len(phases.FAMILIES)

    @property
    def error_s(self) -> Floats:
        return np.hypot(self.reading_error_s, self.model_error_s) / np.sqrt(self.input_weight)


class History:
    """Reference events' picks as residuals, with each event's origin-time error taken out."""

    def __init__(
        self, past: ReferenceEvents, predictor: Predictor, radius_deg: float, has_relief: bool
    ) -> None:
        events, picks = past.events, past.picks
        self.predictor, self.radius_deg, self.own_origins = predictor, radius_deg, past.own_origins
        latitude, longitude, depth_km = events[["latitude", "longitude", "depth_km"]].to_numpy(dtype=float).T
        self.sources = sources_at(time_ns(events["time"]), latitude, longitude, depth_km, 0.0, has_relief)
        self.event, self.distance_km, self.reading_error_s, self.input_weight = (
            picks[name].to_numpy() for name in ("event", "distance_km", "reading_error_s", "weight")
        )
        station = coded(picks["station"])
        has_picks = np.zeros(len(station.categories), bool)
        has_picks[station.codes] = True
        self.station_codes, number_of_code = station.categories[has_picks], np.cumsum(has_picks) - 1
        offsets = np.searchsorted(self.event, np.arange(len(events) + 1, dtype=self.event.dtype))
        self.paths = PathKeys(offsets, np.empty(len(picks), np.int32))
        self.model_error_s, self.residual_s = (np.empty(len(picks), np.float32) for _ in range(2))
        # Part of the residual, which the predictor adds to a refit, and which a station correction takes in.
        self.ground_s = np.empty(len(picks), np.float32)
        for some in self._in_runs():
            own, source_km = picks.iloc[some], depth_km[self.event[some]]
            found = _predicted(own, self.sources, past.stations, predictor)
            self.paths.key[some] = path_keys(number_of_code[station.codes[some]], found.branch)
            path_km = np.hypot(found.distance_km, source_km + own["elevation_m"].to_numpy(float) / 1000)
            self.model_error_s[some] = model_errors_s(found.branch, path_km, predictor.grid.world_average)
            self.residual_s[some] = own["travel_time_s"].to_numpy(float) - found.time_s + found.ground_s
            self.ground_s[some] = found.ground_s
        self.weight = np.ones(len(picks), np.float32)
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

    def averages(self, sources: Sources, paths: PathKeys, length_km: float) -> Averages:
        """Over the past events round each source. An event is never its own neighbour."""
        return self.neighbourhoods.averages(
            _places(sources), self.twins(sources), sources.error_km, paths, length_km
        )

    def at(self, picks: Ints) -> PastPicks:
        """These picks' figures, in double precision."""
        columns = (getattr(self, name)[picks].astype(float) for name in PastPicks._fields[2:])
        return PastPicks(self.event[picks].astype(np.int64), self.paths.key[picks].astype(np.int64), *columns)

    def _in_runs(self) -> Iterator[slice]:
        return (slice(first, first + _PICKS_AT_ONCE) for first in range(0, len(self.event), _PICKS_AT_ONCE))

    def _clean(self) -> None:
        """Take out origin-time errors and weigh down wild picks, judging each event by its neighbours."""
        taken_s = np.zeros(len(self.folds))
        # Half steps, as two events that judge each other would swap errors for ever.
        for step in (0.5, 0.5, 0.5, 1.0):
            change_s = step * (self._judge(taken_s) - taken_s)
            taken_s += change_s
            for some in self._in_runs():
                self.residual_s[some] -= change_s[self.event[some]]

    def _judge(self, taken_s: Floats) -> Floats:
        """Set the weights, and return how late each event was against the rest, before `taken_s` came off."""
        release_freed_memory()
        self.neighbourhoods.weigh(self.weight, self.residual_s, self.distance_km)
        origin_shift_s = taken_s.copy()
        sigmas = np.empty(len(self.event), np.float32)
        for events in self.neighbourhoods.in_patches():
            picks, paths = self.paths.only(events)
            own, near = self.at(picks), self.averages(self.sources.only(events), paths, 10.0)
            known, unexplained_s = near.support / (near.support + 0.05), own.residual_s - near.residual_s
            event, error_s = owners_of(np.diff(paths.offsets)), own.error_s
            mean_s = event_means(event, unexplained_s, (known + 0.01) * own.weight / error_s**2)
            origin_shift_s[own.event] = taken_s[own.event] + mean_s
            off = np.abs(unexplained_s - mean_s) / error_s
            # Until the scale is known, the weights' room holds the squares. No other patch reads these.
            sigmas[picks], self.weight[picks] = off, known * off**2
        scale = max(1.48 * float(np.median(sigmas, overwrite_input=True)), 0.1)
        del sigmas
        for some in self._in_runs():
            self.weight[some] = 1 / (1 + self.weight[some] / (3 * scale) ** 2)
        release_freed_memory()
        of_picks_s = np.repeat(origin_shift_s.astype(np.float32), np.diff(self.paths.offsets))
        return origin_shift_s - np.median(of_picks_s, overwrite_input=True)


def _predicted(
    picks: pd.DataFrame, sources: Sources, stations: pd.DataFrame | None, predictor: Predictor
) -> Predictions:
    names, source = coded(picks["phase"]), picks["event"].to_numpy()
    phase = pd.Index(phases.NAMES).get_indexer(names.categories)[names.codes]
    if stations is not None:
        return predictor.predict(sources, source, sites_of(stations), picks["site"].to_numpy(), phase)
    # A layered model needs only the distances. On the equator, they are exact in degrees of longitude.
    arc = 2 * EARTH_RADIUS_KM * np.sin(picks["distance_km"].to_numpy(float) / (2 * EARTH_RADIUS_KM))
    east_deg = np.degrees(2 * np.arcsin(arc / (2 * EQUATORIAL_RADIUS_KM)))
    sites = sites_of(picks.assign(latitude=0.0, longitude=east_deg))
    at_origin = sources._replace(latitude=0 * sources.latitude, longitude=0 * sources.latitude)
    return replace(predictor, corrections=()).predict(at_origin, source, sites, np.arange(len(picks)), phase)


def event_means(event: Ints, values: Floats, weights: Floats) -> Floats:
    """For each pick, the weighted mean over its event."""
    return (np.bincount(event, weights * values) / (np.bincount(event, weights) + 1e-12))[event]


def _places(sources: Sources) -> Rows:
    places = np.empty(len(sources.latitude), PLACE)
    places["point_km"] = surface_points(unit_normals(sources.latitude, sources.longitude))
    places["depth_km"], places["origin_ns"] = sources.depth_km, sources.origin_ns
    return places
