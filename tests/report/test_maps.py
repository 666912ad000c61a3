"""Maps put things where an independent geodesy says they are."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from pyproj import Transformer

from arrayloc.report import gallery
from arrayloc.report.figures.catalogue import catalogue_map
from arrayloc.report.figures.epicentre import rms_map, stage_map
from arrayloc.report.figures.stations import station_map
from arrayloc.report.maps import shores
from arrayloc.report.maps.chart import Chart
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.sheet import Sheet
from arrayloc.settings.figures import FigureSettings
from tests.report.synthetic import WGS84, synthetic_result

PLACES = [(36.2, 82.5), (-17.0, 179.99), (89.99, 10.0)]


def drawn(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def on_earth(figure, xy_m):
    """Longitudes and latitudes of map coordinates."""
    return Transformer.from_crs(figure.axes[0].projection, 4326, always_xy=True).transform(
        *np.transpose(xy_m)
    )


def seen_from(latitude, longitude, figure, gid):
    east, north = on_earth(figure, drawn(figure, gid)[0].get_xydata())
    azimuth_deg, _, distance_m = WGS84.inv(east * 0 + longitude, north * 0 + latitude, east, north)
    return azimuth_deg, distance_m / 1000


def ground_colours(frame, places, relief=True):
    chart = Chart(Sheet(FigureSettings(), ""), frame)
    chart.draw_ground(relief)
    canvas = FigureCanvasAgg(chart.finish())
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    x, y = chart.axes.transData.transform(frame.project_m(*np.transpose(places))).astype(int).T
    return pixels[y, x]


@pytest.mark.parametrize("place", PLACES)
def test_the_drawn_ellipse_has_the_stated_axes(place):
    azimuth_deg, distance_km = seen_from(*place, stage_map(synthetic_result(*place), "one"), "ellipse-6")
    assert (distance_km.max(), distance_km.min()) == pytest.approx((3.0, 1.2), rel=1e-4)
    assert azimuth_deg[distance_km.argmax()] % 180 == pytest.approx(35, abs=0.01)


def test_the_total_error_is_a_circle_of_that_radius():
    _, distance_km = seen_from(36.2, 82.5, rms_map(synthetic_result(), "one"), "total-error")
    assert distance_km == pytest.approx(2.5, rel=1e-4)


def test_the_bearing_leaves_the_array_on_its_backazimuth():
    result = synthetic_result(reach_km=300)
    bearing = result.details["one"].arrays[0].bearing
    azimuth_deg, km = seen_from(bearing.latitude, bearing.longitude, station_map(result, "one"), "bearing")
    assert azimuth_deg[1:] % 360 == pytest.approx(bearing.backazimuth_deg, abs=1e-4)
    assert km.max() > 320


def test_the_scale_bar_is_as_long_as_it_says():
    figure = station_map(synthetic_result(70, 20, reach_km=300, full=False), "one")
    parts = drawn(figure, "scale-bar")
    east, north = on_earth(figure, [parts[0].get_corners()[0], parts[-1].get_corners()[1]])
    (stated,) = (text.get_text() for text in figure.axes[0].texts if text.get_text().endswith(" km"))
    assert WGS84.line_length(east, north) / 1000 == pytest.approx(float(stated[:-3]), rel=2e-3)


@pytest.mark.parametrize(("place", "reach_km"), [(PLACES[1], 200), (PLACES[2], 300), (PLACES[0], 19000)])
def test_every_station_is_on_the_map_and_no_labels_collide(place, reach_km):
    figure = station_map(synthetic_result(*place, reach_km), "one")
    assert [len(drawn(figure, gid)[0].get_xdata()) for gid in ("used", "not-used")] == [18, 2]
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
    assert len(boxes) > 15
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_graticule_is_labelled_truly_across_the_dateline():
    figure = stage_map(synthetic_result(-17, 179.999), "one")
    axes = figure.axes[0]
    names = [label.get_text() for label in axes.get_xticklabels()]
    stated = np.array([float(name.split("°")[0]) * (-1 if "W" in name else 1) for name in names])
    longitude, _ = on_earth(figure, [(x, axes.get_ylim()[0]) for x in axes.get_xticks()])
    assert "180.00°" in names
    assert (longitude - stated + 180) % 360 - 180 == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("centre", "land", "sea"),
    [
        ((66, 180), [(67.3, 178.3), (67.3, -178.3)], [(64.3, -179.3)]),  # Chukotka
        ((-38, -67), [(-38.3, -67.3)], []),  # the antipode lies in Asia
        ((-89, 0), [(-88.7, 93), (-88.7, -93)], []),
        ((89, 0), [], [(88.7, 93)]),
    ],
)
def test_land_and_sea_are_in_their_places(centre, land, sea):
    expected = [to_rgb(shores.LAND)] * len(land) + [to_rgb(shores.WATER)] * len(sea)
    assert ground_colours(MapFrame(*centre, 300, 300), land + sea, relief=False) == pytest.approx(
        np.array(expected), abs=0.01
    )


def test_relief_is_in_its_place_across_the_dateline():
    australia, tasman_sea, pacific = (-25, 133), (-38, 162), (-25, -155)
    red, _, blue = ground_colours(MapFrame(-25, 175, 5200, 4000), [australia, tasman_sea, pacific]).T
    assert list(blue > red) == [False, True, True]


def test_relief_is_not_stretched_over_a_close_up():
    assert not station_map(synthetic_result(reach_km=100, full=False), "one").axes[0].images


def test_a_far_flung_event_and_station_are_counted_but_do_not_set_the_scale():
    result = synthetic_result(reach_km=100, n_events=40, full=False)
    result.events.loc[39, ["latitude", "longitude"]] = -30, -70
    result.stations.loc[19, ["latitude", "longitude"]] = 0, 0
    figure = catalogue_map(result)
    assert figure.axes[0].get_xlim()[1] < 200e3
    assert any("1 of 40 events" in text.get_text() for text in figure.texts)


def test_events_at_one_place_and_depth_without_ellipses_still_draw():
    result = synthetic_result(reach_km=20, n_events=2, full=False)
    same = {"latitude": 36.2, "longitude": 82.5, "depth_km": 0.0, "ellipse_major_km": np.nan}
    result = replace(result, events=result.events.assign(**same), stages=result.stages.assign(**same))
    assert len(drawn(catalogue_map(result), "events")[0].get_offsets()) == 2
    assert len(drawn(stage_map(result, "one"), "ellipse-6")[0].get_xdata()) == 0


def test_stations_that_crowd_a_teleseismic_map_get_a_map_of_their_own():
    result = synthetic_result(reach_km=200, full=False)
    assert "near-stations" not in [plate.name for plate in gallery.event_figures(result, "one")]
    result.stations.loc[15:19, ["latitude", "longitude"]] = 64.8, -146.9
    assert "near-stations" in [plate.name for plate in gallery.event_figures(result, "one")]
