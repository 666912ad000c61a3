"""Station inventories in any format that ObsPy reads."""

import glob
import warnings
from collections import defaultdict
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd

from arrayloc.data.errors import InputError

if TYPE_CHECKING:
    from obspy import Inventory

# A file that starts otherwise is no inventory, and ObsPy need not be imported to say so.
_XML_ROOTS = (b"FDSNStationXML", b"<seiscomp", b"inventory", b"<xseed")
_HEAD_BYTES = 4096


def literal_name(path: Path) -> str:
    """A name that ObsPy can take neither for a pattern nor for a URL."""
    return glob.escape(str(path.absolute()))


def read_inventory(source: "Path | Inventory") -> "Inventory":
    """Read a local inventory file; an inventory is returned as it is."""
    import obspy

    if isinstance(source, obspy.Inventory):
        return source
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    return parse_inventory(literal_name(path), path)


def parse_inventory(source: str | BinaryIO, path: Path, obspy_format: str | None = None) -> "Inventory":
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about responses, which are not used
            return obspy.read_inventory(source, obspy_format, level="channel")
    except Exception as error:  # ObsPy's readers raise whatever their parsers do
        cause = "its format is unknown" if "Unknown format" in str(error) else str(error)
        raise InputError(f"{path}: cannot be read as a station inventory: {cause}") from None


def is_inventory(path: Path) -> bool:
    """Whether a file's content, whatever its name, is that of a station inventory."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError:
        return False
    if head.startswith(b"<"):
        return any(root in head for root in _XML_ROOTS)
    if head[:6].isdigit() and head[6:7] == b"V":
        return True  # a SEED volume, dataless or full
    if head.startswith(b"#"):
        return b"B050F03" in head or (b"|" in head and _is_fdsn_text(Path(path)))
    return head.startswith(b"B050F03")  # RESP


def _is_fdsn_text(path: Path) -> bool:
    checks = entry_points(group="obspy.plugin.inventory.STATIONTXT", name="isFormat")
    return any(check.load()(str(path)) for check in checks)


def station_table(inventory: "Inventory") -> pd.DataFrame:
    """One row for each position that a station has had, with the span of time it was there.

    Columns: station (NET.STA), latitude, longitude, elevation_m (of the sensor: its burial depth is
    subtracted), start and end (UTC, NaT if open).
    """
    epochs = defaultdict(list)
    for network in inventory:
        for station in network:
            for position, start, end in _positions(station):
                epochs[f"{network.code}.{station.code}", *position].append((start, end))
    rows = [(*place, *_whole_span(spans)) for place, spans in epochs.items()]
    table = pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m", "start", "end"])
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column], utc=True).astype("datetime64[ns, UTC]")
    return table


def _positions(station: Any) -> list[tuple[tuple[float, float, float], Any, Any]]:
    """Where the station's main sensor was and when: one position at a time, though it has several sensors."""
    ranked = sorted(station.channels, key=lambda channel: (channel.code[1:2] != "H", channel.location_code))
    chosen: list[Any] = []
    for channel in ranked:
        if not any(_overlap(channel, other) for other in chosen):
            chosen.append(channel)
    if not chosen:
        position = (float(station.latitude), float(station.longitude), float(station.elevation))
        return [(position, station.start_date, station.end_date)]
    return [
        (
            (float(channel.latitude), float(channel.longitude), _sensor_elevation_m(station, channel)),
            channel.start_date or station.start_date,
            channel.end_date or station.end_date,
        )
        for channel in chosen
    ]


def _sensor_elevation_m(station: Any, channel: Any) -> float:
    """StationXML defines a channel's elevation as the sensor's, but many files give the ground's."""
    depth_m = float(channel.depth or 0)
    already_buried = abs(station.elevation - depth_m - channel.elevation) < depth_m / 2
    return float(channel.elevation) - (0 if already_buried else depth_m)


def _overlap(a: Any, b: Any) -> bool:
    def ends_before(first: Any, second: Any) -> bool:
        return None not in (first.end_date, second.start_date) and first.end_date <= second.start_date

    return not (ends_before(a, b) or ends_before(b, a))


def _whole_span(spans: list[tuple[Any, Any]]) -> tuple[np.datetime64, np.datetime64]:
    starts, ends = zip(*spans, strict=True)
    return _outermost(starts, min), _outermost(ends, max)


def _outermost(times: tuple[Any, ...], choose: Any) -> np.datetime64:
    # Networks write the year 2599 or so for "still open", which nanoseconds cannot hold.
    if any(time is None or not 1700 < time.year < 2200 for time in times):
        return np.datetime64("NaT", "ns")
    return np.datetime64(choose(times).ns, "ns")
