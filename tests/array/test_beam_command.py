import json

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from arrayloc.api.beam import beam
from arrayloc.api.locate import locate
from arrayloc.cli.beam import beam as beam_command
from arrayloc.data.errors import InputError
from arrayloc.data.geodesy import distance_azimuth, turn_deg
from arrayloc.demo.records import ARRAY_AMPLITUDES
from arrayloc.demo.scenario import ARRAY_CENTRE, make_scenario, write_scenario
from benchmarks.beam import WINDOWS, arces, errors_in_sigmas, real_bearing

WINDOW = {"start": "2014-02-12T09:20:36.5", "length_s": 4, "band_hz": (1, 4)}


@pytest.fixture(scope="module")
def scenario():
    return make_scenario(0)


@pytest.mark.parametrize("stations", ["stations", "inventory"])
def test_json_from_a_folder_that_holds_other_stations_too(scenario, tmp_path, stations):
    paths = write_scenario(scenario, tmp_path)
    app = typer.Typer()
    app.command()(beam_command)
    arguments = [
        str(paths.waveforms),
        "--stations",
        str(getattr(paths, stations)),
        "--start",
        WINDOW["start"],
    ]
    result = CliRunner().invoke(app, [*arguments, "--length", "4", "--band", "1", "4", "--json"])
    printed = json.loads(result.stdout)
    _, true_deg = distance_azimuth(*ARRAY_CENTRE, scenario.truth.latitude, scenario.truth.longitude)
    assert printed["backazimuth_deg"] == pytest.approx(true_deg, abs=1)
    assert printed["slowness_s_km"] == pytest.approx(1 / 8.215, rel=0.03)
    assert 0 < printed["backazimuth_error_deg"] < 1
    assert printed["coherence"] > 0.9
    assert "YUT" in result.stderr


def test_a_wrong_time_or_pattern_is_named(scenario):
    with pytest.raises(InputError, match="records run from 2014-02-12T09:19:18Z"):
        beam(scenario.stream, scenario.stations, **{**WINDOW, "start": "2015-01-01T00:00:00"})
    with pytest.raises(InputError, match="array pattern 'KT"):
        beam(scenario.stream, scenario.stations, **WINDOW, array="KT*")


@pytest.mark.parametrize(
    ("phase", "moho_km", "slowness_s_km"),
    [("P", None, 1 / 8.215), ("S", None, 1.73 / 8.215), ("S", 90, 1 / 3.5)],
)
def test_an_origin_chooses_the_window_and_band(scenario, phase, moho_km, slowness_s_km):
    """Under so thick a crust, the first S would be Sg."""
    thick = pd.DataFrame({"depth_km": [0, moho_km], "vp": [6, 8], "vs": [3.5, 4.5]})
    origins = pd.DataFrame([scenario.truth]).assign(event_id="a")
    bearing = beam(
        scenario.stream,
        scenario.stations,
        origins=origins,
        phase=phase,
        model=thick if moho_km else scenario.model,
    )
    _, true_deg = distance_azimuth(*ARRAY_CENTRE, scenario.truth.latitude, scenario.truth.longitude)
    assert bearing.backazimuth_deg == pytest.approx(true_deg, abs=1)
    assert bearing.slowness_s_km == pytest.approx(slowness_s_km, rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": None}, "give either the window"),
        ({"band_hz": None}, "--start needs --length and --band"),
        ({"phase": "S"}, "choose an arrival from --origins"),
        ({"method": "music"}, "array.method"),
        ({"slide_s": 9}, "does not fit"),
        ({"slide_s": 2, "step_s": 0}, "above 0 s"),
        ({"slide_s": 2, "step_s": 1e-9}, "the limit is"),
        ({"length_s": 1e9}, "at most 600 s"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(scenario, options, cause):
    with pytest.raises(InputError, match=cause):
        beam(scenario.stream, scenario.stations, **{**WINDOW, **options})


def test_sliding_windows_are_written_with_the_figures(scenario, tmp_path):
    bearing = beam(scenario.stream, scenario.stations, **{**WINDOW, "length_s": 10}, slide_s=2, out=tmp_path)
    windows = pd.read_csv(tmp_path / "windows.csv")
    assert len(windows) == 17
    assert windows["backazimuth_deg"].median() == pytest.approx(bearing.backazimuth_deg, abs=1)
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_two_arrays_and_both_waves_enter_one_location(monkeypatch):
    monkeypatch.delitem(ARRAY_AMPLITUDES, "Sn")
    scenario = make_scenario(0)
    array = {"elements": ["HT*", "HT*[1-4]"], "phases": ["P", "S"]}
    stream = scenario.stream.select(station="HT*")
    result = locate(
        scenario.picks, scenario.stations, model=scenario.model, waveforms=stream, settings={"array": array}
    )
    readings = next(iter(result.details.values())).arrays
    assert {one.array for one in readings if one.used} == set(array["elements"])
    assert all(abs(one.omega_deg) < 2 * one.error_deg for one in readings)
    # These records have no Sn, and the coda of P must not be passed off as it.
    assert all(one.bearing.slowness_s_km > 0.17 for one in readings if one.phase.startswith("S"))


@pytest.mark.parametrize("name", ["Gräfenberg", "ILAR", "ASAR", "ARCES Pn", "ARCES S"])
def test_real_arrays_agree_with_their_references(real_data, name):
    assert real_bearing(name, real_data).backazimuth_deg == pytest.approx(WINDOWS[name][-1], abs=2)


@pytest.mark.parametrize("name", ["KTK", "PDAR"])
def test_poor_real_bearings_are_not_confident(real_data, name):
    bearing = real_bearing(name, real_data)
    assert abs(turn_deg(bearing.backazimuth_deg, WINDOWS[name][-1])) < 2 * bearing.backazimuth_error_deg
    assert any("wavelengths across" in note for note in bearing.notes)


def test_the_error_covers_plane_waves_in_real_noise(real_data):
    sigmas = errors_in_sigmas(arces(real_data), 2, 30)["sigmas"]
    assert 0.45 < (sigmas < 1).mean() < 0.9
    assert (sigmas < 2).mean() > 0.85
