import gzip
import re
from pathlib import Path

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.data.errors import InputError
from arrayloc.io.inputs import load_stations

OBSPY = Path(obspy.__file__).parent
# One synthetic station, 33° 30' S, 70° 15' E, 1,200 m up, as each program's manual lays it out.
LINES = {
    "hypoinverse 2": "ABC   XX ZHHZ  33 30.0000S 70 15.0000E1200",
    "hypoinverse 2, implied point": "ABC   XX ZHHZ  33  300000S 70  150000E1200",
    "hypoinverse 1": "ABC  33 30.00S 70 15.00E1200",
    "hypo71": "Z ABC 3330.00S 7015.00E1200",
    "seisan": "RESET TEST(02)=500.0\n\n  ABC 3330.00S 7015.00E1200\n\n  6.2       0.0\n",
    "seisan, precise": "  ABC 3330000S 7015000E1200",
    "hypoellipse": "ABC 33s30.00  70e15.00 1200\nABC *     0     1.00",
    "velest": "(a6,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i3,1x,f5.2,2x,f5.2)\nABC   33.5000S  70.2500E "
    " 1200 1   1",
    "hypodd": "ABC -33.5 70.25 1200",
    "nlloc": "GTSRCE ABC LATLON -33.5 70.25 0.1 1.3",
    "nlloc minutes": "GTSRCE ABC LATLONDM 33 30 S 70 15 E 0 1.2",
    "nlloc seconds": "LOCSRCE ABC LATLONDS 33 29 60 S 70 14 60 E -1.2 0",
    "fdsn": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
    "XX|ABC|-33.5|70.25|1200|Here|2004-09-19T00:00:00|",
}


def read(folder, text):
    (folder / "stations").write_text(text + "\n")
    return load_stations(folder / "stations")


@pytest.mark.parametrize("name", LINES)
def test_one_station_in_every_layout(tmp_path, name):
    (row,) = read(tmp_path, LINES[name]).table.itertuples()
    assert row.station in ("ABC", "XX.ABC")
    assert (row.latitude, row.longitude, row.elevation_m) == pytest.approx((-33.5, 70.25, 1200))


@pytest.mark.parametrize(
    ("name", "code_pattern", "station", "place"),
    [
        ("stations/hypodd_station.dat", r"^(\S+)", "NCAAR", (39.2759, -121.027)),
        ("china/stations_gansu.dat", r"^(\S+)", "GTA", (39.4, 99.8167)),
        ("stations/velest_indonesia.sta", r"^ +(\d) ", "3", (-4.36, 102.96, 0)),
        ("stations/velest_mexico.sta", r"^(\w.{3})\d", "CCIG", (16.2818, -92.1368, 1616)),
        ("stations/alaska_gtsrce.txt", r"^GTSRCE +(\S+)", "AK_SSN_--", (61.4636, -150.746704, 1306)),
        ("stations/hypoellipse.sta", r"^(.{4})\*", "N2", (28 + 50.22 / 60, 50 + 53.58 / 60, -29)),
        ("stations/STATION0.HYP", r"^ (?! RVRD)(.{5}).{7}[NS]", "CARME", (4.556, -75 - 39.62 / 60, 1554)),
        ("stations/station_level_fdsn.txt", r"^(\w+\|\w+)", "TR.ALNG", (10.1814, -61.6883, 10)),
        ("stations/channel_level_fdsn.txt", r"^(\w+\|\w+)", "AZ.BZN", (33.4915, -116.667, 1301)),
        ("stations/BW_RJOB.xml", r'<Station [^>]*code="(\w+)', "BW.RJOB", (47.737167, 12.795714, 860)),
        ("stations/bingham_inventory.xml.gz", r'<Station [^>]*code="(\w+)', None, ()),
    ],
)
def test_real_station_files(real_data, name, code_pattern, station, place):
    path = real_data / "formats" / name
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    table = load_stations(path).table
    assert table["station"].nunique() == len({code.strip() for code in re.findall(code_pattern, text, re.M)})
    if station:
        row = table.set_index("station").loc[station, ["latitude", "longitude", "elevation_m"]]
        assert tuple(row)[: len(place)] == pytest.approx(place)


def test_faults_of_a_real_seisan_file_are_named(real_data):
    notes = " ".join(load_stations(real_data / "formats/stations/STATION0.HYP").notes)
    assert re.search(r"another position[^/]*COND", notes)
    assert "over 60 minutes: RVRD" in notes


def test_dataless_seed_agrees_with_obspy_and_is_refused_if_cut_short(tmp_path):
    path = OBSPY / "core" / "data" / "dataless.seed.BW_FURT"
    path = path if path.exists() else next(OBSPY.rglob("dataless.seed.BW_FURT"), None)
    if path is None:
        pytest.skip("this ObsPy has no sample of dataless SEED")
    station, found = obspy.read_inventory(path)[0][0], load_stations(path)
    assert found.table.loc[0, ["latitude", "longitude"]].tolist() == [station.latitude, station.longitude]
    assert found.inventories
    (tmp_path / "part").write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cut short"):
        load_stations(tmp_path / "part")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("A 36.1 82.5\nB 37.0 81.2", "read as latitude then longitude"),
        ("A 104.1 36.5\nB 103.0 35.2", "read as longitude then latitude"),
        ("A 36.5 104.1 1.52\nB 35.2 103.0 2.1", "in km?"),
        ("ABC   XX ZHHZ  33 30.0000 104 15.0000 1200", "means west"),
    ],
)
def test_nothing_is_guessed_in_silence(tmp_path, text, said):
    assert said in " ".join(read(tmp_path, text).notes)


def test_a_sensor_deeper_than_its_field_allows(tmp_path):
    assert read(tmp_path, "-BEBGE6157.12N 1133.15E1100").table["elevation_m"].tolist() == [-1100]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GTSRCE A XYZ 1 2 0 0", "line 1.*give it as LATLON"),
        ("GTSRCE A LATLON 1 2 0 1200", "line 1.*metres"),
        ("A 36.5 104.1\nB 35.2", "line 2"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("name", LINES)
@given(start=st.integers(0, 140), length=st.integers(0, 9), filler=st.text(" -.09NE*|\n", max_size=3))
def test_damage_gives_stations_or_a_clear_error(tmp_path_factory, name, start, length, filler):
    text, folder = LINES[name], tmp_path_factory.getbasetemp()
    start %= len(text)
    try:
        table = read(folder, text[:start] + filler + text[start + length :]).table
    except InputError as error:
        assert str(folder) in str(error)
    else:
        assert table["latitude"].between(-90, 90).all()
