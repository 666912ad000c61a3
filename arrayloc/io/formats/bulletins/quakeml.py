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
        solution, size = None, ""
        if (origin := _preferred(element, "origin")) is not None:
            solution = event_xml.solution_of(origin)
            magnitude = _preferred(element, "magnitude", origin.get("publicID"))
            size = "" if magnitude is None else magnitude.findtext("{*}mag/{*}value", "")
        picks = [event_xml.pick_of(pick) for pick in element.iterchildren("{*}pick")]
        event_xml.add_event(events, element.findtext("{*}type", ""), solution, size, picks)
        missing = solution.arrivals.keys() - {pick.name for pick in picks} if solution else ()
        events.tally[note("picks-not-in-event", "arrivals refer to picks that are not in their event")] += (
            len(missing)
        )
    return events.contents("UTC")


def _preferred(event: Any, kind: str, origin_id: str | None = None) -> Any:
    """The preferred origin or magnitude, or else the first not rejected: of that origin, or of all."""
    name = event.findtext(f"{{*}}preferred{kind.title()}ID", "").strip()
    candidates = sorted(
        event.iterchildren(f"{{*}}{kind}"), key=lambda one: one.findtext("{*}evaluationStatus") == "rejected"
    )
    named = [candidate for candidate in candidates if candidate.get("publicID", "").strip() == name]
    own = [
        candidate for candidate in candidates if origin_id and candidate.findtext("{*}originID") == origin_id
    ]
    return next(iter(named or own or candidates), None)


FORMAT = Format(
    "quakeml", ("picks", "origins"), lambda document: event_xml.has_root(document, "quakeml"), _read
)
