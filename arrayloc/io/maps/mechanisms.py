"""Reading focal mechanisms: a CSV, or any file of events that ObsPy reads."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about
from arrayloc.io.maps.tables import number, rows_of
from arrayloc.io.tables.delimited import find_header
from arrayloc.io.tables.headings import TENSOR, known_columns
from arrayloc.io.tables.text import read_text

PLANE = "strike", "dip", "rake"


class Mechanism(NamedTuple):
    source: tuple[float, ...]  # strike, dip and rake, or the tensor in the order of TENSOR
    event_id: str = ""
    latitude: float = math.nan
    longitude: float = math.nan
    magnitude: float = math.nan
    time_ns: int | None = None


def read_mechanisms(path: Path) -> list[Mechanism]:
    text = read_text(path)
    columns = known_columns(find_header(text, "mechanisms").cells, "mechanisms")
    if columns & {*PLANE, *TENSOR}:
        needed = PLANE if columns & set(PLANE) and not columns >= set(TENSOR) else TENSOR
        found = [_of_row(place, row) for place, row in rows_of(path, text, "mechanisms", needed)]
    else:
        found = _events(path, text)
    if not found:
        raise input_error("holds-no-focal", "{path}: holds no focal mechanisms", path=path)
    return found


def _of_row(place: str, row: dict[str, str]) -> Mechanism:
    event_id = row.pop("event_id", "")
    given = {key: number(place, key, cell) for key, cell in row.items()}
    kind = next((kind for kind in (TENSOR, PLANE) if given.keys() >= set(kind)), None)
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
    return Mechanism(tuple(given[key] for key in kind), event_id, *described)  # type: ignore[arg-type]


def _has_shear(tensor: Any) -> bool:
    return bool(np.ptp(tensor[:3]) or np.any(tensor[3:]))


def _events(path: Path, text: str) -> list[Mechanism]:
    from obspy import read_events

    # Given a name instead of the content, ObsPy would expand wildcards and fetch addresses.
    content = re.sub(r"^<\?xml.*?\?>", "", text.lstrip("\n")).encode()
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
