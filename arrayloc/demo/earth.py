"""The synthetic Earth that makes the demo's data. It shares no code with the locator's travel times.

Rays are straight chords through uniform spherical shells. Sideways variation is added to first order, along
the unperturbed ray.
"""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import EARTH_RADIUS_KM, distance_azimuth, offsets_km

CONRAD_DEPTH_KM = 32.0
MOHO_DEPTH_KM = 55.0
UPPER_CRUST_VP = 5.96
LOWER_CRUST_VP = 6.45
MANTLE_VP = 8.215
VP_VS = 1.73

# Sideways variation, each one sigma. Together with the station statics it leaves residuals a little under the
# paper's 0.32 s, and turns the array's bearing by about the 0.3° that the paper's error budget allows.
CRUST_VELOCITY_VARIATION = 0.008  # as a share of the velocity
MANTLE_VELOCITY_VARIATION = 0.006
MOHO_VARIATION_KM = 1.2
CORRELATION_LENGTH_KM = 300.0

_WAVES_IN_A_FIELD = 48


class Places(NamedTuple):
    """Sources or receivers: scalars, or arrays that broadcast."""

    latitude: Any
    longitude: Any
    depth_km: Any  # below sea level


class PnRay(NamedTuple):
    """A ray that dives under the Moho. Times are NaN where the receiver is too near for one."""

    down_s: Floats
    mantle_s: Floats
    up_s: Floats
    down_km: Floats  # distance over the surface from the source to where it enters the mantle
    up_km: Floats  # and from where it leaves to the receiver

    @property
    def time_s(self) -> Floats:
        return self.down_s + self.mantle_s + self.up_s


def pg_time_s(distance_km: Any, source_depth_km: Any, receiver_depth_km: Any) -> Floats:
    """The chord through the upper crust, √((r₁ − r₂)² + 4·r₁·r₂·sin²(Δ/2))/v."""
    source_km, receiver_km = EARTH_RADIUS_KM - source_depth_km, EARTH_RADIUS_KM - receiver_depth_km
    sine = np.sin(distance_km / (2 * EARTH_RADIUS_KM))
    return np.sqrt((source_km - receiver_km) ** 2 + 4 * source_km * receiver_km * sine**2) / UPPER_CRUST_VP


def pn_ray(distance_km: Any, source_depth_km: Any, receiver_depth_km: Any) -> PnRay:
    """Pn between two points of the upper crust.

    A chord of half-angle a under the Moho has ray parameter p = r·cos(a)/v, and a is whatever the two legs
    through the crust leave of the distance. They depend so little on a that substitution converges at once.
    """
    moho_km = EARTH_RADIUS_KM - MOHO_DEPTH_KM
    half_angle = np.zeros_like(distance_km, dtype=float)
    for _ in range(5):
        ray_parameter_s = moho_km * np.cos(half_angle) / MANTLE_VP
        down_angle, down_s = _crustal_leg(ray_parameter_s, source_depth_km)
        up_angle, up_s = _crustal_leg(ray_parameter_s, receiver_depth_km)
        half_angle = (distance_km / EARTH_RADIUS_KM - down_angle - up_angle) / 2
    mantle_s = np.where(half_angle >= 0, 2 * moho_km * np.sin(half_angle) / MANTLE_VP, np.nan)
    return PnRay(down_s, mantle_s, up_s, down_angle * EARTH_RADIUS_KM, up_angle * EARTH_RADIUS_KM)


def _crustal_leg(ray_parameter_s: Floats, depth_km: Any) -> tuple[Any, Any]:
    """Angle at the Earth's centre, and time, between this depth and the Moho."""
    angle, time_s = 0.0, 0.0
    shells = (depth_km, CONRAD_DEPTH_KM, UPPER_CRUST_VP), (CONRAD_DEPTH_KM, MOHO_DEPTH_KM, LOWER_CRUST_VP)
    for top_km, bottom_km, velocity in shells:
        closest_km = ray_parameter_s * velocity  # how near the chord, produced, passes the centre
        outer_km, inner_km = EARTH_RADIUS_KM - top_km, EARTH_RADIUS_KM - bottom_km
        angle += np.arccos(closest_km / outer_km) - np.arccos(closest_km / inner_km)
        time_s += (np.sqrt(outer_km**2 - closest_km**2) - np.sqrt(inner_km**2 - closest_km**2)) / velocity
    return angle, time_s


class SmoothField:
    """A random field on a map with covariance σ²·exp(−d²/2L²), made as a sum of cosines."""

    def __init__(self, random: np.random.Generator, sigma: float) -> None:
        self._wavenumbers = random.normal(0, 1 / CORRELATION_LENGTH_KM, (2, _WAVES_IN_A_FIELD))
        self._phases = random.uniform(0, 2 * np.pi, _WAVES_IN_A_FIELD)
        self._amplitude = sigma * np.sqrt(2 / _WAVES_IN_A_FIELD)

    def mean_between(self, start_km: Floats, end_km: Floats) -> Floats:
        """The exact mean along straight lines between points [..., (east, north)]."""
        middle = np.cos((start_km + end_km) / 2 @ self._wavenumbers + self._phases)
        smearing = np.sinc((end_km - start_km) @ self._wavenumbers / (2 * np.pi))
        return self._amplitude * np.sum(middle * smearing, axis=-1)

    def at(self, point_km: Floats) -> Floats:
        return self.mean_between(point_km, point_km)


class TrueEarth:
    """The shells, with one draw of their sideways variation round a centre."""

    def __init__(self, random: np.random.Generator, latitude: float, longitude: float) -> None:
        self._centre = latitude, longitude
        self._crust = SmoothField(random, CRUST_VELOCITY_VARIATION)
        self._mantle = SmoothField(random, MANTLE_VELOCITY_VARIATION)
        self._moho_km = SmoothField(random, MOHO_VARIATION_KM)

    def travel_times_s(self, sources: Places, receivers: Places) -> dict[str, Floats]:
        """Of Pg, Pn, Sg and Sn: δt = −∫(δv/v)·dt, plus δh·√(1/v₁² − 1/v₂²) wherever the Moho is crossed."""
        distance_km, _ = distance_azimuth(*sources[:2], *receivers[:2])
        start, end = (
            np.stack(offsets_km(*self._centre, *ends[:2]), axis=-1) for ends in (sources, receivers)
        )
        pg_s = pg_time_s(distance_km, sources.depth_km, receivers.depth_km)
        pg_s = pg_s * (1 - self._crust.mean_between(start, end))

        ray = pn_ray(distance_km, sources.depth_km, receivers.depth_km)
        heading = (end - start) / np.maximum(distance_km, 1e-6)[..., None]
        enters, leaves = start + heading * ray.down_km[..., None], end - heading * ray.up_km[..., None]
        moho_s_km = np.sqrt(LOWER_CRUST_VP**-2 - MANTLE_VP**-2)
        pn_s = (
            ray.down_s * (1 - self._crust.mean_between(start, enters))
            + ray.mantle_s * (1 - self._mantle.mean_between(enters, leaves))
            + ray.up_s * (1 - self._crust.mean_between(leaves, end))
            + moho_s_km * (self._moho_km.at(enters) + self._moho_km.at(leaves))
        )
        return {"Pg": pg_s, "Pn": pn_s, "Sg": pg_s * VP_VS, "Sn": pn_s * VP_VS}
