"""Inglada's method and the four-sensor one, against straight rays worked out here."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import arrayloc
from arrayloc.api.locate import write_result
from arrayloc.cli.app import main
from arrayloc.data.errors import InputError
from arrayloc.network.closed_form.inglada import intersect

EXAMPLES = Path(__file__).parents[2] / "examples"
# Table 1 of 胡珂僮 and 高宇骏 (2021), doi:10.12677/ojns.2021.95086, CC BY 4.0: station, P and S in seconds.
FUJIAN = [
    *((8, 10.76, 18.14), (25, 13.31, 22.77), (26, 17.32, 29.48), (29, 13.04, 22.22), (51, 13.92, 23.58)),
    *((52, 12.44, 20.99), (60, 19.98, 34.02), (61, 14.1, 23.88), (71, 6.29, 10.58), (73, 14.72, 25.19)),
    *((74, 27.68, 29.82), (110, 18.18, 30.79), (113, 10.47, 17.79), (120, 12.78, 21.65)),
]
SQUARE = [(30, 30, 0), (120, 30, 0), (120, 120, 0), (30, 120, 0)]
KITE = [*SQUARE[:3], (60, 90, 0)]
HILLS = [
    (30, 30, 1.2),
    (120, 30, 0),
    (120, 120, 0.4),
    (30, 120, 2),
    (60, 90, -0.5),
    (85, 55, 0.8),
    (20, 75, 0),
]
SOURCE = (70, 70, 20)


def sheet(places, source=SOURCE, vp=6.0, vp_vs=1.7):
    table = pd.DataFrame(places, columns=["x", "y", "z"], dtype=float)
    travel_s = np.linalg.norm(table.to_numpy() * [1, 1, -1] - source, axis=1) / vp
    return table.assign(station=[f"A{i}" for i in table.index], P=3 + travel_s, S=3 + vp_vs * travel_s)


def located(picks, method="inglada", **own):
    return arrayloc.locate(picks, settings={"method": method, "closed_form": own})


def place(result):
    return result.events.loc[0, ["x_km", "y_km", "depth_km"]].to_numpy(dtype=float)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(-100, 200), st.floats(-100, 200), st.floats(6, 100), st.integers(3, 7))
def test_exact_ranges_meet_at_the_source_whatever_the_heights(x, y, depth, n):
    stations = np.array(HILLS[:n]) * [1, 1, -1]
    point, real = intersect(stations, np.linalg.norm(stations - [x, y, depth], axis=1), np.arange(1.0, n + 1))
    assert real
    assert point == pytest.approx([x, y, depth], abs=1e-6)


def test_the_papers_table_names_station_74_and_needs_no_coordinates(tmp_path):
    result = located(pd.DataFrame(FUJIAN, columns=["台站编号", "P 波走时", "S 波走时"]))
    event = result.events.iloc[0]
    assert event["vp_vs"] == pytest.approx(1.71, abs=0.005)
    assert "station 74" in event["note"]
    assert "no coordinates" in event["note"]
    assert set(result.arrivals.loc[result.arrivals["reason"].str.startswith("outlier"), "station"]) == {"74"}
    write_result(result, tmp_path)
    assert (tmp_path / "figures/event-1-wadati.png").exists()


@pytest.mark.parametrize(
    ("headings", "factors"),
    [
        (("x", "y", "z"), (1, 1, 1)),
        (("x_m", "y_m", "z"), (1000, 1000, 1000)),
        (("X坐标(米)", "Y坐标(米)", "深度(米)"), (1000, 1000, -1000)),
        (("x (km)", "y (km)", "高程"), (1, 1, 1000)),
    ],
)
def test_local_sheets_in_any_unit_and_sign(headings, factors):
    table = sheet(HILLS)
    table[["x", "y", "z"]] *= np.array(factors)
    result = located(table.rename(columns=dict(zip("xyz", headings, strict=True))))
    assert place(result) == pytest.approx(SOURCE, abs=1e-3)
    assert result.events.loc[0, "time_s"] == pytest.approx(3, abs=1e-4)
    assert result.events["time"].isna().all()
    assert result.stations["elevation_m"].tolist() == pytest.approx([1000 * z for *_, z in HILLS])


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_geographic_sheet_across_the_dateline_against_earth_centred_chords(method, tmp_path):
    latitude, longitude = np.array(
        [(-17, 179.4), (-17.7, -179.6), (-16.4, -179.5), (-17.1, 179.9), (-17.8, 179.6)]
    ).T
    height_m, to_xyz = np.array([0, 900, 300, 1500, 20]), Transformer.from_crs(4979, 4978).transform
    chord_km = (
        np.linalg.norm(
            np.transpose(to_xyz(latitude, longitude, height_m)) - to_xyz(-17.2, -179.95, -15e3), axis=1
        )
        / 1e3
    )
    origin = pd.Timestamp("2020-01-01 23:59:55Z")
    times = {wave: origin + pd.to_timedelta(chord_km / speed, "s") for wave, speed in (("P", 6), ("S", 3.4))}
    table = pd.DataFrame(
        {"station": list("ABCDE"), "lat": latitude, "lon": longitude, "elev": height_m, **times}
    )
    result = located(table, method)
    event = result.events.iloc[0]
    assert (event["latitude"], event["longitude"]) == pytest.approx((-17.2, -179.95), abs=2e-4)
    assert (event["depth_km"], event["vs_km_s"]) == pytest.approx((15, 3.4), abs=0.02)
    assert abs((event["time"] - origin).total_seconds()) < 1e-3
    write_result(result, tmp_path, report=False, exports=["quakeml", "geojson", "nordic", "excel"])


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_stations_in_a_line(method):
    result = located(sheet([(0, 0, 0), (30, 30, 1), (50, 50, 0), (100, 100.1, 0)], (60, 30, 10)), method)
    assert result.n_located == 0
    assert "in a line" in result.events.loc[0, "note"]


@pytest.mark.parametrize(("vp", "status"), [(5.9, "located"), (3, "failed")])
def test_an_imaginary_depth_is_stated(vp, status):
    event = located(sheet(SQUARE, (70, 70, 2)), vp_km_s=vp, vp_vs=1.7).events.iloc[0]
    assert "imaginary" in event["note"]
    assert event["status"] == status
    assert event["depth_method"] != "free"


@pytest.mark.parametrize("figure", ["sphere", "ellipse-hyperbola", "cassini-hyperbola", "combined"])
def test_four_sensors_give_hypocentre_and_velocity(figure):
    result = located(sheet(KITE, vp=3.4 * 1.7), "spheres", figure=figure)
    assert place(result) == pytest.approx(SOURCE, abs=0.02)
    assert result.arrivals["path_velocity_km_s"].tolist() == pytest.approx([5.78, 3.4] * 4, abs=0.005)
    assert result.details["1"].velocity.groups["vs_km_s"].tolist() == pytest.approx([3.4], abs=0.002)


@pytest.mark.parametrize(
    "places", [SQUARE, [(75 + 50 * np.cos(a), 75 + 50 * np.sin(a), 0) for a in (0, 1, 2, 4, 5)]]
)
def test_sensors_on_a_circle_do_not_resolve_velocity(places):
    event = located(sheet(places, vp=3.4 * 1.7), "spheres").events.iloc[0]
    assert "velocity not resolved" in event["note"]
    assert pd.isna(event["vs_km_s"])
    assert (event["quality"], event["depth_method"]) == ("poor", "not-resolved")
    assert abs(event["depth_km"] - 20) < event["depth_error_km"]


def test_a_velocity_outside_the_range_is_not_reported():
    event = located(sheet(HILLS, vp=9), "spheres").events.iloc[0]
    assert "velocity not resolved" in event["note"]
    assert pd.isna(event["vs_km_s"])


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_a_misplaced_station_is_left_out(method):
    table = sheet(HILLS)
    table.loc[1, "x"] += 40
    result = located(table, method)
    assert "station A1" in result.events.loc[0, "note"]
    assert place(result) == pytest.approx(SOURCE, abs=0.05)


@pytest.mark.parametrize("method", ["inglada", "spheres"])
def test_errors_hold_the_truth_about_nine_times_in_ten(method):
    random, tables = np.random.default_rng(1), []
    for event in range(150):
        vp = 6 * np.exp(random.normal(0, 0.05) + random.normal(0, 0.03, len(HILLS)))
        table = sheet(HILLS, vp=vp, vp_vs=random.normal(1.73, 0.05)).assign(event_id=event)
        table[["P", "S"]] += random.normal(0, (0.15, 0.2), (len(HILLS), 2))
        tables.append(table)
    events = located(pd.concat(tables), method, layering_error_percent=0).events
    east, north, turn = events["x_km"] - 70, events["y_km"] - 70, np.radians(events["ellipse_azimuth_deg"])
    along, across = east * np.sin(turn) + north * np.cos(turn), east * np.cos(turn) - north * np.sin(turn)
    for inside in (
        np.hypot(along / events["ellipse_major_km"], across / events["ellipse_minor_km"]) <= 1,
        (events["depth_km"] - 20).abs() <= events["depth_error_km"],
        (events["time_s"] - 3).abs() <= events["time_error_s"],
    ):
        assert 0.82 <= inside.mean() <= 0.98


def test_every_pick_and_unused_input_has_a_reason():
    table = sheet(HILLS).assign(Pn=[9, *[None] * 6], event_id=["a"] * 6 + ["b"])
    table.loc[1, "S"], table.loc[2, "S"] = None, 1
    result = arrayloc.locate(table, history="past.csv", arrays="HT*", settings={"method": "inglada"})
    assert result.events["status"].tolist() == ["located", "failed"]
    assert len(result.arrivals) == table[["P", "S", "Pn"]].count().sum()
    for words in ("only direct waves", "no S at", "not later than P", "not located"):
        assert result.arrivals["reason"].str.contains(words).any()
    assert any("not used: history, arrays" in warning for warning in result.warnings)


def test_what_cannot_be_done_is_refused_plainly(tmp_path):
    table = sheet(HILLS)
    dated = table.assign(**{wave: pd.to_datetime(table[wave], unit="s") for wave in "PS"})
    for picks in (table, dated):
        with pytest.raises(InputError, match="--method inglada"):
            arrayloc.locate(picks)
    with pytest.raises(InputError, match="metres"):
        located(table.assign(x=table["x"] * 1000))
    with pytest.raises(InputError, match="local x and y"):
        write_result(located(dated), tmp_path / "out", exports="kml")
    assert not (tmp_path / "out").exists()


def test_the_command_reports_a_local_sheet(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["locate", str(EXAMPLES / "spheres.csv"), "--method", "spheres", "--out", str(tmp_path)])
    assert stop.value.code == 0
    assert "Vs 3.4" in capsys.readouterr().out
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        f"event-1-{name}" for name in ("plan", "wadati", "velocity", "residuals")
    }
    assert "Latitude" not in (tmp_path / "report.html").read_text(encoding="utf-8")
