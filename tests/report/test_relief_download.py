"""`arrayloc relief`, against a server on loopback. The live service is never asked."""

from pathlib import Path

import numpy as np
import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import get_sample_data
from matplotlib.text import Text
from scipy.interpolate import RegularGridInterpolator

import arrayloc
from arrayloc.api import relief
from arrayloc.cli.app import main
from arrayloc.io import terrain_tiles
from arrayloc.io.maps.relief_file import read_relief
from arrayloc.report.maps import terrain
from tests.report.synthetic import synthetic_result
from tests.report.test_maps import drawn
from tests.report.tile_server import serving, tile_png

REGION = "--region", 82.5, 82.6, 36.2, 36.3


def synthetic_hills_m(longitude, latitude):
    return 2000 * np.sin(np.radians(200 * longitude)) + 1500 * np.cos(np.radians(170 * latitude))


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(relief, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(terrain_tiles, "WAITS_S", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    with serving(synthetic_hills_m) as server:
        monkeypatch.setattr(terrain_tiles, "SERVICE_URL", server.url)
        yield server


def fetch(server, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["relief", "--url", server.url, "--out", "relief.nc", *map(str, arguments)])
    return stop.value.code


def misfit_m(grid, height_m):
    return np.abs(grid.height_m - height_m(*np.meshgrid(grid.longitude, grid.latitude)))


def test_real_elevation_comes_back_in_its_place(server):
    with get_sample_data("jacksboro_fault_dem.npz") as real:
        height_m = real["elevation"][::-1].astype(float)
    axes = 36.446 + np.arange(height_m.shape[0]) / 1200, -84.414 + np.arange(height_m.shape[1]) / 1200
    at = RegularGridInterpolator(axes, height_m, bounds_error=False, fill_value=None)
    server.height_m = lambda longitude, latitude: at((latitude, longitude))
    assert fetch(server, "--region", -84.3, -84.2, 36.55, 36.65) == 0
    ((grid, source),) = read_relief(Path("relief.nc"))
    assert np.ptp(grid.height_m) > 500
    assert misfit_m(grid, server.height_m).mean() < 0.3
    assert source == "Mapzen, USGS, NOAA"


@pytest.mark.parametrize("edges", [(179.95, -179.95), (179.95, 180.05), (-180.05, -179.95)])
def test_a_region_crosses_the_dateline(server, edges):
    assert fetch(server, "--region", *edges, -17.05, -17) == 0
    ((grid, _),) = read_relief(Path("relief.nc"))
    assert {x for _, x, _ in server.asked} == {0, 4095}
    assert grid.longitude[0] < 179.95 < 180.05 < grid.longitude[-1]
    assert misfit_m(grid, synthetic_hills_m).max() < 0.3


def test_one_file_serves_each_map_of_a_run_at_its_own_scale(server, monkeypatch):
    monkeypatch.setattr(relief, "PIXELS_ACROSS", 250)
    result = synthetic_result(reach_km=400)
    arrayloc.write_result(result, "run", report=False)
    assert fetch(server, "run") == 0
    sheets = read_relief(Path("relief.nc"))
    assert np.ptp(sheets[0].grid.latitude) > 10 * np.ptp(sheets[-1].grid.latitude)
    for name in ("stations", "stages"):
        figure = arrayloc.figure(result, name, elevation="relief.nc")
        assert drawn(figure, "terrain")[0].get_array()[..., 3].all()
        said = " ".join(text.get_text() for text in figure.findobj(Text))
        assert "Mapzen" in said
        assert "arrayloc relief" not in said
    bare = arrayloc.figure(result, "stages")
    assert "arrayloc relief" in " ".join(text.get_text() for text in bare.findobj(Text))


@pytest.mark.parametrize("fault", ["cut", "dropped", 503])
def test_a_failure_is_tried_again_and_only_whole_tiles_are_kept(server, fault):
    server.fault = lambda _, attempt: fault if attempt == 1 else None
    assert fetch(server, *REGION) == 0
    assert set(server.asked.values()) == {2}
    next(Path("cache").rglob("*.png")).write_bytes(b"\x89PNG")
    server.asked.clear()
    server.fault = lambda *_: None
    assert fetch(server, *REGION) == 0
    assert server.asked.total() == 1
    assert misfit_m(read_relief(Path("relief.nc"))[0].grid, synthetic_hills_m).max() < 0.3


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "cut short"),
        (500, "status 500"),
        (404, "none of the tiles"),
        (b"<html>Log in</html>", "no PNG"),
        (tile_png(lambda x, _: 0 * x - 32500, 0, 0, 0), "Terrarium"),
    ],
    ids=range(5),
)
def test_a_lasting_failure_is_named_and_writes_nothing(server, capsys, fault, cause):
    server.fault = lambda *_: fault
    assert fetch(server, *REGION) == 2
    assert cause in capsys.readouterr().err
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_an_absent_tile_is_a_hole_and_a_warning(server, capsys):
    lost = relief.block_for_region(*REGION[1:]).tiles[0]
    server.fault = lambda tile, _: 404 if tile == lost else None
    assert fetch(server, *REGION) == 0
    assert "lacks 1 of" in capsys.readouterr().err
    unknown = np.isnan(read_relief(Path("relief.nc"))[0].grid.height_m)
    assert unknown[-1, 0]
    assert unknown.sum() == pytest.approx(256**2, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "either"),
        (("--region", 70, 135, 15, 55), "at most 40"),
        (("--region", 36, 37, 101, 102), "in that order"),
        (("--region", "nan", 1, 2, 3), "in that order"),
        ((*REGION, "--url", "http://127.0.0.1/tiles"), "{z}"),
        ((*REGION, "--out", "events.csv"), ".nc"),
    ],
)
def test_a_bad_request_asks_for_nothing(server, capsys, arguments, cause):
    assert fetch(server, *arguments) == 2
    assert cause in capsys.readouterr().err
    assert not server.asked


@given(st.floats(-75, 75), st.floats(-180, 180), st.floats(terrain.LEAST_HALF_WIDTH_KM, 2000))
def test_any_map_is_planned_fine_enough_to_be_drawn(latitude, longitude, half_width_km):
    (block,) = relief.blocks_for_frames([relief.MapFrame(latitude, longitude, half_width_km, half_width_km)])
    pixel_km = 40075 * np.cos(np.radians(latitude)) / 256 / 2**block.zoom
    assert 2 * half_width_km / pixel_km >= terrain.FEWEST_CELLS
    assert block.n_tiles <= relief.MOST_TILES_OF_MAP


def test_a_file_of_the_first_version_is_still_read():
    sheets = read_relief(Path(__file__).parents[1] / "samples/synthetic-relief-v1.nc")
    assert [sheet.source for sheet in sheets] == ["Synthetic", "Synthetic too"]
    for grid, _ in sheets:
        np.testing.assert_array_equal(grid.height_m, [[-1.5, 0, 8848], [1, np.nan, 3]])


def test_the_sea_has_its_depths_from_coarser_tiles(server):
    def coast_m(longitude, _):
        return (longitude - 151.3) * -20_000

    def flat_sea(tile, _):
        return tile_png(lambda *at: coast_m(*at).clip(0), *tile) if tile[0] > 10 else None

    server.height_m, server.fault = coast_m, flat_sea
    assert fetch(server, "--region", 151.25, 151.35, -33.9, -33.85) == 0
    ((grid, source),) = read_relief(Path("relief.nc"))
    assert grid.height_m.min() < -900
    assert misfit_m(grid, coast_m).max() < 15
    assert "Geoscience Australia" in source


def test_a_socks_proxy_is_named_as_the_cause(server, monkeypatch, capsys):
    def lacking(*_, **__):
        raise requests.exceptions.InvalidSchema("Missing dependencies for SOCKS support.")

    monkeypatch.setattr(requests.adapters, "SOCKSProxyManager", lacking)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.delenv("NO_PROXY", raising=False)
    monkeypatch.setenv("http_proxy", f"socks5://127.0.0.1:{server.server_port}")
    assert fetch(server, *REGION) != 0
    assert "SOCKS proxy" in capsys.readouterr().err
