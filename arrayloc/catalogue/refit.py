"""The local refit: travel-time curves corrected by past events near one place.

Each past time is set against the table's for its own depth, which reduces all of them to one depth. For
each phase a straight line is fitted to these residuals, and then a line in a sliding window to what that
leaves. Both are drawn towards zero where stations are few, so the curve falls back to the base table.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrayloc.catalogue.history import N_FOLDS, History, event_means
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.evidence import RefitCurve, RefitSummary
from arrayloc.data.geodesy import EARTH_RADIUS_KM, KM_PER_DEG, surface_points, unit_normals
from arrayloc.data.phases import FAMILIES
from arrayloc.jit.compiled import entry
from arrayloc.settings.network import HistorySettings
from arrayloc.traveltime.corrections import Delays, Paths, Sources

_NODE_STEP_KM, _EVEN_TO_KM = 10.0, 300.0
NODES_KM = np.concatenate([np.arange(0, _EVEN_TO_KM, _NODE_STEP_KM), np.geomspace(_EVEN_TO_KM, 11_200, 60)])
_FEWEST_EVENTS = 5
_MOST_EVENTS = 1000
# A station's picks share its own delay, so however many there are they weigh at most this many.
_PICKS_PER_STATION = 5.0
# The correction changes no apparent slowness by more than this share, so that the curve always rises.
_STEEPEST = 0.3
# The refit must lower the left-out events' RMS by this share to count as a help.
_LEAST_GAIN = 0.01
_VELOCITY_FITTED_TO_KM = 1200.0
# Refits are centred on a fixed lattice this fine against their radius, so that neighbours share one and no
# event's result depends on what else is in the catalogue.
_CENTRES_PER_RADIUS = 5


@dataclass(frozen=True)
class Refit:
    """Corrections to the base table round one centre."""

    latitude: float
    longitude: float
    picks: Ints  # the history's that it was fitted to
    n_events: int
    corrections_s: Floats  # [fold, family, node]: fitted without that fold of the events; the last, with all
    rms_before_s: float
    rms_after_s: float

    @property
    def helps(self) -> bool:
        return self.rms_after_s < (1 - _LEAST_GAIN) * self.rms_before_s

    def correction_s(self, family: int, distance_km: Floats) -> Floats:
        """As fitted to all the events."""
        return CorrectionCurves(self.corrections_s[-1], np.full(len(distance_km), family)).at(distance_km)


class CorrectionCurves(NamedTuple):
    """A correction against distance for each of some paths."""

    at_nodes_s: Floats  # [curve, node]
    curve: Ints  # of each path; -1 for none

    def at(self, distance_km: Floats) -> Floats:
        return _interpolate(self.at_nodes_s, self.curve, distance_km)


class LocalRefit:
    """The correction that gives each source the refit round it. Refits are made as they are needed."""

    follows_source = True

    def __init__(self, history: History, settings: HistorySettings) -> None:
        self.history, self.settings = history, settings
        self._by_centre: dict[tuple[float, float], Refit | None] = {}

    def __call__(self, paths: Paths) -> Delays:
        return Delays(
            self.curves(paths.sources, paths.source, phases.FAMILY[paths.branch]).at(paths.distance_km)
        )

    def centres(self, latitude: Floats, longitude: Floats) -> Floats:
        """The lattice point nearest each place, as rows of latitude and longitude."""
        step_deg = self.settings.radius_deg / _CENTRES_PER_RADIUS
        north = np.clip(np.round(latitude / step_deg) * step_deg, -90, 90)
        east_step_deg = 360 / np.maximum(np.round(360 * np.cos(np.radians(north)) / step_deg), 1)
        return np.column_stack(
            [north, (np.round(longitude / east_step_deg) * east_step_deg + 180) % 360 - 180]
        )

    def at(self, centre: Floats | list[float]) -> Refit | None:
        key = (float(centre[0]), float(centre[1]))
        if key not in self._by_centre:
            self._by_centre[key] = refit_at(self.history, *key, self.settings)
        return self._by_centre[key]

    def applies(self, refit: Refit | None) -> bool:
        wanted = self.settings.refit
        return refit is not None and (wanted == "always" or (wanted == "auto" and refit.helps))

    def curves(self, sources: Sources, source: Ints, family: Ints) -> CorrectionCurves:
        """Each path's refit, made without its source where that is in the history."""
        north, east = self.centres(sources.latitude, sources.longitude).T
        centres, centre_of = np.unique(north + 1j * east, return_inverse=True)
        refits = [None if self.settings.refit == "off" else self.at([at.real, at.imag]) for at in centres]
        applies = np.array([self.applies(refit) for refit in refits], dtype=bool)
        at_nodes_s = np.array([refit.corrections_s for refit in refits if refit and self.applies(refit)])
        twin = self.history.twins(sources)
        fold = np.where(twin >= 0, self.history.folds[twin], N_FOLDS)
        first = ((np.cumsum(applies) - 1)[centre_of] * (N_FOLDS + 1) + fold) * len(FAMILIES)
        curve = np.where(applies[centre_of][source] & (family >= 0), first[source] + family, -1)
        return CorrectionCurves(at_nodes_s.reshape(-1, len(NODES_KM)), curve)


def refit_at(history: History, latitude: float, longitude: float, settings: HistorySettings) -> Refit | None:
    """None where too few past events lie within the radius."""
    centre_km = surface_points(unit_normals([latitude], [longitude]))[0]
    apart_km, events = history.neighbourhoods.tree.query(
        centre_km, _MOST_EVENTS, distance_upper_bound=settings.radius_deg * KM_PER_DEG
    )
    events = np.sort(events[np.isfinite(apart_km)])
    if len(events) < _FEWEST_EVENTS:
        return None
    picks = history.paths.only(events)[0]
    own = history.at(picks)
    family, fold = own.family, history.folds[own.event]
    distance_km, residual_s = own.distance_km, own.residual_s - own.ground_s
    weight = own.weight / (1 + np.bincount(own.key)[own.key] / _PICKS_PER_STATION)

    # Sums over the picks nearest each node are all that a straight-line fit needs.
    node = np.searchsorted((NODES_KM[1:] + NODES_KM[:-1]) / 2, distance_km)
    shape = (N_FOLDS, len(FAMILIES), len(NODES_KM))
    cell = np.ravel_multi_index((fold, family, node), shape)
    terms = (1, distance_km, distance_km**2, residual_s, residual_s * distance_km)
    sums = np.array([np.bincount(cell, weight * term, np.prod(shape)).reshape(shape) for term in terms])
    whole = sums.sum(axis=1, keepdims=True)
    corrections_s = _fit_curves(np.concatenate([whole - sums, whole], axis=1), settings.window_km)

    after_s = residual_s - CorrectionCurves(
        corrections_s.reshape(-1, len(NODES_KM)), fold * len(FAMILIES) + family
    ).at(distance_km)
    event = np.searchsorted(events, own.event)
    rms_s = [_rms_s(values, own.weight, event) for values in (residual_s, after_s)]
    return Refit(latitude, longitude, picks, len(events), corrections_s, *rms_s)


def _rms_s(residual_s: Floats, weight: Floats, event: Ints) -> float:
    """About each event's own mean, as a locator is free to choose the origin time."""
    return float(
        np.sqrt(np.average((residual_s - event_means(event, residual_s, weight)) ** 2, weights=weight))
    )


def _fit_curves(sums: Floats, window_km: float) -> Floats:
    """`sums` is [w, w·d, w·d², w·r, w·r·d] over [fold, family, node]."""
    half_width_km = np.maximum(window_km / 2, NODES_KM / 4)
    apart = np.abs(NODES_KM[:, None] - NODES_KM) / half_width_km
    # The one straight line is regional: beyond that the rays are in the deep mantle.
    regional = np.broadcast_to((NODES_KM <= 2000)[:, None], apart.shape)
    nearby = sums[0] @ np.exp(-0.5 * (apart / 2) ** 2)
    line_s = (
        _windowed_line(sums @ regional, 0.5, 30.0)
        * np.minimum(nearby / _PICKS_PER_STATION, 1)
        * regional[:, 0]
    )
    slope = np.gradient(line_s, NODES_KM, axis=-1)
    intercept_s = line_s - slope * NODES_KM
    left = sums.copy()
    left[3] -= intercept_s * sums[0] + slope * sums[1]
    left[4] -= intercept_s * sums[1] + slope * sums[2]
    window = np.maximum(1 - apart**2, 0) ** 2
    curves_s = line_s + _windowed_line(left @ window, _PICKS_PER_STATION, half_width_km)

    least_slowness_s_km = np.where(NODES_KM[1:] < 1500, 0.115, 0.04)
    for node, most_s in enumerate(_STEEPEST * least_slowness_s_km * np.diff(NODES_KM)):
        before_s = curves_s[..., node]
        curves_s[..., node + 1] = np.clip(curves_s[..., node + 1], before_s - most_s, before_s + most_s)
    return curves_s


def _windowed_line(sums: Floats, doubt: float, span_km: float | Floats) -> Floats:
    """At each node, the line through its window's sums, shrunk as if `doubt` picks of zero had been added."""
    weight, distance, distance2, residual, product = sums
    mean_km, mean_s = distance / (weight + 1e-9), residual / (weight + 1e-9)
    slope = (product - residual * mean_km) / (distance2 - distance * mean_km + doubt * span_km**2)
    return (mean_s + slope * (NODES_KM - mean_km)) * weight / (weight + doubt)


@entry
def _interpolate(at_nodes_s: Floats, curve: Ints, distance_km: Floats) -> Floats:
    correction_s = np.zeros(len(curve))
    for i in range(len(curve)):
        if curve[i] >= 0:
            at_km = min(max(distance_km[i], 0.0), NODES_KM[-1])
            node = int(at_km / _NODE_STEP_KM) if at_km < _EVEN_TO_KM else int(_EVEN_TO_KM / _NODE_STEP_KM)
            while at_km > NODES_KM[node + 1]:
                node += 1
            near_s, far_s = at_nodes_s[curve[i], node], at_nodes_s[curve[i], node + 1]
            share = (at_km - NODES_KM[node]) / (NODES_KM[node + 1] - NODES_KM[node])
            correction_s[i] = near_s + share * (far_s - near_s)
    return correction_s


def summarise(refit: Refit, history: History, applied: bool) -> RefitSummary:
    """The refit as travel-time curves for a source at the past events' median depth."""
    own = history.at(refit.picks)
    depth_km = float(np.median(history.sources.depth_km[own.event]))
    curves = []
    for family, phase in enumerate(FAMILIES):
        is_direct, picks = phases.ROUTE[phase] == phases.UPPER_CRUST, np.flatnonzero(own.family == family)
        if not len(picks):
            continue
        at_km = own.distance_km[picks]
        distance_km = np.linspace(0 if is_direct else 0.9 * at_km.min(), 1.05 * at_km.max(), 200)
        base_s, base_at_s = (
            history.predictor.table_times(phase, km, depth_km).time_s for km in (distance_km, at_km)
        )
        # A direct wave's time is straight against the slant distance, a head wave's against the horizontal.
        along_km = np.hypot(at_km, depth_km) if is_direct else at_km
        refit_at_s = base_at_s + refit.correction_s(family, at_km)
        # A head wave runs along the Moho, where a degree is shorter than at the surface.
        shortening = 1.0 if is_direct else 1 - history.predictor.model.moho_km / EARTH_RADIUS_KM
        velocities = [shortening * _velocity_km_s(along_km, time_s) for time_s in (base_at_s, refit_at_s)]
        refit_s = base_s + refit.correction_s(family, distance_km)
        observed_s = base_at_s + own.residual_s[picks] - own.ground_s[picks]
        curves.append(
            RefitCurve(phases.NAMES[phase], distance_km, base_s, refit_s, at_km, observed_s, *velocities)
        )
    return RefitSummary(
        refit.latitude,
        refit.longitude,
        history.radius_deg,
        depth_km,
        refit.n_events,
        len(refit.picks),
        refit.rms_before_s,
        refit.rms_after_s,
        applied,
        tuple(curves),
    )


def _velocity_km_s(distance_km: Floats, time_s: Floats) -> float:
    near = distance_km <= _VELOCITY_FITTED_TO_KM
    if near.sum() < 10 or np.std(distance_km[near]) < 0.1 * np.mean(distance_km[near]):
        return float("nan")
    return float(1 / np.polyfit(distance_km[near], time_s[near], 1)[0])
