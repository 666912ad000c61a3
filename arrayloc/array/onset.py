"""The time at which a wave reaches an array's centre, read on the beam."""

import math
from contextlib import suppress

import numpy as np

from arrayloc.array.geometry import height_delays_s, slowness_vector
from arrayloc.array.traces import upright_channel
from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.errors import MeasurementError
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.readings import Bearing, Channel, Element
from arrayloc.data.signals import band_passed, filter_delay_s, resampled, rise_criterion

# In the band's longest periods: how far the onset is sought from the window's start, and the noise before it.
_BEFORE_PERIODS, _AFTER_PERIODS = 3.0, 2.0
# The least RMS after an onset, over that before it. S rises out of the coda of P.
_LEAST_RISE = {"P": 3.0, "S": 2.0}
_LEAST_ERROR_S = 0.02
# On verticals, the P that S makes at each boundary beneath the array comes ahead of it.
S_ON_VERTICALS_S = 0.5


def beam_onset(
    elements: list[Element], bearing: Bearing, wave: str, surface_vp_km_s: float, after_ns: int | None = None
) -> tuple[int, float] | None:
    """The onset at the centre and mean height of the bearing's elements, and its error; None if unclear.

    It is read in the bearing's band and in two wider ones, with causal filters. The error holds their spread,
    and the time that the wave takes to rise out of the noise. Nothing before `after_ns` is read.
    """
    low_hz, high_hz = bearing.band_hz
    start_ns = bearing.start_ns - round(_BEFORE_PERIODS / low_hz * NS_PER_S)
    start_ns = start_ns if after_ns is None else max(start_ns, after_ns)
    span_s = (bearing.start_ns - start_ns) / NS_PER_S + _AFTER_PERIODS / low_hz + 0.15 * bearing.length_s
    channels, delays_s = _steered(elements, bearing, surface_vp_km_s)
    if not channels:
        return None
    top_hz = 0.42 * min(channel.rate_hz for channel in channels)
    bands_hz = {(low_hz, high_hz), *((f * low_hz, max(min(3 * high_hz, top_hz), high_hz)) for f in (1, 1.5))}
    read = []
    for band_hz in sorted(band for band in bands_hz if band[0] < 0.8 * band[1]):
        rate_hz = 20 * high_hz
        beam = _beam(channels, delays_s, start_ns, rate_hz, round(span_s * rate_hz), band_hz)
        if found := _rise(beam, round(rate_hz / low_hz), _LEAST_RISE[wave]):
            read.append((found[0] / rate_hz - filter_delay_s(band_hz), found[1]))
    if not read:
        return None
    after_s, rises = np.array(read).T
    onset_s = float(np.median(after_s))
    rise = float(np.median(rises))
    # The first swing of a wave that barely clears the noise may be hidden in it.
    rising_s = (
        max(1 / min(rise, 30), (3 / rise) ** 2) / math.sqrt(low_hz * high_hz) * (1 if wave == "P" else 1.5)
    )
    plane_s = -slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km) @ np.array(
        [bearing.east_km, bearing.north_km]
    )
    # The beam starts with its earliest elements.
    uneven_s = float(np.std(bearing.delay_s - plane_s))
    error_s = math.hypot(_LEAST_ERROR_S, rising_s, np.ptp(after_s) / 2, uneven_s)
    return start_ns + round(onset_s * NS_PER_S), error_s


def _steered(
    elements: list[Element], bearing: Bearing, surface_vp_km_s: float
) -> tuple[list[Channel], list[float]]:
    """Each sound element's channel, the right way up, and how late the plane wave reaches it."""
    slowness_s_km = slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km)
    end_ns = bearing.start_ns + round(bearing.length_s * NS_PER_S)
    used = [element for element in elements if element.station in bearing.stations]
    elevations_m = np.array([element.elevation_m for element in used], dtype=float)
    late_s = height_delays_s(elevations_m, bearing.aperture_km, bearing.slowness_s_km, surface_vp_km_s)
    channels, delays_s = [], []
    for row, element in enumerate(used):
        with suppress(MeasurementError):
            turn = -1 if element.station in bearing.reversed_stations else 1
            channels.append(upright_channel(element, bearing.start_ns, end_ns, bearing.band_hz[1], turn))
            place_km = offsets_km(bearing.latitude, bearing.longitude, element.latitude, element.longitude)
            delays_s.append(
                float(-slowness_s_km @ np.array(place_km) + (0 if late_s is None else late_s[row]))
            )
    return channels, delays_s


def _beam(
    channels: list[Channel],
    delays_s: list[float],
    start_ns: int,
    rate_hz: float,
    count: int,
    band_hz: tuple[float, float],
) -> Floats:
    """The mean of the channels, scaled alike; NaN where over half have no record."""
    rows = []
    for one, delay_s in zip(channels, delays_s, strict=True):
        samples = band_passed(one.samples, one.rate_hz, band_hz, causal=True)
        filtered = Channel(one.id, one.start_ns, one.rate_hz, samples, one.azimuth_deg, one.dip_deg)
        rows.append(resampled(filtered, start_ns + round(delay_s * NS_PER_S), rate_hz, count))
    n_recording = np.isfinite(rows).sum(axis=0)
    scaled = np.nan_to_num(rows)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-300
    return np.where(2 * n_recording >= len(rows), scaled.sum(axis=0) / np.maximum(n_recording, 1), np.nan)


def _rise(beam: Floats, period: int, least_rise: float) -> tuple[int, float] | None:
    """The first sample of the first clear rise, and the ratio of the RMS after it to that before."""
    recorded = np.flatnonzero(np.isfinite(beam))
    if len(recorded) < 2.5 * period:
        return None
    energy = np.nan_to_num(beam[recorded[0] : recorded[-1] + 1]) ** 2
    # A zero-phase filter in the recorder rings ahead of a strong onset.
    energy += 1e-5 * energy.max()
    found, stop = None, len(energy)
    while stop > 1.5 * period:  # a weak first arrival may come ahead of the strongest rise
        criterion = rise_criterion(energy[:stop], period // 4)
        criterion[:period] = np.inf
        onset = int(np.argmin(criterion))
        rise = math.sqrt(energy[onset : min(onset + period, stop)].mean() / energy[:onset].mean())
        if not rise >= least_rise:
            break
        found, stop = (int(recorded[0]) + onset, rise), onset
    return found
