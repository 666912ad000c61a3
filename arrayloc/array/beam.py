"""The slowness at which an array's records add up best."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from arrayloc.array.geometry import ArrayLayout, slowness_vector
from arrayloc.array.traces import ArrayTraces
from arrayloc.data.arrays import Floats

SCAN_DEG = np.linspace(0, 360, 721)
_NODES_ACROSS_PEAK = 3
_MOST_NODES_EACH_WAY = 300
_CAPON_FREQUENCIES = 4
_CAPON_LOADING = 0.05  # of the power: it keeps a wave that is not quite plane from cancelling itself


class Beamformer:
    """Beam power P(s) = Σf |Σj Uj(f)·exp(2πi·f·τj(s))|² / (N·Σf Σj |Uj(f)|²), from 0 to 1.

    Each element's window follows the wave of slowness `steered_s_km`, so that all hold the same part of it.
    """

    def __init__(self, traces: ArrayTraces, steered_s_km: Floats) -> None:
        self._layout: ArrayLayout = traces.layout
        self._steered_s_km = steered_s_km
        self._frequency_hz, spectra = traces.spectra(self._layout.delays_s(steered_s_km))
        self._spectra = spectra / math.sqrt(len(spectra) * np.sum(np.abs(spectra) ** 2))

    def power(self, slowness_s_km: Floats) -> Floats:
        """At slowness vectors [..., (east, north)]."""
        delay_s = self._layout.delays_s(slowness_s_km - self._steered_s_km)
        beams = sum(
            spectrum * np.exp(2j * np.pi * delay_s[..., element, None] * self._frequency_hz)
            for element, spectrum in enumerate(self._spectra)
        )
        return np.sum(np.abs(beams) ** 2, axis=-1)

    @property
    def mean_frequency_hz(self) -> float:
        return float(np.average(self._frequency_hz, weights=np.sum(np.abs(self._spectra) ** 2, axis=0)))

    def power_map(self, east_s_km: Floats, north_s_km: Floats) -> Floats:
        """On a grid [east, north]."""
        return np.asarray(sum(self._beams(self._spectra, east_s_km, north_s_km)))

    def response(self, east_s_km: Floats, north_s_km: Floats) -> Floats:
        """The map of a perfect plane wave that has the steered slowness and these records' spectrum."""
        amplitude = np.sqrt(np.mean(np.abs(self._spectra) ** 2, axis=0))
        return np.asarray(sum(self._beams(np.ones_like(self._spectra) * amplitude, east_s_km, north_s_km)))

    def sharpened_map(self, east_s_km: Floats, north_s_km: Floats, method: str) -> Floats:
        """Capon's map, or the beam's with each frequency weighted by how well the elements' phases agree."""
        if method == "capon":
            return self._capon_map(east_s_km, north_s_km)
        phasors = np.exp(1j * np.angle(self._spectra)) / len(self._spectra)
        beams = self._beams(np.stack([self._spectra, phasors]), east_s_km, north_s_km)
        return np.asarray(sum(power * agreement for power, agreement in beams))

    def peak(
        self, centre_s_km: Floats, step_s_km: float, nodes_each_way: int, method: str = "beam"
    ) -> Floats:
        """The best node of a square grid."""
        east, north = centre_s_km[:, None] + step_s_km * np.arange(-nodes_each_way, nodes_each_way + 1)
        power = self.power_map(east, north) if method == "beam" else self.sharpened_map(east, north, method)
        i, j = np.unravel_index(power.argmax(), power.shape)
        return np.array([east[i], north[j]])

    def _capon_map(self, east_s_km: Floats, north_s_km: Floats) -> Floats:
        """Σf 1/(aᴴ·R⁻¹·a), where R = U·Uᴴ + ε·I is summed over neighbouring frequencies.

        With U's singular values σ and vectors u, aᴴ·R⁻¹·a = (N − Σ |aᴴ·u|²·σ²/(σ² + ε))/ε: a few beams.
        """
        n_elements, n_frequencies = self._spectra.shape
        power = np.zeros((len(east_s_km), len(north_s_km)))
        for group in np.array_split(np.arange(n_frequencies), max(1, n_frequencies // _CAPON_FREQUENCIES)):
            vectors, strengths, _ = np.linalg.svd(self._spectra[:, group], full_matrices=False)
            loading = _CAPON_LOADING * np.sum(strengths**2) + 1e-300
            weighted = (vectors * strengths / np.sqrt(strengths**2 + loading)).T[..., None]
            frequency_hz = self._frequency_hz[group].mean(keepdims=True)
            east, north = east_s_km - self._steered_s_km[0], north_s_km - self._steered_s_km[1]
            beams = next(grid_beams(self._layout.offsets_km, frequency_hz, weighted, east, north))
            power += loading / (n_elements - beams.sum(axis=0))
        return power

    def _beams(self, spectra: np.ndarray, east_s_km: Floats, north_s_km: Floats) -> Iterator[Floats]:
        east, north = east_s_km - self._steered_s_km[0], north_s_km - self._steered_s_km[1]
        return grid_beams(self._layout.offsets_km, self._frequency_hz, spectra, east, north)


def grid_beams(
    offsets_km: Floats, frequency_hz: Floats, spectra: np.ndarray, east_s_km: Floats, north_s_km: Floats
) -> Iterator[Floats]:
    """Each frequency's beam power [..., east, north] from spectra [..., element, frequency].

    The phases separate into east and north, so each frequency costs one matrix product.
    """
    turn = -2j * np.pi * frequency_hz[:, None, None]
    east = np.exp(turn * np.outer(east_s_km, offsets_km[:, 0])).astype(spectra.dtype)
    north = np.exp(turn * np.outer(offsets_km[:, 1], north_s_km)).astype(spectra.dtype)
    for index in range(len(frequency_hz)):
        rows = east[index] * spectra[..., None, :, index]
        beam = rows.reshape(-1, len(offsets_km)) @ north[index]
        yield (beam.real**2 + beam.imag**2).reshape(*rows.shape[:-1], -1)


def beam_width_s_km(traces: ArrayTraces) -> float:
    """The change of slowness that slips one cycle across the array at the top of the band."""
    return 1 / (traces.band_hz[1] * traces.layout.aperture_km)


def coarse_grid(traces: ArrayTraces) -> tuple[float, int]:
    """The step, and the nodes each way from zero, of a grid of slownesses that misses no peak."""
    limit_s_km = traces.layout.slowness_limit_s_km
    wanted = np.clip(_NODES_ACROSS_PEAK * limit_s_km / beam_width_s_km(traces), 10, _MOST_NODES_EACH_WAY)
    nodes = math.ceil(wanted)
    return limit_s_km / nodes, nodes


def best_slowness(traces: ArrayTraces) -> Floats:
    """The slowness vector of the strongest beam, from a coarse grid and then ever finer ones."""
    step_s_km, nodes = coarse_grid(traces)
    return refined_slowness(traces, Beamformer(traces, np.zeros(2)).peak(np.zeros(2), step_s_km, nodes))


def refined_slowness(traces: ArrayTraces, slowness_s_km: Floats, method: str = "beam") -> Floats:
    """The top of the peak near this slowness."""
    step_s_km = coarse_grid(traces)[0]
    while step_s_km > 1e-6:
        step_s_km /= 5
        slowness_s_km = Beamformer(traces, slowness_s_km).peak(slowness_s_km, step_s_km, 10, method)
    return slowness_s_km


def best_on_circle(score: Callable[[Floats], Floats], slowness_s_km: float) -> Floats:
    """The slowness vector of the given length with the highest score, to 0.005°."""
    trials = slowness_vector(SCAN_DEG, slowness_s_km)
    trials = slowness_vector(SCAN_DEG[score(trials).argmax()] + np.linspace(-0.5, 0.5, 201), slowness_s_km)
    return trials[score(trials).argmax()]
