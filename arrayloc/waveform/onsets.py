"""The S onset on a record's horizontals."""

import math

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.errors import measurement_error
from arrayloc.data.readings import Onset, RotatedRecord
from arrayloc.data.signals import (
    band_passed,
    filter_delay_s,
    period_samples,
    rise_criterion,
    run_covering,
    whitened,
)
from arrayloc.waveform.strength import horizontals, require_rate

_BANDS_HZ = ((1.0, 4.0), (2.0, 8.0), (4.0, 16.0), (8.0, 32.0), (2.0, 25.0))
_LOW_BAND_HZ = (0.5, 2.0)
_SEARCH_SIGMAS = 3
# Of the predicted S − P: the start of P, which is an onset too, is kept out of the search.
_P_CLEARANCE = 0.4
_NOISE_S = 12
# Under a P coda with this many times its power, the noise hides nothing, and its spectrum is no guide.
_LOUD_CODA = 100
# Twice the log-likelihood ratio of a step against steady motion.
_LEAST_SIGNIFICANCE = 12
# With no P before it, a rise is more likely a burst of noise.
_LEAST_SIGNIFICANCE_ALONE = 20
_LEAST_SIGNAL_TO_NOISE = 1.5


def pick_s(
    record: RotatedRecord,
    p_time_ns: int,
    predicted_s_ns: int,
    predicted_error_s: float,
    p_seen: bool = True,
    is_acceleration: bool = False,
) -> Onset:
    """Read S within three times `predicted_error_s` (one sigma) of its predicted time.

    The horizontals are split into bands. S is the step in R² + T² that is most significant, leads to the
    strongest motion and lies near the prediction; Akaike's criterion then finds its start. The
    signal-to-noise ratio is of RMS amplitudes just after and just before.

    A weak record is first whitened against the noise before P. On a strong one each band counts by its share
    of the ground's kinetic energy, which peaks at the source's corner frequency: above that, a large
    rupture's P is still growing when S arrives.
    """
    require_rate(record)
    if predicted_s_ns <= p_time_ns:
        raise measurement_error("s-predicted-before-p", "S is predicted no later than P")
    if not 0 <= predicted_error_s < math.inf:
        raise measurement_error(
            "bad-s-error",
            "the predicted time of S has an error of {predicted_error_s} s",
            predicted_error_s=predicted_error_s,
        )
    rate_hz, traces = record.rate_hz, horizontals(record)
    p_at, s_at = ((time_ns - record.start_ns) / NS_PER_S * rate_hz for time_ns in (p_time_ns, predicted_s_ns))
    lag = s_at - p_at
    reach = max(_SEARCH_SIGMAS * predicted_error_s * rate_hz, 0.1 * lag, 0.3 * rate_hz)
    swing = round(np.clip(0.1 * lag, 0.2 * rate_hz, 1.0 * rate_hz)) + 2  # farther events ring longer
    earliest = max(s_at - reach, p_at + _P_CLEARANCE * lag)
    run = run_covering(traces.sum(axis=0), earliest - swing, s_at + 2 * swing)
    if run is None:
        raise measurement_error("gap-at-s", "the record ends, or has a gap, where S is expected")
    if not np.ptp(traces[:, run], axis=1).any():
        raise measurement_error("flat-horizontals", "no S onset: the horizontal components are flat")
    first = max(run.start, round(max(earliest - 5 * swing, p_at + 0.1 * lag)))
    stop = min(round(s_at + reach) + 3 * swing, run.stop)
    quiet_from = max(0, round(p_at - _NOISE_S * rate_hz) - run.start)
    quiet = slice(quiet_from, max(0, round(p_at - 0.5 * rate_hz) - run.start))
    traces = traces[:, run.start : stop]
    coda = traces[:, max(0, round(p_at) - run.start) : round(s_at) + 1 - run.start]
    noise = traces[:, quiet].var(axis=1).sum() if quiet.stop > quiet.start else np.inf
    is_strong = coda.var(axis=1).sum() > _LOUD_CODA * noise or (is_acceleration and noise == np.inf)
    wanted_hz = (_LOW_BAND_HZ, *_BANDS_HZ) if is_strong else _BANDS_HZ
    bands_hz = [(low, min(high, 0.45 * rate_hz)) for low, high in wanted_hz if low <= 0.225 * rate_hz]
    if not is_strong:
        traces = np.array([whitened(trace, trace[quiet], rate_hz) for trace in traces])
    motions = [band_passed(traces, rate_hz, band, causal=True)[:, first - run.start :] for band in bands_hz]
    shares = _energy_shares(motions, bands_hz, is_acceleration) if is_strong else np.ones(len(motions))

    sought = np.arange(max(round(earliest) - first, 4), min(round(s_at + reach), stop - swing) - first)
    if not sought.size:
        raise measurement_error("s-too-close", "S follows P too closely to be separated from it")
    significance, level = np.array([_steps(motion, sought, swing) for motion in motions]).swapaxes(0, 1)
    sigmas = _SEARCH_SIGMAS * (sought + first - s_at) / reach
    score = np.log(shares[:, None] * (significance + 1e-9)) + 0.5 * np.log(level) - 0.25 * sigmas**2
    score[significance < (_LEAST_SIGNIFICANCE if p_seen else _LEAST_SIGNIFICANCE_ALONE)] = -np.inf
    if not np.isfinite(score).any():
        raise measurement_error(
            "no-s-onset",
            "no S onset within {reach_s:.1f} s of the predicted time: no rise in the horizontal"
            " motion stands out from the coda",
            reach_s=reach / rate_hz,
        )
    band, best = np.unravel_index(np.argmax(score), score.shape)
    near = slice(max(0, sought[best] - 3 * swing), sought[best] + round(1.5 * swing))
    energies = [(motion[:, near] ** 2).sum(axis=0) for motion in motions]
    criteria = np.array([rise_criterion(energy, max(2, swing // 4)) for energy in energies])
    starts = criteria.argmin(axis=1) - rate_hz * np.array([filter_delay_s(one) for one in bands_hz])
    weights = (significance[:, best] * shares) ** 2
    start = float(np.quantile(starts, 0.5, weights=weights, method="inverted_cdf"))

    at, energy = int(criteria[band].argmin()), energies[band]
    signal_to_noise = math.sqrt(energy[at:].mean() / max(energy[:at].mean(), 1e-12 * energy.max()))
    disagreement = math.sqrt(np.average((starts - start) ** 2, weights=significance[:, best]))
    likelihood = np.exp(4 * (score.max(axis=0) - score.max()))
    rivalry = math.sqrt(np.average((sought - near.start - start) ** 2, weights=likelihood))
    hidden = math.hypot(period_samples(motions[band][:, near]) / 4, swing / max(signal_to_noise, 1))
    uncertainty_s = math.hypot(disagreement, rivalry, hidden) / rate_hz
    onset_ns = record.start_ns + round((first + near.start + start) / rate_hz * NS_PER_S)
    return Onset(onset_ns, uncertainty_s, signal_to_noise)


def _energy_shares(
    motions: list[Floats], bands_hz: list[tuple[float, float]], is_acceleration: bool
) -> Floats:
    """Each band's squared ground velocity, against the greatest."""
    energies = np.array([np.sum(motion**2) for motion in motions])
    if is_acceleration:
        energies /= np.prod(bands_hz, axis=1)  # the square of the band's centre frequency
    return np.maximum(energies / energies.max(), 1e-12)


def _steps(motion: Floats, at: Ints, swing: int) -> tuple[Floats, Floats]:
    """At each sample, the significance of a rise in energy, and the energy after it against the greatest."""
    energy = (motion**2).sum(axis=0)
    total = np.append(0, np.cumsum(energy + 1e-12 * energy.max()))
    n_before, n_after = np.minimum(at, 5 * swing), np.minimum(len(energy) - at, 2 * swing)
    before, after = (total[at] - total[at - n_before]) / n_before, (total[at + n_after] - total[at]) / n_after
    steady = (n_before * before + n_after * after) / (n_before + n_after)
    gain = n_before * np.log(steady / before) + n_after * np.log(steady / after)
    rises = after > _LEAST_SIGNAL_TO_NOISE**2 * before
    return np.where(rises, np.maximum(gain, 0) * _independent_share(motion), 0), after / after.max()


def _independent_share(motion: Floats) -> float:
    """Independent values of the energy for each sample, from the components' autocorrelations."""
    power = np.abs(np.fft.rfft(motion)) ** 2
    lagged = np.fft.irfft(power)[:, : max(2, round(2 * period_samples(motion)))]
    return float(lagged[:, 0].sum() ** 2 / (2 * np.sum(lagged**2) - np.sum(lagged[:, 0] ** 2)))
