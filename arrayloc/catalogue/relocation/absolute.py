"""The picks as absolute times, which tie each event to its whole cluster and not only to its neighbours.

The residuals of a cluster at one station share a delay, whose prior is the model's error there. Each pick is
set against the delay that the other picks show. So a station that only one event has still counts for it.
"""

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.equations import Equations
from arrayloc.catalogue.relocation.pairs import PickTimes, about_centroids_km
from arrayloc.catalogue.relocation.weights import DEGREES
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints


def add_absolute_times(
    equations: Equations, times: PickTimes, cluster: Ints, places: Floats, origin_shift_s: Floats
) -> Floats:
    """The picks' differences must be the first kind in the equations. Gives each pick's weight."""
    event, predicted, precision = (
        times.paths.event,
        equations.kinds[0].predicted,
        equations.kinds[0].sums.weight,
    )
    residual_s = times.travel_s - origin_shift_s[event] - predicted[:, 3]
    delay = pd.factorize(cluster[event] * (int(times.key.max()) + 1) + times.key)[0]

    def of_others(values: Floats) -> Floats:
        return np.bincount(delay, values)[delay] - values

    residual_s -= of_others(precision * residual_s) / (
        of_others(precision) + (times.model_error_s + 1e-6) ** -2
    )
    # The delay changes across a cluster, as it does between the events of a pair.
    from_centroid_km2 = (about_centroids_km(places, cluster) ** 2).sum(axis=1)[event]
    change_s2 = (
        equations.kinds[0].variances.terms[phases.IS_SHEAR[times.paths.phase] * 1, 2] * from_centroid_km2
    )
    variance_s2 = times.error_s**2 + change_s2
    weight = times.redundancy_weight * (DEGREES + 1) / (DEGREES * variance_s2 + residual_s**2)
    slopes = [*predicted.T[:3], 1.0]
    for k, weighted in enumerate(weight * slope for slope in slopes):
        equations.right[:, k, 0] += np.bincount(event, weighted * residual_s, len(cluster))
        for m in range(k + 1):
            equations.own[:, k, m] += np.bincount(event, weighted * slopes[m], len(cluster))
            equations.own[:, m, k] = equations.own[:, k, m]
    return weight
