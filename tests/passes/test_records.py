import numpy as np
import pandas as pd
import pytest

import arrayloc
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.demo.run import errors_against
from arrayloc.demo.scenario import make_scenario

SCENARIO = make_scenario(3)


def run(picks=SCENARIO.picks, stream=SCENARIO.stream, add="Sg", **array):
    waveforms = [stream, SCENARIO.inventory]
    return arrayloc.locate(
        picks,
        SCENARIO.stations,
        model=SCENARIO.model,
        waveforms=waveforms,
        settings={"array": array, "picking": {"add": add}},
    )


@pytest.fixture(scope="module")
def with_sg():
    return run()


def test_the_sg_read_on_the_record_enters_the_location(with_sg):
    added = with_sg.arrivals.query("source == 'waveform'").iloc[0]
    assert (added["station"], added["phase"], added["used"]) == ("YUT", "Sg", True)
    assert with_sg.stages.set_index("stage")["n_phases"][["all picks", "Sg"]].tolist() == [26, 27]
    assert (added["time"] - SCENARIO.truth.time).total_seconds() == pytest.approx(52.5 / 3.45, abs=0.7)


def test_what_the_bulletin_lacks_is_added_and_an_array_counts_once():
    picks = SCENARIO.picks[SCENARIO.picks["station"] != "YUT"]
    added = run(picks, add="missing").arrivals.query("source == 'waveform'")
    own = added[added["station"] == "YUT"]
    assert own["used"].tolist() == [True, True]
    analysts = SCENARIO.picks.query("station == 'YUT'")["time"].min()
    assert abs((own["time"].min() - analysts).total_seconds()) < 0.3
    assert added["station"][added["station"].str.startswith("HT")].nunique() == 1
    named = run(picks, add="missing", elements=["HT*"]).arrivals.query("source == 'waveform'")
    assert set(named["station"]) == {"YUT"}


def test_picks_in_another_time_zone_get_a_hint():
    result = run(SCENARIO.picks.assign(time=SCENARIO.picks["time"] + pd.Timedelta(hours=8)), add="missing")
    assert any("give --timezone +08:00" in warning for warning in result.warnings)


def test_an_analysts_s_is_kept(with_sg):
    own = with_sg.arrivals.query("source == 'waveform'")[["event_id", "station", "phase", "time"]]
    result = run(pd.concat([SCENARIO.picks, own.assign(time=own["time"] + pd.Timedelta(seconds=0.3))]))
    assert set(result.arrivals["source"]) == {"bulletin"}
    assert "own S is kept; the onset read here is -0.30 s from it" in result.stage_notes["Sg"]


def test_rotate_turns_the_epicentre_onto_the_bearing_at_constant_distance():
    result = run(elements=["HT*"], correction="rotate")
    reading, event = next(iter(result.details.values())).arrays[0], result.events.iloc[0]
    bearing = reading.bearing
    distance_km, backazimuth_deg = distance_azimuth(
        bearing.latitude, bearing.longitude, event["latitude"], event["longitude"]
    )
    assert (distance_km, backazimuth_deg) == pytest.approx(
        (reading.distance_km, bearing.backazimuth_deg), abs=0.01
    )
    assert result.stages["shift_km"].iloc[-1] == pytest.approx(
        distance_km * np.radians(abs(reading.omega_deg)), rel=0.01
    )


def test_weighted_leaves_a_good_network_alone_and_off_moves_nothing():
    assert run(elements=["HT*"]).stages.set_index("stage")["shift_km"]["array"] < 0.5
    off = run(elements=["HT*"], correction="off")
    assert "array" not in set(off.stages["stage"])
    assert not next(iter(off.details.values())).arrays[0].used


def test_weighted_mends_a_network_that_lies_along_the_arrays_path():
    _, azimuth_deg = distance_azimuth(
        SCENARIO.truth.latitude,
        SCENARIO.truth.longitude,
        SCENARIO.stations["latitude"],
        SCENARIO.stations["longitude"],
    )
    in_line = SCENARIO.stations["station"][np.abs((azimuth_deg - 112 + 90) % 180 - 90) < 20]
    stream = SCENARIO.stream.select(station="HT*")
    stages = run(
        SCENARIO.picks[SCENARIO.picks["station"].isin(in_line)], stream, elements=["HT*"], path_error_deg=0.25
    ).stages
    assert stages["ellipse_major_km"].iloc[-1] < 0.7 * stages["ellipse_major_km"].iloc[-2]


def test_an_array_pattern_that_names_nothing_is_an_error():
    with pytest.raises(arrayloc.InputError, match="no station with records matches the array pattern 'HX"):
        run(elements=["HX*"])


def test_the_published_procedure_finds_the_synthetic_source():
    settings = {
        "location": {"stations": "equal-azimuth"},
        "history": {"refit": "always"},
        "picking": {"add": "Sg"},
        "depth": {"method": "ptd"},
        "array": {"elements": ["HT*"], "correction": "rotate"},
    }
    errors = []
    for seed in range(9):
        one = make_scenario(seed)
        past = {"history": one.history_picks, "history_origins": one.history_origins}
        result = arrayloc.locate(
            one.picks,
            one.stations,
            model=one.model,
            waveforms=[one.stream, one.inventory],
            settings=settings,
            **past,
        )
        assert result.events["depth_method"][0] == "ptd"
        errors.append(errors_against(result.stages, one.truth).iloc[-1].abs())
    assert (pd.DataFrame(errors).median() < 2).all()
