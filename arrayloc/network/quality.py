"""One word for how far a solution can be relied on, and the reason for it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arrayloc.data.notes import note
from arrayloc.data.origins import LOCATED
from arrayloc.data.packed import categorical, texts_at
from arrayloc.network.solved import Solved

GOOD = ("good", note("grade-good", "surrounded by stations, with a semi-major axis of at most 5 km"))


def common_faults(events: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    """Those that any method's solution may have, worst first, for one event's figures or columns of them."""
    return {
        ("poor", note("grade-over-25-km", "the ellipse's semi-major axis is over 25 km")): events[
            "ellipse_major_km"
        ]
        > 25,
        ("poor", note("grade-gap-300", "the gap in azimuth is over 300°")): events["gap_deg"] > 300,
        ("fair", note("grade-over-5-km", "the ellipse's semi-major axis is over 5 km")): events[
            "ellipse_major_km"
        ]
        > 5,
        ("fair", note("grade-gap-180", "the gap in azimuth is over 180°")): events["gap_deg"] > 180,
        ("fair", note("grade-under-6-stations", "fewer than 6 stations")): events["n_stations"] < 6,
        ("fair", note("grade-depth-open", "the depth is not resolved")): events["depth_method"]
        == "not-resolved",
    }


def grade(solved: Solved, events: dict[str, Any], n_left_out: np.ndarray) -> dict[str, Any]:
    """`quality` and `quality_reason` from every event's other columns. The first fault listed decides."""
    solutions = solved.work.solutions
    n_phases = events["n_phases"]
    faults = {
        ("poor", note("grade-rival", "another epicentre fits about as well")): np.isfinite(
            solutions["rival_latitude"]
        ),
        ("poor", note("grade-few-picks", "too few picks for a wrong one to show")): n_phases < 5,
        (
            "poor",
            note("grade-few-remain", "too few picks remain to be sure that the right ones were left out"),
        ): n_phases < 4 + 3 * n_left_out,
        ("poor", note("grade-residuals", "residuals are over four times their usual size")): solutions[
            "scale"
        ]
        > 4,
        **common_faults(events),
        (
            "fair",
            note(
                "grade-no-near-station",
                "no station within 20 km or the depth, so the depth rests on the model",
            ),
        ): (events["nearest_station_km"] > np.maximum(20, events["depth_km"]))
        & (events["depth_method"] == "free"),
        ("excellent", note("grade-gt5", "meets the GT5 network criteria")): solutions["meets_gt5"],
        GOOD: np.ones(len(solutions), bool),
    }
    first = np.where(solutions["status"] == LOCATED, np.argmax(list(faults.values()), axis=0), -1)
    words, reasons = zip(*faults, strict=True)
    return {"quality": texts_at(words, first), "quality_reason": categorical(first + 1, ["", *reasons])}
