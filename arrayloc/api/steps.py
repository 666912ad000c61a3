"""Single steps of the main job that take and give plain numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arrayloc.array import correction
from arrayloc.data import phases
from arrayloc.data.errors import input_error
from arrayloc.io.inputs import Source
from arrayloc.io.models import load_model
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.predictor import predictor_for


def rotate_epicentre(
    array_latitude: float, array_longitude: float, latitude: float, longitude: float, omega_deg: float
) -> tuple[float, float, float]:
    """Turn an epicentre clockwise by ω about the array, at constant distance Δ.

    Returns its latitude and longitude, and the length of the step, Δ·|ω|·π/180 km.
    """
    _check_range("latitude", [array_latitude, latitude], -90, 90)
    _check_range("longitude", [array_longitude, longitude], -360, 360)
    _check_range("omega_deg", omega_deg, -360, 360)
    return correction.rotated(array_latitude, array_longitude, latitude, longitude, omega_deg)


def travel_time(
    phase: str,
    distance_km: ArrayLike,
    depth_km: ArrayLike,
    *,
    model: Source = "ak135",
    elevation_m: ArrayLike = 0.0,
) -> Any:
    """Seconds from source to station, for numbers or arrays that broadcast; NaN where the phase has no ray.

    `phase` is P or S (the first arrival), Pg, Pb, Pn, PmP, Sg, Sb, Sn, SmS, pP or sP. Depth is below sea
    level, and negative above it.
    """
    code = phases.phase_code(phase)
    if code == phases.UNKNOWN:
        raise input_error(
            "phase-not-one",
            "phase {phase!r} is not one of {names}",
            phase=phase,
            names=", ".join(phases.NAMES),
        )
    _check_range("elevation_m", elevation_m, -9500, 8900)
    elevation_km = np.asarray(elevation_m, dtype=float) / 1000
    base = load_model(model)
    if isinstance(base, BlockModel):
        raise input_error(
            "block-model-time",
            "{name}: in a block model a time depends on where the path is, not on its length alone",
            name=base.name,
        )
    predictor = predictor_for(base, elevation_km, bool(phases.ROUTE[code] == phases.OFF_SURFACE))
    _check_range("distance_km", distance_km, 0, predictor.reach_km)
    _check_range("depth_km", depth_km, *predictor.depth_range_km)
    found = predictor.table_times(code, distance_km, depth_km, elevation_km)
    # From the lower crust the direct wave is Pb, which many bulletins call Pg all the same.
    direct = (phases.ROUTE[code] == phases.UPPER_CRUST) & (phases.ROUTE[found.phase] == phases.LOWER_CRUST)
    return np.where(found.exists | direct, found.time_s, np.nan)[()]


def _check_range(name: str, values: ArrayLike, low: float, high: float) -> None:
    values = np.asarray(values, dtype=float)
    outside = values[~((values >= low) & (values <= high))]
    if outside.size:
        raise input_error(
            "argument-outside",
            "{name} {outside:g} is outside {low:g} to {high:g}",
            name=name,
            outside=outside[0],
            low=low,
            high=high,
        )
