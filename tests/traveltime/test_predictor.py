"""One predictor: its gradient and take-off angle, and that the search and arrivals.csv agree with it."""

import numpy as np
import pandas as pd
import pytest

import arrayloc
from arrayloc.api.inputs.request import Request, opened
from arrayloc.data import phases
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.models import load_model
from arrayloc.network.corrections import correct
from arrayloc.network.passes import moved_to
from arrayloc.pipeline import corrected_batch
from arrayloc.traveltime.corrections import StationCorrections, sites_of, sources_at, sources_of
from arrayloc.traveltime.predictor import predictor_for
from tests.synthetic import CRUST, delayed, history_from, moved, network, picks_from, stations_round
from tests.taup_reference import taup_model

COVERED = pd.DataFrame({"depth_km": [0, 1.0, 40.0], "vp": [4.0, 6.0, 8.0], "vs": [2.3, 3.5, 4.6]})


def test_the_phases_codes_are_their_rows_and_each_waves_branches_are_side_by_side():
    names = ("PG", "PB", "PN", "PMP", "SG", "SB", "SN", "SMS", "FIRST_P", "FIRST_S")
    assert [phases.NAMES[getattr(phases, name)].upper() for name in names] == [
        n.split("_")[-1] for n in names
    ]
    assert (phases.NAMES[phases.SURFACE_PP], phases.NAMES[phases.SURFACE_SP]) == ("pP", "sP")
    assert [4 * phases.IS_SHEAR[code] + phases.ROUTE[code] for code in range(8)] == list(range(8))


@pytest.mark.parametrize(
    ("phase", "names", "depth_km", "distances_km"),
    [
        ("P", ["p", "P"], 12.2, [3, 20, 60, 400, 1200, 4000, 9000]),
        ("S", ["s", "S"], 27.3, [10, 50, 500, 5000]),
        ("P", ["p", "P"], 301.0, [50, 600, 3500, 8000]),
        ("pP", ["pP"], 101.0, [4000, 8000]),
        ("sP", ["sP"], 101.0, [4000, 8000]),
        ("PmP", ["PvmP"], 8.1, [40, 100]),
    ],
)
def test_take_off_angles_are_taups(taup, phase, names, depth_km, distances_km):
    sites = sites_of(stations_round(0, 0, np.full(len(distances_km), 90), distances_km))
    predictor, code = predictor_for(load_model("ak135"), depth_phases=True), phases.phase_code(phase)
    found = predictor.predict(sources_at(0, 0, 0, depth_km), 0, sites, range(len(distances_km)), code)
    expected = [
        taup.get_travel_times(depth_km, km / KM_PER_DEG, names)[0].takeoff_angle for km in distances_km
    ]
    assert found.takeoff_deg == pytest.approx(expected, abs=1)


@pytest.fixture(scope="module")
def taup(tmp_path_factory):
    return taup_model(load_model("ak135"), tmp_path_factory.mktemp("taup"))


def test_the_gradient_is_that_of_the_time():
    stations = network(near_km=15.3, far_km=901.3).assign(elevation_m=800.0)
    predictor, sites = predictor_for(load_model(COVERED), 0.8), sites_of(stations)

    def predicted(latitude, longitude, depth_km):
        source = sources_at(0, latitude, longitude, depth_km)
        return predictor.predict(source, 0, sites, range(len(stations)), [[phases.FIRST_P], [phases.SG]])

    here = predicted(35, 100, 9.1)
    steps = [(*moved(35, 100, 90, 0.01), 9.1), (*moved(35, 100, 0, 0.01), 9.1), (35, 100, 9.11)]
    changes = np.array([np.subtract(predicted(*there)[:2], here[:2]) / 0.01 for there in steps])
    # It leaves out the slow change of the relief's correction, which is at most 3 % of Sg's slowness here.
    assert changes[:, 0] - changes[:, 1] == pytest.approx(np.array(here[3:6]), abs=2e-4)
    assert np.abs(changes[:, 1]).max() < 0.03 / 3.5


def test_the_vector_loop_gives_the_predictors_times_with_every_correction():
    """Hills under cover, paths long enough to feel the flattening, a refit and station corrections."""
    stations = stations_round(35, 100, np.arange(19) * 137.5, [*np.linspace(20, 700, 16), 2300, 4000, 7000])
    stations["elevation_m"] = np.linspace(0, 3000, 19)
    near, slower = stations[:16], CRUST.assign(vp=[5.8, 8.1])
    delays_s = dict(zip(stations["station"], np.random.default_rng(1).normal(0, 0.3, 19), strict=True))
    past, origins = history_from(near, slower, station_delay_s=delays_s)
    picks = picks_from(stations, 35.05, 100.05, 12, crust=slower)
    picks = delayed(picks, True, picks["station"].map(delays_s))
    settings = arrayloc.Settings(location={"relief": "rock"})
    with opened(Request(settings, picks, stations, COVERED, past, origins)) as given:
        job = given.planned()
    batch = corrected_batch(job, 0).solved.draft()
    correct(batch, batch.located)
    batch = moved_to(batch, batch.origins, batch.located, settings)
    rows, sites = batch.work.rows, sites_of(job.bulletin.stations)
    found = job.predictor.predict(sources_of(batch.origins, 0), 0, sites, rows["site"], rows["phase"])
    assert min(rows["unlearnt"].min(), 1 - np.abs(rows["learnt_s"]).max(), 1 + found.ground_s.min()) < 0.5
    assert rows["value"] - rows["residual"] == pytest.approx(found.time_s, abs=1e-6)
    assert rows["correction_s"] == pytest.approx(found.correction_s, abs=1e-6)
    assert rows["branch"].tolist() == found.branch.tolist()
    for name in ("east", "north", "depth"):
        assert rows[f"per_{name}_km"] == pytest.approx(getattr(found, f"per_{name}_s_km"), abs=1e-9)


def test_a_correction_follows_its_station_under_another_spelling_but_not_to_another_place():
    stations = network(count=3)
    table = stations.assign(station="XX." + stations["station"], p_s=[0.1, 0.2, 0.3], s_s=[0.4, 0.5, 0.6])
    stations.loc[2, "latitude"] += 0.02
    predictor = predictor_for(load_model(CRUST)).with_only(StationCorrections(table))
    found = predictor.at_stations(sources_at(0, 35, 100, 10), stations)
    assert found[["p_correction_s", "s_correction_s"]].to_numpy().tolist() == [[0.1, 0.4], [0.2, 0.5], [0, 0]]


@pytest.mark.parametrize("with_history", [False, True])
def test_a_pick_of_weight_0_gets_the_residual_that_it_would_have_in_use(with_history):
    stations = network(count=14, far_km=400).assign(elevation_m=np.linspace(0, 3000, 14))
    delays_s = dict(zip(stations["station"], np.random.default_rng(2).normal(0, 0.3, 14), strict=True))
    picks, origins = history_from(stations, CRUST, station_delay_s=delays_s)
    past = {"history": picks, "history_origins": origins} if with_history else {}
    late = delayed(picks, True, 1.5).assign(weight=0)
    odd = picks[:3].assign(weight=0, phase=["Pn", "PKP", "P"], station=["S00", "S00", "nowhere"])
    given = pd.concat([picks.assign(weight=1), late, odd], ignore_index=True)
    arrivals = arrayloc.locate(given, stations, model=COVERED, **past).arrivals
    used, unused, odd = arrivals[: len(picks)], arrivals[len(picks) : -3].reset_index(), arrivals[-3:]
    assert used["correction_s"].abs().median() > 0.05
    assert not unused["used"].any()
    # Corrections that follow the source were last worked out a step before the final place.
    within_s = 0.03 if with_history else 0.001
    assert (unused["residual_s"] - used["residual_s"]).tolist() == pytest.approx(
        [1.5] * len(used), abs=within_s
    )
    for name in ("distance_km", "azimuth_deg", "takeoff_deg"):
        assert unused[name].tolist() == pytest.approx(used[name].tolist(), abs=1e-6)
    assert unused["phase"].tolist() == used["phase"].tolist()
    assert odd["phase"].tolist() == ["Pg", "", ""]
    assert odd["residual_s"].isna().tolist() == [False, True, True]


def test_quakeml_has_the_take_off_angles_of_straight_rays(tmp_path):
    import obspy
    from obspy.io.quakeml.core import _validate

    stations = network(count=6, near_km=5, far_km=30)
    result = arrayloc.locate(picks_from(stations, 35, 100, 12), stations, model=CRUST)
    arrayloc.write_result(result, tmp_path, report=False, exports="quakeml")
    assert _validate(str(tmp_path / "events.xml"))
    arrivals = obspy.read_events(tmp_path / "events.xml")[0].preferred_origin().arrivals
    upward_deg = 180 - np.degrees(np.arctan2(result.arrivals["distance_km"], result.events["depth_km"][0]))
    assert [each.takeoff_angle for each in arrivals] == pytest.approx(upward_deg.tolist(), abs=0.4)
