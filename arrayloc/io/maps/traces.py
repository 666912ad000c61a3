"""Reading faults and boundaries: GeoJSON, shapefiles and GMT text."""

import csv
import io
import json
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapefile
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note, on_line
from arrayloc.data.text import not_json
from arrayloc.io.maps.files import first_bytes
from arrayloc.io.tables.text import read_text

SHAPEFILE_MARK = struct.pack(">i", 9994)
NAME_FIELDS = ("name", "fault_name", "名称", "断层名称", "断裂名称", "fn_ch", "fzn_ch", "fn_en", "fzn_en")
NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_GMT_LABEL = re.compile(r'-L\s*(?:"([^"]*)"|(\S+))')
_GMT_ATTRIBUTES = re.compile(
    r"#(?: *@[VGRJ]\S*)* *@([ND])(.{0,5000}?)(?: +@[A-Z].*)?$"
)  # names, and a feature's


class Trace(NamedTuple):
    name: str
    points: Floats  # longitude and latitude; across the dateline, longitude runs on past ±180°


def read_traces(path: Path) -> list[Trace]:
    if first_bytes(path).startswith(SHAPEFILE_MARK):
        traces, system = _shapefile(path)
    elif path.suffix.lower() in (".shp", ".dbf", ".prj"):
        raise input_error("not-shapefile-shp", "{path}: not a shapefile's .shp part", path=path)
    elif (text := read_text(path)).lstrip().startswith("{"):
        traces, system = _geojson(path, text)
    else:
        traces, system = _gmt(path, text), None
    traces = [trace for trace in traces if len(trace.points) > 1]
    if not traces:
        raise input_error("holds-no-lines", "{path}: holds no lines or polygons", path=path)
    points = np.concatenate([trace.points for trace in traces])
    if system:
        try:
            to_degrees = Transformer.from_crs(CRS.from_user_input(system), 4326, always_xy=True)
            points = np.column_stack(to_degrees.transform(*points.T))
        except ProjError:
            raise input_error(
                "coordinate-system-unknown",
                "{path}: its coordinate system is unknown; export it in WGS 84",
                path=path,
            ) from None
    wrong = ~(np.abs(points) <= (360, 90)).all(axis=1)
    if wrong.any():
        raise InputError(about(path, _no_place(*points[wrong][0])))
    parts = np.split(points, np.cumsum([len(trace.points) for trace in traces])[:-1])
    for part in parts:
        part[:, 0] = np.unwrap(part[:, 0], period=360)
    return [Trace(trace.name, part) for trace, part in zip(traces, parts, strict=True)]


def _no_place(x: float, y: float) -> str:
    return note(
        "not-longitude-latitude",
        "({x:g}, {y:g}) is not a longitude and a latitude, in that order and in degrees",
        x=x,
        y=y,
    )


def _name(fields: dict[str, Any]) -> str:
    folded = {key.casefold(): value for key, value in fields.items()}
    return next((str(folded[key]).strip() for key in NAME_FIELDS if folded.get(key)), "")


def _geojson(path: Path, text: str) -> tuple[list[Trace], str | None]:
    try:
        root = json.loads(text)
        return list(_within(root, "")), (root.get("crs") or {}).get("properties", {}).get("name")
    except json.JSONDecodeError as error:
        raise not_json(path, error) from None
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise input_error(
            "not-valid-geojson",
            "{path}: not valid GeoJSON: a type or coordinates are missing or wrong",
            path=path,
        ) from None


def _within(node: dict[str, Any], name: str) -> Iterator[Trace]:
    kind = node["type"]
    if kind == "Feature" and node.get("geometry"):
        yield from _within(node["geometry"], _name(node.get("properties") or {}))
    for member in node.get("features") or node.get("geometries") or ():
        yield from _within(member, name)
    if kind in NESTING:
        lines = [node["coordinates"]]
        for _ in range(NESTING[kind]):
            lines = [line for group in lines for line in group]
        for line in lines:
            yield Trace(name, np.array([(float(point[0]), float(point[1])) for point in line]))


def _shapefile(path: Path) -> tuple[list[Trace], str | None]:
    # Given a name instead of the content, pyshp would fetch anything that looks like an address.
    parts = {"shp": io.BytesIO(path.read_bytes())}
    if table := _companion(path, ".dbf"):
        parts["dbf"] = io.BytesIO(table.read_bytes())
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(encoding="latin-1", **parts)
            shapes = list(reader.iterShapes())
            records = [record.as_dict() for record in reader.iterRecords() if record] if table else []
    except (shapefile.ShapefileException, struct.error, LookupError, ValueError, OverflowError, MemoryError):
        raise input_error(
            "shapefile-damaged-cut", "{path}: the shapefile is damaged or cut short", path=path
        ) from None
    names = [_name({_redecoded(key): _redecoded(value) for key, value in each.items()}) for each in records]
    named = zip(shapes, names if len(names) == len(shapes) else [""] * len(shapes), strict=True)
    traces = [
        Trace(name, part)
        for shape, name in named
        if shape and "POLY" in shape.shapeTypeName and len(shape.points)
        for part in np.split(np.array(shape.points, dtype=float)[:, :2], list(shape.parts)[1:])
    ]
    system = _companion(path, ".prj")
    return traces, read_text(system) if system else None


def _companion(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _redecoded(value: Any) -> Any:
    """A table seldom states its encoding, so it is read byte for byte. A name is better garbled than lost."""
    for encoding in ("utf-8-sig", "gb18030") if isinstance(value, str) else ():
        with suppress(UnicodeDecodeError):
            return value.encode("latin-1").decode(encoding)
    return value


def _gmt(path: Path, text: str) -> list[Trace]:
    segments: list[tuple[str, list[tuple[float, float]]]] = [("", [])]
    keys: list[str] = []
    own_label = of_feature = ""  # a feature's later parts have no attributes of their own
    for number, line in enumerate(text.splitlines(), 1):
        if line.lstrip().startswith(">"):
            label = _GMT_LABEL.search(line)
            own_label = (label[1] or label[2] or "") if label else ""
            segments.append((own_label or of_feature, []))
        elif found := _GMT_ATTRIBUTES.match(line):
            values = next(csv.reader([found[2].strip()], delimiter="|", escapechar="\\"), [])
            if found[1] == "N":
                keys = values
            else:
                of_feature = _name(dict(zip(keys, values, strict=False)))
                segments.append((of_feature or own_label, segments.pop()[1]))
        elif words := line.partition("#")[0].replace(",", " ").split():
            try:
                x, y = map(float, words[:2])
            except ValueError:
                raise input_error(
                    "line-expected-longitude",
                    "{path}, line {number}: expected a longitude and a latitude, found {line!r}",
                    path=path,
                    number=number,
                    line=line[:40],
                ) from None
            if np.isnan(x + y):
                segments.append(("", []))
            elif abs(x) <= 360 and abs(y) <= 90:
                segments[-1][1].append((x, y))
            else:
                raise InputError(about(on_line(path, number), _no_place(x, y)))
    return [Trace(name, np.array(points)) for name, points in segments]
