"""The strongest beam in each of many windows, found for all of them at once."""

import math
from functools import reduce

import numpy as np

from arrayloc.array.beam import coarse_grid, grid_beams
from arrayloc.array.geometry import ZERO_SLOWNESS_S_KM
from arrayloc.array.traces import ArrayTraces
from arrayloc.data.arrays import Floats
from arrayloc.data.errors import input_error
from arrayloc.data.readings import Track

RESOLUTION_S_KM = 2e-4
MOST_WINDOWS = 100_000
_NODES_AT_ONCE = 100_000  # about what stays in the processor's cache
_ZOOM = 4


def count_windows(span_s: float, length_s: float, step_s: float) -> int:
    if not 0 < step_s < math.inf:
        raise input_error(
            "step-between-windows",
            "the step between windows must be above 0 s, not {step_s:g}",
            step_s=step_s,
        )
    if length_s > span_s:
        raise input_error(
            "sliding-window-does",
            "a sliding window of {length_s:g} s does not fit in {span_s:g} s",
            length_s=length_s,
            span_s=span_s,
        )
    count = int((span_s - length_s) / step_s + 1e-9) + 1
    if count > MOST_WINDOWS:
        raise input_error(
            "makes-windows-limit",
            "that makes {count:,} windows, and the limit is {most_windows:,}; take longer steps",
            count=count,
            most_windows=MOST_WINDOWS,
        )
    return count


def slide(traces: ArrayTraces, after_s: Floats, length_s: float) -> Track:
    """F-k analysis of windows that open `after_s` after the traces' own.

    Windows in which fewer than three elements have a record are left out.
    """
    count = round(length_s * traces.rate_hz)
    windows = np.lib.stride_tricks.sliding_window_view(traces.samples, count, axis=1).swapaxes(0, 1)
    first = np.unique(traces.first + np.round(after_s * traces.rate_hz).astype(int))
    first = first[(first >= 0) & (first < len(windows))]
    step_s_km, nodes = coarse_grid(traces)
    at_once = max(1, _NODES_AT_ONCE // (2 * nodes + 1) ** 2)
    slowness_s_km, coherence = np.zeros((len(first), 2)), np.full(len(first), np.nan)
    energy = np.zeros(len(first))
    for begin in range(0, len(first), at_once):
        part = slice(begin, begin + at_once)
        samples = windows[first[part]]
        recorded = (samples[..., 0] != 0) & (samples[..., -1] != 0)
        frequency_hz, spectra = traces.in_band(samples * recorded[..., None])
        total = recorded.sum(axis=1) * np.sum(np.abs(spectra) ** 2, axis=(1, 2))
        energy[part] = total
        spectra /= np.sqrt(np.where(total > 0, total, 1))[:, None, None]
        slowness_s_km[part], power = _peaks(traces.layout.offsets_km, frequency_hz, spectra, step_s_km, nodes)
        coherence[part] = np.where(recorded.sum(axis=1) >= 3, np.minimum(power, 1), np.nan)
    kept = np.isfinite(coherence)
    beam_power = (energy * coherence)[kept]
    east, north = slowness_s_km[kept].T
    slowness = np.hypot(east, north)
    return Track(
        (first[kept] - traces.first) / traces.rate_hz,
        length_s,
        np.where(slowness < ZERO_SLOWNESS_S_KM, np.nan, np.degrees(np.arctan2(east, north)) % 360),
        slowness,
        coherence[kept],
        beam_power / beam_power.max(initial=1e-300),
    )


def _peaks(
    offsets_km: Floats, frequency_hz: Floats, spectra: np.ndarray, step_s_km: float, nodes: int
) -> tuple[Floats, Floats]:
    """Each window's best slowness and its power. Steering each to its best so far lets all share a grid."""
    best_s_km = np.zeros((len(spectra), 2))
    while True:
        axis_s_km = np.arange(-nodes, nodes + 1, dtype=float) * step_s_km
        steered = spectra * np.exp(-2j * np.pi * (best_s_km @ offsets_km.T)[..., None] * frequency_hz)
        # Single precision is twice as fast, and enough to choose between coarse nodes.
        steered = steered.astype(np.complex64 if nodes > _ZOOM else np.complex128)
        beams = grid_beams(offsets_km, frequency_hz, steered, axis_s_km, axis_s_km)
        power = reduce(np.add, beams).reshape(len(spectra), -1)
        best_s_km += axis_s_km[np.column_stack(np.divmod(power.argmax(axis=1), len(axis_s_km)))]
        if step_s_km <= RESOLUTION_S_KM:
            return best_s_km, power.max(axis=1)
        step_s_km, nodes = step_s_km / _ZOOM, _ZOOM
