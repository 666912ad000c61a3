import json
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import obspy
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from pyproj import Geod

from arrayloc.api.convert import convert
from arrayloc.data.errors import InputError
from arrayloc.io.inputs import load_picks, load_stations
from arrayloc.io.store.folder import staged
from arrayloc.io.writers import FILE_NAMES, check_formats, write_export
from arrayloc.io.writers.export import Export
from arrayloc.io.writers.fields import shorter_codes
from arrayloc.io.writers.log import Log

ORIGIN = pd.Timestamp("2020-12-31T23:59:55.25Z")
FORMULA = "=1+1 <b>&/../甘肃"
DELAYS_S = [4.7496, 9.5, 12.25, 3600.0]
BULLETINS = ("quakeml", "isf", "nordic", "hypodd", "nlloc")


@pytest.fixture(scope="module")
def export():
    """A synthetic run: one event located just before the new year, and one that failed."""
    located = {
        **{"event_id": "17", "status": "located", "time": ORIGIN, "latitude": -33.5, "longitude": -170.25},
        **{"depth_km": 12.3, "depth_error_km": 1.5, "time_error_s": 0.4, "rms_s": 0.21, "gap_deg": 101.0},
        **{"ellipse_major_km": 3.0, "ellipse_minor_km": 1.2, "ellipse_azimuth_deg": 120.0, "n_phases": 3},
        **{"n_stations": 3, "depth_method": "free", "quality": "fair", "note": ""},
    }
    events = pd.DataFrame([located, {"event_id": FORMULA, "status": "out-of-range", "note": "too far"}])
    arrivals = pd.DataFrame(
        {
            "event_id": ["17", "17", "17", FORMULA],
            "station": ["AA.ONE", "BB.ONE", "@A LONG STATION", "AA.ONE"],
            "input_phase": ["P", "Sg", "P", "P"],
            "phase": ["Pg", "Sg", "Pn", ""],
            "time": ORIGIN + pd.to_timedelta(DELAYS_S, "s"),
            "input_weight": [1, 0.5, np.nan, np.nan],
            "uncertainty_s": [0.05, 0.2, np.nan, np.nan],
            "backazimuth_deg": [np.nan, np.nan, 211.5, np.nan],
            "slowness_s_deg": [np.nan, np.nan, 13.9, np.nan],
            "residual_s": [0.12, -0.25, 0.0, np.nan],
            "distance_km": [25.0, 30.0, 80.0, np.nan],
            "azimuth_deg": [10.0, 200.0, 31.0, np.nan],
            "weight": [1, 0.5, 1, 0],
            "used": [True, True, True, False],
            "reason": ["", "", "", "the event was not located"],
        }
    )
    given_origin = {"event_id": "17", "time": ORIGIN - pd.Timedelta("1s"), "latitude": -33.4}
    origins = pd.DataFrame([given_origin | {"longitude": -170.2, "depth_km": 8.0, "magnitude": 3.4}])
    stations = arrivals[["station"]][:3].assign(latitude=-33.0, longitude=-170.0, elevation_m=100.0)
    return Export(events.astype({"n_phases": "Int64", "n_stations": "Int64"}), arrivals, origins, stations)


@pytest.fixture(scope="module")
def files(export, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for name, file in FILE_NAMES.items():
        write_export(export, name, folder / file)
    return {name: folder / file for name, file in FILE_NAMES.items()}


def assert_valid_quakeml(path):
    schema = etree.RelaxNG(file=str(Path(obspy.__file__).parent / "io/quakeml/data/QuakeML-1.2.rng"))
    document = etree.parse(path)
    schema.assertValid(document)
    ids = document.xpath("//@publicID")
    assert len(ids) == len(set(ids))


@pytest.mark.filterwarnings("ignore:X is not convertible")
@pytest.mark.parametrize("name", ["quakeml", "isf", "nordic", "hypodd"])
def test_obspy_reads_back_the_solution(files, name):
    event = obspy.read_events(files[name])[0]
    origin = event.preferred_origin() or event.origins[0]
    assert (origin.latitude, origin.longitude) == (-33.5, -170.25)
    assert (origin.depth, origin.depth_errors.uncertainty) == pytest.approx((12300, 1500))
    assert origin.time == obspy.UTCDateTime(ns=ORIGIN.value)
    assert [pick.time - origin.time for pick in event.picks] == pytest.approx(DELAYS_S[:3], abs=6e-4)
    assert len({pick.waveform_id.id for pick in event.picks}) == 3
    assert event.magnitudes[0].mag == 3.4
    if name != "hypodd":
        ellipse = origin.origin_uncertainty
        axes_m = ellipse.max_horizontal_uncertainty, ellipse.min_horizontal_uncertainty
        assert (*axes_m, ellipse.azimuth_max_horizontal_uncertainty) == pytest.approx((3000, 1200, 120), 2e-3)
        assert sorted(origin.depth for origin in event.origins) == [8000, 12300]
        assert [arrival.time_residual for arrival in origin.arrivals][:2] == [0.12, -0.25]
        assert event.picks[2].backazimuth == 211.5
        assert event.picks[2].horizontal_slowness == pytest.approx(13.9, abs=0.02)


@pytest.mark.parametrize("name", BULLETINS)
def test_we_read_back_the_picks_and_the_log_restores_their_names(export, files, name):
    found = load_picks(files[name])
    log = pd.read_csv(f"{files[name]}.changes.csv", dtype=str).query("kind == 'station'")
    names = dict(zip(log["written_as"], log["name"].str.lstrip("'"), strict=True))
    expected = export.arrivals[: 3 if name == "hypodd" else 4]
    assert [names.get(code, code) for code in found.table["station"]] == list(expected["station"])
    assert (found.table["time"] - expected["time"]).abs().max() < pd.Timedelta("1ms")
    assert found.table["event_id"][0] == "17"
    if name != "isf":
        assert found.table["weight"][1] == 0.5
    if name != "nlloc":
        assert found.origins[["depth_km", "magnitude"]].to_numpy().tolist() == [[12.3, 3.4]]


@pytest.mark.parametrize("name", [name for name in FILE_NAMES if name != "excel"])
def test_an_event_out_of_range_is_flagged(files, name):
    path = Path(f"{files[name]}.changes.csv") if name in ("hypodd", "china-report", "dbo") else files[name]
    assert re.search(
        "out-of-range|left out .no hypocentre|written with no epicentre", path.read_text(encoding="utf-8")
    )


def test_the_inputs_origin_does_not_pass_for_a_solution(export, tmp_path):
    failed = replace(export, events=export.events.assign(status="failed"))
    write_export(failed, "quakeml", tmp_path / "events.xml")
    event = obspy.read_events(tmp_path / "events.xml")[0]
    assert (event.preferred_origin(), len(event.origins)) == (None, 1)


def test_quakeml_is_valid_and_holds_array_readings(export, tmp_path):
    measured = {"backazimuth_deg": 210.0, "backazimuth_error_deg": 2.0, "slowness_error_s_km": 0.01}
    bearing = SimpleNamespace(**measured, slowness_s_km=0.125, start_ns=ORIGIN.value, stations=("HT1", "HT2"))
    reading = SimpleNamespace(
        array="HT*", phase="P", bearing=bearing, distance_km=200.0, omega_deg=1.0, used=True, note=""
    )
    write_export(replace(export, arrays={"17": [reading]}), "quakeml", tmp_path / "events.xml")
    assert_valid_quakeml(tmp_path / "events.xml")
    event = obspy.read_events(tmp_path / "events.xml")[0]
    assert (event.picks[-1].backazimuth, event.picks[-1].backazimuth_errors.uncertainty) == (210, 2)
    assert event.picks[-1].horizontal_slowness == pytest.approx(13.9, abs=0.01)
    assert event.preferred_origin().origin_uncertainty.confidence_level == 90


def test_a_nordic_bearing_stays_with_a_phase_of_a_long_name(export, tmp_path):
    write_export(replace(export, arrivals=export.arrivals.assign(phase="PKPdf")), "nordic", tmp_path / "s")
    assert load_picks(tmp_path / "s").table["backazimuth_deg"].fillna(0).tolist() == [0, 0, 211.5, 0]


def test_maps_hold_the_solution_and_its_ellipse(files):
    located, lost = json.loads(files["geojson"].read_text(encoding="utf-8"))["features"]
    assert located["geometry"]["coordinates"] == [-170.25, -33.5]
    assert [located["properties"][name] for name in ("depth_km", "depth_error_km")] == [12.3, 1.5]
    assert (lost["geometry"], lost["id"]) == (None, FORMULA)
    kml = etree.parse(files["kml"])
    values = [
        kml.findtext(f".//{{*}}Data[@name='{name}']/{{*}}value") for name in ("depth_km", "depth_error_km")
    ]
    assert values == ["12.3", "1.5"]
    assert "<b>" not in "".join(kml.getroot().itertext())
    tip = kml.findtext(".//{*}LineString/{*}coordinates").split()[0].split(",")
    azimuth_deg, _, length_m = Geod(ellps="WGS84").inv(-170.25, -33.5, *map(float, tip))
    assert (azimuth_deg, length_m) == pytest.approx((120, 3000), rel=2e-3)


def test_a_workbook_keeps_names_as_text(files):
    book = openpyxl.load_workbook(files["excel"])
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    events = pd.read_excel(files["excel"], dtype=object, engine="openpyxl")
    assert list(events["event_id"]) == ["17", FORMULA]
    assert events.loc[0, ["depth_km", "depth_error_km"]].tolist() == [12.3, 1.5]
    assert events.loc[1, "status"] == "out-of-range"


def test_hypodd_says_that_it_cannot_name_a_crustal_phase(files):
    changes = pd.read_csv(f"{files['hypodd']}.changes.csv")
    assert list(changes["name"][changes["change"].str.contains("plain P or S")]) == ["BB.ONE Sg"]


def test_hypodd_gets_stations_under_the_same_codes(files):
    stations = load_stations(f"{files['hypodd']}.station.dat").table
    assert set(stations["station"]) == set(load_picks(files["hypodd"]).table["station"])


@given(st.lists(st.text("AaZ01. ", max_size=8), max_size=30))
def test_fitted_names_never_collide(names):
    chosen = Log().fitted("station", [*names, "Z0001"], r"\w{1,5}", "Z{:04}", shorter_codes)
    assert len(set(chosen.values())) == len({*names, "Z0001"})
    assert all(re.fullmatch(r"\w{1,5}", name) for name in chosen.values())


@pytest.mark.parametrize("name", [*BULLETINS, "picks"])
def test_a_real_bulletin_survives_conversion(real_data, tmp_path, name):
    source, out = real_data / "formats/nordic/old_select.out", tmp_path / "out"
    convert(source, name, out)
    before, after = load_picks(source).table, load_picks(out).table
    assert after["event_id"].nunique() == before["event_id"].nunique()
    columns = ["station", "time"]
    kept = set(after[columns].itertuples(index=False))
    assert kept <= set(before[columns].itertuples(index=False))
    log = Path(f"{out}.changes.csv")
    assert len(before) - len(after) == (
        len(re.findall("^pick,.*left out", log.read_text("utf-8"), re.M)) if log.exists() else 0
    )
    if name == "quakeml":
        assert_valid_quakeml(out)


def test_an_input_is_never_overwritten(tmp_path):
    path = tmp_path / "stations.dat"
    path.write_text("A 36.5 104.1\n")
    with pytest.raises(InputError, match="is an input"):
        convert(path, "csv", tmp_path / "." / "stations.dat")
    assert path.read_text("utf-8") == "A 36.5 104.1\n"


def test_an_interruption_while_files_are_moved_leaves_the_earlier_ones(tmp_path, monkeypatch):
    for name in "bc":
        (tmp_path / name).write_text("earlier")
    move = Path.replace

    def interrupted(self, target):
        if self.name == "c" and self.parent != tmp_path:
            raise KeyboardInterrupt
        return move(self, target)

    def run():
        with staged(tmp_path, named=[tmp_path / name for name in "abc"]) as staging:
            for name in "abc":
                (staging / name).write_text("later")

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()} == {
        "b": "earlier",
        "c": "earlier",
    }


def test_a_misspelt_format_gets_a_hint():
    assert check_formats(["QuakeML,xlsx", "quakeml"]) == ["quakeml", "excel"]
    with pytest.raises(InputError, match="did you mean 'nordic'"):
        check_formats(["nordik"])


@pytest.mark.parametrize("name", FILE_NAMES)
def test_zero_is_an_ordinary_bearing_and_slowness(export, name, tmp_path):
    zeros = export.arrivals.assign(backazimuth_deg=0.0, slowness_s_deg=0.0)
    write_export(replace(export, arrivals=zeros), name, path := tmp_path / FILE_NAMES[name])
    assert path.stat().st_size
    if name in ("quakeml", "isf", "nordic"):
        assert set(load_picks(path).table["backazimuth_deg"]) == {0}
