from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.rotate import rotate2zne, rotate_ne_rt

from arrayloc.data.errors import MeasurementError
from arrayloc.data.readings import Channel
from arrayloc.waveform.rotation import best_rotation

START_NS = 1_392_196_788_200_000_000


def rotate_to_zrt(channels, backazimuth_deg):
    return best_rotation(channels, backazimuth_deg)[0]


def motion_zne(time_s):
    return np.sin(2 * np.pi * np.outer([1.5, 2.5, 4.0], time_s) + [[0.1], [0.7], [2.0]])


def recorded(code, azimuth_deg, dip_deg, late_s=0.0, rate_hz=50.0):
    up, north, east = motion_zne(late_s + np.arange(10 * rate_hz) / rate_hz)
    azimuth, dip = np.radians([azimuth_deg, dip_deg])
    samples = -up * np.sin(dip) + np.cos(dip) * (north * np.cos(azimuth) + east * np.sin(azimuth))
    return Channel(f"XX.A..{code}", START_NS + round(late_s * 1e9), rate_hz, samples, azimuth_deg, dip_deg)


def sensor(band="BH", rate_hz=50.0):
    axes = ("Z", 0, -90), ("N", 0, 0), ("E", 90, 0)
    return [recorded(band + letter, azimuth, dip, rate_hz=rate_hz) for letter, azimuth, dip in axes]


def assert_is_ground_motion(record):
    time_s = (record.start_ns - START_NS) / 1e9 + np.arange(len(record.radial)) / record.rate_hz
    up, north, east = motion_zne(time_s)
    expected = np.array([up, *rotate_ne_rt(north, east, record.backazimuth_deg)])
    difference = np.array([record.vertical, record.radial, record.transverse]) - expected
    assert np.ptp(difference[:, 30:-30], axis=1).max() < 2e-3


@given(st.floats(0, 360), st.floats(-720, 720), st.sampled_from([90, -90, 75]), st.sampled_from([90, -90]))
def test_any_orientation_agrees_with_obspy(azimuth_deg, backazimuth_deg, between_deg, dip_deg):
    channels = [recorded("BHZ", 0, dip_deg), recorded("BH1", azimuth_deg, 0)]
    channels.append(recorded("BH2", (azimuth_deg + between_deg) % 360, 0))
    record = rotate_to_zrt(channels, backazimuth_deg)
    up, north, east = rotate2zne(
        *(value for c in channels for value in (c.samples, c.azimuth_deg, c.dip_deg))
    )
    expected = [up, *rotate_ne_rt(north, east, backazimuth_deg % 360)]
    np.testing.assert_allclose([record.vertical, record.radial, record.transverse], expected, atol=1e-6)


def test_turned_sensor_with_a_late_component_is_aligned_and_named():
    channels = [recorded("BHZ", 0, 90), recorded("BHN", 238, 0), recorded("BHE", 328, 0, late_s=0.6 / 50)]
    record = rotate_to_zrt(channels, 77)
    assert_is_ground_motion(record)
    for note in ("BHN points to 238°", "BHZ points down", "BHE starts 0.60 sample late"):
        assert note in " ".join(record.notes)


def test_mixed_rates_go_to_the_finest():
    record = rotate_to_zrt([*sensor()[:2], recorded("BHE", 90, 0, rate_hz=40.0)], 10)
    assert record.rate_hz == 50
    assert_is_ground_motion(record)


def test_the_best_usable_instrument_is_taken():
    assert rotate_to_zrt(sensor() + sensor("HH", 100.0), 0).rate_hz == 100
    assert rotate_to_zrt(sensor() + sensor("HH", 100.0)[:2], 0).rate_hz == 50
    clipped = [replace(c, samples=np.clip(c.samples, -0.8, 0.8)) for c in sensor("HH", 101.3)]
    assert rotate_to_zrt(sensor() + clipped, 0).rate_hz == 50
    assert_is_ground_motion(rotate_to_zrt([*sensor(), *(recorded(f"BH{n}", np.nan, 0) for n in "123")], 5))


def test_a_gap_stays_a_gap():
    channels = sensor()
    channels[1].samples[100:120] = np.nan
    assert np.flatnonzero(np.isnan(rotate_to_zrt(channels, 30).transverse)).tolist() == list(range(100, 120))


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([], "no record"),
        (sensor()[:1], "three components are needed"),
        ([*sensor()[:2], recorded("BH2", np.nan, np.nan)], "orientation of XX.A..BH2 is unknown"),
        ([*sensor()[:2], recorded("BHE", 0, 0)], "three different ways"),
        ([*sensor()[:2], replace(sensor()[2], samples=np.full(500, 7.0))], "BHE: the channel is dead"),
        ([*sensor()[:2], recorded("BHE", 90, 0, late_s=60)], "no time in common"),
    ],
)
def test_what_cannot_be_rotated_says_why(channels, cause):
    with pytest.raises(MeasurementError, match=cause):
        rotate_to_zrt(channels, 0)
