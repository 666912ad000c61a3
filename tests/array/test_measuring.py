"""Synthetic events on a synthetic array. Their times come from TauP, and the elements' places from pyproj."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.taup import TauPyModel
from pyproj import Geod
from scipy import stats

import arrayloc
from arrayloc.api.inputs.records import open_with_stations
from arrayloc.array.errors import calibrated
from arrayloc.array.groups import arrays_of
from arrayloc.array.history import ArrayHistory
from arrayloc.array.measuring import Hypocentre, measure_event
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import code_of
from arrayloc.data.readings import element_codes
from arrayloc.io.models import load_model
from arrayloc.io.store.tables_file import read_tables
from arrayloc.settings.array import ArraySettings
from arrayloc.traveltime.predictor import predictor_for
from benchmarks.beam import unalaska
from tests.array.test_bearing import RINGS

SAMPLES = Path(__file__).parents[1] / "samples"
ORIGIN, SECOND, RATE_HZ = pd.Timestamp("2021-03-04T05:06:00Z").value, 10**9, 50
DISTANCE_KM, DEPTH_KM = 100, 10
T_90 = stats.t(3).ppf(0.95)
ARRIVAL = {
    wave: TauPyModel("ak135").get_travel_times(DEPTH_KM, DISTANCE_KM / 111.19, [wave.lower(), wave])[0]
    for wave in "PS"
}


def place(azimuth_deg, distance_km, centre=(37.0, 79.0)):
    return Geod(ellps="WGS84").fwd(centre[1], centre[0], azimuth_deg, distance_km * 1000)[1::-1]


def table(prefix="E", centre=(37.0, 79.0), rings=RINGS):
    rows = [(f"{prefix}{n}", *place(*ring, centre), 0) for n, ring in enumerate(rings)]
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m"])


def burst(time_s, hz):
    return np.clip(time_s, 0, None) * np.exp(-np.abs(time_s) / 0.5) * np.sin(2 * np.pi * hz * time_s) / 0.18


def stream(events, noise=0.02, seed=0, span_s=(-40, 90), horizontals=False, ground=0.0, origin_ns=ORIGIN):
    """`events` are (seconds after ORIGIN, back-azimuth). S is transverse; `ground` is uneven and dips."""
    random, time_s = np.random.default_rng(seed), np.arange(*span_s, 1 / RATE_HZ)
    traces, statics_s = [], np.random.default_rng(99).normal(0, ground, len(RINGS))
    for n, (azimuth_deg, radius_km) in enumerate(RINGS):
        statics_s[n] += ground * radius_km * np.cos(np.radians(azimuth_deg)) / 2
        motion = {letter: random.normal(0, noise, len(time_s)) for letter in ("ZNE" if horizontals else "Z")}
        for after_s, from_deg in events:
            nearer_km = radius_km * np.cos(np.radians(from_deg - azimuth_deg))
            p_s, s_s = (
                time_s - after_s - statics_s[n] - one.time + nearer_km * one.ray_param_sec_degree / 111.19
                for one in ARRIVAL.values()
            )
            motion["Z"] += burst(p_s, 2.2 + 0.1 * (seed % 5)) + 0.5 * burst(p_s, 3.6)
            if horizontals:
                motion["N"] += 3 * np.sin(np.radians(from_deg)) * burst(s_s, 2)
                motion["E"] -= 3 * np.cos(np.radians(from_deg)) * burst(s_s, 2)
        start = obspy.UTCDateTime(ns=origin_ns) + span_s[0]
        header = {"network": "XX", "station": f"E{n}", "sampling_rate": RATE_HZ, "starttime": start}
        traces += [obspy.Trace(data, header | {"channel": f"SH{letter}"}) for letter, data in motion.items()]
    return obspy.Stream(traces)


def source(from_deg, late_s=0, error_km=0.0, origin_ns=ORIGIN):
    return Hypocentre(origin_ns + late_s * SECOND, *place(from_deg, DISTANCE_KM), DEPTH_KM, error_km)


NOWHERE = Hypocentre(ORIGIN + 8 * SECOND, np.nan, np.nan, np.nan)


def measured(records, hypocentre, **settings):
    far = table("FAR", rings=[(0, 150.0)])
    records, stations = open_with_stations(records, pd.concat([table(), far]))
    chosen, predictor = ArraySettings(elements=("E*",), **settings), predictor_for(load_model("ak135"))
    return [one for _, one in measure_event(stations, chosen, records, predictor, (hypocentre, False))]


def late_s(one):
    return (one.onset_ns - ORIGIN) / SECOND - ARRIVAL[one.wave].time


def test_p_is_timed_on_the_verticals_and_s_on_the_horizontals():
    p_wave, s_wave = measured(stream([(0, 70)], horizontals=True), source(70, late_s=1))
    for one in (p_wave, s_wave):
        assert abs(turn_deg(one.bearing.backazimuth_deg, 70)) < 1
        assert one.bearing.slowness_s_km == pytest.approx(
            ARRIVAL[one.wave].ray_param_sec_degree / 111.19, 0.02
        )
        assert abs(late_s(one)) < min(0.1, T_90 * one.onset_error_s)
    assert "s-on-horizontals" in map(code_of, s_wave.bearing.notes)
    assert isinstance(measured(stream([(0, 70)]), source(70))[1], str)


def test_onset_errors_hold_from_strong_waves_to_weak():
    found = [
        measured(stream([(0, 40 * seed)], noise, seed, (5, 30)), source(40 * seed), phases=("P",))[0]
        for seed, noise in enumerate(np.geomspace(0.01, 1, 12))
    ]
    timed = [one for one in found if not isinstance(one, str) and one.onset_ns]
    assert len(timed) >= 10
    assert np.mean([abs(late_s(one)) < T_90 * one.onset_error_s for one in timed]) >= 0.85
    assert np.median([one.onset_error_s for one in timed]) < 0.1


@pytest.mark.parametrize("hypocentre", [NOWHERE, source(250, 30, 200), source(80, -10), source(80, 8)])
def test_the_records_are_searched_however_poor_the_location(hypocentre):
    p_wave, s_wave = measured(stream([(0, 70)], span_s=(5, 60)), hypocentre)
    assert p_wave.is_widened
    assert abs(turn_deg(p_wave.bearing.backazimuth_deg, 70)) < 1
    assert abs(late_s(p_wave)) < 0.1
    assert code_of(s_wave) == "s-not-sought"


def test_a_search_takes_neither_noise_nor_another_event():
    assert code_of(measured(stream([]), NOWHERE)[0]) == "no-p-on-records"
    for other_deg in (70, 200):
        assert code_of(measured(stream([(0, 70), (20, other_deg)]), NOWHERE)[0]) == "several-p-on-records"
    assert isinstance(measured(stream([(10, 200)]), source(70))[0], str)


def test_records_shorter_than_the_search_are_searched_as_far_as_they_go():
    (one,) = measured(stream([(0, 70)], span_s=(12, 25)), source(70, error_km=35), phases=("P",))
    assert not one.is_widened
    assert abs(late_s(one)) < 0.1


def test_a_slowness_far_from_the_predicted_one_widens_the_bearings_error():
    (one,) = measured(stream([(0, 70)]), source(70), phases=("P",))
    slow = one._replace(bearing=replace(one.bearing, slowness_s_km=0.35))
    assert calibrated("1", slow, None, None).error_deg > 1.5 * calibrated("1", one, None, None).error_deg
    assert calibrated("1", slow, None, 2.0).error_deg == pytest.approx(2, abs=0.1)


def test_auto_finds_every_tight_group_and_no_line_or_lone_station():
    line = table("L", (39, 79), [(0, km) for km in range(6)])
    lone = table("N", rings=[(deg, 150.0) for deg in range(0, 360, 60)])
    loose = table("C", (36, 77), [(0, 0), (0, 9.0), (100, 8.0), (200, 10.0), (280, 7.0)])
    stations = pd.concat([table("A"), table("B", (38, 80)), loose, line, lone])
    stations = open_with_stations(stream([]), pd.concat([stations, table("E", (-30, 0))]))[1]
    codes = [code for code in stations["station"] if code[0] != "E"]
    assert set(arrays_of(["auto"], stations, codes, ORIGIN, (35, 75))) == {"A0+9", "B0+9", "C0+4"}
    assert set(arrays_of(["A*", "auto"], stations, codes, ORIGIN, (35, 75))) == {"A*", "B0+9", "C0+4"}


def test_a_list_names_elements_and_a_misspelt_one_is_refused():
    codes = ["XX.A1", "A2", "A3", "B1"]
    assert element_codes("a3, A1，B*,", codes) == ["XX.A1", "A3", "B1"]
    with pytest.raises(arrayloc.InputError, match="'A4'"):
        element_codes("A1,A2,A4", codes)


def write_tables(path):
    """Six past events on uneven ground, with no picks."""
    records, origins = obspy.Stream(), []
    for day, from_deg in enumerate(range(60, 84, 4), 1):
        origin_ns = ORIGIN - day * 86400 * SECOND
        records += stream([(0, from_deg)], seed=day, span_s=(5, 30), ground=0.04, origin_ns=origin_ns)
        origins.append(
            (f"past{day}", pd.Timestamp(origin_ns, tz="UTC"), *place(from_deg, DISTANCE_KM), DEPTH_KM)
        )
    origins = pd.DataFrame(origins, columns=["event_id", "time", "latitude", "longitude", "depth_km"])
    past = {"waveforms": records, "settings": {"array": {"phases": ["P"]}}}
    arrayloc.refit([origins], table(), arrays="auto", model="ak135", out=path, **past)
    return path


@pytest.mark.parametrize("is_stored", [False, True])
def test_like_records_cancel_the_ground_without_picks_or_a_location(tmp_path, is_stored):
    path = SAMPLES / "synthetic-tables-v2.h5" if is_stored else write_tables(tmp_path / "t.h5")
    history = ArrayHistory(read_tables(path).reference_events[0].bearings)
    for hypocentre in (NOWHERE, source(70)):
        (one,) = measured(stream([(0, 70)], ground=0.04), hypocentre, phases=("P",))
        found = calibrated("new", one, history, None)
        assert abs(turn_deg(one.bearing.backazimuth_deg, 70)) > 3
        assert abs(turn_deg(one.bearing.backazimuth_deg - found.bias_deg, 70)) < 1
        assert found.error_deg < calibrated("new", one, None, None).error_deg


def test_an_event_never_matches_itself():
    bearings = read_tables(SAMPLES / "synthetic-tables-v2.h5").reference_events[0].bearings
    origin_ns = ORIGIN - 86400 * SECOND
    records = stream([(0, 60)], seed=1, span_s=(5, 30), ground=0.04, origin_ns=origin_ns)
    (one,) = measured(records, source(60, origin_ns=origin_ns), phases=("P",))
    wrong = bearings.copy()
    wrong.loc[wrong["event_id"] == "past1", "backazimuth_residual_deg"] += 90
    for name in ("past1", "renamed"):
        first, second = (
            ArrayHistory(each).matched("E0+9", "P", name, one.bearing, one.template)
            for each in (bearings, wrong)
        )
        assert first.bias_deg == second.bias_deg


def test_refit_says_what_it_lacks_without_picks():
    with pytest.raises(arrayloc.InputError, match="or else their origins"):
        arrayloc.refit(None, table(), waveforms=stream([]), arrays="E*")


def test_unalaskas_events_calibrate_one_another(real_data):
    ways = unalaska(real_data).groupby("way")
    median_deg = ways["off_deg"].median()
    assert median_deg.drop("Not calibrated").max() < 0.7 * median_deg["Not calibrated"]
    assert ways["held"].mean()["By both"] > 0.85


def test_a_search_longer_than_novaya_zemlyas_records_finds_p(real_data):
    folder = real_data / "waveforms/novaya_zemlya"
    records, stations = open_with_stations(folder / "waveforms", folder / "stations.csv")
    hypocentre = Hypocentre(pd.Timestamp("1988-12-04T05:19:53Z").value, 73.4, 55.0, 0, 300)
    settings, predictor = ArraySettings(elements=("KTK?",)), predictor_for(load_model("ak135"))
    one = measure_event(stations, settings, records, predictor, (hypocentre, False))[0][1]
    assert abs(one.onset_ns - pd.Timestamp("1988-12-04T05:22:29.85Z").value) < 0.2 * SECOND
