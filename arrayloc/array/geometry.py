"""Where an array's elements lie, and when a plane wave reaches them.

A slowness vector here is (east, north) in s/km and points towards the source.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.errors import measurement_error
from arrayloc.data.geodesy import centre_of, distance_azimuth, offsets_km
from arrayloc.data.readings import Element

WIDEST_APERTURE_KM = 300
ZERO_SLOWNESS_S_KM = 2e-3
_LEAST_WIDTH_TO_LENGTH = 0.02
# A step this many times the usual spacing of neighbours leads out of an array.
_STRAY_SPACINGS = 4
# Within one array, the spacing of neighbours varies by less than this factor.
_SPACING_RANGE = 10
_STEEPEST_RELIEF = 0.4  # as a share of the aperture
_SLOWEST_P_S_KM = 0.19
_PN_S_KM, _PG_S_KM = 0.125, 0.17


@dataclass(frozen=True)
class ArrayLayout:
    latitude: float  # of the centre
    longitude: float
    offsets_km: Floats  # [element, (east, north)]

    @property
    def aperture_km(self) -> float:
        return float(np.linalg.norm(self.offsets_km[:, None] - self.offsets_km, axis=2).max())

    @property
    def radius_km(self) -> float:
        return float(np.linalg.norm(self.offsets_km, axis=1).max())

    @property
    def slowness_limit_s_km(self) -> float:
        """The slowest wave sought: 2 km/s, but across a wide array only body waves stay coherent."""
        return float(np.clip(10 / max(self.radius_km, 1e-9), 0.17, 0.5))

    def delays_s(self, slowness_s_km: Floats) -> Floats:
        """τ = −r·cos(Φ − θ)/v after the centre, so elements nearer the source are earlier: [..., element]."""
        return -slowness_s_km @ self.offsets_km.T

    def check(self) -> None:
        """Raise unless the elements can give a bearing."""
        length_km, width_km = np.linalg.svd(self.offsets_km - self.offsets_km.mean(axis=0), compute_uv=False)
        if self.aperture_km < 1e-3:
            raise measurement_error("elements-coincide", "the elements all have the same coordinates")
        if self.aperture_km > WIDEST_APERTURE_KM:
            raise measurement_error(
                "elements-far-apart",
                "the elements are up to {aperture_km:.0f} km apart, too far for a plane wave; name only"
                " the array's elements",
                aperture_km=self.aperture_km,
            )
        if width_km < _LEAST_WIDTH_TO_LENGTH * length_km:
            raise measurement_error(
                "elements-in-line", "the elements lie in a line, which cannot tell one side from the other"
            )


def layout_of(elements: list[Element]) -> ArrayLayout:
    latitudes, longitudes = np.array([(element.latitude, element.longitude) for element in elements]).T
    latitude, longitude = centre_of(latitudes, longitudes)
    places_km = np.column_stack(offsets_km(latitude, longitude, latitudes, longitudes))
    return ArrayLayout(latitude, longitude, places_km)


def path_error_s_km(aperture_km: float, slowness_s_km: float) -> float:
    """What the Earth adds to an uncalibrated array's slowness, as the scale of a Student's t."""
    path_s_km = tuned.ARRAY_PATH_SHARE * slowness_s_km * min(slowness_s_km, _PG_S_KM) / _PN_S_KM
    return math.hypot(tuned.ARRAY_GROUND_S_KM / aperture_km**tuned.ARRAY_GROUND_POWER, path_s_km)


def path_error_deg(aperture_km: float, slowness_s_km: float = _PN_S_KM, anomaly_s_km: float = 0.0) -> float:
    """How far the Earth turns an uncalibrated array's bearings, as the scale of a Student's t.

    Ground that changes the slowness by `anomaly_s_km` is likely to turn the wave as well: given one component
    of a t with 3 degrees of freedom, the other's scale² is (3·scale² + that²)/4. It is never narrowed.
    """
    scale_s_km = path_error_s_km(aperture_km, slowness_s_km)
    scale_s_km = max(scale_s_km, math.sqrt((3 * scale_s_km**2 + anomaly_s_km**2) / 4))
    return min(math.degrees(scale_s_km / max(slowness_s_km, 1e-9)), tuned.ARRAY_MOST_DEG)


def height_delays_s(
    elevations_m: Floats, aperture_km: float, slowness_s_km: float, surface_vp_km_s: float
) -> Floats | None:
    """A height h above the mean delays a rising wave by h·√(1/v² − s²). None if the heights are doubtful."""
    is_known = np.isfinite(elevations_m)
    if not is_known.any():
        return np.zeros(len(elevations_m))
    height_km = np.nan_to_num(elevations_m - elevations_m[is_known].mean()) / 1000
    if np.ptp(height_km) > _STEEPEST_RELIEF * aperture_km:
        return None
    surface_s_km = (math.sqrt(3) if slowness_s_km > _SLOWEST_P_S_KM else 1) / surface_vp_km_s
    return height_km * math.sqrt(max(0.0, surface_s_km**2 - slowness_s_km**2))


def slowness_vector(backazimuth_deg: ArrayLike, slowness_s_km: float) -> Floats:
    angle = np.radians(backazimuth_deg)
    return slowness_s_km * np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def backazimuth_of(slowness_s_km: Floats) -> float:
    return (math.degrees(math.atan2(slowness_s_km[0], slowness_s_km[1])) + 360) % 360


def densest_group(latitude: Floats, longitude: Floats) -> Ints:
    """Indices of the stations that form an array, among others that do not.

    Stations are chained by steps of up to a few times the spacing of the closest of them, and the longest
    chain is taken.
    """
    from scipy.sparse.csgraph import connected_components

    if len(latitude) <= 3:
        return np.arange(len(latitude))
    distance_km, _ = distance_azimuth(latitude[:, None], longitude[:, None], latitude, longitude)
    # To the second neighbour, so that two sensors at one site are not taken for an array.
    spacing_km = np.sort(np.where(distance_km > 1e-3, distance_km, np.inf), axis=1)[:, 1]
    usual_km = np.median(spacing_km[spacing_km <= _SPACING_RANGE * spacing_km.min()])
    _, group = connected_components(distance_km <= _STRAY_SPACINGS * usual_km, directed=False)
    return np.flatnonzero(group == np.bincount(group).argmax())
