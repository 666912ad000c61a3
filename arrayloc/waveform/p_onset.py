"""The P onset, and what its polarisation says of the sensor."""

import math

import numpy as np

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import measurement_error
from arrayloc.data.readings import Onset, RotatedRecord
from arrayloc.data.signals import band_passed, filter_delay_s, period_samples, rise_criterion, run_covering
from arrayloc.waveform.strength import Strength, against_noise, duration_s, p_traces

_LEAST_SIGNAL_TO_NOISE = 2.7
_LEAST_ERROR_S = 0.03
# Of the amplitude that follows. Fainter than this, it is a digitiser's ringing or the end of a taper.
_FAINTEST_FORERUNNER = 0.01
_LEAST_FOR_POLARISATION = 5.0
_LEAST_CORRELATION = 0.85


def pick_p(
    record: RotatedRecord, strength: Strength, predicted_ns: int, error_s: float, latest_ns: int
) -> Onset:
    """Read P within three times `error_s` of its predicted time, and before `latest_ns`.

    The strongest rise near the prediction is found, and then its start by Akaike's criterion. Where that
    start has a weaker arrival before it, as Pg has Pn, the earlier one is taken.
    """
    rate_hz, traces = record.rate_hz, p_traces(record)
    expected, latest = ((ns - record.start_ns) / NS_PER_S * rate_hz for ns in (predicted_ns, latest_ns))
    sigmas = (np.arange(traces.shape[1]) - expected) / (error_s * rate_hz)
    sought = np.flatnonzero((np.abs(sigmas) <= 3) & (np.arange(len(sigmas)) < latest))
    if not sought.size or run_covering(traces.sum(axis=0), expected - 0.5 * rate_hz, expected) is None:
        raise measurement_error("gap-at-p", "the record starts late, ends, or has a gap where P is expected")
    clear = sought[strength.log_ratio[sought] >= 2 * math.log(_LEAST_SIGNAL_TO_NOISE)]
    if not clear.size:
        raise measurement_error(
            "no-p-onset",
            "no P onset within {reach_s:.1f} s of the predicted time (signal-to-noise ratio {ratio:.1f})",
            reach_s=3 * error_s,
            ratio=math.exp(strength.log_ratio[sought].max() / 2),
        )
    peak = clear[np.argmax(strength.log_ratio[clear] - 0.5 * sigmas[clear] ** 2)]
    low_hz, high_hz = strength.bands_hz[strength.band[peak]]
    span = round(duration_s((low_hz, high_hz)) * rate_hz)
    run = run_covering(traces.sum(axis=0), peak, peak) or slice(0, 0)
    first = max(run.start, min(peak - 4 * span, sought[0] - span))
    stop = min(run.stop, peak + span + 1)
    white = against_noise(traces[:, run], rate_hz)
    band_hz = (low_hz, min(1.5 * high_hz, 0.45 * rate_hz))
    motion, wider = (
        band_passed(white, rate_hz, band, causal=True)[:, first - run.start : stop - run.start]
        for band in (band_hz, (low_hz / 2, 0.45 * rate_hz))
    )
    energy, shortest = (motion**2).sum(axis=0), max(2, span // 6)
    at = strongest = int(np.argmin(rise_criterion(energy, shortest)))
    while at > 2 * span:
        earlier = int(np.argmin(rise_criterion(energy[:at], shortest)))
        least = max(4 * energy[:earlier].mean(), _FAINTEST_FORERUNNER**2 * energy[strongest:].mean())
        if earlier < max(span, sought[0] - first) or np.median(energy[earlier:at]) < least:
            break
        at = earlier
    near = slice(max(0, at - 2 * span), at + span // 2)
    rival = near.start + np.argmin(rise_criterion((wider[:, near] ** 2).sum(axis=0), 2))
    signal_to_noise = math.sqrt(energy[at : at + span].mean() / max(energy[:at].mean(), 1e-12 * energy.max()))
    hidden = period_samples(motion[:, at : at + span]) / 8 + span / max(signal_to_noise, 1) / 2
    uncertainty = math.hypot(hidden, (rival - at) / 2, (strongest - at) / 4, 1, _LEAST_ERROR_S * rate_hz)
    uncertainty_s = uncertainty / rate_hz
    onset_s = (first + at) / rate_hz - filter_delay_s(band_hz)
    return Onset(record.start_ns + round(onset_s * NS_PER_S), uncertainty_s, signal_to_noise)


def misorientation_deg(record: RotatedRecord, p_ns: int, distance_km: float) -> float:
    """How far clockwise of their stated directions the horizontals point; NaN unless P is clear and linear.

    P moves the ground up and away from the source together, so the horizontal motion that goes with Z is
    along R. A sensor turned clockwise sees it turned anticlockwise.
    """
    rate_hz, traces = record.rate_hz, np.array([record.vertical, record.radial, record.transverse])
    band_hz, length_s = ((2.0, 8.0), 0.3) if distance_km < 100 else ((0.5, 3.0), 1.5)
    at, count = round((p_ns - record.start_ns) / NS_PER_S * rate_hz), round(length_s * rate_hz)
    run = run_covering(traces.sum(axis=0), at - 4 * count, at + count)
    if run is None or band_hz[1] > 0.45 * rate_hz:
        return math.nan
    motion, at = band_passed(traces[:, run], rate_hz, band_hz, causal=True), at - run.start
    signal, noise = motion[:, at : at + count], motion[1:, max(0, at - 4 * count) : at - count // 4]
    products = signal @ signal.T
    with_vertical = math.hypot(products[0, 1], products[0, 2])
    least = _LEAST_CORRELATION * math.sqrt(products[0, 0] * (products[1, 1] + products[2, 2]))
    linear = with_vertical > least
    if not linear or np.mean(signal[1:] ** 2) < _LEAST_FOR_POLARISATION**2 * np.mean(noise**2):
        return math.nan
    return -math.degrees(math.atan2(products[0, 2], products[0, 1]))
