"""The report of a relocation says what its synthetic events were made to be."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import html

import arrayloc
from arrayloc.api import report
from arrayloc.io.store.stored_result import read_stored_result
from arrayloc.report import clusters, gallery
from arrayloc.report.answer import answer_of
from arrayloc.report.saving import rendered
from tests.report.synthetic import WGS84, events_on_plane, synthetic_relocation
from tests.report.test_redraw import assert_same, run


@pytest.fixture(scope="module")
def result():
    return synthetic_relocation()


def drawn(axes, gid):
    return axes.findobj(lambda artist: artist.get_gid() == gid)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0, 360), st.floats(11, 88), st.sampled_from([(36, 82), (-20, 180), (85, -40)]))
def test_the_plane_is_found_in_spite_of_stray_events(strike_deg, dip_deg, centre):
    strays = events_on_plane(strike_deg + 70, 80, 8, (30, 6, 5), centre)
    plane = clusters.plane_of(pd.concat([events_on_plane(strike_deg, dip_deg, centre=centre), strays]))
    assert abs((plane.strike_deg - strike_deg + 180) % 360 - 180) < 2
    assert plane.dip_deg == pytest.approx(dip_deg, abs=1)


@pytest.mark.parametrize(
    ("dip_deg", "n_events", "size_km"),
    [(70, 200, (4, 1, 0.6)), (70, 200, (4, 0.08, 0.005)), (70, 6, (4, 0.5, 0.02)), (2, 200, (90, 30, 2))],
    ids=["a cloud", "a line smeared by its errors", "too few", "a whole region"],
)
def test_no_dip_is_given_where_there_is_no_plane(dip_deg, n_events, size_km):
    plane = clusters.plane_of(events_on_plane(220, dip_deg, n_events, size_km))
    assert plane.dip_deg is None
    assert plane.strike_deg == pytest.approx(40, abs=5)


def test_the_opening_gives_clusters_and_both_kinds_of_error(result):
    sentences, doubts = map(" ".join, answer_of(result))
    for words in (
        "117 were relocated by double differences, in 2 clusters; the largest has 112.",
        "40 m horizontally and 70 m in depth",
        "differential times went from 80 to 30 ms",
        "cross-correlation times went from 20 to 3.0 ms",
        "strike 150° and dip 60°",
        "median absolute errors, at 90 % confidence, are 3.0 km for the epicentre",
    ):
        assert words in sentences
    assert "keep their starting locations: 3." in doubts


def test_sections_are_true_to_scale_and_show_the_plane_edge_on(result):
    figure = arrayloc.figure(result, "relocation-sections")
    for axes in figure.axes:
        width_km, height_km = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
        assert axes.bbox.width / width_km == pytest.approx(axes.bbox.height / height_km)
    before, after = (drawn(axes, "events")[0].get_offsets() for axes in figure.axes[1::2])
    assert len(after) == 112
    assert np.degrees(np.arctan(np.polyfit(*after.T, 1)[0])) == pytest.approx(60, abs=1)
    assert before[:, 1].mean() - after[:, 1].mean() == pytest.approx(0.5, abs=0.05)  # from the stage "start"
    assert len(drawn(figure.axes[3], "not-relocated")[0].get_offsets()) == 3
    x_km, y_km = drawn(figure.axes[3], "typical-error")[0].get_data()
    assert (x_km[1] - x_km[0], y_km[4] - y_km[3]) == pytest.approx((0.08, 0.14))


def test_the_map_sets_apart_what_was_not_relocated_and_shows_the_error(result):
    after = arrayloc.figure(result, "relocation-map").axes[1]
    assert [len(drawn(after, gid)[0].get_offsets()) for gid in ("events", "not-relocated")] == [117, 3]
    assert drawn(after, "typical-error")[0].radius == pytest.approx(40)


def test_distance_along_the_strike_is_drawn_in_order_of_time(result):
    backwards = replace(result, events=result.events[::-1])
    along_km = drawn(arrayloc.figure(backwards, "relocation-time").axes[1], "events")[0].get_offsets()[:, 1]
    events = result.events.head(112)
    azimuth_deg, _, apart_m = WGS84.inv([82.5] * 112, [36.2] * 112, events.longitude, events.latitude)
    assert np.ptp(along_km - np.cos(np.radians(azimuth_deg) - np.radians(150)) * apart_m / 1000) < 0.02


def test_residuals_of_picks_and_of_correlation_are_kept_apart(result):
    titles = [axes.get_title("left") for axes in arrayloc.figure(result, "relocation-residuals").axes[::2]]
    assert titles == ["From picks: median 80.0 → 30.0 ms", "From cross-correlation: median 20.0 → 3.0 ms"]


def test_a_link_joins_its_own_events_when_one_before_them_was_not_located(result):
    events = result.events.copy()
    events.loc[0, ["latitude", "longitude"]] = np.nan
    links = result._relocation.links.query("first == 40")
    chosen = replace(result, events=events, _relocation=replace(result._relocation, links=links))
    (line,) = drawn(arrayloc.figure(chosen, "relocation-links").axes[0], "links")[0].get_segments()
    apart_m = WGS84.inv(*events.loc[[40, 42], ["longitude", "latitude"]].to_numpy().ravel())[2]
    assert np.hypot(*(line[1] - line[0])) == pytest.approx(apart_m, abs=1)


def test_links_keep_their_events_in_the_sample_of_a_large_catalogue(result, tmp_path, monkeypatch):
    arrayloc.write_result(result, tmp_path, report=False)
    monkeypatch.setattr(report, "MOST_EVENTS_DRAWN", 60)
    sample = read_stored_result(tmp_path, report.for_report)
    links, ids = sample._relocation.links, sample.events["event_id"].to_numpy()
    assert len(links) == 55
    assert (ids[links["first"].iloc[5]], ids[links["second"].iloc[5]]) == ("e10", "e12")


def test_it_is_stored_and_drawn_again(result, tmp_path, unrendered):
    arrayloc.write_result(replace(result, details={}), tmp_path, report=False)
    assert_same(arrayloc.read_result(tmp_path)._relocation, result._relocation)
    assert run("report", tmp_path) == 0
    assert len(list(tmp_path.glob("figures/relocation-*"))) == 6
    page = html.parse(tmp_path / "report.html")
    first = dict(zip(page.xpath("//th/button/text()"), page.xpath("//tbody/tr[1]/td/text()"), strict=True))
    assert (first["Relative semi-major (km)"], first["Absolute semi-major (km)"]) == ("0.040", "3.00")
    assert page.xpath("//tr[@class='faded']/td[1]/text()") == ["e117", "e118", "e119"]


@pytest.mark.parametrize("n_linked", [0, 2])
def test_a_relocation_of_next_to_nothing_is_drawn(result, n_linked):
    events = result.events.head(4).assign(time=result.events["time"][0])
    events.loc[n_linked:, "cluster"] = None
    events.loc[1, ["latitude", "longitude", "depth_km"]] = events.loc[
        0, ["latitude", "longitude", "depth_km"]
    ]
    links = result._relocation.links.head(n_linked // 2).assign(second=1, separation_km=0.0)
    relocation = replace(
        result._relocation, links=links, residuals=result._relocation.residuals.head(n_linked)
    )
    few = replace(result, events=events, _relocation=relocation)
    own = [
        plate for plate in gallery.catalogue_figures(few) if plate.name.startswith(("reloc", "catalogue-sh"))
    ]
    assert len([rendered(plate.draw(), "png", 180, 30) for plate in own]) == (7 if n_linked else 0)
    assert answer_of(few).sentences[1].startswith("2 were" if n_linked else "No event was relocated")


def test_a_run_with_no_pairs_at_all_says_so(result):
    alone = replace(result, events=result.events.tail(3), _relocation=None)
    assert answer_of(alone).sentences[1] == "No event was relocated."


def test_a_depth_that_only_the_neighbours_give_is_coloured(result):
    unresolved = replace(result, events=result.events.assign(depth_method="not-resolved"))
    assert len(drawn(arrayloc.figure(unresolved, "catalogue-map").axes[0], "events")[0].get_offsets()) == 117
