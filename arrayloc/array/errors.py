"""The bias and the whole error of an array's bearing and slowness, with past events or without."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.array.calibration import Arrivals, LearntError
from arrayloc.array.geometry import path_error_deg, path_error_s_km
from arrayloc.array.history import BEARING_RESIDUAL, SLOWNESS_RESIDUAL, ArrayHistory
from arrayloc.array.measuring import Measured
from arrayloc.data.geodesy import turn_deg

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
    if history is None or (site := history.site_of_array(bearing)) is None:
        return found
    bearings, slownesses = (
        history.learnt(site, one.wave, each) for each in (BEARING_RESIDUAL, SLOWNESS_RESIDUAL)
    )
    if bearings is None:
        return found
    like = (
        history.matched(site, one.wave, event_id, bearing, one.template)
        if bearings.has_bias and one.template
        else None
    )

    def learnt(
        past: LearntError | None, stated: float, scale: float, matched: float
    ) -> tuple[float | None, float]:
        """The events near the source give one bias, and those with like records another. They err alike."""
        if past is None or math.isinf(scale):
            return None, scale
        places = [] if math.isnan(one.backazimuth_deg) else [(one.backazimuth_deg, one.distance_km)]
        is_matched = like is not None and math.isfinite(matched)
        if like and is_matched:
            places.append(((bearing.backazimuth_deg - like.bias_deg) % 360, like.distance_km))
        if not places:
            return None, scale
        n = len(places)
        arrivals = Arrivals(np.full(n, event_id, object), np.full(n, bearing.start_ns), *np.array(places).T)
        biases, sigmas = past.at(arrivals, np.full(n, stated), np.full(n, SIGMA_PER_SCALE * scale))
        if is_matched:
            biases[-1] = biases[0] + turn_deg(matched, biases[0])
        weights = sigmas**-2 / np.sum(sigmas**-2)
        return float(weights @ biases), float(weights @ sigmas) / SIGMA_PER_SCALE

    return Calibrated(
        *learnt(
            bearings, bearing.backazimuth_error_deg, found.error_deg, like.bias_deg if like else math.nan
        ),
        *learnt(
            slownesses, math.nan, found.slowness_error_s_km, like.slowness_bias_s_km if like else math.nan
        ),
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
