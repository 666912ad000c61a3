"""Figures are fit to print, and do not mislead. The results are synthetic."""

import io
import re
import zlib
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from fontTools.ttLib import TTFont
from lxml import etree
from matplotlib.text import Text

import arrayloc
from arrayloc.api.report import restyled
from arrayloc.report import gallery
from arrayloc.report.figures.dots import events_of
from arrayloc.report.figures.sections import sections_of
from arrayloc.report.language import use_language
from tests.report.layout import faults_of, shown_texts
from tests.report.synthetic import synthetic_relocation, synthetic_result
from tests.report.test_redraw import run
from tests.synthetic import WGS84


def catalogue(n_events=120, n_unresolved=0):
    result = synthetic_result(reach_km=200, n_events=n_events, full=False)
    is_open, sizes = np.arange(n_events) < n_unresolved, np.resize([1.2, 1.6, 2.1, 2.4], n_events)
    sizes[-2:] = 4.9, 5.3
    events = result.events.assign(
        depth_km=result.events["depth_km"].mask(is_open, 10.0),
        depth_method=np.where(is_open, "not-resolved", "free"),
        time=result.events["time"] + pd.to_timedelta(np.arange(n_events), "D"),
        magnitude=sizes,
        magnitude_type="ML",
    )
    return replace(result, events=events)


def marked(axes, gid):
    return axes.findobj(lambda artist: artist.get_gid() == gid)


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


@pytest.mark.parametrize(("width_mm", "language"), [(85, "en"), (170, "zh")])
@pytest.mark.parametrize("make", [synthetic_result, lambda: catalogue(n_unresolved=30), synthetic_relocation])
def test_all_type_is_legible_whole_and_clear_of_other_type(make, width_mm, language):
    result = restyled(make(), {"width_mm": width_mm, "language": language})
    with use_language(language):
        plates = list(gallery.catalogue_figures(result)) or list(gallery.event_figures(result, "one"))
        faults = {plate.name: faults_of(plate.draw(), width_mm) for plate in plates}
    assert len(faults) > 5
    assert {name: found for name, found in faults.items() if found} == {}


def test_a_pdf_embeds_truetype_for_chinese_too(tmp_path):
    arrayloc.figure(synthetic_result(), "stations", out=tmp_path / "map.pdf", language="zh", width_mm=85)
    content = (tmp_path / "map.pdf").read_bytes()
    assert b"/Type3" not in content
    numbers = re.findall(rb"/FontFile2 (\d+) 0 R", content)
    streams = (
        re.search(rb"\n%s 0 obj.*?stream\n(.*?)\nendstream" % n, content, re.DOTALL)[1] for n in numbers
    )
    fonts = [TTFont(io.BytesIO(zlib.decompress(stream))) for stream in streams]
    assert all("glyf" in font for font in fonts)
    assert any(ord("震") in font.getBestCmap() for font in fonts)


def test_text_stays_text_in_an_svg_even_with_a_halo(tmp_path):
    figure = arrayloc.figure(synthetic_result(), "stations", out=tmp_path / "map.svg", language="zh")
    svg = etree.parse(tmp_path / "map.svg")
    written = {text.text for text in svg.iter("{*}text")}
    assert {line for text, _ in shown_texts(figure) for line in text.get_text().split("\n")} <= written
    assert "data:font/ttf" in svg.find(".//{*}style").text


def test_title_notes_font_and_letters_are_the_users():
    result = catalogue()
    serif = str(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSerif.ttf"))
    own = arrayloc.figure(
        result, "catalogue-sections", title="$5 & mine", notes="My note", font=serif, panel_letters=True
    )
    assert [text.get_text() for text in own.texts if text.get_fontsize() != 6.5] == ["$5 & mine", "My note"]
    assert matplotlib.font_manager.findfont(own.texts[0].get_fontproperties()) == serif
    assert [axes.get_title("left")[:3] for axes in own.axes] == ["(a)", "(b)"]
    bare = arrayloc.figure(result, "catalogue-overview", title=False, notes=False, panel_letters=False)
    assert "Overview" not in words(bare) and "Median errors" not in words(bare) and "(a)" not in words(bare)


def test_the_extent_is_the_maps_across_the_dateline_too():
    for west, east in ((99, 101), (179, -179)):
        axes = arrayloc.figure(catalogue(), "catalogue-map", extent=(west, east, 34.5, 35.5)).axes[0]
        wide_m, tall_m = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
        assert wide_m == pytest.approx(WGS84.inv(0, 34.5, 2, 34.5)[2], rel=0.01)
        assert tall_m == pytest.approx(WGS84.inv(0, 34.5, 0, 35.5)[2], rel=0.01)


def test_a_users_section_holds_the_events_of_its_strip():
    result = catalogue()
    events = result.events
    figure = arrayloc.figure(
        result, "catalogue-sections", sections=[(82.5, 35, 82.5, 38)], section_width_km=6
    )
    (axes,) = figure.axes
    off_km = WGS84.inv([82.5] * 120, events["latitude"], events["longitude"], events["latitude"])[
        2
    ] / np.float64(1000)
    assert 5 < len(marked(axes, "events")[0].get_offsets()) == (off_km < 3).sum() < 60


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--extent", "30", "40", "95", "99"], "west, east, south and north"),
        (["--section", "1,2,3"], "four numbers"),
        (["--section", "1,2,1,2"], "two different places"),
        (["--font", "No Such Font"], "is not installed"),
    ],
)
def test_a_wrong_choice_is_refused_with_its_cause(tmp_path, capsys, flags, cause):
    arrayloc.write_result(synthetic_result(full=False), tmp_path, report=False)
    assert run("report", tmp_path, *flags) == 2
    assert cause in capsys.readouterr().err


def test_unresolved_depths_stand_above_a_section_and_not_in_it():
    result = catalogue(n_unresolved=50)
    for axes in arrayloc.figure(result, "catalogue-sections").axes:
        assert 10.0 not in marked(axes, "events")[0].get_offsets()[:, 1]
        assert len(marked(axes, "no-depth")[0].get_xdata()) in (49, 50)  # one may be far-flung
    assert "Median errors (90 %)" in words(axes.figure)


def test_section_lines_cross_in_the_cluster_though_the_mean_is_empty_ground():
    result = catalogue()
    events = events_of(result)
    events.loc[events.index[:40], ["latitude", "longitude"]] += [0.9, 1.5]
    for section in sections_of(events, result.settings.figures):
        main = events.iloc[40:]
        nearest_m = min(
            min(WGS84.inv(section.longitude, section.latitude, [x] * 100, [y] * 100)[2])
            for x, y in zip(main.longitude, main.latitude, strict=True)
        )
        assert nearest_m < 1500


def test_the_largest_are_labelled_stars_on_top_and_time_can_be_the_colour():
    figure = arrayloc.figure(catalogue(), "catalogue-map", colour_by="time")
    (stars,), (dots,) = marked(figure.axes[0], "largest"), marked(figure.axes[0], "events")
    assert (len(stars.get_offsets()), stars.get_zorder() > dots.get_zorder()) == (2, True)
    assert all(said in words(figure) for said in ("ML 5.3", "ML 4.9", "Time (UTC)"))


def test_there_is_no_before_and_after_where_nothing_moved():
    result = catalogue(n_unresolved=50)
    given = result.events[["event_id", "time", "latitude", "longitude", "depth_km"]]
    for moved_deg, is_drawn in ((0.0002, False), (0.02, True)):
        moved = replace(result, input_origins=given.assign(latitude=given["latitude"] + moved_deg))
        names = {plate.name for plate in gallery.catalogue_figures(moved)}
        assert ("catalogue-before-after" in names, "catalogue-shifts" in names) == (is_drawn, is_drawn)
    before = arrayloc.figure(moved, "catalogue-before-after").axes[0]
    assert len(marked(before, "no-depth")[0].get_offsets()) in (49, 50)


def test_a_far_array_is_an_arrow_and_leaves_the_network_its_size():
    result = synthetic_result()
    near_m = np.ptp(arrayloc.figure(result, "stations").axes[0].get_xlim())
    (reading,) = result.details["one"].arrays
    result.details["one"].arrays[0] = replace(
        reading, distance_km=6000, bearing=replace(reading.bearing, latitude=64.8, longitude=-146.9)
    )
    axes = arrayloc.figure(result, "stations").axes[0]
    assert np.ptp(axes.get_xlim()) < 1.2 * near_m
    assert marked(axes, "far-array") and "6,000 km" in words(axes.figure)


def test_residuals_name_a_used_outlier_keep_their_scale_and_tell_pg_from_pn():
    result = synthetic_result()
    arrivals = result.arrivals.copy()
    usual_s, row = (
        arrayloc.figure(result, "residuals").axes[0].get_ylim()[1],
        arrivals.index[arrivals["used"]][0],
    )
    arrivals.loc[row, "residual_s"] = 25.0
    figure = arrayloc.figure(replace(result, arrivals=arrivals), "residuals")
    assert figure.axes[0].get_ylim()[1] < 1.5 * usual_s
    assert f"{arrivals['station'][row]} {arrivals['phase'][row]} +25.00 s" in words(figure)
    keys = dict(
        zip(
            (text.get_text() for text in figure.legends[0].texts),
            figure.legends[0].legend_handles,
            strict=True,
        )
    )
    assert keys["Pg"].get_marker() != keys["Pn"].get_marker()


def test_the_rms_contours_fill_their_frame_however_large_the_error():
    result = synthetic_result()
    checks = result.details["one"].checks
    result.details["one"].checks = replace(checks, total_error_km=1.5 * checks.grid_east_km.max())
    axes = arrayloc.figure(result, "rms").axes[0]
    assert axes.get_xlim()[1] == pytest.approx(1000 * checks.grid_east_km.max())


def test_no_label_crosses_a_section_line():
    figure = arrayloc.figure(catalogue(), "catalogue-map", width_mm=85)
    axes = figure.axes[0]
    lines = [marked(axes, f"section-{name}")[0] for name in "AB"]
    points_pt = np.vstack([axes.transData.transform(line.get_xydata()) for line in lines]) * 72 / figure.dpi
    labels = [box for text, box in shown_texts(figure) if text in axes.texts and "km" not in text.get_text()]
    assert len(labels) >= 6
    assert not any(box.padded(-0.5).count_contains(points_pt) for box in labels)
