"""A NonLinLoc control file, or a part of one: stations as GTSRCE or LOCSRCE, and a model as LAYER."""

import re
from collections.abc import Iterator

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.layer_rows import check_top, check_velocities
from arrayloc.io.formats.networks.station_rows import Stations, number_in
from arrayloc.traveltime.model import Layer, graded_model, last_bottom_km

_STATEMENT = re.compile(r"^[ \t]{0,20}(GTSRCE|LOCSRCE|LAYER|LOCGRID|VGGRID)[ \t]", re.MULTILINE)
_CELLS_PER_ANGLE = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}
_OTHER_STRUCTURES = ("VGINP", "2DTO3DTRANS", "POLYGON2", "SURFACE")


def _statements(document: Document, *keywords: str) -> Iterator[tuple[int, list[str]]]:
    for line, text in document.lines():
        if (cells := text.split()) and cells[0] in keywords:
            yield line, cells[1:]


def _read(document: Document) -> Contents:
    contents = _model(document) if document.wanted == "model" else _stations(document)
    if contents.model is None and contents.stations is None and any(_statements(document, "INCLUDE")):
        contents.notes.append(
            note("includes-not-followed", "INCLUDE lines are not followed: give the included file itself")
        )
    return contents


def _stations(document: Document) -> Contents:
    stations = Stations(document)
    for line, cells in _statements(document, "GTSRCE", "LOCSRCE"):
        code, kind, *values = [*cells, "", ""][: max(len(cells), 2)]
        if kind not in _CELLS_PER_ANGLE:
            raise document.error(
                line,
                "position-given-cannot-used",
                "a position given as {kind!r} cannot be used; give it as LATLON",
                kind=kind[:20],
            )
        n = _CELLS_PER_ANGLE[kind]
        if len(values) < 2 * n + 2:
            raise document.error(
                line,
                "needs-latitude-longitude",
                "{kind} needs a latitude, longitude, depth and elevation",
                kind=kind,
            )
        depth_km, elevation_km = (
            number_in(document, line, cell, "height") for cell in values[2 * n : 2 * n + 2]
        )
        if abs(elevation_km - depth_km) > 10:
            raise document.error(
                line, "nonlinloc-elevations-km", "NonLinLoc's elevations are in km; is this one in metres?"
            )
        latitude = _angle(document, line, values[:n], ("N", "S"))
        longitude = _angle(document, line, values[n : 2 * n], ("E", "W"))
        stations.add(line, code, latitude, longitude, round((elevation_km - depth_km) * 1000, 3))
    unused = dict.fromkeys(
        re.findall(r"^[ \t]*(LOCDELAY|LOCALIAS|LOCEXCLUDE)\s", document.text, re.MULTILINE)
    )
    return stations.contents(
        *(note("statements-not-applied", "{keyword} lines are not applied", keyword=word) for word in unused)
    )


def _angle(document: Document, line: int, cells: list[str], sides: tuple[str, str]) -> float:
    *parts, side = cells if len(cells) > 1 else [*cells, sides[0]]
    if side.upper() not in sides:
        raise document.error(
            line,
            "neither-side",
            "{text!r} is neither {one} nor {other}",
            text=side[:20],
            one=sides[0],
            other=sides[1],
        )
    degrees = sum(number_in(document, line, part, "the angle") / 60.0**n for n, part in enumerate(parts))
    return degrees if side.upper() == sides[0] else -degrees


def _model(document: Document) -> Contents:
    for line, _ in _statements(document, *_OTHER_STRUCTURES):
        raise document.error(
            line, "model-more-than-layers", "this model is more than layers, and only LAYER lines can be read"
        )
    rows: list[tuple[int, list[float]]] = []
    for line, cells in _statements(document, "LAYER"):
        if len(cells) < 5:
            raise document.error(
                line, "layer-needs-depth", "LAYER needs a depth, Vp, its gradient, Vs and its gradient"
            )
        numbers = [number_in(document, line, cell, "the layer's") for cell in cells[:5]]
        check_top(document, line, numbers[0], rows[-1][1][0] if rows else None)
        rows.append((line, numbers))
    if not rows:
        return Contents()
    bottoms_km = [*(numbers[0] for _, numbers in rows[1:]), last_bottom_km(*rows[-1][1][:2])]
    layers = []
    for (line, (top_km, vp, vp_per_km, vs, vs_per_km)), bottom_km in zip(rows, bottoms_km, strict=True):
        thickness_km = bottom_km - top_km
        layer = Layer(top_km, bottom_km, vp, vp + vp_per_km * thickness_km, vs, vs + vs_per_km * thickness_km)
        check_velocities(document, line, vp, vs)
        check_velocities(
            document, line, layer.vp_bottom, layer.vs_bottom, note("layer-bottom", " at the layer's bottom")
        )
        layers.append(layer)
    return Contents(model=graded_model(document.path.name, layers))


FORMAT = Format(
    "nlloc-control", ("stations", "model"), lambda document: bool(_STATEMENT.search(document.head)), _read
)
