"""Whether the parts of an array see the same wave."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.array.delays import Delays, fit_plane_wave, slowness_information
from arrayloc.array.geometry import ArrayLayout, backazimuth_of
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.errors import MeasurementError
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import note
from arrayloc.data.readings import Bearing

_LEAST_ELEMENTS = 5
_LEAST_DISAGREEMENT_DEG, _DISAGREEMENT_SIGMAS = 2.0, 3.0
_SIDES = ("N", "E", "S", "W")


class SubArray(NamedTuple):
    side: str  # N, E, S or W
    rows: Ints  # of the bearing's elements
    backazimuth_deg: float
    error_deg: float  # one sigma


def sub_arrays(bearing: Bearing) -> list[SubArray]:
    """The plane waves that fit the delays of the array's northern, eastern, southern and western halves."""
    offsets_km, half = np.column_stack([bearing.east_km, bearing.north_km]), len(bearing.stations) // 2
    if half < _LEAST_ELEMENTS:
        return []
    east_km, north_km = offsets_km.T
    found = []
    for side, outward_km in zip(_SIDES, (north_km, east_km, -north_km, -east_km), strict=True):
        rows = np.argsort(-outward_km)[:half]
        layout = ArrayLayout(bearing.latitude, bearing.longitude, offsets_km[rows])
        try:
            layout.check()
        except MeasurementError:
            continue
        found.append(SubArray(side, rows, *_fitted(layout, bearing.delay_s[rows])))
    return found


def disagreement(bearing: Bearing) -> list[str]:
    """A note for each pair of opposite halves whose bearings differ by more than their errors allow."""
    halves, notes = {half.side: half for half in sub_arrays(bearing)}, list[str]()
    for one, other in (("N", "S"), ("E", "W")):
        if one in halves and other in halves:
            first_deg, second_deg = halves[one].backazimuth_deg, halves[other].backazimuth_deg
            allowed_deg = _DISAGREEMENT_SIGMAS * math.hypot(halves[one].error_deg, halves[other].error_deg)
            if abs(turn_deg(first_deg, second_deg)) > max(allowed_deg, _LEAST_DISAGREEMENT_DEG):
                said = note(
                    "sub-arrays-disagree",
                    "the array's halves disagree: {one} gives {first_deg:.0f}° and {other}"
                    " {second_deg:.0f}°. The wave is not a plane wave: the source is near, or the"
                    " structure under the array is not uniform",
                    one=one,
                    other=other,
                    first_deg=first_deg,
                    second_deg=second_deg,
                )
                notes.append(said)
    return notes


def _fitted(layout: ArrayLayout, delay_s: Floats) -> tuple[float, float]:
    slowness_s_km = fit_plane_wave(layout, delay_s)
    delays = Delays(delay_s, np.empty(0), np.empty(0), 1e-6, 0)
    covariance = np.linalg.inv(slowness_information(layout, delays, slowness_s_km, unknowns=3))
    across = np.array([slowness_s_km[1], -slowness_s_km[0]]) / max(slowness_s_km @ slowness_s_km, 1e-12)
    return backazimuth_of(slowness_s_km), min(math.degrees(math.sqrt(across @ covariance @ across)), 180)
