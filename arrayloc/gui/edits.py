"""From what the user did on the page to an event's edit."""

from typing import Any

import pandas as pd

from arrayloc.data import phases
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.edits import EventEdit, PickEdit, PickKey, iso_time
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import note
from arrayloc.gui.choices import Change, ListedChoices, OwnPick
from arrayloc.gui.review import Review
from arrayloc.report import rows

_GONE = note("pick-gone", "this pick has been changed in another tab: reload the page")


def keyed_arrivals(review: Review, event_id: str) -> tuple[pd.DataFrame, list[PickKey | None]]:
    """The event's arrivals, and the key of each that can be edited."""
    arrivals = rows.of_event(review.holding(event_id).arrivals, event_id)
    if review.locator is None:
        return arrivals, [None] * len(arrivals)
    index, edit = review.locator.index, review.edit_of(event_id)
    keys: list[PickKey | None] = [key if key.time else None for key in index.keys_of(index.numbers[event_id])]
    keys += [pick.key for pick in edit.picks if pick.added]
    for row in arrivals.iloc[len(keys) :].itertuples():
        is_onset = row.source == "waveform"  # an array's pick comes with its bearing
        keys.append(PickKey(row.station, row.input_phase, iso_time(row.time)) if is_onset else None)
    return arrivals, keys


def changed_edit(review: Review, change: Change) -> EventEdit:
    edit = review.edit_of(change.event_id)
    updates: dict[str, dict[str, Any]] = {
        "reviewed": {"reviewed": change.reviewed},
        "depth": {"depth_km": change.depth_km},
        "revert": {"depth_km": None, "picks": ()},
    }
    if change.action in updates:
        return edit.model_copy(update=updates[change.action])
    if change.action == "add":
        return _with_pick(edit, _new_pick(review, edit, change))
    pick = _pick_of(review, edit, change.pick)
    if change.action == "remove":
        # An onset that arrayloc read would be read again, so like a pick of the files it is switched off.
        if pick.added and pick.uncertainty_s is None:
            return edit.model_copy(update={"picks": tuple(each for each in edit.picks if each != pick)})
        return _with_pick(edit, pick.model_copy(update={"use": False}))
    update: dict[str, Any] = change.model_dump(include={"use", "weight"}, exclude_none=True)
    if change.phase:
        update["new_phase"] = None if change.phase == pick.phase else change.phase
    if change.time:
        update["new_time"] = None if change.time == pick.time else change.time
    if not pick.added:
        index = review.editor().index
        row = index.keys_of(index.numbers[edit.event_id])[pick.key]
        given = index.bulletin.picks["weight"].array[row] if "weight" in index.bulletin.picks else None
        if given == 0 and change.use:
            update.setdefault("weight", pick.weight or 1.0)
        elif change.weight == (1.0 if pd.isna(given) else given):
            update["weight"] = None
    return _with_pick(edit, pick.model_copy(update=update))


def _pick_of(review: Review, edit: EventEdit, key: PickKey | None) -> PickEdit:
    for pick in edit.picks:
        if pick.key == key:
            return pick
    arrivals, keys = keyed_arrivals(review, edit.event_id)
    if key is None or key not in keys:
        raise InputError(_GONE)
    row = arrivals.iloc[keys.index(key)]
    index = review.editor().index
    if keys.index(key) < len(index.rows_of(index.numbers[edit.event_id])):
        return PickEdit(**key._asdict())
    return PickEdit(**key._asdict(), added=True, uncertainty_s=row["uncertainty_s"])


def _new_pick(review: Review, edit: EventEdit, change: Change) -> PickEdit:
    if not (change.station and change.phase and change.time):
        raise input_error("pick-incomplete", "a new pick needs its station, phase and time")
    if len(StationCodes(review.run.stations["station"]).matches(change.station)) != 1:
        raise input_error("no-such-station", "there is no station {station!r}", station=change.station)
    key, taken = PickKey(change.station, change.phase, change.time), keyed_arrivals(review, edit.event_id)[1]
    while key in taken:
        key = key._replace(repeat=key.repeat + 1)
    return PickEdit(**key._asdict(), added=True)


def _with_pick(edit: EventEdit, pick: PickEdit) -> EventEdit:
    picks = {each.key: each for each in edit.picks} | {pick.key: pick}
    if pick == PickEdit(**pick.key._asdict()):
        del picks[pick.key]
    return edit.model_copy(update={"picks": tuple(picks.values())})


def listed_edits(review: Review, choices: ListedChoices) -> dict[str, EventEdit]:
    """For each event that the lists of `/locate` touch. An own Sg takes the place of its station's S."""
    index, off = review.editor().index, set(choices.off)
    picks, codes = index.bulletin.picks, index.bulletin.stations["station"].to_numpy()
    own: dict[int, list[OwnPick]] = {
        int(picks["event"].iloc[row]): [] for row in off if 0 <= row < len(picks)
    }
    for pick in choices.own:
        own.setdefault(index.event_of(EventEdit(event_id=pick.event_id)), []).append(pick)
    edits = {}
    for event, added in own.items():
        with_sg, listed = {pick.station for pick in added if pick.phase == "Sg"}, []
        for key, row in index.keys_of(event).items():
            site, code = picks["site"].iloc[row], picks["code"].iloc[row]
            is_replaced = site >= 0 and codes[site] in with_sg and code in (phases.SG, phases.FIRST_S)
            if key.time and (row in off or is_replaced):
                listed.append(PickEdit(**key._asdict(), use=False))
        for pick in added:
            key = PickKey(pick.station, pick.phase, iso_time(pd.to_datetime(pick.time, utc=True)))
            while key in [*index.keys_of(event), *(each.key for each in listed)]:
                key = key._replace(repeat=key.repeat + 1)
            listed.append(PickEdit(**key._asdict(), added=True, use=pick.on))
        edit = review.edit_of(index.bulletin.event_ids[event])
        edits[edit.event_id] = edit.model_copy(update={"picks": tuple(listed)})
    return edits
