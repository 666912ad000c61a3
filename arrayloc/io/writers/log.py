"""What a format could not hold as it was: names that were changed, and whatever was left out."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import about, count, note
from arrayloc.io.store.results import write_csv

LOG_COLUMNS = ("kind", "event_id", "name", "written_as", "change")


def log_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.changes.csv")


class Log:
    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str, str, str]] = []

    def event_left_out(self, event_id: str, why: str) -> None:
        self._rows.append(("event", event_id, event_id, "", _left_out(why)))

    def event_changed(self, event_id: str, change: str) -> None:
        self._rows.append(("event", event_id, event_id, "", change))

    def pick_left_out(self, pick: Any, why: str) -> None:
        self.pick_changed(pick, "", _left_out(why))

    def pick_changed(self, pick: Any, written_as: str, change: str) -> None:
        self._rows.append(("pick", pick.event_id, f"{pick.station} {pick.phase}", written_as, change))

    def amplitude_left_out(self, reading: Any, why: str) -> None:
        self.amplitude_changed(reading, "", _left_out(why))

    def amplitude_changed(self, reading: Any, written_as: str, change: str) -> None:
        self._rows.append(
            ("amplitude", reading.event_id, f"{reading.station} {reading.phase}", written_as, change)
        )

    def fitted(
        self,
        kind: str,
        names: Iterable[str],
        pattern: str,
        spare: str,
        shorter: Callable[[str], Iterable[str]] = lambda _: (),
    ) -> dict[str, str]:
        """A distinct name that matches `pattern` for each of `names`.

        One that matches is kept. Another takes the first of its `shorter` forms that no other name could
        take, or else the next free number in the format `spare`.
        """
        fits = re.compile(pattern).fullmatch
        distinct = list(dict.fromkeys(map(str, names)))
        chosen = {name: name for name in distinct if fits(name)}
        forms = {name: list(dict.fromkeys(shorter(name))) for name in distinct if name not in chosen}
        # Readers ignore the case of station codes, and the zeros before a number.
        claims = Counter(_folded(form) for forms_of_one in (chosen, *forms.values()) for form in forms_of_one)
        spares = (text for text in map(spare.format, itertools.count(1)) if _folded(text) not in claims)
        for name, own in forms.items():
            chosen[name] = next((form for form in own if fits(form) and claims[_folded(form)] == 1), "")
            chosen[name] = chosen[name] or next(spares)
            if not fits(chosen[name]):
                raise input_error(
                    "too-many-names",
                    "too many {kind} names to number within this format's field; write quakeml",
                    kind=kind,
                )
            self.renamed(kind, name, chosen[name])
        return chosen

    def renamed(self, kind: str, name: str, written_as: str) -> None:
        self._rows.append((kind, "", name, written_as, note("renamed-to-fit", "renamed to fit the format")))

    def write_beside(self, path: Path) -> list[str]:
        """List the changes, if there are any, in a file beside `path`; return a line for each sort."""
        if not self._rows:
            return []
        write_csv(pd.DataFrame(self._rows, columns=LOG_COLUMNS), log_path(path))
        return [
            about(
                path.name,
                note(
                    "export-changes",
                    "{things} {change}; see {log}",
                    things=count(n, kind),
                    change=change,
                    log=log_path(path).name,
                ),
            )
            for (kind, change), n in Counter((row[0], row[-1]) for row in self._rows).items()
        ]


def _left_out(why: str) -> str:
    return note("left-out-of-export", "left out ({why})", why=why)


def _folded(name: str) -> str:
    return name.upper().lstrip("0")
