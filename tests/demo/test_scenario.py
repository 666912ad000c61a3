import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel
from obspy.taup.taup_create import build_taup_model

import arrayloc
from arrayloc.array.bearing import measure_bearing
from arrayloc.array.window import find_onset_window
from arrayloc.data.geodesy import KM_PER_DEG, distance_azimuth
from arrayloc.data.readings import Element
from arrayloc.demo import TYPICAL_SEED, earth
from arrayloc.demo.scenario import ARRAY_CENTRE, make_scenario, write_scenario
from arrayloc.io.records.opening import open_records
from arrayloc.waveform.onsets import pick_s
from arrayloc.waveform.rotation import best_rotation

SECOND = 10**9


@pytest.fixture(scope="module")
def scenario():
    return make_scenario(1)


def network_geometry(scenario):
    network = scenario.stations[:26]
    return distance_azimuth(*scenario.truth[1:3], network.latitude, network.longitude)


def test_the_unperturbed_earth_agrees_with_taup(tmp_path):
    shells = [
        (0, earth.CONRAD_DEPTH_KM, earth.UPPER_CRUST_VP, "\n"),
        (earth.CONRAD_DEPTH_KM, earth.MOHO_DEPTH_KM, earth.LOWER_CRUST_VP, "\nmantle\n"),
        (earth.MOHO_DEPTH_KM, 2890, earth.MANTLE_VP, "\nouter-core\n"),
    ]
    text = "".join(
        f"{top} {v} {v / 1.73} 3\n{base} {v} {v / 1.73} 3{after}" for top, base, v, after in shells
    )
    (tmp_path / "true.nd").write_text(
        text + "2890 8 0 10\n5150 8 0 10\ninner-core\n5150 11 3 12\n6371 11 3 12\n"
    )
    build_taup_model(str(tmp_path / "true.nd"), output_folder=str(tmp_path), verbose=False)
    taup = TauPyModel(str(tmp_path / "true.npz"))
    for km in (50.0, 190.0, 260.0, 320.0, 1100.0):
        first_s = np.fmin(earth.pg_time_s(km, 12, 0), earth.pn_ray(km, 12, 0).time_s)
        assert first_s == pytest.approx(
            taup.get_travel_times(12, km / KM_PER_DEG, ["p", "P"])[0].time, abs=0.005
        )


def test_a_fields_mean_along_a_line_is_its_integral():
    field = earth.SmoothField(np.random.default_rng(0), 1.0)
    start, end = np.array([-300.0, 50.0]), np.array([700.0, 400.0])
    points = start + (np.arange(2000)[:, None] + 0.5) / 2000 * (end - start)
    assert field.mean_between(start, end) == pytest.approx(field.at(points).mean(), abs=1e-6)


def test_the_layout_is_the_papers(scenario):
    distance_km, azimuth_deg = network_geometry(scenario)
    assert distance_km[0] == pytest.approx(50, abs=0.01) == distance_km.min()
    assert (distance_km > 800).sum() == 4
    assert distance_km.max() <= 1100
    assert np.diff(np.sort(azimuth_deg), append=azimuth_deg.min() + 360).max() < 25
    assert scenario.picks.phase.value_counts().to_dict() == {"Pn": 19, "Pg": 7}
    assert set(scenario.history_picks.phase) == {"Pg", "Pn", "Sg"}
    assert scenario.history_picks.time.max() < scenario.truth.time
    assert distance_azimuth(*ARRAY_CENTRE, *scenario.truth[1:3])[0] == pytest.approx(320, abs=4)


@pytest.mark.parametrize("seed", [0, TYPICAL_SEED])
def test_the_first_s_at_the_array_is_sn_and_is_used(seed):
    one = make_scenario(seed, one_sided=True)
    records = [one.stream.select(station="HT*"), one.inventory]
    settings = {"report": {"max_events": 0}}
    result = arrayloc.locate(
        one.picks, one.stations, model=one.model, waveforms=records, arrays="HT*", settings=settings
    )
    heard = result.arrivals.query("source == 'array'")
    assert heard["phase"].tolist() == ["Pn", "Sn"]
    assert heard["used"].all()
    p_s, s_s = (heard["time"] - one.truth.time).dt.total_seconds()
    assert s_s == pytest.approx(earth.VP_VS * p_s, abs=0.3)


def test_a_seed_repeats(scenario):
    again = make_scenario(1)
    assert again.history_picks.equals(scenario.history_picks)
    assert again.stream == scenario.stream
    assert not make_scenario(2).picks.equals(scenario.picks)


def test_no_layered_model_explains_the_mainshock():
    rms_s = []
    for scenario in map(make_scenario, range(8)):
        distance_km, _ = network_geometry(scenario)
        ends = distance_km, scenario.truth.depth_km, -scenario.stations.elevation_m[:26].to_numpy() / 1000
        layered_s = np.fmin(earth.pg_time_s(*ends), earth.pn_ray(*ends).time_s)
        residual_s = (scenario.picks.time - scenario.truth.time).dt.total_seconds().to_numpy() - layered_s
        is_pg = (scenario.picks.phase == "Pg").to_numpy()
        lines = np.column_stack([is_pg, ~is_pg, is_pg * distance_km, ~is_pg * distance_km])
        rms_s.append(np.sqrt(np.linalg.lstsq(lines, residual_s)[1][0] / 26))
    assert 0.2 < np.median(rms_s) < 0.33


def test_the_written_files_give_back_sg_and_the_bearing(scenario, tmp_path):
    paths = write_scenario(scenario, tmp_path)
    picks, stations = pd.read_csv(paths.picks), pd.read_csv(paths.stations)
    assert (pd.to_datetime(picks.time) == scenario.picks.time).all()
    assert "synthetic" in picks.event_id[0]
    assert "synthetic" in paths.inventory.read_text("utf-8")
    records = open_records([paths.waveforms], list(stations.station))
    origin_ns, pg_ns = scenario.truth.time.value, scenario.picks.time[0].value

    _, backazimuth_deg = distance_azimuth(stations.latitude[0], stations.longitude[0], *scenario.truth[1:3])
    record, _ = best_rotation(
        records.window("YUT", origin_ns, origin_ns + 30 * SECOND), float(backazimuth_deg)
    )
    assert "points to 32°" in " ".join(record.notes)
    first_swing = slice(at := round((pg_ns - origin_ns) / SECOND * record.rate_hz) - 15, at + 35)
    assert record.transverse[first_swing].std() < 0.4 * record.radial[first_swing].std()
    sg_ns = origin_ns + round((pg_ns - origin_ns) * earth.VP_VS)
    assert abs(pick_s(record, pg_ns, sg_ns + SECOND, 0.6).time_ns - sg_ns) < 0.3 * SECOND

    elements = [
        Element(*row, records.window(row[0], origin_ns + 30 * SECOND, origin_ns + 70 * SECOND))
        for row in stations[26:].itertuples(index=False)
    ]
    bearing = measure_bearing(
        elements, find_onset_window(elements, origin_ns + 52 * SECOND, 5, 4, (1, 4)), 4, (1, 4)
    )
    true_deg = distance_azimuth(*ARRAY_CENTRE, *scenario.truth[1:3])[1]
    assert bearing.backazimuth_deg == pytest.approx(true_deg, abs=1)
    assert bearing.slowness_s_km == pytest.approx(1 / earth.MANTLE_VP, rel=0.03)
