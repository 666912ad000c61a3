"""The bias and the whole error of an array's bearing and slowness, with past events or without."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.array.calibration import Arrivals
from arrayloc.array.geometry import path_error_deg, path_error_s_km
from arrayloc.array.history import BEARING_RESIDUAL, SLOWNESS_RESIDUAL, ArrayHistory
from arrayloc.array.measuring import Measured

# A normal error's sigma, over the scale of the Student's t with 3 degrees of freedom that has its mean size.
SIGMA_PER_SCALE = 1.382


class Calibrated(NamedTuple):
    """Biases are measured less true, and None without a calibration.

    Errors are of measurement and path together, as the scale of a Student's t with 3 degrees of freedom.
    """

    bias_deg: float | None
    error_deg: float
    slowness_bias_s_km: float | None
    slowness_error_s_km: float  # infinite where the slowness was held, and so says nothing


def calibrated(
    event_id: str, one: Measured, history: ArrayHistory | None, path_deg: float | None
) -> Calibrated:
    """`path_deg` is the user's own path error, if there is one. An event never corrects itself."""
    bearing, found = one.bearing, uncalibrated(one, path_deg)
    if history is None or math.isnan(one.backazimuth_deg):
        return found
    site = history.site_of_array(bearing)
    path = (np.array([each]) for each in (bearing.start_ns, one.backazimuth_deg, one.distance_km))
    arrival = Arrivals(np.array([event_id], object), *path)

    def learnt(column: str, stated: float, scale: float) -> tuple[float | None, float]:
        if math.isinf(scale) or (past := history.learnt(site, one.wave, column)) is None:
            return None, scale
        bias, sigma = past.at(arrival, np.array([stated]), np.array([SIGMA_PER_SCALE * scale]))
        return float(bias[0]), float(sigma[0]) / SIGMA_PER_SCALE

    return Calibrated(
        *learnt(BEARING_RESIDUAL, bearing.backazimuth_error_deg, found.error_deg),
        *learnt(SLOWNESS_RESIDUAL, math.nan, found.slowness_error_s_km),
    )


def uncalibrated(one: Measured, path_deg: float | None = None) -> Calibrated:
    bearing = one.bearing
    if path_deg is None:
        # NaN without a source, and then nothing is known against the ground.
        anomaly_s_km = float(np.nan_to_num(bearing.slowness_s_km - one.slowness_s_km))
        slowness_s_km = float(np.fmin(bearing.slowness_s_km, one.slowness_s_km))
        path_deg = path_error_deg(bearing.aperture_km, slowness_s_km, anomaly_s_km)
    slowness_error_s_km = math.hypot(
        bearing.slowness_error_s_km or math.inf, path_error_s_km(bearing.aperture_km, bearing.slowness_s_km)
    )
    return Calibrated(None, math.hypot(bearing.backazimuth_error_deg, path_deg), None, slowness_error_s_km)
