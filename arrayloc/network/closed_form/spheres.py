"""Hypocentre and velocity together: three ranges give a point for each trial velocity, a fourth chooses."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.notes import note
from arrayloc.network.closed_form.inglada import (
    SphereFit,
    distances_km,
    in_a_line,
    intersect,
    interval_errors,
    no_solution,
    require_spread,
)
from arrayloc.network.closed_form.wadati import N_DRAWS, PAndSTimes, Wadati, error_scale, random_draws
from arrayloc.settings.closed_form import ClosedFormSettings

_STEP_KM_S = 0.01
_CIRCLE_WIDTH = 0.01  # of the network's radius
_RESOLVED_WITHIN = 0.15  # of the velocity, at 90 %
_CHI2_90 = 2.71
_MOST_CANDIDATES, _MOST_GROUPS = 10, 6


class SensorGroup(NamedTuple):
    sensors: Ints  # the last chooses the velocity
    mismatch_km: Floats  # for each trial velocity; NaN where the first three spheres do not meet
    vs_km_s: float  # NaN, like the point, where the mismatch has no single zero
    point_km: Floats


def trial_velocities(settings: ClosedFormSettings) -> Floats:
    low, high = settings.min_vs_km_s, settings.max_vs_km_s
    return np.linspace(low, high, max(round((high - low) / _STEP_KM_S), 50) + 1)


def shear_times_s(p_s: Floats, s_s: Floats, vp_vs: Floats | float, figure: str) -> Floats:
    """Each sensor's range over Vs.

    Two sensors' S − P give the sum of their ranges (an ellipse) and the product (a Cassini oval), and their
    P times the difference (a hyperbola). Either curve meets the hyperbola at one pair of ranges; a sensor's
    range is the mean over its partners.
    """
    sphere = (s_s - p_s) * vp_vs / (vp_vs - 1)
    if figure == "sphere":
        return sphere
    own, other = sphere[..., :, None], sphere[..., None, :]
    difference = (p_s * vp_vs)[..., :, None] - (p_s * vp_vs)[..., None, :]
    ellipse, cassini = (
        (paired.sum(axis=-1) - sphere) / (sphere.shape[-1] - 1)  # less the sensor paired with itself
        for paired in (
            (own + other + difference) / 2,
            (difference + np.sqrt(difference**2 + 4 * np.abs(own * other))) / 2,
        )
    )
    combined = (sphere + ellipse + cassini) / 3
    return {"ellipse-hyperbola": ellipse, "cassini-hyperbola": cassini, "combined": combined}[figure]


def on_a_circle(stations_km: Floats) -> bool:
    plan = stations_km[:, :2] - stations_km[:, :2].mean(axis=0)
    design, squares = np.column_stack([2 * plan, np.ones(len(plan))]), (plan**2).sum(axis=1)
    centre = np.linalg.lstsq(design, squares, rcond=None)[0][:2]
    return bool(np.linalg.norm(plan - centre, axis=1).std() <= _CIRCLE_WIDTH * np.sqrt(squares.mean()))


def locate_spheres(
    stations_km: Floats, pairs: PAndSTimes, line: Wadati, settings: ClosedFormSettings
) -> SphereFit:
    """At the velocity of least mismatch over all the sensors. With four, that is the fourth's zero."""
    require_spread(stations_km)
    sigma_s, weight = interval_errors(pairs, settings)
    sigma_s = sigma_s * line.vp_vs / (line.vp_vs - 1)
    shear_s = shear_times_s(pairs.p_s, pairs.s_s, line.vp_vs, settings.figure)

    def tried(vs_km_s: Floats) -> tuple[Floats, np.ndarray, Floats]:
        points_km, real = intersect(stations_km, vs_km_s[:, None] * shear_s, weight)
        return points_km, real, (shear_s - distances_km(stations_km, points_km) / vs_km_s[:, None]) / sigma_s

    trials = trial_velocities(settings)
    points_km, real, misses = tried(trials)
    chi2 = (misses**2).sum(axis=1)
    best = int(np.argmin(chi2))
    scale, at_end = error_scale(chi2[best], len(shear_s) - 4), best in (0, len(trials) - 1)
    if at_end and scale > 2:
        raise no_solution(
            "no-velocity-meets",
            "velocity not resolved: no Vs from {least:g} to {most:g} km/s makes the spheres meet;"
            " check the picks and the unit of the coordinates, or widen closed_form.min_vs_km_s and"
            " max_vs_km_s",
            least=trials[0],
            most=trials[-1],
        )
    excess = (chi2 - chi2[best]) / scale**2
    random, likelihood = np.random.default_rng(0), np.exp(-excess / 2)
    drawn_vs = random.choice(trials, (N_DRAWS, 1), p=likelihood / likelihood.sum())
    spread = float(np.quantile(np.abs(drawn_vs / trials[best] - 1), 0.9))
    unresolved = _why_unresolved(stations_km, at_end, spread)
    if unresolved:
        allowed = trials[excess <= _CHI2_90]
        vs_km_s = float(np.clip(settings.vp_km_s / line.vp_vs, allowed[0], allowed[-1]))
    else:
        finer = np.linspace(trials[best - 1], trials[best + 1], 41)
        vs_km_s = float(finer[np.argmin((tried(finer)[2] ** 2).sum(axis=1))])

    p_s, s_s, vp_vs, origin_s = random_draws(pairs, line, settings.path_error_percent / 100, scale, random)
    # The geometry fixes km for each second of S − P. Another Vp/Vs changes Vs, and leaves that alone.
    same_ranges = (line.vp_vs / (line.vp_vs - 1)) / (vp_vs / (vp_vs - 1))
    drawn_vs = drawn_vs * same_ranges
    drawn_km = intersect(stations_km, drawn_vs * shear_times_s(p_s, s_s, vp_vs, settings.figure), weight)[0]
    (point_km,), (meet,), (own_misses,) = tried(np.array([vs_km_s]))
    return SphereFit(
        *(point_km, vs_km_s * line.vp_vs, drawn_km, origin_s, own_misses, scale, not meet),
        vs_error_km_s=np.nan if unresolved else float(np.quantile(np.abs(drawn_vs - vs_km_s), 0.9)),
        unresolved=unresolved,
        trial_vs_km_s=trials,
        trial_mismatch_km=trials * np.sqrt(np.mean((misses * sigma_s) ** 2, axis=1)),
        trial_points_km=np.where(real[:, None], points_km, np.nan),
    )


def groups_of_four(
    stations_km: Floats, pairs: PAndSTimes, line: Wadati, settings: ClosedFormSettings
) -> list[SensorGroup]:
    """The groups that tell most of the velocity, no two sharing three sensors, each solved alone."""
    nearest = np.argsort(pairs.interval_s)[:_MOST_CANDIDATES]
    fours = np.array(list(combinations(nearest, 4)))
    plan = stations_km[fours, :2] - stations_km[fours, :2].mean(axis=1, keepdims=True)
    corners = np.concatenate([plan, np.ones((*fours.shape, 1))], axis=2)
    # Twice the signed area of the triangle that each sensor leaves. So weighted, the four spheres sum to an
    # equation in the velocity alone, whose other side is zero for sensors on a circle.
    areas = np.column_stack([(-1) ** i * np.linalg.det(np.delete(corners, i, axis=1)) for i in range(4)])
    noise = np.sqrt((areas**2 / interval_errors(pairs, settings)[1][fours]).sum(axis=1))
    power = np.abs((areas * (plan**2).sum(axis=2)).sum(axis=1)) / np.maximum(noise, 1e-30)
    groups: list[SensorGroup] = []
    for index in np.argsort(-power):
        sensors = fours[index][np.argsort(np.abs(areas[index]))]
        apart = all(len({*sensors} & {*group.sensors}) <= 2 for group in groups)
        if apart and len(groups) < _MOST_GROUPS and not in_a_line(stations_km[sensors[:3]]):
            groups.append(_solved(stations_km[sensors], pairs.only(sensors), sensors, line.vp_vs, settings))
    return groups


def _solved(
    four_km: Floats, pairs: PAndSTimes, sensors: Ints, vp_vs: float, settings: ClosedFormSettings
) -> SensorGroup:
    trials, shear_s = trial_velocities(settings), shear_times_s(pairs.p_s, pairs.s_s, vp_vs, settings.figure)
    points_km, real = intersect(four_km[:3], trials[:, None] * shear_s[:3], np.ones(3))
    mismatch_km = np.where(real, distances_km(four_km, points_km)[:, 3] - trials * shear_s[3], np.nan)
    zeros = np.flatnonzero(real[:-1] & real[1:] & np.diff(mismatch_km > 0))
    if len(zeros) != 1 or on_a_circle(four_km):
        return SensorGroup(sensors, mismatch_km, np.nan, np.full(3, np.nan))
    at = zeros[0]
    share = mismatch_km[at] / (mismatch_km[at] - mismatch_km[at + 1])
    vs_km_s = trials[at] + share * (trials[at + 1] - trials[at])
    return SensorGroup(
        sensors, mismatch_km, vs_km_s, intersect(four_km[:3], vs_km_s * shear_s[:3], np.ones(3))[0]
    )


def _why_unresolved(stations_km: Floats, at_end: bool, spread: float) -> str:
    if on_a_circle(stations_km):
        return note("sensors-on-circle", "the sensors lie on one circle, where every velocity fits alike")
    if at_end:
        return note("least-at-end", "the smallest mismatch is at one end of the range of velocities tried")
    if spread > _RESOLVED_WITHIN:
        return note(
            "velocities-alike", "velocities {spread:.0%} apart fit almost equally well", spread=spread
        )
    return ""
