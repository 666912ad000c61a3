"""Fitting a layered model to a catalogue, together with its hypocentres, as VELEST does.

The unknowns are each layer's Vp and Vp/Vs, the Moho's depth, and every event's place and time. The misfit is
the locator's, and a prior holds the model to its start wherever the picks say nothing. Each station has a
delay too, without which a hundred events from one place would count a hundred times.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Rows
from arrayloc.traveltime.crusts import LAYER_TOPS_KM
from arrayloc.traveltime.layer_times import layer_times
from arrayloc.traveltime.model import (
    LID_BOTTOM_KM,
    MANTLE_VP_KM_S,
    WATER_VP_KM_S,
    Layer,
    VelocityModel,
    conrad_of,
)

FARTHEST_KM = 800.0
_MOST_STEPS, _LEAST_GAIN = 25, 5e-4
_MOST_DELAYS = 400
_LEAST_LID_SHARE = 0.5


class Layers(NamedTuple):
    top_km: Floats
    vp: Floats
    vs: Floats
    moho: int  # the first layer of the mantle

    def changed(self, change: Floats) -> "Layers":
        """By ln Vp and ln(Vp/Vs) for each layer, and the Moho's depth."""
        faster, ratio = change[:-1].reshape(2, -1)
        vp, vs = self.vp * np.exp(faster), self.vs * np.exp(faster - ratio)
        in_crust = np.arange(len(vp)) < self.moho
        vp = np.where(
            in_crust,
            np.minimum(vp, MANTLE_VP_KM_S - 0.1),
            np.maximum(vp, np.minimum(self.vp, MANTLE_VP_KM_S)),
        )
        # First arrivals cannot see a slow zone, so the fit makes none that the start lacks.
        for own, start in ((vp, self.vp), (vs, self.vs)):
            for i in range(1, len(own)):
                own[i] = max(own[i], own[i - 1] * min(start[i] / start[i - 1], 1.0))
        most_km = 0.4 * (self.top_km[self.moho] - self.top_km[0])  # which keeps the layers in order
        return Layers(
            self.top_km + np.clip(change[-1], -most_km, most_km) * self.moho_share,
            vp,
            np.minimum(vs, vp / 1.4),
            self.moho,
        )

    @property
    def moho_share(self) -> Floats:
        """How far each layer's top follows the Moho."""
        return (
            np.minimum((self.top_km - self.top_km[0]) / (self.top_km[self.moho] - self.top_km[0]), 1.0) ** 2
        )


def layers_of(model: VelocityModel, ground_km: float) -> Layers:
    """The crust and the lid as uniform layers, with the thick ones of the crust divided."""
    own = [layer for layer in model.layers if layer.top_km < max(LID_BOTTOM_KM - 1, model.moho_km + 1)]
    given_km = np.array([min(model.top_km, own[0].bottom_km - 0.1), *(layer.top_km for layer in own[1:])])
    added_km = (ground_km + LAYER_TOPS_KM)[1:]
    is_room = np.abs(added_km[:, None] - given_km).min(axis=1) > 0.4 * np.diff(LAYER_TOPS_KM)
    top_km = np.union1d(given_km, added_km[is_room & (added_km < model.moho_km) & (added_km > given_km[0])])
    middle_km = (top_km + np.append(top_km[1:], own[-1].bottom_km)) / 2
    at: list[Layer] = [own[np.searchsorted(given_km, km) - 1].below(km) for km in middle_km]
    vp, vs = np.array([(layer.vp_top, layer.vs_top) for layer in at]).T
    return Layers(top_km, vp, vs, int(np.searchsorted(top_km, model.moho_km - 1e-6)))


class FittedEvents:
    """Some events' times, and the hypocentres that are being fitted to them."""

    def __init__(self, times: pd.DataFrame, solutions: Rows, is_depth_free: bool) -> None:
        times = times[
            ~times["is_wild"] & (times["distance_km"] < FARTHEST_KM) & (times["redundancy_weight"] > 0)
        ]
        times = times[times["phase"].isin(list(phases.WAVE_OF))]
        times = times[solutions["depth_km"][times["event"]] < LID_BOTTOM_KM]
        times = times[times.groupby("event")["pick"].transform("size") > 4]
        # The locator distrusts Pn for the errors of the Moho and the lid, which are unknowns here.
        is_in_lid = phases.ROUTE[times["branch"]] == phases.MANTLE
        times = times.assign(
            redundancy_weight=times["redundancy_weight"].mask(
                is_in_lid, times["redundancy_weight"].clip(lower=_LEAST_LID_SHARE)
            )
        )
        self.events, self.event = np.unique(times["event"].to_numpy(), return_inverse=True)
        self.times, own = {name: column.to_numpy() for name, column in times.items()}, solutions[self.events]
        self.is_shear, self.is_depth_free = phases.IS_SHEAR[self.times["phase"]], is_depth_free
        self.start = np.column_stack([np.zeros((len(own), 3)), own["depth_km"]])  # east, north, time, depth
        self.top_km = np.minimum(
            np.where(np.isfinite(own["ground_km"]), own["ground_km"], 0), own["depth_km"]
        )
        self.usual_km, self.width_km = own["prior_depth_km"], own["prior_width_km"]
        key, counts = np.unique(
            2 * self.times["site"] + self.is_shear, return_inverse=True, return_counts=True
        )[1:]
        rank = np.argsort(np.argsort(-counts, kind="stable"))
        self.delay = np.minimum(rank, _MOST_DELAYS)[key]  # the last stands for none
        size_s = np.bincount(self.delay, self.times["model_error_s"]) / np.bincount(self.delay)
        self.delay_error_s = np.where(np.arange(len(size_s)) < _MOST_DELAYS, tuned.DELAY_SIZE * size_s, 1e-4)

    def linearised(self, layers: Layers, places: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, and their times' slopes against the hypocentres and against the model."""
        at, times, n_layers = places[self.event], self.times, len(layers.vp)
        east_km, north_km = times["east_km"] - at[:, 0], times["north_km"] - at[:, 1]
        distance_km, residual_s = np.hypot(east_km, north_km) + 1e-6, times["travel_time_s"] - at[:, 2]
        conrad, route = conrad_of(layers.top_km, layers.vp, layers.moho), phases.ROUTE[times["phase"]]
        routes = [route == each for each in (phases.UPPER_CRUST, phases.LOWER_CRUST, phases.MANTLE)]
        first = np.select(
            routes, [0, min(conrad, layers.moho - 1), layers.moho], 0
        )  # layer that it may turn in
        last = np.select(routes, [conrad - 1, layers.moho - 1, n_layers], n_layers)
        # As in the predictor, a hill above the model's top is of the rock beneath the cover.
        hill_km = np.maximum(times["elevation_km"] + layers.top_km[int(layers.vp[0] < WATER_VP_KM_S)], 0)
        rock = max(min(int(np.searchsorted(layers.top_km, 10.0)), conrad) - 1, 0)
        by_place, by_model = np.ones((len(at), 4)), np.zeros((len(at), 2 * n_layers + 1))
        for velocity, own in ((layers.vp, ~self.is_shear), (layers.vs, self.is_shear)):
            ends = (distance_km[own], at[own, 3], hill_km[own] - times["elevation_km"][own])
            found = layer_times(layers.top_km, velocity, *ends, (first[own], last[own]))
            p = found.per_distance_s_km
            residual_s[own] -= found.time_s + hill_km[own] * np.sqrt(
                np.maximum(velocity[rock] ** -2 - p**2, 0)
            )
            by_place[own, 0], by_place[own, 1] = (
                -p * km[own] / distance_km[own] for km in (east_km, north_km)
            )
            by_place[own, 3] = found.per_depth_s_km * self.is_depth_free
            by_model[own, :n_layers], by_model[own, -1] = (
                -found.layer_s,
                found.per_top_s_km @ layers.moho_share,
            )
        by_model[self.is_shear, n_layers:-1] = -by_model[self.is_shear, :n_layers]
        return residual_s, by_place, by_model

    def sums(self, values: Floats) -> Floats:
        """Over each event's times."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.event, prepend=-1)))


class LayerFit(NamedTuple):
    layers: Layers
    errors: Floats  # one sigma: of ln Vp and ln Vs for each layer, and of the Moho's depth
    misses: Floats  # each residual over its error, up to 4


def fit_layers(
    start: Layers,
    paths: FittedEvents,
    ground_km: float,
    is_model_free: bool = True,
    least_gain: float = _LEAST_GAIN,
) -> LayerFit:
    """By damped Gauss-Newton steps, until one gains less than this share of the misfit.

    Each event's four unknowns are eliminated, leaving a small system.
    """
    root = _prior_root(start, ground_km) * is_model_free
    n_model, n_delays = len(root), len(paths.delay_error_s) * is_model_free
    share, error_s, degrees = (
        paths.times["redundancy_weight"],
        paths.times["error_s"],
        tuned.STUDENT_DEGREES,
    )

    def judged(unknowns: Floats, places: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        residual_s, by_place, by_model = paths.linearised(start.changed(root @ unknowns[:n_model]), places)
        if n_delays:
            residual_s -= (unknowns[n_model:] * paths.delay_error_s)[paths.delay]
        costs = paths.sums(share * (degrees + 1) / 2 * np.log1p((residual_s / error_s) ** 2 / degrees))
        return (
            costs + 0.5 * ((places[:, 3] - paths.usual_km) / paths.width_km) ** 2,
            residual_s,
            by_place,
            by_model,
        )

    # The unknowns are in units of their priors' errors.
    unknowns, places, reach_km = np.zeros(n_model + n_delays), paths.start, np.full(len(paths.start), 4.0)
    now, damping = judged(unknowns, places), 10.0
    for _ in range(_MOST_STEPS):
        costs, residual_s, by_place, by_model = now
        weight = share * (degrees + 1) / (degrees * error_s**2 + residual_s**2)
        weighted, by_model = by_place * weight[:, None], by_model @ root
        own, pull = (
            paths.sums(weighted[:, :, None] * by_place[:, None]),
            paths.sums(weighted * residual_s[:, None]),
        )
        own += np.diag([1e-2, 1e-2, 1e-6, 0.0])
        own[:, 3, 3] += paths.width_km**-2 + reach_km**-2
        pull[:, 3] -= (places[:, 3] - paths.usual_km) / paths.width_km**2 * paths.is_depth_free
        own[(places[:, 3] <= paths.top_km) & (pull[:, 3] < 0), 3, 3] = 1e9
        cross, normal = np.zeros((len(own), 4, len(unknowns))), np.eye(len(unknowns))
        cross[:, :, :n_model] = paths.sums(weighted[:, :, None] * by_model[:, None])
        normal[:n_model, :n_model] += by_model.T @ (by_model * weight[:, None])
        right = -unknowns
        right[:n_model] += by_model.T @ (weight * residual_s)
        if n_delays:
            size_s, column = paths.delay_error_s[paths.delay], n_model + paths.delay
            np.add.at(cross.swapaxes(1, 2), (paths.event, column), weighted * size_s[:, None])
            np.add.at(normal[:, :n_model], column, by_model * (weight * size_s)[:, None])
            np.add.at(normal, (column, column), weight * size_s**2)
            np.add.at(right, column, weight * size_s * residual_s)
            normal[:n_model, n_model:] = normal[n_model:, :n_model].T
        inverse = np.linalg.inv(own)
        follows, alone = inverse @ cross, (inverse @ pull[:, :, None])[:, :, 0]
        flat = cross.reshape(-1, len(unknowns))
        normal -= flat.T @ follows.reshape(flat.shape)
        step = np.linalg.solve(normal + damping * np.eye(len(normal)), right - flat.T @ alone.ravel())
        moved = places + alone - follows @ step
        moved[:, 3] = np.maximum(moved[:, 3], paths.top_km)
        tried = judged(unknowns + step, moved)
        # An event that is worse off has usually crossed the top of a layer.
        reach_km = np.where(tried[0] - costs > 0.5, reach_km / 3, np.minimum(reach_km * 1.3, 4.0))
        gain = (costs - tried[0]).sum() + 0.5 * (unknowns @ unknowns - (unknowns + step) @ (unknowns + step))
        if gain > 0:
            unknowns, places, now, damping = unknowns + step, moved, tried, damping / 2
        else:
            damping *= 5
        if 0 <= gain < least_gain * costs.sum():
            break
    n, fitted = len(start.vp), start.changed(root @ unknowns[:n_model])
    root[n:-1] = root[:n] - root[n:-1]  # from Vp/Vs to Vs
    covariance = root @ np.linalg.inv(normal)[:n_model, :n_model] @ root.T
    return LayerFit(fitted, np.sqrt(np.diag(covariance)), np.minimum(np.abs(now[1]) / error_s, 4))


def _prior_root(layers: Layers, ground_km: float) -> Floats:
    """A square root of the prior's covariance. See data.error_model."""
    below_km = np.maximum(
        (layers.top_km + np.append(layers.top_km[1:], layers.top_km[-1])) / 2 - ground_km, 0
    )
    n, in_crust = len(below_km), np.arange(len(below_km)) < layers.moho
    level = np.log(below_km + 2)
    alike = np.exp(-np.abs(level[:, None] - level)) * np.outer(in_crust, in_crust) + np.outer(
        ~in_crust, ~in_crust
    )
    near_surface, is_rock = np.exp(-below_km / tuned.FIT_FADE_KM), layers.vp > WATER_VP_KM_S
    vp = (
        np.where(in_crust, tuned.FIT_VP_DEEP + tuned.FIT_VP_SURFACE * near_surface, tuned.FIT_VP_LID)
        * is_rock
    )
    ratio = (tuned.FIT_RATIO_DEEP + tuned.FIT_RATIO_SURFACE * near_surface) * is_rock
    covariance = np.zeros((2 * n + 1, 2 * n + 1))
    covariance[:n, :n] = alike * np.outer(vp, vp)
    covariance[n:-1, n:-1] = alike * np.outer(ratio, ratio) + tuned.FIT_RATIO_WHOLE**2 * np.outer(
        is_rock & in_crust, is_rock & in_crust
    )
    covariance[-1, -1] = (tuned.FIT_MOHO_SHARE * (layers.top_km[layers.moho] - ground_km)) ** 2
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0))
