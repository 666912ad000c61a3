"""Synthetic seismograms for the demo, and the inventory that describes their sensors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Station

from arrayloc.data.arrays import Floats

NETWORK = "XX"  # the code kept for data that are not real
SENSOR_AZIMUTH_DEG = 32.0  # where the nearest station's "north" component really points
NEAR_RATE_HZ = 100.0
ARRAY_RATE_HZ = 50.0

# Amplitudes are shares of the first arrival's.
NEAR_NOISE = 0.01
NEAR_SG_AMPLITUDE = 4.0
ARRAY_NOISE = 0.01
ARRAY_SCATTERED_CODA = 0.03  # the part that differs from element to element
ARRAY_AMPLITUDES = {"Pn": 1.0, "Pg": 3.0, "Sg": 5.0, "Sn": 1.7}  # Sn is to Sg as Pn is to Pg

_LEAD_S = 30.0  # of record before the origin time
_LENGTH_S = 163.84  # a power of two of samples at both rates
_COUNTS = 100_000  # for an amplitude of 1
_NEAR_CHANNELS = {
    "HHZ": (0.0, -90.0),
    "HHN": (SENSOR_AZIMUTH_DEG, 0.0),
    "HHE": (SENSOR_AZIMUTH_DEG + 90, 0.0),
}
_ARRAY_CHANNELS = {"SHZ": (0.0, -90.0)}


class _Synthesiser:
    """Pulses, coda and noise on one time axis, in seconds after the origin."""

    def __init__(self, random: np.random.Generator, rate_hz: float) -> None:
        self._random = random
        self._time_s = np.arange(round(_LENGTH_S * rate_hz)) / rate_hz - _LEAD_S
        self._frequency_hz = np.fft.rfftfreq(len(self._time_s), 1 / rate_hz)

    def noise(self, low_hz: float, high_hz: float) -> Floats:
        """With unit RMS."""
        frequency_hz = np.maximum(self._frequency_hz, 1e-6)
        shape = 1 / np.sqrt((1 + (low_hz / frequency_hz) ** 6) * (1 + (frequency_hz / high_hz) ** 6))
        noise = np.fft.irfft(np.fft.rfft(self._random.standard_normal(len(self._time_s))) * shape)
        return noise / noise.std()

    def background(self, level: float) -> Floats:
        """Ground noise, under a microseism ten times as strong."""
        return level * (self.noise(0.5, 15) + 10 * self.noise(0.12, 0.25))

    def pulse(self, onset_s: float, frequency_hz: float) -> Floats:
        """A few swings, of about unit height, that start from rest at the onset."""
        cycles = np.maximum(self._time_s - onset_s, 0) * frequency_hz
        return np.sin(2 * np.pi * cycles) * (cycles / 0.5) * np.exp(1 - cycles / 0.5)

    def coda(self, onset_s: float, low_hz: float, high_hz: float) -> Floats:
        """Noise that grows to about unit RMS within a second of the onset, and dies away."""
        after_s = np.maximum(self._time_s - onset_s, 0)
        return self.noise(low_hz, high_hz) * -np.expm1(-after_s / 0.4) * np.exp(-after_s / 12)

    def delayed(self, samples: Floats, delay_s: Floats) -> Floats:
        """One row for each delay, exact to any fraction of a sample."""
        spectra = np.fft.rfft(samples) * np.exp(-2j * np.pi * np.outer(delay_s, self._frequency_hz))
        return np.fft.irfft(spectra)


def near_records(
    random: np.random.Generator,
    station: str,
    origin: UTCDateTime,
    pg_s: float,
    sg_s: float,
    backazimuth_deg: float,
) -> Stream:
    """Three components from a sensor turned off north: Pg on Z and R, Sg mostly on T, each with its coda."""
    make = _Synthesiser(random, NEAR_RATE_HZ)
    pg, sg = make.pulse(pg_s, 4.0), NEAR_SG_AMPLITUDE * make.pulse(sg_s, 2.5)
    vertical, radial, transverse = (
        pg_share * pg
        + sg_share * sg
        + pg_coda * make.coda(pg_s, 1.5, 8)
        + 0.25 * NEAR_SG_AMPLITUDE * make.coda(sg_s, 1, 5)
        + make.background(NEAR_NOISE)
        for pg_share, sg_share, pg_coda in ((0.8, -0.2, 0.3), (0.6, 0.4, 0.25), (0.0, 0.9, 0.15))
    )
    traces = [_trace(station, "HHZ", origin, NEAR_RATE_HZ, vertical)]
    for channel in ("HHN", "HHE"):
        turn = np.radians(_NEAR_CHANNELS[channel][0] - backazimuth_deg - 180)
        motion = radial * np.cos(turn) + transverse * np.sin(turn)
        traces.append(_trace(station, channel, origin, NEAR_RATE_HZ, motion))
    return Stream(traces)


def array_records(
    random: np.random.Generator, stations: list[str], origin: UTCDateTime, times_s: Mapping[str, Floats]
) -> Stream:
    """Verticals on which each phase, and the rupture's train behind it, arrives at that element's time."""
    make = _Synthesiser(random, ARRAY_RATE_HZ)
    motion = np.array([make.background(ARRAY_NOISE) for _ in stations])
    for phase, amplitude in ARRAY_AMPLITUDES.items():
        onset_s = times_s[phase][0]
        train = make.pulse(onset_s, 2.0) + 0.35 * make.coda(onset_s, 1, 4)
        motion += amplitude * make.delayed(train, times_s[phase] - onset_s)
        motion += amplitude * ARRAY_SCATTERED_CODA * np.array([make.coda(t, 1, 8) for t in times_s[phase]])
    return Stream(
        [_trace(code, "SHZ", origin, ARRAY_RATE_HZ, row) for code, row in zip(stations, motion, strict=True)]
    )


def inventory_of(
    stations: pd.DataFrame, near_station: str, elements: list[str], created: UTCDateTime
) -> Inventory:
    """Every station, with channels for those that have records."""
    listed = []
    for code, *place in stations[["station", "latitude", "longitude", "elevation_m"]].itertuples(index=False):
        sensors = _NEAR_CHANNELS if code == near_station else _ARRAY_CHANNELS if code in elements else {}
        rate_hz = NEAR_RATE_HZ if code == near_station else ARRAY_RATE_HZ
        channels = [
            Channel(name, "", *place, depth=0, azimuth=azimuth_deg, dip=dip_deg, sample_rate=rate_hz)
            for name, (azimuth_deg, dip_deg) in sensors.items()
        ]
        listed.append(Station(code, *place, channels=channels, description="synthetic station"))
    network = Network(NETWORK, listed, description="synthetic network and array of the arrayloc demo")
    return Inventory([network], source="arrayloc demo (synthetic)", created=created)


def _trace(station: str, channel: str, origin: UTCDateTime, rate_hz: float, motion: Floats) -> Trace:
    header = {"network": NETWORK, "station": station, "channel": channel, "sampling_rate": rate_hz}
    return Trace(np.rint(motion * _COUNTS).astype(np.int32), {**header, "starttime": origin - _LEAD_S})
