"""What an array's layout cannot tell apart: its response, and rival peaks of the beam."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.array.beam import Beamformer, coarse_grid
from arrayloc.array.geometry import backazimuth_of, path_error_deg
from arrayloc.array.traces import ArrayTraces
from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import note
from arrayloc.data.readings import SlownessMap

_LEAST_NODES_EACH_WAY = 50
_ALIAS_RESPONSE = 0.8
_LEAST_WAVELENGTHS = 0.4


class Ambiguity(NamedTuple):
    slowness_map: SlownessMap
    error_deg: float  # what the chance that another peak is the true one adds to the error
    notes: list[str]


def ambiguity(
    traces: ArrayTraces, slowness_s_km: Floats, independent_frequencies: float, method: str
) -> Ambiguity:
    """The maps for a wave of this slowness, and whether a wave from elsewhere would look the same."""
    layout, beamformer = traces.layout, Beamformer(traces, slowness_s_km)
    nodes = max(coarse_grid(traces)[1], _LEAST_NODES_EACH_WAY)
    axis_s_km = np.linspace(-1, 1, 2 * nodes + 1) * layout.slowness_limit_s_km
    power, response = beamformer.power_map(axis_s_km, axis_s_km), beamformer.response(axis_s_km, axis_s_km)
    error_deg, notes = 0.0, list[str]()

    alias, height = _other_peak(response, axis_s_km, slowness_s_km)
    if height > _ALIAS_RESPONSE:
        said = note(
            "aliasing",
            "aliasing: at these frequencies the array responds {percent:.0f} % as strongly to a wave"
            " from {from_deg:.0f}° at {slowness:.3f} s/km; try a lower or wider band",
            percent=100 * height,
            from_deg=backazimuth_of(alias),
            slowness=np.hypot(*alias),
        )
        notes.append(said)
    rival, height = _other_peak(power, axis_s_km, slowness_s_km)
    if height > 0:
        rival = beamformer.peak(rival, (axis_s_km[1] - axis_s_km[0]) / 10, 10)
        # The likelihood goes as a power of the energy that a beam leaves. No real wave is exactly plane.
        left, left_by_rival = 1.02 - beamformer.power(np.array([slowness_s_km, rival]))
        odds = min(1.0, left / left_by_rival) ** (independent_frequencies * (len(traces.elements) - 1) / 2)
        off_deg = abs(turn_deg(backazimuth_of(rival), backazimuth_of(slowness_s_km)))
        error_deg = off_deg * math.sqrt(odds / (1 + odds))
        if odds > 0.05:
            at_deg = backazimuth_of(rival)
            notes.append(
                note("second-peak", "a second peak, at {at_deg:.0f}°, is nearly as strong", at_deg=at_deg)
            )
    wavelengths = layout.aperture_km * np.hypot(*slowness_s_km) * beamformer.mean_frequency_hz
    if wavelengths < _LEAST_WAVELENGTHS:
        said = note(
            "small-array",
            "the array is only {wavelengths:.2f} wavelengths across, so the structure under it may"
            " change the back-azimuth by {turn_deg:.0f}° or more",
            wavelengths=wavelengths,
            turn_deg=path_error_deg(layout.aperture_km, float(np.hypot(*slowness_s_km))),
        )
        notes.append(said)
    if method in ("capon", "phase-weighted"):
        power = beamformer.sharpened_map(axis_s_km, axis_s_km, method)
    return Ambiguity(SlownessMap(axis_s_km, power, response), error_deg, notes)


def _other_peak(values: Floats, axis_s_km: Floats, main_s_km: Floats) -> tuple[Floats, float]:
    """The highest local maximum that a trough parts from the main peak; its height is 0 if there is none."""
    from scipy.ndimage import map_coordinates, maximum_filter

    is_peak = values == maximum_filter(values, size=3, mode="nearest")
    peaks = np.argwhere(is_peak)[np.argsort(-values[is_peak])]
    main = (main_s_km - axis_s_km[0]) / (axis_s_km[1] - axis_s_km[0])
    for peak in peaks[:10]:
        height = float(values[tuple(peak)])
        between = map_coordinates(values, np.linspace(main, peak, 50).T, order=1, mode="nearest")
        if between.min() < 0.8 * height:
            return axis_s_km[peak], height
    return main_s_km, 0.0
