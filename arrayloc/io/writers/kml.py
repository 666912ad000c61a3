"""KML 2.2, for Google Earth: epicentres, their ellipses, and stations."""

import html
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace

from arrayloc.data.epicentres import ellipse_points
from arrayloc.io.writers.export import CONFIDENCE_PERCENT, Export
from arrayloc.io.writers.features import Feature, event_table, features
from arrayloc.io.writers.fields import write_lines, xml_text
from arrayloc.io.writers.log import Log

# Colours are alpha, blue, green, red. No icon is named, as that would be fetched from the web.
_STYLES = (
    '<Style id="event"><IconStyle><color>ff2030e0</color></IconStyle>'
    "<LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>ff2030e0</color></LineStyle></Style>"
    '<Style id="station"><IconStyle><color>ffe0a020</color></IconStyle></Style>'
)


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_document(export), path)


def _document(export: Export) -> Iterator[str]:
    events = list(features(event_table(export), "event_id"))
    stations = features(export.stations, "station")
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>arrayloc</name>{_STYLES}'
    yield from _folder("Events", (_placemark(event, "event") for event in events if event.place))
    yield from _folder("Not located", (_placemark(event, "event") for event in events if not event.place))
    yield from _folder(
        f"{CONFIDENCE_PERCENT} % ellipses",
        (_ellipse(event) for event in events if event.attributes.get("ellipse_major_km")),
    )
    yield from _folder("Stations", (_placemark(station, "station") for station in stations))
    yield "</Document></kml>"


def _folder(title: str, placemarks: Iterable[str]) -> list[str]:
    marks = list(placemarks)
    return [f"<Folder><name>{title} ({len(marks)})</name>", *marks, "</Folder>"] if marks else []


def _text(value: object) -> str:
    """Viewers show names and values as HTML, so markup in them is escaped for that as well as for XML."""
    text = str(value)
    return xml_text(html.escape(text, quote=False) if "<" in text else text)


def _placemark(feature: Feature, style: str) -> str:
    time = feature.attributes.get("time")
    data = "".join(
        f'<Data name="{xml_text(name)}"><value>{_text(value)}</value></Data>'
        for name, value in feature.attributes.items()
        if value is not None
    )
    return (
        f"<Placemark><name>{_text(feature.name)}</name>"
        + (f"<TimeStamp><when>{time}</when></TimeStamp>" if time else "")
        + f"<styleUrl>#{style}</styleUrl><ExtendedData>{data}</ExtendedData>"
        + (f"<Point>{_coordinates([feature.place])}</Point>" if feature.place else "")
        + "</Placemark>"
    )


def _ellipse(event: Feature) -> str:
    latitudes, longitudes = ellipse_points(SimpleNamespace(**event.attributes), step_deg=10)
    return (
        f"<Placemark><name>{_text(event.name)}</name><styleUrl>#event</styleUrl><LineString>"
        f"<tessellate>1</tessellate>{_coordinates(zip(longitudes, latitudes, strict=True))}"
        "</LineString></Placemark>"
    )


def _coordinates(places: Iterable[tuple[float, float]]) -> str:
    return f"<coordinates>{' '.join(f'{east:.5f},{north:.5f}' for east, north in places)}</coordinates>"
