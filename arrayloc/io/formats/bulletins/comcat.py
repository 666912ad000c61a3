"""The table of one event's phases that libcomcat's getphases writes."""

import re
from dataclasses import replace

from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.contents import Contents, Document, Format, Rows
from arrayloc.io.tables.delimited import text_table

_HEADER = re.compile(r"^Channel,Distance,Azimuth,Phase,Arrival Time,", re.MULTILINE)
_FIELD = re.compile(r"^#(\w+) = (.*)$", re.MULTILINE)
_ORIGIN = {
    **{name: name for name in ("time", "latitude", "longitude", "magnitude")},
    **{"id": "event_id", "depth": "depth_km", "magtype": "magnitude_type", "location": "place"},
}


def _read(document: Document) -> Contents:
    if not (header := _HEADER.search(document.text)):
        raise input_error(
            "no-header-starts",
            "{path}: no header that starts with Channel,Distance,Azimuth,Phase",
            path=document.path,
        )
    if again := _HEADER.search(document.text, header.end()):
        line = document.text.count("\n", 0, again.start()) + 1
        raise document.error(
            line, "second-event-begins", "a second event begins; give each event's file by itself"
        )
    above = document.text[: header.start()]
    table = text_table(
        "\n" * above.count("\n") + document.text[header.start() :], "picks", str(document.path)
    )
    table.require("channel", "Distance", "Azimuth", "phase", "time")
    codes = table.texts("channel").str.split(".")  # NET.STA.CHA.LOC
    picks = table.cells[["phase", "time"]].assign(
        station=codes.str[:2].str.join("."),
        channel=codes.str[2],
        location=codes.str[3].astype(object).replace("--", ""),
        # The file's own remarks say km, but it holds QuakeML's degrees.
        distance_km=table.numbers("Distance")[0] * KM_PER_DEG,
        azimuth_deg=table.numbers("Azimuth")[0],
    )
    weight = table.numbers("weight")[0].clip(lower=0)
    if weight.max() > 0:  # QuakeML's weights have no scale
        picks["weight"] = weight / weight.max()
    origins = Rows(document)
    if origin := {_ORIGIN[name]: value for name, value in _FIELD.findall(above) if name in _ORIGIN}:
        origins.add(1, **origin)
    return Contents(replace(table, cells=picks), origins.table(), timezone="UTC")


FORMAT = Format("comcat", ("picks", "origins"), lambda document: bool(_HEADER.search(document.head)), _read)
