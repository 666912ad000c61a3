"""The genetic search, and its screening of picks, which the simplex may borrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.network.genetic.locator import GeneticLocator, ScreenedLocator
from arrayloc.network.genetic.second_pass import SECOND_PASS
from arrayloc.network.genetic.subsets import SUBSETS, choose_subsets
from arrayloc.network.state import LOCATED, NOT_SELECTED, TIME
from arrayloc.stages.run import Run

# A mended time is made of three other picks.
_MENDED_ERROR_FACTOR = 2.0


@contextmanager
def screened(run: Run) -> Iterator[None]:
    """Screen the picks and locate. Stages inside do so too; after them, all that was done is reported."""
    settings, genetic = run.settings.genetic, run.settings.method == "genetic"
    run.locator = locator = (GeneticLocator if genetic else ScreenedLocator)(
        run.locator.predictor, run.settings
    )
    stage = "genetic" if genetic else "screening"
    run.tally(stage, located=len(run.located))
    if not len(run.located):
        yield
        return
    rows, choice = run.catalogue.rows, choose_subsets(locator, run.catalogue)
    mended = choice.mend_s != 0
    mended_picks, mend_s = rows["pick"][mended], choice.mend_s[mended]
    rows["value"] += choice.mend_s
    rows["reading_error"][mended] *= _MENDED_ERROR_FACTOR
    rows["phase"][mended] = rows["expected"][mended]
    left_out = choice.left_out & (settings.picks == "best-subset")
    rows["selected"] &= ~left_out
    unwanted_picks = rows["pick"][left_out]
    run.solve(run.located)

    wins = np.bincount(choice.subset[choice.subset >= 0], minlength=len(SUBSETS)).tolist()
    n_dropped = (rows["use"] == SECOND_PASS).sum()
    run.tally(stage, mended=len(mend_s), dropped=n_dropped, wins=dict(zip(SUBSETS, wins, strict=True)))
    run.keep(stage, run.located)
    yield
    _report_mends(run, mended_picks, mend_s)
    _give_reasons(run, unwanted_picks)
    run.tally("checks", screened=True)
    if isinstance(locator, GeneticLocator):
        for event in np.flatnonzero(locator.outside_box(run.catalogue)).tolist():
            run.event_notes[event].append("outside the genetic search box, and found in a larger one")


def _report_mends(run: Run, picks: Ints, mend_s: Floats) -> None:
    """Put each time back as it was read, with its mend among its corrections, and name it."""
    rows, table = run.catalogue.rows, run.bulletin.picks
    shift_s = np.zeros(len(table))
    shift_s[picks] = mend_s
    shift_s = shift_s[rows["pick"]] * (rows["kind"] == TIME)
    rows["value"] -= shift_s
    rows["correction_s"] -= shift_s
    named = table[["event", "station", "phase"]].iloc[picks].itertuples(index=False)
    for (event, station, phase), seconds in zip(named, mend_s, strict=True):
        run.event_notes[event].append(f"mended: {station} {phase} moved by {seconds:+.2f} s")


def _give_reasons(run: Run, unwanted_picks: Ints) -> None:
    catalogue, picks = run.catalogue, run.bulletin.picks.astype({"reason": object})
    rows, sigmas = catalogue.rows, run.settings.genetic.second_pass_sigmas
    timed = (rows["kind"] == TIME) & (catalogue.solutions["status"][catalogue.event_of_row] == LOCATED)
    dropped = rows["use"] == SECOND_PASS
    unwanted = (rows["use"] == NOT_SELECTED) & np.isin(rows["pick"], unwanted_picks)
    for among, reason in (
        (dropped, f"second pass: its residual in the first was beyond {sigmas:g} σ"),
        (unwanted, "not in the best of the four subsets"),
    ):
        picks.loc[picks.index[rows["pick"][among & timed]], "reason"] = reason
    rows["use"][dropped] = NOT_SELECTED
    run.bulletin = replace(run.bulletin, picks=picks)
