"""Indexing waveforms in any format that ObsPy reads, and matching them to the station table."""

import glob
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from arrayloc.data.errors import InputError, input_error, nearest_match_hint
from arrayloc.data.notes import about, clauses, listed, note
from arrayloc.io.records.header_positions import header_positions
from arrayloc.io.records.index import Records, Segment, UnknownFormatError, read_stream
from arrayloc.io.records.inventory import is_inventory, read_inventory
from arrayloc.io.records.orientation import Orientations
from arrayloc.io.records.sds import day_file_header

if TYPE_CHECKING:
    from obspy import Inventory, Stream


def open_records(
    sources: "str | Path | Sequence[str | Path] | Stream",
    station_codes: Sequence[str],
    inventories: Sequence["Inventory"] = (),
) -> Records:
    """Index the waveforms in local files, folders and patterns, or in a stream.

    A trace belongs to the most exact of NET.STA.LOC, NET.STA and STA among `station_codes`, or else to
    the place in its SAC header. Inventory files among the sources give orientations, after `inventories`.
    """
    from obspy import Stream

    notes: list[str] = []
    if isinstance(sources, Stream):
        segments = [Segment(trace, None) for trace in sources]
        files: list[Path] = []
    else:
        segments, found, files = _index([sources] if isinstance(sources, str | Path) else sources, notes)
        inventories = [*inventories, *found]
    sampled = [s for s in segments if s.trace.stats.sampling_rate > 0 and s.trace.data.dtype.kind in "iuf"]
    matched, unknown = _by_station(sampled, station_codes, notes)
    placed = _place_by_headers(unknown, station_codes, notes)
    matched |= {code: unknown[code] for code in placed["station"]}
    return Records(matched, Orientations(inventories), files, notes, placed)


def _index(
    sources: Sequence[str | Path], notes: list[str]
) -> tuple[list[Segment], list["Inventory"], list[Path]]:
    from obspy import Trace

    segments, inventories, files, passed_over = [], [], [], []
    for path in dict.fromkeys(path for source in sources for path in files_of(source)):
        if header := day_file_header(path):
            segments.append(Segment(Trace(header=header), path))
            continue
        try:
            if is_inventory(path):
                inventories.append(read_inventory(path))
                headers = _headers_in_volume(path)
            else:
                headers = _headers(path)
        except UnknownFormatError:
            passed_over.append(str(path))
        except InputError as error:
            notes.append(error.note)
        else:
            segments += headers
            files.append(path)
    if passed_over:
        said = note(
            "not-waveforms", "not in a waveform format that ObsPy reads: {files}", files=listed(passed_over)
        )
        notes.append(said)
    if sources and not segments:
        said = note("no-waveforms-found", "{what}: no waveforms found", what=listed(map(str, sources)))
        raise InputError(clauses([said, *notes[:3]]))
    return segments, inventories, files


def files_of(source: str | Path) -> list[Path]:
    if "://" in str(source):
        raise input_error(
            "waveforms-read-from",
            "{source}: waveforms are read from local files only; download it first",
            source=source,
        )
    path = Path(source).expanduser()
    # Path.glob takes no absolute pattern.
    matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        raise input_error(
            "no-such-file-folder",
            "{source}: no such file or folder, and no file matches it as a pattern",
            source=source,
        )
    files = []
    for match in matches:
        inside = [p for p in match.rglob("*") if not p.name.startswith(".")] if match.is_dir() else [match]
        files += sorted(filter(Path.is_file, inside))
    return files


def _headers(path: Path) -> list[Segment]:
    from obspy import Trace

    # Some readers load the samples although asked not to, so only the header is kept.
    try:
        traces = read_stream(path, headonly=True)
    except InputError as error:
        raise type(error)(about(path, error.note)) from None
    return [Segment(Trace(header=trace.stats), path) for trace in traces if trace.data.dtype.kind != "S"]


def _headers_in_volume(path: Path) -> list[Segment]:
    """A full SEED volume holds waveforms as well as an inventory."""
    try:
        return _headers(path)
    except InputError:
        return []


def _by_station(
    segments: list[Segment], station_codes: Sequence[str], notes: list[str]
) -> tuple[dict[str, list[Segment]], dict[str, list[Segment]]]:
    """The segments of the table's stations, and those of others under NET.STA."""
    codes = defaultdict(list)
    for code in dict.fromkeys(station_codes):
        codes[code.split(".")[1 if "." in code else 0].upper()].append(code)
    sensors = defaultdict(list)
    for segment in segments:
        stats = segment.trace.stats
        station = stats.station.strip().partition(" ")[0]  # some SAC writers append the location code
        sensors[stats.network.upper(), station.upper(), stats.location.upper()].append(segment)

    matched: dict[str, list[Segment]] = defaultdict(list)
    networks: dict[str, set[str]] = defaultdict(set)
    unknown: dict[str, list[Segment]] = defaultdict(list)
    for (network, station, location), recorded in sensors.items():
        name = f"{network}.{station}".lstrip(".")
        own, spelt = codes.get(station, []), {each.trace.stats.station.strip() for each in recorded}
        if spelt <= set(own):  # a SEISAN table may list ABC again as abc and .ABC
            own = [code for code in own if code in spelt or code.lstrip(".").upper() != station]
        candidates = _candidates(network, location, own)
        if len(candidates) == 1:
            matched[candidates[0]] += recorded
            networks[candidates[0]] |= {network} - {""}
        elif candidates:
            said = note(
                "records-ambiguous",
                "records of {name} are left out: they could belong to {stations}",
                name=name,
                stations=" or ".join(candidates),
            )
            notes.append(said)
        else:
            unknown[name] += recorded
    for code, owners in networks.items():
        if len(owners) > 1:
            del matched[code]
            said = note(
                "records-of-two-networks",
                "records of {station} are left out: networks {networks} both use that code; write"
                " NET.STA in the station table",
                station=code,
                networks=" and ".join(sorted(owners)),
            )
            notes.append(said)
    return dict(matched), dict(unknown)


def _place_by_headers(
    unknown: dict[str, list[Segment]], station_codes: Sequence[str], notes: list[str]
) -> pd.DataFrame:
    placed, doubted = header_positions((code, s.trace.stats) for code, own in unknown.items() for s in own)
    if len(placed):
        said = note(
            "placed-by-headers",
            "not in the station table, so placed by their SAC headers: {stations}",
            stations=listed(placed["station"]),
        )
        notes.append(said)
    if left_out := [code for code in unknown if code not in set(placed["station"])]:
        hint = nearest_match_hint(left_out[0].split(".")[-1], station_codes) if len(left_out) == 1 else ""
        said = note(
            "records-without-station",
            "records of stations not in the station table are left out: {stations}{hint}",
            stations=listed(left_out),
            hint=hint,
        )
        notes.append(said)
    if doubted:
        said = note(
            "implausible-headers",
            "the coordinates in the SAC headers of {stations} are not plausible as degrees",
            stations=listed(doubted),
        )
        notes.append(said)
    return placed


def _candidates(network: str, location: str, codes: list[str]) -> list[str]:
    """The most exact of the table's codes for this station name that the trace does not contradict."""
    agreeing = defaultdict(list)
    for code in codes:
        parts = code.upper().split(".")
        same_network = len(parts) < 2 or not network or parts[0] in ("", network)
        same_location = len(parts) < 3 or parts[2].strip("-") == location.strip("-")
        if same_network and same_location:
            agreeing[len(parts)].append(code)
    if not agreeing:
        return []
    return agreeing[1] if not network and 1 in agreeing else agreeing[max(agreeing)]
