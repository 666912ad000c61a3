"""The PTD depth, reported for every event that has pairs and adopted where the settings say."""

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.evidence import PtdDepth
from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.notes import count, note, skipped
from arrayloc.data.origins import FREE, HOLD_DEPTH, SIGMAS_90_1D
from arrayloc.network.located_batch import LocatedBatch, locator_for
from arrayloc.network.locator import Locator
from arrayloc.network.search.ptd_pairs import ptd_pairs
from arrayloc.settings import Settings

_FEWEST_PAIRS = 3


def ptd_depth(solved: LocatedBatch, settings: Settings, shown: Ints) -> tuple[LocatedBatch, Findings]:
    solved = solved.with_origins(solved.origins.copy())
    work, limits, method = solved.work, Locator(solved.predictor, settings).limits, settings.depth.method
    pn_rows = np.flatnonzero(work.rows["branch"] == phases.PN)
    pn_events = np.searchsorted(work.offsets, pn_rows, "right") - 1
    events = np.intersect1d(pn_events, solved.located)
    pairs = ptd_pairs(work, events, solved.predictor.grid, max(limits.min_depth_km, 0.0))
    measured = (pairs.n_pairs >= _FEWEST_PAIRS) & (2 * pairs.n_inside > pairs.n_pairs)
    low_km, depth_km, high_km = pairs.quantile_km([0.16, 0.5, 0.84])
    spread_km = (high_km - low_km) / 2
    found = {"ptd_depth_km": depth_km, "ptd_spread_km": spread_km, "ptd_pairs": pairs.n_pairs}
    for name, values in found.items():
        work.solutions[name][events[measured]] = values[measured]

    # Only a history with origins of its own can have put the Pn times right.
    corrected = np.isin(events, pn_events[work.rows["learnt_s"][pn_rows] != 0])
    has_origins = solved.predictor.follows_source and solved.uncorrected is None
    calibrated, solutions = corrected & has_origins, work.solutions[events]
    sigma_km = pairs.error_km * np.maximum(solutions["scale"], 0.5)
    error_km = SIGMAS_90_1D * np.hypot(sigma_km, np.where(calibrated, 0.0, tuned.PTD_UNCALIBRATED_KM))
    better_known = calibrated & ~solutions["depth_resolved"] & (error_km < tuned.RESOLVED_DEPTH_KM)
    wanted = better_known if method == "auto" else method == "ptd"
    used = measured & wanted & (solutions["freedom"] == FREE) & (depth_km <= limits.max_depth_km)
    details = {}
    for i in np.flatnonzero(measured & np.isin(events, shown)):
        pair_depths_km = pairs.depth_km[i, : pairs.n_pairs[i]].copy()
        details[int(events[i])] = {"ptd": PtdDepth(depth_km[i], spread_km[i], pair_depths_km, bool(used[i]))}
    if used.any():
        solved = _held(solved, events[used], depth_km[used], error_km[used], settings)
    counts = {"measured": int(measured.sum()), "adopted": int(used.sum())}
    return solved, Findings("depth", events[used], counts=counts, details=details)


def ptd_summary(counts: Counts, settings: Settings) -> Summary:
    if not counts["measured"]:
        why = note(
            "ptd-no-pairs",
            "the PTD method (depth from the time difference between Pn and Pg) needs first-arriving Pg"
            " and Pn from a source in the crust",
        )
        return Summary(skipped(why))
    events, n_adopted = count(counts["measured"], "event"), counts["adopted"]
    return Summary(
        note(
            "ptd-found",
            "the time difference between Pn and Pg (PTD method) gave a depth for {events}, and that"
            " depth was adopted for {n:,}",
            events=events,
            n=n_adopted,
        )
    )


def _held(
    solved: LocatedBatch, events: Ints, depth_km: Floats, error_km: Floats, settings: Settings
) -> LocatedBatch:
    """Locate at these depths. The epicentre trades off with depth, so its ellipse takes in their error."""
    draft = solved.draft()
    solutions = draft.work.solutions
    free = solutions["covariance_km2"][events]
    per_depth = free[:, 2] / free[:, 2, 2:]
    solutions["freedom"][events], solutions["depth_km"][events] = HOLD_DEPTH, depth_km
    locator_for(draft.predictor, settings).solve(draft.work, events)
    if draft.uncorrected is not None:  # those errors stand, less the part that the free depth brought
        solutions["covariance_km2"][events] = free - per_depth[:, :, None] * free[:, None, 2]
    along_km = per_depth * error_km[:, None] / SIGMAS_90_1D
    solutions["covariance_km2"][events] += along_km[:, :, None] * along_km[:, None, :]
    solutions["depth_error_km"][events] = error_km
    from_depth_s = tuned.PTD_ORIGIN_S_PER_KM * error_km
    solutions["time_error_s"][events] = np.hypot(solutions["time_error_s"][events], from_depth_s)
    solutions["ptd_adopted"][events] = True
    return draft
