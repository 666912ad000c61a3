"""A catalogue's P picks, given to the early-warning methods in the order that they would have come."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import Bulletin, time_ns, utc_times
from arrayloc.data.leap_seconds import elapsed_ns, spans_leap_second
from arrayloc.data.notes import clauses, count, note
from arrayloc.data.packed import as_given, categorical
from arrayloc.data.phases import P_PHASES, arrival_names
from arrayloc.data.tables import (
    EVENT_COLUMNS,
    NOT_LOCATED,
    given_picks,
    lost_warnings,
    pick_warnings,
    station_table,
    with_derived_note,
)
from arrayloc.result import Result, with_plain_notes
from arrayloc.settings import Settings
from arrayloc.warning.event import WarningEvent
from arrayloc.warning.sites import EARLIEST_NS, WarningSites
from arrayloc.warning.solve import FALSE_TRIGGER, WarningSolver
from arrayloc.warning.update import PLAIN_FIELDS, Fit, Trigger, Update


@dataclass(frozen=True)
class Replay(Result):
    """A result whose `stages` are its updates."""

    shown: dict[str, list[Update]] = field(default_factory=dict)  # with their regions, by event id


def replay(bulletin: Bulletin, solver: WarningSolver) -> Replay:
    settings, ids = solver.settings, bulletin.event_ids
    triggers, reason = _triggers(bulletin, solver)
    shown_ids = set(settings.report.events)
    histories: dict[int, list[Update]] = {}
    shown: dict[str, list[Update]] = {}
    by_event: dict[int, list[tuple[Trigger, int]]] = {}
    columns = ["event", "time_ns", "site", "error_s", "received_ns"]
    for event, ns, site, error_s, received_ns in triggers[columns].itertuples(index=False):
        by_event.setdefault(event, []).append((Trigger(ns, site, error_s), received_ns))
    for event, own in by_event.items():
        updates = histories[event] = _follow(WarningEvent(ids[event], solver), own)
        is_example = len(shown) < settings.report.max_events and len(own) >= min(4, settings.warning.first)
        if ids[event] in shown_ids if shown_ids else is_example or len(ids) == 1:
            shown[ids[event]] = updates
        else:
            for update in updates:
                update.cells = update.cells[:0].copy()
    no_pick = note("no-usable-p", "no usable P pick")
    last = [
        histories[event][-1] if event in histories else Update(name, EARLIEST_NS, 0, "", notes=[no_pick])
        for event, name in enumerate(ids)
    ]
    events = _events(last, solver.sites)
    warnings = pick_warnings(bulletin)
    warnings += [
        note("no-event-to-show", "there is no event {name!r} with a trigger to show", name=name)
        for name in sorted(shown_ids - set(shown))
    ]
    warnings += lost_warnings(int(events["latitude"].isna().sum()), len(ids))
    spans_ns = pd.Series(elapsed_ns(triggers["time_ns"].to_numpy())).groupby(triggers["event"].to_numpy())
    if n_across := int(spans_leap_second(spans_ns.min() - NS_PER_S, spans_ns.max()).sum()):
        across = note(
            "leap-second-uncounted",
            "a leap second falls among the triggers of {events}, and early warning does not count it",
            events=count(n_across, "event"),
        )
        warnings.append(across)
    if n_vague := int((events["status"] == "region-only").sum()):
        vague = note(
            "regions-only",
            "{events} had fewer than three triggers, which give only a region, not an epicentre",
            events=count(n_vague, "event"),
        )
        warnings.append(vague)
    updates = [update for event in sorted(histories) for update in histories[event]]
    arrivals = _arrivals(bulletin, triggers, reason, last, settings)
    said = note(
        "replay-stage",
        "{method}, on each event's first {triggers}; {updates}",
        method=settings.warning.method,
        triggers=count(settings.warning.first, "trigger"),
        updates=count(len(updates), "update"),
    )
    events, stages = with_derived_note(events, arrivals), _update_table(updates, solver.sites)
    stations = station_table(bulletin)
    result = Replay(
        events, arrivals, stages, stations, settings, {"early warning": said}, warnings, {}, shown=shown
    )
    return with_plain_notes(result)


def _triggers(bulletin: Bulletin, solver: WarningSolver) -> tuple[pd.DataFrame, pd.Series]:
    """The picks that act as triggers, as they were received; and for each other pick, why it does not."""
    picks, settings = bulletin.picks, solver.settings
    is_later = (picks["reason"] == "") & ~picks["code"].isin(P_PHASES)
    said = note("only-first-p", "only first P arrivals trigger")
    reason = picks["reason"].astype(object).mask(is_later, said)
    usable = picks[reason == ""]
    stated_s = usable["uncertainty_s"].where(usable["uncertainty_s"] > 0, settings.location.p_error_s)
    onset_ns = time_ns(usable["time"])
    delay_ns = (solver.sites.delay_s[usable["site"]] * NS_PER_S).round().astype(np.int64)
    error_s = stated_s / np.sqrt(usable["weight"].fillna(1))
    triggers = usable[["event", "event_id", "site"]].assign(
        time_ns=onset_ns, received_ns=onset_ns + delay_ns, error_s=error_s
    )
    triggers = triggers.sort_values(["received_ns", "site", "event_id", "error_s"])
    is_out = [
        site in solver.sites.outages_ns and not solver.sites.is_running(site, ns, ns)
        for site, ns in zip(triggers["site"], triggers["time_ns"], strict=True)
    ]
    reason[triggers.index[is_out]] = note("in-outage", "the station was in a stated outage")
    triggers = triggers[~np.array(is_out, dtype=bool)]
    repeated = triggers.duplicated(["event", "site"])
    reason[triggers.index[repeated]] = note("triggered-before", "the station had already triggered")
    triggers = triggers[~repeated]
    late = triggers.groupby("event").cumcount() >= settings.warning.first
    reason[triggers.index[late]] = note("after-last-update", "received after the last update")
    return triggers[~late], reason


def _follow(event: WarningEvent, triggers: list[tuple[Trigger, int]]) -> list[Update]:
    settings, updates = event.solver.settings.warning, list[Update]()
    event.solver.health.learn_before(triggers[0][1])
    for trigger, received_ns in triggers:
        if updates and settings.tick_s:
            step_ns, since_ns = round(settings.tick_s * NS_PER_S), event.last_received_ns
            until_ns = min(received_ns, since_ns + round(settings.window_s * NS_PER_S))
            updates += [event.update(ns) for ns in range(since_ns + step_ns, until_ns, step_ns)]
        updates.append(event.add(trigger, received_ns))
    # An event short of triggers is known to be over only after the window: earlier, that would be foresight.
    event.finish(event.last_received_ns + round(settings.window_s * NS_PER_S))
    return updates


def _update_table(updates: list[Update], sites: WarningSites) -> pd.DataFrame:
    def each(name: str) -> list[object]:
        return [getattr(update, name) for update in updates]

    origin_ns = [EARLIEST_NS if update.origin_ns is None else update.origin_ns for update in updates]
    return pd.DataFrame(
        {
            "event_id": each("event_id"),
            "update_time": utc_times(np.array(each("now_ns"))),
            **{name: each(name) for name in ("n_triggers", "stage", "status")},
            "time": utc_times(np.array(origin_ns)),
            **{name: each(name) for name in PLAIN_FIELDS},
            "false_triggers": [" ".join(sites.codes[site] for site in update.false) for update in updates],
            "overdue_stations": [
                " ".join(sites.codes[site] for site in update.overdue) for update in updates
            ],
            "note": as_given(clauses(update.notes) for update in updates),
        }
    )


def _events(last: list[Update], sites: WarningSites) -> pd.DataFrame:
    table = _update_table(last, sites)
    placed = table["latitude"].notna()
    table["n_phases"] = table["n_stations"] = table["n_stations"].astype("Int64").where(placed)
    is_few, is_wide = table["n_stations"].fillna(0).to_numpy(int) < 5, table["ellipse_major_km"] > 25
    faults = {
        note("grade-few-picks", "too few picks to detect a wrong one"): is_few,
        note("grade-over-25-km", "the ellipse's semi-major axis is over 25 km"): is_wide,
        note("see-note", "see the note"): table["note"] != "",
    }
    first = np.where(placed, np.argmax([*faults.values(), placed], axis=0) + 1, 0)
    table["quality"] = np.array(["", *["poor"] * len(faults), "fair"])[first]
    sound = note("grade-first-p", "from the first P arrivals alone")
    table["quality_reason"] = categorical(first, ["", *faults, sound])
    left_out = (
        false and note("left-out-as-false", "left out as false: {stations}", stations=false)
        for false in table["false_triggers"]
    )
    table["note"] = as_given(clauses([*one.notes, said]) for one, said in zip(last, left_out, strict=True))
    extra = ("update_time", "n_triggers", "region_area_km2", "overdue_stations")
    return table.reindex(columns=[*EVENT_COLUMNS, *extra]).astype({"ptd_pairs": "Int64", "gt5": "boolean"})


def _arrivals(
    bulletin: Bulletin, triggers: pd.DataFrame, reason: pd.Series, last: list[Update], settings: Settings
) -> pd.DataFrame:
    picks, fits, method = bulletin.picks, [], settings.warning.method
    beyond_four = note("four-triggers-only", "{method} uses four triggers only", method=method)
    for event, site in zip(triggers["event"], triggers["site"], strict=True):
        update = last[event]
        why = FALSE_TRIGGER if site in update.false else beyond_four
        unused = Fit(np.nan, np.nan, phases.FIRST_P, np.nan, 0.0, why if update.fits else NOT_LOCATED)
        fits.append(update.fits.get(site, unused))
    found = pd.DataFrame(fits, triggers.index, list(Fit._fields))
    branch = found.pop("branch").to_numpy(int)
    found.insert(0, "phase", arrival_names(branch, found["distance_km"].to_numpy(float), np.array(False)))
    found = found.drop(columns="reason").reindex(picks.index)
    reason = reason.copy()
    reason[triggers.index] = np.fromiter((fit.reason for fit in fits), object)
    blank = dict.fromkeys(("correction_s", "backazimuth_residual_deg", "slowness_residual_s_deg"), np.nan)
    return given_picks(bulletin, found.assign(**blank), as_given(reason))
