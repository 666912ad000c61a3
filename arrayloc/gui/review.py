"""A located catalogue as its edits leave it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from arrayloc.api.report import showing
from arrayloc.data.edits import EventEdit, are_reviewed
from arrayloc.data.errors import InputError
from arrayloc.gui.locators import Locator
from arrayloc.gui.traces import TraceSection
from arrayloc.report import rows
from arrayloc.result import Result

_REVISIONS = count(1)


class Review:
    """Without a locator the result can only be looked at, and `why_locked` says why."""

    def __init__(
        self,
        run: Result,
        locator: Locator | None = None,
        edits: dict[int, EventEdit] | None = None,
        why_locked: str = "",
    ) -> None:
        self.run, self.locator, self.why_locked = run, locator, why_locked
        self.edits = edits or {}
        self.revision = next(_REVISIONS)  # changes with any origin
        self.section: TraceSection | None = None  # of the event whose records were last shown
        self._again: dict[str, Result] = {}  # the events that were located since `run`
        self._in_full: tuple[tuple[int, str], Result] | None = None

    def editor(self) -> Locator:
        if self.locator is None:
            raise InputError(self.why_locked)
        return self.locator

    def edit_of(self, event_id: str) -> EventEdit:
        if self.locator is None or (event := self.locator.index.numbers.get(event_id)) is None:
            return EventEdit(event_id=rows.solution(self.run, event_id)["event_id"])
        return self.edits.get(event) or self.locator.index.unedited(event)

    def tried(self, edit: EventEdit) -> Result | None:
        """The event with this edit; None if its origin would stay. Nothing changes yet."""
        locator, before = self.editor(), self.edit_of(edit.event_id)
        if (edit.picks, edit.depth_km) == (before.picks, before.depth_km):
            return None
        shows_bearings = bool(self.run.settings.array.elements)
        return locator.one(locator.index.event_of(edit), edit, in_full=shows_bearings)

    def edits_with(self, edit: EventEdit) -> dict[int, EventEdit]:
        edits = self.edits | {self.editor().index.numbers[edit.event_id]: edit}
        return {event: each for event, each in edits.items() if each.reviewed or each.changes_origin}

    def accept(self, edit: EventEdit, located: Result | None) -> None:
        self.edits = self.edits_with(edit)
        if located is not None:
            self._again[edit.event_id], self.revision = located, next(_REVISIONS)

    def holding(self, event_id: str) -> Result:
        """A result that has this event as it now stands."""
        return self._again.get(event_id, self.run)

    def in_full(self, event_id: str) -> Result:
        """The same, with the evidence behind it."""
        edit, result = self.edit_of(event_id), self.holding(event_id)
        if self.locator is None or event_id in result.details:
            return showing(result, [event_id])
        if self._in_full is None or self._in_full[0] != (self.revision, event_id):
            result = self.locator.one(self.locator.index.numbers[event_id], edit, in_full=True)
            self._in_full = (self.revision, event_id), showing(result, [event_id])
        return self._in_full[1]

    def events(self) -> pd.DataFrame:
        events = self.run.events
        if self._again and self.locator:
            numbers = [self.locator.index.numbers[event_id] for event_id in self._again]
            again = pd.concat([each.events for each in self._again.values()]).set_axis(numbers)
            again = again.join(events[events.columns.difference(again.columns)])
            events = pd.concat([events.drop(index=numbers), again]).sort_index()
        return self._marked(events)

    def whole(self) -> Result:
        """As the command line would give it, with counts and warnings that are true of the edited picks."""
        if self._again:
            self.run, self._again = self.editor().whole(self.edits), {}
        return replace(self.run, events=self._marked(self.run.events))

    def _marked(self, events: pd.DataFrame) -> pd.DataFrame:
        if self.locator is None:
            return events
        if not self.edits:
            return events.drop(columns="reviewed", errors="ignore")
        return events.assign(reviewed=are_reviewed(self.edits, np.arange(len(events))))


def applicable(locator: Locator, edits: Iterable[EventEdit]) -> tuple[dict[int, EventEdit], list[EventEdit]]:
    """The first edit that fits each event, and all the others."""
    fit: dict[int, EventEdit] = {}
    others = []
    for edit in edits:
        with suppress(InputError):
            locator.check(edit)
            if (event := locator.index.event_of(edit)) not in fit:
                named = locator.index.unedited(event)
                fit[event] = edit.model_copy(update=named.model_dump(include={"event_id", "first_pick"}))
                continue
        others.append(edit)
    return fit, others
