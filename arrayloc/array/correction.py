"""The published correction: turning a network's epicentre about an array, to agree with its bearing.

Bearings and distances here are exact geodesics: an array may be thousands of km away, where the faster
routine of `geodesy` would not return to the point it started from.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import measurement_error
from arrayloc.data.geodesy import EARTH_RADIUS_KM, destination, turn_deg, wgs84
from arrayloc.data.notes import note
from arrayloc.data.readings import REVERSED_BEYOND_DEG

_OUTLIER_SIGMAS = 4
_LEAST_ERROR_DEG = 1e-6
# Paths that cross at less than about 17° count as parallel: together they fix one direction, not two.
_LEAST_CROSSING = 0.15
_ITERATIONS = 6


class ArrayBearing(NamedTuple):
    latitude: float  # of the array
    longitude: float
    backazimuth_deg: float
    error_deg: float  # one sigma, of measurement and path together


class BearingUse(NamedTuple):
    """What was done with one bearing."""

    used: bool
    note: str = ""


@dataclass(frozen=True)
class Correction:
    latitude: float
    longitude: float
    covariance: Floats  # east, north, depth; km²
    step_km: float
    bearing_share_km: float  # the part of the epicentre's one-sigma error that the bearings bring
    uses: tuple[BearingUse, ...]  # in the order given


class _Path:
    """The geodesic from an array to an epicentre, and positions near that epicentre in polar form."""

    def __init__(
        self, array_latitude: float, array_longitude: float, latitude: float, longitude: float
    ) -> None:
        self._array = array_latitude, array_longitude
        outward_deg, return_deg, distance_m = wgs84().inv(
            array_longitude, array_latitude, longitude, latitude
        )
        self.backazimuth_deg = outward_deg % 360
        self.distance_km = distance_m / 1000
        # Δ·π/180, less what the Earth's curvature takes from it.
        self.km_per_deg = math.radians(EARTH_RADIUS_KM * math.sin(self.distance_km / EARTH_RADIUS_KM))
        heading = math.radians(return_deg + 180)
        self.along = np.array([math.sin(heading), math.cos(heading)])
        self.across = np.array([math.cos(heading), -math.sin(heading)])  # clockwise about the array

    def turned(self, omega_deg: float, farther_km: float = 0.0) -> tuple[float, float]:
        end = destination(*self._array, self.backazimuth_deg + omega_deg, self.distance_km + farther_km)
        return float(end[0]), float(end[1])

    def shifted(self, shift_km: Floats) -> tuple[float, float]:
        """The end of a step (east, north) that is bent to follow the circle round the array."""
        return self.turned(shift_km @ self.across / self.km_per_deg, float(shift_km @ self.along))

    def frame_to(self, other: "_Path") -> Floats:
        """The rotation that takes this path's directions (east, north) to the other's."""
        return np.outer(other.along, self.along) + np.outer(other.across, self.across)


def rotated(
    array_latitude: float, array_longitude: float, latitude: float, longitude: float, omega_deg: float
) -> tuple[float, float, float]:
    """The epicentre turned clockwise about the array, and the length of that step in km."""
    path = _Path(array_latitude, array_longitude, latitude, longitude)
    return *path.turned(omega_deg), abs(omega_deg) * path.km_per_deg


def correct(
    latitude: float, longitude: float, covariance: Floats, bearings: Sequence[ArrayBearing]
) -> Correction:
    """Correct an epicentre whose covariance P (east, north, depth; km²) the network gave.

    The step is K·ω, where ω is each measured less the network's back-azimuth, and the gain K obeys the
    bearings alone: a rotation about one array, or the crossing point of several. With H the change of the
    bearings with position and R their variances, the new covariance is (I − K·H)·P·(I − K·H)ᵀ + K·R·Kᵀ.
    The last term is the bearings' share.
    """
    covariance = np.array(covariance, dtype=float)
    if not np.isfinite(covariance[:2, :2]).all():
        raise measurement_error(
            "no-ellipse",
            "the network's epicentre has no error ellipse, so the back-azimuth cannot be compared with it",
        )
    known = np.isfinite(covariance)  # an unresolved depth stays so
    prior = np.where(known, covariance, 0.0)
    uses = tuple(_judged(bearing, latitude, longitude, prior[:2, :2]) for bearing in bearings)
    used = [bearing for bearing, use in zip(bearings, uses, strict=True) if use.used]
    if not used:
        return Correction(latitude, longitude, covariance, 0.0, 0.0, uses)

    def paths_to(place: tuple[float, float]) -> list[_Path]:
        return [_Path(bearing.latitude, bearing.longitude, *place) for bearing in used]

    start = paths_to((latitude, longitude))
    measured_deg = np.array([bearing.backazimuth_deg for bearing in used])
    error_deg = np.maximum([bearing.error_deg for bearing in used], _LEAST_ERROR_DEG)
    # Steps are bent round the most telling array, for which the problem is then exactly linear.
    lead = int(np.argmin(error_deg * [path.km_per_deg for path in start]))
    _, strengths, directions = np.linalg.svd([path.across for path in start], full_matrices=False)
    fixed = directions[strengths > _LEAST_CROSSING * strengths[0]].T

    shift_km, paths = np.zeros(3), start
    for _ in range(_ITERATIONS):
        slope = _slope_deg_km(paths, paths[lead], start[lead])
        gain = np.zeros((3, len(used)))
        gain[:2] = fixed @ np.linalg.pinv(slope[:, :2] @ fixed / error_deg[:, None]) / error_deg
        omega_deg = turn_deg(measured_deg, np.array([path.backazimuth_deg for path in paths]))
        shift_km = gain @ (omega_deg + slope @ shift_km)
        place = start[lead].shifted(shift_km[:2])
        paths = paths_to(place)

    kept = np.eye(3) - gain @ slope
    from_bearings = gain * error_deg**2 @ gain.T
    frame = np.eye(3)
    frame[:2, :2] = start[lead].frame_to(paths[lead])
    posterior = frame @ (kept @ prior @ kept.T + from_bearings) @ frame.T
    return Correction(
        *place,
        covariance=np.where(known, posterior, covariance),
        step_km=float(np.hypot(*shift_km[:2])),
        bearing_share_km=math.sqrt(np.trace(from_bearings[:2, :2])),
        uses=uses,
    )


def _slope_deg_km(paths: list[_Path], lead: _Path, lead_at_start: _Path) -> Floats:
    """H: the change of each bearing with a bent step (east, north, depth)."""
    stretch = lead.km_per_deg / lead_at_start.km_per_deg
    motion = np.outer(lead.along, lead_at_start.along) + stretch * np.outer(lead.across, lead_at_start.across)
    return np.array([[*(path.across @ motion / path.km_per_deg), 0.0] for path in paths])


def _judged(bearing: ArrayBearing, latitude: float, longitude: float, ellipse: Floats) -> BearingUse:
    path = _Path(bearing.latitude, bearing.longitude, latitude, longitude)
    omega_deg = float(turn_deg(bearing.backazimuth_deg, path.backazimuth_deg))
    step_km = abs(omega_deg) * path.km_per_deg
    network_km = math.sqrt(max(0.0, path.across @ ellipse @ path.across))

    used, remark = False, ""
    if not (math.isfinite(omega_deg) and 0 <= bearing.error_deg < math.inf):
        remark = note(
            "bearing-missing", "rejected: the back-azimuth, its error or the array's position is missing"
        )
    elif path.distance_km <= 0.01:
        remark = note(
            "array-within-error",
            "rejected: the array lies within the epicentre's error, so any back-azimuth would fit",
        )
    elif abs(omega_deg) > REVERSED_BEYOND_DEG:
        remark = note(
            "bearing-reversed",
            "rejected: {off_deg:.0f}° from the direction of the network's epicentre. A difference near"
            " 180° suggests that the direction of travel was given as the back-azimuth, or that the"
            " delays have the wrong sign",
            off_deg=abs(omega_deg),
        )
    else:
        used = True
        if step_km > _OUTLIER_SIGMAS * network_km:
            remark = note(
                "large-step",
                "the step of {step_km:.1f} km far exceeds the network's error across the path"
                " ({network_km:.1f} km); the weighted correction would trust the array less",
                step_km=step_km,
                network_km=network_km,
            )
    return BearingUse(used, remark)
