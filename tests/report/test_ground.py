"""Towns, the inset, boundaries, focal mechanisms, and the page's own font."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from obspy import UTCDateTime
from obspy.core import event as quakeml

import arrayloc
from arrayloc.api.report import redraw, restyled
from arrayloc.data.errors import InputError
from arrayloc.io.maps import gazetteer
from arrayloc.io.maps.mechanisms import Mechanism, read_mechanisms
from arrayloc.report import gallery, html
from arrayloc.report.language import use_language
from arrayloc.report.maps import mechanisms, shores
from arrayloc.report.maps.chart import Chart
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.sheet import Sheet
from arrayloc.settings.figures import FigureSettings
from tests.report.synthetic import synthetic_result
from tests.report.test_maps import drawn, on_earth
from tests.report.test_sorting import FLAGS

needs_towns = pytest.mark.skipif(not gazetteer.is_installed(), reason="needs the extra towns")
RESULT = synthetic_result(full=False)


def ground(frame, **options):
    with use_language(options.get("language", "en")):
        chart = Chart(Sheet(FigureSettings(**options), ""), frame)
        chart.draw_ground()
        chart.locator()
        return chart.finish()


def words(artist):
    return " ".join(" ".join(text.get_text() for text in artist.findobj(Text)).split())


@needs_towns
@pytest.mark.parametrize(
    ("language", "name", "latitude", "longitude"),
    [("en", "Lanzhou", 36.06, 103.83), ("zh", "深圳", 22.54, 114.06), ("en", "Labasa", -16.43, 179.37)],
)
def test_a_town_is_named_at_its_place(language, name, latitude, longitude):
    half_km = 120 if longitude > 179 else 12
    figure = ground(
        MapFrame(latitude, (longitude + half_km / 150 + 180) % 360 - 180, half_km, half_km), language=language
    )
    names = [text.get_text() for text in drawn(figure, "town-name")]
    place = on_earth(figure, drawn(figure, "towns")[0].get_xydata()[names.index(name)])
    assert place == pytest.approx((longitude, latitude), abs=0.03)
    assert "GeoNames" in words(figure)


@needs_towns
def test_a_chinese_name_is_the_present_one_in_simplified_letters():
    assert gazetteer.chinese_name("Jiuquan", "肃州 酒泉市", "CN") == "酒泉"
    assert gazetteer.chinese_name("Melbourne", "新金山 墨爾本 墨尔本", "AU") == "墨尔本"
    assert gazetteer.chinese_name("Weldon", "韋爾登", "US") == ""


@needs_towns
def test_a_close_up_has_its_region_in_the_inset():
    assert "Los Angeles" in words(drawn(ground(MapFrame(35.7, -117.55, 20, 20)), "locator")[0])


def test_without_the_extra_a_map_says_how_to_get_towns(monkeypatch):
    monkeypatch.setattr(gazetteer, "is_installed", lambda: False)
    assert "[towns]" in words(ground(MapFrame(36, 104, 50, 50)))
    assert "[towns]" not in words(ground(MapFrame(36, 104, 50, 50), towns=False))


@pytest.mark.parametrize(
    ("place", "colour"), [((36, 104), shores.LAND), ((30, 150), shores.WATER), ((36.9, 100.1), shores.WATER)]
)
def test_a_close_up_has_the_colour_of_land_or_water(place, colour):
    assert ground(MapFrame(*place, 3, 3), towns=False).axes[0].get_facecolor()[:3] == to_rgb(colour)


def test_boundaries_are_styled_apart_over_their_approval_number(tmp_path):
    (line := tmp_path / "line").write_text("103 36\n105 36\n")
    chosen = {"national_boundaries": line, "provincial_boundaries": line, "approval_number": "GS(2024)0000"}
    figure = ground(MapFrame(36, 104, 50, 50), towns=False, **chosen)
    national, provincial = (drawn(figure, gid)[0].get_linewidth()[0] for gid in ("national", "provincial"))
    assert national > 2 * provincial
    assert "GS(2024)0000" in words(figure)


def test_borders_bring_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "event_figures", lambda *_: [])
    arrayloc.write_result(RESULT, tmp_path, report=False)
    assert not redraw(tmp_path, tmp_path, {}, [])
    assert "unofficial" in redraw(tmp_path, tmp_path, {"borders": True}, [])[0]


@settings(max_examples=30)
@given(st.integers(0, 360), st.integers(0, 90), st.integers(-180, 180), st.booleans())
def test_a_ball_is_red_where_the_first_motion_is_compression(strike, dip, rake, as_tensor):
    """By Aki and Richards' normal and slip, far from the map's centre, where north is turned."""
    s, d, r = np.radians([strike, dip, rake])
    normal = np.array([-np.sin(d) * np.sin(s), np.sin(d) * np.cos(s), -np.cos(d)])
    along = np.array([np.cos(s), np.sin(s), 0])
    slip = np.cos(r) * along + np.sin(r) * np.cross(normal, along)
    m = np.outer(normal, slip) + np.outer(slip, normal)
    source = (m[2, 2], m[0, 0], m[1, 1], m[0, 2], -m[1, 2], -m[0, 1]) if as_tensor else (strike, dip, rake)
    chart = Chart(Sheet(FigureSettings(), ""), MapFrame(80, 0, 1500, 1500))
    at_m, north_m = chart.frame.project_m([80, 80.01], [50, 50])
    mechanisms._draw_ball(chart, Mechanism(source, "", 80, 50), at_m, 20)
    (ball,), (leader,) = drawn(chart.figure, "mechanism"), drawn(chart.figure, "mechanism-leader")
    paths = [(ball.get_transform() - chart.axes.transData).transform_path(path) for path in ball.get_paths()]
    x, y = (north_m - at_m) / np.hypot(*(north_m - at_m))
    for azimuth, tilt in np.random.default_rng(0).uniform((0, 0), (2 * np.pi, 1.4), (40, 2)):
        ray = np.array([np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)])
        if abs(ray @ m @ ray) < 0.15:  # on a nodal line
            continue
        way = np.cos(azimuth) * np.array([x, y]) + np.sin(azimuth) * np.array([y, -x])
        point_m = leader.get_xydata()[1] + way * np.sqrt(2) * np.sin(tilt / 2) * 10 / chart.pt_per_m
        top = [
            fill
            for path, fill in zip(paths, ball.get_facecolor(), strict=True)
            if path.contains_point(point_m)
        ][-1]
        assert (top[1] < 0.5) == (ray @ m @ ray > 0)


def test_any_moment_tensor_is_red_where_its_deviator_is_compression():
    rng = np.random.default_rng(0)
    azimuth, tilt = rng.uniform((0, 0), (2 * np.pi, 1.4), (60, 2)).T
    rays = np.column_stack([np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)])
    points = (np.sqrt(2) * np.sin(tilt / 2) * [np.sin(azimuth), np.cos(azimuth)]).T
    for m in (each + each.T for each in rng.normal(size=(100, 3, 3))):
        ball = mechanisms._ball((m[2, 2], m[0, 0], m[1, 1], m[0, 2], -m[1, 2], -m[0, 1]))
        is_red = np.zeros(len(points), dtype=bool)
        for path, fill in zip(ball.get_paths(), ball.get_facecolor(), strict=True):
            is_red[path.contains_points(points)] = fill[1] < 0.5
        motion = ((rays @ m) * rays).sum(axis=1) - np.trace(m) / 3
        clear = np.abs(motion) > 0.15 * np.abs(motion).max()
        assert (is_red == (motion > 0))[clear].all()


def test_a_mechanism_goes_to_its_own_event_by_id_or_by_origin(tmp_path):
    result = synthetic_result(n_events=3, full=False)
    result.events["time"] += np.arange(3) * np.timedelta64(60, "s")
    event = result.events.iloc[0]
    (table := tmp_path / "m.csv").write_bytes(
        "事件编号,走向(°),倾角,滑动角\none,10,80,-5\nnone,1,2,3\n".encode("gbk")
    )
    origin = quakeml.Origin(
        time=UTCDateTime(ns=event.time.value), latitude=event.latitude + 0.1, longitude=event.longitude
    )
    focal = quakeml.FocalMechanism(
        nodal_planes=quakeml.NodalPlanes(nodal_plane_1=quakeml.NodalPlane(10, 80, -5))
    )
    quakeml.Event(origins=[origin], focal_mechanisms=[focal]).write(str(tmp_path / "m.xml"), "QUAKEML")
    for path in (table, tmp_path / "m.xml"):
        assert read_mechanisms(path)[0].source == (10, 80, -5)
        figure = arrayloc.figure(result, "catalogue-map", mechanisms=path)
        (leader,) = drawn(figure, "mechanism-leader")
        assert on_earth(figure, leader.get_xydata()[0]) == pytest.approx((event.longitude, event.latitude))
        assert ("no located event: 1" in words(figure)) == (path == table)
    assert drawn(arrayloc.figure(result, "stations", "one", mechanisms=table), "mechanism")
    assert not drawn(arrayloc.figure(result, "stations", "e1", mechanisms=table), "mechanism")


@pytest.mark.parametrize(
    "content",
    [
        "id,strike,dip,rake,strike,dip,rake\na,10,80,-5,101,85,-170\n",
        "A title\nID;Strike/°;Dip (°);Rake\n#left;out;1;2\na;10,0;80°;−5\n",
        "# id strike dip rake\na  10 80 -5 a remark\n",
    ],
)
def test_a_table_of_mechanisms_may_be_laid_out_loosely(tmp_path, content):
    (tmp_path / "m").write_text(content, "utf-8")
    assert [each[:2] for each in read_mechanisms(tmp_path / "m")] == [((10, 80, -5), "a")]


def test_a_file_of_mechanisms_is_decoded_as_the_picks_are(tmp_path):
    text, path = "id,strike,dip,rake\n甘肃1,10,80,-5\n", tmp_path / "m.csv"
    path.write_text(text, "utf-16-le")  # with no mark
    assert read_mechanisms(path)[0].event_id == "甘肃1"
    path.write_bytes(text.encode() + b"\xe9,1,2,3\n")
    with pytest.raises(InputError, match="line 3: not UTF-8"):
        read_mechanisms(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,strike,dip\na,1,2\n", "line 1: no column for rake"),
        ("id,strike,dip,rake\n\na,10,120,2\n", "line 3: the dip"),
        ("strike,dip,rake\n1,2,3\n", "line 2: needs an event_id"),
        ("lat,lon,strike,dip,rake\n#N/A,1,2,3,4\n", "line 2: the latitude"),
        ("82 36 10 20 30\n", "neither a table"),
    ],
)
def test_a_bad_file_of_mechanisms_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "bad").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_mechanisms(tmp_path / "bad")


@pytest.mark.parametrize("language", ["zh", "en"])
def test_a_page_shows_chinese_on_a_machine_with_no_chinese_font(tmp_path, monkeypatch, language):
    pytest.importorskip("pylopdf_fonts_zh_cn")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("fonts are tested in chromium, which is not on PATH")
    from matplotlib import get_data_path

    (tmp_path / "fonts.conf").write_text(
        f"<fontconfig><dir>{get_data_path()}/fonts/ttf</dir><cachedir>{tmp_path}</cachedir></fontconfig>"
    )
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    result = replace(RESULT, details={}, provenance=RESULT.provenance | {"title": "甘肃肃北"})
    html.write_report(restyled(result, {"language": language}), tmp_path)
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        page.evaluate("document.fonts.ready.then(() => 0)")
        tools = page.context.new_cdp_session(page)
        for domain in ("DOM", "CSS"):
            tools.send(f"{domain}.enable")
        root = tools.send("DOM.getDocument")["root"]
        heading = tools.send("DOM.querySelector", {"nodeId": root["nodeId"], "selector": "h1"})
        used = tools.send("CSS.getPlatformFontsForNode", heading)["fonts"]
    assert [(font["isCustomFont"], font["glyphCount"]) for font in used] == [(True, 4)]
