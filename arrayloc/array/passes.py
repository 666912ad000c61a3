"""The event pass that measures each array's arrivals, and makes picks of them or rotates the epicentre."""

import math
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array.correction import ArrayBearing, BearingUse, correct
from arrayloc.array.errors import Calibrated, calibrated
from arrayloc.array.geometry import slowness_vector
from arrayloc.array.history import ArrayHistory
from arrayloc.array.measuring import Hypocentre, Measured, measure_event
from arrayloc.data.arrays import NS_PER_S, Ints, Row
from arrayloc.data.bulletin import Bulletin, stations_at, time_ns
from arrayloc.data.evidence import ArrayReading
from arrayloc.data.findings import ArrayPicks, Counts, Findings, Summary, skip
from arrayloc.data.geodesy import KM_PER_DEG, distance_azimuth, turn_deg
from arrayloc.data.notes import count, note, skipped
from arrayloc.data.origins import LOCATED, SIGMAS_90_1D, Origins
from arrayloc.data.phases import arrival_names
from arrayloc.data.readings import Bearing, RecordSource, element_codes, for_each_event
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import sources_of
from arrayloc.traveltime.predictor import Predictor

NO_ARRAY = skip("array", note("no-array", "no array was named"))
SWITCHED_OFF = BearingUse(False, note("correction-off", "the correction is switched off"))
LEFT_OUT = BearingUse(
    False, note("bearing-left-out", "rejected: it disagrees too much with the other observations")
)
_LEAST_UNCLEAR_S = 5.0


class ArrayArrival(NamedTuple):
    """One wave of one event at one array."""

    event: int
    array: str
    measured: Measured


class ArrayMeasurements(NamedTuple):
    arrivals: list[ArrayArrival]
    failures: list[tuple[int, str]]  # by event, why an array gave no bearing


def measure_arrays(
    bulletin: Bulletin,
    predictor: Predictor,
    records: RecordSource,
    settings: Settings,
    shown: Ints,
    origins: Origins,
    earlier: ArrayMeasurements | None = None,
) -> ArrayMeasurements:
    """For the `weighted` correction, events that the network could not locate are sought too.

    After an `earlier` hearing, only the events found by a search of the records are measured again.
    """
    for pattern in settings.array.elements:
        element_codes(pattern, records.stations)  # refuses a misspelt one, though no event be located
    sources, origin_ns, located = {}, origins.time_ns.tolist(), origins.located.tolist()
    if earlier is not None:
        located = sorted({each.event for each in earlier.arrivals if each.measured.is_widened} & set(located))
    elif settings.array.correction == "weighted":
        usable = bulletin.picks[np.asarray(bulletin.picks["reason"] == "")]
        firsts = pd.Series(time_ns(usable["time"])).groupby(usable["event"].to_numpy()).min()
        sources = {event: Hypocentre(ns, math.nan, math.nan, math.nan) for event, ns in firsts.items()}
    for event in located:
        solution, recorded = (
            origins.solutions[event],
            stations_at(bulletin.stations, origin_ns[event], records.stations),
        )
        place = solution["latitude"], solution["longitude"], solution["depth_km"]
        error_km = math.sqrt(np.trace(solution["covariance_km2"][:2, :2]))
        near = predictor.corrections_near(sources_of(origins, event), recorded)
        sources[event] = Hypocentre(origin_ns[event], *place, error_km, near)
    wanted = settings.array
    if wanted.correction == "rotate" and "P" in wanted.phases:
        # As published: S is too poor to be trusted fully.
        wanted = wanted.model_copy(update={"phases": ("P",)})
    jobs = [(source, event in shown) for event, source in sources.items()]
    arrivals, failures, work = list[ArrayArrival](), [], partial(measure_event, bulletin.stations, wanted)
    for event, found in zip(sources, for_each_event(work, records, predictor, jobs), strict=True):
        failures += [(event, _of_array(name, why)) for name, why in found if isinstance(why, str)]
        arrivals += [ArrayArrival(event, name, one) for name, one in found if not isinstance(one, str)]
    if earlier is not None:
        anew = {each.event for each in arrivals}
        arrivals += [each for each in earlier.arrivals if each.event not in anew]
        failures = [each for each in failures if each[0] in anew]
        failures += [each for each in earlier.failures if each[0] not in anew]
    return ArrayMeasurements(sorted(arrivals, key=lambda each: each.event), failures)


def calibrations(
    arrivals: list[ArrayArrival],
    bulletin: Bulletin,
    origins: Origins,
    history: ArrayHistory | None,
    settings: Settings,
) -> list[Calibrated]:
    """For the events at these origins. Bearings on the same elements share one error, and so count as one."""
    found = []
    for event, waves in groupby(arrivals, lambda each: each.event):
        measured, solution = [each.measured for each in waves], origins.solutions[event]
        learnt = []
        for one in measured:
            if solution["status"] == LOCATED:
                distance_km, towards_deg = _path(one.bearing, solution)
                one = one._replace(backazimuth_deg=towards_deg, distance_km=distance_km)
            learnt.append(calibrated(bulletin.event_ids[event], one, history, settings.array.path_error_deg))
        for one, own in zip(measured, learnt, strict=True):
            sharing = sum(
                min(own.error_deg / others.error_deg, 1) ** 2
                for other, others in zip(measured, learnt, strict=True)
                if not set(one.bearing.stations).isdisjoint(other.bearing.stations)
            )
            found.append(own._replace(error_deg=own.error_deg * math.sqrt(sharing)))
    return found


def array_picks(arrivals: list[ArrayArrival], learnt: list[Calibrated], bulletin: Bulletin) -> ArrayPicks:
    """Each wave is given to the element nearest the array's centre that is free, as it would arrive there."""
    rows, taken = [], set[tuple[int, str, str]]()
    for (event, _, one), own in zip(arrivals, learnt, strict=True):
        bearing = one.bearing
        is_taken = np.array([(event, code, one.wave) in taken for code in bearing.stations])
        at = int(np.lexsort((np.hypot(bearing.east_km, bearing.north_km), is_taken))[0])
        taken.add((event, bearing.stations[at], one.wave))
        place_km = np.array([bearing.east_km[at], bearing.north_km[at]])
        later_s = -float(place_km @ slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km))
        onset_ns, error_s = one.onset_ns, one.onset_error_s
        if onset_ns is None:  # the wave is there all the same
            onset_ns, error_s = bearing.start_ns, max(2 * bearing.length_s, _LEAST_UNCLEAR_S)
        slowness_s_km = bearing.slowness_s_km if math.isfinite(own.slowness_error_s_km) else math.nan
        rows.append(
            {
                "event_id": bulletin.event_ids[event],
                "station": bearing.stations[at],
                "phase": one.wave,
                "time": pd.Timestamp(onset_ns + round(later_s * NS_PER_S), tz="UTC"),
                "uncertainty_s": error_s,
                "backazimuth_deg": bearing.backazimuth_deg,
                "backazimuth_error_deg": own.error_deg,
                "slowness_s_deg": slowness_s_km * KM_PER_DEG,
            }
        )
    picks = pd.DataFrame(rows).assign(weight=1.0, source="array")
    return ArrayPicks(
        picks,
        (picks["backazimuth_deg"].to_numpy() - [own.bias_deg or 0 for own in learnt]) % 360,
        picks["slowness_s_deg"].to_numpy() / KM_PER_DEG - [own.slowness_bias_s_km or 0 for own in learnt],
        np.array([own.slowness_error_s_km for own in learnt]),
    )


def rotated_origins(
    arrivals: list[ArrayArrival], learnt: list[Calibrated], origins: Origins
) -> tuple[Origins, list[BearingUse]]:
    """The published correction, which trusts the bearings fully."""
    origins, uses = origins.copy(), list[BearingUse]()
    for event, waves in groupby(zip(arrivals, learnt, strict=True), lambda pair: pair[0].event):
        solution = origins.solutions[event]
        bearings = [_as_taken(each.measured.bearing, own) for each, own in waves]
        found = correct(solution["latitude"], solution["longitude"], solution["covariance_km2"], bearings)
        uses += found.uses
        if any(use.used for use in found.uses):
            solution["latitude"], solution["longitude"] = found.latitude, found.longitude
            solution["covariance_km2"] = found.covariance
            solution["bearing_share_km"] = SIGMAS_90_1D * found.bearing_share_km
    return origins, uses


def array_findings(
    measurements: ArrayMeasurements,
    learnt: list[Calibrated],
    uses: list[BearingUse],
    steps: tuple[Origins, Origins],
    bulletin: Bulletin,
    predictor: Predictor,
    shown: Ints,
) -> Findings:
    """`steps` are the origins before and after. A bearing is set against the first that is located."""
    notes, warnings, moved = list(measurements.failures), [], set()
    details: dict[int, dict[str, Any]] = {event: {"arrays": []} for event in shown.tolist()}
    for (event, name, one), own, use in zip(measurements.arrivals, learnt, uses, strict=True):
        solution = steps[int(steps[0].solutions["status"][event] != LOCATED)].solutions[event]
        if solution["status"] != LOCATED:
            continue
        moved |= {event} if use.used or use is LEFT_OUT else set()
        if use.note and use not in (SWITCHED_OFF, LEFT_OUT):
            notes.append((event, said := _of_array(name, use.note)))
            warnings.append(note("of-event", "event {id}: {what}", id=bulletin.event_ids[event], what=said))
        if event in details:
            distance_km, towards_deg = _path(one.bearing, solution)
            omega_deg = float(turn_deg(_as_taken(one.bearing, own).backazimuth_deg, towards_deg))
            is_deep = predictor.below_crust(solution["depth_km"])
            phase = str(arrival_names(np.array(one.branch), np.array(distance_km), is_deep))
            against = (distance_km, towards_deg, omega_deg, own.error_deg)
            details[event]["arrays"].append(
                ArrayReading(name, phase, one.bearing, *against, *use, own.bias_deg)
            )
    first_cause = next((why for _, why in measurements.failures), "")
    counts = {"measured": len(measurements.arrivals), "moved": len(moved), "first_cause": first_cause}
    return Findings("array", np.array(sorted(moved), dtype=int), "", counts, notes, warnings, details)


def array_summary(counts: Counts, settings: Settings) -> Summary:
    if not counts["measured"]:
        cause = counts["first_cause"]
        said = skipped(cause or note("none-located", "no event was located"))
        return Summary(said, [cause] if cause else [])
    done = {"bearings": count(counts["measured"], "bearing"), "events": count(counts["moved"], "event")}
    mode = settings.array.correction
    said = note(
        "bearings-measured",
        "{bearings} (back-azimuths) measured; correction '{mode}' applied to {events}",
        mode=mode,
        **done,
    )
    return Summary(said)


def _of_array(pattern: str, what: str) -> str:
    return note("of-array", "array {array}: {what}", array=pattern, what=what)


def _path(bearing: Bearing, solution: Row) -> tuple[float, float]:
    path = distance_azimuth(bearing.latitude, bearing.longitude, solution["latitude"], solution["longitude"])
    return float(path[0]), float(path[1])


def _as_taken(bearing: Bearing, own: Calibrated) -> ArrayBearing:
    corrected_deg = (bearing.backazimuth_deg - (own.bias_deg or 0)) % 360
    return ArrayBearing(bearing.latitude, bearing.longitude, corrected_deg, own.error_deg)
