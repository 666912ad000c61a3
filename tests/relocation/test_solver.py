"""Double differences on synthetic faults; and in the last test, on real picks."""

import runpy

import numpy as np
import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST, ORIGIN, apart_km, direct_s, picks_from
from tests.synthetic_faults import fault, relative_errors

PICKS, STATIONS, TRUTH = fault(60, 1, length_km=3)
PLACE = ["latitude", "longitude", "depth_km"]


def relocated(picks=PICKS, **more):
    return arrayloc.relocate(picks, STATIONS, model=CRUST, **more)


def median_error_km(events):
    return np.median(np.linalg.norm(relative_errors(events[: len(TRUTH)], TRUTH)[0], axis=1))


@pytest.fixture(scope="module")
def rough():
    """Origins as a catalogue might give them: a km off each, and all of them 2 km to the north."""
    off = np.random.default_rng(0).normal([0.018, 0, 0], [0.009, 0.011, 1.5], (len(TRUTH), 3))
    return TRUTH.assign(**{name: TRUTH[name] + each for name, each in zip(PLACE, off.T, strict=True)})


@pytest.fixture(scope="module")
def dt_cc(tmp_path_factory):
    """Exact chords with 2 ms of noise and some cycle skips. They refer to origin times that are all wrong."""
    random, lines = np.random.default_rng(2), []
    sites = STATIONS[["latitude", "longitude"]].to_numpy()
    distance_km = np.array([apart_km(TRUTH, *np.full((len(TRUTH), 2), site).T) for site in sites]).T
    time_s = direct_s(distance_km, TRUTH[["depth_km"]].to_numpy(), 6.0) + random.normal(
        0, 0.5, (len(TRUTH), 1)
    )
    for first in range(1, len(TRUTH)):  # the first event correlates with no other, like a mainshock
        for second in range(first + 1, min(first + 7, len(TRUTH))):
            dt_s = random.normal(time_s[first] - time_s[second], 0.002) + 0.1 * (
                random.random(len(sites)) < 0.05
            )
            lines += [f"# {first + 1} {second + 1} 0.0"]
            lines += [f"{code} {s:.5f} 0.8 P" for code, s in zip(STATIONS["station"], dt_s, strict=True)]
    (path := tmp_path_factory.mktemp("cc") / "dt.cc").write_text("\n".join([*lines, "NOWHERE 0.1 0.9 P\n"]))
    return path


def test_picks_sharpen_a_cluster_and_its_centroid_stays(rough):
    events = relocated(origins=rough).events
    assert median_error_km(events) < 0.3 * median_error_km(rough)
    assert (events["cluster"] == 1).all()
    assert (events[PLACE].mean() - rough[PLACE].mean()).abs().tolist() == pytest.approx([0, 0, 0], abs=1e-4)
    assert (events["relative_major_km"] < events["ellipse_major_km"]).all()


def test_correlation_times_sharpen_it_further_and_place_an_event_that_has_none(dt_cc, rough):
    """From the true centroid, as a wrong one distorts the cluster whatever the data."""
    origins = rough.assign(**{name: rough[name] + (TRUTH[name] - rough[name]).mean() for name in PLACE})
    result = relocated(origins=origins, cc=dt_cc)
    assert median_error_km(result.events) < 0.5 * median_error_km(relocated(origins=origins).events)
    assert np.linalg.norm(relative_errors(result.events, TRUTH)[0][0]) < 0.7
    assert any("NOWHERE" in warning for warning in result.warnings)


def test_correlation_times_take_the_position_that_a_station_had_at_the_time(dt_cc, rough):
    """A year later every station was 20 km to the north."""
    day = ORIGIN + pd.Timedelta(days=365)
    later = STATIONS.assign(start=day, latitude=STATIONS["latitude"] + 0.18)
    given = {"model": CRUST, "origins": rough, "cc": dt_cc}
    events = arrayloc.relocate(PICKS, pd.concat([STATIONS.assign(end=day), later]), **given).events
    expected = relocated(origins=rough, cc=dt_cc).events
    assert events[PLACE].to_numpy() == pytest.approx(expected[PLACE].to_numpy(), abs=1e-5)

    early = STATIONS.assign(end=[ORIGIN - pd.Timedelta(days=1)] + [day] * (len(STATIONS) - 1))
    n_times = dt_cc.read_text("utf-8").count(f"\n{STATIONS['station'][0]} ")
    warnings = arrayloc.relocate(PICKS, pd.concat([early, later]), **given).warnings
    assert any(
        each.startswith(f"{n_times} correlation times not used: the station has moved") for each in warnings
    )


def test_a_held_event_takes_its_cluster_with_it(rough):
    origins = pd.concat([TRUTH[:2], rough[2:]])
    events = relocated(origins=origins, hold=["1", "2"]).events
    assert events[PLACE][:2].to_numpy() == pytest.approx(TRUTH[PLACE][:2].to_numpy(), abs=1e-6)
    assert np.median(apart_km(events, TRUTH["latitude"], TRUTH["longitude"])) < 0.4
    assert "held" in events["note"][0]


@pytest.mark.parametrize(("hold", "cause"), [("nobody", "no event 'nobody'"), ("1", "in --origins")])
def test_a_hold_that_cannot_be_kept_is_refused(hold, cause):
    with pytest.raises(arrayloc.InputError, match=cause):
        relocated(hold=hold)


def test_every_event_keeps_its_row():
    lone = picks_from(STATIONS, 35.3, 100.2, 10, event_id="lone", origin=ORIGIN - pd.Timedelta(days=1))
    few = picks_from(STATIONS[:2], 35, 100, 10, "P", event_id="few", origin=ORIGIN - pd.Timedelta(days=2))
    result = relocated(picks := pd.concat([PICKS, lone, few]))
    events, start = result.events.set_index("event_id"), result.stages[result.stages["stage"] == "start"]
    assert len(result.arrivals) == len(picks)
    assert events["status"]["few"] == "failed"
    assert "not relocated" in events["note"]["lone"]
    assert events["cluster"].isna().tolist() == [False] * len(TRUTH) + [True, True]
    assert events.loc["lone", PLACE].tolist() == start[PLACE].iloc[-1].tolist()


@pytest.mark.parametrize("n_events", [1, 2])
def test_the_smallest_catalogues_are_relocated_or_left(n_events):
    events = relocated(PICKS[PICKS["event_id"].astype(int) <= n_events]).events
    assert (events["status"] == "located").all()
    assert events["cluster"].count() == (2 if n_events == 2 else 0)


def test_no_event_rises_above_the_ground(rough):
    events = relocated(origins=rough.assign(depth_km=0.3)).events
    assert events["cluster"].notna().all()
    assert events["depth_km"].min() >= 0


def test_the_result_does_not_depend_on_the_batches(monkeypatch):
    whole = relocated().events
    monkeypatch.setattr("arrayloc.run.job.PICKS_IN_A_BATCH", 400)
    monkeypatch.setattr("arrayloc.relocating._MOST_PICKS_HELD", 0)
    pd.testing.assert_frame_equal(relocated().events, whole)


def test_relative_errors_hold_in_crusts_that_differ_from_the_model():
    shares = []
    for seed in range(200, 210):
        picks, stations, truth = fault(60, seed, (20, 12)[seed // 2 % 2], length_km=(3, 10)[seed % 2])
        shares.append(relative_errors(arrayloc.relocate(picks, stations, model=CRUST).events, truth)[1:])
    assert np.mean(shares, axis=0) == pytest.approx((0.9, 0.9), abs=0.06)


def test_withheld_real_correlation_times_are_fitted_better_than_by_hypodd(real_data):
    case = real_data / "cases/calaveras"
    given = {name: case / f"{name}.csv" for name in ("picks", "stations", "model", "origins")}
    score_pairs = runpy.run_path(str(real_data / "score_pairs.py"))["score_pairs"]
    assert score_pairs(case, arrayloc.relocate(**given, cc=case / "dt.cc").events)["p50_ms"] <= 2.37
    assert score_pairs(case, arrayloc.relocate(**given).events)["p50_ms"] <= 5.9
