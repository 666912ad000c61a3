"""Measuring an array's bearing on the P or S wave that a hypocentre predicts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array.bearing import measure_bearing
from arrayloc.array.geometry import layout_of, slowness_vector
from arrayloc.array.window import find_onset_window, margin_s, suited_band_hz, suited_length_s
from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import stations_at
from arrayloc.data.errors import MeasurementError
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import note
from arrayloc.data.readings import Bearing, Element, RecordSource, element_codes
from arrayloc.settings.array import ArraySettings
from arrayloc.traveltime.predictor import Predictor

FIRST_ARRIVAL = {"P": phases.FIRST_P, "S": phases.FIRST_S}
# Where an origin gives none. A bearing does not depend on it, and a slowness hardly.
ASSUMED_DEPTH_KM = 10.0
# The coda of Pg is nearly 0.8 times as slow as Sn.
_LEAST_SHARE_OF_S_SLOWNESS = 0.85


class Hypocentre(NamedTuple):
    origin_ns: int
    latitude: float
    longitude: float
    depth_km: float
    error_km: float = 0.0  # one sigma


class Measured(NamedTuple):
    bearing: Bearing
    wave: str  # P or S
    branch: int  # the next three are predicted
    backazimuth_deg: float
    distance_km: float
    slowness_s_km: float


def elements_of(stations: pd.DataFrame) -> list[Element]:
    """These stations as elements, still without records."""
    places = stations[["station", "latitude", "longitude", "elevation_m"]]
    return [Element(*place, []) for place in places.itertuples(index=False)]  # type: ignore[call-arg]


def with_records(elements: list[Element], records: RecordSource, start_ns: int, end_ns: int) -> list[Element]:
    return [
        replace(element, channels=records.window(element.station, start_ns, end_ns)) for element in elements
    ]


def measure_arrays(
    stations: pd.DataFrame,
    settings: ArraySettings,
    records: RecordSource,
    predictor: Predictor,
    job: tuple[Hypocentre, bool],
) -> list[tuple[str, Measured | str]]:
    """For each array and wave of one event, the array's pattern with the bearing, or with why there is none.

    The job says too whether the event will be drawn. If not, the bearing's traces and map are left out.
    """
    source, is_shown = job
    found: list[tuple[str, Measured | str]] = []
    for pattern in dict.fromkeys(settings.elements):
        codes = element_codes(pattern, records.stations)
        elements = elements_of(stations_at(stations, source.origin_ns, codes))
        for wave in dict.fromkeys(settings.phases):
            try:
                one = measure_arrival(elements, records, predictor, source, wave, settings)
            except MeasurementError as error:
                found.append((pattern, error.note))
                continue
            if not is_shown:
                one = one._replace(bearing=replace(one.bearing, traces=np.empty((0, 0)), slowness_map=None))
            found.append((pattern, one))
    return found


def measure_arrival(
    elements: list[Element],
    records: RecordSource,
    predictor: Predictor,
    source: Hypocentre,
    wave: str,
    settings: ArraySettings,
    *,
    decline_noise: bool = True,
) -> Measured:
    """The bearing of the first P or S, in a band and window that suit it unless the settings give them."""
    layout = layout_of(elements)
    path = distance_azimuth(layout.latitude, layout.longitude, source.latitude, source.longitude)
    distance_km, towards_deg = map(float, path)
    if distance_km > predictor.reach_km:
        why = note(
            "array-beyond-tables",
            "at {distance_km:.0f} km the array is beyond the travel-time tables",
            distance_km=distance_km,
        )
        raise MeasurementError(why)
    if distance_km < layout.aperture_km:
        why = note(
            "source-too-near",
            "the source is only {distance_km:.1f} km away, too near for a plane wave",
            distance_km=distance_km,
        )
        raise MeasurementError(why)
    depth_km = source.depth_km if math.isfinite(source.depth_km) else ASSUMED_DEPTH_KM
    in_table_km = np.clip(depth_km, *predictor.depth_range_km)
    predicted = predictor.predict(FIRST_ARRIVAL[wave], distance_km, in_table_km)
    predicted_ns = source.origin_ns + round(float(predicted.time_s) * NS_PER_S)
    slowness_s_km = float(predicted.slowness_s_km)

    then = with_records(elements, records, predicted_ns - NS_PER_S, predicted_ns + NS_PER_S)
    rates_hz = [max(channel.rate_hz for channel in one.channels) for one in then if one.channels]
    if not rates_hz:
        when = np.datetime64(predicted_ns // NS_PER_S, "s")
        why = note(
            "arrival-unrecorded",
            "no record holds the first {wave}, which is due at {when}Z",
            wave=wave,
            when=when,
        )
        raise MeasurementError(why)
    band_hz = settings.band_hz or suited_band_hz(
        wave, distance_km, slowness_s_km, layout.aperture_km, float(np.median(rates_hz))
    )
    length_s = settings.window_s or suited_length_s(wave, band_hz)
    search_s = (2 + min(distance_km / 150, 5) + source.error_km / 4) * (1.5 if wave == "S" else 1)
    reach_ns = round((search_s + length_s + margin_s(elements, band_hz) + 5) * NS_PER_S)
    elements = with_records(elements, records, predicted_ns - reach_ns, predicted_ns + reach_ns)
    # The strongest beam round S may be the coda of P.
    steered = slowness_vector(towards_deg, slowness_s_km) if wave == "S" else None
    start_ns = find_onset_window(elements, predicted_ns, search_s, length_s, band_hz, steered)
    bearing = measure_bearing(
        elements,
        start_ns,
        length_s,
        band_hz,
        method=settings.method,
        slowness_s_km=slowness_s_km if settings.slowness == "model" else None,
        surface_vp_km_s=settings.surface_vp_km_s,
        decline_noise=decline_noise,
    )
    if wave == "S" and bearing.slowness_s_km < _LEAST_SHARE_OF_S_SLOWNESS * slowness_s_km:
        why = note(
            "no-s-at-array",
            "no S was found: the wave then crosses at {found_km_s:.1f} km/s, as the coda of P does,"
            " and S would at {expected_km_s:.1f}",
            found_km_s=1 / bearing.slowness_s_km,
            expected_km_s=1 / slowness_s_km,
        )
        raise MeasurementError(why)
    return Measured(bearing, wave, int(predicted.phase), towards_deg, distance_km, slowness_s_km)
