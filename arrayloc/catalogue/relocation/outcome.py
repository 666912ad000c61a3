"""What a relocation says of each event: its cluster, its links and its relative errors."""

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.pairs import Differences
from arrayloc.catalogue.relocation.paths import points_km
from arrayloc.catalogue.relocation.solve import DoubleDifferenceSolver, Relocated
from arrayloc.data.arrays import Floats
from arrayloc.data.evidence import Relocation
from arrayloc.data.origins import SIGMAS_90_1D, ellipse_of

_MOST_KEPT = 20_000


def relative_columns(found: Relocated, kinds: list[Differences], covariance_km2: Floats) -> pd.DataFrame:
    """Blank for an event with no links. Cluster 1 is the largest."""
    n, sizes = len(found.cluster), np.bincount(found.cluster)
    pairs = np.concatenate(
        [np.zeros((0, 2), int), *(data.events[own] for data, own in zip(kinds, found.links, strict=True))]
    )
    distinct = np.unique(pairs.min(axis=1) * n + pairs.max(axis=1))
    major_km, minor_km, azimuth_deg = ellipse_of(covariance_km2)
    errors = {
        "relative_major_km": major_km,
        "relative_minor_km": minor_km,
        "relative_azimuth_deg": azimuth_deg,
        "relative_depth_error_km": SIGMAS_90_1D * np.sqrt(covariance_km2[:, 2, 2]),
    }
    rank, is_alone = np.argsort(np.argsort(-sizes, kind="stable")), sizes[found.cluster] == 1
    return pd.DataFrame(
        {
            "cluster": pd.arrays.IntegerArray(rank[found.cluster] + 1, is_alone),
            "n_pairs": np.bincount(np.concatenate(np.divmod(distinct, n)), minlength=n),
            **{name: np.where(is_alone, np.nan, values) for name, values in errors.items()},
        }
    )


def evidence_of(
    solver: DoubleDifferenceSolver,
    before: Relocated,
    after: Relocated,
    kinds: list[Differences],
    places: Floats,
) -> Relocation | None:
    """Even samples of the links and the residuals, for the figures."""
    if not kinds:
        return None
    links, residuals, points = [], [], points_km(places)
    for data, is_link in zip(kinds, after.links, strict=True):
        chosen = np.flatnonzero(is_link)
        chosen = chosen[:: len(chosen) * len(kinds) // _MOST_KEPT + 1]
        first, second = data.events[chosen].T
        figures = {
            "n_times": np.diff(data.offsets)[chosen],
            "separation_km": np.linalg.norm(points[first] - points[second], axis=1),
        }
        links.append(
            pd.DataFrame({"first": first, "second": second, "is_correlation": data.is_correlation, **figures})
        )
        then, now = solver.sample(before, data), solver.sample(after, data)
        figures = {
            "is_shear": now.is_shear,
            "separation_km": now.separation_km,
            "before_s": then.residual_s,
            "after_s": now.residual_s,
        }
        residuals.append(pd.DataFrame({"is_correlation": data.is_correlation, **figures})[:: len(kinds)])
    return Relocation(pd.concat(links, ignore_index=True), pd.concat(residuals, ignore_index=True))
