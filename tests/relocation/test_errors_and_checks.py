"""On synthetic clusters with the true model: the errors hold, and nothing given is trusted unchecked."""

import numpy as np
import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST
from tests.synthetic_faults import DATA_KINDS, cluster, cluster_trials, relative_errors, write_dt_cc

PICKS, STATIONS, TRUTH, TIMES_S = cluster(0, 8)
PLACE = ["latitude", "longitude", "depth_km"]


def relocated(picks=PICKS, **more):
    return arrayloc.relocate(picks, STATIONS, model=CRUST, **more)


def error_km(events, truth=TRUTH):
    return np.median(np.linalg.norm(relative_errors(events, truth)[0], axis=1))


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("kind", DATA_KINDS)
def test_the_errors_hold_and_locate_does_no_better(kind, tmp_path):
    """`benchmarks.relative_errors` has enough trials to judge each size by itself."""
    networks = [(5, False), (7, True), (12, False)]
    found = np.array(
        [cluster_trials(range(10 * n, 10 * n + 4), n, side, kind, tmp_path) for n, side in networks]
    )
    assert ((found[:, :2].mean(axis=0) >= 0.85) & (found[:, :2].mean(axis=0) <= 0.96)).all(), found
    assert (found[:, 2] <= 1.05).all(), found


def test_the_order_of_the_events_changes_nothing():
    first = relocated().events.set_index("event_id")
    again = relocated(PICKS[::-1]).events.set_index("event_id").loc[first.index]
    figures = [*PLACE, "relative_major_km", "relative_depth_error_km"]
    assert again[figures].to_numpy() == pytest.approx(first[figures].to_numpy(), abs=1e-4)


def test_times_of_the_other_sign_are_found_in_a_cluster_as_small_as_its_errors(tmp_path):
    picks, stations, truth, times_s = cluster(1, 8, n_events=40, size_km=0.4)
    cc = write_dt_cc(tmp_path / "dt.cc", stations, -times_s, 0)
    result = arrayloc.relocate(picks, stations, model=CRUST, cc=cc)
    assert error_km(result.events, truth) < 0.02
    assert any("second event's minus the first's" in warning for warning in result.warnings)


def test_a_sign_that_the_picks_cannot_tell_is_said_to_be_unchecked(tmp_path):
    picks, stations, _, times_s = cluster(1, 8, n_events=12, size_km=0.02)
    given = {"model": CRUST, "cc": write_dt_cc(tmp_path / "dt.cc", stations, times_s, 0)}
    assert codes(arrayloc.relocate(picks, stations, **given)) == ["cc-sign-unchecked"]
    stated = {"correlation": {"file_sign": "first-second"}}
    assert codes(arrayloc.relocate(picks, stations, **given, settings=stated)) == []


def test_times_of_other_events_are_set_aside(tmp_path):
    cc = write_dt_cc(
        tmp_path / "dt.cc", STATIONS, TIMES_S, 0, renumber=lambda event: (event + 1) % len(TRUTH)
    )
    result = relocated(cc=cc)
    assert codes(result) == ["cc-set-aside"]
    assert result.events[PLACE].to_numpy() == pytest.approx(relocated().events[PLACE].to_numpy(), abs=1e-3)


def test_two_events_whose_ids_are_swapped_are_named_and_get_wide_errors(tmp_path):
    one, other = TRUTH["longitude"].argmin(), TRUTH["longitude"].argmax()
    swap = {one: other, other: one}
    events = relocated(
        cc=write_dt_cc(tmp_path / "dt.cc", STATIONS, TIMES_S, 0, 1, 0, lambda at: swap.get(at, at))
    ).events
    is_named = events["note"].str.contains("correlation times and its picks disagree")
    assert set(np.flatnonzero(is_named)) == set(swap)
    assert (events["relative_major_km"][is_named] > 2).all()


def test_origins_that_the_picks_contradict_get_a_warning_and_errors_that_reach_the_truth():
    assert codes(relocated(origins=TRUTH)) == []
    result = relocated(origins=TRUTH.assign(latitude=TRUTH["latitude"] + 3 / 111))
    assert codes(result) == ["origins-against-picks"]
    assert (result.events["ellipse_major_km"] > 3).all()
    assert not result.events["gt5"].any()


def test_events_with_only_an_origin_and_correlation_times_are_relocated(tmp_path):
    rough = TRUTH.assign(latitude=TRUTH["latitude"].mean(), longitude=TRUTH["longitude"].mean())
    cc = write_dt_cc(tmp_path / "dt.cc", STATIONS, TIMES_S, 0)
    result = relocated(PICKS[PICKS["event_id"].astype(int) <= 6], origins=rough, cc=cc)
    events = result.events.set_index("event_id").loc[TRUTH["event_id"]].reset_index()
    assert error_km(events) < 0.02
    assert events["n_phases"][6:].eq(0).all()
    assert (events["time"] - TRUTH["time"]).abs().max() < pd.Timedelta(seconds=0.2)
    arrayloc.write_result(result, tmp_path / "out", exports=["quakeml", "hypodd"])
    assert len(arrayloc.read_result(tmp_path / "out").events) == len(TRUTH)


def test_the_rms_is_that_of_the_residuals_though_the_given_origin_times_are_early():
    result = relocated(origins=TRUTH.assign(time=TRUTH["time"] - pd.Timedelta(seconds=0.8)))
    used = result.arrivals[result.arrivals["used"]]
    rms_s = (used["residual_s"] ** 2).groupby(used["event_id"]).mean() ** 0.5
    assert result.events["rms_s"].to_numpy() == pytest.approx(rms_s[result.events["event_id"]], abs=1e-4)
