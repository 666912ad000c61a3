"""What is added to a user's model, and leap seconds, on synthetic picks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrayloc
from arrayloc.data import leap_seconds
from arrayloc.data.notes import holds
from arrayloc.io.models import load_model
from arrayloc.io.tables.times import read_times
from tests.synthetic import CRUST, ORIGIN, apart_km, network, picks_from

MIDNIGHT = pd.Timestamp("2017-01-01T00:00:00Z")
QUICK = {"report": {"max_events": 0}}


@pytest.mark.parametrize("mantle_vp", [7.25, 7.5, 8.6])
def test_a_slow_or_fast_mantle_keeps_its_own_velocity(mantle_vp):
    crust = pd.DataFrame({"depth_km": [0, 25.0], "vp": [6.0, mantle_vp], "vs": [3.5, mantle_vp / 1.75]})
    stations = network(count=16, near_km=30, far_km=500)
    result = arrayloc.locate(
        picks_from(stations, 35, 100, 10, crust=crust), stations, model=crust, settings=QUICK
    )
    event = result.events.iloc[0]
    assert apart_km(event, 35, 100) < 0.1 and abs(event["depth_km"] - 10) < 0.3 and event["rms_s"] < 0.02
    assert result.warnings == []


@pytest.mark.parametrize(
    ("n_layers", "far_km", "ends_km"), [(1, 100, None), (1, 400, 35), (2, 900, None), (2, 2600, 120)]
)
def test_the_continuation_by_ak135_is_said_only_where_rays_reach_it(n_layers, far_km, ends_km):
    stations = network(count=20, far_km=far_km)
    model = CRUST[:n_layers]
    distance_km = apart_km(stations, np.full(20, 35), np.full(20, 100))
    time = ORIGIN + pd.to_timedelta(arrayloc.travel_time("P", distance_km, 10, model=model), unit="s")
    picks = stations[["station"]].assign(phase="P", time=time)
    warnings = arrayloc.locate(picks, stations, model=model, settings=QUICK).warnings
    assert [each.args["km"] for each in warnings] == ([ends_km] if ends_km else [])


@pytest.mark.parametrize("waves", ["P", "PS"])
def test_an_assumed_vs_is_said_if_there_are_s_picks(waves):
    picks = picks_from(network(), 35, 100, 10, waves)
    result = arrayloc.locate(picks, network(), model=CRUST[["depth_km", "vp"]], settings=QUICK)
    assert holds(result.warnings, "no-s-velocities") == ("S" in waves)


def test_a_tables_ocean_is_taken_as_a_taup_files_is(tmp_path):
    (tmp_path / "a.csv").write_text("depth_km,vp,vs\n0,1.5,0\n4.2,6,3.5\n60,8.1,4.6\n")
    (tmp_path / "a.nd").write_text("0 1.5 0\n4.2 1.5 0\n4.2 6 3.5\n60 6 3.5\n60 8.1 4.6\n")
    notes = []
    table, taup = (load_model(tmp_path / name, None, notes) for name in ("a.csv", "a.nd"))
    assert (table.layers, table.top_km) == (taup.layers, taup.top_km)
    assert [each.args["what"] for each in notes] == [
        "the ocean, 4.2 km deep, is replaced by the rock beneath it"
    ] * 2
    with pytest.raises(arrayloc.InputError, match=r"row 1: vs .* can only lie on top"):
        load_model(CRUST.assign(vs=[3.5, 0]))


def test_layers_given_by_their_bottoms_are_pointed_out():
    load_model(CRUST.assign(depth_km=[20, 40]), None, notes := [])
    assert holds(notes, "model-starts-deep")


def as_a_utc_clock_shows(after_s):
    """`after_s` are true seconds after the leap second began."""
    if after_s < 1:
        return f"2016-12-31 23:59:{60 + after_s:09.6f}Z"
    return f"2017-01-01 00:00:{after_s - 1:09.6f}Z"


@pytest.mark.parametrize("method", ["simplex", "inglada"])
@pytest.mark.parametrize("origin_s", [-40, -12, -9.6, -4, -1, 1.5])
def test_a_leap_second_is_counted(method, origin_s):
    stations = network(far_km=70)
    picks = picks_from(stations, 35, 100, 10)
    after_s = (picks["time"] - ORIGIN).dt.total_seconds() + origin_s
    picks["time"] = after_s.map(as_a_utc_clock_shows)
    event = arrayloc.locate(picks, stations, model=CRUST, method=method, settings=QUICK).events.iloc[0]
    assert event["rms_s"] < 0.005
    assert (event["time"] - MIDNIGHT).total_seconds() == pytest.approx(origin_s - (origin_s > 1), abs=0.02)
    assert ("leap second" in event["note"]) == (-40 < origin_s < 0)


def test_early_warning_says_that_it_does_not_count_one():
    picks = picks_from(network(), 35, 100, 10, "P", origin=MIDNIGHT - pd.Timedelta(seconds=6))
    assert holds(arrayloc.warn(picks, network(), model=CRUST).warnings, "leap-second-uncounted")


def test_the_leap_seconds_are_those_of_the_iers():
    if not (path := Path("/usr/share/zoneinfo/leap-seconds.list")).is_file():
        pytest.skip("the system has no list of leap seconds")
    since_1900_s, tai_less_utc_s = np.loadtxt(path, np.int64, encoding="utf-8").T
    ns = (since_1900_s - 2_208_988_800) * 10**9
    assert leap_seconds.n_leap_seconds(ns).tolist() == (tai_less_utc_s - 10).tolist()
    assert leap_seconds.n_leap_seconds(ns[1:] - 1).tolist() == (tai_less_utc_s[1:] - 11).tolist()


@given(
    st.integers(-(10**18), 2 * 10**18) | st.integers(MIDNIGHT.value - 2 * 10**9, MIDNIGHT.value + 2 * 10**9)
)
def test_utc_comes_back_from_the_elapsed_clock(ns):
    assert leap_seconds.utc_ns(leap_seconds.elapsed_ns(np.array([ns]))) == ns


@pytest.mark.parametrize(
    ("text", "utc", "is_leap"),
    [
        ("2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.5", True),
        ("2017年1月1日7时59分60.5秒 +08:00", "2017-01-01T00:00:00.5", True),
        ("20161231235960.5", "2017-01-01T00:00:00.5", True),
        ("2016-12-30T23:59:60.00Z", "2016-12-31T00:00:00", False),
        ("2020-02-28T24:00:00Z", "2020-02-29T00:00:00", False),
        ("2020/12/31 24:00:03.25", "2021-01-01T00:00:03.25", False),
        ("2020-12-31T24:01:03+08:00", "2020-12-31T16:01:03", False),
    ],
)
def test_second_60_and_hour_24(text, utc, is_leap):
    times = read_times(pd.Series([text]))
    assert (times.utc[0], times.in_leap_second is not None) == (pd.Timestamp(utc, tz="UTC"), is_leap)
