from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import arrayloc
from arrayloc.data import phases
from arrayloc.io.models import load_model
from arrayloc.traveltime import block_cache
from arrayloc.traveltime.block_lookup import AXIS_KM, DEPTHS_KM
from arrayloc.traveltime.corrections import sites_of, sources_at
from arrayloc.traveltime.eikonal import delay_field_s
from arrayloc.traveltime.predictor import predictor_for
from tests.synthetic import CRUST, ORIGIN, apart_km, moved, stations_round

WEST_VP, EAST_VP = 5.6, 6.3
EDGES = ["west_km", "east_km", "south_km", "north_km", "origin_latitude", "origin_longitude"]


@pytest.fixture(scope="module", autouse=True)
def own_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(block_cache, "cache_root", lambda: folder)
        yield folder


def blocks(*columns):
    """West and east of the meridian through 35 N 100 E, over the usual background."""
    parts = [
        column.assign(**dict(zip(EDGES, (*span, -2000, 2000, 35, 100), strict=True)))
        for column, span in zip(columns, ((-2000, 2), (2, 2000)), strict=True)
    ]
    return pd.concat([CRUST, *parts], ignore_index=True)


TWO_BLOCKS = blocks(*(pd.DataFrame({"depth_km": [0, 60], "vp": [vp, 8.0]}) for vp in (WEST_VP, EAST_VP)))


def snell_s(source_km, station_km):
    """Least time between two points (east, north, down) across the upright boundary at 2 km east."""
    velocities = [WEST_VP if point[0] < 2 else EAST_VP for point in (source_km, station_km)]
    if velocities[0] == velocities[1]:
        return np.linalg.norm(np.subtract(source_km, station_km)) / velocities[0]
    along_km = np.linalg.norm(np.subtract(source_km, station_km)[1:])
    return minimize_scalar(
        lambda km: (
            np.hypot(source_km[0] - 2, km) / velocities[0]
            + np.hypot(station_km[0] - 2, along_km - km) / velocities[1]
        )
    ).fun


@pytest.mark.parametrize("wave", "PS")
def test_a_laterally_uniform_block_model_matches_the_layered_tables(wave):
    layers = pd.DataFrame({"depth_km": [0, 5.2, 18.4, 34.3], "vp": [4.4, 5.96, 6.62, 8.03]})
    # The same crust written two ways, so that the solver has to run.
    split = pd.concat([layers, pd.DataFrame({"depth_km": [25], "vp": [6.62]})]).sort_values("depth_km")
    delay_s = delay_field_s(load_model(blocks(layers, split)), 35, 99.5, phases.phase_code(wave))
    distance_km = np.hypot(AXIS_KM[:, None], AXIS_KM)
    near = distance_km <= 300
    layered_s, background_s = (
        arrayloc.travel_time(wave, distance_km[near, None], DEPTHS_KM, model=model)
        for model in (layers, CRUST)
    )
    assert np.abs(background_s + delay_s[near] - layered_s).max() < 0.1
    assert np.abs(delay_s[near]).max() > 0.5


def test_times_across_a_boundary_obey_snells_law():
    delay_s = delay_field_s(load_model(TWO_BLOCKS), *moved(35, 100, 270, 60), phases.PG)
    for east_km, north_km in ((20, 8), (100, 0), (120, 80), (160, -120)):
        found_s = delay_s[east_km == AXIS_KM, north_km == AXIS_KM, 5] + arrayloc.travel_time(
            "Pg", np.hypot(east_km, north_km), 10, model=CRUST
        )
        assert found_s == pytest.approx(snell_s((east_km - 60, north_km, 10), (-60, 0, 0)), abs=0.1)


def two_block_event(source_km=(12, 0, 10)):
    azimuth_deg, distance_km = np.array([75, 110, 45, 250, 290, 220]), np.array([25, 70, 100, 30, 75, 95])
    stations = stations_round(35, 100, azimuth_deg, distance_km)
    places_km = (
        np.column_stack([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg)), np.zeros(6)])
        * distance_km[:, None]
    )
    time_s = [snell_s(source_km, place) for place in places_km]
    return stations[["station"]].assign(phase="P", time=ORIGIN + pd.to_timedelta(time_s, unit="s")), stations


def test_a_block_model_removes_the_bias_of_a_two_block_crust_and_is_cached(own_cache, monkeypatch):
    picks, stations = two_block_event()
    layered, in_blocks = (
        arrayloc.locate(picks, stations, model=model).events.iloc[0] for model in (CRUST, TWO_BLOCKS)
    )
    source = moved(35, 100, 90, 12)
    assert apart_km(layered, *source) > 2
    assert apart_km(in_blocks, *source) < 0.3
    assert in_blocks["rms_s"] < 0.05
    assert len(list(own_cache.rglob("*.h5"))) == 6
    monkeypatch.setattr(block_cache, "delay_field_s", None)
    assert arrayloc.locate(picks, stations, model=TWO_BLOCKS).events["latitude"][0] == in_blocks["latitude"]


def two_block_catalogue(delays_s=0.0):
    """Picks, stations and true origins of events on both sides of the boundary."""
    random, picks, origins = np.random.default_rng(0), [], []
    for number, (east_km, north_km, depth_km) in enumerate(random.uniform([-8, -6, 6], [12, 6, 14], (24, 3))):
        own, stations = two_block_event((east_km, north_km, depth_km))
        later, place = pd.Timedelta(days=number), moved(*moved(35, 100, 90, east_km), 0, north_km)
        picks.append(
            own.assign(event_id=str(number), time=own["time"] + later + pd.to_timedelta(delays_s, "s"))
        )
        origins.append((str(number), ORIGIN + later, *map(float, place), depth_km))
    columns = ["event_id", "time", "latitude", "longitude", "depth_km"]
    return pd.concat(picks, ignore_index=True), stations, pd.DataFrame(origins, columns=columns)


def test_blocks_and_past_events_work_together_and_are_stored_together(tmp_path):
    picks, stations, origins = two_block_catalogue(np.array([0.3, -0.2, 0.1, -0.3, 0.2, 0.0]))
    new, past = picks[:6], {"history": picks[6:], "history_origins": origins}
    both = arrayloc.locate(new, stations, model=TWO_BLOCKS, **past)
    others = (
        arrayloc.locate(new, stations, model=TWO_BLOCKS),
        arrayloc.locate(new, stations, model=CRUST, **past),
    )
    both_km, *others_km = (apart_km(each.events.iloc[0], *origins.iloc[0, 2:4]) for each in (both, *others))
    assert both_km < min(0.15, 0.5 * min(others_km))
    arrayloc.write_result(both, tmp_path, report=False)
    again = arrayloc.locate(new, stations, tables=tmp_path / "tables.h5", model=TWO_BLOCKS)
    pd.testing.assert_frame_equal(again.events, both.events, check_exact=True)


def test_relocate_goes_through_the_blocks():
    picks, stations, origins = two_block_catalogue()
    layered_km, in_blocks_km = (
        apart_km(result.events, origins["latitude"], origins["longitude"]).mean()
        for result in (
            arrayloc.relocate(picks, stations, model=each, origins=origins) for each in (CRUST, TWO_BLOCKS)
        )
    )
    assert in_blocks_km < 0.7 * layered_km  # the fields' nodes, 4 km apart, blur the boundary


def test_the_search_and_the_predictor_have_the_same_times_and_gradient_in_blocks():
    picks, stations = two_block_event()
    arrivals = arrayloc.locate(
        pd.concat([picks, picks.assign(weight=0)]), stations, model=TWO_BLOCKS
    ).arrivals
    searched, predicted = (
        each[["residual_s", "correction_s", "takeoff_deg"]] for each in (arrivals[:6], arrivals[6:])
    )
    assert predicted.to_numpy() == pytest.approx(searched.to_numpy(), abs=1e-6)

    predictor, sites, step_km = predictor_for(load_model(TWO_BLOCKS)), sites_of(stations), 0.01
    places = [
        (*moved(35.01, 100.01, azimuth_deg, km), 9.1)
        for azimuth_deg, km in ((0, 0), (90, step_km), (0, step_km))
    ]
    here, *stepped = (
        predictor.predict(sources_at(0, *place), 0, sites, range(6), phases.FIRST_P)
        for place in (*places, (35.01, 100.01, 9.1 + step_km))
    )
    slopes = [(each.time_s - here.time_s) / step_km for each in stepped]
    assert np.array(slopes) == pytest.approx(np.array(here[3:6]), abs=5e-4)


def test_the_example_and_blocks_across_the_dateline():
    model = load_model(Path(__file__).parents[2] / "examples" / "blocks.csv")
    assert model.column_at(np.array([25.0, 25.0]), np.array([99.0, 100.0])).tolist() == [1, 0]
    block = model.blocks[0]._replace(west=170, east=-170)
    assert block.holds(np.full(3, 25.0), np.array([175.0, -175.0, 0.0])).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TWO_BLOCKS.iloc[2:], "no background"),
        (TWO_BLOCKS.replace({"north_km": {2000: -3000}}), "row 2: north_km '-3000.0' is not north of"),
        (TWO_BLOCKS.assign(origin_latitude=np.nan), "row 2: origin_latitude is blank"),
    ],
)
def test_a_faulty_block_is_named(table, message):
    with pytest.raises(arrayloc.InputError, match=message):
        load_model(table)


def test_cached_delays_are_solved_again_once_the_solvers_source_changes(monkeypatch):
    solved, model = [], load_model(TWO_BLOCKS)
    monkeypatch.setattr(block_cache, "delay_field_s", lambda *place: solved.append(place) or len(solved))
    found = []
    for digest in ("one", "one", "another"):
        monkeypatch.setattr(block_cache, "fingerprint", lambda module, digest=digest: digest)
        found.append(block_cache.delay_fields_s(model, [(35.0, 100.0, phases.PG)]).max())
    assert found == [1, 1, 2]
