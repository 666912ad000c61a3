"""The genetic search, and its screening of picks, which the simplex may borrow."""

from dataclasses import replace

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.notes import clauses, count, listed, note
from arrayloc.data.origins import LOCATED
from arrayloc.network.genetic.locator import GeneticLocator, ScreenedLocator
from arrayloc.network.genetic.second_pass import SECOND_PASS
from arrayloc.network.genetic.subsets import SUBSETS, choose_subsets
from arrayloc.network.located_batch import LocatedBatch, Screening, locator_for
from arrayloc.network.state import NOT_SELECTED, TIME
from arrayloc.settings import Settings


def screen_picks(solved: LocatedBatch, settings: Settings) -> tuple[LocatedBatch, Findings]:
    """Mend and choose the picks, and locate. The times stay mended until `report_screening`."""
    stage = "genetic" if settings.method == "genetic" else "screening"
    if not len(solved.located):
        return solved, Findings(stage, counts={"located": 0})
    draft, locator = solved.draft(), locator_for(solved.predictor, settings)
    assert isinstance(locator, ScreenedLocator)
    rows, choice = draft.work.rows, choose_subsets(locator, draft.work)
    mended = choice.mend_s != 0
    rows["value"] += choice.mend_s
    rows["reading_error"][mended] *= tuned.MENDED_ERROR_FACTOR
    rows["phase"][mended] = rows["expected"][mended]
    left_out = choice.left_out & (settings.genetic.picks == "best-subset")
    rows["selected"] &= ~left_out
    locator.solve(draft.work, draft.located)
    wins = np.bincount(choice.subset[choice.subset >= 0], minlength=len(SUBSETS)).tolist()
    counts = {
        "located": len(solved.located),
        "mended": int(mended.sum()),
        "dropped": int((rows["use"] == SECOND_PASS).sum()),
        "wins": dict(enumerate(wins)),
    }
    screening = Screening(rows["pick"][mended], choice.mend_s[mended], rows["pick"][left_out])
    return replace(draft, screening=screening), Findings(stage, draft.located, counts=counts)


def screening_summary(counts: Counts, settings: Settings) -> Summary:
    if not counts["located"]:
        return Summary("")
    search, mended = settings.genetic, count(counts["mended"], "S pick")
    wins = [
        note("subset-wins", "{subset} for {n:,}", subset=SUBSETS[at], n=n)
        for at, n in counts["wins"].items()
        if n
    ]
    sizes = {"n": search.generations, "size": search.population, "seed": search.seed}
    generations = note("generations", "{n} generations of {size}, seed {seed}", **sizes)
    said = [
        generations if settings.method == "genetic" else "",
        note("n-mended", "{picks} corrected", picks=mended),
        note("n-dropped", "{picks} dropped for the second pass", picks=count(counts["dropped"], "pick")),
        note("best-subset", "best subset: {wins}", wins=listed(wins)) if wins else "",
    ]
    warning = note(
        "mended-picks",
        "{picks} mended (corrected with the pick of the neighbouring station); events.csv says which",
        picks=mended,
    )
    return Summary(clauses(said), [warning] if counts["mended"] else [])


def report_screening(solved: LocatedBatch, settings: Settings) -> tuple[LocatedBatch, Findings]:
    """Put each time back as it was read, with its mend among its corrections, and say what was done."""
    assert solved.screening
    mended, mend_s, unwanted = solved.screening
    picks = solved.bulletin.picks.astype({"reason": object})
    draft = solved.draft(bulletin=replace(solved.bulletin, picks=picks))
    work, rows = draft.work, draft.work.rows
    shift_s = np.zeros(len(picks))
    shift_s[mended] = mend_s
    shift_s = shift_s[rows["pick"]] * (rows["kind"] == TIME)
    rows["value"] -= shift_s
    rows["correction_s"] -= shift_s
    named = picks[["event", "station", "phase"]].iloc[mended].itertuples(index=False)
    notes = []
    for (event, station, phase), s in zip(named, mend_s.tolist(), strict=True):
        said = note(
            "mended", "mended: {station} {phase} moved by {s:+.2f} s", station=station, phase=phase, s=s
        )
        notes.append((event, said))

    timed = (rows["kind"] == TIME) & (work.solutions["status"][work.event_of_row] == LOCATED)
    dropped, sigmas = rows["use"] == SECOND_PASS, settings.genetic.second_pass_sigmas
    not_chosen = (rows["use"] == NOT_SELECTED) & np.isin(rows["pick"], unwanted)
    for among, reason in (
        (
            dropped,
            note(
                "second-pass", "second pass: its residual in the first pass was larger than {n:g} σ", n=sigmas
            ),
        ),
        (not_chosen, note("not-in-subset", "not in the best of the four subsets")),
    ):
        picks.loc[picks.index[rows["pick"][among & timed]], "reason"] = reason
    rows["use"][dropped] = NOT_SELECTED

    if isinstance(locator := locator_for(draft.predictor, settings), GeneticLocator):
        outside = note("outside-box", "outside the genetic search box, and found in a larger one")
        notes += [(event, outside) for event in np.flatnonzero(locator.outside_box(work)).tolist()]
    return draft, Findings("", event_notes=notes)
