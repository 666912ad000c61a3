from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from arrayloc.array.bearing import measure_bearing
from arrayloc.array.geometry import densest_group
from arrayloc.array.subarrays import sub_arrays
from arrayloc.array.window import find_onset_window
from arrayloc.data.errors import InputError, MeasurementError
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.readings import Channel, Element

SECOND = 10**9
WINDOW = (19 * SECOND, 4.0, (1.0, 4.0))
RINGS = [(0, 0.0), *((a, 0.6) for a in range(0, 360, 120)), *((a, 1.5) for a in range(30, 360, 60))]


def pulse(time_s):
    return np.exp(-(((time_s - 1) / 0.5) ** 2)) * np.sin(2 * np.pi * 2.2 * time_s)


def plane_wave(
    backazimuth_deg, slowness=0.125, noise=0.0, seed=0, rings=RINGS, centre=(37.0, 79.0), shape=pulse
):
    """A wave that reaches the centre at 20 s, on elements with unlike rates and start times."""
    random = np.random.default_rng(seed)
    elements = []
    for number, (azimuth_deg, radius_km) in enumerate(rings):
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(centre[1], centre[0], azimuth_deg, radius_km * 1000)
        rate_hz, start_s = (40.0, 50.0)[number % 2], random.uniform(0, 0.02)
        delay_s = -radius_km * np.cos(np.radians(backazimuth_deg - azimuth_deg)) * slowness
        samples = shape(start_s + np.arange(40 * rate_hz) / rate_hz - 20 - delay_s)
        samples += random.normal(0, noise, len(samples))
        channel = Channel(f"XX.E{number}..SHZ", round(start_s * SECOND), rate_hz, samples, 0, -90)
        elements.append(Element(f"E{number}", latitude, longitude, 0, [channel]))
    return elements


@settings(max_examples=15)
@given(st.floats(0, 360), st.floats(0.04, 0.35), st.booleans(), st.sampled_from([(37, 79), (-70, 180)]))
def test_both_methods_resolve_a_clean_wave(backazimuth_deg, slowness, held, centre):
    elements = plane_wave(backazimuth_deg, slowness, centre=centre)
    bearing = measure_bearing(elements, *WINDOW, slowness_s_km=slowness * 1.02 if held else None)
    assert abs(turn_deg(bearing.beam_backazimuth_deg, backazimuth_deg)) < 0.02
    assert abs(turn_deg(bearing.delay_backazimuth_deg, backazimuth_deg)) < 0.02
    assert bearing.slowness_s_km == pytest.approx(slowness * (1.02 if held else 1), rel=1e-3)
    assert bearing.coherence > 0.99


def test_the_element_nearest_the_source_is_earliest_and_the_scans_agree():
    bearing = measure_bearing(plane_wave(90), *WINDOW, method="beam")
    assert bearing.backazimuth_deg == bearing.beam_backazimuth_deg
    assert bearing.delay_s[bearing.east_km.argmax()] == pytest.approx(-1.5 * 0.125, abs=1e-3)
    assert bearing.scan_backazimuth_deg[bearing.scan_delay_misfit_s.argmin()] == 90
    assert bearing.scan_backazimuth_deg[bearing.scan_beam_power.argmax()] == 90
    assert bearing.traces.shape == (10, len(bearing.trace_time_s))


@pytest.mark.parametrize("rings", [RINGS, [RINGS[0], *RINGS[4::2]]], ids=["ten", "four"])
def test_the_error_is_one_sigma(rings):
    bearings = [
        measure_bearing(plane_wave(9 * n, noise=0.2, seed=n, rings=rings), *WINDOW) for n in range(40)
    ]
    sigmas = [turn_deg(b.backazimuth_deg, 9 * n) / b.backazimuth_error_deg for n, b in enumerate(bearings)]
    assert 0.55 < np.sqrt(np.mean(np.square(sigmas))) < 1.3


def gapped(samples):
    return np.where(np.arange(len(samples)) == 21 * 40, np.nan, samples)


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (gapped, "E4 is left out: its record has a gap"),
        (np.zeros_like, "E4 is left out: its record is flat"),
        (np.negative, "E4 is reversed"),
        (lambda samples: 1000 * samples, "times the others' amplitude"),
        (lambda samples: np.random.default_rng(1).normal(size=len(samples)), "E4 is left out"),
    ],
)
def test_one_bad_element_is_mended_or_left_out_and_named(spoil, note):
    elements = plane_wave(200, noise=0.01)
    elements[4].channels[0].samples[:] = spoil(elements[4].channels[0].samples)
    bearing = measure_bearing(elements, *WINDOW)
    assert bearing.backazimuth_deg == pytest.approx(200, abs=0.2)
    assert len(bearing.notes) == 1
    assert note in bearing.notes[0]


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ([], "at least 3 elements"),
        (plane_wave(0)[:2], "at least 3 elements"),
        ([replace(element, channels=[]) for element in plane_wave(0)], "no record at that time"),
        (plane_wave(0, rings=[(45, km) for km in (0, 1, 2, 3)]), "in a line"),
        (plane_wave(0, 0.0, rings=[(a, 400) for a in (0, 120, 240)]), "too far for a plane wave"),
        (plane_wave(0, slowness=0.0), "slowness is zero"),
        (plane_wave(0, slowness=0.0, noise=0.05), "slowness is zero"),
        (plane_wave(0, noise=1.0, shape=np.zeros_like), "shows only noise"),
    ],
)
def test_no_bearing_says_why(elements, cause):
    for slowness_s_km in (None, 0.125):
        with pytest.raises(MeasurementError, match=cause):
            measure_bearing(elements, *WINDOW, slowness_s_km=slowness_s_km)


@pytest.mark.parametrize(("length_s", "band_hz"), [(4, (4, 1)), (4, (0, 1)), (0.1, (1, 4)), (np.nan, (1, 4))])
def test_an_impossible_window_is_refused(length_s, band_hz):
    with pytest.raises(InputError):
        measure_bearing(plane_wave(0), 19 * SECOND, length_s, band_hz)


@pytest.mark.parametrize("off_s", [-3, 0, 4])
def test_the_window_opens_on_the_first_arrival_not_the_strongest(off_s):
    def weak_then_strong(time_s):
        return np.sin(2 * np.pi * 2 * time_s) * ((time_s > 0) + 10 * (time_s > 3))

    elements = plane_wave(70, noise=0.2, shape=weak_then_strong)
    assert 19.2 < find_onset_window(elements, (20 + off_s) * SECOND, 5, 4, (1, 4)) / SECOND < 19.7


def test_an_array_is_told_from_the_network_round_it():
    elements = plane_wave(0, rings=[*RINGS, *((a, 40 + a) for a in range(0, 360, 15))])
    latitude, longitude = np.array([(element.latitude, element.longitude) for element in elements]).T
    assert densest_group(latitude, longitude).tolist() == list(range(10))


@settings(max_examples=15)
@given(st.floats(0, 360), st.floats(0.08, 0.25), st.sets(st.integers(0, 9), min_size=1, max_size=4))
def test_any_minority_of_reversed_elements_is_turned_over(backazimuth_deg, slowness, turned):
    elements = [
        replace(one, channels=[replace(one.channels[0], samples=-one.channels[0].samples)])
        if n in turned
        else one
        for n, one in enumerate(plane_wave(backazimuth_deg, slowness, noise=0.02))
    ]
    bearing = measure_bearing(elements, *WINDOW)
    assert abs(turn_deg(bearing.backazimuth_deg, backazimuth_deg)) < 1
    assert set(bearing.reversed_stations) == {f"E{n}" for n in turned}


def test_the_halves_of_an_array_disagree_only_if_the_wave_is_not_plane():
    rings = [(azimuth_deg, km) for km in (0.5, 1.0, 1.5) for azimuth_deg in range(10, 360, 45)]
    north, south = (plane_wave(deg, noise=0.02, rings=rings) for deg in (84, 96))
    bent = [one if one.latitude > 37 else other for one, other in zip(north, south, strict=True)]
    bearing = measure_bearing(bent, *WINDOW)
    halves = {half.side: half.backazimuth_deg for half in sub_arrays(bearing)}
    assert (halves["N"], halves["S"]) == pytest.approx((84, 96), abs=1)
    assert any("halves disagree" in each for each in bearing.notes)
    assert not measure_bearing(north, *WINDOW).notes
