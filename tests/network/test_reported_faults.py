"""What users of other locators report, and what bulletins really hold."""

import numpy as np
import pandas as pd
import pytest
from ellipticipy import ellipticity_correction
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel

import arrayloc
from arrayloc.data.bulletin import match_picks
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.inputs import load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.network.locator import Locator
from arrayloc.network.passes import unlocated
from arrayloc.run.job import predictor_of
from tests.synthetic import (
    CRUST,
    ORIGIN,
    WGS84,
    apart_km,
    delayed,
    direct_s,
    moved,
    network,
    picks_from,
    stations_round,
)
from tests.taup_reference import earliest_s

AK135 = TauPyModel("ak135")


def located(picks, stations, model=CRUST, **settings):
    return arrayloc.locate(picks, stations, model=model, settings=settings | {"report": {"max_events": 0}})


def solution(*arguments, **settings):
    return located(*arguments, **settings).events.iloc[0]


def is_inside(event, latitude, longitude):
    azimuth_deg, _, distance_m = WGS84.inv(event["longitude"], event["latitude"], longitude, latitude)
    turn = np.radians(azimuth_deg - event["ellipse_azimuth_deg"])
    return (
        distance_m
        / 1000
        * np.hypot(np.cos(turn) / event["ellipse_major_km"], np.sin(turn) / event["ellipse_minor_km"])
        <= 1
    )


def taup_picks(stations, latitude, longitude, depth_km, waves="PS"):
    rows = [
        (
            station.station,
            wave,
            earliest_s(
                AK135, [wave.lower(), wave], depth_km, apart_km(station._asdict(), latitude, longitude)
            ),
        )
        for station in stations.itertuples()
        for wave in waves
    ]
    picks = pd.DataFrame(rows, columns=["station", "phase", "time"])
    return picks.assign(time=ORIGIN + pd.to_timedelta(picks["time"], unit="s"))


def with_bearings(picks, stations, latitude, longitude):
    places = stations.set_index("station").loc[picks["station"]]
    ends = np.full(len(picks), longitude), np.full(len(picks), latitude)
    return picks.assign(backazimuth_deg=WGS84.inv(places["longitude"], places["latitude"], *ends)[0] % 360)


def test_an_event_outside_the_search_range_is_flagged_in_every_output(tmp_path):
    stations = network()
    result = arrayloc.locate(
        picks_from(stations, *moved(35, 100, 70, 700), 10),
        stations,
        model=CRUST,
        settings={"location": {"search_radius_km": 300}},
    )
    arrayloc.write_result(result, tmp_path)
    event = pd.read_csv(tmp_path / "events.csv").iloc[0]
    assert (event["status"], np.isnan(event["latitude"])) == ("out-of-range", True)
    assert "outside the search range" in (tmp_path / "report.html").read_text("utf-8")
    assert not result.arrivals["used"].any()
    assert result.stages.empty


def test_an_event_below_the_depth_range_is_flagged():
    event = solution(picks_from(network(), 35, 100, 35), network(), depth={"max_km": 20})
    assert event["status"] == "out-of-range"
    assert "deeper than 20 km" in event["note"]


@pytest.mark.parametrize("distance_km", [4000, 8000])
def test_a_teleseism_on_a_regional_network_is_not_given_a_local_epicentre(distance_km):
    stations = network(count=20, far_km=250)
    assert (
        solution(taup_picks(stations, *moved(35, 100, 130, distance_km), 20.0, "P"), stations, "ak135")[
            "status"
        ]
        == "out-of-range"
    )


def test_random_depths_in_a_layered_crust_pile_up_nowhere():
    model = pd.DataFrame({"depth_km": [0, 4, 10, 18, 33], "vp": [4.8, 5.7, 6.2, 6.7, 8.0]})
    random, stations = np.random.default_rng(1), network(near_km=8, far_km=110)
    true_km = random.uniform(1, 28, 200)
    picks = []
    for wave in "PS":
        time_s = arrayloc.travel_time(wave, np.linspace(8, 110, 12), true_km[:, None], model=model)
        time = ORIGIN + pd.to_timedelta((time_s + random.normal(0, 0.15, time_s.shape)).ravel(), unit="s")
        picks.append(
            pd.DataFrame(
                {
                    "event_id": np.repeat(range(200), 12),
                    "station": np.tile(stations["station"], 200),
                    "phase": wave,
                    "time": time,
                }
            )
        )
    found_km = np.sort(located(pd.concat(picks), stations, model).events["depth_km"])
    # Evenly spread, 200 depths put 1.5 in any 200 m, and more than 8 hardly ever.
    assert (np.searchsorted(found_km, found_km + 0.2) - np.arange(200)).max() <= 8
    assert (np.abs(found_km * 4 - np.round(found_km * 4)) < 0.02).sum() < 20  # the table's nodes
    assert np.abs(found_km - np.sort(true_km)).max() < 1.5


def test_four_distant_picks_give_one_epicentre_from_two_starts_and_no_depth():
    stations = stations_round(35, 100, [10, 95, 200, 290], [310, 420, 380, 500])
    picks = picks_from(stations, 35, 100, 10, "P", noise_s=0.2)
    event = solution(picks, stations)
    assert (event["depth_method"], event["quality"]) == ("not-resolved", "poor")
    for start in ((35.5, 100.4, 2.0), (34.6, 99.3, 30.0)):
        bulletin = match_picks(load_picks(picks).table, load_stations(stations).table)
        predictor = predictor_of(bulletin, load_model(CRUST))
        locator = Locator(predictor, arrayloc.Settings())
        work = unlocated(bulletin, predictor, locator.settings).work
        locator.start(work, np.array([0]))
        found = work.solutions[0]
        found["latitude"], found["longitude"], found["depth_km"] = start
        locator.solve(work, np.array([0]))
        assert apart_km(event, found["latitude"], found["longitude"]) < 0.2


def test_plain_p_is_taken_as_the_first_arrival_and_renamed():
    stations = stations_round(35, 100, [0, 120, 240, 60, 180, 300], [80, 150, 400, 30, 50, 60])
    arrivals = located(picks_from(stations, 35, 100, 10, "P"), stations).arrivals
    assert arrivals["phase"][:3].tolist() == ["Pg", "Pg", "Pn"]
    assert set(arrivals["input_phase"]) == {"P"}


def test_misnamed_phases_lg_and_duplicates_are_sorted_out_by_fit():
    stations = network(count=14, far_km=500)
    picks = picks_from(stations, 35, 100, 10)
    picks.loc[[12, 1, 2], "phase"] = ["Pg", "Pn", "S"]  # a Pn, a Pg, and a P taken for S
    late = [
        ("S13", "Lg", direct_s(500, 10, 3.5)),
        ("S11", "P", direct_s(np.linspace(15, 500, 14)[11], 10, 6.0)),
    ]
    more = pd.DataFrame(late, columns=["station", "phase", "time"]).assign(event_id="1")
    more["time"] = ORIGIN + pd.to_timedelta(more["time"], unit="s")
    result = located(pd.concat([picks, more, delayed(picks.iloc[:1], True, 0.2)]), stations)
    assert result.arrivals["phase"][[12, 1, 2, 28, 29]].tolist() == ["Pn", "Pg", "Pg", "Sg", "Pg"]
    assert result.arrivals["reason"][:30].tolist() == [""] * 30
    assert result.arrivals["reason"][30].startswith("duplicate")
    assert apart_km(result.events.iloc[0], 35, 100) < 0.05


def test_a_network_that_calls_every_first_arrival_pg():
    stations = network(near_km=150, far_km=600)
    picks = picks_from(stations, 35, 100, 10, noise_s=0.1)
    assert apart_km(solution(picks.assign(phase=picks["phase"] + "g"), stations), 35, 100) < 1


@pytest.mark.parametrize("seconds", [-3600, -60, -2, 2.5, 10, 86400])
@pytest.mark.parametrize("row", [0, 7])
def test_one_wild_pick_is_named_and_does_not_move_the_result(row, seconds):
    picks = picks_from(network(), 35, 100, 10, noise_s=0.05)
    event = solution(delayed(picks, picks.index == row, seconds), network())
    without = solution(picks.drop(row), network())
    assert event["note"].startswith(
        f"left out: S{row:02} P " if (row, seconds) != (7, 10) else "S07 P fits only as Sg"
    )
    assert apart_km(event, without["latitude"], without["longitude"]) < 0.02
    assert event["depth_km"] == pytest.approx(without["depth_km"], abs=0.1)


@pytest.mark.parametrize("seconds", [-20, 2, 8])
def test_a_clock_error_is_named_and_does_not_move_the_result(seconds):
    picks = pd.concat(
        picks_from(network(), 35, 100, 10, noise_s=0.05, seed=n, event_id=str(n)) for n in range(3)
    )
    result = located(delayed(picks, picks["station"] == "S02", seconds), network())
    without = solution(picks[picks["station"] != "S02"], network())
    assert "S02 (P and S alike" in result.events["note"][0]
    assert apart_km(result.events.iloc[0], without["latitude"], without["longitude"]) < 0.02
    assert "station S02 is left out of 3 of its 3 events" in result.warnings[0]


def test_array_elements_among_the_picks_count_as_about_one_station():
    stations = network(count=7, near_km=60, far_km=150)
    ring = stations_round(*stations.loc[3, ["latitude", "longitude"]], np.arange(12) * 30, 0.2 * np.ones(12))
    crowded = pd.concat([stations, ring.assign(station="HT" + ring["station"])], ignore_index=True)
    events = []
    for table in (stations, crowded):
        picks = picks_from(table, 35, 100, 10, "P")
        result = located(delayed(picks, picks["station"].str.match("S03|HT"), 0.4), table)
        events.append(result.events.iloc[0])
    assert (result.arrivals["weight"] > 0).all()
    assert apart_km(events[1], events[0]["latitude"], events[0]["longitude"]) < 0.2 * apart_km(
        events[0], 35, 100
    )
    assert events[1]["ellipse_minor_km"] == pytest.approx(events[0]["ellipse_minor_km"], rel=0.25)


@pytest.mark.parametrize("stated", [np.nan, 0, -1])
def test_a_blank_zero_or_negative_pick_error_is_the_default(stated):
    picks = picks_from(network(), 35, 100, 10, noise_s=0.1)
    pd.testing.assert_series_equal(
        solution(picks.assign(uncertainty_s=stated), network()), solution(picks, network())
    )
    assert (
        solution(picks.assign(uncertainty_s=1.0), network())["ellipse_minor_km"]
        > 2 * solution(picks, network())["ellipse_minor_km"]
    )


@pytest.mark.parametrize(
    ("azimuth_deg", "distance_km", "depth_km"),
    [(80, 400, 15.0), (200, 900, 25.0), (0, 20, 180.0), (300, 350, 550.0)],
)
def test_the_start_finds_sources_outside_the_network_and_at_depth(azimuth_deg, distance_km, depth_km):
    stations, source = network(count=10, far_km=200), moved(35, 100, azimuth_deg, distance_km)
    event = solution(taup_picks(stations, *source, depth_km), stations, "ak135")
    assert apart_km(event, *source) < 0.02 * distance_km + 1
    assert abs(event["depth_km"] - depth_km) < min(event["depth_error_km"], 0.03 * distance_km + 2)


@pytest.mark.parametrize("count", [2, 6])
def test_stations_in_a_line_give_an_ambiguous_result_that_spans_both_sides(count):
    stations = stations_round(35, 100, 90, np.linspace(-80, 70, count))
    event = solution(picks_from(stations, 35.5, 100, 10), stations)
    assert (event["quality"], event["note"][:9]) == ("poor", "ambiguous")
    assert is_inside(event, 35.5, 100)
    assert is_inside(event, 34.5, 100)


@pytest.mark.parametrize(("azimuths_deg", "waves"), [([20, 130], "P"), ([250], "PS")])
def test_two_arrays_or_one_with_p_and_s_locate_an_event(azimuths_deg, waves):
    stations = stations_round(35, 100, azimuths_deg, 330)
    picks = with_bearings(picks_from(stations, 35, 100, 9, waves), stations, 35, 100)
    event = solution(
        picks.assign(
            backazimuth_error_deg=2,
            slowness_s_deg=picks["phase"].map({"P": KM_PER_DEG / 8, "S": KM_PER_DEG / 4.6}),
        ),
        stations,
    )
    assert apart_km(event, 35, 100) < 4
    assert 330 * np.radians(2) < event["ellipse_major_km"] < 60
    assert event["depth_method"] == "not-resolved"


def test_a_picks_bearing_off_by_180_is_rejected_with_that_hint():
    picks = with_bearings(picks_from(network(), 35, 100, 10), network(), 35, 100)
    picks.loc[4, "backazimuth_deg"] = (picks.loc[4, "backazimuth_deg"] + 180) % 360
    result = located(picks, network())
    assert result.events["note"][0] == (
        "bearing of S04 P rejected, 180° off: is it the direction of travel?"
        " A back-azimuth points towards the source"
    )
    assert result.arrivals["used"].all()


def test_teleseismic_times_are_taups_with_ellipticity_and_depth_phases_give_the_depth():
    def geocentric(latitude):
        return np.degrees(np.arctan((1 - WGS84.f) ** 2 * np.tan(np.radians(latitude))))

    stations = stations_round(52, 160, np.arange(12) * 137.5, np.linspace(3400, 10500, 12))
    rows = []
    for station in stations.itertuples():
        distance_deg = locations2degrees(geocentric(52), 160, geocentric(station.latitude), station.longitude)
        azimuth_deg = WGS84.inv(160, 52, station.longitude, station.latitude)[0] % 360
        for phase in ("P", "pP", "sP")[: 1 + station.Index % 3]:
            ray = AK135.get_ray_paths(85.0, distance_deg, [phase])[0]
            time_s = ray.time + ellipticity_correction(ray, azimuth_deg, geocentric(52))
            rows.append((station.station, phase, ORIGIN + pd.Timedelta(seconds=time_s)))
    picks = pd.DataFrame(rows, columns=["station", "phase", "time"])
    result = located(picks, stations, "ak135", location={"search_radius_km": 10000})
    event = result.events.iloc[0]
    assert result.arrivals["residual_s"].abs().max() < 0.05
    assert apart_km(event, 52, 160) < 0.5
    assert (event["depth_method"], event["depth_km"]) == ("depth-phases", pytest.approx(85, abs=0.5))
    assert abs((event["time"] - ORIGIN).total_seconds()) < 0.1


@pytest.mark.parametrize("hills_vp", [3.5, 6.0])
def test_the_picks_decide_whether_hills_are_cover_or_rock(hills_vp):
    model = pd.DataFrame({"depth_km": [0, 1, 40], "vp": [3.5, 6.0, 8.0]})
    stations = network(count=14, far_km=100).assign(elevation_m=np.arange(14) * 700 % 2500)
    distance_km, height_km = np.linspace(15, 100, 14), stations["elevation_m"] / 1000
    at_sea_level_s = arrayloc.travel_time("P", distance_km + np.array([[0], [0.1]]), 8, model=model)
    climb_s = height_km * np.sqrt(
        np.maximum(hills_vp**-2 - (np.diff(at_sea_level_s, axis=0)[0] / 0.1) ** 2, 0)
    )
    picks = stations[["station"]].assign(
        phase="P", time=ORIGIN + pd.to_timedelta(at_sea_level_s[0] + climb_s, unit="s")
    )
    event = solution(picks, stations, model)
    assert event["rms_s"] < 0.015
    assert apart_km(event, 35, 100) < 0.1


@pytest.mark.parametrize(
    ("azimuth_deg", "distance_km", "quality", "gt5"),
    [
        (np.arange(10) * 36, np.linspace(8, 100, 10), "excellent", True),
        (np.arange(10) * 36, np.linspace(12, 100, 10), "good", False),
        (
            [0, 5, 10, 15, 20, 25, 30, 35, 130, 170, 260, 280],
            np.linspace(8, 100, 12),
            "good",
            False,
        ),  # bunched
        (np.arange(10) * 16, np.linspace(8, 100, 10), "fair", False),
        (np.arange(10) * 4, np.linspace(100, 200, 10), "poor", False),
    ],
)
def test_the_grade_and_gt5_follow_the_network(azimuth_deg, distance_km, quality, gt5):
    stations = stations_round(35, 100, azimuth_deg, distance_km)
    event = solution(picks_from(stations, 35, 100, 10, noise_s=0.05), stations)
    assert (event["quality"], event["gt5"]) == (quality, gt5)
    assert event["quality_reason"]
