"""First arrivals through a block model, by factored fast marching from each station.

A grid smears layer boundaries, which costs a head wave a tenth of a second or so. The same grid makes nearly
the same error in the plain layers under the station, whose times are known exactly. So the solver supplies
only the difference between the two.
"""

from functools import lru_cache

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import EARTH_RADIUS_KM, displaced
from arrayloc.traveltime.block_lookup import AXIS_KM, DEEPEST_KM, DEPTHS_KM, STEP_KM
from arrayloc.traveltime.blocks import BlockModel
from arrayloc.traveltime.model import VelocityModel
from arrayloc.traveltime.rays import velocities_km_s
from arrayloc.traveltime.table import table_for

_LAYER_KM = 1.0
_GRID_DEPTHS_KM = np.arange(0, DEEPEST_KM + 10, _LAYER_KM)
_DISTANCE_KM = np.hypot(AXIS_KM[:, None], AXIS_KM)


def delay_field_s(model: BlockModel, latitude: float, longitude: float, phase: int) -> Floats:
    """[east, north, depth]: the time from a sea-level station, less the background's.

    `phase` is the first P or S, or Pg or Sg, for which everything below the upper crust is shut off.
    """
    column_of = model.column_at(*displaced(latitude, longitude, AXIS_KM[:, None], AXIS_KM))
    columns = model.columns
    own = columns[column_of[len(AXIS_KM) // 2, len(AXIS_KM) // 2]]
    delay_s = _exact_s(own, phase) - _exact_s(columns[0], phase)
    if np.ptp(column_of) > 0:
        profiles = np.array([_profile_km_s(column, phase) for column in columns])
        delay_s += march_s(profiles[column_of]) - uniform_march_s(own, phase)
    return delay_s


@lru_cache(maxsize=16)
def uniform_march_s(column: VelocityModel, phase: int) -> Floats:
    return march_s(np.tile(_profile_km_s(column, phase), (*_DISTANCE_KM.shape, 1)))


def march_s(velocity_km_s: Floats) -> Floats:
    """Times from the middle of the top face, at the stored depths."""
    try:
        import eikonalfm
    except ImportError:
        raise input_error(
            "block-model-needs-eikonal",
            'a block model needs the eikonal solver: in the clone, run pip install ".[blocks]"',
        ) from None
    station = (len(AXIS_KM) // 2, len(AXIS_KM) // 2, 0)
    factor = eikonalfm.factored_fast_marching(velocity_km_s, station, (STEP_KM, STEP_KM, _LAYER_KM), 2)
    # The flattened Earth is deeper than the real one: z = −R·ln(1 − depth/R).
    flat_km = -EARTH_RADIUS_KM * np.log1p(-DEPTHS_KM / EARTH_RADIUS_KM)
    layer, part = np.divmod(flat_km / _LAYER_KM, 1)
    factor = factor[..., layer.astype(int)] * (1 - part) + factor[..., layer.astype(int) + 1] * part
    return factor * np.hypot(_DISTANCE_KM[..., None], flat_km)


def _profile_km_s(column: VelocityModel, phase: int) -> Floats:
    """Velocity of the flattened Earth at each of the grid's depths: that of the mean slowness round it."""
    flat_km = _GRID_DEPTHS_KM[:, None] + _LAYER_KM * (np.arange(10) - 4.5) / 10
    stretch = np.exp(flat_km / EARTH_RADIUS_KM)
    depth_km = EARTH_RADIUS_KM * (1 - 1 / stretch)
    if phases.ROUTE[phase] == phases.UPPER_CRUST:
        depth_km = np.minimum(depth_km, column.conrad_km - 1e-3)
    shear = bool(phases.IS_SHEAR[phase])
    return 1 / np.mean(1 / (velocities_km_s(column, depth_km, shear) * stretch), axis=1)


@lru_cache(maxsize=32)
def _exact_s(column: VelocityModel, phase: int) -> Floats:
    return table_for(column).table_times(phase, _DISTANCE_KM[..., None], DEPTHS_KM).time_s
