"""Finding the past origins that their own picks contradict.

Good origins are meant to differ from what a layered model finds: that is what they teach. So one is set aside
only if it is off by more than a wrong model explains, or unlike the rest, or is one of many with a default
depth or a rounded position that the picks do not bear out.
"""

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Flags
from arrayloc.data.notes import count, listed, note
from arrayloc.network.given import ellipses_off

_FEWEST_ALIKE = 5
_ROUNDED_TO_DEG = (0.25, 0.1, 0.05, 1 / 60, 0.01)
# Of sound origins, one in ten lies outside the picks' 90 % errors.
_MOST_OUTSIDE = 1 / 3


def contradicted(offsets: pd.DataFrame) -> tuple[pd.Index, list[str]]:
    """The ids of the origins to set aside, and a warning for each cause. See `offsets_from_picks`."""
    shared = offsets[["east_km", "north_km", "down_km"]].median() * (len(offsets) >= _FEWEST_ALIKE)
    unlike, down_km = ellipses_off(offsets, shared["east_km"], shared["north_km"]), offsets["down_km"]
    most_km, network_km = tuned.CONTRADICTED_ERRORS * offsets["depth_error_km"], offsets["network_km"]
    is_far = np.hypot(offsets["east_km"], offsets["north_km"]) > tuned.MODEL_SHIFT_ACROSS * network_km
    is_far |= (unlike > tuned.CONTRADICTED_ERRORS) & (len(offsets) >= _FEWEST_ALIKE)
    is_deep = down_km.abs() > tuned.MODEL_SHIFT_DOWN * network_km
    is_deep |= ((down_km - shared["down_km"]).abs() > most_km) & (len(offsets) >= _FEWEST_ALIKE)
    causes = {
        note("default-depths", "their depths are a default value"): _default_depths(offsets),
        note("rounded-epicentres", "their epicentres are rounded too coarsely"): _rounded(offsets, unlike),
        note("epicentres-off", "their picks give a different epicentre"): is_far
        & (ellipses_off(offsets) > tuned.CONTRADICTED_ERRORS),
        note("depths-off", "their picks give a different depth"): is_deep & (down_km.abs() > most_km),
    }
    aside, warnings = np.zeros(len(offsets), bool), list[str]()
    for cause, holds in causes.items():
        if len(ids := offsets.index[np.asarray(holds) & ~aside]):
            said = {"events": count(len(ids), "event"), "cause": cause, "ids": listed(ids, 3)}
            warnings.append(
                note(
                    "origins-set-aside",
                    "history: the origins of {events} are set aside (not used), because {cause}: {ids}",
                    **said,
                )
            )
        aside |= np.asarray(holds)
    return offsets.index[aside], warnings


def _default_depths(offsets: pd.DataFrame) -> Flags:
    by_depth = (offsets["down_km"].abs() > offsets["depth_error_km"]).groupby(offsets["depth_km"])
    n_alike = by_depth.transform("size")
    is_common = n_alike >= max(_FEWEST_ALIKE, len(offsets) / 5)
    return (is_common & (by_depth.transform("mean") > _MOST_OUTSIDE)).to_numpy(bool)


def _rounded(offsets: pd.DataFrame, n_ellipses: np.ndarray) -> Flags:
    for step_deg in _ROUNDED_TO_DEG:
        steps = offsets[["latitude", "longitude"]].to_numpy() / step_deg
        is_round = (np.abs(steps - steps.round()) < 1e-3).all(axis=1)
        is_common = is_round.sum() >= max(_FEWEST_ALIKE, len(offsets) / 3)
        if is_common and (n_ellipses[is_round] > 1).mean() > _MOST_OUTSIDE:
            return is_round
    return np.zeros(len(offsets), bool)
