"""Which of an array's elements are wired the wrong way round."""

import numpy as np

from arrayloc.array.beam import Beamformer, best_slowness, coarse_grid
from arrayloc.array.traces import ArrayTraces
from arrayloc.data.arrays import Flags, Floats

LEAST_TO_JUDGE = 5
_MOST_ELEMENTS, _MOST_NODES_EACH_WAY, _LAGS = 16, 60, 2001
# Turning elements over must leave no more than this share of the power that the beam left before.
_LEFT_AFTER, _LEAST_COHERENCE = 0.5, 0.6


def reversed_rows(traces: ArrayTraces, slowness_s_km: Floats) -> Flags:
    """The minority whose turning over makes a far better beam than that of this slowness; often none.

    Several reversed elements can lead the beam to a false slowness, at which they look sound. So the wave is
    sought where the squares of the pairs' correlations add up best, which no polarity changes.
    """
    none = np.zeros(len(traces.elements), bool)
    left = 1.02 - float(Beamformer(traces, slowness_s_km).power(slowness_s_km))
    if len(none) < LEAST_TO_JUDGE or _LEFT_AFTER * left < 0.04:
        return none
    blind_s_km = _blind_slowness(traces)
    spectra = traces.spectra(traces.layout.delays_s(blind_s_km))[1]
    signs = np.linalg.eigh((spectra @ spectra.conj().T).real)[1][:, -1] < 0
    turned = ~signs if 2 * signs.sum() > len(signs) else signs
    if not turned.any():
        return none
    mended = traces.turned_and_kept(turned, ~none, [])
    mended_s_km = best_slowness(mended)
    coherence = float(Beamformer(mended, mended_s_km).power(mended_s_km))
    return turned if coherence > _LEAST_COHERENCE and 1.02 - coherence < _LEFT_AFTER * left else none


def _blind_slowness(traces: ArrayTraces) -> Floats:
    layout, count = traces.layout, len(traces.elements)
    frequency_hz, spectra = traces.spectra(np.zeros(count))
    rows = np.arange(count)[:: 1 + (count - 1) // _MOST_ELEMENTS]
    first, second = (rows[each] for each in np.triu_indices(len(rows), 1))
    lag_s = np.linspace(-1.5, 1.5, _LAGS) * layout.aperture_km * layout.slowness_limit_s_km
    products = spectra[first] * spectra[second].conj()
    squares = (products @ np.exp(2j * np.pi * np.outer(frequency_hz, lag_s))).real ** 2
    nodes = min(2 * coarse_grid(traces)[1], _MOST_NODES_EACH_WAY)
    axis_s_km = np.linspace(-1, 1, 2 * nodes + 1) * layout.slowness_limit_s_km
    trials = np.stack(np.meshgrid(axis_s_km, axis_s_km), axis=-1).reshape(-1, 2)
    delays_s = layout.delays_s(trials).T
    at = np.rint((delays_s[first] - delays_s[second] - lag_s[0]) / (lag_s[1] - lag_s[0])).astype(int)
    return trials[np.take_along_axis(squares, at, axis=1).sum(axis=0).argmax()]
