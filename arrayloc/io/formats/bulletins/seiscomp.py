"""SeisComP XML, where picks, origins and events stand side by side and refer to one another."""

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.bulletins import event_xml
from arrayloc.io.formats.bulletins.event_xml import Pick, Solution
from arrayloc.io.formats.bulletins.events import Events


def _recognises(document: Document) -> bool:
    return event_xml.has_root(document, "seiscomp") and (
        b"EventParameters" in document.content or "EventParameters" in document.head
    )


def _read(document: Document) -> Contents:
    picks: dict[str, Pick] = {}
    solutions: dict[str, Solution] = {}
    magnitudes: dict[str, str] = {}  # by their own id, and the first of each origin by the origin's
    listed: list[tuple[str, str, str, str]] = []  # the ids of each event, its origin and magnitude; its type
    for element in event_xml.elements(document, "pick", "origin", "event"):
        kind, name = event_xml.LOCAL_NAMES[element.tag], element.get("publicID", "").strip()
        if kind == "pick":
            picks[name] = event_xml.pick_of(element)
        elif kind == "origin":
            solutions[name] = event_xml.solution_of(element)
            for magnitude in element.iterchildren("{*}magnitude"):
                size = magnitude.findtext("{*}magnitude/{*}value", "")
                magnitudes[magnitude.get("publicID", "?")] = size
                magnitudes.setdefault(name, size)
        else:
            texts = event_xml.texts_of(element)
            origin_id = texts.get("preferredOriginID") or texts.get("originReference", "")
            listed.append((name, origin_id, texts.get("preferredMagnitudeID", ""), texts.get("type", "")))

    events, used = Events(document), set[str]()
    for name, origin_id, magnitude_id, kind in listed or [(name, name, "", "") for name in solutions]:
        solution = solutions.get(origin_id)
        if solution is None:
            events.tally[note("origin-not-in-file", "events prefer an origin that is not in the file")] += 1
            continue
        size = magnitudes.get(magnitude_id) or magnitudes.get(origin_id, "")
        events.begin(solution.line, name)
        found = [picks[pick_id] for pick_id in solution.arrivals if pick_id in picks]
        event_xml.add_event(events, kind, solution, size, found, depth_per_km=1)
        events.tally[note("picks-not-in-file", "arrivals refer to picks that are not in the file")] += len(
            solution.arrivals
        ) - len(found)
        used.update(solution.arrivals)
    events.tally[note("picks-of-no-origin", "picks belong to no event's preferred origin")] += len(
        picks.keys() - used
    )
    return events.contents("UTC")


FORMAT = Format("seiscomp", ("picks", "origins"), _recognises, _read)
