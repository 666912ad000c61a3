import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.data import geodesy
from arrayloc.jit.compiled import entry
from tests.synthetic import moved

latitudes, longitudes, azimuths = st.floats(-89.9, 89.9), st.floats(-180, 180), st.floats(0, 360)


@entry
def after_step(latitude, longitude, east_km, north_km):
    return geodesy.coordinates_of(geodesy.stepped(geodesy.normal_at(latitude, longitude), east_km, north_km))


@given(latitudes, longitudes, azimuths, st.floats(0.1, 2000))
def test_distance_and_azimuth_are_those_of_the_geodesic(latitude, longitude, azimuth_deg, distance_km):
    found_km, found_deg = geodesy.distance_azimuth(
        latitude, longitude, *moved(latitude, longitude, azimuth_deg, distance_km)
    )
    assert found_km == pytest.approx(distance_km, rel=1e-4)
    assert abs(geodesy.turn_deg(found_deg, azimuth_deg)) < 0.01


@given(latitudes, longitudes, st.floats(-20, 20), st.floats(-20, 20))
def test_a_step_has_the_length_asked_for(latitude, longitude, east_km, north_km):
    end = after_step(latitude, longitude, east_km, north_km)
    assert geodesy.offsets_km(latitude, longitude, *end) == pytest.approx((east_km, north_km), abs=0.005)


def test_pole_and_dateline():
    assert geodesy.distance_azimuth(90, 0, 89, 77)[0] == pytest.approx(111.694, abs=0.01)
    assert geodesy.distance_azimuth(0, 179.5, 0, -179.5) == pytest.approx((111.319, 90), abs=0.01)


def test_a_missing_place_has_no_distance():
    assert np.isnan(geodesy.distance_azimuth(np.nan, np.nan, 1, 2)[0])
