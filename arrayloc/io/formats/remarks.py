"""Comments in our own exports that say how the picks were given, where a format's fields cannot.

    ARRAYLOC all: phase Pg was P
    ARRAYLOC S03 Sg 41.250: weight 0.5 was 0.6

Each holds only while the field still has the value that was written, so an edited pick keeps its edit.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any
from urllib.parse import quote, unquote

from arrayloc.io.formats import fields

_COLUMNS = {
    "station": "station",
    "network": "network",
    "phase": "phase",
    "weight": "weight",
    "error": "uncertainty_s",
    "bearing": "backazimuth_deg",
    "bearing-error": "backazimuth_error_deg",
    "slowness": "slowness_s_deg",
}
_TEXTS = ("station", "network", "phase")
_REMARK = re.compile(rf"ARRAYLOC (all|\S+ \S+ [\d.]+): ({'|'.join(_COLUMNS)}) (\S+) was ([^\s)]+)")
_ALL, _NOTHING = "all", "?"
WIDTH = 78  # of a comment in the narrowest format

Cells = dict[str, Any]  # a pick, by the names of our columns
Remarks = dict[tuple[str, str, str], str]  # what was given, by pick, field and what was written


def remarks_on(picks: Iterable[tuple[Cells, Cells]]) -> Iterator[str]:
    """From each of an event's picks as it is written, and those of its cells that were given otherwise."""
    given_as: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
    for written, given in picks:
        name = _name(written)
        for field, column in _COLUMNS.items():
            word = _word(written.get(column))
            given_as[field, word].append((name, _word(given[column]) if column in given else word))
    for (field, word), originals in given_as.items():
        usual, n_usual = Counter(original for _, original in originals).most_common(1)[0]
        if usual != word and (n_usual > 1 or field in _TEXTS):
            yield f"ARRAYLOC {_ALL}: {field} {word} was {usual}"
        else:
            usual = word
        for name, original in originals:
            if original != usual:
                yield f"ARRAYLOC {name}: {field} {word} was {original}"


def read_remark(comment: str, remarks: Remarks) -> None:
    if found := _REMARK.search(comment):
        remarks[found[1], found[2], found[3]] = found[4]


def restore(cells: Cells, remarks: Remarks) -> None:
    name = _name(cells)
    for field, column in _COLUMNS.items():
        word = _word(cells.get(column))
        if original := remarks.get((name, field, word)) or remarks.get((_ALL, field, word)):
            text = "" if original == _NOTHING else unquote(original)
            cells[column] = text if field in _TEXTS else fields.optional(text)
    if network := cells.pop("network", ""):
        cells["station"] = fields.station_code(network, cells["station"])


def restore_station(cells: Cells, remarks: Remarks) -> None:
    """For an amplitude, which takes the name that its station's picks were given."""
    word, own = _word(cells["station"]), {}
    for (pick, field, written), original in remarks.items():
        is_named = field == "station" and written == word
        is_about_it = is_named or (field == "network" and (pick == _ALL or pick.startswith(f"{word} ")))
        if is_about_it and (pick != _ALL or field not in own):
            own[field] = "" if original == _NOTHING else unquote(original)
    station = own.get("station") or cells["station"]
    cells["station"] = station if "." in station else fields.station_code(own.get("network", ""), station)


def _name(cells: Cells) -> str:
    time: datetime = cells["time"]
    return f"{_word(cells['station'])} {_word(cells['phase'])} {time.second}.{time.microsecond // 1000:03}"


def _word(value: str | float | None) -> str:
    if isinstance(value, str):
        return _NOTHING if value in ("", _NOTHING) else quote(value, safe="*", errors="replace")
    return _NOTHING if value is None or value != value else f"{value:.6g}"
