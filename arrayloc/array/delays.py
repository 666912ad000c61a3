"""Relative delays across an array, and the plane wave that fits them."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.array.geometry import ArrayLayout
from arrayloc.array.traces import ArrayTraces
from arrayloc.data.arrays import Floats

_LAGS_EACH_WAY = 50
_PASSES = 3
_LEAST_TO_JUDGE = 6
_TRIAL_PLANES = 200
_UNTRIMMED = 1.6  # a normal scatter, against that of its best three quarters
_FALSE_ALARMS = 0.002
_LEAST_SLIP_PERIODS = 0.04


class Delays(NamedTuple):
    """For each element, against the beam of the others."""

    delay_s: Floats  # after the centre
    correlation: Floats  # at that delay
    anticorrelation: Floats  # the best that the record would reach upside down
    noise_error_s: float  # one sigma of a delay, from the incoherent part of the records alone
    independent_frequencies: float  # in that incoherent part


def measure_delays(traces: ArrayTraces, slowness_s_km: Floats) -> Delays:
    """Cross-correlate each element with the others, within half a period of this plane wave's delay."""
    plane_s = traces.layout.delays_s(slowness_s_km)
    count = len(plane_s)
    rows = np.arange(count)
    lag_s = np.zeros(count)
    for step in range(_PASSES):
        frequency_hz, spectra = traces.spectra(plane_s + lag_s)
        others = spectra.sum(axis=0) - spectra
        cross = spectra * others.conj()
        cross /= np.maximum(np.linalg.norm(spectra, axis=1) * np.linalg.norm(others, axis=1), 1e-300)[:, None]
        power = np.sum(np.abs(spectra) ** 2, axis=0)
        dominant_hz = math.sqrt(np.average(frequency_hz**2, weights=power))
        trial_s = np.linspace(-0.5, 0.5, 2 * _LAGS_EACH_WAY + 1) / dominant_hz
        correlation = (cross @ np.exp(2j * np.pi * np.outer(frequency_hz, trial_s))).real
        if step == 0:
            anticorrelation = -correlation[:, _LAGS_EACH_WAY // 2 : -(_LAGS_EACH_WAY // 2)].min(axis=1)
        best = correlation[:, 1:-1].argmax(axis=1) + 1
        left, top, right = (correlation[rows, best + side] for side in (-1, 0, 1))
        vertex = np.clip(0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-12), -1, 1)
        # The others' beam lags by the mean of their errors, so a full step would overshoot.
        lag_s += (trial_s[best] + vertex * (trial_s[1] - trial_s[0])) * (count - 1) / count
        lag_s = np.clip(lag_s - lag_s.mean(), trial_s[0], trial_s[-1])

    beam = spectra.mean(axis=0)
    noise = np.sum(np.abs(spectra - beam) ** 2, axis=0) / (count - 1) + 1e-12 * power.mean()
    # A delay is a weighted mean of phases, and noise N shifts the phase of signal S by √(N/2S).
    weight = (2 * np.pi * frequency_hz * np.abs(beam)) ** 2
    noise_error_s = math.sqrt(np.sum(weight * noise) / 2) / weight.sum()
    return Delays(plane_s + lag_s, top, anticorrelation, noise_error_s, noise.sum() ** 2 / np.sum(noise**2))


def delay_misfit_s(layout: ArrayLayout, delay_s: Floats, slowness_s_km: Floats) -> Floats:
    """RMS of measured less predicted delays, their mean removed, at slowness vectors [..., (east, north)]."""
    return np.std(delay_s - layout.delays_s(slowness_s_km), axis=-1)


def fit_plane_wave(layout: ArrayLayout, delay_s: Floats) -> Floats:
    """The least-squares slowness vector for τ = τ₀ − r·cos(Φ − θ)/v."""
    centred_km = layout.offsets_km - layout.offsets_km.mean(axis=0)
    return np.linalg.lstsq(-centred_km, delay_s - delay_s.mean())[0]


def mistimed(layout: ArrayLayout, delays: Delays, period_s: float) -> dict[int, float]:
    """The elements whose delays lie far off the plane that the others fit, and by how many seconds.

    The plane is that of the three quarters of the elements which agree best (least trimmed squares), so that
    bad ones cannot hide by tilting it.
    """
    from scipy.special import stdtrit

    delay_s, count = delays.delay_s, len(delays.delay_s)
    if count < _LEAST_TO_JUDGE:
        return {}
    design, n_kept = np.column_stack([np.ones(count), layout.offsets_km]), count - count // 4
    triples = np.random.default_rng(0).random((_TRIAL_PLANES, count)).argsort(axis=1)[:, :3]
    planes = (np.linalg.pinv(design[triples]) @ delay_s[triples, None])[..., 0]
    squares = (delay_s - planes @ design.T) ** 2
    kept = squares[np.sort(squares)[:, :n_kept].sum(axis=1).argmin()].argsort()[:n_kept]
    inverse = np.linalg.pinv(design[kept])
    off_s = delay_s - design @ inverse @ delay_s[kept]
    scatter_s = _UNTRIMMED * math.sqrt(np.sum(off_s[kept] ** 2) / (n_kept - 3))
    error_s = scatter_s * np.sqrt(1 + np.sum((design @ inverse) ** 2, axis=1))
    by_scatter_s = error_s * stdtrit(n_kept - 3, 1 - _FALSE_ALARMS / count)
    allowed_s = np.maximum(by_scatter_s, _LEAST_SLIP_PERIODS * period_s)
    return {int(row): float(off_s[row]) for row in np.flatnonzero(np.abs(off_s) > allowed_s)}


def slowness_information(layout: ArrayLayout, delays: Delays, slowness_s_km: Floats, unknowns: int) -> Floats:
    """Inverse covariance of a slowness vector fitted with this many unknowns, τ₀ among them.

    A delay's error is the scatter about the fit, widened by Student's t because few elements measure it,
    and no less than the noise in the records implies.
    """
    from scipy.special import ndtr, stdtrit

    count = len(delays.delay_s)
    error_s = delays.noise_error_s
    if (spare := count - unknowns) > 0:
        scatter_s = float(delay_misfit_s(layout, delays.delay_s, slowness_s_km)) * math.sqrt(count / spare)
        error_s = max(error_s, scatter_s * stdtrit(spare, ndtr(1)))
    centred_km = layout.offsets_km - layout.offsets_km.mean(axis=0)
    return centred_km.T @ centred_km / error_s**2
