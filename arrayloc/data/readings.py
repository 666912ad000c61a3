"""Waveforms as plain arrays, and what is read from them. Times are integer nanoseconds since 1970, UTC."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, Protocol, TypeVar, runtime_checkable

from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error, nearest_match_hint

# A bearing this far off may be the direction of travel.
REVERSED_BEYOND_DEG = 150
# In place of an array's pattern: every group of stations that can be beamed.
AUTO_ARRAYS = "auto"
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Channel:
    """One component's samples in one window. Samples that the record lacks are NaN."""

    id: str  # NET.STA.LOC.CHA
    start_ns: int
    rate_hz: float
    samples: Floats
    azimuth_deg: float  # clockwise from north; NaN if unknown
    dip_deg: float  # down from horizontal, so that "up" is -90; NaN if unknown


@dataclass(frozen=True)
class Element:
    """One sensor of an array, with its records."""

    station: str
    latitude: float
    longitude: float
    elevation_m: float
    channels: list[Channel]


class RecordSource(Protocol):
    """Waveforms that can be asked for by station and time, wherever they are kept."""

    @property
    def stations(self) -> list[str]:
        """The codes, as the station table spells them, of the stations that have records."""

    def window(self, station: str, start_ns: int, end_ns: int) -> list[Channel]:
        """The station's channels cut to this span; empty where it has no samples then."""


@dataclass(frozen=True)
class RotatedRecord:
    """Ground motion up, away from the source, and 90° clockwise from that, on one time axis."""

    start_ns: int
    rate_hz: float
    backazimuth_deg: float
    vertical: Floats
    radial: Floats
    transverse: Floats
    notes: tuple[str, ...] = ()  # what was mended or assumed


@dataclass(frozen=True)
class Onset:
    time_ns: int
    uncertainty_s: float  # one sigma
    signal_to_noise: float


@dataclass(frozen=True)
class SlownessMap:
    """Maps [east, north] over slowness vectors that point towards the source."""

    axis_s_km: Floats
    power: Floats
    response: Floats  # what a perfect plane wave like the measured one would give


@dataclass(frozen=True)
class Track:
    """The strongest beam in each of a row of windows."""

    after_s: Floats  # from the start of the bearing's window to the start of each
    length_s: float
    backazimuth_deg: Floats  # NaN where the slowness is zero
    slowness_s_km: Floats
    coherence: Floats
    beam_power: Floats  # as a share of the strongest window's


@dataclass(frozen=True)
class Bearing:
    """A plane wave measured across an array."""

    backazimuth_deg: float  # by the method that was asked for
    backazimuth_error_deg: float  # one sigma, of the measurement alone
    slowness_s_km: float
    slowness_error_s_km: float
    coherence: float  # beam power over mean element power, 0 to 1
    beam_backazimuth_deg: float
    delay_backazimuth_deg: float
    latitude: float  # of the centre of the elements used
    longitude: float
    aperture_km: float
    start_ns: int
    length_s: float
    band_hz: tuple[float, float]
    stations: tuple[str, ...]  # the elements used; the next three follow their order
    east_km: Floats
    north_km: Floats
    delay_s: Floats  # measured, after the centre, and reduced to one elevation
    traces: Floats  # [element, sample]: filtered, normalised, not shifted, a little longer than the window
    trace_time_s: Floats  # after start_ns
    scan_backazimuth_deg: Floats  # 0 to 360; the next two are given at these bearings
    scan_delay_misfit_s: Floats  # RMS of measured less predicted delays
    scan_beam_power: Floats  # 0 to 1
    notes: tuple[str, ...] = ()  # elements left out or mended, and warnings
    reversed_stations: tuple[str, ...] = ()
    slowness_map: SlownessMap | None = None
    track: Track | None = None


@runtime_checkable
class SharedRecords(RecordSource, Protocol):
    """Records that other processes can read too."""

    def share_out(self, work: Callable[..., Any], predictor: Any, jobs: Sequence[Any]) -> Iterator[Any]: ...


def for_each_event(
    work: Callable[..., Answer], records: RecordSource, predictor: Any, jobs: Sequence[Any]
) -> Iterator[Answer]:
    """`work(records, predictor, job)` for each job, in order, here or on the workers of a cluster.

    The work, jobs and answers must pickle. Work may be done twice, and may ask the predictor only for the
    first arrivals and crustal phases of its layered model.
    """
    if isinstance(records, SharedRecords):
        return records.share_out(work, predictor, jobs)
    return (work(records, predictor, job) for job in jobs)


def element_codes(pattern: str, codes: Sequence[str]) -> list[str]:
    """The stations with records that a pattern names, with or without their network.

    It may be a list with commas, and each item must then name one. `auto` names none by itself.
    """
    if pattern == AUTO_ARRAYS:
        return []
    named = set()
    for item in [each.strip() for each in re.split("[,，、]", pattern) if each.strip()] or [pattern]:
        matches = {
            code
            for code in codes
            if any(fnmatchcase(name.upper(), item.upper()) for name in (code, *code.split(".")[1:2]))
        }
        if not matches:
            hint = nearest_match_hint(item.strip("*"), codes)
            raise input_error(
                "no-station-records",
                "no station with records matches the array pattern {item!r}{hint}",
                item=item,
                hint=hint,
            )
        named |= matches
    return [code for code in codes if code in named]
