"""The check of the first two stations' S picks, and the four subsets of picks that judge it."""

from typing import NamedTuple

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints, Rows
from arrayloc.data.error_model import STUDENT_DEGREES, WILD_SIGMAS
from arrayloc.data.notes import note
from arrayloc.data.origins import LOCATED
from arrayloc.network.genetic.locator import ScreenedLocator
from arrayloc.network.genetic.second_pass import NOT_IN_SUBSET
from arrayloc.network.state import OUTLIER, TIME, USED, Observations

SUBSETS = (
    note("first-s", "P and the first S"),
    note("first-s-mended", "P and the first S mended"),
    note("second-s", "P and the second S"),
    note("p-alone", "P alone"),
)
_TOO_LATE = 1.2
# A mend must be this many times the pick's expected error: less is ordinary scatter.
_LEAST_MEND_SIGMAS = 3.0


class SubsetChoice(NamedTuple):
    subset: Ints  # for each event, the best of SUBSETS; -1 where none was tried or could locate it
    left_out: Flags  # for each observation, whether the best subset leaves it out
    mend_s: Floats  # for each observation, what is to be added to its time


def mends_s(p_s: Floats, s_s: Floats, vp_vs: float) -> Floats:
    """What to add to the S times [event, station] of the first two stations; 0 where they pass the check.

    The two should be Vp/Vs times as far apart as the P times. An S−P that is longer at the first station
    blames its S; a gap over 1.2 times that expected blames the second's.
    """
    gap_s, expected_s = s_s[:, 1] - s_s[:, 0], vp_vs * (p_s[:, 1] - p_s[:, 0])
    first_late, second_late = gap_s < p_s[:, 1] - p_s[:, 0], gap_s > _TOO_LATE * expected_s
    return np.column_stack(
        [np.where(first_late, gap_s - expected_s, 0), np.where(second_late, expected_s - gap_s, 0)]
    )


def choose_subsets(locator: ScreenedLocator, work: Observations) -> SubsetChoice:
    """Locate each subset, and keep the one whose hypocentre best explains all the picks.

    Their own residuals would favour the smallest. Where all picks are used in the end, only an event with a
    doubtful S needs the trial.
    """
    rows, settings, event_of_row = work.rows, locator.settings.genetic, work.event_of_row
    p_row, s_row = _first_two_stations(work)
    p_s, s_s = (np.where(row >= 0, rows["value"][row], np.nan) for row in (p_row, s_row))
    p_s_km, s_s_km = locator.predictor.grid.rock_s_km
    proposed_s = mends_s(p_s, s_s, s_s_km / p_s_km)
    proposed_s *= settings.mend_s & (np.abs(proposed_s) > _LEAST_MEND_SIGMAS * rows["error"][s_row])
    tried = (work.solutions["status"] == LOCATED) & (proposed_s.any(axis=1) | (settings.picks != "all"))
    mend_s = np.zeros(len(rows))
    mend_s[s_row[s_row >= 0]] = proposed_s[s_row >= 0]
    shear = phases.IS_SHEAR[rows["phase"]]
    shear[s_row[s_row >= 0]] = True

    least, subset = np.full(len(tried), np.inf), np.full(len(tried), -1)
    left_out, residual_s = np.zeros(len(rows), bool), np.full(len(rows), np.nan)
    for number, (own_s, mended, possible) in enumerate(
        (
            (s_row[:, 0], False, s_row[:, 0] >= 0),
            (s_row[:, 0], True, proposed_s[:, 0] != 0),
            (s_row[:, 1], True, s_row[:, 1] >= 0),
            (np.full(len(tried), -1), False, tried),
        )
    ):
        events = np.flatnonzero(tried & possible)
        index = work.rows_in(events)
        is_own_s = index == own_s[event_of_row[index]]
        without, shift_s = shear[index] & ~is_own_s, mend_s[index] * (is_own_s & mended)
        trial = _subset(work.take(events), without, is_own_s, shift_s)
        locator.search(trial, np.arange(len(events)))
        found_s = trial.rows["residual"] - shift_s - trial.solutions["origin_s"][trial.event_of_row]
        cost = _cost(rows[index], found_s, trial.event_of_row, work.solutions["scale"][events])
        better = (trial.solutions["status"] == LOCATED) & (cost < least[events])
        least[events[better]], subset[events[better]] = cost[better], number
        won = better[trial.event_of_row]
        left_out[index[won]], residual_s[index[won]] = without[won], found_s[won]
    # The check cannot tell a late S from an early one at the other station; the best hypocentre can.
    is_large = np.abs(residual_s) > _LEAST_MEND_SIGMAS * rows["error"]
    confirmed = (np.abs(residual_s + mend_s) < np.abs(residual_s) / 3) & (is_large)
    return SubsetChoice(subset, left_out, np.where(confirmed, mend_s, 0))


def _first_two_stations(work: Observations) -> tuple[Ints, Ints]:
    """Rows [event, station] of the direct P and S at the two stations that P reaches first; -1 for none."""
    rows, event_of_row = work.rows, work.event_of_row
    p_row, s_row = np.full((2, len(work.solutions), 2), -1)
    timed = (rows["kind"] == TIME) & rows["selected"]
    direct_p = timed & (rows["use"] == USED)
    for name in ("label", "phase"):
        direct_p &= np.isin(rows[name], (phases.PG, phases.FIRST_P))
    direct_s = timed & np.isin(rows["use"], (USED, OUTLIER))
    direct_s &= np.isin(rows["label"], (phases.SG, phases.FIRST_S))

    def earliest(among: Flags, found: Ints) -> None:
        events, at = np.unique(event_of_row[among], return_index=True)
        found[events] = np.flatnonzero(among)[at]

    for station in range(2):
        earliest(direct_p, p_row[:, station])
        leader = p_row[event_of_row, station]
        here = (leader >= 0) & (rows["site"] == rows["site"][leader])
        earliest(direct_s & here, s_row[:, station])
        direct_p &= ~here
    return p_row, s_row


def _subset(trial: Observations, without: Flags, own_s: Flags, shift_s: Floats) -> Observations:
    rows = trial.rows
    rows["value"] += shift_s
    rows["use"][without], rows["redundancy_weight"][without] = NOT_IN_SUBSET, 0
    rows["use"][own_s], rows["redundancy_weight"][own_s], rows["phase"][own_s] = (
        USED,
        1,
        rows["expected"][own_s],
    )
    return trial


def _cost(rows: Rows, residual_s: Floats, event: Ints, scale: Floats) -> Floats:
    counted = (rows["kind"] == TIME) & np.isin(rows["use"], (USED, OUTLIER))
    u2 = np.minimum((residual_s / (rows["error"] * scale[event])) ** 2, WILD_SIGMAS**2)
    return np.bincount(event, counted * np.log1p(u2 / STUDENT_DEGREES), len(scale)).astype(float)
