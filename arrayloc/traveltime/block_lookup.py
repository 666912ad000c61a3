"""What a block model adds to the background's time, from a grid of sources round each station."""

import math
from typing import Any

import numpy as np

from arrayloc.data.geodesy import Vector, dot, east_and_north
from arrayloc.jit.compiled import kernel

STEP_KM, REACH_KM = 4.0, 320.0
DEPTH_STEP_KM, DEEPEST_KM = 2.0, 70.0
AXIS_KM = np.arange(-REACH_KM, REACH_KM + 1, STEP_KM)
DEPTHS_KM = np.arange(0, DEEPEST_KM + 1, DEPTH_STEP_KM)
NO_FIELDS = np.zeros((0, len(AXIS_KM), len(AXIS_KM), len(DEPTHS_KM)), np.float32)


@kernel
def block_delay(
    fields_s: Any, field: int, station_normal: Vector, to_source_km: Vector, depth_km: float
) -> tuple[float, Vector, float]:
    """The delay in s; its gradient across, as an Earth-centred vector; and its gradient with depth.

    `fields_s` is [field, east, north, depth]. Past a field's edge, a path keeps the delay it has there.
    """
    east, north = east_and_north(station_normal)
    east_km, north_km = dot(to_source_km, east), dot(to_source_km, north)
    shrink = min(1.0, (REACH_KM - 0.01) / (math.sqrt(east_km**2 + north_km**2) + 1e-9))
    x, y = (shrink * east_km + REACH_KM) / STEP_KM, (shrink * north_km + REACH_KM) / STEP_KM
    z = min(max(depth_km, 0.0), DEEPEST_KM - 0.01) / DEPTH_STEP_KM
    if not (0 <= x < len(AXIS_KM) - 1 and 0 <= y < len(AXIS_KM) - 1 and z >= 0):
        return 0.0, (0.0, 0.0, 0.0), 0.0
    delay_s = per_x = per_y = per_z = 0.0
    for i in range(2):
        for j in range(2):
            for k in range(2):
                a, b, c = abs(1 - i - x % 1), abs(1 - j - y % 1), abs(1 - k - z % 1)
                node_s = fields_s[field, int(x) + i, int(y) + j, int(z) + k]
                delay_s, per_z = delay_s + a * b * c * node_s, per_z + (2 * k - 1) * a * b * node_s
                per_x, per_y = per_x + (2 * i - 1) * b * c * node_s, per_y + (2 * j - 1) * a * c * node_s
    e, n = (per_x / STEP_KM, per_y / STEP_KM) if shrink == 1 else (0.0, 0.0)
    across = (e * east[0] + n * north[0], e * east[1] + n * north[1], n * north[2])
    return delay_s, across, per_z / DEPTH_STEP_KM if 0 <= depth_km < DEEPEST_KM else 0.0
