"""How much like an onset each moment of a record is."""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.errors import measurement_error
from arrayloc.data.readings import RotatedRecord
from arrayloc.data.signals import band_passed, unbroken_runs, whitened

_LEAST_RATE_HZ = 10
# Each band, and the distances in km at which an onset shows in it.
_BANDS = (
    ((0.7, 3.0), (60, np.inf)),
    ((2.0, 8.0), (0, np.inf)),
    ((4.0, 16.0), (0, 1500)),
    ((8.0, 32.0), (0, 250)),
)
# Bandwidth times duration: the same in each band, so that noise fluctuates alike in all.
_CYCLES = 4.5
_NOISE_S = 10


class Strength(NamedTuple):
    log_ratio: Floats  # of the energy after each sample to that before, in the band where it is greatest
    band: Ints  # which of `bands_hz` that is
    bands_hz: list[tuple[float, float]]


def require_rate(record: RotatedRecord) -> None:
    if record.rate_hz < _LEAST_RATE_HZ:
        raise measurement_error(
            "record-too-coarse",
            "a record sampled at {rate_hz:g} Hz is too coarse to read an onset on",
            rate_hz=record.rate_hz,
        )


def horizontals(record: RotatedRecord) -> Floats:
    return np.array([record.radial, record.transverse])


def p_traces(record: RotatedRecord) -> Floats:
    return record.vertical[None] if record.vertical.any() else horizontals(record)


def against_noise(traces: Floats, rate_hz: float) -> Floats:
    """Unbroken traces, whitened against their own first seconds."""
    return np.array([whitened(trace, trace[: round(_NOISE_S * rate_hz)], rate_hz) for trace in traces])


def duration_s(band_hz: tuple[float, float]) -> float:
    return _CYCLES / (band_hz[1] - band_hz[0])


def onset_strength(traces: Floats, rate_hz: float, distance_km: float, memory: float) -> Strength:
    """The window before each sample is `memory` times as long as the one after. Gaps have no strength."""
    bands_hz = [
        (low_hz, min(high_hz, 0.45 * rate_hz))
        for (low_hz, high_hz), (near_km, far_km) in _BANDS
        if near_km <= distance_km <= far_km and low_hz <= 0.225 * rate_hz
    ]
    ratios = np.ones((max(1, len(bands_hz)), traces.shape[1]))
    for run in unbroken_runs(traces.sum(axis=0)):
        white = against_noise(traces[:, run], rate_hz)
        for ratio, band_hz in zip(ratios, bands_hz, strict=False):
            after = round(duration_s(band_hz) * rate_hz)
            at = np.arange(2 * after, run.stop - run.start - after)
            if at.size and np.ptp(traces[:, run]):
                energy = (band_passed(white, rate_hz, band_hz, causal=True) ** 2).sum(axis=0)
                total = np.append(0, np.cumsum(energy + 1e-12 * energy.max() + 1e-300))
                first = np.maximum(at - round(memory * after), 0)
                before = (total[at] - total[first]) / (at - first)
                ratio[run.start + at] = (total[at + after] - total[at]) / after / before
    return Strength(np.log(np.maximum(ratios.max(axis=0), 1)), ratios.argmax(axis=0), bands_hz)
