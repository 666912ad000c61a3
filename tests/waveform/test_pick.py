"""`pick` on synthetic records whose onsets are known in closed form, and on real ones."""

import numpy as np
import obspy
import pandas as pd
import pytest
from pyproj import Geod

import arrayloc
from arrayloc.api.inputs.records import open_with_stations
from arrayloc.cli.app import main
from benchmarks import picking

ORIGIN = pd.Timestamp("2020-03-01T23:59:55Z")
VELOCITY_KM_S = {"P": 5.8, "S": 3.46}  # ak135's upper crust
PATHS = {f"ST{n}": (20 + 60 * n, 25 + 8 * n) for n in range(6)}  # azimuth and distance in km
WGS84 = Geod(ellps="WGS84")
STATIONS = pd.DataFrame(
    [(code, *WGS84.fwd(100, 30, azimuth, 1000 * km)) for code, (azimuth, km) in PATHS.items()],
    columns=["station", "longitude", "latitude", "back_deg"],
).assign(elevation_m=0.0)


def origins(off_km=0, late_s=0):
    longitude, latitude, _ = WGS84.fwd(100, 30, 130, 1000 * off_km)
    place = {"latitude": latitude, "longitude": longitude, "depth_km": 8}
    return pd.DataFrame([{"event_id": "e", "time": ORIGIN + pd.Timedelta(seconds=late_s), **place}])


def travel_s(station, phase):
    return np.hypot(PATHS[station][1], 8) / VELOCITY_KM_S[phase]


def stream(size=30, turned_deg=0, seed=0):
    """The horizontals of ST3 point `turned_deg` clockwise of north and east."""
    random, time_s, traces = np.random.default_rng(seed), np.arange(-40, 60, 0.01), []
    for station in STATIONS.itertuples():
        p_s, s_s = (np.maximum(time_s - travel_s(station.station, phase), 0) for phase in "PS")
        p, s = size * np.sin(38 * p_s) * np.exp(-p_s), 3 * size * np.sin(25 * s_s) * np.exp(-s_s)
        away = np.radians(station.back_deg + 180 - (turned_deg if station.station == "ST3" else 0))
        north, east = 0.6 * p * np.cos(away) - s * np.sin(away), 0.6 * p * np.sin(away) + s * np.cos(away)
        for letter, motion in zip("ZNE", (p, north, east), strict=True):
            header = {"station": station.station, "channel": f"HH{letter}", "delta": 0.01}
            header["starttime"] = obspy.UTCDateTime(ns=ORIGIN.value) - 40
            traces.append(obspy.Trace(motion + random.normal(size=len(time_s)), header))
    return obspy.Stream(traces)


def errors_s(picks):
    expected_s = [travel_s(*key) for key in zip(picks["station"], picks["phase"], strict=True)]
    return ((picks["time"] - ORIGIN).dt.total_seconds() - expected_s).abs()


@pytest.mark.parametrize("trial", [origins(), origins(20, 3), origins(20, -3)])
def test_onsets_are_read_from_a_good_or_a_rough_origin(trial):
    found = arrayloc.pick(stream(), STATIONS, trial)
    assert (len(found.picks), found.warnings) == (12, [])
    assert errors_s(found.picks).max() < 0.06
    assert (errors_s(found.picks) < 2 * found.picks["uncertainty_s"]).all()
    pd.testing.assert_frame_equal(found.picks, arrayloc.pick(stream(), STATIONS, trial).picks)


def test_noise_spikes_and_filled_gaps_are_declined():
    noise = stream(size=0)
    for trace in noise.select(station="ST0"):
        trace.data[4450] = 500
    for trace in noise.select(station="ST1"):
        trace.data[4000:4580] = 0
    found = arrayloc.pick(noise, STATIONS, origins())
    assert (len(found.picks), len(found.declined)) == (0, 12)


def test_faulty_channels_are_mended_or_named():
    records = stream()
    records.select(station="ST0", channel="HHN")[0].stats.channel = "HH1"
    records.select(station="ST0", channel="HHE")[0].stats.channel = "HH2"
    records.select(station="ST1", channel="HHE")[0].data[:] = 7
    for trace in records.select(station="ST2", channel="HH[NE]"):
        records.remove(trace)
    for trace in records.select(station="ST3"):
        trace.stats.channel = f"S {trace.stats.channel[-1]}"
    for trace in records.select(station="ST4"):
        trace.data = trace.data.clip(-6, 6)
    for trace in stream(size=0, seed=1).select(station="ST5"):
        trace.stats.channel = f"EH{trace.stats.channel[-1]}"
        records += trace
    found = arrayloc.pick(records, STATIONS, origins())
    assert errors_s(found.picks).max() < 0.1
    notes = found.picks.groupby("station")["note"].first()
    for station, word in {"ST0": "unknown", "ST1": "dead", "ST4": "clipped", "ST5": "EHZ left out"}.items():
        assert word in notes[station]
    assert found.declined[["station", "phase"]].to_numpy().tolist() == [["ST2", "S"], ["ST4", "S"]]


@pytest.mark.parametrize("turned_deg", [60, -100, 179])
def test_a_turned_sensor_is_measured_and_named(turned_deg):
    found = arrayloc.pick(stream(turned_deg=turned_deg), STATIONS, origins())
    measured_deg = found.orientations.set_index("station")["misorientation_deg"]["ST3"]
    assert abs((measured_deg - turned_deg + 180) % 360 - 180) < 4
    assert [warning[:3] for warning in found.warnings] == ["ST3"]


def test_an_analysts_pick_is_kept_and_the_difference_reported():
    time = ORIGIN + pd.Timedelta(seconds=round(travel_s("ST1", "S") + 0.5, 3))
    given = pd.DataFrame([{"station": "ST1", "phase": "Sg", "time": time, "weight": 0.5}])
    found = arrayloc.pick(stream(), STATIONS, origins(), picks=given)
    own = found.picks.query("station == 'ST1' and phase != 'P'")
    assert own[["event_id", "time", "weight", "source"]].to_numpy().tolist() == [["e", time, 0.5, "bulletin"]]
    assert "own S is kept; the onset read here is -0.5" in found.declined["reason"].item()


def test_origins_in_another_time_zone_get_a_hint():
    assert "+08:00" in arrayloc.pick(stream(), STATIONS, origins(late_s=8 * 3600)).warnings[0]
    # The events were read as Beijing time, but the records' clocks keep that time too.
    early, zone = origins(late_s=-8 * 3600), {"input": {"timezone": "+08:00"}}
    assert "--timezone +00:00" in arrayloc.pick(stream(), STATIONS, early, settings=zone).warnings[-1]


def test_the_command_reads_an_archive_over_midnight_and_locate_takes_its_picks(tmp_path, capsys):
    midnight = obspy.UTCDateTime(2020, 3, 2)
    for trace in stream():
        folder = tmp_path / "sds/2020/XX" / trace.stats.station / f"{trace.stats.channel}.D"
        folder.mkdir(parents=True)
        trace.stats.network = "XX"
        trace.slice(None, midnight - 0.01).write(folder / f"{trace.id}.D.2020.061", "MSEED")
        trace.slice(midnight).write(folder / f"{trace.id}.D.2020.062", "MSEED")
        (folder / f"{trace.id}.D.2020.100").write_text("opening this would bring a warning")
    STATIONS.to_csv(tmp_path / "stations.csv")
    origins(20, 3).to_csv(tmp_path / "origins.csv")
    options = [f"--{name}={tmp_path / name}.csv" for name in ("stations", "origins")]
    with pytest.raises(SystemExit) as ended:
        main(["pick", str(tmp_path / "sds"), *options, "--out", str(tmp_path / "out")])
    printed = capsys.readouterr()
    assert (ended.value.code, "warning" in printed.err) == (0, False)
    assert "Read 6 P and 6 S" in printed.out
    event = arrayloc.locate(tmp_path / "out/picks.csv", STATIONS).events.iloc[0]
    assert WGS84.inv(100, 30, event["longitude"], event["latitude"])[2] < 500


def test_sac_headers_place_only_what_the_table_lacks_and_only_in_degrees():
    records = stream().select(station="ST[012]")
    for trace in records:
        in_km = trace.stats.station == "ST2"
        trace.stats.sac = {"stla": 0.3, "stlo": -1.2} if in_km else {"stla": 31.0, "stlo": 101.0}
    opened, table = open_with_stations(records, STATIONS[:1])
    assert opened.stations == ["ST0", "ST1"]
    assert table["latitude"].tolist() == [STATIONS["latitude"][0], 31.0]
    assert "ST2 are not plausible" in opened.warnings[-1]


def test_real_s_onsets_agree_with_the_corinth_networks(real_data):
    figures = picking.summary(picking.scored(real_data / "waveforms/corinth_2010", False, False), "s")
    assert figures["median s"] <= 0.14
    assert figures["within 0.2 s"] >= 0.65


def test_the_2017_test_is_located_from_its_verticals(real_data):
    figures = picking.nuclear_test(real_data / "waveforms/dprk2017", 225, 3)
    assert figures["error km"] < 8
    assert figures["of ellipse"] < 1


@pytest.mark.parametrize(("clipped_at", "median_s"), [(1.0, 0.12), (0.3, 0.18)])
def test_real_s_onsets_near_the_magna_mainshock(real_data, clipped_at, median_s):
    figures = picking.summary(picking.mainshock(real_data / "waveforms/magna_2020", clipped_at), "s")
    assert figures["median s"] <= median_s
    assert figures["in 2 sigma"] >= 0.9


def test_a_faint_rise_ahead_of_a_great_p_is_not_its_onset():
    records = stream(size=30_000)
    for trace in records:
        trace.data[: round(100 * (39.4 + travel_s(trace.stats.station, "P")))] *= 0.1
    picks = arrayloc.pick(records, STATIONS, origins()).picks
    assert errors_s(picks[picks["phase"] == "P"]).tolist() == pytest.approx([0] * 6, abs=0.06)
