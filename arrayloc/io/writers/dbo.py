"""The Chinese networks' exchange format: DBO, DEO and DMB lines for an event, and DPB for a reading."""

import math
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import pandas as pd

from arrayloc.data.descriptions import Magnitude
from arrayloc.data.ml_scales import NM_PER_UM
from arrayloc.io.formats.bulletins.china_exchange import EVENT_ID, IN_BEIJING_TIME
from arrayloc.io.writers.china import EventEntry, PhaseLine, Station, entries
from arrayloc.io.writers.export import Export
from arrayloc.io.writers.fields import amplitude_field, ascii_word, error_field, fixed, seconds, write_lines
from arrayloc.io.writers.log import Log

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
            name = next(each for n in count(1) if (each := f"{stem}.{n:04}") not in taken)
            taken.add(name)
            log.renamed("event", entry.event.id, name)
        yield from _event(entry, name)
        for station in entry.stations:
            yield from (_reading(station, each, entry.origin.time) for each in station.readings)


def _moment(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}:{seconds(time):05.2f}"


def _event(entry: EventEntry, name: str) -> Iterator[str]:
    event, origin = entry.event, entry.origin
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


def _reading(station: Station, each: PhaseLine, origin_time: pd.Timestamp) -> str:
    azimuth_deg = math.nan if each.is_amplitude else station.azimuth_deg
    return (
        f"DPB {station.network or '--':2} {station.code:>5} {each.channel:3} {each.onset:1} {each.polarity:1}"
        f" {each.phase:>7} {round(each.weight, 2):g} {each.record_type:>2}"
        f" {_moment(origin_time if each.time is pd.NaT else each.time)}{fixed(each.residual, 8, 2)}"
        f"{fixed(station.distance_km, 7, 1)}{fixed(azimuth_deg, 6, 1)}"
        f" {amplitude_field(each.amplitude_nm / NM_PER_UM, 9)}"
        f"{fixed(each.period_s, 7, 2)} {each.magnitude_type:5}{fixed(each.magnitude, 5, 1)}"
    ).rstrip()
