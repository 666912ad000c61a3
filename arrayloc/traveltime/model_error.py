"""What a layered model usually leaves unexplained on a path."""

import math
from typing import Any

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.jit.compiled import entry, inlined, jitable
from arrayloc.traveltime.lookup import is_shear

# The growth with distance is a power, which is slow to work out, and nearly straight against the square root.
_ROOTS = np.arange(math.isqrt(int(tuned.MODEL_LEVEL_KM)) + 2)
_GROWTH_S = tuned.MODEL_GROWTH_S * (_ROOTS**2 / 100) ** tuned.MODEL_POWER


@inlined
def model_error_s(branch: int, path_km: float, world_average: bool) -> float:
    """One sigma. For P in a regional model: 0.08 s at 10 km, 0.2 s at 100 km, 1.1 s at 1,500 km."""
    root = math.sqrt(path_km if path_km < tuned.MODEL_LEVEL_KM else tuned.MODEL_LEVEL_KM)
    node = int(root)
    error_s = tuned.MODEL_LEAST_S + _GROWTH_S[node] + (root - node) * (_GROWTH_S[node + 1] - _GROWTH_S[node])
    error_s = min(error_s, tuned.MODEL_MOST_S_PER_KM * path_km)
    if world_average:
        error_s *= 1 + min(max((tuned.DEEP_RAYS_KM - path_km) / tuned.WORLD_FADE_KM, 0.0), 1.0)
    error_s *= phases.ERROR_FACTORS[branch, 0 if path_km < tuned.DEEP_RAYS_KM else 1]
    return error_s * (tuned.SHEAR_FACTOR + path_km / tuned.SHEAR_GROWTH_KM if is_shear(branch) else 1.0)


@jitable
def model_scale(unlearnt: Any) -> Any:
    """What a station correction leaves of that error."""
    return (tuned.NEVER_LEARNT + (1 - tuned.NEVER_LEARNT) * unlearnt) ** 0.5


@entry
def model_errors_s(branch: Ints, path_km: Floats, world_average: bool) -> Floats:
    errors_s = np.empty(len(branch))
    for i in range(len(branch)):
        errors_s[i] = model_error_s(branch[i], path_km[i], world_average)
    return errors_s
