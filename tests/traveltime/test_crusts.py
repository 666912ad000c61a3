import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.traveltime import crusts
from arrayloc.traveltime.layer_times import layer_times
from tests.synthetic import direct_s, head_s


def crust_at(latitude, longitude):
    return crusts.mean_crust(np.array([latitude]), np.array([longitude]), np.ones(1))


@pytest.mark.parametrize(
    ("latitude", "longitude", "least_km", "most_km"),
    [(32, 88, 58, 80), (63, 27, 42, 62), (36, -118, 26, 42), (10, -140, 8, 16), (-20, -67, 50, 75)],
    ids=["Tibet", "Finland", "California", "Pacific", "Altiplano"],
)
def test_the_moho_is_where_refraction_surveys_put_it(latitude, longitude, least_km, most_km):
    assert least_km < crust_at(latitude, longitude).top_km[-1] < most_km


@given(st.floats(-90, 90), st.floats(-180, 360), st.floats(-5, 6), st.booleans())
def test_every_place_has_a_usable_model(latitude, longitude, ground_km, has_water):
    model = crusts.crust_model(crust_at(latitude, longitude), ground_km, has_water)
    crust = [layer for layer in model.layers if layer.top_km < model.moho_km]
    assert model.moho_km >= ground_km + 4.99
    assert np.all(np.diff([layer.vp_top for layer in crust]) >= 0)
    assert all(1.3 < layer.vp_top / layer.vs_top < 6 for layer in crust)


def first_arrivals(top_km, velocity, distance_km, depth_km):
    ones = np.ones(len(distance_km))
    every = (0 * ones.astype(int), len(top_km) * ones.astype(int))
    return layer_times(top_km, velocity, distance_km, depth_km * ones, 0 * ones, every)


@given(st.floats(0.5, 35))
def test_times_through_layers_are_those_of_chords_in_a_sphere(depth_km):
    distance_km = np.linspace(1, 700, 60)
    exact_s = np.minimum(direct_s(distance_km, depth_km, 6.0), head_s(distance_km, depth_km, 6.0, 8.0))
    found = first_arrivals(np.array([0, 40.0]), np.array([6.0, 8.0]), distance_km, depth_km)
    assert found.time_s == pytest.approx(exact_s, abs=0.07)


@pytest.mark.parametrize("layer", range(4))
def test_the_slopes_are_those_of_the_times(layer):
    top_km, velocity = np.array([0, 3, 18, 38.0]), np.array([4.5, 6.0, 6.7, 8.0])
    distance_km, step = np.array([4, 30, 90, 260, 500.0]), 1e-5 * np.eye(4)[layer]
    found = first_arrivals(top_km, velocity, distance_km, 9.0)
    slower = first_arrivals(top_km, velocity * np.exp(-step), distance_km, 9.0)
    deeper = first_arrivals(top_km + step, velocity, distance_km, 9.0)
    assert (slower.time_s - found.time_s) / 1e-5 == pytest.approx(found.layer_s[:, layer], abs=0.02)
    assert (deeper.time_s - found.time_s) / 1e-5 == pytest.approx(found.per_top_s_km[:, layer], abs=0.02)
