from statistics import geometric_mean

import pytest

import arrayloc
from benchmarks.cases import MAIN_RUNS, locate_case, score
from tests import synthetic_crusts
from tests.synthetic import CRUST


@pytest.mark.parametrize("n_stations", [5, 20, 100])
def test_errors_are_honest_in_a_crust_that_differs_from_the_model(n_stations):
    picks, stations, sources = synthetic_crusts.catalogue("layered and lateral", n_stations, 300, seed=77)
    events = arrayloc.locate(picks, stations, model=CRUST, settings={"report": {"max_events": 0}}).events
    # 300 events tell a share of 0.9 to ±0.035.
    assert synthetic_crusts.coverage(events, sources) == pytest.approx((0.9, 0.9), abs=0.06)


def test_real_catalogues_are_located_better_than_by_the_best_peers_on_the_whole(real_data):
    ratios = []
    for name, with_history, best_peer_km in MAIN_RUNS:
        found = score(name, locate_case(name, with_history, real_data), real_data)
        assert found["located"] == found["events"], name
        assert found["ellipse_coverage"] >= 0.75, name
        ratios.append(found["epicentre_p50_km"] / best_peer_km)
    assert geometric_mean(ratios) <= 0.92
    assert max(ratios) <= 1.3
