"""SeisComP XML, where picks, origins and events stand side by side and refer to one another."""

from collections import defaultdict

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.bulletins import event_xml
from arrayloc.io.formats.bulletins.event_xml import XmlOrigin, XmlPick
from arrayloc.io.formats.bulletins.events import Events


def _recognises(document: Document) -> bool:
    return event_xml.has_root(document, "seiscomp") and (
        b"EventParameters" in document.content or "EventParameters" in document.head
    )


def _read(document: Document) -> Contents:
    picks: dict[str, XmlPick] = {}
    solutions: dict[str, XmlOrigin] = {}
    magnitudes: dict[str, dict[str, str]] = {}  # by their own id
    of_origin: dict[
        str, tuple[list[str], list[dict[str, str]]]
    ] = {}  # its magnitudes' ids, and its stations'
    amplitudes: dict[str, list[XmlPick]] = defaultdict(list)  # by their pick's id
    listed: list[tuple[str, str, str, dict[str, str]]] = []  # the ids of each event, its origin and magnitude
    for element in event_xml.elements(document, "pick", "origin", "event", "amplitude"):
        kind, name = event_xml.LOCAL_NAMES[element.tag], element.get("publicID", "").strip()
        if kind == "pick":
            picks[name] = event_xml.pick_of(element)
        elif kind == "amplitude":
            amplitude = event_xml.amplitude_of(element)
            amplitudes[amplitude.texts.get("pickID", "")].append(amplitude)
        elif kind == "origin":
            solutions[name] = event_xml.solution_of(element)
            own = {
                each.get("publicID", "?"): event_xml.magnitude_of(each)
                for each in element.iterchildren("{*}magnitude")
            }
            magnitudes |= own
            of_origin[name] = (
                list(own),
                list(map(event_xml.magnitude_of, element.iterchildren("{*}stationMagnitude"))),
            )
        else:
            texts = event_xml.texts_of(element)
            origin_id = texts.get("preferredOriginID") or texts.get("originReference", "")
            listed.append(
                (name, origin_id, texts.get("preferredMagnitudeID", ""), event_xml.about_event(element))
            )

    events, used = Events(document), set[str]()
    for name, origin_id, magnitude_id, about in listed or [(name, name, "", {}) for name in solutions]:
        solution = solutions.get(origin_id)
        if solution is None:
            events.tally[note("origin-not-in-file", "events prefer an origin that is not in the file")] += 1
            continue
        own_ids, of_stations = of_origin[origin_id]
        sizes = [magnitudes[each] for each in dict.fromkeys([magnitude_id, *own_ids]) if each in magnitudes]
        read = [each for pick_id in solution.arrivals for each in amplitudes.get(pick_id, ())]
        events.begin(solution.line, name)
        found = [picks[pick_id] for pick_id in solution.arrivals if pick_id in picks]
        event_xml.add_event(
            events, event_xml.XmlEvent(about, sizes, read, of_stations), solution, found, depth_per_km=1
        )
        events.tally[note("picks-not-in-file", "arrivals refer to picks that are not in the file")] += len(
            solution.arrivals
        ) - len(found)
        used.update(solution.arrivals)
    events.tally[note("picks-of-no-origin", "picks belong to no event's preferred origin")] += len(
        picks.keys() - used
    )
    return events.contents("UTC")


FORMAT = Format("seiscomp", ("picks", "origins"), _recognises, _read)
