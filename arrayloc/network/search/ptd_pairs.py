"""Depth from the time difference of a near station's Pg and a far station's Pn (PTD).

A deeper source makes Pg later and Pn earlier, and the difference has no origin time in it. Each pair's depth
is where the table's difference equals the observed one. That is the same as carrying the Pn time back to the
near station's distance at the Pn velocity, and it takes in the local refit.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Rows
from arrayloc.jit.compiled import entry, kernel
from arrayloc.network.search.misfit import receiver_of
from arrayloc.network.state import OUTLIER, TIME, USED, Observations
from arrayloc.traveltime.lookup import Grid, look_up_one, row_of

_MOST_PG, _MOST_PN = 8, 30
_FARTHEST_PN_KM = 1200.0
_N_DEPTHS = 25
_IS_REFRACTED_P = ~phases.IS_SHEAR & (phases.ROUTE <= phases.MANTLE)


class PtdPairs(NamedTuple):
    """A row for each event."""

    depth_km: (
        Floats  # [event, pair], filled out with NaN; extrapolated where no depth in the crust explains it
    )
    n_pairs: Ints
    n_inside: Ints
    error_km: Floats  # one sigma, of their centre

    def quantile_km(self, shares: list[float]) -> Floats:
        """[share, event], interpolated as by np.quantile. NaN for an event with no pairs."""
        ordered_km, last = np.sort(self.depth_km), np.maximum(self.n_pairs - 1, 0)
        position, event = np.outer(shares, last), np.arange(len(last))
        below = position.astype(np.int64)
        low_km, high_km = ordered_km[event, below], ordered_km[event, np.minimum(below + 1, last)]
        return low_km + (position - below) * (high_km - low_km)


def ptd_pairs(work: Observations, events: Ints, grid: Grid, top_km: float) -> PtdPairs:
    """The depth of every pair among the first arrivals in use, at their present distances."""
    n = len(events)
    found = PtdPairs(
        np.full((n, _MOST_PG * _MOST_PN), np.nan), np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n)
    )
    if n:
        _pair_events(work.rows, work.offsets, work.solutions, events, grid, top_km, found)
    return found


@entry
def _pair_events(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, top_km: float, found: PtdPairs
) -> None:
    for i, event in enumerate(events):
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        found.n_pairs[i], found.n_inside[i], found.error_km[i] = _pair(
            own, grid, solution.depth_km, solution.origin_s, top_km, found.depth_km[i]
        )


@kernel
def _pair(
    rows: Rows, grid: Grid, source_km: float, origin_s: float, top_km: float, found_km: Floats
) -> tuple[int, int, float]:
    depths_km, bottom_km = np.empty(_N_DEPTHS), max(grid.row_km[grid.moho_row], top_km + 1)
    source_row, depth_rows = row_of(grid, source_km), np.empty(_N_DEPTHS, np.int64)
    for i in range(_N_DEPTHS):  # numpy.linspace is slow to compile
        depths_km[i] = bottom_km - (bottom_km - top_km) * (_N_DEPTHS - 1 - i) / (_N_DEPTHS - 1)
        depth_rows[i] = row_of(grid, depths_km[i])
    origins_s = np.empty((_MOST_PG + _MOST_PN, _N_DEPTHS))  # that each pick implies at each depth
    n_pg = n_pn = 0
    pg_variance = pn_variance = pn_model_s = 0.0
    for row in rows:
        # At a wrong depth all the Pg may look like outliers, so only wild ones are left out.
        near_miss = row.use == OUTLIER and abs(row.residual - origin_s) < tuned.PTD_WILD_S
        if row.kind != TIME or not (row.use == USED or near_miss) or not _IS_REFRACTED_P[row.branch]:
            continue
        first = look_up_one(grid, phases.FIRST_P, source_row, source_km, row.distance_km, receiver_of(row))
        if row.branch == phases.PN == first.phase and n_pn < _MOST_PN and row.distance_km < _FARTHEST_PN_KM:
            slot, branches = _MOST_PG + n_pn, range(phases.PN, phases.PN + 1)
            n_pn, pn_variance, pn_model_s = n_pn + 1, pn_variance + row.error**2, pn_model_s + row.model_error
        elif row.branch != phases.PN and first.phase != phases.PN and n_pg < _MOST_PG:
            slot, branches = n_pg, range(phases.PG, phases.PB + 1)
            n_pg, pg_variance = n_pg + 1, pg_variance + row.error**2
        else:
            continue
        for i, depth_km in enumerate(depths_km):
            time_s = np.inf
            for branch in branches:
                wave = look_up_one(grid, branch, depth_rows[i], depth_km, row.distance_km, receiver_of(row))
                time_s = min(time_s, wave.time_s)
            origins_s[slot, i] = row.value - row.correction_s - time_s

    n_inside = 0
    for pair in range(n_pg * n_pn):
        pg, pn = origins_s[pair // n_pn], origins_s[_MOST_PG + pair % n_pn]
        end = 0 if pg[0] <= pn[0] else _N_DEPTHS - 1
        found_km[pair] = depths_km[end] + (pg[end] - pn[end]) / tuned.PTD_S_PER_KM
        for i in range(1, _N_DEPTHS):
            above_s, below_s = pg[i - 1] - pn[i - 1], pg[i] - pn[i]
            if above_s > 0 >= below_s:
                found_km[pair] = depths_km[i - 1] + (depths_km[i] - depths_km[i - 1]) * above_s / (
                    above_s - below_s
                )
                n_inside += 1
                break
    if n_pg * n_pn == 0:
        return 0, 0, np.nan
    # An error in the Moho under the source is common to every Pn, and does not average out.
    variance_s2 = (
        pg_variance / n_pg**2 + pn_variance / n_pn**2 + (tuned.PTD_MOHO_SHARE * pn_model_s / n_pn) ** 2
    )
    return n_pg * n_pn, n_inside, math.sqrt(variance_s2) / tuned.PTD_S_PER_KM
