"""The event pass that looks for a second event among the picks that were left out."""

from dataclasses import replace

import numpy as np

from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.notes import count, note
from arrayloc.data.origins import LOCATED
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import locate_from_picks
from arrayloc.network.state import NOT_SELECTED, OUTLIER, TIME, USED
from arrayloc.settings import Settings

# With fewer picks, a smaller share of those left out or a worse fit, false picks would agree by chance.
_FEWEST_PICKS, _LEAST_SHARE, _WORST_SCALE = 6, 0.7, 1.5
_LEAST_OFF_S = 1.5  # which a wrong model may explain


def find_second_events(solved: LocatedBatch, settings: Settings) -> tuple[LocatedBatch, Findings]:
    rows, event_of_row = solved.work.rows, solved.work.event_of_row
    index = np.flatnonzero((rows["use"] == OUTLIER) & (rows["kind"] == TIME))
    solutions, is_wild = solved.work.solutions, np.zeros(len(rows), bool)
    off_s = np.abs(rows["residual"][index] - solutions["origin_s"][event_of_row[index]])
    is_wild[index] = off_s > _LEAST_OFF_S * solutions["size_factor"][event_of_row[index]]
    n_wild = np.bincount(event_of_row[is_wild], minlength=len(solved.bulletin.event_ids))
    events = np.intersect1d(np.flatnonzero(n_wild >= _FEWEST_PICKS), solved.located)
    if not len(events):
        return solved, Findings("second events", counts={"found": 0})
    picks = np.sort(rows["pick"][is_wild & np.isin(event_of_row, events)])
    second = locate_from_picks(solved.bulletin.part(events, picks), solved.predictor, settings)
    found = second.origins.solutions
    fits = (found["status"] == LOCATED) & (found["scale"] < _WORST_SCALE)
    fits &= found["n_phases"] >= np.maximum(_FEWEST_PICKS, _LEAST_SHARE * n_wild[events])
    notes, explained = [], []
    for at in np.flatnonzero(fits).tolist():
        own, first = second.work.rows_of(at), solved.work.rows_of(events[at])
        own = own[(own["use"] == USED) & (own["kind"] == TIME)]
        said = note(
            "second-event",
            "{picks} fit a second event, at {time}Z near {latitude:.3f}, {longitude:.3f}",
            picks=count(len(own), "pick"),
            time=str(np.datetime64(int(second.origins.time_ns[at]) // 10**6, "ms")),
            latitude=found["latitude"][at],
            longitude=found["longitude"][at],
        )
        notes.append((int(events[at]), said))
        # Other stations' picks may as well share a wrong clock, so those stay named as left out.
        if np.isin(own["site"], first["site"][first["use"] == USED]).any():
            explained += picks[own["pick"]].tolist()
    if notes:
        table = solved.bulletin.picks.astype({"reason": object})
        table.loc[table.index[explained], "reason"] = note("of-second-event", "it fits a second event")
        solved = solved.draft(bulletin=replace(solved.bulletin, picks=table))
        solved.work.rows["use"][np.isin(rows["pick"], explained)] = NOT_SELECTED
        solved.work.solutions["has_second_event"][events[fits]] = True
    return solved, Findings("second events", counts={"found": len(notes)}, event_notes=notes)


def second_events_summary(counts: Counts, settings: Settings) -> Summary:
    warning = note(
        "second-events",
        "the picks of {events} also contain a second event, which needs its own id; events.csv says which",
        events=count(counts["found"], "event"),
    )
    return Summary("", [warning] if counts["found"] else [])
