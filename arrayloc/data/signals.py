"""Operations on sampled signals that single stations and arrays both need."""

import math
from functools import lru_cache

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.readings import Channel

# Times closer than this to a sample, in samples, are taken to be on it.
ON_SAMPLE = 1e-3


def sample_position(channel: Channel, time_ns: int) -> float:
    """Where a time falls in a channel, in samples after its first."""
    return (time_ns - channel.start_ns) / NS_PER_S * channel.rate_hz


def last_sample_ns(channel: Channel) -> int:
    return channel.start_ns + round((len(channel.samples) - 1) / channel.rate_hz * NS_PER_S)


def unbroken_runs(samples: Floats) -> list[slice]:
    """The stretches between gaps (NaN)."""
    if (is_known := np.isfinite(samples)).all() and len(samples):
        return [slice(0, len(samples))]
    edges = np.flatnonzero(np.diff(is_known, prepend=False, append=False))
    return [slice(int(first), int(stop)) for first, stop in edges.reshape(-1, 2)]


def run_covering(samples: Floats, first: float, last: float) -> slice | None:
    """The unbroken stretch that holds both positions, to within a sample, if there is one."""
    return next((run for run in unbroken_runs(samples) if run.start - 1 < first and last < run.stop), None)


def resampled(channel: Channel, start_ns: int, rate_hz: float, count: int) -> Floats:
    """A channel on another time axis, by quintic spline; NaN in its gaps and beyond its ends.

    Nothing is filtered, so the channel must hold nothing above half the new rate.
    """
    positions = sample_position(channel, start_ns) + np.arange(count) * (channel.rate_hz / rate_hz)
    values = np.full(count, np.nan)
    for run in unbroken_runs(channel.samples):
        inside = (positions >= run.start - ON_SAMPLE) & (positions <= run.stop - 1 + ON_SAMPLE)
        values[inside] = _interpolated(channel.samples[run], positions[inside] - run.start)
    return values


def _interpolated(samples: Floats, positions: Floats) -> Floats:
    nearest = np.rint(positions)
    if np.all(np.abs(positions - nearest) <= ON_SAMPLE):
        return samples[nearest.astype(int)]
    from scipy.ndimage import map_coordinates

    return map_coordinates(samples, [positions], order=5, mode="mirror")


def band_passed(
    samples: Floats, rate_hz: float, band_hz: tuple[float, float], *, causal: bool, order: int | None = None
) -> Floats:
    """Butterworth band-pass along the last axis.

    The causal filter puts nothing ahead of an onset; the other runs both ways and shifts no phase.
    """
    from scipy.signal import sosfilt, sosfiltfilt

    sections = _butterworth(order or (2 if causal else 3), *band_hz, rate_hz)
    if causal:
        return sosfilt(sections, samples - samples[..., :1])  # an offset would ring like an arrival
    return sosfiltfilt(sections, samples, padlen=min(samples.shape[-1] - 1, round(3 * rate_hz / band_hz[0])))


@lru_cache(maxsize=256)
def _butterworth(order: int, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    from scipy.signal import butter

    return butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")


def filter_delay_s(band_hz: tuple[float, float]) -> float:
    """About how late an onset shows after the causal band-pass."""
    return 0.25 / (band_hz[1] - band_hz[0])


def period_samples(motion: Floats) -> float:
    """Dominant period, 2π·RMS(u)/RMS(du/dt)."""
    return 2 * math.pi * math.sqrt(np.mean(motion**2) / np.mean(np.diff(motion) ** 2))


def running_mean(values: Floats, count: int) -> Floats:
    """Mean of each `count` values in a row; entry i starts at value i."""
    total = np.concatenate([[0.0], np.cumsum(values)])
    return (total[count:] - total[:-count]) / count


def rise_criterion(energy: Floats, shortest: int) -> Floats:
    """Akaike's criterion for the energy rising at each sample k: k·ln(mean before) + (n − k)·ln(mean after).

    It is least at the likeliest onset, and infinite within `shortest` samples of either end.
    """
    count = len(energy)
    total = np.cumsum(energy + 1e-12 * energy.max())  # the floor keeps digital silence finite
    k = np.arange(shortest, count - shortest + 1)
    before, after = total[k - 1] / k, (total[-1] - total[k - 1]) / (count - k)
    no_change = count * np.log(total[-1] / count)
    criterion = np.full(count, np.inf)
    criterion[k] = np.where(after > before, k * np.log(before) + (count - k) * np.log(after), no_change)
    return criterion


def whitened(samples: Floats, noise: Floats, rate_hz: float) -> Floats:
    """What an autoregression on the noise fails to predict: hum and microseism go, and nothing comes early.

    With under two seconds of noise the samples are returned as they are.
    """
    from scipy.linalg import solve_toeplitz
    from scipy.signal import lfilter

    if len(noise) < 2 * rate_hz or not np.ptp(noise):
        return samples
    order = int(np.clip(0.2 * rate_hz, 4, 30))
    tapered = (noise - noise.mean()) * np.hanning(len(noise))
    lagged = np.array([tapered[lag:] @ tapered[: len(tapered) - lag] for lag in range(order + 1)])
    lagged[0] *= 1 + 1e-6  # or the empty band above the anti-alias filter would be raised without limit
    return lfilter(np.append(1, -solve_toeplitz(lagged[:-1], lagged[1:])), 1, samples - samples[0])
