"""A catalogue's figures show the shifts, depths and terms that were put into it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from arrayloc.report.figures.catalogue import catalogue_map, network_map
from arrayloc.report.figures.cluster import main_cluster
from arrayloc.report.figures.sections import cross_sections, sections_of
from arrayloc.report.figures.shifts import before_and_after, shift_map
from arrayloc.report.figures.stations import station_map
from arrayloc.report.figures.terms import term_map
from tests.report.synthetic import WGS84, moved, synthetic_result
from tests.report.test_maps import drawn, on_earth


def relocated(n_events, latitude=36.2, longitude=82.5, shift_km=2):
    """A synthetic catalogue whose input origins lie south of it."""
    result = synthetic_result(latitude, longitude, 200, n_events, full=False)
    north, east = moved(result.events.latitude, result.events.longitude, 180, shift_km)
    origins = result.events[["event_id", "depth_km"]].assign(latitude=north, longitude=east)
    sizes = {"ellipse_minor_km": shift_km, "magnitude": np.linspace(1, 5, n_events)}
    return replace(result, events=result.events.assign(**sizes), input_origins=origins[::-1])


@pytest.mark.parametrize("place", [(36.2, 82.5), (-17, 179.99), (85, 10)])
def test_arrows_run_from_the_input_origin_to_the_solution(place):
    figure = shift_map(relocated(10, *place))
    (arrows,) = drawn(figure, "shifts")
    tips_m = arrows.XY + np.column_stack([arrows.U, arrows.V])
    azimuth_deg, _, length_m = WGS84.inv(*on_earth(figure, arrows.XY), *on_earth(figure, tips_m))
    assert azimuth_deg == pytest.approx(np.zeros(10), abs=1e-3)
    assert length_m == pytest.approx(2000, abs=0.1)


@pytest.mark.parametrize(("n_events", "shift_km"), [(2000, 2), (2000, 0.05), (20, 0.05)])
def test_arrows_are_few_and_as_long_as_stated(n_events, shift_km):
    figure = shift_map(relocated(n_events, shift_km=shift_km))
    (arrows,) = drawn(figure, "shifts")
    stated = list(
        map(float, re.findall(r"are\s(\d+)\stimes", " ".join(text.get_text() for text in figure.texts)))
    )
    assert len(arrows.V) < 300
    assert bool(stated) == (shift_km < 1)
    assert np.asarray(arrows.V) == pytest.approx(1000 * shift_km * max([1, *stated]), rel=1e-3)


def test_before_stands_left_of_after():
    before, after = (dots.get_offsets().data for dots in drawn(before_and_after(relocated(10)), "events"))
    assert (after - before)[:, 1] == pytest.approx(2000, abs=1)


def test_the_labels_of_a_pair_of_maps_do_not_touch():
    for longitude in np.linspace(-117.7, -117.5, 6):
        figure = before_and_after(relocated(10, 35.6, longitude))
        renderer = FigureCanvasAgg(figure).get_renderer()
        labels = [label for axes in figure.axes for label in axes.get_xticklabels() if label.get_text()]
        boxes = [label.get_window_extent(renderer) for label in labels]
        assert {box.count_overlaps(boxes) for box in boxes} == {1}


def test_size_follows_magnitude_and_an_unresolved_depth_has_no_colour():
    result = relocated(10)
    result.events.loc[[2, 3], "depth_method"] = "not-resolved", "fixed"
    figure = catalogue_map(result)
    (dots,), (hollow,) = drawn(figure, "events"), drawn(figure, "no-depth")
    largest = on_earth(figure, dots.get_offsets().data[dots.get_sizes().argmax()])
    assert largest == pytest.approx((result.events.longitude[9], result.events.latitude[9]))
    assert (len(dots.get_offsets()), len(hollow.get_offsets()), len(hollow.get_facecolors())) == (8, 2, 0)


def test_sections_follow_the_trend_across_the_dateline_at_true_scale():
    result, along_km = relocated(21), np.linspace(-20, 20, 21)
    north, east = moved(-17, 180, 40, along_km)
    events = result.events.assign(latitude=north, longitude=east, depth_km=5 + along_km / 10)
    assert [each.azimuth_deg for each in sections_of(events, result.settings.figures)] == pytest.approx(
        [40, 130], abs=0.1
    )
    figure = cross_sections(replace(result, events=events))
    x_km, depth_km = drawn(figure, "events")[0].get_offsets().data.T
    assert np.polyfit(x_km, depth_km, 1)[0] == pytest.approx(0.1, rel=1e-3)
    across, down = np.diff(figure.axes[0].transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert "true scale" in figure.texts[-1].get_text()
    assert across == pytest.approx(-down)


def test_late_stations_are_red_and_early_ones_blue():
    result = relocated(5)
    result.arrivals["correction_s"] = np.where(result.arrivals.phase == "Sn", 0.4, -0.2)
    figure = term_map(result)
    for wave, is_late in (("P", False), ("S", True)):
        red, _, blue, _ = drawn(figure, f"terms-{wave}")[0].get_facecolors().T
        assert set(red > blue) == {is_late}


def test_derived_stations_are_marked():
    result = synthetic_result(reach_km=100, full=False)
    result.arrivals["station_derived"] = result.arrivals.station.isin(["S01", "S02", "S07"])
    figure = station_map(result, "one")
    kinds = "used", "not-used", "derived", "derived-not-used"
    assert [len(drawn(figure, gid)[0].get_xdata()) for gid in kinds] == [16, 1, 2, 1]


def test_stations_are_drawn_though_the_picks_leave_out_their_network():
    plain = synthetic_result(reach_km=100, n_events=3, full=False)
    plain.arrivals["correction_s"] = 0.3
    result = replace(plain, stations=plain.stations.assign(station="XX." + plain.stations.station))
    for figure in (station_map(result, "one"), network_map(result)):
        assert [len(drawn(figure, gid)[0].get_xdata()) for gid in ("used", "not-used")] == [18, 2]
    assert len(drawn(term_map(result), "terms-S")[0].get_offsets()) == 5


@pytest.mark.parametrize("order", [1, -1])
def test_a_station_that_has_moved_is_drawn_where_it_recorded_the_event(order):
    plain = synthetic_result(reach_km=100, full=False)
    elsewhere = plain.stations[5:6].assign(latitude=36.2, longitude=82.6)
    result = replace(plain, stations=pd.concat([plain.stations, elsewhere][::order], ignore_index=True))
    usual, found = (drawn(station_map(each, "one"), "used")[0].get_xydata() for each in (plain, result))
    assert found == pytest.approx(usual)


def test_only_a_tight_cluster_gets_a_close_up():
    result = relocated(100)
    assert main_cluster(result) is None
    distance_km = np.r_[np.linspace(0, 1, 70), np.linspace(30, 60, 30)]
    north, east = moved(36, 82, np.arange(100) * 137.5, distance_km)
    assert (
        main_cluster(replace(result, events=result.events.assign(latitude=north, longitude=east))).n_located
        == 70
    )
