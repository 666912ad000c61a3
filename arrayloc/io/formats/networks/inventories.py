"""StationXML, SeisComP inventories, dataless SEED and FDSN text, all through ObsPy."""

import io
import re

from arrayloc.data.errors import input_error
from arrayloc.data.notes import listed, note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.records.inventory import parse_inventory, station_table
from arrayloc.io.tables.cells import Table

_SHORTEST_RECORD_BYTES = 256
_DEEP_M = 20
_FDSN_HEADER = re.compile(r"\s*# *Network *\| *Station *\| *(Latitude|Location) *\|", re.IGNORECASE)


def _read(document: Document, content: bytes, obspy_format: str | None) -> Contents:
    inventory = parse_inventory(io.BytesIO(content), document.path, obspy_format)
    table = station_table(inventory)
    if table.empty:
        return Contents()
    cells = table.set_axis(range(1, len(table) + 1))
    return Contents(stations=Table(str(document.path), cells, "station"), inventory=inventory, timezone="UTC")


def _read_seed(document: Document) -> Contents:
    if _xml_has(document):
        return _read(document, document.content, "XSEED")
    # ObsPy would return the stations before the cut, and say nothing of the rest.
    if len(document.content) % _SHORTEST_RECORD_BYTES:
        raise input_error(
            "seed-volume-ends",
            "{path}: this SEED volume ends within a record; was it cut short?",
            path=document.path,
        )
    return _read(document, document.content, "SEED")


def _read_text(document: Document) -> Contents:
    contents = _read(document, document.text.strip().encode(), "STATIONTXT")
    buried = [
        f"{network.code}.{station.code}"
        for network in contents.inventory or ()
        for station in network
        if min((channel.depth or 0 for channel in station), default=0) > _DEEP_M
    ]
    if buried:
        contents.notes.append(
            note(
                "elevation-is-sensors",
                "the elevation was taken as the buried sensor's, as the FDSN defines it, although some"
                " networks give the ground's: {stations}",
                stations=listed(buried, 8),
            )
        )
    return contents


def _xml_has(document: Document, *marks: str) -> bool:
    return document.head.lstrip().startswith("<") and all(mark in document.head for mark in marks)


FORMATS = (
    Format(
        "stationxml",
        ("stations",),
        lambda document: _xml_has(document, "FDSNStationXML"),
        lambda document: _read(document, document.content, "STATIONXML"),
    ),
    Format(
        "seiscomp-inventory",
        ("stations",),
        lambda document: _xml_has(document, "<seiscomp", "<Inventory"),
        lambda document: _read(document, document.content, None),
    ),
    Format(
        "dataless",
        ("stations",),
        lambda document: bool(re.match(rb"\d{6}V", document.content)) or _xml_has(document, "<xseed"),
        _read_seed,
    ),
    Format(
        "fdsn-text",
        ("stations",),
        lambda document: bool(_FDSN_HEADER.match(document.head)),
        _read_text,
    ),
)
