import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.taup import TauPyModel

import arrayloc
from arrayloc.data import phases
from arrayloc.io.models import load_model
from arrayloc.traveltime.model import BUILT_IN_MODELS, built_in_model, layered_model, uniform_layers
from arrayloc.traveltime.predictor import predictor_for
from tests.synthetic import CRUST, direct_s, head_s
from tests.taup_reference import earliest_s, taup_model

FIRST = {"P": ["p", "P", "Pn"], "S": ["s", "S", "Sn"]}
DISTANCES_KM = (0.0, 3, 21, 88, 157, 410, 1234, 1690, 2000)


@pytest.fixture(scope="module")
def teng(tmp_path_factory):
    return taup_model(built_in_model("teng"), tmp_path_factory.mktemp("taup"))


@pytest.mark.parametrize("model", ["ak135", "iasp91"])
@pytest.mark.parametrize("depth_km", [0.0, 20.0, 35.0, 35.01, 123.4, 410.0, 700.0])
def test_first_arrivals_match_taup(model, depth_km):
    taup = TauPyModel(model)
    for phase, names in FIRST.items():
        expected = [earliest_s(taup, names, depth_km, km) for km in DISTANCES_KM[1:]]
        assert arrayloc.travel_time(phase, DISTANCES_KM[1:], depth_km, model=model) == pytest.approx(
            expected, abs=0.03
        )


@pytest.mark.parametrize("depth_km", [0.3, 5.2, 5.21, 5.22, 18.41, 30.0, 34.28, 60.0])
def test_a_continued_crust_matches_taup_at_its_boundaries(teng, depth_km):
    for phase, names in FIRST.items():
        expected = [earliest_s(teng, names, depth_km, km) for km in DISTANCES_KM]
        assert arrayloc.travel_time(phase, DISTANCES_KM, depth_km, model="teng") == pytest.approx(
            expected, abs=0.03
        )


@pytest.mark.parametrize("wave", "PS")
@pytest.mark.parametrize("distance_km", [150.0, 320.0, 600.0])
def test_each_named_branch_is_one_of_taups_rays(wave, distance_km):
    rays = TauPyModel("ak135").get_ray_paths(
        8.0, distance_km / 111.19493, [wave.lower(), wave, f"{wave}vm{wave}"]
    )
    reflection = min(ray.time for ray in rays if "vm" in ray.name)
    assert arrayloc.travel_time(f"{wave}m{wave}", distance_km, 8.0) == pytest.approx(reflection, abs=0.03)
    for suffix, (top_km, bottom_km) in {"g": (0, 19.99), "b": (20.0001, 34.99), "n": (35.0001, 200)}.items():
        expected = min(ray.time for ray in rays if top_km <= ray.path["depth"].max() <= bottom_km)
        assert arrayloc.travel_time(wave + suffix, distance_km, 8.0) == pytest.approx(expected, abs=0.03)


def test_a_phase_with_no_ray_has_no_time():
    assert np.isnan(arrayloc.travel_time("Pn", 30, 10))
    assert np.isnan(arrayloc.travel_time("Pg", 100, 80))
    assert np.isnan(arrayloc.travel_time("PmP", 100, 80))
    assert np.isnan(arrayloc.travel_time("Pb", 200, 10, model=CRUST))


@given(st.floats(0, 900), st.floats(-4, 39.9), st.sampled_from([-2300.0, 0.0, 730.0, 4260.0]))
def test_elevation_and_sources_above_sea_level_match_the_closed_form(distance_km, depth_km, elevation_m):
    tables = predictor_for(load_model(CRUST), [-2.3, 0.73, 4.26])
    for code, crust, mantle in ((phases.FIRST_P, 6.0, 8.0), (phases.FIRST_S, 3.5, 4.6)):
        head = head_s(distance_km, depth_km, crust, mantle, elevation_km=elevation_m / 1000)
        expected = min(direct_s(distance_km, depth_km, crust, elevation_m / 1000), head)
        assert tables.table_times(code, distance_km, depth_km, elevation_m / 1000).time_s == pytest.approx(
            expected, abs=0.01
        )


def test_a_borehole_under_the_top_layer_matches_taup(teng):
    for distance_km in (2, 15, 60, 300):
        expected = earliest_s(teng, FIRST["P"], 12.0, distance_km, receiver_depth_km=5.8)
        assert arrayloc.travel_time("P", distance_km, 12, model="teng", elevation_m=-5800) == pytest.approx(
            expected, abs=0.03
        )


@pytest.mark.parametrize("name", BUILT_IN_MODELS)
def test_time_rises_with_distance(name):
    distance_km = np.linspace(0, 11_000, 5000)[:, None]
    for phase in "PS":
        assert (
            np.diff(arrayloc.travel_time(phase, distance_km, [0, 9, 33, 300], model=name), axis=0) > 0
        ).all()


def test_a_table_is_finite_everywhere():
    """The lookup reads the next level up even where it gives that no weight."""
    crust = pd.DataFrame({"depth_km": [0, 5, 12, 20, 35, 80], "vp": [5.5, 6.3, 5.6, 6.6, 8.1, 7.7]})
    assert np.isfinite(
        predictor_for(load_model(crust), [-9.4, 8.8], depth_phases=True).grid.slowness_s_km
    ).all()


def test_a_low_velocity_layer_leaves_no_hole():
    model = pd.DataFrame({"depth_km": [0, 10, 18, 30, 45], "vp": [5.9, 6.3, 5.5, 6.7, 8.1]})
    time_s = arrayloc.travel_time("P", np.arange(0, 500.0)[:, None], [5, 14, 24, 40], model=model)
    assert 0 < np.diff(time_s, axis=0).min() <= np.diff(time_s, axis=0).max() < 1 / 5.5


@pytest.mark.parametrize("last_vp", [6.4, 7.76, 8.5])
def test_the_continuation_never_drops_in_velocity(last_vp):
    model = layered_model("test", [0, 50], [6.0, last_vp])
    velocities = np.array(model.layers)[:, 2:]
    assert (np.diff(velocities[:, :2].ravel()) >= 0).all()
    assert (np.diff(velocities[:, 2:].ravel()) >= 0).all()
    assert model.layers[-1] == built_in_model("ak135").layers[-1]


def printed_times():
    """A table from an Earth with a two-layer crust, which the carrier cannot match by itself."""
    distance_km, depth_km = (
        axis.ravel() for axis in np.meshgrid(np.arange(0, 801, 20.0), [0, 5, 10, 15, 20.0])
    )
    columns = {
        phase: arrayloc.travel_time(phase, distance_km, depth_km, model="teng")
        for phase in ("Pg", "Pn", "Sg", "Sn")
    }
    return (
        pd.DataFrame({"distance_km": distance_km, "depth_km": depth_km, **columns})
        .query("depth_km <= 15")
        .round(3)
    )


def test_a_printed_table_gives_its_own_times_in_each_layout():
    wide = printed_times()
    long = wide.melt(["distance_km", "depth_km"], var_name="phase", value_name="time_s").dropna()
    by_depth = long.pivot(index=["phase", "distance_km"], columns="depth_km", values="time_s").reset_index()
    assert load_model(wide).times == load_model(long).times == load_model(by_depth).times
    for phase, rows in long.groupby("phase"):
        found = predictor_for(load_model(wide)).table_times(
            phases.phase_code(phase), rows["distance_km"], rows["depth_km"]
        )
        assert found.time_s == pytest.approx(rows["time_s"], abs=0.03)
    between = arrayloc.travel_time("P", 333, 12.2, model=wide)
    assert between == pytest.approx(arrayloc.travel_time("P", 333, 12.2, model="teng"), abs=0.03)


def test_a_printed_table_is_not_stretched_past_its_range():
    with pytest.raises(arrayloc.InputError, match="distance_km 900 is outside 0 to 800"):
        arrayloc.travel_time("P", 900, 10, model=printed_times())


def test_a_misprint_in_a_table_is_named():
    table = printed_times().reset_index(drop=True)
    table.loc[7, "Pg"] -= 10
    with pytest.raises(arrayloc.InputError, match=r"row 7: Pg .* does not rise"):
        load_model(table)


@pytest.mark.parametrize("n_layers", [1, 2, 3])
def test_layers_that_equal_ak135s_are_still_the_models_own(n_layers):
    rows = [(0.0, 5.8, 3.46), (20.0, 6.5, 3.85), (35.0, 8.04, 4.48)][:n_layers]
    assert uniform_layers(layered_model("mine", *zip(*rows, strict=True)))[0] == rows


def test_ak135_as_a_table_has_its_crust_and_its_lid():
    rows = uniform_layers(load_model("ak135"))[0]
    assert rows[:2] == [(0.0, 5.8, 3.46), (20.0, 6.5, 3.85)]
    assert rows[2] == pytest.approx((35.0, 8.04, 4.48), abs=0.01)
