"""QuakeML 1.2, written as text: building ObsPy's objects would take far longer than locating."""

import math
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc import __version__
from arrayloc.data.evidence import ArrayReading
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.event_types import CHINESE, ISF, SUSPECTED
from arrayloc.io.formats.bulletins.event_xml import OUR_METHOD
from arrayloc.io.writers.export import CONFIDENCE_PERCENT, Export, ExportedEvent, ExportedOrigin
from arrayloc.io.writers.fields import code_parts, rounded, shorter_codes, write_lines, xml_text
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import IS_UP, beside_picks, standard_name, stream_of

_ROOT = "smi:local/arrayloc"
_EVENT_ROOT = "smi:local/event/"
# The schema's pattern for an identifier, less the "#" that a URI may have only once.
_PATH = r"[\w\-.*()~'][\w\-.*()+?~'=,;/&]*"
_IDENTIFIER = re.compile(rf"(smi|quakeml):[^\W_][\w\-.*()~']{{2,}}/{_PATH}")
_CODE = r"[^.\x00-\x1f\x7f-\x9f]"
_STATION = rf"{_CODE}{{1,8}}|{_CODE}{{0,8}}\.{_CODE}{{1,8}}(\.{_CODE}{{0,8}}){{0,2}}"
_DEPTH_TYPES = {
    "free": "from location",
    "fixed": "operator assigned",
    "depth-phases": "constrained by depth phases",
    "ptd": "constrained by direct phases",
    "not-resolved": "other",
}
_ONSETS = {"I": "impulsive", "E": "emergent", "Q": "questionable"}
_UNITS = {"nm": ("m", 1e-9), "nm?": ("m", 1e-9), "nm/s": ("m/s", 1e-9), "s": ("s", 1)}
# For what the schema has no place: it allows elements of other namespaces.
_OURS = f'<arrayloc:{{0}} xmlns:arrayloc="{_ROOT}">{{1}}</arrayloc:{{0}}>'
_BY_US = f"<creationInfo><author>arrayloc</author><version>{__version__}</version></creationInfo>"


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_document(export, log), path)


def _document(export: Export, log: Log) -> Iterator[str]:
    arrays = [reading.array for readings in export.arrays.values() for reading in readings]
    of_amplitudes = [] if export.amplitudes is None else export.amplitudes["station"].unique()
    named = [*export.arrivals["station"].unique(), *arrays, *of_amplitudes]
    stations = log.fitted("station", named, _STATION, "Z{:04}", shorter_codes)
    ids = log.fitted(
        "event",
        export.events["event_id"],
        rf"(?!{_EVENT_ROOT}){_PATH}|(?!{_EVENT_ROOT}){_IDENTIFIER.pattern}",
        "{}",
        lambda name: [re.sub(r"[^\w\-.]", "_", name.removeprefix(_EVENT_ROOT))],
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
    yield f'<eventParameters publicID="{_ROOT}/catalogue">'
    for event in export.each_event(log):
        name = ids[event.id]
        public_id = xml_text(name if _IDENTIFIER.fullmatch(name) else _EVENT_ROOT + name)
        yield from filter(None, _event(event, public_id, stations, log))
    yield "</eventParameters>\n</q:quakeml>"


def _event(event: ExportedEvent, public_id: str, codes: dict[str, str], log: Log) -> Iterator[str]:
    yield f'<event publicID="{public_id}">'
    yield _comment(event.remark)
    yield from _about(event.about)
    for origin in event.origins:
        origin_id = f"{public_id}/origin/{'arrayloc' if origin is event.solution else 'input'}"
        yield f' <origin publicID="{origin_id}">'
        yield from _origin(origin)
        if origin is event.solution:
            yield f"  <methodID>{OUR_METHOD}</methodID>{_BY_US}"
            for n, reading in enumerate(event.arrays, 1):
                yield _array_arrival(reading, f"{origin_id}/array/{n}", f"{public_id}/array/{n}")
        else:
            yield _comment("origin given in the input") + _by(event.about["agency"])
        if origin is event.preferred:
            for n, pick in enumerate(event.picks, 1):
                ids = f"{origin_id}/arrival/{n}", f"{public_id}/pick/{n}"
                yield _arrival(pick, *ids, solved=origin is event.solution)
        yield " </origin>"
        if origin is event.preferred:
            yield f" <preferredOriginID>{origin_id}</preferredOriginID>"
    yield from _magnitudes(event, public_id)
    yield from _amplitudes(event, public_id, codes, log)
    for n, pick in enumerate(event.picks, 1):
        yield _pick(pick, f"{public_id}/pick/{n}", codes[pick.station])
    for n, reading in enumerate(event.arrays, 1):
        yield _array_pick(reading, f"{public_id}/array/{n}", _stream(*code_parts(codes[reading.array])))
    if (kind := event.about["event_type"].removeprefix(SUSPECTED)) and not _is_event_type(kind):
        yield _OURS.format("inputType", xml_text(kind))
    yield "</event>"


def _about(about: dict[str, str]) -> Iterator[str]:
    if place := about["place"]:
        yield f" <description>{_element('text', place)}<type>region name</type></description>"
    if kind := about["event_type"].removeprefix(SUSPECTED):
        yield f" <type>{kind if _is_event_type(kind) else 'other event'}</type>"
        yield "<typeCertainty>suspected</typeCertainty>" * (kind != about["event_type"])
    yield _by(about["agency"])


@cache
def _is_event_type(kind: str) -> bool:
    if kind in (*CHINESE.values(), *ISF.values()):
        return True
    from obspy.core.event.header import EventType  # which is slow to import

    return kind in EventType.keys()  # noqa: SIM118


def _magnitudes(event: ExportedEvent, public_id: str) -> Iterator[str]:
    of_input = f"<originID>{public_id}/origin/input</originID>" * bool(event.given)
    for n, (value, kind, agency) in enumerate(event.magnitudes, 1):
        yield (
            f' <magnitude publicID="{public_id}/magnitude{f"/{n}" * (n > 1)}">{_quantity("mag", value)}'
            f"{_element('type', kind[:32])}{of_input}{_by(agency)}</magnitude>"
        )
    if event.ml:
        yield (
            f' <magnitude publicID="{public_id}/magnitude/arrayloc">{_quantity("mag", *event.ml[:2])}'
            f"<type>ML</type><originID>{public_id}/origin/arrayloc</originID>"
            f"<methodID>{OUR_METHOD}</methodID>{_numbers(stationCount=event.ml.n_stations)}{_BY_US}</magnitude>"
        )
    if event.magnitudes or event.ml:
        whose = "" if event.magnitudes else "/arrayloc"
        yield f" <preferredMagnitudeID>{public_id}/magnitude{whose}</preferredMagnitudeID>"


def _amplitudes(event: ExportedEvent, public_id: str, codes: dict[str, str], log: Log) -> Iterator[str]:
    (paired, alone), sized = beside_picks(event), set()
    for n, (at, each) in enumerate([*paired.items(), *((None, each) for each in alone)], 1):
        if not math.isfinite(each.amplitude):
            log.amplitude_left_out(each, note("no-amplitude", "the reading has no amplitude"))
            continue
        own_id, stream = f"{public_id}/amplitude/{n}", _stream(*stream_of(each, codes[each.station]))
        unit, factor = _UNITS.get(each.unit, ("other", 1))
        is_divided = each.unit == "nm" and each.phase.startswith(("AL", "ML"))  # those names mean a trace
        # The schema cannot say whether metres are the ground's.
        stated = each.unit if unit == "other" else each.unit.replace("nm", "m") * (unit == "m")
        yield (
            f' <amplitude publicID="{own_id}">{_quantity("genericAmplitude", each.amplitude * factor)}'
            + _element("type", each.phase[:32] if at is None and not is_divided else standard_name(each))
            + f"<unit>{unit}</unit>{_quantity('period', each.period_s)}{stream}"
            + ("" if at is None else f"<pickID>{public_id}/pick/{at + 1}</pickID>")
            + ("" if each.time is pd.NaT else _time(each.time, math.nan).replace("time>", "scalingTime>"))
            + _element("magnitudeHint", each.input_magnitude_type[:32])
            + "<evaluationStatus>rejected</evaluationStatus>" * (each.weight == 0)
            + (_OURS.format("inputUnit", xml_text(stated)) if stated else "")
            + (
                _OURS.format("inputStation", xml_text(each.station))
                if codes[each.station] != each.station
                else ""
            )
            + "</amplitude>"
        )
        sizes = [("input", each.input_magnitude, each.input_magnitude_type[:32], "")]
        if math.isfinite(each.ml) and each.station not in sized:
            sizes.append(("arrayloc", each.ml, "ML", f"<methodID>{OUR_METHOD}</methodID>"))
            sized.add(each.station)
        yield from (
            f' <stationMagnitude publicID="{own_id}/{whose}"><originID>{public_id}/origin/{whose}</originID>'
            f"{_quantity('mag', size)}{_element('type', kind)}<amplitudeID>{own_id}</amplitudeID>"
            f"{method}{stream}"
            "</stationMagnitude>"
            for whose, size, kind, method in sizes
            if math.isfinite(size)
        )


def _origin(origin: ExportedOrigin) -> Iterator[str]:
    yield "  " + _time(origin.time, origin.time_error_s, CONFIDENCE_PERCENT)
    yield "  " + _quantity("latitude", origin.latitude) + _quantity("longitude", origin.longitude)
    yield "  " + _quantity("depth", origin.depth_km * 1000, origin.depth_error_km * 1000, CONFIDENCE_PERCENT)
    if origin.depth_method in _DEPTH_TYPES:
        yield f"  <depthType>{_DEPTH_TYPES[origin.depth_method]}</depthType>"
    if quality := _numbers(
        usedPhaseCount=origin.n_phases,
        usedStationCount=origin.n_stations,
        standardError=origin.rms_s,
        azimuthalGap=origin.gap_deg,
        secondaryAzimuthalGap=origin.secondary_gap_deg,
        minimumDistance=origin.nearest_station_km / KM_PER_DEG,
    ):
        yield f"  <quality>{quality}</quality>"
    if math.isfinite(origin.ellipse_major_km):
        ellipse = _numbers(
            minHorizontalUncertainty=origin.ellipse_minor_km * 1000,
            maxHorizontalUncertainty=origin.ellipse_major_km * 1000,
            azimuthMaxHorizontalUncertainty=origin.ellipse_azimuth_deg,
            confidenceLevel=CONFIDENCE_PERCENT,
        )
        yield (
            f"  <originUncertainty>{ellipse}"
            "<preferredDescription>uncertainty ellipse</preferredDescription></originUncertainty>"
        )


def _arrival(pick: Any, public_id: str, pick_id: str, solved: bool) -> str:
    numbers = _numbers(
        timeCorrection=pick.correction_s,
        azimuth=pick.azimuth_deg,
        distance=pick.distance_km / KM_PER_DEG,
        timeResidual=pick.residual_s,
        horizontalSlownessResidual=pick.slowness_residual_s_deg,
        backazimuthResidual=pick.backazimuth_residual_deg,
        timeWeight=(pick.weight if pick.used else 0) if solved else pick.input_weight,
    )
    return (
        f'  <arrival publicID="{public_id}"><pickID>{pick_id}</pickID>'
        f"<phase>{xml_text(pick.phase)}</phase>{numbers}{_quantity('takeoffAngle', pick.takeoff_deg)}"
        f"{_comment(pick.reason)}</arrival>"
    )


def _pick(pick: Any, public_id: str, code: str) -> str:
    return (
        f' <pick publicID="{public_id}">{_time(pick.time, pick.uncertainty_s)}'
        f"{_stream(*stream_of(pick, code))}"
        + _element("onset", _ONSETS.get(pick.onset, ""))
        + _element("polarity", {True: "positive", False: "negative", None: ""}[IS_UP.get(pick.polarity)])
        + _quantity("horizontalSlowness", pick.slowness_s_deg)
        + _quantity("backazimuth", pick.backazimuth_deg % 360, pick.backazimuth_error_deg)
        + f"<phaseHint>{xml_text(pick.input_phase)}</phaseHint>"
        + ("<evaluationMode>automatic</evaluationMode>" if pick.source == "waveform" else "")
        + ("<evaluationStatus>rejected</evaluationStatus>" if pick.input_weight == 0 else "")
        + (_OURS.format("inputWeight", f"{pick.input_weight:.9g}") if 0 < pick.input_weight < 1 else "")
        + (_OURS.format("inputStation", xml_text(pick.station)) if code != pick.station else "")
        + "</pick>"
    )


def _array_pick(reading: ArrayReading, public_id: str, stream: str) -> str:
    bearing = reading.bearing
    slowness_s_deg = bearing.slowness_s_km * KM_PER_DEG, bearing.slowness_error_s_km * KM_PER_DEG
    about = f"beam of {', '.join(bearing.stations)}; the time is the start of its window, not an onset"
    return (
        f' <pick publicID="{public_id}">{_time(pd.Timestamp(bearing.start_ns), math.nan)}{stream}'
        + _quantity("horizontalSlowness", *slowness_s_deg)
        + _quantity("backazimuth", bearing.backazimuth_deg, bearing.backazimuth_error_deg)
        + f"<phaseHint>{xml_text(reading.phase)}</phaseHint><evaluationMode>automatic</evaluationMode>"
        + f"{_comment(about)}{_BY_US}</pick>"
    )


def _array_arrival(reading: ArrayReading, public_id: str, pick_id: str) -> str:
    numbers = _numbers(
        distance=reading.distance_km / KM_PER_DEG, timeWeight=0, backazimuthWeight=int(reading.used)
    )
    about = f"{reading.omega_deg:+.1f}° from the bearing of the network's epicentre. {reading.note}"
    return (
        f'  <arrival publicID="{public_id}"><pickID>{pick_id}</pickID>'
        f"<phase>{xml_text(reading.phase)}</phase>{numbers}{_comment(about.strip())}</arrival>"
    )


@lru_cache(maxsize=10_000)
def _stream(*codes: str) -> str:
    network, station, location, channel = map(xml_text, codes)
    more = f' locationCode="{location}"' * bool(location) + f' channelCode="{channel}"' * bool(channel)
    return f'<waveformID networkCode="{network}" stationCode="{station}"{more}/>'


def _numbers(**values: float) -> str:
    return "".join(f"<{tag}>{value:.9g}</{tag}>" for tag, value in values.items() if math.isfinite(value))


def _uncertainty(error: float, level: float) -> str:
    return _numbers(uncertainty=error, confidenceLevel=level) if 0 < error < math.inf else ""


def _quantity(tag: str, value: float, error: float = math.nan, level: float = math.nan) -> str:
    return (
        f"<{tag}>{_numbers(value=value)}{_uncertainty(error, level)}</{tag}>" if math.isfinite(value) else ""
    )


def _time(time: pd.Timestamp, error_s: float, level: float = math.nan) -> str:
    return f"<time><value>{rounded(time, 6).isoformat()}Z</value>{_uncertainty(error_s, level)}</time>"


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{xml_text(text)}</{tag}>" if text else ""


def _by(agency: str) -> str:
    return f"<creationInfo>{_element('agencyID', agency[:64])}</creationInfo>" if agency else ""


def _comment(text: str) -> str:
    return f"<comment><text>{xml_text(text)}</text></comment>" if text else ""
