import numpy as np
import pandas as pd
import pytest

import arrayloc
from benchmarks.cases import locate_case, score
from benchmarks.real_arrays import judged
from tests.synthetic import CRUST, picks_from, stations_round


@pytest.mark.parametrize("moho_km", [36.0, 40.0, 44.0, 48.0])
def test_sixty_synthetic_pn_on_one_side_do_not_outvote_the_near_stations(moho_km):
    """The model's Moho is at 40 km."""
    random = np.random.default_rng(0)
    azimuth_deg = [10, 75, 140, 200, 260, 320, *random.uniform(90, 150, 60)]
    stations = stations_round(35, 100, azimuth_deg, [55, 80, 60, 110, 70, 95, *random.uniform(300, 1000, 60)])
    true = CRUST.assign(depth_km=[0, moho_km])
    near = picks_from(stations[:6], 35, 100, 12, "PS", 0.1, crust=true)
    picks = pd.concat([near, picks_from(stations[6:], 35, 100, 12, "P", 0.15, crust=true)])
    few, many = (arrayloc.locate(each, stations, model=CRUST).events for each in (near, picks))
    found = judged(many, pd.DataFrame({"latitude": [35.0], "longitude": 100.0})).iloc[0]
    assert found["held"]
    assert found["off_km"] < 3
    assert found["major_km"] < 1.25 * few["ellipse_major_km"][0]
    assert abs(many["depth_km"][0] - 12) < min(many["depth_error_km"][0], 7)


@pytest.mark.parametrize(("name", "most_km"), [("ehb", 20), ("dprk-regional", 15), ("kaikoura", 20)])
def test_real_events_seen_from_afar_have_ellipses_of_their_errors_size(real_data, name, most_km):
    found = score(name, locate_case(name, data=real_data, auto=True), real_data)
    assert found["ellipse_major_p50_km"] <= most_km
    assert found["ellipse_coverage"] >= 0.8
