"""The Chinese networks' exchange format: DBO, DEO and DMB lines for an event, and DPB for a reading."""

import math
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from arrayloc.data.descriptions import Magnitude
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.ml_scales import NM_PER_UM
from arrayloc.io.formats.bulletins.china_exchange import EVENT_ID, IN_BEIJING_TIME, NATIONAL
from arrayloc.io.writers.china import EventEntry, PhaseLine, Station, entries
from arrayloc.io.writers.export import AS_GIVEN, Export
from arrayloc.io.writers.fields import amplitude_field, ascii_word, error_field, fixed, seconds, write_lines
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import IS_UP, NOT_IN_NM

_FIELDS = (
    "HBO Net_code date time Epi_lat Epi_lon Epi_depth Mag_name Mag_value Rms Qloc Sum_stn Loc_stn Epic_id"
    " Source_id Eq_type Location_cname",
    "HEO Auto_flag Event_id Sequen_name Depfix_flag M M_source SPmin Dmin Gap_azi Erh Erz Qnet Qcom Sum_pha"
    " Loc_pha FE_num FE_sname",
    "HMB Mag_name Mag_val Mag_gap Mag_stn Mag_error",
    "HPB Net_code Sta_code Chn_code Clarity Wsign Phase_name Weight Rec_type Phase_time Phase_time Resi"
    " Distance Azi Amp Period Mag_name Mag_val",
)


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_bulletin(export, log), path, "gb18030", "\r\n")


def _bulletin(export: Export, log: Log) -> Iterator[str]:
    yield from _FIELDS
    if not export.has_unknown_zone:
        yield IN_BEIJING_TIME
    taken = {name for name in export.events["event_id"] if EVENT_ID.fullmatch(name)}
    for entry in entries(export, log, decimals=2):
        name = entry.event.id
        if name not in taken or not EVENT_ID.fullmatch(name):
            stem = f"{entry.agency}.{entry.origin.time:%Y%m%d%H%M}"
            name = next(free for n in count(1) if (free := f"{stem}.{n:04}") not in taken)
            taken.add(name)
            log.renamed("event", entry.event.id, name)
        yield from _event(entry, name)
        for station in entry.stations:
            for each in station.readings:
                if station.network != NATIONAL or not each.is_amplitude or each.record_type != "V":
                    yield _reading(station, each)
                else:
                    reading = SimpleNamespace(event_id=entry.event.id, station=station.code, phase=each.phase)
                    log.amplitude_left_out(reading, NOT_IN_NM)


def _moment(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}:{seconds(time):05.2f}"


def _event(entry: EventEntry, name: str) -> Iterator[str]:
    event, origin = entry.event, entry.origin
    printed = event.about["printed_lines"].split("\n")
    if event.status == AS_GIVEN and name == event.id and printed[0][7:29] == _moment(origin.time):
        yield from printed
        return
    sizes = [each._replace(type=ascii_word(each.type, 5) or "M") for each in event.magnitudes]
    is_ours = not any(each.type.upper() == "ML" for each in sizes)
    sizes += [Magnitude(event.ml.value, "ML")] if event.ml and is_ours else []
    first = sizes[0] if sizes else Magnitude(math.nan)
    yield (
        f"DBO {entry.agency} {_moment(origin.time)} {fixed(origin.latitude, 7, 3)}"
        f" {fixed(origin.longitude, 8, 3)}"
        f"{fixed(origin.depth_km, 4)} {first.type:5}{fixed(first.value, 4, 1)}"
        f" {error_field(origin.rms_s, 6, 3)}"
        f" {entry.quality:1} {len(entry.stations):3} {entry.n_stations:>3} {entry.region:2} {entry.region:2}"
        f" {entry.kind:2} {entry.place}"
    ).rstrip()
    yield (
        f"DEO C {name:41} {int(origin.depth_method == 'fixed')}{'':15}"
        f"{fixed(origin.nearest_station_km, 8, 1)}"
        f" {fixed(origin.gap_deg, 5, 1)} {error_field(origin.ellipse_major_km, 5, 1)}"
        f" {error_field(origin.depth_error_km, 5, 1)}{'':4}{len(event.picks):4}{fixed(origin.n_phases, 4)}"
    ).rstrip()
    yield from (f"DMB {each.type:5} {fixed(each.value, 4, 1)}" for each in sizes)


def _reading(station: Station, each: PhaseLine) -> str:
    weight = f"{round(each.weight, 2):g}"
    is_own = math.isfinite(each.printed_path[0])
    distance, azimuth_deg = each.printed_path if is_own else (station.distance_km, station.azimuth_deg)
    if station.network == NATIONAL:
        marks = {True: "+", False: "-", None: ""}[IS_UP.get(each.polarity)] + each.onset.lower().strip("q")
        each = each._replace(phase=marks * bool(re.match("[ps]?[PS]", each.phase)) + each.phase)
        each = each._replace(record_type="V") if each.is_amplitude else each
        weight, distance = " " if weight == "1" else weight, distance / KM_PER_DEG
    return (
        f"DPB {station.network or '--':2} {station.code:>5} {each.channel:3} {each.onset:1} {each.polarity:1}"
        f" {each.phase:>7} {weight} {each.record_type:>2}"
        f" {'' if each.time is pd.NaT else _moment(each.time):22}{fixed(each.residual, 8, 2)}"
        f"{fixed(distance, 7, 1)}{fixed(azimuth_deg, 6, 1)}"
        f" {amplitude_field(each.amplitude_nm / NM_PER_UM, 9, 2)}"
        f"{fixed(each.period_s, 7, 2)} {each.magnitude_type:5}{fixed(each.magnitude, 6, 1)}"
    ).rstrip()
