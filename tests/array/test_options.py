from dataclasses import replace

import numpy as np
import pytest

from arrayloc.array.bearing import METHODS, measure_bearing
from arrayloc.array.sliding import slide
from arrayloc.array.traces import prepare_traces
from arrayloc.data.geodesy import turn_deg
from tests.array.test_bearing import RINGS, SECOND, WINDOW, plane_wave, pulse


def later(element, seconds):
    channel = element.channels[0]
    return replace(element, channels=[replace(channel, start_ns=channel.start_ns + round(seconds * SECOND))])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_wave(method):
    bearing = measure_bearing(plane_wave(359, noise=0.03), *WINDOW, method=method)
    assert abs(turn_deg(bearing.backazimuth_deg, 359)) < 0.5
    assert bearing.slowness_s_km == pytest.approx(0.125, rel=0.02)


def test_capon_and_phase_weighting_sharpen_the_peak():
    maps = {m: measure_bearing(plane_wave(40, noise=0.03), *WINDOW, method=m).slowness_map for m in METHODS}
    area = {method: np.sum(one.power > one.power.max() / 2) for method, one in maps.items()}
    assert area["capon"] < area["phase-weighted"] < 0.7 * area["beam"]


@pytest.mark.parametrize(("slowness", "velocity"), [(0.07, 5.8), (0.22, 5.8 / np.sqrt(3))])
def test_an_array_on_a_slope_gives_the_true_bearing(slowness, velocity):
    heights_km = [0.1 * km * np.sin(np.radians(azimuth)) for azimuth, km in RINGS]
    rising = np.sqrt(velocity**-2 - slowness**2)
    unknown = [later(one, km * rising) for one, km in zip(plane_wave(0, slowness), heights_km, strict=True)]
    known = [replace(one, elevation_m=2000 + 1000 * km) for one, km in zip(unknown, heights_km, strict=True)]
    assert abs(turn_deg(measure_bearing(unknown, *WINDOW).backazimuth_deg, 0)) > 4
    assert abs(turn_deg(measure_bearing(known, *WINDOW).backazimuth_deg, 0)) < 0.1


@pytest.mark.parametrize("late_s", [{7: 0.06}, {2: -0.1}, {5: 0.08, 8: -0.05}, {7: 0.4}])
def test_elements_with_wrong_clocks_are_dropped_and_named(late_s):
    elements = [later(one, late_s.get(n, 0)) for n, one in enumerate(plane_wave(200, noise=0.02))]
    bearing = measure_bearing(elements, *WINDOW)
    assert bearing.backazimuth_deg == pytest.approx(200, abs=0.4)
    assert {note.split()[0] for note in bearing.notes} == {f"E{n}" for n in late_s}


def test_a_narrow_band_on_a_regular_grid_is_called_aliased():
    grid = [(np.degrees(np.arctan2(x, y)), np.hypot(x, y)) for x in (-2, 0, 2) for y in (-2, 0, 2)]
    hum = plane_wave(90, noise=0.3, rings=grid, shape=lambda time_s: np.sin(2 * np.pi * 2.5 * time_s))
    bearing = measure_bearing(hum, 19 * SECOND, 4, (2.3, 2.7))
    assert any(note.startswith("aliasing") for note in bearing.notes)
    assert abs(turn_deg(bearing.backazimuth_deg, 90)) < 3 * bearing.backazimuth_error_deg
    assert not measure_bearing(plane_wave(90, noise=0.02), *WINDOW).notes


def test_sliding_windows_follow_two_waves():
    second = plane_wave(300, 0.25, shape=lambda time_s: pulse(time_s - 8))
    elements = plane_wave(45, noise=0.01)
    for one, other in zip(elements, second, strict=True):
        other_channel, channel = other.channels[0], one.channels[0]
        time_s = np.arange(len(channel.samples)) / channel.rate_hz
        shift_s = (other_channel.start_ns - channel.start_ns) / SECOND
        channel.samples[:] += np.interp(time_s, time_s + shift_s, other_channel.samples)
    track = slide(prepare_traces(elements, 10 * SECOND, 25, (1, 4), 5), np.array([0, 9, 17]), 4)
    assert track.backazimuth_deg[1:] == pytest.approx([45, 300], abs=0.5)
    assert track.slowness_s_km[1:] == pytest.approx([0.125, 0.25], rel=0.01)
    assert track.coherence[0] < 0.4 < 0.95 < track.coherence[1]
