"""Bearings on real arrays, the honesty of their errors, and speed against ObsPy.

python -m benchmarks.beam
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from scipy import stats

import arrayloc
from arrayloc.api.inputs.records import open_with_stations
from arrayloc.array.bearing import measure_bearing
from arrayloc.array.errors import calibrated
from arrayloc.array.geometry import layout_of, slowness_vector
from arrayloc.array.groups import elements_of
from arrayloc.array.history import ArrayHistory
from arrayloc.array.measuring import Hypocentre, Measured, measure_event, with_records
from arrayloc.array.sliding import RESOLUTION_S_KM, slide
from arrayloc.array.traces import prepare_traces
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.readings import Bearing, Channel, Element
from arrayloc.data.signals import band_passed
from arrayloc.io.models import load_model
from arrayloc.io.store.tables_file import read_tables
from arrayloc.settings.array import ArraySettings
from arrayloc.traveltime.predictor import predictor_for
from benchmarks.cases import DATA

# Records, pattern, start, length, band, and the great circle's bearing, or for ARCES ObsPy's.
WINDOWS = {
    "Gräfenberg": ("grf_1991/*.mseed", "GR*", "1991-12-17T06:49:48.3", 18, (0.5, 2), 26.5),
    "ILAR": ("dprk2017/ILAR", "IL*", "2017-09-03T03:39:02.7", 6, (1, 3), 285.8),
    "ASAR": ("dprk2006_ims", "AS*", "2006-10-09T01:46:06.7", 4, (1, 3), 355.9),
    "ARCES Pn": ("arces_2019/*.SAC", "AR*", "2019-01-01T00:27:48.5", 4, (2, 4.5), 225.0),
    "ARCES S": ("arces_2019/*.SAC", "AR*", "2019-01-01T00:28:22.5", 4, (2, 4.5), 225.3),
    "GERES": ("dprk2006_ims", "GE*", "2006-10-09T01:47:02.2", 4, (1, 3), 45.1),
    "KTK": ("nnsn_nuclear/USS19883390519", "KTK*", "1988-12-04T05:22:29.4", 3, (2, 8), 52.3),
    "PDAR": ("dprk2006_ims", "PD*", "2006-10-09T01:47:43.5", 4, (1, 3), 319.5),
}


def inputs(name: str, data: Path = DATA) -> tuple[Path, Path]:
    folder, records = data / "waveforms", WINDOWS[name][0]
    return folder / records, folder / records.split("/")[0] / "derived/stations.csv"


def real_bearing(name: str, data: Path = DATA, **options: object) -> Bearing:
    _, pattern, start, length_s, band_hz, _ = WINDOWS[name]
    window = {"start": start, "length_s": length_s, "band_hz": band_hz}
    return arrayloc.beam(*inputs(name, data), array=pattern, **window, **options)


def measured_events(
    waveforms: object, stations: object, origins: object, pattern: str
) -> dict[str, Measured]:
    """Each event's P on one array, where it gives a bearing."""
    records, table = open_with_stations(waveforms, stations)
    settings, predictor = (
        ArraySettings(elements=(pattern,), phases=("P",)),
        predictor_for(load_model("ak135")),
    )
    found = {}
    for event in (origins if isinstance(origins, pd.DataFrame) else pd.read_csv(origins)).itertuples():
        source = Hypocentre(pd.Timestamp(event.time).value, event.latitude, event.longitude, event.depth_km)
        ((_, one),) = measure_event(table, settings, records, predictor, (source, False))
        found |= {} if isinstance(one, str) else {str(event.event_id): one}
    return found


def unalaska(data: Path = DATA) -> pd.DataFrame:
    """Each event's bearing error and its scale, as the other events calibrate it through stored tables."""
    records, stations, origins = (
        data / "waveforms/unalaska_pom" / name for name in ("waveforms", "stations.csv", "reference.csv")
    )
    with tempfile.TemporaryDirectory() as folder:
        past = {"origins": origins, "waveforms": records, "settings": {"array": {"phases": ["P"]}}}
        arrayloc.refit(None, stations, arrays="POM*", model="ak135", out=f"{folder}/pom.h5", **past)
        history = ArrayHistory(read_tables(Path(folder, "pom.h5")).reference_events[0].bearings)
    rows = []
    for event_id, one in measured_events(records, stations, origins, "POM*").items():
        nowhere = one._replace(backazimuth_deg=np.nan, distance_km=np.nan, slowness_s_km=np.nan)
        for way, wave, known in (
            ("Not calibrated", one, None),
            ("By the events near the source", one._replace(template=None), history),
            ("By those with like records, given no location", nowhere, history),
            ("By both", one, history),
        ):
            bias_deg, error_deg, *_ = calibrated(event_id, wave, known, None)
            off_deg = turn_deg(one.bearing.backazimuth_deg - (bias_deg or 0), one.backazimuth_deg)
            rows.append((way, abs(off_deg), error_deg, abs(off_deg) <= stats.t(3).ppf(0.95) * error_deg))
    return pd.DataFrame(rows, columns=["way", "off_deg", "error_deg", "held"])


def arces(data: Path = DATA) -> list[Element]:
    records, stations = open_with_stations(*inputs("ARCES Pn", data))
    return with_records(
        elements_of(stations[stations["station"].isin(records.stations)]), records, *records.span_ns
    )


def errors_in_sigmas(noise: list[Element], signal_to_noise: float, count: int) -> pd.DataFrame:
    """Synthetic plane waves from any direction, each added to another stretch of real noise."""
    random, band_hz, rows = np.random.default_rng(0), (1.5, 4.0), []
    layout, rate_hz = layout_of(noise), noise[0].channels[0].rate_hz
    size = round(20 * rate_hz)
    time_s, frequency_hz = np.arange(size) / rate_hz - 8.5, np.fft.rfftfreq(size, 1 / rate_hz)
    for _ in range(count):
        first = int(random.integers(min(len(one.channels[0].samples) for one in noise) - size))
        true_deg = random.uniform(0, 360)
        delays_s = layout.delays_s(slowness_vector(true_deg, random.uniform(0.07, 0.25)))
        wave = band_passed(random.normal(size=size), rate_hz, band_hz, causal=False)
        wave *= np.clip(time_s / 0.3, 0, 1) * np.exp(-np.abs(time_s) / 2)
        pieces = [one.channels[0].samples[first : first + size] for one in noise]
        level = np.median(band_passed(np.array(pieces), rate_hz, band_hz, causal=False).std(axis=1))
        wave *= signal_to_noise * level / wave[np.abs(time_s - 1.5) < 2].std()
        waves = np.fft.irfft(np.fft.rfft(wave) * np.exp(-2j * np.pi * np.outer(delays_s, frequency_hz)))
        elements = [
            replace(one, elevation_m=0, channels=[Channel(one.station, 0, rate_hz, piece + added, 0, -90)])
            for one, piece, added in zip(noise, pieces, waves, strict=True)
        ]
        try:
            bearing = measure_bearing(elements, 8 * NS_PER_S, 4, band_hz)
        except arrayloc.MeasurementError:
            continue
        off_deg = abs(turn_deg(bearing.backazimuth_deg, true_deg))
        rows.append((off_deg, off_deg / bearing.backazimuth_error_deg))
    return pd.DataFrame(rows, columns=["off_deg", "sigmas"])


def obspy_windows(elements: list[Element], start_ns: int, span_s: float) -> np.ndarray:
    """Windows of 2 s every 0.5 s, at 1–4 Hz, on 201 × 201 slownesses. Column 3 is the bearing."""
    from obspy.signal.array_analysis import array_processing

    stream = obspy.Stream()
    for one in elements:
        channel = one.channels[0]
        place = {"latitude": one.latitude, "longitude": one.longitude, "elevation": 0}
        header = {"sampling_rate": channel.rate_hz, "starttime": obspy.UTCDateTime(ns=channel.start_ns)}
        stream += obspy.Trace(channel.samples, {**header, "coordinates": obspy.core.AttribDict(place)})
    start = obspy.UTCDateTime(ns=start_ns)
    stream = stream.slice(start - 10, start + span_s + 10).copy().detrend()
    stream.filter("bandpass", freqmin=1, freqmax=4, zerophase=True)
    grid = (-0.5, 0.5, -0.5, 0.5, 0.005)
    return array_processing(stream, 2, 0.25, *grid, -1e9, -1e9, 1, 4, start, start + span_s, 0)


def speed(elements: list[Element]) -> None:
    start_ns = pd.Timestamp("2019-01-01T00:27:20Z").value
    obspy_windows(elements, start_ns, 3)
    begun = time.process_time()
    theirs = obspy_windows(elements, start_ns, 100)
    obspy_s = (time.process_time() - begun) / len(theirs)
    begun = time.process_time()
    cut = [replace(one, channels=[_near(one.channels[0], start_ns)]) for one in elements]
    track = slide(prepare_traces(cut, start_ns, 100, (1, 4), 6), np.arange(len(theirs)) / 2, 2)
    ours_s = (time.process_time() - begun) / len(track.after_s)
    strong = theirs[:, 1] >= np.sort(theirs[:, 1])[-10]
    apart_deg = np.median(np.abs(turn_deg(track.backazimuth_deg, theirs[:, 3]))[strong])
    print(
        f"{len(elements)} elements, {len(theirs)} windows, filtering included: {obspy_s / ours_s:.0f}"
        " times as"
        f" fast as ObsPy, to {RESOLUTION_S_KM} s/km against its 0.005. In the {strong.sum()} most"
        " coherent windows"
        f" the bearings differ by a median of {apart_deg:.1f}°."
    )


def _near(channel: Channel, start_ns: int) -> Channel:
    first = round(((start_ns - channel.start_ns) / NS_PER_S - 10) * channel.rate_hz)
    samples = channel.samples[first : first + round(120 * channel.rate_hz)]
    return replace(
        channel, start_ns=channel.start_ns + round(first / channel.rate_hz * NS_PER_S), samples=samples
    )


def main() -> None:
    print("| Array | Aperture, km | Reference | Measured | Warnings |\n|---|---|---|---|---|")
    for name, (*_, reference_deg) in WINDOWS.items():
        bearing = real_bearing(name)
        found = f"{bearing.backazimuth_deg:.1f} ± {bearing.backazimuth_error_deg:.1f}"
        notes = "; ".join(note[:50] for note in bearing.notes if "waveform format" not in note)
        print(f"| {name} | {bearing.aperture_km:.1f} | {reference_deg} | {found} | {notes} |")
    print("\n| Unalaska | Events | Median error, ° | Mean | Median scale | Held |\n|---|---|---|---|---|---|")
    for way, own in unalaska().groupby("way", sort=False):
        sizes = (
            f"{own['off_deg'].median():.1f} | {own['off_deg'].mean():.1f} | {own['error_deg'].median():.1f}"
        )
        print(f"| {way} | {len(own)} | {sizes} | {own['held'].mean():.2f} |")
    elements = arces()
    inner = [one for one in elements if one.station[2] in "AB"]
    print("\n| Elements | Signal to noise | Measured of 100 | Median error, ° | Within 1σ | Within 2σ |")
    print("|---|---|---|---|---|---|")
    for chosen in (elements, inner):
        for ratio in (0.7, 2, 8):
            found = errors_in_sigmas(chosen, ratio, 100)
            shares = " | ".join(f"{(found['sigmas'] <= limit).mean():.2f}" for limit in (1, 2))
            print(f"| {len(chosen)} | {ratio} | {len(found)} | {found['off_deg'].median():.2f} | {shares} |")
    print()
    speed([elements[0], *elements[-9:]])


if __name__ == "__main__":
    main()
