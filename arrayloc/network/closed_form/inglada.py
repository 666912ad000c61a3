"""Inglada's closed form: the point where spheres round the stations meet.

Positions are in km along x (east), y (north) and z (down).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import ArraylocError
from arrayloc.data.notes import worded
from arrayloc.network.closed_form.wadati import N_DRAWS, PAndSTimes, Wadati, error_scale, random_draws
from arrayloc.settings.closed_form import ClosedFormSettings

_NEAREST = 8  # stations, which decide the depth
_LINE_WIDTH = 0.02  # of its length


class NoSolutionError(ArraylocError):
    """Why these picks give no hypocentre."""


def no_solution(code: str, english: str, /, **args: Any) -> NoSolutionError:
    return NoSolutionError(worded(code, english, args))


@dataclass
class SphereFit:
    """A hypocentre, and others that the errors of picks and velocities would equally allow."""

    point_km: Floats
    vp_km_s: float
    drawn_km: Floats
    drawn_origin_s: Floats
    misses: Floats  # each range less the station's distance, in sigmas
    scale: float  # actual over stated errors
    imaginary: bool
    vs_error_km_s: float = np.nan  # 90 %, where the velocity was found
    unresolved: str = ""  # why the velocity was sought and not found
    trial_vs_km_s: Floats = field(default_factory=lambda: np.empty(0))
    trial_mismatch_km: Floats = field(default_factory=lambda: np.empty(0))
    trial_points_km: Floats = field(default_factory=lambda: np.empty((0, 3)))


def intersect(stations_km: Floats, range_km: Floats, weight: Floats) -> tuple[Floats, np.ndarray]:
    """The lower point where the spheres meet, and whether they do. `range_km` may have a row for each trial.

    With c = x² + y² + z², each sphere is 2·xᵢ·x + 2·yᵢ·y − c = |sᵢ|² − Rᵢ² − 2·zᵢ·z. Least squares gives x,
    y and c as linear in z, and the definition of c is then a quadratic for z. Where its roots are
    imaginary, their real part is taken, which lies in the stations' plane.
    """
    centre = stations_km.mean(axis=0)
    local, root = stations_km - centre, np.sqrt(weight / weight.max())
    solver = np.linalg.pinv(np.column_stack([2 * local[:, :2], -np.ones(len(local))]) * root[:, None]) * root
    level = ((local**2).sum(axis=1) - range_km**2) @ solver.T
    per_z = solver @ (-2 * local[:, 2])
    a = 1 + per_z[:2] @ per_z[:2]
    half_b = level[..., :2] @ per_z[:2] - per_z[2] / 2
    discriminant = half_b**2 - a * ((level[..., :2] ** 2).sum(axis=-1) - level[..., 2])
    z = ((np.sqrt(np.maximum(discriminant, 0)) - half_b) / a)[..., None]
    return np.concatenate([level[..., :2] + z * per_z[:2], z], axis=-1) + centre, discriminant >= 0


def distances_km(stations_km: Floats, point_km: Floats) -> Floats:
    return np.linalg.norm(point_km[..., None, :] - stations_km, axis=-1)


def in_a_line(stations_km: Floats) -> bool:
    length, width = np.linalg.svd(stations_km[:, :2] - stations_km[:, :2].mean(axis=0), compute_uv=False)
    return bool(width <= _LINE_WIDTH * length + 1e-9)


def require_spread(stations_km: Floats) -> None:
    if in_a_line(stations_km):
        raise no_solution(
            "stations-collinear",
            "the stations are in a line, so the source could be anywhere on a circle round it: add a"
            " station to one side",
        )


def interval_errors(pairs: PAndSTimes, settings: ClosedFormSettings) -> tuple[Floats, Floats]:
    """The error of each S − P in seconds, and the weight of its square."""
    path_s = settings.path_error_percent / 100 * pairs.interval_s
    sigma_s = np.sqrt(pairs.p_error_s**2 + pairs.s_error_s**2 + path_s**2)
    return sigma_s, 1 / (sigma_s**2 * (pairs.interval_s**2 + sigma_s**2))


def with_layering(stations_km: Floats, fix: SphereFit, share: float) -> Floats:
    """The draws, with an error that all the ranges have in common: `share` of their mean, at one sigma.

    Slow rock near the surface lengthens every range alike. That leaves almost no residual, and δ in ranges
    of about R adds 2·δ·R to the square of the depth.
    """
    level_km = stations_km[:, 2].mean()
    shared = np.random.default_rng(1).normal(0, share, N_DRAWS)
    range_km = np.sort(distances_km(stations_km, fix.point_km))[:_NEAREST].mean()
    squared = np.maximum(fix.drawn_km[:, 2] - level_km, 0) ** 2 + 2 * shared * range_km**2
    return np.column_stack([fix.drawn_km[:, :2], level_km + np.sqrt(np.maximum(squared, 0))])


def locate_inglada(
    stations_km: Floats, pairs: PAndSTimes, line: Wadati, settings: ClosedFormSettings
) -> SphereFit:
    """With ranges R = (S − P)·Vp·Vs / (Vp − Vs)."""
    require_spread(stations_km)
    km_per_s = settings.vp_km_s / (line.vp_vs - 1)
    sigma_s, weight = interval_errors(pairs, settings)
    point_km, real = intersect(stations_km, km_per_s * pairs.interval_s, weight)
    misses = (pairs.interval_s - distances_km(stations_km, point_km) / km_per_s) / sigma_s
    scale = error_scale(float(misses @ misses), len(misses) - 3)

    random = np.random.default_rng(0)
    p_s, s_s, vp_vs, origin_s = random_draws(pairs, line, settings.path_error_percent / 100, scale, random)
    vp_km_s = settings.vp_km_s * np.exp(random.normal(0, settings.vp_error_percent / 100, (N_DRAWS, 1)))
    drawn_km, drawn_real = intersect(stations_km, (s_s - p_s) * vp_km_s / (vp_vs - 1), weight)
    if not real and (scale > 3 or drawn_real.mean() < 0.01):
        raise no_solution(
            "spheres-too-small",
            "the depth is imaginary: at Vp {vp_km_s:g} km/s the spheres are far too small to meet;"
            " check the velocity, the picks and the unit of the coordinates",
            vp_km_s=settings.vp_km_s,
        )
    return SphereFit(point_km, settings.vp_km_s, drawn_km, origin_s, misses, scale, not real)
