"""The kernels against NumPy that reads like the equations in docs/methods.md."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize

import arrayloc
from arrayloc.api.inputs.request import Request, read_request
from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.geodesy import displaced, distance_azimuth, surface_points, unit_normals
from arrayloc.network.errors.final_solution import finalise_events
from arrayloc.network.locator import Locator
from arrayloc.network.passes import unlocated
from arrayloc.network.search.solve import fit_events
from arrayloc.run.job import predictor_of
from arrayloc.traveltime.corrections import sites_of, sources_at
from tests.synthetic import CRUST, network, picks_from

NU = tuned.STUDENT_DEGREES
SLOPES = ("per_east_km", "per_north_km", "per_depth_km")


@dataclass
class Event:
    """A synthetic event at its best fit, and as it is then reported."""

    rows: np.recarray
    best: np.record
    reported: np.record
    predictor: object
    sites: object

    def residuals_s(self, east_km, north_km, origin_s, depth_km):
        place = displaced(self.best.latitude, self.best.longitude, east_km, north_km)
        source, rows = sources_at(0, *place, depth_km), self.rows
        return (
            rows.value
            - origin_s
            - self.predictor.predict(source, 0, self.sites, rows.site, rows.phase).time_s
        )

    def misfit(self, east_km, north_km, origin_s, depth_km):
        """Φ, without the prior on depth."""
        u = self.residuals_s(east_km, north_km, origin_s, depth_km) / (self.best.scale * self.rows.error)
        place = displaced(self.best.latitude, self.best.longitude, east_km, north_km)
        first = self.rows.site[0]
        r_km = distance_azimuth(*place, self.sites.latitude[first], self.sites.longitude[first])[0]
        cost = self.rows.redundancy_weight @ ((NU + 1) / 2 * np.log1p(u**2 / NU))
        return cost + np.log1p((r_km / self.best.network_km) ** 2)

    def depth_prior(self, z):
        peak_km, width_km = self.best.prior_depth_km, self.best.prior_width_km
        slab = tuned.SLAB_PER_KM * width_km / (1 + (z / tuned.SLAB_DEPTH_KM) ** 2)
        return 1 / (1 + ((z - peak_km) / width_km) ** 2) ** 2 + slab

    def patterns(self):
        """Each kind's as columns, in s."""
        rows = self.rows
        d, model_s, azimuth = rows.distance_km, rows.model_error, np.arctan2(rows.to_east, rows.to_north)
        middle_km = np.exp(np.average(np.log(d + tuned.PATTERN_NEAR_KM), weights=rows.redundancy_weight))
        x = (d + tuned.PATTERN_NEAR_KM) / middle_km
        f, shear = (x**2 - 1) / (x**2 + 1), tuned.LAYERED_SHEAR * phases.IS_SHEAR[rows.branch]
        mantle, bend = phases.ROUTE[rows.branch] == phases.MANTLE, f**2 - tuned.LAYERED_BEND_CENTRE
        layered = np.array([x**0, f, tuned.LAYERED_BEND * bend, shear, shear * f, mantle, mantle * f])
        parted = np.minimum(d / min(tuned.LATERAL_FULL_KM, tuned.LATERAL_FULL_MEANS * middle_km), 1) ** 2
        lateral = [
            tuned.LATERAL_FALL ** (k - 1) * trend * wave(k * azimuth)
            for k in (1, 2, 3, 4)
            for trend in (1, tuned.LATERAL_TREND * f)
            for wave in (np.cos, np.sin)
        ]
        delay_s = tuned.STATION_SIZE * (np.minimum(tuned.STATION_LEAST_S, model_s) + model_s)
        station = (np.unique(rows.site)[:, None] == rows.site) * delay_s / np.sqrt(rows.redundancy_weight)
        layered, lateral = (
            tuned.LAYERED_SIZE * model_s * layered,
            tuned.LATERAL_SIZE * parted * model_s * lateral,
        )
        return station.T, layered.T, lateral.T

    def covariance(self):
        """Of east, north, origin time and depth; the same with depth held; and the variance ratio."""
        rows, best = self.rows, self.best
        east, north, down = (rows[name] for name in SLOPES)
        g, w = np.column_stack([east, north, np.ones(len(rows)), down]), rows.weight
        logs = np.maximum(self.reported.found_logs, [-np.inf] * 3 + [tuned.LEAST_LATERAL_LOG])
        own, *shared = np.exp(logs) * tuned.ROBUST_LOSS / best.scale**2
        of_residuals = np.diag(tuned.OWN_SHARE * own / w)
        of_residuals += sum(v * p @ p.T for v, p in zip(shared, self.patterns(), strict=True))
        normal = g.T @ (w[:, None] * g)
        free, held = (np.linalg.solve(normal[:n, :n], g[:, :n].T * w) for n in (4, 3))
        whole = free @ of_residuals @ free.T
        return whole, held @ of_residuals @ held.T, whole[3, 3] / np.linalg.inv(normal)[3, 3]


def located(n_stations, far_km=120, **depth):
    stations, settings = network(count=n_stations, far_km=far_km), arrayloc.Settings(depth=depth)
    picks = picks_from(stations, 35.02, 100.05, 11, noise_s=0.12, seed=n_stations)
    picks["weight"] = np.resize([1, 1, 0.5], len(picks))
    given = read_request(Request(settings, picks, stations, CRUST))
    predictor, one = predictor_of(given.bulletin, given.base), np.zeros(1, np.int64)
    work, locator = (
        unlocated(given.bulletin.unpacked(), predictor, settings).work,
        Locator(predictor, settings),
    )
    locator.start(work, one)
    arguments = (work.rows, work.offsets, work.solutions, one, predictor.grid, locator.limits)
    fit_events(*arguments, True)
    fit_events(*arguments, False)  # so that the weights are those of the place that it ends at
    fitted = work.copy()
    finalise_events(*arguments)
    assert (fitted.rows["redundancy_weight"] > 0).all()
    rows = fitted.rows.view(np.recarray)
    return Event(rows, fitted.solutions[0], work.solutions[0], predictor, sites_of(given.bulletin.stations))


@pytest.fixture(scope="module", params=[5, 12, 50])
def event(request):
    return located(request.param)


def test_the_errors_and_weights_are_as_written(event):
    rows, best = event.rows, event.best
    path_km, is_shear = np.hypot(rows.distance_km, best.depth_km), phases.IS_SHEAR[rows.branch]
    model_s = tuned.MODEL_LEAST_S + tuned.MODEL_GROWTH_S * (path_km / 100) ** tuned.MODEL_POWER
    model_s *= np.where(is_shear, tuned.SHEAR_FACTOR + path_km / tuned.SHEAR_GROWTH_KM, 1)
    assert rows.error == pytest.approx(
        np.hypot(rows.reading_error, model_s) / rows.input_weight**0.5, rel=0.01
    )

    points = surface_points(unit_normals(event.sites.latitude, event.sites.longitude))[rows.site]
    a2 = ((points[:, None] - points) ** 2).sum(axis=2)
    reach_km = tuned.SAME_PATH * (rows.distance_km + tuned.SAME_PATH_NEAR_KM)
    rho2 = np.outer(reach_km, reach_km)
    is_alike = (is_shear[:, None] == is_shear) & (rows.site[:, None] != rows.site)
    assert 1 / rows.redundancy_weight == pytest.approx(
        1 + (is_alike * (rho2 / (rho2 + a2)) ** 2).sum(axis=1), rel=0.002
    )

    u2 = (event.residuals_s(0, 0, best.origin_s, best.depth_km) / (best.scale * rows.error)) ** 2
    robust = (NU + 1) / (NU + u2)
    assert rows.weight == pytest.approx(
        rows.redundancy_weight * robust / (best.scale * rows.error) ** 2, rel=1e-4
    )
    degrees = tuned.PRIOR_DEGREES + len(rows) - tuned.SPENT_DEGREES
    assert best.scale**2 == pytest.approx(
        (tuned.PRIOR_DEGREES + best.scale**2 * robust @ u2) / degrees, rel=0.02
    )


def test_the_best_fit_is_the_least_misfit(event):
    def cost(unknowns):
        return event.misfit(*unknowns) - np.log(event.depth_prior(unknowns[3]))

    ours = [0, 0, event.best.origin_s, event.best.depth_km]
    least = minimize(cost, np.add(ours, [1, -1, 0.2, 2]), method="Powell")
    # A misfit of 0.5 more is one sigma away.
    assert cost(ours) == pytest.approx(least.fun, abs=0.01)


@pytest.mark.parametrize(("n_stations", "far_km"), [(8, 120), (50, 120), (30, 400)])
def test_the_covariance_at_a_fixed_depth_is_as_written(n_stations, far_km):
    event = located(n_stations, far_km, fixed_km=11.0)
    held = event.covariance()[1]
    assert event.reported.covariance_km2[:2, :2] == pytest.approx(held[:2, :2], rel=1e-3)
    assert event.reported.time_error_s == pytest.approx(1.6449 * held[2, 2] ** 0.5, rel=1e-3)


def test_the_variances_are_the_likeliest_under_their_priors():
    event = located(50)
    rows, root_w, found = event.rows, np.sqrt(event.rows.weight)[:, None], event.reported.found_logs
    station, layered, lateral = (root_w * each for each in event.patterns())
    g = root_w * np.column_stack([*(rows[name] for name in SLOPES), np.ones(len(rows))])
    q = np.linalg.qr(np.column_stack([g, layered[:, layered.any(axis=0)], lateral]), "complete")[0][:, 4:]
    n_patterns = layered.any(axis=0).sum() + lateral.shape[1]
    along = np.array(
        [
            np.full(q.shape[1], tuned.OWN_SHARE),
            *(((q.T @ p) ** 2).sum(axis=1) for p in (station, layered, lateral)),
        ]
    )
    along[:, n_patterns:] = along[:, n_patterns:].mean(axis=1, keepdims=True)  # the rest are taken alike
    squares = (event.best.scale * q.T @ (root_w[:, 0] * (rows.residual - event.best.origin_s))) ** 2
    coupling = np.array([tuned.COUPLING] * 3 + [tuned.LATERAL_COUPLING])
    expected = coupling * (found.sum() - found) / 3

    def cost(logs):
        variance = np.exp(logs) @ along
        return (np.log(variance) + squares / variance).sum() / 2 + ((logs - expected) ** 2).sum() / (
            2 * tuned.LOG_VARIANCE
        )

    # The kernel stops after eight sweeps, which is within one sigma of the best.
    assert cost(found) < minimize(cost, np.zeros(4)).fun + 0.5 < cost(np.zeros(4)) - 50


def test_the_depth_is_the_median_of_its_distribution_and_its_error_holds_nine_tenths(event):
    depths_km, start, misfits = np.arange(0, 30, 0.5), [0, 0, event.best.origin_s], []
    for z in depths_km:
        least = minimize(
            lambda unknowns, z=z: event.misfit(*unknowns, z), start, options={"eps": 1e-5, "gtol": 0.01}
        )
        start, misfits = least.x, [*misfits, least.fun]
    z = np.linspace(0, depths_km[-1], 3000)
    misfit, ratio = np.interp(z, depths_km, misfits) - min(misfits), max(event.covariance()[2], 1)

    def above(ratio):
        cumulative = np.cumsum(event.depth_prior(z) * np.exp(-misfit / ratio))
        return cumulative / cumulative[-1]

    depth_km, error_km = event.reported.depth_km, event.reported.depth_error_km
    assert depth_km == pytest.approx(
        np.interp(0.5, above(ratio**tuned.MEDIAN_RATIO_POWER), z), abs=0.05 * error_km
    )
    low, high = np.interp([depth_km - error_km, depth_km + error_km], z, above(ratio))
    assert high - low == pytest.approx(0.9, abs=0.03)
