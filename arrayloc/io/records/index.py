"""Indexed waveforms, whose samples are read window by window."""

import copy
import math
import os
import threading
import warnings
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, note
from arrayloc.data.readings import Channel
from arrayloc.data.signals import ON_SAMPLE, last_sample_ns, resampled, sample_position
from arrayloc.io.records.inventory import literal_name
from arrayloc.io.records.orientation import Orientations
from arrayloc.io.records.sds import day_file_header

if TYPE_CHECKING:
    from obspy import Stream

_SMALL_FILE_BYTES = 4_000_000
# Neither libmseed's logging nor Python's warning filters can be shared between threads.
_ONE_READER = threading.Lock()


class Segment(NamedTuple):
    """An unbroken stretch of one channel."""

    trace: Any  # only its header, where it is kept in a file
    path: Path | None


class _SegmentFile(NamedTuple):
    """What is left of a segment's header once it is indexed."""

    path: Path
    file_format: str
    trace_id: str


class _StationSegments(NamedTuple):
    """One station's segments."""

    span_ns: np.ndarray  # [segment, first and last sample]
    sources: list[Any]  # each a _Filed, or a trace in memory

    def touching(self, start_ns: int, end_ns: int) -> list[Any]:
        touches = (self.span_ns[:, 0] <= end_ns) & (start_ns <= self.span_ns[:, 1])
        return [self.sources[position] for position in np.flatnonzero(touches)]


@dataclass
class Reads:
    """What is known only once windows have been asked for."""

    sizes: dict[Path, int | None] = field(default_factory=dict)  # by file; None where it could not be opened
    faults: set[str] = field(default_factory=set)


class Records:
    """Waveforms by station and time, for any number of threads. See `opening.open_records`."""

    def __init__(
        self,
        segments: dict[str, list[Segment]],
        orientations: Orientations,
        files: list[Path],
        notes: list[str],
        placed_by_headers: pd.DataFrame,
    ) -> None:
        self._segments = {station: _segments_of(own) for station, own in segments.items()}
        self._orientations, self._indexed_files, self._notes = orientations, files, notes
        self.home = Path.cwd()  # of relative paths, for a process that stands elsewhere
        self.reads = Reads()
        self.placed_by_headers = placed_by_headers  # stations that the table lacks

    @property
    def stations(self) -> list[str]:
        """The codes, as the station table spells them, of the stations that have records."""
        return sorted(self._segments)

    @property
    def files(self) -> list[Path]:
        """Those that gave waveforms or orientations. An archive's join as they are read."""
        return [*self._indexed_files, *filter(day_file_header, sorted(self.reads.sizes))]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self._notes, *sorted(self.reads.faults)]))

    @property
    def span_ns(self) -> tuple[int, int]:
        """The times of the first and the last sample of all."""
        spans_ns = np.concatenate([own.span_ns for own in self._segments.values()])
        return int(spans_ns.min()), int(spans_ns.max())

    def unread(self) -> Self:
        """The same records, with `reads` of their own."""
        twin = copy.copy(self)
        twin.reads = Reads()
        return twin

    def add_reads(self, reads: Reads) -> None:
        self.reads.sizes.update(reads.sizes)
        self.reads.faults.update(reads.faults)

    def covers(self, station: str, start_ns: int, end_ns: int) -> bool:
        """Whether the station recorded any of this span. No file is read."""
        return bool(self._sources(station, start_ns, end_ns))

    def window(self, station: str, start_ns: int, end_ns: int) -> list[Channel]:
        """The station's channels cut to this span; empty where it has no samples then."""
        start_ns, end_ns = int(start_ns), int(end_ns)
        pieces = defaultdict(list)
        for trace in self._traces(station, start_ns, end_ns):
            piece = self._cut(trace, start_ns, end_ns)
            if np.isfinite(piece.samples).any():
                pieces[trace.id].append(piece)
        return [_merged(pieces[name]) for name in sorted(pieces)]

    def _sources(self, station: str, start_ns: int, end_ns: int) -> list[Any]:
        return self._segments[station].touching(start_ns, end_ns) if station in self._segments else []

    def _traces(self, station: str, start_ns: int, end_ns: int) -> list[Any]:
        traces = []
        wanted = defaultdict(set)
        for source in self._sources(station, start_ns, end_ns):
            if isinstance(source, _SegmentFile):
                wanted[source.path, source.file_format].add(source.trace_id)
            else:
                traces.append(source)
        for (path, file_format), names in wanted.items():
            try:
                stream = self._stream(path, file_format, start_ns, end_ns)
                traces += [trace for trace in stream if trace.id in names]
            except InputError as error:
                self.reads.faults.add(about(path, error.note))
        return traces

    def _stream(self, path: Path, file_format: str, start_ns: int, end_ns: int) -> "Stream":
        from obspy import UTCDateTime

        status = readable_status(file := self.home / path)
        self.reads.sizes[path] = status and status.st_size
        if status and status.st_size <= _SMALL_FILE_BYTES and not day_file_header(path):
            return _whole(file, file_format, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        span = {"starttime": UTCDateTime(ns=start_ns), "endtime": UTCDateTime(ns=end_ns)}
        return read_stream(file, format=file_format, **span)

    def _cut(self, trace: Any, start_ns: int, end_ns: int) -> Channel:
        rate_hz, origin_ns = float(trace.stats.sampling_rate), trace.stats.starttime.ns
        first = max(0, math.ceil((start_ns - origin_ns) / NS_PER_S * rate_hz - ON_SAMPLE))
        stop = max(0, math.floor((end_ns - origin_ns) / NS_PER_S * rate_hz + ON_SAMPLE) + 1)
        samples = np.ma.filled(trace.data[first:stop].astype(float), np.nan)
        first_ns = origin_ns + round(first / rate_hz * NS_PER_S)
        return Channel(trace.id, first_ns, rate_hz, samples, *self._orientations.of(trace.stats))


class UnknownFormatError(InputError):
    """The file is not damaged, so far as is known: it just holds something else."""


def read_stream(path: Path, **options: Any) -> "Stream":
    """The caller adds the file's name to an error, as the user spelt it."""
    import obspy

    try:
        with _ONE_READER, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # one for each SAC file, on rounding its sample interval
            return obspy.read(literal_name(path), **options)
    except Exception as error:  # ObsPy's readers raise whatever their parsers do
        if "Unknown format" in str(error):
            why = note("not-a-waveform", "not in a waveform format that ObsPy reads")
            raise UnknownFormatError(why) from None
        raise input_error(
            "unreadable-waveforms", "cannot be read as waveforms: {cause}", cause=" ".join(str(error).split())
        ) from None


def readable_status(path: Path) -> os.stat_result | None:
    try:
        with path.open("rb") as file:
            return os.fstat(file.fileno())
    except OSError:
        return None


@lru_cache(maxsize=4)
def _whole(path: Path, file_format: str, _state: tuple[int, ...]) -> "Stream":
    """An event's file is asked for station after station, so the last few small ones are kept."""
    return read_stream(path, format=file_format)


def _segments_of(segments: list[Segment]) -> _StationSegments:
    # A damaged header may give a year that nanoseconds cannot count to.
    spans_ns = [[trace.stats.starttime.ns, trace.stats.endtime.ns] for trace, _ in segments]
    return _StationSegments(
        np.array(spans_ns, dtype=object).clip(-(2**63), 2**63 - 1).astype(np.int64),
        [
            trace if path is None else _SegmentFile(path, trace.stats._format, trace.id)
            for trace, path in segments
        ],
    )


def _merged(pieces: list[Channel]) -> Channel:
    """One channel on the longest piece's time axis; where pieces overlap, the longer is kept."""
    if len(pieces) == 1 and np.isfinite(pieces[0].samples).all():
        return pieces[0]
    pieces = sorted(pieces, key=lambda piece: piece.start_ns - last_sample_ns(piece))
    longest = pieces[0]
    first = math.ceil(min(sample_position(longest, piece.start_ns) for piece in pieces) - ON_SAMPLE)
    last = math.floor(max(sample_position(longest, last_sample_ns(piece)) for piece in pieces) + ON_SAMPLE)
    start_ns = longest.start_ns + round(first / longest.rate_hz * NS_PER_S)
    samples = np.full(last - first + 1, np.nan)
    for piece in pieces:
        values = resampled(_snapped(piece, longest), start_ns, longest.rate_hz, len(samples))
        samples = np.where(np.isnan(samples), values, samples)
    return replace(longest, start_ns=start_ns, samples=samples)


def _snapped(piece: Channel, axis: Channel) -> Channel:
    """Undo the rounding of time stamps, which would otherwise cost a sample at each join of two files."""
    position = sample_position(axis, piece.start_ns)
    jitter = position - round(position)
    if abs(jitter) > 0.1:
        return piece
    return replace(piece, start_ns=piece.start_ns - round(jitter / axis.rate_hz * NS_PER_S))
