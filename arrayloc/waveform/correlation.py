"""Differential times of pairs of events, by cross-correlating their windows.

One event's window a slides along the other's record b, and at each shift k

    c(k) = Σ a(i)·b(i + k) / √(Σ a(i)² · Σ b(i + k)²)

with every sum over the window, so that no shift is favoured. A cosine through the highest three values
places the peak between samples. Then the two events change places, and must give the same time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.settings.correlation import CorrelationSettings
from arrayloc.waveform.correlation_windows import Windows, layout_of

# Against cycle skips: any other peak's 1 − c must be this many times the best's, and this much more.
RIVAL_MISFIT_RATIO, RIVAL_MISFIT_MARGIN = 1.5, 0.03
AGREEING_CYCLES = 0.25  # of the band's highest frequency
# Beyond this the larger rupture lasts too long, and a match would time its centroid and not its onset.
MOST_AMPLITUDE_RATIO = 300
_SAMPLES_AT_ONCE = 2**18


class WindowMatches(NamedTuple):
    """Pairs of rows of the windows, on one channel each, that passed the guards."""

    pair: Ints
    one: Ints
    other: Ints
    dt_s: Floats
    coefficient: Floats


class DifferentialTimes(NamedTuple):
    """One for each pair, station and wave."""

    pair: Ints
    station: Ints
    wave: Ints
    dt_s: Floats  # the first event's travel time less the second's
    weight: Floats  # the square of the coefficient


def correlate(
    windows: Windows, first: Ints, second: Ints, settings: CorrelationSettings
) -> DifferentialTimes:
    """Channels are averaged. If they disagree one has skipped a cycle, and none is believed."""
    found = match_channels(windows, first, second, settings)
    station, wave = windows.station[found.one], windows.wave[found.one]
    key = (found.pair * (station.max(initial=0) + 1) + station) * 2 + wave
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    dt_s, coefficient = found.dt_s[order], found.coefficient[order]
    precision = coefficient**2 / (1.001 - coefficient**2)
    mean_s = np.add.reduceat(precision * dt_s, starts) / np.add.reduceat(precision, starts)
    range_s = np.maximum.reduceat(dt_s, starts) - np.minimum.reduceat(dt_s, starts)
    agree = range_s <= AGREEING_CYCLES / settings.band_hz[1]
    rows, weight = order[starts[agree]], np.maximum.reduceat(coefficient, starts) ** 2
    return DifferentialTimes(found.pair[rows], station[rows], wave[rows], mean_s[agree], weight[agree])


def match_channels(
    windows: Windows, first: Ints, second: Ints, settings: CorrelationSettings
) -> WindowMatches:
    """Every channel and wave that the two events of a pair share."""
    pair, one, other = _shared_rows(windows, first, second)
    is_alike = np.abs(np.log(windows.amplitude[one] / windows.amplitude[other])) <= np.log(
        MOST_AMPLITUDE_RATIO
    )
    pair, one, other = pair[is_alike], one[is_alike], other[is_alike]
    slider = _Slider(windows, settings)
    kept, there_s, there = slider.peaks(one, other)
    pair, one, other = pair[kept], one[kept], other[kept]
    kept, back_s, back = slider.peaks(other, one)
    pair, one, other, there_s, there = pair[kept], one[kept], other[kept], there_s[kept], there[kept]
    dt_s = windows.start_s[one] - windows.start_s[other] + (back_s - there_s) / 2
    agree = np.abs(back_s + there_s) <= AGREEING_CYCLES / settings.band_hz[1]
    return WindowMatches(pair[agree], one[agree], other[agree], dt_s[agree], (there + back)[agree] / 2)


def _shared_rows(windows: Windows, first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
    channels, channel = np.unique(windows.channel, return_inverse=True)
    kinds, kind = np.unique(
        (windows.station * len(channels) + channel) * 2 + windows.wave, return_inverse=True
    )
    keys = windows.event * len(kinds) + kind
    keys = keys[order := np.argsort(keys)]
    begin, end = np.searchsorted(windows.event[order], [first, first + 1])
    pair = np.repeat(np.arange(len(first)), end - begin)
    one = order[np.arange(len(pair)) + (end - np.cumsum(end - begin))[pair]]
    wanted = second[pair] * len(kinds) + kind[one]
    at = np.searchsorted(keys[:-1], wanted)
    is_shared = keys[at] == wanted
    return pair[is_shared], one[is_shared], order[at[is_shared]]


class _Slider:
    """Has each row's spectra ready, so that a pair costs one product and one inverse transform."""

    def __init__(self, windows: Windows, settings: CorrelationSettings) -> None:
        from scipy.fft import next_fast_len, rfft

        self._layout = layout_of(settings)
        self._least = settings.min_coefficient
        self._length = windows.length
        self._n_fft, n_shift = next_fast_len(self._layout.n_samples, real=True), self._layout.n_shift
        samples = windows.samples.astype(np.float32)
        own = samples[:, n_shift:] * (np.arange(samples.shape[1] - n_shift) < windows.length[:, None])
        own /= np.linalg.norm(own, axis=1, keepdims=True) + 1e-12
        self._windows, self._records = rfft(own, self._n_fft).conj(), rfft(samples, self._n_fft)
        energy = np.zeros((len(samples), samples.shape[1] + 1), np.float32)
        np.cumsum(samples**2, axis=1, out=energy[:, 1:])
        self._energy_before = sliding_window_view(energy, 2 * n_shift + 1, axis=1)

    def peaks(self, one: Ints, other: Ints) -> tuple[Ints, Floats, Floats]:
        """Which of these have one clear peak; how much later the other's record is there; and its height."""
        step = _SAMPLES_AT_ONCE // self._n_fft + 1
        parts = []
        for begin in range(0, max(len(one), 1), step):
            curves = self._curves(one[begin : begin + step], other[begin : begin + step])
            high = np.flatnonzero(curves.max(axis=1) > 0.85 * self._least)  # a peak may lie between samples
            position, height, is_clear = _highest(curves[high])
            kept = is_clear & (height >= self._least)
            parts.append((begin + high[kept], position[kept], height[kept]))
        rows, position, height = map(np.concatenate, zip(*parts, strict=True))
        return rows, (position - self._layout.n_shift) / self._layout.rate_hz, height

    def _curves(self, one: Ints, other: Ints) -> Any:
        """c(k), as [pair, shift]."""
        from scipy.fft import irfft

        products = irfft(self._windows[one] * self._records[other], self._n_fft)
        until = self._energy_before[other, self._length[one]]
        energy = until - self._energy_before[other, 0]
        energy += 1e-6 * until[:, -1:] + 1e-12  # above the rounding of the sums
        return products[:, : energy.shape[1]] / np.sqrt(energy, out=energy)


def _highest(curves: Any) -> tuple[Floats, Floats, Flags]:
    """Each curve's highest peak: its position, its height, and whether nothing else could be the match."""
    middle = curves[:, 1:-1]
    row, at = np.nonzero((middle > curves[:, :-2]) & (middle >= curves[:, 2:]) & (middle > 0.1))
    before, top, after = (curves[row, at + step].astype(float) for step in range(3))
    turn = np.arccos(np.clip((before + after) / (2 * top), -0.5, 1 - 1e-12))  # radians a sample
    phase = np.arctan((after - before) / (2 * top * np.sin(turn)))
    heights, offsets = np.zeros((2, *curves.shape))
    heights[row, at + 1], offsets[row, at + 1] = np.minimum(top / np.cos(phase), 1), phase / turn
    rows, best = np.arange(len(curves)), heights.argmax(axis=1)
    height = heights[rows, best]
    heights[rows, best] = 0
    # A curve that climbs at either end may have its true peak beyond it.
    climbing = np.where(curves[:, [0, -1]] > curves[:, [1, -2]], curves[:, [0, -1]], 0)
    rival = np.maximum(heights.max(axis=1), climbing.max(axis=1))
    is_alone = 1 - rival >= RIVAL_MISFIT_RATIO * (1 - height) + RIVAL_MISFIT_MARGIN
    is_upright = height > -curves.min(axis=1)  # a reversed wave matches half a cycle away
    return best + offsets[rows, best], height, is_alone & is_upright
