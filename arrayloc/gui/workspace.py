"""One tab's files and its latest result."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.locate import locate
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.errors import InputError
from arrayloc.data.notes import codebook, from_json, note, replaced
from arrayloc.data.result import Result
from arrayloc.gui import edits, examples
from arrayloc.gui.choices import Choices, Sorting
from arrayloc.gui.files import Role, role_of
from arrayloc.io.inputs import PickInput, load_picks
from arrayloc.io.records.inventory import is_inventory
from arrayloc.io.registry import read_file
from arrayloc.settings import InputSettings, Settings, changed
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS


class Understood(NamedTuple):
    given: PickInput
    bulletin: Bulletin
    notes: list[str]


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder, self.inputs = folder, folder / "inputs"
        self.inputs.mkdir(parents=True)
        self.lock = Lock()
        self.roles: dict[str, Role] = {}
        self.example: str | None = None
        self.preset: dict[str, Any] = {}  # an example's settings
        self.result: Result | None = None
        self.choices = Choices()  # those of the result
        self.edited: dict[str, pd.DataFrame] = {}  # the tables that took the files' place
        self.n_runs = 0

    def paths(self, *roles: Role) -> list[Path]:
        return [self.inputs / name for name, role in self.roles.items() if role in roles]

    def plain(self, text: str) -> str:
        """Files by the names that the user knows."""
        return replaced(text, f"{self.inputs}{os.sep}", "")

    def sort(self, asked: Sorting) -> None:
        self.result = None
        if asked.example or (asked.added and self.example):
            self._remove([name for name in self.roles if name not in asked.added])
            self.example, self.preset = asked.example, {}
        if asked.example == "sheet":
            self.roles = examples.write_sheet(self.inputs, asked.language)
        elif asked.example:
            self.roles, self.preset = examples.write_array_example(self.inputs)
        self._add([path for path in sorted(self.inputs.iterdir()) if path.name in asked.added])
        known = {name: role for name, role in asked.roles.items() if name in self.roles}
        self._remove([name for name, role in known.items() if role is None])
        self.roles |= {name: role for name, role in known.items() if role}

    def _add(self, paths: list[Path]) -> None:
        """They take the place of earlier files of their kind, so that a mended sheet is not read twice."""
        new = {path.name: role_of(path) for path in paths}
        stale = {"unknown", *new.values()} - {"waveforms"} if new else set()
        sheets = [path for path in paths if new[path.name] == "picks"]
        if self.paths("picks") and any(read_file(path, "picks").stations for path in sheets):
            stale.add("stations")  # it would overrule the new sheet's own coordinates
        self._remove([name for name, role in self.roles.items() if role in stale and name not in new])
        self.roles |= new

    def _remove(self, names: list[str]) -> None:
        for name in names:
            del self.roles[name]
            (self.inputs / name).unlink(missing_ok=True)

    def _only(self, role: Role, paths: list[Path]) -> Path | None:
        if len(paths) > 1:
            raise InputError(f"only one file of {role} can be used: {', '.join(p.name for p in paths)}")
        return paths[0] if paths else None

    def _stations_and_records(self) -> tuple[Path | None, list[Path] | None]:
        """Beside a station table, inventories go with the waveforms, whose orientations they give."""
        stations, records = self.paths("stations"), self.paths("waveforms")
        tables = [path for path in stations if not is_inventory(path)] if records else []
        if tables:
            stations, records = tables, records + [path for path in stations if path not in tables]
        return self._only("stations", stations), records or None

    def understand(self, timezone: str) -> Understood:
        for path in self.paths("unknown"):
            load_picks(path, plain_sheets=True)  # for what it says is wrong
            raise InputError(f"{path}: say what this file holds")
        if not self.paths("picks"):
            raise InputError(note("no-picks-given", "no picks were given"))
        read = Inputs(InputSettings(timezone=timezone or None), plain_sheets=True)
        given = read.picks(self.paths("picks"))
        stations, records = self._stations_and_records()
        bulletin = read.bulletin(given, read.network(stations, [given], records)[0])
        return Understood(given, bulletin, read.notes)

    def locate(self, choices: Choices, event_id: str | None) -> Result:
        """With this event in full. The latest result stands if it has that, and nothing was changed."""
        if self.result and choices == self.choices and (event_id is None or event_id in self.result.details):
            return self.result
        self.result, self.edited = None, {}
        stations, records = self._stations_and_records()
        others: dict[str, Any] = {
            "history": self.paths("history") or None,
            "history_origins": self._only("history_origins", self.paths("history_origins")),
            "waveforms": records,
            "settings": self._settings(choices, event_id),
        }
        if choices.method in ("simplex", "genetic"):
            models = {name: name for name in (AUTO, *BUILT_IN_MODELS)} | {
                p.name: str(p) for p in self.paths("model")
            }
            if choices.model not in models:
                raise InputError(f"unknown model {choices.model!r}")
            others["model"] = models[choices.model]
        if choices.off or choices.own:
            given, bulletin, notes = self.understand(choices.timezone)
            self.edited["picks"], reasons = edits.edited_picks(given, bulletin, choices)
            if stations is None and (own := edits.station_sheet(bulletin.stations)) is not None:
                self.edited["stations"] = own
            result = locate(self.edited["picks"], self.edited.get("stations", stations), **others)
            result = edits.with_derived_marks(edits.as_from_files(result, given, reasons, notes), bulletin)
        else:
            result = locate(self.paths("picks"), stations, **others)
        self.result, self.choices, self.n_runs = self._without_folders(result), choices, self.n_runs + 1
        return self.result

    def _settings(self, choices: Choices, event_id: str | None) -> Settings:
        array = {"elements": re.findall(r"[^\s,，、]+", choices.array), "correction": choices.correction}
        chosen = {
            "method": choices.method,
            "input": {"timezone": choices.timezone or None},
            "closed_form": {"vp_km_s": choices.vp_km_s},
            "array": array,
            "report": {"events": None if event_id is None else [event_id]},
        }
        return changed(changed(Settings(), self.preset), chosen)

    def _without_folders(self, result: Result) -> Result:
        """The inputs are named as they lie in the download, not as in this temporary folder."""
        inputs = [
            entry | {"path": f"inputs/{Path(entry['path']).name}"} if "path" in entry else entry
            for entry in result.provenance["inputs"]
        ]
        provenance = result.provenance | {"inputs": inputs, "model": self.plain(result.provenance["model"])}
        model = result.settings.model.replace(f"{self.inputs}{os.sep}", "inputs/")
        return replace(
            result,
            events=result.events.assign(note=result.events["note"].map(self.plain, na_action="ignore")),
            arrivals=result.arrivals.assign(reason=result.arrivals["reason"].map(self.plain)),
            _notes=codebook(self.plain(from_json(each)) for each in result._notes["note"]),
            warnings=[self.plain(warning) for warning in result.warnings],
            settings=result.settings.model_copy(update={"model": model}),
            provenance=provenance,
        )

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
