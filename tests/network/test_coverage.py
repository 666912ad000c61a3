"""The guard on accuracy: default results on every real catalogue, against those that were recorded.

A change that makes a case better should record it: python -m benchmarks.cases record
"""

import pandas as pd
import pytest

from benchmarks.cases import RECORDED, figures_of, locate_case
from tests import synthetic_crusts

BEFORE = pd.read_csv(RECORDED, index_col=["case", "with_history"])


@pytest.mark.parametrize("n_stations", [5, 20, 100])
def test_errors_are_honest_in_a_crust_that_differs_from_the_model(n_stations):
    found = synthetic_crusts.figures(n_stations)
    # 300 events tell a share of 0.9 to ±0.035.
    assert (found["in_ellipse"], found["in_depth_error"]) == pytest.approx((0.9, 0.9), abs=0.06)


def test_every_case_with_a_peer_is_recorded(real_data):
    assert set(pd.read_csv(real_data / "cases/peers.csv")["case"]) == set(BEFORE.xs(False, level=1).index)


@pytest.mark.parametrize(("name", "with_history"), BEFORE.index)
def test_a_real_catalogue_is_no_worse_than_was_recorded(name, with_history, real_data):
    result, before = locate_case(name, with_history, real_data, auto=True), BEFORE.loc[name, with_history]
    found = figures_of(name, result, real_data)
    assert result.n_located >= before["located"]
    for size in ("epicentre_km", "depth_km", "ellipse_km", "depth_error_km"):
        assert found[size] <= 1.05 * before[size], size
    # Errors that hold more than 90 % are no better for it.
    for share in ("in_ellipse", "in_depth_error"):
        assert found[share] >= 0.95 * min(before[share], 0.9), share
