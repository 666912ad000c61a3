from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.data.errors import MeasurementError
from arrayloc.data.readings import RotatedRecord
from arrayloc.data.signals import band_passed
from arrayloc.waveform.onsets import pick_s

SECOND = 10**9
P_NS, S_NS = 10 * SECOND, 16 * SECOND


def record_with(s_amplitude, seed=0, rate_hz=100.0, rise_s=0.05):
    """Noise that grows tenfold at P, and again by `s_amplitude` at S."""
    random = np.random.default_rng(seed)
    time_s = np.arange(30 * rate_hz) / rate_hz
    after_s = np.maximum(time_s - 16, 0)
    envelope = 0.1 + (time_s > 10) * np.exp(-(time_s - 10) / 30)
    envelope += s_amplitude * -np.expm1(-after_s / rise_s) * np.exp(-after_s / 3)
    return RotatedRecord(0, rate_hz, 0.0, *(random.normal(size=(3, len(time_s))) * envelope + 500))


@given(st.integers(0, 1000), st.floats(-1.5, 1.5), st.sampled_from([40.0, 100.0, 200.0]))
def test_a_clear_onset_is_found_wherever_it_was_predicted(seed, off_s, rate_hz):
    onset = pick_s(record_with(10, seed, rate_hz), P_NS, S_NS + round(off_s * SECOND), 0.6)
    assert abs(onset.time_ns - S_NS) < 0.15 * SECOND
    assert onset.signal_to_noise > 4


def test_uncertainty_covers_the_error_and_grows_as_the_onset_fades():
    typical_s = []
    for amplitude in (20, 3):
        onsets = [pick_s(record_with(amplitude, seed, rise_s=0.4), P_NS, S_NS, 0.5) for seed in range(40)]
        sigmas = np.array([abs(onset.time_ns - S_NS) / SECOND / onset.uncertainty_s for onset in onsets])
        assert np.mean(sigmas < 2) >= 0.9
        assert np.median(sigmas) > 0.2
        typical_s.append(np.median([onset.uncertainty_s for onset in onsets]))
    assert typical_s[1] > 1.5 * typical_s[0]


@pytest.mark.parametrize("predicted_error_s", [0.3, 5.0])
def test_neither_coda_nor_p_is_taken_for_s(predicted_error_s):
    for seed in range(20):
        with pytest.raises(MeasurementError, match="no S onset"):
            pick_s(record_with(0, seed), P_NS, S_NS, predicted_error_s)


def test_unusable_records_say_why():
    record = record_with(10)
    with pytest.raises(MeasurementError, match="ends, or has a gap"):
        pick_s(record, P_NS, 40 * SECOND, 0.5)
    with pytest.raises(MeasurementError, match="no later than P"):
        pick_s(record, S_NS, P_NS, 0.5)
    with pytest.raises(MeasurementError, match="too coarse"):
        pick_s(replace(record, rate_hz=1.0), P_NS, S_NS, 0.5)
    with pytest.raises(MeasurementError, match="flat"):
        pick_s(replace(record, radial=np.zeros(3000), transverse=np.zeros(3000)), P_NS, S_NS, 0.5)
    record.radial[1590:1610] = np.nan
    with pytest.raises(MeasurementError, match="gap"):
        pick_s(record, P_NS, S_NS, 0.5)


@given(st.integers(0, 1000))
def test_a_burst_of_high_frequencies_in_a_large_ruptures_p_is_not_taken_for_s(seed):
    random, time_s = np.random.default_rng(seed), np.arange(3000) / 100
    shaking = band_passed(random.normal(size=(3, 3000)), 100, (8, 30), causal=False)
    acceleration = shaking * (0.01 + (time_s > 10) + 9 * (time_s > 15))
    acceleration[2] += 25 * np.sin(2 * np.pi * 1.5 * np.maximum(time_s - 16, 0))
    record = RotatedRecord(0, 100.0, 0.0, *acceleration)
    onset = pick_s(record, P_NS, S_NS - SECOND // 2, 0.5, is_acceleration=True)
    assert abs(onset.time_ns - S_NS) < 0.15 * SECOND
