"""Picks and origins from ObsPy's event objects, by the same rules as from the QuakeML that they model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from arrayloc.io.contents import Contents, Document

# QuakeML's name for each of ObsPy's attributes that is read.
_QUANTITIES = {"time": "time", "backazimuth": "backazimuth", "horizontalSlowness": "horizontal_slowness"}
_ERRORS = {
    "uncertainty": "uncertainty",
    "lowerUncertainty": "lower_uncertainty",
    "upperUncertainty": "upper_uncertainty",
    "confidenceLevel": "confidence_level",
}
_PLAIN = {
    "id": "resource_id",
    "phase": "phase",
    "phaseHint": "phase_hint",
    "evaluationStatus": "evaluation_status",
    "methodID": "method_id",
    "timeWeight": "time_weight",
    "backazimuthWeight": "backazimuth_weight",
    "horizontalSlownessWeight": "horizontal_slowness_weight",
    "distance": "distance",
    "azimuth": "azimuth",
    **{name: name for name in ("onset", "polarity", "unit")},
    **{"pickID": "pick_id", "amplitudeID": "amplitude_id", "magnitudeHint": "magnitude_hint"},
    **{"genericAmplitude/value": "generic_amplitude", "scalingTime/value": "scaling_time"},
    **{f"{name}/value": name for name in ("latitude", "longitude", "depth", "mag", "period")},
    **{f"{name}/value": attribute for name, attribute in _QUANTITIES.items()},
}


def is_obspy_events(source: object) -> bool:
    return type(source).__module__.startswith("obspy.") and type(source).__name__ in ("Catalog", "Event")


def obspy_contents(source: Any) -> Contents:
    """In messages, an event's number stands for the line."""
    from arrayloc.io.formats.bulletins.event_xml import XmlEvent, XmlOrigin, XmlPick, add_event, place_among
    from arrayloc.io.formats.bulletins.events import Events

    events = Events(Document(Path("ObsPy"), b""))
    for number, event in enumerate(source.events if type(source).__name__ == "Catalog" else [source], 1):
        picks = [XmlPick(number, str(pick.resource_id), *_with_stream(pick)) for pick in event.picks]
        standing = sorted(event.origins, key=lambda origin: origin.evaluation_status == "rejected")
        named = [origin for origin in standing if origin.resource_id == event.preferred_origin_id]
        solution = None
        if (origin := next(iter(named or standing), None)) is not None:
            arrivals = {str(arrival.pick_id): _texts(arrival) for arrival in origin.arrivals}
            solution = XmlOrigin(number, _texts(origin), arrivals)
        names = {each.type or "": each.text or "" for each in event.event_descriptions}
        texts = _texts(event)
        about = {"type": event.event_type or "", "typeCertainty": event.event_type_certainty or ""}
        about |= {"place": place_among(names), "agency": texts.get("creationInfo/agencyID", "")}
        magnitudes = sorted(
            event.magnitudes, key=lambda each: each.resource_id != event.preferred_magnitude_id
        )
        described = XmlEvent(
            about | {"inputType": texts.get("inputType", "")},
            list(map(_texts, magnitudes)),
            [XmlPick(number, str(each.resource_id), *_with_stream(each)) for each in event.amplitudes],
            list(map(_texts, event.station_magnitudes)),
        )
        events.begin(number, str(event.resource_id))
        add_event(events, described, solution, picks)
    contents = events.contents("UTC")
    return replace(contents, format_name="quakeml")


def _with_stream(item: Any) -> tuple[str, dict[str, str]]:
    """A pick's or amplitude's station, and its texts."""
    from arrayloc.io.formats.fields import station_code

    codes = (
        (item.waveform_id or {}).get(f"{part}_code") or ""
        for part in ("network", "station", "location", "channel")
    )
    network, station, location, channel = codes
    return station_code(network, station), _texts(item) | {"location": location, "channel": channel}


def _texts(item: Any) -> dict[str, str]:
    values = {name: item.get(attribute) for name, attribute in _PLAIN.items()}
    for quantity, attribute in _QUANTITIES.items():
        if errors := item.get(f"{attribute}_errors"):
            values |= {f"{quantity}/{name}": errors.get(part) for name, part in _ERRORS.items()}
    for name in ("inputWeight", "inputStation", "inputUnit", "inputType"):  # of our own exports
        values[name] = item.get("extra", {}).get(name, {}).get("value")
    values["creationInfo/agencyID"] = (item.get("creation_info") or {}).get("agency_id")
    values["timeWindow/reference"] = (item.get("time_window") or {}).get("reference")
    values["type"] = item.get("type") or item.get("magnitude_type") or item.get("station_magnitude_type")
    return {name: str(value) for name, value in values.items() if value is not None}
