"""Setting origins that were given against those that their own picks find."""

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Rows
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.findings import Findings
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.notes import note
from arrayloc.data.origins import SIGMAS_90_1D, SIGMAS_90_2D
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import locate_from_picks
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor


def offsets_from_picks(
    origins: pd.DataFrame, bulletin: Bulletin, predictor: Predictor, settings: Settings
) -> pd.DataFrame:
    """For each event that has an origin and can be located: how far that lies from its picks' solution."""
    found = locate_from_picks(bulletin, predictor, settings).origins
    events = found.located
    own, given = found.solutions[events], origins.set_index("event_id").reindex(bulletin.event_ids[events])
    east_km, north_km = offsets_km(own["latitude"], own["longitude"], given["latitude"], given["longitude"])
    table = given[["latitude", "longitude", "depth_km"]].assign(
        event=events,
        east_km=east_km,
        north_km=north_km,
        down_km=given["depth_km"] - own["depth_km"],
        **error_columns(own),
        network_km=own["network_km"],
    )
    return table[table["latitude"].notna()]


def error_columns(solutions: Rows) -> dict[str, Floats]:
    ends = {"east_km2": (0, 0), "cross_km2": (0, 1), "north_km2": (1, 1)}
    columns = {name: solutions["covariance_km2"][:, row, column] for name, (row, column) in ends.items()}
    return columns | {"depth_error_km": solutions["depth_error_km"]}


def with_offsets_in_errors(solved: LocatedBatch, offset_km: Floats, errors_off: Floats) -> LocatedBatch:
    """Either place may be right, so an offset beyond the 90 % errors, across or down, adds to them."""
    origins, beyond = solved.origins.copy(), 1 - 1 / np.maximum(errors_off, 1) ** 2
    added_km, solutions = offset_km * np.sqrt(beyond[:, [0, 0, 1]]), origins.solutions
    solutions["covariance_km2"] += added_km[:, :, None] * added_km[:, None]
    solutions["depth_error_km"] = np.hypot(solutions["depth_error_km"], SIGMAS_90_1D * added_km[:, 2])
    solutions["meets_gt5"] &= beyond[:, 0] == 0
    return solved.with_origins(origins)


def ellipses_off(offsets: pd.DataFrame, east_km: float = 0.0, north_km: float = 0.0) -> Floats:
    """In radii of the picks' 90 % ellipse, after taking off a shift that all share."""
    east, north = offsets["east_km"] - east_km, offsets["north_km"] - north_km
    a, b, c = offsets["east_km2"], offsets["cross_km2"], offsets["north_km2"]
    return (
        np.sqrt((c * east**2 - 2 * b * east * north + a * north**2) / (a * c - b * b)).to_numpy()
        / SIGMAS_90_2D
    )


def judge_given(
    solved: LocatedBatch, origins: pd.DataFrame, settings: Settings
) -> tuple[LocatedBatch, Findings]:
    """The event pass that says where the picks contradict an origin at which they are only checked."""
    offsets = offsets_from_picks(origins, solved.bulletin, solved.predictor, settings)
    errors_off = np.fmax(ellipses_off(offsets), offsets["down_km"].abs() / offsets["depth_error_km"])
    far, judged = offsets[errors_off > tuned.CONTRADICTED_ERRORS], solved.origins.copy()
    judged.solutions["risk"][far["event"]] = 1.0
    notes = [
        (
            row.event,
            note(
                "picks-contradict",
                "locating with the picks alone moves the epicentre by {km:.1f} km, and the depth by"
                " {down_km:+.1f} km",
                km=np.hypot(row.east_km, row.north_km),
                down_km=-row.down_km,
            ),
        )
        for row in far[far["event"].isin(solved.located)].itertuples()
    ]
    return solved.with_origins(judged), Findings("", event_notes=notes)
