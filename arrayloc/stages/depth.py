"""The PTD depth, reported for every event that has pairs and adopted where the settings say."""

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.result import PtdDepth
from arrayloc.network.errors.uncertainty import SIGMAS_90_1D
from arrayloc.network.ptd import ptd_pairs
from arrayloc.network.state import FREE, HOLD_DEPTH
from arrayloc.stages.run import Run

_FEWEST_PAIRS = 3


def ptd_depth(run: Run) -> None:
    catalogue, limits, method = run.catalogue, run.locator.limits, run.settings.depth.method
    pn_rows = np.flatnonzero(catalogue.rows["branch"] == phases.PN)
    pn_events = np.searchsorted(catalogue.offsets, pn_rows, "right") - 1
    events = np.intersect1d(pn_events, run.located)
    pairs = ptd_pairs(catalogue, events, run.locator.predictor.grid, max(limits.min_depth_km, 0.0))
    measured = (pairs.n_pairs >= _FEWEST_PAIRS) & (2 * pairs.n_inside > pairs.n_pairs)
    low_km, depth_km, high_km = pairs.quantile_km([0.16, 0.5, 0.84])
    spread_km = (high_km - low_km) / 2
    for name, values in (
        ("ptd_depth_km", depth_km),
        ("ptd_spread_km", spread_km),
        ("ptd_pairs", pairs.n_pairs),
    ):
        run.column(name)[events[measured]] = values[measured]

    # Only a history with origins of its own can have put the Pn times right.
    corrected = np.isin(events, pn_events[catalogue.rows["learnt_s"][pn_rows] != 0])
    calibrated, solutions = corrected & (run.uncorrected is None), catalogue.solutions[events]
    sigma_km = pairs.error_km * np.maximum(solutions["scale"], 0.5)
    error_km = SIGMAS_90_1D * np.hypot(sigma_km, np.where(calibrated, 0.0, tuned.PTD_UNCALIBRATED_KM))
    better_known = calibrated & ~solutions["depth_resolved"] & (error_km < tuned.RESOLVED_DEPTH_KM)
    wanted = better_known if method == "auto" else method == "ptd"
    used = measured & wanted & (solutions["freedom"] == FREE) & (depth_km <= limits.max_depth_km)
    for i in np.flatnonzero(measured & np.isin(events, list(run.details))):
        own_km = pairs.depth_km[i, : pairs.n_pairs[i]].copy()
        run.details[events[i]].ptd = PtdDepth(depth_km[i], spread_km[i], own_km, bool(used[i]))
    run.tally("depth", measured=measured.sum(), adopted=used.sum())
    if used.any():
        _hold(run, events[used], depth_km[used], error_km[used])
        run.keep("depth", events[used])


def _hold(run: Run, events: np.ndarray, depth_km: np.ndarray, error_km: np.ndarray) -> None:
    """Locate at these depths. The epicentre trades off with depth, so its ellipse takes in their error."""
    solutions = run.catalogue.solutions
    free = solutions["covariance_km2"][events]
    per_depth = free[:, 2] / free[:, 2, 2:]
    solutions["freedom"][events], solutions["depth_km"][events] = HOLD_DEPTH, depth_km
    run.locator.solve(run.catalogue, events)
    if run.uncorrected is not None:  # the uncorrected errors stand, less the part that the free depth brought
        solutions["covariance_km2"][events] = free - per_depth[:, :, None] * free[:, None, 2]
    along_km = per_depth * error_km[:, None] / SIGMAS_90_1D
    solutions["covariance_km2"][events] += along_km[:, :, None] * along_km[:, None, :]
    solutions["depth_error_km"][events] = error_km
    solutions["time_error_s"][events] = np.hypot(
        solutions["time_error_s"][events], tuned.PTD_ORIGIN_S_PER_KM * error_km
    )
    run.column("ptd_adopted")[events] = 1
