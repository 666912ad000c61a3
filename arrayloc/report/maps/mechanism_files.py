"""Reading focal mechanisms: a CSV, or any file of events that ObsPy reads."""

import csv
import io
import math
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note, on_line
from arrayloc.report.maps.files import text_of

PLANE = "strike", "dip", "rake"
TENSOR = "mrr", "mtt", "mpp", "mrt", "mrp", "mtp"
HEADINGS = {
    "event_id": ("eventid", "event", "id", "事件", "事件编号"),
    "latitude": ("latitude", "lat", "纬度"),
    "longitude": ("longitude", "lon", "long", "经度"),
    "magnitude": ("magnitude", "mag", "mw", "震级", "矩震级"),
    "strike": ("strike", "strike1", "走向", "走向1"),
    "dip": ("dip", "dip1", "倾角", "倾角1"),
    "rake": ("rake", "rake1", "滑动角", "滑动角1"),
    **{name: (name,) for name in TENSOR},
}
LIMITS = {
    "latitude": (-90, 90),
    "longitude": (-360, 360),
    "magnitude": (-5, 10),
    "strike": (0, 360),
    "dip": (0, 90),
    "rake": (-180, 360),
}
MOST_LINES_ABOVE = 10
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class Mechanism(NamedTuple):
    source: tuple[float, ...]  # strike, dip and rake, or the tensor in the order of TENSOR
    event_id: str = ""
    latitude: float = math.nan
    longitude: float = math.nan
    magnitude: float = math.nan
    time_ns: int | None = None


def read_mechanisms(path: Path) -> list[Mechanism]:
    lines = io.StringIO(text := text_of(path), newline=None).readlines()
    for n_above, line in enumerate(lines[:MOST_LINES_ABOVE]):
        delimiter = max(",;\t ", key=lambda mark: line.count(mark) if mark != " " else 0.5)
        cells = next(
            csv.reader([line[:10_000].strip("\n #")], delimiter=delimiter, skipinitialspace=True), []
        )
        names = [re.sub(r"[(（/].*|[\s_°]", "", cell).casefold() for cell in cells]
        at = {
            key: names.index(name) for key, known in HEADINGS.items() for name in known[::-1] if name in names
        }
        if at.keys() & {*PLANE, *TENSOR}:
            found = _table(path, lines, n_above, delimiter, at)
            break
    else:
        found = _events(path, text)
    if not found:
        raise input_error("holds-no-focal", "{path}: holds no focal mechanisms", path=path)
    return found


def _table(path: Path, lines: list[str], n_above: int, delimiter: str, at: dict[str, int]) -> list[Mechanism]:
    kinds = [kind for kind in (TENSOR, PLANE) if at.keys() >= set(kind)]
    if not kinds:
        lacking = ", ".join(key for key in (PLANE if at.keys() & set(PLANE) else TENSOR) if key not in at)
        raise input_error(
            "line-no-column",
            "{path}, line {n_above}: no column for {lacking}",
            path=path,
            n_above=n_above + 1,
            lacking=lacking,
        )
    body = (line.strip(" \n") for line in lines[n_above + 1 :])
    reader, found = csv.reader(body, delimiter=delimiter, skipinitialspace=True), []
    try:
        rows = [(n_above + 1 + reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(about(on_line(path, n_above + 1 + reader.line_num), str(error))) from None
    for number, cells in rows:
        if cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0]):
            continue
        place, row = (
            on_line(path, number),
            {key: "".join(cells[i : i + 1]).strip() for key, i in at.items()},
        )
        event_id = row.pop("event_id", "")
        given = {key: _number(place, key, cell, delimiter) for key, cell in row.items() if cell}
        kind = next((kind for kind in kinds if given.keys() >= set(kind)), None)
        if kind is None or (kind is TENSOR and not _has_shear([given[key] for key in kind])):
            raise input_error(
                "needs-strike-dip",
                "{place}: needs a strike, a dip and a rake, or a moment tensor that has shear",
                place=place,
            )
        if not event_id and not given.keys() >= {"latitude", "longitude"}:
            raise input_error(
                "needs-event-id", "{place}: needs an event_id, or a latitude and a longitude", place=place
            )
        described = (given.get(key, math.nan) for key in ("latitude", "longitude", "magnitude"))
        found.append(Mechanism(tuple(given[key] for key in kind), event_id, *described))  # type: ignore[arg-type]
    return found


def _number(place: str, column: str, cell: str, delimiter: str) -> float:
    spelt = unicodedata.normalize("NFKC", cell).replace("−", "-").rstrip("°")
    try:
        value = float(spelt if delimiter == "," else spelt.replace(",", "."))
    except ValueError:
        value = math.nan
    least, most = LIMITS.get(column, (-1e40, 1e40))
    if not least <= value <= most:
        span = note("from-to", " from {least} to {most}", least=least, most=most) if column in LIMITS else ""
        raise input_error(
            "mechanism-not-a-number",
            "{place}: the {column} {cell!r} is not a number{span}",
            place=place,
            column=column,
            cell=cell[:40],
            span=span,
        )
    return value


def _has_shear(tensor: Any) -> bool:
    return bool(np.ptp(tensor[:3]) or np.any(tensor[3:]))


def _events(path: Path, text: str) -> list[Mechanism]:
    from obspy import read_events

    # Given a name instead of the content, ObsPy would expand wildcards and fetch addresses.
    content = re.sub(r"^<\?xml.*?\?>", "", text.replace("\r\n", "\n").lstrip("\n")).encode()
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            events = read_events(io.BytesIO(content))
        except Exception:  # each of its readers fails in its own way
            raise input_error(
                "neither-table-columns",
                "{path}: neither a table with the columns strike, dip and rake, nor a whole file"
                " of events that ObsPy reads, such as NDK or QuakeML",
                path=path,
            ) from None
    if skipped := [str(each.message) for each in heard if "skipped" in str(each.message).lower()]:
        raise InputError(about(path, skipped[0].partition(".")[0][:200]))
    return [found for event in events if (found := _of_event(path, event))]


def _of_event(path: Path, event: Any) -> Mechanism | None:
    if not (focal := event.preferred_focal_mechanism() or next(iter(event.focal_mechanisms), None)):
        return None
    tensor = focal.moment_tensor and focal.moment_tensor.tensor
    planes = focal.nodal_planes
    plane = planes and (planes.nodal_plane_1 or planes.nodal_plane_2)
    source = tuple(getattr(tensor, f"m_{name[1:]}", None) for name in TENSOR)
    if None in source or not _has_shear(source):
        source = tuple(getattr(plane, name, None) for name in PLANE)
    if None in source:
        raise input_error(
            "mechanism-no-whole",
            "{path}: the mechanism of {resource_id} has no whole plane or moment tensor",
            path=path,
            resource_id=event.resource_id,
        )
    origin = event.preferred_origin() or next(iter(event.origins), None)
    size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    values = (
        getattr(each, name, None)
        for each, name in ((origin, "latitude"), (origin, "longitude"), (size, "mag"))
    )
    latitude, longitude, magnitude = (math.nan if value is None else float(value) for value in values)
    time_ns = origin.time.ns if origin and origin.time else None
    angles_or_moments = tuple(map(float, source))  # type: ignore[arg-type]
    return Mechanism(angles_or_moments, str(event.resource_id), latitude, longitude, magnitude, time_ns)
