import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from arrayloc import InputError, rotate_epicentre
from arrayloc.array.correction import ArrayBearing, correct
from arrayloc.data.geodesy import displaced, offsets_km

GEOD = Geod(ellps="WGS84")
ARRAY, EPICENTRE = (37.2538, 79.1751), (36.22, 82.52)
ROUND = np.diag([4.0, 4.0, 9.0])
ASLANT = np.array([[9.0, 4.0, 2.0], [4.0, 6.0, 3.0], [2.0, 3.0, 16.0]])


def geodesic(start, end):
    azimuth_deg, _, distance_m = GEOD.inv(start[1], start[0], end[1], end[0])
    return azimuth_deg % 360, distance_m / 1000


def bearing(omega_deg, error_deg, array=ARRAY, towards=EPICENTRE):
    return ArrayBearing(*array, geodesic(array, towards)[0] + omega_deg, error_deg)


def place(correction):
    return correction.latitude, correction.longitude


def test_the_papers_rotation():
    latitude, longitude, step_km = rotate_epicentre(*ARRAY, *EPICENTRE, 0.9)
    assert (round(latitude, 3), round(longitude, 3)) == (36.178, 82.499)
    assert step_km == pytest.approx(5.03, abs=0.01)


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(0, 360), st.floats(20, 9000), st.floats(-20, 20))
def test_rotate_keeps_the_distance_and_obeys_the_bearing(latitude, longitude, azimuth_deg, km, omega_deg):
    array = latitude, longitude
    epicentre = GEOD.fwd(longitude, latitude, azimuth_deg, km * 1000)[1::-1]
    expected = GEOD.fwd(longitude, latitude, azimuth_deg + omega_deg, km * 1000)[1::-1]
    moved = correct(*epicentre, ASLANT, [bearing(omega_deg, 1, array, epicentre)])
    assert geodesic(place(moved), expected)[1] < 1e-4
    assert geodesic(rotate_epicentre(*array, *epicentre, omega_deg)[:2], expected)[1] < 1e-4


def test_the_bearings_share_of_the_error_is_the_distance_times_their_angle():
    rotated = correct(*EPICENTRE, ROUND, [bearing(0.9, 0.3)])
    assert rotated.bearing_share_km == pytest.approx(320 * np.radians(0.3), rel=0.01)


@pytest.mark.parametrize("arrays", [[ARRAY], [ARRAY, (39.0, 84.0)]])
def test_the_covariance_is_that_of_the_errors(arrays):
    random = np.random.default_rng(0)
    chi2 = []
    for east_km, north_km, down_km in random.multivariate_normal(np.zeros(3), ASLANT, 250):
        bearings = [bearing(random.normal(0, 0.6), 0.6, array) for array in arrays]
        moved = correct(*displaced(*EPICENTRE, east_km, north_km), ASLANT, bearings)
        error = np.array([*offsets_km(*EPICENTRE, *place(moved)), down_km])
        chi2.append(error @ np.linalg.solve(moved.covariance, error))
    assert np.mean(chi2) == pytest.approx(3, abs=0.45)


def test_two_arrays_rotate_to_where_their_bearings_cross_in_either_order():
    target = 36.3, 82.4
    bearings = [bearing(0, 1, array, target) for array in (ARRAY, (39.0, 84.0))]
    for given_order in (bearings, bearings[::-1]):
        assert geodesic(place(correct(*EPICENTRE, ROUND, given_order)), target)[1] < 1e-3


def test_parallel_bearings_are_averaged_not_crossed():
    moved = correct(*EPICENTRE, ROUND, [bearing(0.9, 1), bearing(0.1, 1, (37.26, 79.18))])
    assert moved.step_km == pytest.approx(320 * np.radians(0.5), rel=0.02)


@pytest.mark.parametrize(
    ("omega_deg", "used", "note"),
    [
        (178, False, "near 180°"),
        (-175, False, "near 180°"),
        (12, True, "far exceeds the network's error"),
        (np.nan, False, "missing"),
    ],
)
def test_a_doubtful_bearing_is_named(omega_deg, used, note):
    moved = correct(*EPICENTRE, ROUND, [bearing(omega_deg, 1)])
    assert moved.uses[0].used == used == (place(moved) != EPICENTRE)
    assert note in moved.uses[0].note


def test_an_unresolved_depth_stays_so():
    moved = correct(*EPICENTRE, np.diag([4, 4, np.nan]), [bearing(0.5, 0.5)])
    assert np.isnan(moved.covariance[2, 2])
    assert moved.step_km > 0


def test_swapped_coordinates_are_not_rotated():
    with pytest.raises(InputError, match=r"latitude 102\.5 is outside"):
        rotate_epicentre(*ARRAY, 102.5, 36.2, 0.9)
