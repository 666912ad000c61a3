"""Reading one event's P and S at every station, from a hypocentre that may be rough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.bulletin import stations_at
from arrayloc.data.errors import MeasurementError, measurement_error
from arrayloc.data.geodesy import destination, distance_azimuth
from arrayloc.data.notes import note
from arrayloc.data.readings import Onset, RecordSource, RotatedRecord
from arrayloc.traveltime.corrections import Sites, StationCorrections, sites_of, sources_at
from arrayloc.traveltime.predictor import Predictor
from arrayloc.waveform.alignment import (
    GIVEN_PICK_STRENGTH,
    Alignment,
    PhaseEvidence,
    best_alignment,
    support_of,
)
from arrayloc.waveform.motion import Motion, motion_of
from arrayloc.waveform.onsets import pick_s
from arrayloc.waveform.overlaps import StationOnsets, clear_peaks, events_in, is_far
from arrayloc.waveform.p_onset import misorientation_deg, pick_p
from arrayloc.waveform.rotation import NO_RECORD
from arrayloc.waveform.strength import Strength, horizontals, onset_strength, p_traces, require_rate

_MARGIN_S = 20
_OTHERS_WITHIN_S = 15
_FARTHEST_P_KM = 11_000  # the core's shadow

GivenTimes = dict[str, dict[str, int]]  # an analyst's picks: station, "P" or "S", nanoseconds


class RoughOrigin(NamedTuple):
    """A hypocentre, and how far from it the true one is sought."""

    origin_ns: int
    latitude: float
    longitude: float
    depth_km: float
    reach_km: float
    reach_s: float
    corrections: StationCorrections | None = None  # to the tables, for sources there


@dataclass
class StationReading:
    """Each of "P" and "S" ends either among the onsets or among the declined."""

    station: str
    distance_km: float
    given_ns: dict[str, int]  # the analyst's picks
    record: RotatedRecord | None = None  # too heavy to keep for every event
    record_notes: tuple[str, ...] = ()
    expected_ns: dict[str, int] = field(default_factory=dict)
    onsets: dict[str, Onset] = field(default_factory=dict)
    declined: dict[str, str] = field(default_factory=dict)
    misorientation_deg: float = math.nan
    backazimuth_error_deg: float = math.nan
    overlap: str = ""  # of another event in the records; the same at every station

    def kept_note(self, phase: str) -> str:
        """What to say of an onset that gives way to the analyst's."""
        later_s = (self.onsets[phase].time_ns - self.given_ns[phase]) / NS_PER_S
        return note(
            "bulletins-own-kept",
            "the bulletin's own {phase} is kept; the onset read here is {later_s:+.2f} s from it",
            phase=phase,
            later_s=later_s,
        )


def read_everywhere(
    stations: pd.DataFrame, records: RecordSource, predictor: Predictor, job: tuple[RoughOrigin, GivenTimes]
) -> list[StationReading]:
    """A reading for each of these stations that has records."""
    trial, given_ns = job
    placed = stations_at(stations, trial.origin_ns, records.stations)
    readings = read_event(records, placed, predictor, trial, given_ns)
    return [replace(reading, record=None) for reading in readings]


def read_event(
    records: RecordSource,
    stations: pd.DataFrame,
    predictor: Predictor,
    trial: RoughOrigin,
    given_ns: GivenTimes,
    s_phase: int = phases.FIRST_S,
) -> list[StationReading]:
    """A reading for each station, nearest first."""
    latitude, longitude, depth_km, moved_km = _hypocentres(trial, predictor)
    sources, sites = sources_at(trial.origin_ns, latitude, longitude, depth_km), sites_of(stations)
    predictor, nodes = predictor.with_only(trial.corrections), np.arange(len(moved_km))
    paths = distance_azimuth(sites.latitude, sites.longitude, trial.latitude, trial.longitude)
    readings, usable, evidence, onsets_by_station = [], [], [], []
    for site, (code, distance_km, backazimuth_deg) in enumerate(zip(sites.code, *paths, strict=True)):
        reading = StationReading(code, float(distance_km), given_ns.get(code, {}))
        readings.append(reading)
        try:
            if reading.distance_km > min(_FARTHEST_P_KM, predictor.reach_km):
                raise measurement_error("too-far-for-p", "the station is too far away for direct P")
            own = Sites._make(column[[site]] for column in sites)
            times_s = predictor.predict(sources, nodes, own, 0, [[phases.FIRST_P], [s_phase]]).time_s
            last_s = times_s[int(reading.distance_km <= phases.REGIONAL_LIMIT_KM)].max()
            span_s = (times_s[0].min() - trial.reach_s - _MARGIN_S, last_s + trial.reach_s + _MARGIN_S)
            channels = records.window(
                reading.station, *(trial.origin_ns + round(s * NS_PER_S) for s in span_s)
            )
            if not channels:
                raise MeasurementError(NO_RECORD)
            motion = motion_of(channels, float(backazimuth_deg))
            reading.record, reading.record_notes = motion.record, motion.record.notes
            require_rate(record := motion.record)
        except MeasurementError as error:
            reading.declined = dict.fromkeys("PS", error.note)
            continue
        strength = onset_strength(p_traces(record), record.rate_hz, reading.distance_km, memory=6)
        evidence += _evidence(reading, motion, strength, times_s, trial.origin_ns)
        onsets_by_station.append(_onsets_at(reading, record, strength, times_s, trial.origin_ns))
        usable.append((reading, motion, strength, times_s))

    strongest = best_alignment(evidence, moved_km, trial.reach_s)
    (node, shift_s), *others = events_in(
        onsets_by_station, strongest, moved_km, trial.reach_s, _OTHERS_WITHIN_S
    )
    moved = note(
        "read-elsewhere",
        "read for a source {km:.0f} km and {later_s:+.1f} s from the given origin; if the given origin"
        " is correct, these onsets belong to another event",
        km=moved_km[node],
        later_s=shift_s,
    )
    for (reading, motion, strength, times_s), station in zip(usable, onsets_by_station, strict=True):
        p_s, s_s = times_s[:, node]
        expected_ns = trial.origin_ns + round((p_s + shift_s) * NS_PER_S)
        _read_station(
            reading,
            motion,
            strength,
            expected_ns,
            p_s,
            s_s,
            partial(_refuse_others, station, others, trial.origin_ns),
        )
        if is_far(moved_km[node], shift_s):
            reading.record_notes += (moved,)
        if others:
            reading.overlap = note(
                "events-overlap",
                "the records hold another event, {later_s:+.1f} s from the one that was picked; onsets"
                " that may belong to it were declined",
                later_s=others[0].shift_s - shift_s,
            )
    # Few stations cannot vouch for the epicentre, and so not for the bearings to it.
    vouched = sum("P" in reading.onsets for reading in readings) >= 4
    off_km = max(3.0, moved_km[node]) if vouched else max(3.0, trial.reach_km / 2)
    for reading, motion, *_ in usable:
        if motion.rotated and "P" in reading.onsets and reading.distance_km > 2 * off_km:
            p_ns = reading.expected_ns["P"]
            reading.misorientation_deg = misorientation_deg(motion.record, p_ns, reading.distance_km)
            reading.backazimuth_error_deg = math.degrees(off_km / reading.distance_km)
    return sorted(readings, key=lambda reading: reading.distance_km)


def _hypocentres(trial: RoughOrigin, predictor: Predictor) -> tuple[Floats, Floats, Floats, Floats]:
    """Rings round the trial hypocentre, which comes first, and how far each lies from it."""
    radius_km, turn = [0.0], [0.0]
    ring_km = 1.5
    while ring_km <= trial.reach_km:
        step_km = min(3.0, 1.2 + ring_km / 8)
        turns = np.linspace(0, 2 * np.pi, round(2 * np.pi * ring_km / step_km), endpoint=False)
        radius_km += [ring_km] * len(turns)
        turn += turns.tolist()
        ring_km += step_km
    deeper_km = [step for step in (0, -4, 4, -10, 10) if abs(step) <= trial.reach_km]
    radius, deeper = (grid.ravel() for grid in np.meshgrid(radius_km, deeper_km))
    azimuth_deg = np.degrees(np.tile(turn, len(deeper_km)))
    latitude, longitude = destination(trial.latitude, trial.longitude, azimuth_deg, radius)
    shallowest_km, deepest_km = predictor.depth_range_km
    depth_km = np.clip(trial.depth_km + deeper, max(shallowest_km, min(trial.depth_km, 0)), deepest_km)
    return latitude, longitude, depth_km, np.hypot(radius, deeper)


def _path_error_s(travel_time_s: float) -> float:
    """What a layered model and the spacing of the trial hypocentres leave unexplained."""
    return min(0.2 + 0.025 * travel_time_s, 2.5)


def _evidence(
    reading: StationReading, motion: Motion, p_strength: Strength, times_s: Floats, origin_ns: int
) -> list[PhaseEvidence]:
    record = motion.record
    time_s = (record.start_ns - origin_ns) / NS_PER_S + np.arange(len(record.vertical)) / record.rate_hz
    s_strength = onset_strength(horizontals(record), record.rate_hz, reading.distance_km, memory=3)
    found = []
    for phase, strength, predicted_s in zip("PS", (p_strength, s_strength), times_s, strict=True):
        error_s = _path_error_s(predicted_s[0])
        if phase in reading.given_ns:
            given_s = np.array([(reading.given_ns[phase] - origin_ns) / NS_PER_S])
            found.append(PhaseEvidence(given_s, np.array([GIVEN_PICK_STRENGTH]), predicted_s, error_s))
        else:
            found.append(PhaseEvidence(time_s, support_of(strength.log_ratio), predicted_s, error_s))
    return found


def _onsets_at(
    reading: StationReading, record: RotatedRecord, strength: Strength, times_s: Floats, origin_ns: int
) -> StationOnsets:
    peaks = clear_peaks(strength.log_ratio)
    given_s = [(reading.given_ns.get(phase, math.nan) - origin_ns) / NS_PER_S for phase in "PS"]
    time_s = (record.start_ns - origin_ns) / NS_PER_S + peaks / record.rate_hz
    error_s = np.array([_path_error_s(travel_s) for travel_s in times_s[:, 0]])
    return StationOnsets(time_s, strength.log_ratio[peaks], times_s, error_s, np.array(given_s))


def _refuse_others(station: StationOnsets, others: list[Alignment], origin_ns: int, onset: Onset) -> Onset:
    time_s = np.array([(onset.time_ns - origin_ns) / NS_PER_S])
    if any(station.fits(other, time_s).any() for other in others):
        raise measurement_error(
            "onset-of-other-event", "the onset may be that of another event in the record"
        )
    return onset


def _read_station(
    reading: StationReading,
    motion: Motion,
    strength: Strength,
    p_ns: int,
    p_s: float,
    s_s: float,
    vetted: Callable[[Onset], Onset],
) -> None:
    record, lag_ns = motion.record, round((s_s - p_s) * NS_PER_S)
    try:
        reading.onsets["P"] = vetted(pick_p(record, strength, p_ns, _path_error_s(p_s), p_ns + lag_ns // 2))
    except MeasurementError as error:
        reading.declined["P"] = error.note
    read_ns = reading.onsets["P"].time_ns if "P" in reading.onsets else p_ns
    p_ns = reading.given_ns.get("P", read_ns)
    reading.expected_ns = {"P": p_ns, "S": p_ns + lag_ns}
    try:
        if reading.distance_km > phases.REGIONAL_LIMIT_KM:
            raise measurement_error(
                "s-too-far", "S is not read beyond {limit_km:g} km", limit_km=phases.REGIONAL_LIMIT_KM
            )
        if not horizontals(record).any():
            raise measurement_error(
                "no-live-horizontal", "there is no live horizontal component on which to pick S"
            )
        p_seen = "P" in reading.onsets or "P" in reading.given_ns
        onset = pick_s(record, p_ns, p_ns + lag_ns, 0.25 + 0.04 * (s_s - p_s), p_seen, motion.is_acceleration)
        if motion.clipped_from_ns < onset.time_ns - 2 * onset.uncertainty_s * NS_PER_S:
            raise measurement_error("clipped-before-s", "the horizontals are clipped before S arrives")
        reading.onsets["S"] = vetted(onset)
    except MeasurementError as error:
        reading.declined["S"] = error.note
