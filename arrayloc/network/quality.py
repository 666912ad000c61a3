"""One word for how far a solution can be relied on, and the reason for it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.notes import note
from arrayloc.data.origins import HOLD_HYPOCENTRE, LOCATED
from arrayloc.data.packed import categorical, texts_at
from arrayloc.network.located_batch import LocatedBatch

GOOD = (
    "good",
    note(
        "grade-good", "the stations surround the epicentre, and the ellipse's semi-major axis is at most 5 km"
    ),
)
_GT5 = ("excellent", note("grade-gt5", "the network meets the GT5 criteria (epicentre expected within 5 km)"))
_GIVEN = ("fair", note("grade-given", "the origin was given as input, so no errors were computed for it"))
_NO_PICKS = ("fair", note("grade-no-picks", "it has no picks, and is placed by correlation times alone"))
_CONTRADICTED = ("poor", note("grade-contradicted", "the picks contradict the given origin"))
_TWO_EVENTS = ("poor", note("grade-two-events", "the picks belong to two different events"))
_RIVAL = ("poor", note("grade-rival", "another epicentre fits about as well"))
_MAY_BE_FAR = ("poor", note("grade-plane-wave", "a source much farther away fits about as well"))
_FEW_PICKS = ("poor", note("grade-few-picks", "too few picks to detect a wrong one"))
_FEW_REMAIN = (
    "poor",
    note("grade-few-remain", "too few picks remain to be sure that the wrong picks are the ones left out"),
)
_BAD_FIT = ("poor", note("grade-bad-fit", "the residuals are far larger than usual"))
_OVER_25_KM = ("poor", note("grade-over-25-km", "the ellipse's semi-major axis is over 25 km"))
_GAP_300 = ("poor", note("grade-gap-300", "the azimuthal gap is over 300°"))
_OVER_5_KM = ("fair", note("grade-over-5-km", "the ellipse's semi-major axis is over 5 km"))
_GAP_180 = ("fair", note("grade-gap-180", "the azimuthal gap is over 180°"))
_FEW_STATIONS = ("fair", note("grade-under-6-stations", "fewer than 6 stations"))
_DEPTH_OPEN = ("fair", note("grade-depth-open", "the depth is not resolved"))
_AT_LIMIT = ("fair", note("grade-depth-at-limit", "the depth has reached a limit of the search"))
_LOOSE_FIT = ("fair", note("grade-loose-fit", "the residuals are over twice their usual size"))
_RISKY = (
    "fair",
    note("grade-risk", "one false pick could have moved the epicentre far without causing a large residual"),
)
_NONE_NEAR = (
    "fair",
    note(
        "grade-no-near-station",
        "the nearest station is farther away than both 20 km and the source depth, so the depth"
        " depends on the velocity model",
    ),
)


def common_faults(events: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    """Those that any method's solution may have, worst first, for one event's figures or columns of them."""
    return {
        _OVER_25_KM: _over(events["ellipse_major_km"], 25),
        _GAP_300: _over(events["gap_deg"], 300),
        _OVER_5_KM: _over(events["ellipse_major_km"], 5),
        _GAP_180: _over(events["gap_deg"], 180),
        _FEW_STATIONS: _over(6, events["n_stations"]),
        _DEPTH_OPEN: events["depth_method"] == "not-resolved",
    }


def fits_badly(solutions: Any) -> Any:
    """The errors that are expected of a long path or a world model are wide, so the RMS is heeded too."""
    is_regional = solutions["network_km"] < tuned.REGIONAL_NETWORK_KM
    is_bad = _over(solutions["scale"], tuned.BAD_SCALE) | (
        is_regional & _over(solutions["rms_s"], tuned.BAD_RMS_S)
    )
    return is_bad & (solutions["n_phases"] > 0)


def grade(solved: LocatedBatch, events: dict[str, Any], n_doubted: np.ndarray) -> dict[str, Any]:
    """`quality` and `quality_reason` from every event's other columns. The first fault listed decides.

    `n_doubted` are the picks that were left out, or taken as the other wave.
    """
    solutions, n_phases = solved.work.solutions, events["n_phases"]
    is_given, is_risky = solutions["freedom"] == HOLD_HYPOCENTRE, _over(solutions["risk"], tuned.MOST_RISK)
    faults = {
        _NO_PICKS: np.diff(solved.work.offsets) == 0,
        _CONTRADICTED: is_given & is_risky,
        _TWO_EVENTS: solutions["has_second_event"],
        _RIVAL: np.isfinite(solutions["rival_latitude"]),
        _MAY_BE_FAR: np.isfinite(solutions["plane_backazimuth_deg"]),
        _FEW_PICKS: _over(5, n_phases),
        _FEW_REMAIN: _over(4 + 3 * n_doubted, n_phases),
        _BAD_FIT: fits_badly(solutions),
        _GIVEN: is_given,
        **common_faults(events),
        _AT_LIMIT: np.isfinite(solutions["depth_limit_km"]),
        _LOOSE_FIT: _over(solutions["scale"], 2),
        _RISKY: is_risky,
        _NONE_NEAR: _over(events["nearest_station_km"], np.maximum(20, events["depth_km"]))
        & (events["depth_method"] == "free"),
        _GT5: solutions["meets_gt5"]
        & (solutions["rms_s"] <= tuned.EXCELLENT_RMS_S * solutions["size_factor"]),
        GOOD: np.ones(len(solutions), bool),
    }
    first = np.where(solutions["status"] == LOCATED, np.argmax(list(faults.values()), axis=0), -1)
    words, reasons = zip(*faults, strict=True)
    return {"quality": texts_at(words, first), "quality_reason": categorical(first + 1, ["", *reasons])}


def _over(value: Any, limit: Any) -> Any:
    """True for NaN too, so that a missing figure passes no test."""
    return np.logical_not(value <= limit)
