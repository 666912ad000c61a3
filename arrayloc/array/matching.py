"""A wave's bearing from those of past events whose records, element by element, are like its own.

Each element's spectrum is multiplied by the conjugate of its spectrum in a past event. Whatever the ground
under that element does to both waves cancels, and the beam of these products peaks at the difference between
the two slowness vectors.
"""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arrayloc.array.beam import grid_beams
from arrayloc.array.geometry import backazimuth_of, slowness_vector
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.readings import Bearing

_SAMPLES_PER_PERIOD = 3  # at the top of the band
_CANDIDATES, _NEIGHBOURS = 12, 5
_LEAST_ELEMENTS, _LEAST_COHERENCE = 4, 0.5
# Waves whose slowness vectors differ by this share of their length meet much the same ground.
_LIKE_SHARE = 0.2
_NODES = np.linspace(-1, 1, 21)


class BearingTemplate(NamedTuple):
    """What an array recorded of one wave: each element's window, moved by the plane wave's delay."""

    stations: np.ndarray
    samples: np.ndarray  # [element, sample]
    rate_hz: float
    band_hz: Floats
    slowness_s_km: Floats  # of that plane wave, (east, north)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self._asdict())
        return buffer.getvalue()

    @staticmethod
    def from_bytes(packed: bytes) -> "BearingTemplate":
        with np.load(io.BytesIO(packed), allow_pickle=False) as parts:
            return BearingTemplate(*(parts[name][()] for name in BearingTemplate._fields))


class TemplateMatches(NamedTuple):
    """For each of the past waves most alike, what its own errors become in the new wave's measurement."""

    rows: Ints
    weights: Floats  # their sum is 1
    extra_deg: Floats  # the new wave's bearing error, less that of the past one
    extra_s_km: Floats


def template_of(bearing: Bearing) -> BearingTemplate:
    rate_hz = _SAMPLES_PER_PERIOD * bearing.band_hz[1]
    slowness_s_km = slowness_vector(bearing.backazimuth_deg, bearing.slowness_s_km)
    delays_s = -slowness_s_km @ np.array([bearing.east_km, bearing.north_km])
    time_s = np.arange(0, bearing.length_s, 1 / rate_hz)
    rows = zip(delays_s, bearing.traces, strict=True)
    samples = np.array(
        [np.interp(time_s + late_s, bearing.trace_time_s, row) for late_s, row in rows], np.float16
    )
    return BearingTemplate(
        np.array(bearing.stations), samples, rate_hz, np.array(bearing.band_hz), slowness_s_km
    )


def matches(
    new: BearingTemplate, bearing: Bearing, past: Sequence[BearingTemplate], allowed: Ints
) -> TemplateMatches | None:
    """The past waves, among the rows allowed, that are like the new one; None if none is."""
    own_s_km = new.slowness_s_km
    like_s_km = _LIKE_SHARE * np.hypot(*own_s_km)
    nearest = sorted(allowed, key=lambda row: np.hypot(*(past[row].slowness_s_km - own_s_km)))
    found = []
    for row in nearest[:_CANDIDATES]:
        shift_s_km, coherence = _relative_slowness(new, bearing, past[row])
        # The new wave as the past one's measurement would have seen it.
        seen_s_km = own_s_km + shift_s_km
        apart = np.hypot(*(seen_s_km - past[row].slowness_s_km)) / like_s_km
        if coherence >= _LEAST_COHERENCE and apart <= 2:
            weight = (coherence / (1.02 - coherence)) ** 2 * np.exp(-(apart**2) / 2)
            extra_deg = turn_deg(backazimuth_of(own_s_km), backazimuth_of(seen_s_km))
            found.append((weight, row, extra_deg, np.hypot(*own_s_km) - np.hypot(*seen_s_km)))
    if not found:
        return None
    weights, rows, extra_deg, extra_s_km = np.array(sorted(found, reverse=True)[:_NEIGHBOURS]).T
    return TemplateMatches(rows.astype(int), weights / weights.sum(), extra_deg, extra_s_km)


def _relative_slowness(new: BearingTemplate, bearing: Bearing, past: BearingTemplate) -> tuple[Floats, float]:
    """The slowness that parts two templates, after each was aligned, and how alike they then are, up to 1."""
    _, own, other = np.intersect1d(new.stations, past.stations, return_indices=True)
    low_hz, high_hz = max(new.band_hz[0], past.band_hz[0]), min(new.band_hz[1], past.band_hz[1])
    if len(own) < max(_LEAST_ELEMENTS, len(new.stations) / 2) or high_hz < 2 * low_hz:
        return np.zeros(2), 0.0
    frequency_hz = np.arange(low_hz, high_hz, 1 / bearing.length_s)
    first, second = _spectra(new, frequency_hz)[own], _spectra(past, frequency_hz)[other]
    strength = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0) + 1e-300
    products = first * second.conj() / np.sqrt(strength * strength.sum())
    offsets_km = np.column_stack([bearing.east_km, bearing.north_km])[own]
    best_s_km, reach_s_km = np.zeros(2), 0.8 / (high_hz * bearing.aperture_km)
    for _ in range(3):
        east, north = best_s_km[:, None] + reach_s_km * _NODES
        power = np.asarray(sum(grid_beams(offsets_km, frequency_hz, products, east, north)))
        i, j = np.unravel_index(power.argmax(), power.shape)
        best_s_km, reach_s_km = np.array([east[i], north[j]]), reach_s_km / 8
    return best_s_km, float(power.max())


def _spectra(template: BearingTemplate, frequency_hz: Floats) -> np.ndarray:
    from scipy.signal.windows import tukey

    count = template.samples.shape[1]
    turns = np.outer(np.arange(count) / template.rate_hz, frequency_hz)
    spectra = (template.samples * tukey(count, 0.2)) @ np.exp(-2j * np.pi * turns)
    return spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300)
