"""Measuring an event's P and S on arrays: the bearing, the slowness and the onset."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array.bearing import NO_WAVE, measure_bearing
from arrayloc.array.detection import SAME_SOURCE_DEG, first_arrivals
from arrayloc.array.geometry import layout_of, slowness_vector
from arrayloc.array.groups import arrays_of
from arrayloc.array.horizontals import transverse_elements
from arrayloc.array.matching import BearingTemplate, template_of
from arrayloc.array.onset import S_ON_VERTICALS_S, beam_onset
from arrayloc.array.window import find_onset_window, margin_s, suited_band_hz, suited_length_s
from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import MeasurementError, measurement_error
from arrayloc.data.geodesy import distance_azimuth, turn_deg
from arrayloc.data.notes import note
from arrayloc.data.readings import AUTO_ARRAYS, Bearing, Element, RecordSource
from arrayloc.settings.array import ArraySettings
from arrayloc.traveltime.corrections import Sites, StationCorrections, sources_at
from arrayloc.traveltime.predictor import Predictor

FIRST_ARRIVAL = {"P": phases.FIRST_P, "S": phases.FIRST_S}
# Where an origin gives none. A bearing does not depend on it, and a slowness hardly.
ASSUMED_DEPTH_KM = 10.0
# The coda of Pg is nearly 0.8 times as slow as Sn.
_LEAST_SHARE_OF_S_SLOWNESS, _LEAST_S_OVER_P_SLOWNESS = 0.85, 1.2
# Slower than both of these, a wave runs along the surface.
_MOST_SHARE_OF_S_SLOWNESS, _MOST_S_OVER_P_SLOWNESS = 1.6, 2.1
# With a larger error, a location does not say which wave on the records is the event's.
_POOR_LOCATION_KM = 40.0
_CRUSTAL_P_S_KM, _SLOWEST_P_S_KM = 0.17, 0.24
_LEAST_WIDE_SEARCH_S, _MOST_WIDE_SEARCH_S = 15.0, 300.0
# Below this coherence an octave lower is tried, and taken if it leaves this share of the incoherent power.
_FAIR_COHERENCE, _LOWER_BAND_GAIN = 0.5, 0.7
_ENOUGH_HORIZONTALS = 6


class Hypocentre(NamedTuple):
    """With a NaN latitude there is no location, and `origin_ns` is the time of the event's earliest pick."""

    origin_ns: int
    latitude: float
    longitude: float
    depth_km: float
    error_km: float = 0.0  # one sigma
    corrections: StationCorrections | None = None  # to the tables, for sources there


class Measured(NamedTuple):
    bearing: Bearing
    wave: str  # P or S
    branch: int  # this and the next three are predicted: without a location, the first arrival and NaN
    backazimuth_deg: float
    distance_km: float
    slowness_s_km: float
    onset_ns: int | None = None  # at the bearing's centre and at `elevation_m`; None if there is no clear one
    onset_error_s: float = math.nan  # the scale of a Student's t, of the reading alone
    elevation_m: float = math.nan  # the mean of the elements used
    is_widened: bool = False  # found by a search of the records, and not at the predicted time
    template: BearingTemplate | None = None  # for correlating with other events


class _Expected(NamedTuple):
    """What a hypocentre predicts at an array."""

    wave: str
    time_ns: int
    branch: int
    backazimuth_deg: float = math.nan
    distance_km: float = math.nan
    slowness_s_km: float = math.nan
    after_ns: int | None = None  # for S, a time by which P has come


def with_records(elements: list[Element], records: RecordSource, start_ns: int, end_ns: int) -> list[Element]:
    return [
        replace(element, channels=records.window(element.station, start_ns, end_ns)) for element in elements
    ]


def measure_event(
    stations: pd.DataFrame,
    settings: ArraySettings,
    records: RecordSource,
    predictor: Predictor,
    job: tuple[Hypocentre, bool],
) -> list[tuple[str, Measured | str]]:
    """For each array and wave of one event, the array's name with the measurement, or with why there is none.

    The job says too whether the event will be drawn. If not, the bearing's traces and map are left out.
    """
    source, is_shown = job
    epicentre = (source.latitude, source.longitude)
    arrays = arrays_of(settings.elements, stations, records.stations, source.origin_ns, epicentre)
    if not arrays:
        why = note("no-group-to-beam", "no four stations with records lie close enough together to be beamed")
        return [(AUTO_ARRAYS, why)]
    found: list[tuple[str, Measured | str]] = []
    for name, elements in arrays.items():
        centre, p_wave = layout_of(elements), None
        apart_km = distance_azimuth(
            centre.latitude, centre.longitude, stations["latitude"], stations["longitude"]
        )
        network_km = float(np.nanmax(apart_km[0]))
        for wave in sorted(set(settings.phases)):
            try:
                one = measure_arrival(
                    elements, records, predictor, source, wave, settings, p_wave, network_km=network_km
                )
            except MeasurementError as error:
                found += [] if (name, error.note) in found[-1:] else [(name, error.note)]
                continue
            p_wave = one
            if not is_shown:
                one = one._replace(bearing=replace(one.bearing, traces=np.empty((0, 0)), slowness_map=None))
            found.append((name, one))
    return found


def measure_arrival(
    elements: list[Element],
    records: RecordSource,
    predictor: Predictor,
    source: Hypocentre,
    wave: str,
    settings: ArraySettings,
    p_wave: Measured | None = None,
    *,
    network_km: float = math.inf,
    decline_noise: bool = True,
) -> Measured:
    """The first P or S, in a band and window that suit it unless the settings give them.

    `p_wave` is the event's P on this array, which steers the search for S. `network_km` is the distance to
    the farthest station, which bounds how far from a pick the array's P can be.
    """
    is_poor = math.isnan(source.latitude) or not source.error_km <= _POOR_LOCATION_KM
    if wave == "S" and (is_poor or (p_wave and p_wave.is_widened)):
        raise measurement_error(
            "s-not-sought",
            "S is not searched for, because the first location is too poor to predict its arrival time",
        )
    due = _expected(elements, predictor, source, wave, is_poor)
    if is_poor:
        return _searched_for(elements, records, due, source, settings, network_km)
    search_s = (2 + min(due.distance_km / 150, 5) + source.error_km / 4) * (1.5 if wave == "S" else 1)
    if wave == "S":
        p_due_ns = _expected(elements, predictor, source, "P", is_poor).time_ns
        search_s = min(search_s, 0.45 * (due.time_ns - p_due_ns) / NS_PER_S)
        late_ns = p_wave.onset_ns - p_due_ns if p_wave and p_wave.onset_ns is not None else 0
        after_ns = p_due_ns + late_ns + (due.time_ns - p_due_ns) // 4
        due = due._replace(time_ns=due.time_ns + late_ns, after_ns=after_ns)
        return _near(elements, records, due, search_s, settings, decline_noise, p_wave)
    try:
        one = _near(elements, records, due, search_s, settings, decline_noise)
    except MeasurementError:
        with suppress(MeasurementError):
            return _searched_for(elements, records, due, source, settings, network_km)
        raise
    if one.onset_ns is None:  # the window may lie in the coda
        with suppress(MeasurementError):
            wider = _searched_for(elements, records, due, source, settings, network_km)
            if wider.onset_ns is not None and wider.onset_ns < due.time_ns - search_s * NS_PER_S:
                return wider
    return one


def _expected(
    elements: list[Element], predictor: Predictor, source: Hypocentre, wave: str, is_poor: bool
) -> _Expected:
    if math.isnan(source.latitude):
        return _Expected(wave, source.origin_ns, FIRST_ARRIVAL[wave])
    layout = layout_of(elements)
    path = distance_azimuth(layout.latitude, layout.longitude, source.latitude, source.longitude)
    distance_km, towards_deg = map(float, path)
    if distance_km > predictor.reach_km:
        raise measurement_error(
            "array-beyond-tables",
            "at {distance_km:.0f} km the array is beyond the travel-time tables",
            distance_km=distance_km,
        )
    if distance_km < layout.aperture_km and not is_poor:
        raise measurement_error(
            "source-too-near",
            "the source is only {distance_km:.1f} km away, too near for a plane wave",
            distance_km=distance_km,
        )
    depth_km = source.depth_km if math.isfinite(source.depth_km) else ASSUMED_DEPTH_KM
    at = sources_at(
        source.origin_ns, source.latitude, source.longitude, np.clip(depth_km, *predictor.depth_range_km)
    )
    # The centre takes the corrections of the element nearest to it.
    code = elements[int(np.hypot(*layout.offsets_km.T).argmin())].station
    centre = Sites(
        np.array([code], object), np.array([layout.latitude]), np.array([layout.longitude]), np.zeros(1)
    )
    found = predictor.with_only(source.corrections).predict(at, 0, centre, 0, FIRST_ARRIVAL[wave])
    time_ns = source.origin_ns + round(float(found.time_s) * NS_PER_S)
    return _Expected(wave, time_ns, int(found.branch), towards_deg, distance_km, float(found.slowness_s_km))


def _searched_for(
    elements: list[Element],
    records: RecordSource,
    due: _Expected,
    source: Hypocentre,
    settings: ArraySettings,
    network_km: float,
) -> Measured:
    """The P of the one event on the records that the location, if there is one, allows."""
    error_km = source.error_km if math.isfinite(due.distance_km + source.error_km) else math.inf
    # P reaches the array and any station within the time that it takes from the one to the other.
    reach_s = _LEAST_WIDE_SEARCH_S + min(error_km, network_km * _CRUSTAL_P_S_KM * (1 + (error_km < math.inf)))
    reach_ns = round(min(reach_s, _MOST_WIDE_SEARCH_S) * NS_PER_S)
    start_ns, end_ns = due.time_ns - reach_ns, due.time_ns + reach_ns
    recorded = with_records(elements, records, start_ns, end_ns)
    band_hz = _band_hz(recorded, due, settings)
    slowest_s_km = float(np.fmax(_SLOWEST_P_S_KM, 1.3 * due.slowness_s_km))
    found = first_arrivals(recorded, start_ns, end_ns, band_hz, slowest_s_km)
    if 3 * error_km < due.distance_km:
        within_deg = SAME_SOURCE_DEG + math.degrees(math.asin(3 * error_km / due.distance_km))
        found = [one for one in found if abs(turn_deg(one.backazimuth_deg, due.backazimuth_deg)) < within_deg]
    span = {"when": np.datetime64(due.time_ns // NS_PER_S, "s"), "reach_s": reach_ns / NS_PER_S}
    if not found:
        raise measurement_error(
            "no-p-on-records", "no P crosses the array within {reach_s:.0f} s of {when}Z", **span
        )
    if len(found) > 1:
        raise measurement_error(
            "several-p-on-records",
            "{n} events cross the array within {reach_s:.0f} s of {when}Z, and the location is too poor"
            " to choose one",
            n=len(found),
            **span,
        )
    free = settings.model_copy(update={"slowness": "free"})
    one = _near(elements, records, due._replace(time_ns=found[0].time_ns), found[0].within_s, free, True)
    said = note(
        "found-by-search",
        "P was found by searching the records: it is the only one within {reach_s:.0f} s of {when}Z",
        **span,
    )
    return one._replace(bearing=replace(one.bearing, notes=(*one.bearing.notes, said)), is_widened=True)


def _band_hz(recorded: list[Element], due: _Expected, settings: ArraySettings) -> tuple[float, float]:
    rates_hz = [max(channel.rate_hz for channel in one.channels) for one in recorded if one.channels]
    if not rates_hz:
        raise measurement_error(
            "arrival-unrecorded",
            "no record holds the first {wave}, which is due at {when}Z",
            wave=due.wave,
            when=np.datetime64(due.time_ns // NS_PER_S, "s"),
        )
    slowness_s_km = _CRUSTAL_P_S_KM if math.isnan(due.slowness_s_km) else due.slowness_s_km
    return settings.band_hz or suited_band_hz(
        due.wave, due.distance_km, slowness_s_km, layout_of(recorded).aperture_km, float(np.median(rates_hz))
    )


def _near(
    elements: list[Element],
    records: RecordSource,
    due: _Expected,
    search_s: float,
    settings: ArraySettings,
    decline_noise: bool,
    p_wave: Measured | None = None,
) -> Measured:
    """The wave within `search_s` of when it is due, an octave lower if only that is coherent."""
    reach_ns = round(search_s * NS_PER_S)
    then = with_records(elements, records, due.time_ns - reach_ns, due.time_ns + reach_ns)
    band_hz = _band_hz(then, due, settings)
    # Under half a wavelength across, an array is coherent whatever crosses it.
    wavelengths = layout_of(elements).aperture_km * np.fmax(due.slowness_s_km, 0.1) * band_hz[0]
    may_lower = settings.band_hz is None and wavelengths > 1
    lower_hz = (band_hz[0] / 2, band_hz[1] / 2)
    try:
        one = _in_band(elements, records, due, search_s, band_hz, settings, decline_noise, p_wave)
    except MeasurementError:
        if may_lower:
            with suppress(MeasurementError):
                low = _in_band(elements, records, due, search_s, lower_hz, settings, True, p_wave)
                if low.onset_ns is not None:  # the microseism is coherent too
                    return low
        raise
    if may_lower and one.bearing.coherence < _FAIR_COHERENCE:
        with suppress(MeasurementError):
            low = _in_band(elements, records, due, search_s, lower_hz, settings, True, p_wave)
            is_better = 1 - low.bearing.coherence < _LOWER_BAND_GAIN * (1 - one.bearing.coherence)
            if is_better and low.onset_ns is not None:
                return low
    return one


def _in_band(
    elements: list[Element],
    records: RecordSource,
    due: _Expected,
    search_s: float,
    band_hz: tuple[float, float],
    settings: ArraySettings,
    decline_noise: bool,
    p_wave: Measured | None,
) -> Measured:
    length_s = settings.window_s or suited_length_s(due.wave, band_hz)
    reach_ns = round((search_s + length_s + margin_s(elements, band_hz) + 5) * NS_PER_S)
    elements = with_records(elements, records, due.time_ns - reach_ns, due.time_ns + reach_ns)
    steered, transverse = None, []
    if due.wave == "S":  # the strongest beam round S may be the coda of P
        from_deg = p_wave.bearing.backazimuth_deg if p_wave else due.backazimuth_deg
        steered = slowness_vector(from_deg, due.slowness_s_km)
        transverse = transverse_elements(elements, from_deg)

    def on(used: list[Element]) -> Bearing:
        bearing = measure_bearing(
            used,
            find_onset_window(used, due.time_ns, search_s, length_s, band_hz, steered),
            length_s,
            band_hz,
            method=settings.method,
            slowness_s_km=due.slowness_s_km if settings.slowness == "model" else None,
            surface_vp_km_s=settings.surface_vp_km_s,
            decline_noise=decline_noise,
        )
        if due.wave == "S":
            _check_is_s(bearing, due, p_wave)
        return bearing

    bearing = None
    if len(transverse) >= min(_ENOUGH_HORIZONTALS, max(3, len(elements) / 2)):
        with suppress(MeasurementError):
            bearing = on(transverse)
            said = note("s-on-horizontals", "S was measured on the horizontals")
            bearing = replace(bearing, notes=(*bearing.notes, said))
    bearing = bearing or on(elements)
    read = (bearing, due.wave, settings.surface_vp_km_s, due.after_ns)
    onset = beam_onset(transverse, *read)
    if onset is None and (onset := beam_onset(elements, *read)):
        onset = onset[0], math.hypot(onset[1], S_ON_VERTICALS_S * (due.wave == "S"))
    if decline_noise and onset is None and bearing.backazimuth_error_deg > SAME_SOURCE_DEG:
        raise MeasurementError(NO_WAVE)
    elevations_m = pd.Series(
        [one.elevation_m for one in elements if one.station in bearing.stations], dtype=float
    )
    onset_ns, onset_error_s = onset or (None, math.nan)
    return Measured(
        bearing,
        due.wave,
        due.branch,
        due.backazimuth_deg,
        due.distance_km,
        due.slowness_s_km,
        onset_ns,
        onset_error_s,
        float(elevations_m.mean()),
        template=template_of(bearing),
    )


def _check_is_s(bearing: Bearing, due: _Expected, p_wave: Measured | None) -> None:
    p_s_km = p_wave.bearing.slowness_s_km if p_wave else 0
    if bearing.slowness_s_km < max(
        _LEAST_SHARE_OF_S_SLOWNESS * due.slowness_s_km, _LEAST_S_OVER_P_SLOWNESS * p_s_km
    ):
        raise measurement_error(
            "no-s-at-array",
            "no S was found: the wave at that time crosses the array at {found_km_s:.1f} km/s, like"
            " the coda of P, but S would cross at {expected_km_s:.1f} km/s",
            found_km_s=1 / bearing.slowness_s_km,
            expected_km_s=1 / due.slowness_s_km,
        )
    if bearing.slowness_s_km > max(
        _MOST_SHARE_OF_S_SLOWNESS * due.slowness_s_km, _MOST_S_OVER_P_SLOWNESS * p_s_km
    ):
        raise measurement_error(
            "s-too-slow",
            "no S was found: the wave at that time crosses the array at {found_km_s:.1f} km/s, like a"
            " surface wave, but S would cross at {expected_km_s:.1f} km/s",
            found_km_s=1 / bearing.slowness_s_km,
            expected_km_s=1 / due.slowness_s_km,
        )
    apart_deg = abs(turn_deg(bearing.backazimuth_deg, p_wave.bearing.backazimuth_deg)) if p_wave else 0
    if apart_deg > SAME_SOURCE_DEG:
        raise measurement_error(
            "s-from-elsewhere",
            "no S was found: the back-azimuth of the wave at that time differs from that of P by"
            " {apart_deg:.0f}°",
            apart_deg=apart_deg,
        )
