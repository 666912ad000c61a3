"""Picks and origins from ObsPy's event objects, by the same rules as from the QuakeML that they model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from arrayloc.io.contents import Contents, Document

# QuakeML's name for each of ObsPy's attributes that a location depends on.
_QUANTITIES = {"time": "time", "backazimuth": "backazimuth", "horizontalSlowness": "horizontal_slowness"}
_ERRORS = {
    "uncertainty": "uncertainty",
    "lowerUncertainty": "lower_uncertainty",
    "upperUncertainty": "upper_uncertainty",
    "confidenceLevel": "confidence_level",
}
_PLAIN = {
    "phase": "phase",
    "phaseHint": "phase_hint",
    "evaluationStatus": "evaluation_status",
    "methodID": "method_id",
    "timeWeight": "time_weight",
    "backazimuthWeight": "backazimuth_weight",
    "horizontalSlownessWeight": "horizontal_slowness_weight",
    "distance": "distance",
    "azimuth": "azimuth",
    **{f"{name}/value": name for name in ("latitude", "longitude", "depth")},
    **{f"{name}/value": attribute for name, attribute in _QUANTITIES.items()},
}


def is_obspy_events(source: object) -> bool:
    return type(source).__module__.startswith("obspy.") and type(source).__name__ in ("Catalog", "Event")


def obspy_contents(source: Any) -> Contents:
    """In messages, an event's number stands for the line."""
    from arrayloc.io.formats import fields
    from arrayloc.io.formats.bulletins.event_xml import Pick, Solution, add_event
    from arrayloc.io.formats.bulletins.events import Events

    events = Events(Document(Path("ObsPy"), b""))
    for number, event in enumerate(source.events if type(source).__name__ == "Catalog" else [source], 1):
        picks = []
        for pick in event.picks:
            stream = pick.waveform_id or {}
            network, station, location = (
                stream.get(f"{part}_code") or "" for part in ("network", "station", "location")
            )
            texts = _texts(pick) | {"location": location}
            picks.append(Pick(number, str(pick.resource_id), fields.station_code(network, station), texts))
        standing = sorted(event.origins, key=lambda origin: origin.evaluation_status == "rejected")
        named = [origin for origin in standing if origin.resource_id == event.preferred_origin_id]
        solution = None
        if (origin := next(iter(named or standing), None)) is not None:
            arrivals = {str(arrival.pick_id): _texts(arrival) for arrival in origin.arrivals}
            solution = Solution(number, _texts(origin), arrivals)
        magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        events.begin(number, str(event.resource_id))
        add_event(events, event.event_type or "", solution, str(magnitude.mag) if magnitude else "", picks)
    contents = events.contents("UTC")
    return replace(contents, format_name="quakeml")


def _texts(item: Any) -> dict[str, str]:
    values = {name: item.get(attribute) for name, attribute in _PLAIN.items()}
    for quantity, attribute in _QUANTITIES.items():
        if errors := item.get(f"{attribute}_errors"):
            values |= {f"{quantity}/{name}": errors.get(part) for name, part in _ERRORS.items()}
    for name in ("inputWeight", "inputStation"):  # of our own exports
        values[name] = item.get("extra", {}).get(name, {}).get("value")
    return {name: str(value) for name, value in values.items() if value is not None}
