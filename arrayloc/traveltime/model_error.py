"""What a layered model usually leaves unexplained on a path."""

import math

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry, inlined
from arrayloc.traveltime.lookup import is_shear

# The growth with distance is a power, which is slow to work out, and nearly straight against the square root.
_GROWTH_S = 0.16 * (np.arange(40) ** 2 / 100) ** 0.55


@inlined
def model_error_s(branch: int, distance_km: float, world_average: bool) -> float:
    """One sigma. For P in a regional model: 0.08 s at 10 km, 0.2 s at 100 km, 1.1 s at 1,500 km."""
    root = math.sqrt(distance_km if distance_km < 1500 else 1500.0)
    node = int(root)
    error_s = 0.03 + _GROWTH_S[node] + (root - node) * (_GROWTH_S[node + 1] - _GROWTH_S[node])
    if world_average:  # far worse than a region's own model, until rays dive below what differs
        error_s *= 1 + min(max((3000 - distance_km) / 2000, 0.0), 1.0)
    if branch == phases.PN or branch == phases.SN:  # the Moho's depth and the lid are the least known
        error_s *= 1.5 if distance_km < 3000 else 1.2
    elif branch == phases.SURFACE_PP or branch == phases.SURFACE_SP:
        error_s *= 2.0
    return error_s * (1.73 + distance_km / 3000 if is_shear(branch) else 1.0)


@entry
def model_errors_s(branch: Ints, distance_km: Floats, world_average: bool) -> Floats:
    errors_s = np.empty(len(branch))
    for i in range(len(branch)):
        errors_s[i] = model_error_s(branch[i], distance_km[i], world_average)
    return errors_s
