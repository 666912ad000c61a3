"""Early warning, against synthetic onsets from closed forms and pyproj, and against real picks."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrayloc
from arrayloc.cli.app import main
from arrayloc.data.errors import MeasurementError
from arrayloc.data.tables import EVENT_COLUMNS
from arrayloc.warning.four_station import four_station
from tests.synthetic import CRUST, apart_km, delayed, moved, network, picks_from

METHODS = ("tnow", "four-station", "combined")
STATIONS = network(count=24, near_km=12, far_km=90)
SOURCE = (35.03, 100.04)


def onsets(event_id="1", after_s=0.0, stations=STATIONS, source=SOURCE):
    picks = picks_from(stations, *source, 10.0, waves="P", event_id=event_id)
    return delayed(picks, True, after_s).sort_values("time", ignore_index=True)


def replay(picks, stations=STATIONS, first=4, **options):
    return arrayloc.warn(picks, stations, model=CRUST, first=first, **options)


def seconds(value):
    return pd.Timedelta(seconds=value)


@given(st.floats(-40, 40), st.floats(-40, 40), st.floats(2, 25))
def test_the_closed_form_finds_a_source_in_a_uniform_medium(east_km, north_km, depth_km):
    points_km = np.array([[0, 0], [31, 4], [-9, 27], [-55, -48.0]])
    time_s = np.hypot(np.linalg.norm(points_km - (east_km, north_km), axis=1), depth_km) / 6
    order = np.argsort(time_s)
    found = four_station(points_km[order], time_s[order], 6, 10)
    assert (*found.point_km, found.depth_km) == pytest.approx((east_km, north_km, depth_km), abs=1e-3)


def test_the_closed_form_takes_simultaneous_onsets_and_refuses_a_line():
    found = four_station(np.array([[-10, 0], [10, 0], [0, 10.0]]), np.zeros(3), 6, 10)
    assert found.point_km == pytest.approx([0, 0])
    with pytest.raises(MeasurementError, match="in a line"):
        four_station(np.array([[0, 0], [10, 0], [25, 0.0]]), np.array([0, 1, 2.0]), 6, 10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("centre", [(35, 100), (-20, 179.99), (89.8, 0)])
def test_four_triggers_locate_and_the_region_shrinks(method, centre):
    stations, source = network(*centre, count=24, near_km=12, far_km=90), moved(*centre, 50, 5)
    result = replay(onsets(stations=stations, source=source), stations, method=method)
    assert apart_km(result.events.iloc[0], *source) < 2
    assert list(result.stages["stage"]) == ["cell", "hyperbola", method, method]
    assert result.stages["region_area_km2"].iloc[3] < result.stages["region_area_km2"].iloc[0] / 3
    assert result.arrivals["used"].sum() == 4
    assert (result.arrivals["used"] == (result.arrivals["reason"] == "")).all()


def test_one_trigger_gives_the_voronoi_cell_which_shrinks_with_time():
    first = onsets().iloc[0]
    tracker = arrayloc.Tracker(STATIONS, model=CRUST, method="tnow")
    cell = tracker.trigger(first.station, first.time)
    random = np.random.default_rng(0)
    latitude, longitude = moved(35, 100, random.uniform(0, 360, 4000), 60 * np.sqrt(random.random(4000)))
    places = {"latitude": latitude, "longitude": longitude}
    apart = [
        apart_km(places, np.full(4000, at.latitude), np.full(4000, at.longitude))
        for at in STATIONS.itertuples()
    ]
    share = np.mean(STATIONS["station"].to_numpy()[np.argmin(apart, axis=0)] == first.station)
    assert cell["region_area_km2"] == pytest.approx(0.9 * share * np.pi * 60**2, rel=0.25)
    assert tracker.tick(first.time + seconds(1.5))[0]["region_area_km2"] < 0.7 * cell["region_area_km2"]


def test_no_update_depends_on_later_picks_or_events():
    picks = pd.concat([onsets("a"), onsets("b", 1.0), onsets("c", 600)], ignore_index=True)
    picks = picks[picks["station"] != picks["station"][1]]
    whole = replay(picks).stages
    for moment in whole["update_time"].iloc[[3, 6, 9]]:
        known = replay(picks[picks["time"] <= moment].iloc[::-1]).stages
        known = known.sort_values("event_id", kind="stable", ignore_index=True)
        pd.testing.assert_frame_equal(known, whole[whole["update_time"] <= moment].reset_index(drop=True))


def test_a_dead_station_is_survived_announced_or_learnt():
    picks = pd.concat([onsets(str(hour), 3600 * hour) for hour in range(2)], ignore_index=True)
    dead = picks["station"][0]
    picks = picks[picks["station"] != dead]
    combined = replay(picks).events.iloc[0]
    assert apart_km(combined, *SOURCE) < 3
    assert combined["overdue_stations"] == dead
    unaware, aware = (event for _, event in replay(picks, method="tnow").events.iterrows())
    assert not apart_km(unaware, *SOURCE) < 3
    assert apart_km(aware, *SOURCE) < 2
    for told in (
        {"outages": pd.DataFrame({"station": [dead]})},
        {"delays": pd.DataFrame({"station": [dead], "delay_s": 30})},
    ):
        assert apart_km(replay(picks, method="tnow", **told).events.iloc[0], *SOURCE) < 2


def test_a_false_first_trigger_is_named_and_left_out():
    picks = onsets()
    picks.loc[12, "time"] = picks["time"][0] - seconds(3)
    result = replay(picks, first=7)
    assert apart_km(result.events.iloc[0], *SOURCE) < 2
    assert "false trigger" in result.arrivals["reason"][12]


def test_a_late_packet_ends_as_if_it_had_been_on_time():
    picks, tracker = onsets(), arrayloc.Tracker(STATIONS, model=CRUST)
    for i in (1, 2, 3, 4, 0):
        found = tracker.trigger(picks["station"][i], picks["time"][i])
    assert found["n_triggers"] == 5
    assert apart_km(found, *SOURCE) < 2
    assert found["latitude"] == pytest.approx(replay(picks, first=5).events["latitude"][0], abs=1e-4)
    assert tracker.trigger(picks["station"][0], picks["time"][0] + seconds(2))["status"] == "ignored"
    assert tracker.trigger(picks["station"][0], picks["time"][0] + seconds(60))["event_id"] == "2"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STATIONS.to_csv("stations.csv", index=False)
    CRUST.to_csv("model.csv", index=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["warn", *arguments, "--stations", "stations.csv", "--model", "model.csv"])
        return stop.value.code, *capsys.readouterr()

    return run


def test_a_bad_line_does_not_stop_the_stream(command, monkeypatch):
    picks = onsets()
    local = [time.tz_convert("+08:00").tz_localize(None).isoformat() for time in picks["time"]]
    good = [json.dumps({"station": picks["station"][i], "time": local[i]}).encode() for i in range(4)]
    bad = [b"{", b"[1]", b"\xff", b"x" * 200_000, b'{"station": "NO", "time": "2024-01-01T00:00:00Z"}']
    bad += [b'{"station": "S01", "time": 5}', b'{"tick": "soon"}', b'{"station": "S01", "delay_s": NaN}']
    lines = [good[0], *bad, b'{"station": "S23", "running": false}', *good[1:]]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
    code, out, _ = command("-", "--timezone", "+08:00")
    answers = [json.loads(line) for line in out.splitlines()]
    assert code == 0
    assert [answer["line"] for answer in answers if "error" in answer] == list(range(2, 2 + len(bad)))
    assert apart_km(answers[-1], *SOURCE) < 2
    assert abs(pd.Timestamp(answers[-1]["update_time"]) - picks["time"][3]) < seconds(0.001)


def test_a_replay_writes_a_row_for_every_event_and_pick(command, tmp_path):
    picks = pd.concat([onsets("a"), onsets("two", 600)[:2], onsets("none", 900)[:3].assign(phase="S")])
    picks.to_csv("picks.csv", index=False)
    assert command("picks.csv", "--out", "out", "--first", "4", "--tick", "0.2")[0] == 0
    events = pd.read_csv("out/events.csv")
    assert tuple(events.columns[: len(EVENT_COLUMNS)]) == EVENT_COLUMNS
    assert list(events["status"]) == ["located", "region-only", "failed"]
    assert len(pd.read_csv("out/arrivals.csv")) == len(picks)
    assert len(pd.read_csv("out/updates.csv")) > 6
    assert (tmp_path / "out/figures/event-1-region.png").is_file()


@pytest.mark.parametrize(
    ("option", "text", "complaint"),
    [
        ("--delays", "station,delay_s\nS01,-1\n", "line 2: delay_s '-1' is outside"),
        ("--delays", "station,delay_s\nS01,1\nSO2,1\n", "line 3: unknown station 'SO2'"),
        ("--outages", "station,start,end\nS01,2024-02-01,2024-01-01\n", "is not after the start"),
        ("--outages", "station,start,end\nS01,soon,\n", "line 2: start 'soon' is not a time"),
    ],
)
def test_a_faulty_table_of_delays_or_outages_is_refused(command, tmp_path, option, text, complaint):
    onsets().to_csv("picks.csv", index=False)
    (tmp_path / "status.csv").write_text(text)
    code, _, err = command("picks.csv", "--out", "out", option, "status.csv")
    assert code == 2
    assert complaint in err


def test_real_events_are_within_ten_km_after_four_triggers(real_data):
    case = real_data / "cases/ridgecrest"
    truth = pd.read_csv(case / "reference.csv", dtype={"event_id": str}, index_col="event_id")[:100]
    picks = pd.read_csv(case / "picks.csv", dtype={"event_id": str})
    picks = picks[picks["event_id"].isin(truth.index)]
    events = arrayloc.warn(picks, case / "stations.csv", model=case / "model.csv", first=4).events
    truth = truth.loc[events["event_id"]]
    assert np.mean(apart_km(events, truth["latitude"], truth["longitude"]) < 10) > 0.9
