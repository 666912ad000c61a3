"""What QuakeML and SeisComP XML share: safe streaming, and their picks, arrivals and origins."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

from arrayloc.data.amplitudes import CHINESE_ML_NAMES, family_of, is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.contents import Document
from arrayloc.io.event_types import SUSPECTED
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import (
    AMPLITUDES,
    REJECTED,
    BulletinEvent,
    BulletinOrigin,
    Events,
    time_or_none,
)
from arrayloc.io.formats.fields import damage_error

OUR_METHOD = "smi:local/arrayloc/locate"
_OUR_BEAM = re.compile(r"/array/\d+$")
_NOT_IN_ORIGIN = note("not-in-origin", "the event's preferred origin does not use this pick")
_NOT_EXISTING = note("not-existing", "the file marks its event as 'not existing'")


class XmlPick(NamedTuple):
    line: int
    name: str
    station: str
    texts: dict[str, str]


class XmlOrigin(NamedTuple):
    line: int
    texts: dict[str, str]
    arrivals: dict[str, dict[str, str]]  # by the pick's id


class XmlEvent(NamedTuple):
    """An event's texts beside its origin. Each magnitude's and amplitude's are as `texts_of` gives them."""

    about: dict[str, str]  # type, typeCertainty, place and agency
    magnitudes: list[dict[str, str]]  # the preferred first
    amplitudes: list[XmlPick]
    station_magnitudes: list[dict[str, str]]


def has_root(document: Document, name: str) -> bool:
    head = document.head[:20_000] or document.content[:20_000].decode("latin-1")
    return head.lstrip().startswith("<") and bool(re.search(rf"<(\w+:|!DOCTYPE +(\w+:)?)?{name}\b", head))


def elements(document: Document, *names: str) -> Iterator[Any]:
    """Each element with one of these names, which is emptied once it has been used."""
    from lxml import etree

    text = document.text
    if (at := text.find("<!DOCTYPE")) >= 0:
        raise document.error(
            text.count("\n", 0, at) + 1, "xml-dtd-entities", "XML with a DTD or entities is not read"
        )
    # libxml2 2.11, which lxml has on Windows, would turn to the declared encoding partway through.
    undeclared = re.sub(r"""\A(<\?xml[^>]*?)encoding\s*=\s*["'][^"']*["']""", r"\1", text.lstrip())
    stream = etree.iterparse(
        io.BytesIO(undeclared.encode()),
        tag=[f"{{*}}{name}" for name in names],
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        for _, element in stream:
            if element.tag.endswith("amplitude") and element.get("publicID") is None:
                continue  # SeisComP's value has the name of the element that holds it
            yield element
            element.clear()
    except etree.XMLSyntaxError as error:
        raise input_error(
            "damaged-incomplete-xml",
            "{path}: damaged or incomplete XML: {msg}",
            path=document.path,
            msg=error.msg,
        ) from None


class _LocalNames(dict[str, str]):
    """A tag without its namespace. A look-up is several times quicker than splitting each tag."""

    def __missing__(self, tag: str) -> str:
        name = self[tag] = tag.rpartition("}")[2]
        return name


LOCAL_NAMES = _LocalNames()


def texts_of(element: Any, *quantities: str) -> dict[str, str]:
    """The text of each child. A quantity's parts are under names such as "time/value"."""
    texts = {}
    for child in element[:]:
        name = LOCAL_NAMES[child.tag]
        if name in quantities:
            for part in child[:]:
                texts[f"{name}/{LOCAL_NAMES[part.tag]}"] = (part.text or "").strip()
        elif name == "waveformID":
            texts[name] = fields.station_code(child.get("networkCode", ""), child.get("stationCode", ""))
            texts["location"], texts["channel"] = child.get("locationCode", ""), child.get("channelCode", "")
        elif text := child.text:
            texts[name] = text.strip()
    return texts


def pick_of(element: Any) -> XmlPick:
    texts = texts_of(element, "time", "backazimuth", "horizontalSlowness")
    return XmlPick(
        element.sourceline, element.get("publicID", "").strip(), texts.get("waveformID", ""), texts
    )


def amplitude_of(element: Any) -> XmlPick:
    """SeisComP calls the value `amplitude`."""
    texts = texts_of(
        element, "genericAmplitude", "amplitude", "period", "timeWindow", "scalingTime", "creationInfo"
    )
    texts.setdefault("genericAmplitude/value", texts.get("amplitude/value", ""))
    return XmlPick(
        element.sourceline, element.get("publicID", "").strip(), texts.get("waveformID", ""), texts
    )


def magnitude_of(element: Any) -> dict[str, str]:
    """SeisComP calls the value `magnitude`."""
    texts = texts_of(element, "mag", "magnitude", "creationInfo")
    return {"mag/value": texts.get("magnitude/value", ""), **texts}


def about_event(element: Any) -> dict[str, str]:
    names = {
        each.findtext("{*}type", ""): each.findtext("{*}text", "")
        for each in element.iterchildren("{*}description")
    }
    about = {name: element.findtext(f"{{*}}{name}", "") for name in ("type", "typeCertainty", "inputType")}
    return about | {
        "place": place_among(names),
        "agency": element.findtext("{*}creationInfo/{*}agencyID", ""),
    }


def place_among(descriptions: dict[str, str]) -> str:
    kinds = ("region name", "nearest cities", "earthquake name", "Flinn-Engdahl region", "")
    return next(filter(None, map(descriptions.get, kinds)), "").strip()


def solution_of(element: Any) -> XmlOrigin:
    arrivals = (
        texts_of(each) | {"id": each.get("publicID", "")} for each in element.iterchildren("{*}arrival")
    )
    texts = texts_of(element, "time", "latitude", "longitude", "depth", "creationInfo")
    return XmlOrigin(element.sourceline, texts, {arrival.get("pickID", ""): arrival for arrival in arrivals})


def add_event(
    events: Events,
    described: XmlEvent,
    solution: XmlOrigin | None,
    picks: list[XmlPick],
    depth_per_km: float = 1000,
) -> None:
    """Fill in the event that has just been begun, from its description, preferred origin and picks."""
    event = events.event(0)
    _describe(event, described, solution)
    exists = event.about["event_type"] != "not existing"
    events.tally[
        note("events-not-existing", "events are marked as 'not existing', and are not used")
    ] += not exists
    if solution and exists:
        if solution.texts.get("evaluationStatus") == "rejected":
            events.tally[REJECTED] += 1
        else:
            event.origin = _origin(events, solution, depth_per_km)
    arrivals = solution.arrivals if solution else {}
    if not any(pick.name in arrivals for pick in picks):
        arrivals = {}  # the origin does not say which picks it used
    is_ours = solution is not None and solution.texts.get("methodID") == OUR_METHOD
    has_our_weights = is_ours or any("inputWeight" in pick.texts for pick in picks)
    if not has_our_weights:
        arrivals = _with_unused_marked(events, arrivals)
    for pick in picks:
        arrival = arrivals.get(pick.name)
        reason = _NOT_EXISTING if not exists else _NOT_IN_ORIGIN if arrivals and arrival is None else ""
        if arrival is not None and is_ours and not _OUR_BEAM.search(pick.name):
            # Its phase and weight came out of our solution, and must not go into the next.
            arrival = {name: arrival.get(name, "") for name in ("distance", "azimuth")}
        _add_pick(events, pick, arrival or {}, reason)
    _add_amplitudes(events, described, picks)
    # The schemas give weights no scale, but those that we wrote have ours.
    event.scale_weights(at_least=float(has_our_weights))


def _with_unused_marked(events: Events, arrivals: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
    """In QuakeML, SeisComP and the ISC give a weight to what they used, and none to the rest."""
    n_used = sum(bool(fields.optional(each.get("timeWeight", ""))) for each in arrivals.values())
    n_blank = sum("timeWeight" not in each for each in arrivals.values())
    is_seiscomps = all(each.get("id", "").startswith(f"{name}_") for name, each in arrivals.items())
    if not n_used or not (is_seiscomps or n_used >= n_blank):
        return arrivals
    said = note(
        "no-time-weight", "arrivals have no time weight where their origin's others do, and are not used"
    )
    events.tally[said] += n_blank
    unused = dict.fromkeys(
        ("timeWeight", *("backazimuthWeight", "horizontalSlownessWeight") * is_seiscomps), "0"
    )
    return {name: unused | each for name, each in arrivals.items()}


def _describe(event: BulletinEvent, described: XmlEvent, solution: XmlOrigin | None) -> None:
    about = defaultdict(str, {name: text.strip() for name, text in described.about.items()})
    kind = about["inputType"] or about["type"].replace("not reported", "")
    kind = SUSPECTED + kind if kind and about["typeCertainty"] == "suspected" else kind
    agency = (solution.texts.get("creationInfo/agencyID") if solution else "") or about["agency"]
    event.about = {"event_type": kind, "place": about["place"], "agency": agency}
    for texts in described.magnitudes:
        if (size := fields.optional(texts.get("mag/value", ""))) is not None and texts.get(
            "methodID"
        ) != OUR_METHOD:
            event.magnitudes.append(
                Magnitude(size, texts.get("type", ""), texts.get("creationInfo/agencyID", ""))
            )


def _add_amplitudes(events: Events, described: XmlEvent, picks: list[XmlPick]) -> None:
    by_id = {pick.name: pick for pick in picks if pick.name}
    sizes = {
        each.get("amplitudeID"): each
        for each in described.station_magnitudes
        if each.get("methodID") != OUR_METHOD
    }
    unvalued = {pick.name for pick in picks if is_amplitude(pick.texts.get("phaseHint", ""))}
    for line, name, station, own in described.amplitudes:
        pick, size = by_id.get(own.get("pickID", "")), sizes.get(name, {})
        texts = (pick.texts if pick else {}) | {key: text for key, text in own.items() if text}
        unvalued.discard(own.get("pickID", ""))
        hint, kind = texts.get("phaseHint", ""), texts.get("type", "")
        when = (
            texts.get("scalingTime/value") or texts.get("time/value") or texts.get("timeWindow/reference", "")
        )
        phase = hint if is_amplitude(hint) else kind or hint
        agency = own.get("creationInfo/agencyID") or events.event(line).about["agency"]
        magnitude_type = size.get("type") or texts.get("magnitudeHint", "")
        unit = texts.get("unit", "").replace("other", "")
        if family_of(phase, magnitude_type) == "AML":
            unit = _unit_for_ml(unit, kind if kind.startswith(("ML", "AL")) else phase, agency, bool(size))
        events.amplitude(
            line,
            texts.get("inputStation") or (pick.station if pick else station),
            phase,
            time_or_none(partial(_time, when)),
            fields.optional(texts.get("genericAmplitude/value", "")),
            unit=texts.get("inputUnit") or unit,
            agency=agency,
            location=texts.get("location", "").strip(" -"),
            channel=texts.get("channel", ""),
            period_s=fields.optional(texts.get("period/value", "")),
            weight=0.0 if own.get("evaluationStatus") == "rejected" else None,
            input_magnitude=fields.optional(size.get("mag/value", "")),
            input_magnitude_type=magnitude_type,
        )
    events.tally[AMPLITUDES] += len(unvalued)


def _unit_for_ml(unit: str, kind: str, agency: str, has_magnitude: bool) -> str:
    """QuakeML does not say whether metres are the ground's or a trace's, and agencies write both."""
    if unit == "mm" or (not unit and (kind in ("MLv", "MLh") or (kind in ("ML", "MLc") and has_magnitude))):
        return "mm WA" if kind.startswith("ML") else unit  # as SeisComP stores them
    if unit != "m" or kind == "IAML" or kind in CHINESE_ML_NAMES:
        return unit
    return "m WA" if kind in ("AL", "MLv", "MLh") or agency == "INGV" else "m?"


def _origin(events: Events, solution: XmlOrigin, depth_per_km: float) -> BulletinOrigin:
    texts = solution.texts
    with events.event_line(solution.line):
        depth = fields.number(texts.get("depth/value", ""), "depth")
        return BulletinOrigin(
            _time(texts.get("time/value", "")),
            fields.number(texts.get("latitude/value", ""), "latitude"),
            fields.number(texts.get("longitude/value", ""), "longitude"),
            None if depth is None else depth / depth_per_km,
        )


def _add_pick(events: Events, pick: XmlPick, arrival: dict[str, str], reason: str) -> None:
    line, _, station, texts = pick
    station = texts.get("inputStation") or station
    phase = arrival.get("phase") or texts.get("phaseHint", "")
    if is_amplitude(phase):
        return
    weight = _weight(arrival, "time", arrival.get("weight") or texts.get("inputWeight", ""))
    with events.pick_line(line, station, phase):
        events.pick(
            line,
            station,
            phase,
            _time(texts.get("time/value", "")),
            location=texts.get("location", "").strip(" -"),
            **{name: texts.get(name, "") for name in ("channel", "onset", "polarity")},
            weight=0.0 if reason or texts.get("evaluationStatus") == "rejected" else weight,
            uncertainty_s=_error(texts, "time"),
            backazimuth_deg=_reading(texts, arrival, "backazimuth", "back-azimuth"),
            backazimuth_error_deg=_error(texts, "backazimuth"),
            slowness_s_deg=_reading(texts, arrival, "horizontalSlowness", "slowness"),
            distance_km=fields.optional(arrival.get("distance", ""), KM_PER_DEG),
            azimuth_deg=fields.optional(arrival.get("azimuth", "")),
            reason=reason,
        )


def _weight(arrival: dict[str, str], quantity: str, otherwise: str = "") -> float | None:
    if arrival.get(f"{quantity}Used") in ("false", "0"):
        return 0.0
    weight = fields.optional(arrival.get(f"{quantity}Weight") or otherwise)
    return None if weight is None or weight < 0 else weight


def _reading(texts: dict[str, str], arrival: dict[str, str], quantity: str, what: str) -> float | None:
    """A bearing or slowness, unless the origin gives it no weight."""
    text = texts.get(f"{quantity}/value")
    return fields.number(text, what) if text and _weight(arrival, quantity) != 0 else None


def _error(texts: dict[str, str], quantity: str) -> float | None:
    """One standard deviation, which it is taken to be where no confidence level is stated."""
    if f"{quantity}/value" not in texts:
        return None
    error = fields.optional(texts.get(f"{quantity}/uncertainty", ""))
    if error is None:
        sides = [texts.get(f"{quantity}/{side}Uncertainty") for side in ("lower", "upper")]
        values = [abs(fields.optional(side) or 0.0) for side in sides if side]
        error = sum(values) / len(values) if values else None
    level = fields.optional(texts.get(f"{quantity}/confidenceLevel", ""))
    if not error or not level or not 0.01 < level <= 100:
        return error
    share = level if level <= 1 else level / 100  # some programs write 0.95 for 95 %
    # An interval that is sure to hold the value is taken as an even spread.
    return error / (NormalDist().inv_cdf((1 + share) / 2) if share < 0.9999 else math.sqrt(3))


def _time(text: str) -> datetime:
    try:
        if len(text) < 19:
            raise ValueError
        is_leap_second = text[16:19] == ":60"
        time = datetime.fromisoformat(
            (f"{text[:17]}59{text[19:]}" if is_leap_second else text).removesuffix("Z")
        )
        if not 1700 <= time.year <= 2200:
            raise ValueError
    except ValueError:
        raise damage_error(
            "not-a-date-in-range", "{text!r} is not a date and time from 1700 to 2200", text=text[:40]
        ) from None
    time = time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    return fields.after(time, 1, 0.0) if is_leap_second else time
