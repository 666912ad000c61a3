"""QuakeML 1.2, read one event at a time."""

from typing import Any

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.bulletins import event_xml
from arrayloc.io.formats.bulletins.events import Events


def _read(document: Document) -> Contents:
    events = Events(document)
    for element in event_xml.elements(document, "event"):
        events.begin(element.sourceline, element.get("publicID", "").strip().removeprefix("smi:local/event/"))
        origin = next(iter(_ranked(element, "origin")), None)
        solution = None if origin is None else event_xml.solution_of(origin)
        magnitudes = _ranked(element, "magnitude", None if origin is None else origin.get("publicID"))
        described = event_xml.XmlEvent(
            event_xml.about_event(element),
            list(map(event_xml.magnitude_of, magnitudes)),
            list(map(event_xml.amplitude_of, element.iterchildren("{*}amplitude"))),
            list(map(event_xml.magnitude_of, element.iterchildren("{*}stationMagnitude"))),
        )
        picks = [event_xml.pick_of(pick) for pick in element.iterchildren("{*}pick")]
        event_xml.add_event(events, described, solution, picks)
        missing = solution.arrivals.keys() - {pick.name for pick in picks} if solution else ()
        events.tally[note("picks-not-in-event", "arrivals refer to picks that are not in their event")] += (
            len(missing)
        )
    return events.contents("UTC")


def _ranked(event: Any, kind: str, origin_id: str | None = None) -> list[Any]:
    """The origins or magnitudes: the preferred one, then those of that origin, and the rejected last."""
    name = event.findtext(f"{{*}}preferred{kind.title()}ID", "").strip()
    return sorted(
        event.iterchildren(f"{{*}}{kind}"),
        key=lambda one: (
            one.get("publicID", "").strip() != name,
            bool(origin_id) and one.findtext("{*}originID") != origin_id,
            one.findtext("{*}evaluationStatus") == "rejected",
        ),
    )


FORMAT = Format(
    "quakeml", ("picks", "origins"), lambda document: event_xml.has_root(document, "quakeml"), _read
)
