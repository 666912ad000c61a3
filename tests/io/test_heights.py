"""A synthetic station table's heights and burials are read, or the run says that they were not."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.api.inputs.reading import Inputs
from arrayloc.data.errors import InputError
from arrayloc.data.notes import holds
from arrayloc.io.inputs import load_stations
from arrayloc.settings import InputSettings

METRES = {"": 1, "_m": 1, " (m)": 1, "/m": 1, "（米）": 1, " [km]": 1000, "_km": 1000, " (ft)": 0.3048}
HEIGHTS = ["station_elevation", "Sta Elev", "site_altitude", "StationHeight", "台站海拔", "地面高程", "标高"]
BURIALS = ["sensor_depth", "Borehole Depth", "burial", "Depth", "local_depth", "埋深", "井深", "仪器埋深"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("heights") / "stations.csv"

    def heights_and_notes(headings, *rows):
        lines = [f"S{number},35.{number},100.5,{row}" for number, row in enumerate(rows)]
        path.write_text("\n".join([f"station,lat,lon,{headings}", *lines]), "utf-8")
        stations = load_stations(path)
        return stations.table["elevation_m"].tolist(), stations.notes

    return heights_and_notes


@given(st.sampled_from(HEIGHTS), st.sampled_from(BURIALS), *[st.sampled_from(list(METRES))] * 2)
def test_usual_headings_in_any_unit_give_the_sensors_height(read, height, burial, unit, other_unit):
    row = f"{3800 / METRES[unit]},{600 / METRES[other_unit]}"
    heights_m, notes = read(f"{height}{unit},{burial}{other_unit}", row, f"{1200 / METRES[unit]},")
    assert heights_m == pytest.approx([3200, 1200])
    assert [note.args["what"].code for note in notes] == ["sensors-buried"]


@pytest.mark.parametrize(
    ("headings", "row", "height_m"),
    [
        ("高程km", "3.8", 3800),
        ("elevation_masl", "3800", 3800),
        ("elevation,sensor_elevation,sensor_depth", "300,-500,800", -500),
        ("water_depth", "4500", -4500),
        ("elevation,水深", "0,4500", -4500),
        ("elevation,depth", "-4500,4500", -4500),
        ("elevation,depth", "300,0", 300),
    ],
)
def test_a_depth_is_taken_off_once_only(read, headings, row, height_m):
    assert read(headings, row) == ([height_m], [])


@pytest.mark.parametrize(
    ("headings", "rows", "code", "named"),
    [
        ("hoehe,owner", ["3800,us"], "no-station-heights", "'hoehe', 'owner'"),
        ("z", ["3800"], "no-station-heights", "'z'"),
        ("elevation", [""], "no-station-heights", "elevation_m"),
        ("elevation", ["3800", "", "NaN"], "blank-station-heights", "S1, S2"),
        ("elevation,hole_depth_total", ["300,800"], "vertical-columns-ignored", "'hole_depth_total'"),
        ("elevation,depth", ["300,-800"], "vertical-columns-ignored", "'depth'"),
    ],
)
def test_what_is_missing_or_ignored_is_named(read, headings, rows, code, named):
    (note,) = read(headings, *rows)[1]
    assert holds(note, code) and named in note


def test_a_negative_burial_is_refused(read):
    with pytest.raises(InputError, match="line 2: burial_m '-800' is outside 0 to 9500 m below the ground"):
        read("elevation,sensor_depth", "300,-800")


@pytest.mark.parametrize(("heading", "height_m"), [("sensor_depth", 200), ("埋深", 200), ("depth", 300)])
def test_beside_picks_a_plain_depth_is_the_events(tmp_path, heading, height_m):
    rows = [f"S{n},35.{n},100,300,100,2021-01-01T00:00:0{n}Z" for n in range(3)]
    (path := tmp_path / "p.csv").write_text("\n".join([f"station,lat,lon,elev,{heading},P", *rows]), "utf-8")
    inputs = Inputs(InputSettings())
    assert inputs.network(None, [inputs.picks(path)])[0]["elevation_m"].tolist() == [height_m] * 3
