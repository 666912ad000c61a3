"""An array's systematic error, and the scatter that remains, from its readings of past events.

A dipping layer turns a wave by an amount that depends on where it comes from. So the error is that of past
events in a like direction and at a like distance.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S, Flags, Floats
from arrayloc.data.geodesy import turn_deg

LEAST_EVENTS = 5
_NEIGHBOUR_COUNTS = (3, 5, 10, 20, 40)
_SPARE_NEIGHBOURS = 8  # for an event's own readings, which are passed over
_LIKENESS_RAD = 0.4
# Arrivals this close in time may be one earthquake under two names.
_SAME_EVENT_NS = 60 * NS_PER_S
_LEAST_GAIN = 0.05
_SIGMA_PER_MEAN_DEVIATION = 1.2533


class Arrivals(NamedTuple):
    """Waves at one array, with the bearing and distance of the epicentres that a network gave them."""

    event_id: Any
    time_ns: Any
    backazimuth_deg: Any
    distance_km: Any


def is_same_event(event_id: Any, time_ns: Any, other_id: Any, other_ns: Any) -> Flags:
    return (event_id == other_id) | (np.abs(time_ns - other_ns) <= _SAME_EVENT_NS)


class LearntError:
    """The errors, measured less true, of one array's bearings or slownesses for one kind of wave."""

    def __init__(self, past: Arrivals, errors: Floats, stated: Floats, *, angles: bool) -> None:
        """`stated` are the errors that the measurements claimed, NaN where none."""
        from scipy.spatial import KDTree

        self._past, self._errors = past, errors
        self._less = turn_deg if angles else np.subtract
        self._tree = KDTree(_points(past))
        self._usual_stated = float(np.median(np.nan_to_num(stated)))
        self.n_events = len(set(past.event_id))
        # Each event is predicted from the others. The bias is used only if that does better than none.
        index, likeness = self._neighbours(past)
        left = {
            count: np.abs(self._less(errors, self._bias(index[:, :count], likeness[:, :count])))
            for count in _NEIGHBOUR_COUNTS
        }
        best = min(left, key=lambda count: left[count].mean())
        self.has_bias = bool(left[best].mean() < (1 - _LEAST_GAIN) * np.abs(errors).mean())
        self._count, self._left = best, left[best] if self.has_bias else np.abs(errors)
        self.median_before = float(np.median(np.abs(errors)))
        self.median_after = float(np.median(self._left))

    def at(self, arrivals: Arrivals, stated: Floats, uncalibrated: Floats) -> tuple[Floats, Floats]:
        """The bias to take off each reading, and its whole error (one sigma) then.

        Away from past events, the error returns to `uncalibrated`, or to the array's own if that is more.
        """
        index, likeness = self._neighbours(arrivals)
        bias = self._bias(index[:, : self._count], likeness[:, : self._count]) * self.has_bias
        support = likeness.sum(axis=1)
        deviation = (np.sum(likeness * self._left[index], axis=1) + 3 * self._left.mean()) / (support + 3)
        # A scatter that few events measure may be too small by chance.
        scatter = _SIGMA_PER_MEAN_DEVIATION * deviation * np.sqrt(1 + 3 / self.n_events)
        path_variance = np.maximum(scatter**2 - self._usual_stated**2, scatter**2 / 4)
        near_variance = np.where(stated > 0, path_variance + stated**2, scatter**2)
        far = np.maximum(uncalibrated, _SIGMA_PER_MEAN_DEVIATION * np.abs(self._errors).mean())
        known = likeness[:, 0] ** 2
        return bias, np.sqrt(known * near_variance + (1 - known) * far**2 + 1e-10)

    def _neighbours(self, arrivals: Arrivals) -> tuple[np.ndarray, Floats]:
        """Past readings, the most alike first, with likeness from 0 to 1. An event's own have none."""
        count = min(max(_NEIGHBOUR_COUNTS) + _SPARE_NEIGHBOURS, len(self._errors))
        apart, index = self._tree.query(_points(arrivals), np.arange(count) + 1)
        past = self._past
        own = is_same_event(
            past.event_id[index], past.time_ns[index], arrivals.event_id[:, None], arrivals.time_ns[:, None]
        )
        likeness = np.where(own, 0.0, np.exp(-((apart / _LIKENESS_RAD) ** 2) / 2))
        order = np.argsort(own, axis=1, kind="stable")[:, : max(_NEIGHBOUR_COUNTS)]
        return np.take_along_axis(index, order, 1), np.take_along_axis(likeness, order, 1)

    def _bias(self, index: np.ndarray, likeness: Floats) -> Floats:
        """The neighbours' weighted median, moved by their clipped mean, and fading where none is alike."""
        errors = self._errors[index]
        weight = likeness / (likeness.sum(axis=1, keepdims=True) + 1e-300)
        spread = np.column_stack(
            [np.sum(weight * np.abs(self._less(errors, trial[:, None])), axis=1) for trial in errors.T]
        )
        middle = np.where(likeness > 0, spread, np.inf).argmin(axis=1)[:, None]
        median, reach = np.take_along_axis(errors, middle, 1), np.take_along_axis(spread, middle, 1)
        centre = median[:, 0] + np.sum(weight * np.clip(self._less(errors, median), -reach, reach), axis=1)
        return self._less(centre, 0) * (1 - np.prod(1 - 0.8 * likeness[:, :5], axis=1))


def learnt_error(readings: pd.DataFrame, column: str) -> LearntError | None:
    """From one column of residuals among a calibration's bearings; None if too few events have it."""
    readings = readings[readings[column].notna()]
    if readings["event_id"].nunique() < LEAST_EVENTS:
        return None
    angles = column == "backazimuth_residual_deg"
    stated = readings["backazimuth_error_deg"].to_numpy() if angles else np.full(len(readings), np.nan)
    past = Arrivals(*(readings[name].to_numpy() for name in Arrivals._fields))
    return LearntError(past, readings[column].to_numpy(), stated, angles=angles)


def later_half_deg(readings: pd.DataFrame) -> tuple[float, float] | None:
    """The later half's median bearing error, before and after the earlier half corrects it.

    Unlike leaving one event out, this fails where the array has changed over the years.
    """
    column, readings = "backazimuth_residual_deg", readings.sort_values("time_ns", kind="stable")
    earlier, later = readings.iloc[: len(readings) // 2], readings.iloc[len(readings) // 2 :]
    if (learnt := learnt_error(earlier, column)) is None:
        return None
    unknown, before_deg = np.full(len(later), np.nan), later[column].to_numpy()
    arrivals = Arrivals(*(later[name].to_numpy() for name in Arrivals._fields))
    bias_deg, _ = learnt.at(arrivals, unknown, unknown)
    return float(np.median(np.abs(before_deg))), float(np.median(np.abs(turn_deg(before_deg, bias_deg))))


def _points(arrivals: Arrivals) -> Floats:
    """On a cylinder, where a factor of two in distance counts as 20° of bearing."""
    angle = np.radians(arrivals.backazimuth_deg)
    return np.column_stack([np.sin(angle), np.cos(angle), np.log(np.maximum(arrivals.distance_km, 1)) / 2])
