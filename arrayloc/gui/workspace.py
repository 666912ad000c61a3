"""One piece of work: its files, its result and its edits. Every change is on the disk before it shows."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.request import Request
from arrayloc.api.report import read_result
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.edits import Edits, EventEdit
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, listed, note, replaced
from arrayloc.gui import edits, examples, runs, saved
from arrayloc.gui.choices import Change, Choices, InputChanges, ListedChoices
from arrayloc.gui.files import SHAPEFILE_PARTS, Role, role_of, seems_lines
from arrayloc.gui.locators import locator_of
from arrayloc.gui.review import Review, applicable
from arrayloc.io.inputs import load_picks
from arrayloc.io.maps.traces import read_traces
from arrayloc.io.records.inventory import is_inventory
from arrayloc.io.registry import read_file
from arrayloc.io.store.edits_file import EDITS_FILE, read_edits, write_record
from arrayloc.io.store.folder import cannot_write
from arrayloc.settings import InputSettings, Settings, changed
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS

MOST_STEPS_UNDONE = 500
_NOT_LOCATED_FROM = ("faults", "unknown")


class Workspace:
    def __init__(self, folder: Path, is_kept: bool = True) -> None:
        self.folder, self.is_kept, self.lock = folder, is_kept, Lock()
        self.is_run = saved.holds_run(folder)  # whose own inputs and settings then stand
        self._claim, self._places = saved.claimed(folder), [self.inputs]
        try:
            self.work = saved.read_work(self.home)
            self._saved_edits()  # so that a damaged file is named at once, and never written over
        except InputError:
            self.close()
            raise
        self.roles = {name: role for name, role in self.work.roles.items() if (self.inputs / name).is_file()}
        self.review: Review | None = None
        self._located_from: Any = None
        self._listed: set[str] = set()  # the events whose edits came as lists

    @property
    def home(self) -> Path:
        return self.folder / saved.REVIEW_FOLDER

    @property
    def inputs(self) -> Path:
        return self.home / "inputs"

    @property
    def faults(self) -> list[Path]:
        return [path for path in self.paths("faults") if path.suffix.lower() not in SHAPEFILE_PARTS]

    def paths(self, *roles: Role) -> list[Path]:
        return [self.inputs / name for name, role in self.roles.items() if role in roles]

    def plain(self, text: str, instead: str = "") -> str:
        """Files by the names that the user knows."""
        for place in self._places:
            text = replaced(text, f"{place}{os.sep}", instead)
        return text

    def remember(self, **changes: Any) -> None:
        work = self.work.model_copy(update={"roles": dict(self.roles), **changes})
        write_record(work, self.home / saved.WORK_FILE)
        self.work = work

    def move_to(self, folder: Path) -> None:
        """The files stay in their first place too, from where the present result reads its records."""
        claim, home = saved.claimed(folder), folder / saved.REVIEW_FOLDER
        try:
            shutil.copytree(self.inputs, home / "inputs", dirs_exist_ok=True)
            write_record(Edits(events=self._saved_edits() or ()), home / EDITS_FILE)
            write_record(self.work, home / saved.WORK_FILE)
        except (OSError, InputError) as error:
            claim.close()
            raise cannot_write(folder, error) if isinstance(error, OSError) else error from None
        self.close()
        self.folder, self.is_kept, self._claim = folder, True, claim
        self._places.append(self.inputs)

    def close(self) -> None:
        self._claim.close()

    def discard(self) -> None:
        if not self.is_kept:
            self.close()
            shutil.rmtree(self.folder, ignore_errors=True)

    def change_inputs(self, asked: InputChanges) -> None:
        example, preset = self.work.example, self.work.preset
        new = {path.name: role_of(path) for path in sorted(self.inputs.iterdir()) if path.name in asked.added}
        brings_data = set(new.values()) - set(_NOT_LOCATED_FROM)
        if self.is_run and (asked.example or brings_data or set(asked.roles.values()) - {None, "faults"}):
            self.roles |= new
            self._remove(list(new))
            raise input_error("run-has-inputs", "a finished run keeps its inputs: only faults can be added")
        if asked.example or (brings_data and example):
            self._remove([name for name in self.roles if name not in new])
            example, preset = asked.example, {}
        if asked.example == "sheet":
            self.roles = examples.write_sheet(self.inputs, asked.language)
        elif asked.example:
            self.roles, preset = examples.write_array_example(self.inputs)
        self._add(new)
        known = {name: role for name, role in asked.roles.items() if name in self.roles}
        self._remove([name for name, role in known.items() if role is None])
        self.roles |= {name: role for name, role in known.items() if role}
        choices = self.work.choices.model_copy(update={"timezone": asked.timezone})
        if not self.is_run and self._located_from != self._state_of(choices):
            self.review = None
        self.remember(example=example, preset=preset, choices=choices, is_located=self.review is not None)

    def _add(self, new: dict[str, Role]) -> None:
        """They take the place of earlier files of their kind, so that a mended sheet is not read twice."""
        stale = {"unknown", *new.values()} - {"waveforms", "faults"} if new else set()
        sheets = [self.inputs / name for name, role in new.items() if role == "picks"]
        if self.paths("picks") and any(read_file(path, "picks").stations for path in sheets):
            stale.add("stations")  # it would overrule the new sheet's own coordinates
        self._remove([name for name, role in self.roles.items() if role in stale and name not in new])
        self.roles |= new

    def _remove(self, names: list[str]) -> None:
        for name in names:
            del self.roles[name]
            (self.inputs / name).unlink(missing_ok=True)

    def _state_of(self, choices: Choices) -> Any:
        """All that a result rests on."""
        used = {name: role for name, role in self.roles.items() if role not in _NOT_LOCATED_FROM}
        states = ((self.inputs / name).stat() for name in used)
        return choices, used, [(state.st_size, state.st_mtime_ns) for state in states]

    def _only(self, role: str, paths: list[Path]) -> Path | None:
        if len(paths) > 1:
            names = listed(path.name for path in paths)
            raise input_error(
                "only-one-file", "only one file of {role} can be used: {names}", role=role, names=names
            )
        return paths[0] if paths else None

    def _stations_and_records(self) -> tuple[Path | None, list[Path] | None]:
        """Beside a station table, inventories go with the waveforms, whose orientations they give."""
        stations, records = self.paths("stations"), self.paths("waveforms")
        tables = [path for path in stations if not is_inventory(path)] if records else []
        if tables:
            stations, records = tables, records + [path for path in stations if path not in tables]
        return self._only("stations", stations), sorted(records) or None

    def _refuse_unknown(self) -> None:
        for path in self.paths("unknown"):
            # For what they say is wrong.
            if seems_lines(path):
                read_traces(path)
            load_picks(path, plain_sheets=True)
            raise InputError(about(path, note("role-unknown", "say what this file holds")))

    def read_inputs(self, timezone: str) -> tuple[Bulletin, list[str]]:
        """And what was assumed."""
        self._refuse_unknown()
        if not self.paths("picks"):
            raise input_error("no-picks-given", "no picks were given")
        read = Inputs(InputSettings(timezone=timezone or None), plain_sheets=True)
        given = read.picks(self.paths("picks"))
        stations, records = self._stations_and_records()
        return read.bulletin(given, read.network(stations, [given], records)[0]), read.notes

    def locate(self, choices: Choices) -> Review:
        """The latest result stands if nothing was changed."""
        if self.review and (self.is_run or self._located_from == self._state_of(choices)):
            return self.review
        if self.is_run:
            self.review = self._reopened()
        else:
            self.review = self._reviewed(self._request(choices))
            self._located_from = self._state_of(choices)
        self.remember(choices=choices, is_located=True)
        return self.review

    def _reviewed(self, request: Request) -> Review:
        """With the edits that fit. The others are kept, in case their picks come back."""
        locator, own = locator_of(replace(request, edits=None)), self._saved_edits()
        if own is None:
            own = read_edits(Path(request.edits)).events if request.edits else ()
        fit, aside = applicable(locator, dict.fromkeys([*own, *self.work.aside]))
        review = Review(locator.whole(fit), locator, fit)
        # Each edit is in one file or the other at every moment.
        self.remember(aside=tuple(dict.fromkeys([*self.work.aside, *aside])))
        write_record(Edits(events=tuple(fit.values())), self.home / EDITS_FILE)
        self.remember(aside=tuple(aside))
        return review

    def _reopened(self) -> Review:
        stored = read_result(self.folder)
        try:
            request = runs.request_of(stored, self.folder)
        except InputError as error:
            why = note(
                "run-locked", "this run can be seen and exported, but not edited: {why}", why=error.note
            )
            return Review(stored, why_locked=why)
        is_new = self._saved_edits() is None
        review = self._reviewed(request)
        if is_new or not (request.edits or any(edit.changes_origin for edit in review.edits.values())):
            review.run.warnings[:0] = runs.differences(stored, review.run)
        return review

    def _saved_edits(self) -> tuple[EventEdit, ...] | None:
        return read_edits(path).events if (path := self.home / EDITS_FILE).exists() else None

    def _request(self, choices: Choices) -> Request:
        array = {"elements": re.findall(r"[^\s,，、]+", choices.array), "correction": choices.correction}
        chosen = {
            "method": choices.method,
            "input": {"timezone": choices.timezone or None},
            "closed_form": {"vp_km_s": choices.vp_km_s},
            "array": array,
        }
        models = {name: name for name in (AUTO, *BUILT_IN_MODELS)}
        models |= {path.name: str(path) for path in self.paths("model")}
        takes_model = choices.method in ("simplex", "genetic")
        if takes_model and choices.model not in models:
            raise input_error("unknown-model", "unknown model {name!r}", name=choices.model)
        stations, records = self._stations_and_records()
        return Request(
            changed(changed(Settings(), self.work.preset), chosen),
            self.paths("picks"),
            stations,
            models[choices.model] if takes_model else None,
            self.paths("history") or None,
            self._only("origins", self.paths("history_origins")),
            waveforms=records,
        )

    def latest(self) -> Review:
        if self.review is None:
            raise input_error("no-result", "there is no result yet: press Locate")
        return self.review

    def step_back(self, event_id: str) -> int | None:
        """Where the event's last step stands among those that can be undone."""
        review = self.latest()
        now = review.edit_of(event_id)
        for at, before in reversed(list(enumerate(self.work.undo))):
            # The picks or the method may have changed since.
            if (
                before.event_id == event_id
                and before != now
                and review.locator
                and applicable(review.locator, [before])[0]
            ):
                return at
        return None

    def change(self, change: Change) -> None:
        review, undo = self.latest(), self.work.undo
        if change.action != "undo":
            before, edit = review.edit_of(change.event_id), edits.changed_edit(review, change)
            if edit != before:
                self._apply(edit, (*undo, before)[-MOST_STEPS_UNDONE:])
        elif (at := self.step_back(change.event_id)) is not None:
            self._apply(undo[at], undo[:at] + undo[at + 1 :])

    def follow_lists(self, choices: ListedChoices) -> None:
        """Each call lists all of its changes, so those of the last call that it leaves out are undone."""
        if self._listed or choices.off or choices.own:
            review = self.latest()
            asked = edits.listed_edits(review, choices)
            for event_id in (self._listed - asked.keys()) & review.editor().index.numbers.keys():
                self._apply(review.edit_of(event_id).model_copy(update={"picks": ()}), self.work.undo)
            for edit in asked.values():
                self._apply(edit, self.work.undo)
            self._listed = set(asked)

    def _apply(self, edit: EventEdit, undo: tuple[EventEdit, ...]) -> None:
        review = self.latest()
        located = review.tried(edit)
        write_record(Edits(events=tuple(review.edits_with(edit).values())), self.home / EDITS_FILE)
        review.accept(edit, located)
        self.remember(undo=undo)
