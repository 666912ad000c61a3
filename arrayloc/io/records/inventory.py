"""Station inventories in any format that ObsPy reads."""

import glob
import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from importlib.metadata import entry_points
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note

if TYPE_CHECKING:
    from obspy import Inventory

# A file that starts otherwise is no inventory, and ObsPy need not be imported to say so.
_XML_ROOTS = (b"FDSNStationXML", b"<seiscomp", b"inventory", b"<xseed")
_HEAD_BYTES = 4096
_SAME_PLACE_M = 10.0
_SEISMIC = tuple("HLNPG")  # a channel's second letter
_EARLIEST, _LATEST = -(2**63), 2**63


class _Epoch(NamedTuple):
    """Where a sensor was and when. In their order, the station's main sensor comes first."""

    is_lesser: bool
    location: str
    start_ns: int
    end_ns: int
    position: tuple[float, float, float]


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
        raise input_error("no-such-file", "{path}: no such file", path=path)
    return parse_inventory(literal_name(path), path)


def parse_inventory(source: str | BinaryIO, path: Path, obspy_format: str | None = None) -> "Inventory":
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about responses, which are not used
            return obspy.read_inventory(source, obspy_format, level="channel")
    except Exception as error:  # ObsPy's readers raise whatever their parsers do
        cause = (
            note("format-unknown", "its format is unknown") if "Unknown format" in str(error) else str(error)
        )
        raise input_error(
            "cannot-read-station",
            "{path}: cannot be read as a station inventory: {cause}",
            path=path,
            cause=cause,
        ) from None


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
    return _table({code: _stays(epochs) for code, epochs in _epochs(inventory).items()})


def sensor_table(inventory: "Inventory", codes: Collection[str]) -> pd.DataFrame:
    """The same for those of these sensors (NET.STA.LOC) that stood apart from their station's main one."""
    apart = {}
    for code, epochs in _epochs(inventory).items():
        for location in sorted({epoch.location for epoch in epochs}):
            if (name := f"{code}.{location}") in codes:
                own = _stays([epoch for epoch in epochs if epoch.location == location])
                if any(_differ(stay, main) for stay in own for main in _stays(epochs)):
                    apart[name] = own
    return _table(apart)


def _table(stays: dict[str, list[_Epoch]]) -> pd.DataFrame:
    rows = [
        (code, *stay.position, *(pd.Timestamp(ns if _EARLIEST < ns < _LATEST else "NaT") for ns in stay[2:4]))
        for code, own in stays.items()
        for stay in own
    ]
    table = pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m", "start", "end"])
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column], utc=True).astype("datetime64[ns, UTC]")
    return table


def _epochs(inventory: "Inventory") -> dict[str, list[_Epoch]]:
    epochs: dict[str, list[_Epoch]] = defaultdict(list)
    is_text = inventory.source is None  # every other format names its source
    for network in inventory:
        for station in network:
            epochs[f"{network.code}.{station.code}"] += _sensors(station, is_text)
    return epochs


def _sensors(station: Any, is_text: bool) -> Iterator[_Epoch]:
    channels = [channel for channel in station if channel.code[1:2] in _SEISMIC] or station.channels
    ground_m = float(station.elevation)
    if is_text and channels:  # which has no height for the station itself
        shallowest = min(channels, key=lambda channel: channel.depth or 0)
        ground_m = float(shallowest.elevation) + float(shallowest.depth or 0)
    if not channels:
        position = float(station.latitude), float(station.longitude), ground_m
        yield _Epoch(True, "", *_span(station, station), position)
    for channel in channels:
        # The standards define a channel's elevation as the sensor's, but many files repeat the ground's.
        height_m, depth_m = float(channel.elevation), float(channel.depth or 0)
        height_m -= depth_m if abs(ground_m - height_m) < depth_m / 2 else 0
        position = float(channel.latitude), float(channel.longitude), height_m
        yield _Epoch(
            channel.code[1:2] != "H", channel.location_code.strip(" -"), *_span(channel, station), position
        )


def _span(channel: Any, station: Any) -> tuple[int, int]:
    start, end = channel.start_date or station.start_date, channel.end_date or station.end_date
    # Networks write the year 2599 or so for "still open", which nanoseconds cannot hold.
    start_ns = start.ns if start is not None and 1700 < start.year < 2200 else _EARLIEST
    end_ns = end.ns if end is not None and 1700 < end.year < 2200 else _LATEST
    return start_ns, max(end_ns, start_ns + 1)


def _stays(epochs: list[_Epoch]) -> list[_Epoch]:
    """One position at a time, which is that of the best sensor that was running."""
    ranked = sorted(set(epochs), key=lambda epoch: (*epoch[:2], -epoch.start_ns, epoch))
    stays: list[_Epoch] = []
    for start_ns, end_ns in pairwise(sorted({ns for epoch in ranked for ns in epoch[2:4]})):
        best = next((epoch for epoch in ranked if epoch.start_ns <= start_ns < epoch.end_ns), None)
        if best and stays and stays[-1].position == best.position:
            stays[-1] = stays[-1]._replace(end_ns=end_ns)
        elif best:
            stays.append(best._replace(start_ns=start_ns, end_ns=end_ns))
    return stays


def _differ(one: _Epoch, other: _Epoch) -> bool:
    """Whether they are at two places at some time."""
    north, east, up_m = (a - b for a, b in zip(one.position, other.position, strict=True))
    across_m = 1000 * KM_PER_DEG * math.hypot(north, east * math.cos(math.radians(one.position[0])))
    at_once = one.start_ns < other.end_ns and other.start_ns < one.end_ns
    return at_once and math.hypot(across_m, up_m) > _SAME_PLACE_M
