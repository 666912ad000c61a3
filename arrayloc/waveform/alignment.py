"""Which of the trial hypocentres, at which origin time, explains the onsets at all stations best."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrayloc.data.arrays import Floats

_STEP_S = 0.1
# Noise reaches the first; past the second an onset is certain, and one station must not outvote the rest.
_NOISE_STRENGTH, _CERTAIN_STRENGTH = 1.0, 6.0
GIVEN_PICK_STRENGTH = 12.0


class PhaseEvidence(NamedTuple):
    """One phase at one station."""

    time_s: Floats  # after the trial origin time
    support: Floats  # for an onset at each of those times
    predicted_s: Floats  # travel time from each trial hypocentre
    error_s: float  # one sigma of the predictions


class Alignment(NamedTuple):
    node: int  # which of the trial hypocentres
    shift_s: float  # after the trial origin time


def support_of(log_ratio: Floats) -> Floats:
    return np.maximum(_CERTAIN_STRENGTH * np.tanh(log_ratio / _CERTAIN_STRENGTH) - _NOISE_STRENGTH, 0)


def cost_of_moving(moved_km: Floats | float, shift_s: Floats | float) -> Floats:
    """It grows as a logarithm: an origin is usually good, but one that is not may be far off."""
    return 0.6 * (np.log1p(np.square(moved_km / 3)) + np.log1p(np.square(shift_s / 0.7)))


def best_alignment(evidence: list[PhaseEvidence], moved_km: Floats, reach_s: float) -> Alignment:
    """The hypocentre and the shift of the origin time with most support, less the cost of moving."""
    shifts_s = _STEP_S * np.arange(-round(reach_s / _STEP_S), round(reach_s / _STEP_S) + 1, dtype=np.float64)
    total = -cost_of_moving(moved_km[:, None], shifts_s)
    for one in evidence:
        margin = int(np.ceil(3 * one.error_s / _STEP_S))
        first = np.rint((one.predicted_s + shifts_s[0]) / _STEP_S).astype(int)
        support = np.zeros(np.ptp(first) + len(shifts_s) + 2 * margin)
        cell = np.rint(one.time_s / _STEP_S).astype(int) - first.min() + margin
        inside = (cell >= 0) & (cell < len(support))
        np.maximum.at(support, cell[inside], one.support[inside])
        nearness = np.exp(-0.25 * (np.arange(-margin, margin + 1) * _STEP_S / one.error_s) ** 2)
        widened = (sliding_window_view(support, 2 * margin + 1) * nearness).max(axis=1)
        total += sliding_window_view(widened, len(shifts_s))[first - first.min()]
    node, shift = np.unravel_index(np.argmax(total), total.shape)
    return Alignment(int(node), float(shifts_s[shift]))
