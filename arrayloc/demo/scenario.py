"""A synthetic Yutian Ms 7.3: stations, bulletin, history and records, with the truth that made them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, UTCDateTime

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import KM_PER_DEG, destination, displaced, distance_azimuth, offsets_km
from arrayloc.demo.earth import MANTLE_VP, VP_VS, Places, TrueEarth
from arrayloc.demo.records import array_records, inventory_of, near_records

EVENT_ID = "synthetic-yutian"
ORIGIN_TIME = pd.Timestamp("2014-02-12T09:19:48.2Z").as_unit("ns")
EPICENTRE = 36.18, 82.50  # each seed moves the source up to 2 km each way from here
DEPTH_KM = 12.0
NEAREST_STATION = "YUT"
ARRAY_CENTRE = 37.2538, 79.1751
ARRAY_ELEVATION_M = 1600

# A regional average: the true crust is slower and thicker, and the true mantle faster.
STARTING_MODEL = {"depth_km": [0.0, 30.0, 51.0], "vp": [6.10, 6.55, 8.05], "vs": [3.55, 3.80, 4.60]}

# Each is one sigma.
STATION_STATIC_S = 0.15  # for P; S has Vp/Vs times as much
ELEMENT_STATIC_S = 0.001
MAINSHOCK_READING_ERROR_S = {"Pg": 0.05, "Pn": 0.1}
HISTORY_READING_ERROR_S = {"Pg": 0.08, "Pn": 0.15, "Sg": 0.2}
ARRAY_SN_READING_ERROR_S = 0.3  # it is read in the coda of P
CATALOGUE_EPICENTRE_ERROR_KM = 2.0  # east and north, each
CATALOGUE_DEPTH_ERROR_KM = 3.0
CATALOGUE_TIME_ERROR_S = 0.3

# With the stations on one side: the azimuths that they span. The ground under the array then adds a fixed
# slowness, and turns each event's wave by an angle that no calibration can learn.
ONE_SIDE_DEG = (65.0, 155.0)
ARRAY_GROUND_S_KM = 0.012  # east and north, each
ARRAY_SCATTER_DEG = 1.5

HISTORY_EVENTS = 150
_CRUSTAL_PHASE_RANGE_KM = 450  # beyond it nobody reads Pg or Sg
_SHARE_OF_ARRIVALS_READ = 0.85
_NETWORK_STATIONS = 26


class Truth(NamedTuple):
    time: pd.Timestamp
    latitude: float
    longitude: float
    depth_km: float


@dataclass(frozen=True)
class Scenario:
    stations: pd.DataFrame  # the network, nearest station first, and then the array's elements
    picks: pd.DataFrame
    history_picks: pd.DataFrame
    history_origins: pd.DataFrame  # as a catalogue gives them, with errors
    model: pd.DataFrame  # the starting model, not the true one
    stream: Stream
    inventory: Inventory
    truth: Truth


class ScenarioPaths(NamedTuple):
    stations: Path
    picks: Path
    history_picks: Path
    history_origins: Path
    model: Path
    waveforms: Path  # a folder that holds the records and their inventory
    inventory: Path
    truth: Path


def make_scenario(seed: int, one_sided: bool = False) -> Scenario:
    """Draw a source, a network, an Earth and all errors. The same seed gives the same scenario.

    The paper has stations all round, and an array good to 0.3°. `one_sided` has a wide gap and a usual array.
    """
    # Each part has its own generator, so that changing one leaves the others' draws alone.
    for_places, for_earth, for_picks, for_history, for_records = np.random.default_rng(seed).spawn(5)
    east_km, north_km, down_km = for_places.uniform(-2, 2, 3)
    latitude, longitude = displaced(*EPICENTRE, east_km, north_km)
    truth = Truth(ORIGIN_TIME, float(latitude), float(longitude), float(DEPTH_KM + down_km))
    source = Places(*truth[1:])
    network, array = _network(for_places, truth, one_sided), _array()
    earth = TrueEarth(for_earth, *EPICENTRE)
    statics_s = for_earth.normal(0, STATION_STATIC_S, len(network))
    element_statics_s = for_earth.normal(0, ELEMENT_STATIC_S, len(array))

    times_s = _arrival_times_s(earth, source, network, statics_s)
    ground_s_km = for_earth.normal(0, ARRAY_GROUND_S_KM, 2) if one_sided else None
    history_origins, history_picks = _history(for_history, earth, network, statics_s, ground_s_km)

    origin = UTCDateTime(ns=ORIGIN_TIME.value)
    elements = list(array.station)
    _, backazimuth_deg = distance_azimuth(network.latitude[0], network.longitude[0], *source[:2])
    stream = near_records(
        for_records, NEAREST_STATION, origin, times_s["Pg"][0], times_s["Sg"][0], float(backazimuth_deg)
    )
    if ground_s_km is not None:
        places_km = np.column_stack(offsets_km(*ARRAY_CENTRE, array.latitude, array.longitude))
        true_s_km, seen_s_km = _pn_slownesses_s_km(for_earth, source, ground_s_km)
        element_statics_s += places_km @ (true_s_km - seen_s_km)
    array_times_s = _arrival_times_s(earth, source, array, element_statics_s)
    stream += array_records(for_records, elements, origin, array_times_s)
    stations = pd.concat([network, array], ignore_index=True)
    return Scenario(
        stations=stations,
        picks=_first_arrivals(for_picks, network, times_s),
        history_picks=history_picks,
        history_origins=history_origins,
        model=pd.DataFrame(STARTING_MODEL),
        stream=stream,
        inventory=inventory_of(stations, NEAREST_STATION, elements, origin),
        truth=truth,
    )


def write_scenario(scenario: Scenario, folder: Path) -> ScenarioPaths:
    """Write the scenario as ordinary input files: CSV, miniSEED and StationXML."""
    folder = Path(folder)
    waveforms = folder / "waveforms"
    tables = {
        "stations": scenario.stations,
        "picks": scenario.picks,
        "history_picks": scenario.history_picks,
        "history_origins": scenario.history_origins,
        "model": scenario.model,
        "truth": pd.DataFrame([{"event_id": EVENT_ID, **scenario.truth._asdict(), "agency": "True source"}]),
    }
    paths = {name: folder / f"{name.replace('_', '-')}.csv" for name in tables}
    inventory = waveforms / "synthetic-inventory.xml"
    waveforms.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(paths[name], index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    scenario.stream.write(str(waveforms / "synthetic-records.mseed"), format="MSEED")
    scenario.inventory.write(str(inventory), format="STATIONXML")
    return ScenarioPaths(**paths, waveforms=waveforms, inventory=inventory)


def _network(random: np.random.Generator, truth: Truth, one_sided: bool) -> pd.DataFrame:
    """Seven stations at which Pg comes first, fifteen beyond, and four past 800 km; or half of them."""
    bands_km = [np.linspace(75, 195, 6), np.linspace(255, 770, 15), np.linspace(840, 1090, 4)]
    others_km = np.concatenate(bands_km) + random.uniform(-10, 10, _NETWORK_STATIONS - 1)
    distance_km = np.concatenate([[50.0], others_km])
    # Stepping round by 11 sectors of the 26 mixes near and far on every side.
    jitter = random.uniform(-0.3, 0.3, _NETWORK_STATIONS)
    sector = np.arange(_NETWORK_STATIONS) * 11 % _NETWORK_STATIONS + jitter
    first_deg, last_deg = ONE_SIDE_DEG if one_sided else (320, 680)
    azimuth_deg = first_deg + sector * (last_deg - first_deg) / _NETWORK_STATIONS
    latitude, longitude = destination(*truth[1:3], azimuth_deg, distance_km)
    codes = [NEAREST_STATION, *(f"S{number:02d}" for number in range(2, _NETWORK_STATIONS + 1))]
    network = _station_table(codes, latitude, longitude, random.uniform(1000, 4000, _NETWORK_STATIONS))
    return network[:: 2 if one_sided else 1].reset_index(drop=True)


def _pn_slownesses_s_km(
    random: np.random.Generator, sources: Places, ground_s_km: Floats
) -> tuple[Floats, Floats]:
    """East and north, towards the sources: along the great circle, and as the array sees them."""
    true = np.radians(distance_azimuth(*ARRAY_CENTRE, *sources[:2])[1])
    seen = random.normal(true, np.radians(ARRAY_SCATTER_DEG))
    true_s_km, seen_s_km = (np.stack([np.sin(a), np.cos(a)], axis=-1) / MANTLE_VP for a in (true, seen))
    return true_s_km, seen_s_km + ground_s_km


def _array() -> pd.DataFrame:
    azimuth_deg = [0, *range(0, 360, 120), *range(30, 360, 60)]
    latitude, longitude = destination(*ARRAY_CENTRE, azimuth_deg, [0.0] + 3 * [0.6] + 6 * [1.5])
    codes = [f"HT{number:02d}" for number in range(1, 11)]
    return _station_table(codes, latitude, longitude, np.full(10, ARRAY_ELEVATION_M))


def _station_table(
    codes: list[str], latitude: Floats, longitude: Floats, elevation_m: Floats
) -> pd.DataFrame:
    places = {"latitude": latitude.round(6), "longitude": longitude.round(6)}
    return pd.DataFrame({"station": codes, **places, "elevation_m": elevation_m.round().astype(float)})


def _arrival_times_s(
    earth: TrueEarth, sources: Places, stations: pd.DataFrame, statics_s: Floats
) -> dict[str, Floats]:
    latitude, longitude, elevation_m = stations[["latitude", "longitude", "elevation_m"]].to_numpy().T
    times_s = earth.travel_times_s(sources, Places(latitude, longitude, -elevation_m / 1000))
    return {
        phase: time_s + statics_s * (VP_VS if phase[0] == "S" else 1) for phase, time_s in times_s.items()
    }


def _first_arrivals(
    random: np.random.Generator, network: pd.DataFrame, times_s: dict[str, Floats]
) -> pd.DataFrame:
    phases = np.where(times_s["Pn"] < times_s["Pg"], "Pn", "Pg")
    error_s = random.normal(0, [MAINSHOCK_READING_ERROR_S[phase] for phase in phases])
    time = ORIGIN_TIME + _hundredths(np.fmin(times_s["Pg"], times_s["Pn"]) + error_s)
    return pd.DataFrame({"event_id": EVENT_ID, "station": network.station, "phase": phases, "time": time})


def _history(
    random: np.random.Generator,
    earth: TrueEarth,
    network: pd.DataFrame,
    statics_s: Floats,
    ground_s_km: Floats | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Origins and picks of the five years before: the larger an event, the farther it is read."""
    count = HISTORY_EVENTS
    ids = np.array([f"synthetic-{number:03d}" for number in range(1, count + 1)])
    radius_km = 0.9 * KM_PER_DEG * np.sqrt(random.uniform(size=count))
    latitude, longitude = destination(*EPICENTRE, random.uniform(0, 360, count), radius_km)
    depth_km = random.triangular(3, 11, 24, count)
    magnitude = np.minimum(2.8 + random.exponential(1 / np.log(10), count), 6.0)
    time = ORIGIN_TIME - _hundredths(np.sort(random.uniform(1, 5 * 365, count))[::-1] * 86_400)

    sources = Places(latitude[:, None], longitude[:, None], depth_km[:, None])
    times_s = _arrival_times_s(earth, sources, network, statics_s)
    distance_km, _ = distance_azimuth(*sources[:2], network.latitude.to_numpy(), network.longitude.to_numpy())
    in_range = distance_km < 600 * 2 ** (magnitude[:, None] - 2.8)
    crustal = distance_km < _CRUSTAL_PHASE_RANGE_KM
    readable = {"Pg": crustal, "Pn": times_s["Pn"] < times_s["Pg"], "Sg": crustal}
    picks = []
    for phase, error_s in HISTORY_READING_ERROR_S.items():
        is_read = in_range & readable[phase] & (random.uniform(size=in_range.shape) < _SHARE_OF_ARRIVALS_READ)
        event, station = np.nonzero(is_read)
        arrival = time[event] + _hundredths(random.normal(times_s[phase][is_read], error_s))
        codes = network.station.to_numpy()[station]
        picks.append(
            pd.DataFrame({"event_id": ids[event], "station": codes, "phase": phase, "time": arrival})
        )
    if ground_s_km is not None:
        past = Places(latitude, longitude, depth_km)
        seen_s_km = _pn_slownesses_s_km(random, past, ground_s_km)[1]
        at_array_s = earth.travel_times_s(past, Places(*ARRAY_CENTRE, -ARRAY_ELEVATION_M / 1000))
        readings = {
            "time": time + _hundredths(random.normal(at_array_s["Pn"], HISTORY_READING_ERROR_S["Pn"])),
            "backazimuth_deg": (np.degrees(np.arctan2(*seen_s_km.T)) % 360).round(1),
        }
        picks.append(pd.DataFrame({"event_id": ids, "station": "HT01", "phase": "Pn", **readings}).dropna())
        sn = time + _hundredths(random.spawn(1)[0].normal(at_array_s["Sn"], ARRAY_SN_READING_ERROR_S))
        picks.append(pd.DataFrame({"event_id": ids, "station": "HT01", "phase": "Sn", "time": sn}).dropna())

    listed = displaced(latitude, longitude, *random.normal(0, CATALOGUE_EPICENTRE_ERROR_KM, (2, count)))
    origins = {
        "event_id": ids,
        "time": time + _hundredths(random.normal(0, CATALOGUE_TIME_ERROR_S, count)),
        "latitude": listed[0].round(4),
        "longitude": listed[1].round(4),
        "depth_km": np.maximum(random.normal(depth_km, CATALOGUE_DEPTH_ERROR_KM), 0).round(1),
        "magnitude": magnitude.round(1),
    }
    return pd.DataFrame(origins), pd.concat(picks).sort_values(["event_id", "time"], ignore_index=True)


def _hundredths(seconds: Floats) -> pd.TimedeltaIndex:
    """Bulletins give times to 0.01 s."""
    return pd.to_timedelta(np.rint(seconds * 100).astype(np.int64) * 10_000_000, unit="ns")
