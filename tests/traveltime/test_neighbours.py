"""The averages over neighbouring events, against the same sums over neighbours found by sorting."""

import numpy as np
import pytest

from arrayloc.catalogue.neighbours import N_NEIGHBOURS, PLACE, Neighbourhoods, PathKeys

N_KEYS, LENGTH_KM, RADIUS_KM = 6, 2.0, 60.0


def scattered(random, count, first_hour):
    places = np.zeros(count, PLACE)
    places["point_km"][:, :2], places["depth_km"] = (
        random.uniform(-30, 30, (count, 2)),
        random.uniform(5, 9, count),
    )
    places["origin_ns"] = (first_hour + np.arange(count)) * 3600 * 10**9
    return places


def every_key(count):
    return PathKeys(np.arange(count + 1) * N_KEYS, np.tile(np.arange(N_KEYS), count))


@pytest.mark.parametrize(("n_past", "tolerance_s"), [(N_NEIGHBOURS, 1e-9), (10 * N_NEIGHBOURS, 0.01)])
def test_averages_are_those_over_the_nearest_past_events(n_past, tolerance_s):
    random = np.random.default_rng(n_past)
    past, new = scattered(random, n_past, 0), scattered(random, 30, -29)  # the last is at a past event's time
    # Binary fractions, which single precision holds exactly.
    weight = random.integers(50, 257, (n_past, N_KEYS)) / 256
    residual_s = np.round(0.3 * np.sin(past["point_km"][:, :1] / 10 + np.arange(N_KEYS)) * 4096) / 4096
    neighbourhoods = Neighbourhoods(past, every_key(n_past), RADIUS_KM)
    neighbourhoods.weigh(weight.ravel(), residual_s.ravel(), np.ones(weight.size))
    twins, error_km = np.append(5, np.full(29, -1)), np.full(30, 0.5)
    found = neighbourhoods.averages(new, twins, error_km, every_key(30), LENGTH_KM)

    across_km2 = ((new["point_km"][:, None] - past["point_km"]) ** 2).sum(axis=-1)
    apart_km2 = across_km2 + (new["depth_km"][:, None] - past["depth_km"]) ** 2 + 0.5**2
    nearness = (1 + apart_km2 / LENGTH_KM**2) ** -1.5 * (across_km2 < RADIUS_KM**2)
    nearness *= across_km2.argsort().argsort() <= N_NEIGHBOURS
    nearness[0, 5] = nearness[-1, 0] = 0
    expected_s = nearness @ (weight * residual_s) / (nearness @ weight)
    np.testing.assert_allclose(found.residual_s, expected_s.ravel(), atol=tolerance_s)
