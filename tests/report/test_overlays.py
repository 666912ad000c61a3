"""Users' faults, grids and solutions land where their files say, and a bad file is refused by name."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
import shapefile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from pyproj import CRS, Transformer
from scipy.io import netcdf_file

from arrayloc.data.errors import InputError
from arrayloc.io.maps.grids import ElevationGrid, read_grid
from arrayloc.io.maps.solutions import read_solutions
from arrayloc.io.maps.traces import read_traces
from arrayloc.report import gallery
from arrayloc.report.figures.epicentre import solution_map, stage_map
from arrayloc.report.figures.stations import station_map
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.maps.overlays import check_overlays, solutions_of, traces_on
from arrayloc.report.maps.terrain import heights_on
from arrayloc.settings import Settings
from arrayloc.settings.figures import FigureSettings
from tests.report.synthetic import synthetic_result
from tests.report.test_maps import drawn, on_earth

LINE = [[82.1, 36.0], [82.5, 36.1], [82.9, 36.4]]
X, Y = np.linspace(81, 84, 301), np.linspace(35, 37.5, 251)
HEIGHT_M = np.rint(1000 * (X - 83) + 300 * (Y[:, None] - 35))


def with_figures(result, **chosen):
    return replace(result, settings=Settings(figures=FigureSettings(**chosen)))


def geojson(folder):
    geometry = {"type": "MultiLineString", "coordinates": [[[*point, 0] for point in LINE]]}
    features = [
        {"type": "Feature", "properties": {"Name": "断裂"}, "geometry": each} for each in (None, geometry)
    ]
    (folder / "f.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "f.json"


def gmt_text(folder):
    text = '# 注释\n> -L"断裂"\n' + "".join(f"{x}\t{y} 5\r\n" for x, y in LINE)
    (folder / "f.gmt").write_bytes(text.encode("gbk"))
    return folder / "f.gmt"


def utm_shapefile(folder):
    with shapefile.Writer(str(folder / "f"), encoding="gbk") as writer:
        writer.field("NAME", "C")
        writer.line([list(Transformer.from_crs(4326, 32644, always_xy=True).itransform(LINE))])
        writer.record("断裂")
    (folder / "f.prj").write_text(CRS(32644).to_wkt("WKT1_ESRI"))
    return folder / "f.shp"


def netcdf_4(folder):
    with h5py.File(folder / "g.nc", "w") as file:
        file["lon"], file["lat"], file["z"] = X, Y, (2 * HEIGHT_M).astype("i2")
        file["z"].attrs.update({"scale_factor": [0.5], "_FillValue": [-32768]})
    return folder / "g.nc"


def netcdf_3(folder):
    with netcdf_file(folder / "g.grd", "w") as file:
        for name, values in (("x", X), ("y", Y)):
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
        file.createVariable("z", "f", ("y", "x"))[:] = HEIGHT_M
    return folder / "g.grd"


def esri(folder):
    header = "NCOLS 301\nnrows 251\nxllcorner 80.995\nyllcenter 35\ncellsize 0.01\nNODATA_value -9999"
    np.savetxt(folder / "g.asc", HEIGHT_M[::-1], "%d", header=header, comments="")
    return folder / "g.asc"


def geotiff(folder):
    tags = {33550: (0.01, 0.01, 0.0), 33922: (0.0, 0.0, 0.0, 80.995, 37.505, 0.0), 42113: "-9999"}
    tags[34735] = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 1)
    Image.fromarray(HEIGHT_M[::-1].astype("f4")).save(folder / "g.tif", tiffinfo=tags)
    return folder / "g.tif"


def packed_geotiff(folder):
    """Signed 16-bit integers, compressed and tied by a cell's centre, as SRTM tiles are."""
    tags = {33550: (0.01, 0.01, 0.0), 33922: (0.0, 0.0, 0.0, 81.0, 37.5, 0.0), 339: 2}
    tags[34735] = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2)
    image = Image.fromarray(HEIGHT_M[::-1].astype("i2").view("u2"))
    image.save(folder / "g.tif", tiffinfo=tags, compression="tiff_adobe_deflate")
    return folder / "g.tif"


@pytest.mark.parametrize("write", [geojson, gmt_text, utm_shapefile])
def test_each_format_gives_the_same_line(tmp_path, write):
    (trace,) = read_traces(write(tmp_path))
    assert trace.name == "断裂"
    assert trace.points == pytest.approx(np.array(LINE), abs=1e-7)


@pytest.mark.parametrize("write", [netcdf_4, netcdf_3, esri, geotiff, packed_geotiff])
def test_each_format_gives_the_same_grid(tmp_path, write):
    for found, expected in zip(read_grid(write(tmp_path)), (X, Y, HEIGHT_M), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("write", "read"),
    [(each, read_grid) for each in (netcdf_4, netcdf_3, esri, geotiff)]
    + [(each, read_traces) for each in (geojson, utm_shapefile)],
)
def test_a_file_cut_short_is_refused(tmp_path, write, read):
    path = write(tmp_path)
    content = path.read_bytes()
    for share in (0, 0.001, 0.1, 0.5, 0.9):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(InputError, match=path.name):
            read(path)


@pytest.mark.parametrize(
    ("setting", "content", "cause"),
    [
        ("faults", ">\n82 36\n36 102\n", "line 3.*in that order"),
        ("faults", "82 36\n82E 36N\n", "line 2"),
        ("boundaries", '{"type": "Point", "coordinates": [1, 2]}', "no lines"),
        ("boundaries", '{"type": "LineString", "coordinates": [[5e5, 4e6], [6e5, 4e6]]}', "degrees"),
        ("elevation", "ncols 2\nnrows 2\nxllcorner 5e5\nyllcorner 4e6\ncellsize 30\n1 2 3 4", "degrees"),
        ("elevation", "ncols 99999\nnrows 99999\n", "limit"),
        ("solutions", "agency,latitude\nA,3\n", "no column for longitude"),
        ("solutions", "agency,lat,lon\nA,36,82\nB,102,36\n", "line 3.*latitude"),
        ("solutions", None, "no such file"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, setting, content, cause):
    if content:
        (tmp_path / "bad").write_text(content)
    name = str(tmp_path / "bad")
    with pytest.raises(InputError, match=f"bad.*{cause}"):
        check_overlays(FigureSettings(**{setting: (name,) if setting in ("faults", "boundaries") else name}))


def test_a_fault_crosses_the_dateline_by_the_short_way(tmp_path):
    (tmp_path / "f").write_text("179.9 -17\n-179.9 -17\n>\n0 0\n1 1\n")
    ((_, xy_m),) = traces_on(MapFrame(-17, -179.99, 5, 5), [str(tmp_path / "f")])
    assert sorted(xy_m[[0, -1], 0]) == pytest.approx([-5000, 5000], abs=1)


def test_a_boundary_along_a_parallel_curves_round_the_pole(tmp_path):
    (tmp_path / "b").write_text("-60 85\n60 85\n")
    figure = station_map(with_figures(synthetic_result(85, 0, 300), boundaries=(str(tmp_path / "b"),)), "one")
    _, latitude = on_earth(figure, np.concatenate(drawn(figure, "boundaries")[0].get_segments()))
    assert latitude == pytest.approx(85, abs=1e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-85, 85), st.sampled_from([-180, -179.9, 0, 82, 179.95]), st.sampled_from([-360, 0]))
def test_heights_are_sampled_at_their_places(latitude, longitude, turn_deg):
    east, north = np.linspace(-4, 4, 401), np.linspace(-1, 1, 401)
    grid = ElevationGrid(
        longitude % 360 + turn_deg + east, latitude + north, np.float32(100 * east + 900 * north[:, None])
    )
    frame = MapFrame(latitude, longitude, 20, 20)
    heights_m = heights_on(grid, frame)
    corner_m = 20e3 * (1 - 1 / len(heights_m))
    x, y = Transformer.from_crs(frame.projection, 4326, always_xy=True).transform(corner_m, corner_m)
    expected_m = 100 * ((x - longitude + 180) % 360 - 180) + 900 * (y - latitude)
    assert heights_m[0, -1] == pytest.approx(expected_m, abs=1)


def test_a_slope_that_faces_north_west_is_lit_and_a_close_up_is_left_bare(tmp_path):
    with h5py.File(tmp_path / "hill.nc", "w") as file:
        file["x"], file["y"], file["z"] = X, Y, 3000 - 1000 * np.hypot(X - 82.5, Y[:, None] - 36.2)
    result = with_figures(synthetic_result(reach_km=80), elevation=str(tmp_path / "hill.nc"))
    result.details["one"].arrays.clear()
    image = drawn(station_map(result, "one"), "terrain")[0].get_array()[..., :3].mean(axis=2)
    assert image[20, 20] > image[-20, -20] + 50
    close_up = stage_map(result, "one")
    assert not drawn(close_up, "terrain")
    assert any("too coarse" in text.get_text() for text in close_up.texts)


def test_borders_are_drawn_only_when_asked_for():
    result = synthetic_result(reach_km=500, full=False)
    assert not drawn(station_map(result, "one"), "borders")
    assert drawn(station_map(with_figures(result, borders=True), "one"), "borders")


def test_distant_solutions_get_a_map_on_which_all_are_named(tmp_path):
    (tmp_path / "s.csv").write_bytes(
        "机构,经度,纬度\nA,82.549,35.922\nB,82.55,35.92\nC,82.59,36.27\n".encode("gbk")
    )
    result = with_figures(synthetic_result(), solutions=str(tmp_path / "s.csv"))
    assert "solutions" in [plate.name for plate in gallery.event_figures(result, "one")]
    figure = solution_map(result, "one")
    places = on_earth(figure, drawn(figure, "solutions")[0].get_xydata())
    assert np.transpose(places) == pytest.approx(np.array([[82.549, 35.922], [82.55, 35.92], [82.59, 36.27]]))
    assert {"A, B", "C"} <= {text.get_text() for text in figure.axes[0].texts}


def test_a_solution_is_never_shown_beside_another_event(tmp_path):
    (tmp_path / "s.csv").write_text("agency,lat,lon,event_id\nA,36,82,e1\nB,36,82,\n")
    result = with_figures(synthetic_result(n_events=2, full=False), solutions=str(tmp_path / "s.csv"))
    assert solutions_of(result, "e1")[0] == read_solutions(tmp_path / "s.csv")[:1]
    found, (note,) = solutions_of(result, "one")
    assert not found
    assert "no row" in note
