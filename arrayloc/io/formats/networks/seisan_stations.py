"""SEISAN's STATION0.HYP: settings, stations, a model and a control line, with blank lines between."""

import re
from itertools import takewhile

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.fixed_stations import add_station, layout, matched
from arrayloc.io.formats.networks.layer_rows import LayerTop, uniform_model
from arrayloc.io.formats.networks.station_rows import Stations, first_lines, is_number, number_in

# Minutes without a point have three decimals. An elevation may have slipped one column to the right.
_STATION = layout(
    r"(?P<minus>[ -])(?P<code>.{5})(?P<lat>[ \d]{2})(?P<lat_min>[ \d.]{5})(?P<ns>[NSns])(?P<lon>[ \d]{3})"
    r"(?P<lon_min>[ \d.]{5})(?P<ew>[EWew])(?P<elevation>[ \d-]{4}(?:\d(?![\d.]))?)(?P<delay>.{6})",
    3,
)
_LAYER = re.compile(r" {0,6}\d{1,2}\.\d* +-?[\d.]+( |[BNbn]?$)")
_HEADING_WIDTH = 12  # a line that ends before any coordinate could only labels those that follow


def _recognises(document: Document) -> bool:
    lines = first_lines(document, ("#", "!"))
    has_settings = any(text.upper().startswith("RESET TEST") for text in lines[:5])
    return has_settings or any(matched(_STATION, text) for text in lines[:1])


def _read(document: Document) -> Contents:
    stations = Stations(document)
    lines = [(line, text.partition("!")[0].rstrip()) for line, text in document.lines()]
    for position, (line, text) in enumerate(lines):
        if cells := matched(_STATION, text):
            add_station(stations, document, line, _STATION, cells)
        elif _LAYER.match(text):
            if document.wanted != "model":
                break
            return _model(document, lines[position:])
        elif len(text) > _HEADING_WIDTH and not text.upper().startswith(("RESET", "HEAD", "#")):
            raise document.error(
                line,
                "columns-not-those-seisan",
                "the columns are not those of a SEISAN station: {text!r}",
                text=text[:50],
            )
    return Contents() if document.wanted == "model" else stations.contents()


def _model(document: Document, lines: list[tuple[int, str]]) -> Contents:
    layers = list(takewhile(lambda entry: entry[1], lines))
    line, control = next((entry for entry in lines[len(layers) :] if entry[1]), (lines[-1][0], ""))
    candidates = [control[15:20].strip(), *control.split()[3:4]]
    ratio = next((float(text) for text in candidates if is_number(text) and 1.2 < float(text) < 3), None)
    if ratio is None:
        raise document.error(
            line, "control-line-after", "the control line after the model has no Vp/Vs as its fourth number"
        )
    p_tops, s_tops = [], []
    for line, text in layers:
        vp, depth_km, vs, *_ = [
            *(number_in(document, line, cell, "the layer's") for cell in text.rstrip("BNbn").split()[:3]),
            *(0.0,) * 3,
        ]
        p_tops.append(LayerTop(line, depth_km, vp))
        s_tops.append(LayerTop(line, depth_km, vs or vp / ratio))
    return uniform_model(document, p_tops, s_tops)


FORMAT = Format("station0", ("stations", "model"), _recognises, _read)
