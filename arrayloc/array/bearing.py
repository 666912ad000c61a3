"""The back-azimuth of a wave that crosses an array."""

import math
from dataclasses import replace

import numpy as np

from arrayloc.array.ambiguity import ambiguity
from arrayloc.array.beam import (
    SCAN_DEG,
    Beamformer,
    beam_width_s_km,
    best_on_circle,
    best_slowness,
    refined_slowness,
)
from arrayloc.array.delays import (
    Delays,
    delay_misfit_s,
    fit_plane_wave,
    measure_delays,
    mistimed,
    slowness_information,
)
from arrayloc.array.geometry import ZERO_SLOWNESS_S_KM, backazimuth_of, slowness_vector
from arrayloc.array.polarity import LEAST_TO_JUDGE, reversed_rows
from arrayloc.array.subarrays import disagreement
from arrayloc.array.traces import ArrayTraces, prepare_traces
from arrayloc.array.window import check_window, margin_s
from arrayloc.data.arrays import Flags, Floats
from arrayloc.data.errors import MeasurementError, input_error, measurement_error
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.notes import note
from arrayloc.data.readings import Bearing, Element
from arrayloc.settings.array import SURFACE_VP_KM_S

METHODS = ("delays", "beam", "capon", "phase-weighted")
_RANDOM_BEARING_ERROR_DEG = 360 / math.sqrt(12)
_ZERO_SLOWNESS_CHI2 = 6.0  # 95 % with two degrees of freedom
_CHANCE_OF_MERE_NOISE = 0.2
_STEEPEST_WAVE_S_KM = 0.02  # a wave through the core
NO_WAVE = note(
    "beam-of-noise", "no wave crosses the array in this window and band: the beam shows only noise"
)


def measure_bearing(
    elements: list[Element],
    start_ns: int,
    length_s: float,
    band_hz: tuple[float, float],
    *,
    method: str = "delays",
    slowness_s_km: float | None = None,
    surface_vp_km_s: float = SURFACE_VP_KM_S,
    decline_noise: bool = True,
) -> Bearing:
    """Measure the plane wave in a window, timed at the array's centre, on the vertical components.

    Both the strongest beam and the fit of τ = −r·cos(Φ − θ)/v to cross-correlation delays are found, and
    `method` says which is the result, or how to sharpen the beam. `slowness_s_km` holds 1/v. The error is
    that of the measurement: it leaves out whatever turns the wave on its way. Without `decline_noise`, a
    signal too weak for a bearing gives one too, with a note and an error to match.
    """
    check_window(length_s, band_hz)
    if method not in METHODS:
        raise input_error(
            "method-must-one",
            "the method must be one of {names}, not {method!r}",
            names=", ".join(METHODS),
            method=method,
        )
    if slowness_s_km is not None and not 0 < slowness_s_km < math.inf:
        raise input_error(
            "held-slowness-must-above",
            "a held slowness must be above 0 s/km, not {slowness_s_km:g}",
            slowness_s_km=slowness_s_km,
        )
    traces = prepare_traces(elements, start_ns, length_s, band_hz, margin_s(elements, band_hz))
    traces, by_beam, delays = _repaired(traces)
    chance = _chance_of_noise(traces, float(Beamformer(traces, by_beam).power(by_beam)), delays)
    # Also before levelling, which would give a glitch a slowness.
    fault = NO_WAVE if chance > _CHANCE_OF_MERE_NOISE else _zero_slowness(traces, delays)
    traces = traces.levelled(float(np.hypot(*by_beam)), surface_vp_km_s)
    levelled = refined_slowness(traces, by_beam)
    # The ground's velocity is only assumed, so half of what levelling does is in doubt.
    levelling_deg = turn_deg(backazimuth_of(levelled), backazimuth_of(by_beam)) / 2
    traces, by_beam, delays = _without_mistimed(traces, levelled)
    if fault := fault or _zero_slowness(traces, delays):
        if decline_noise:
            raise MeasurementError(fault)
        chance = 1.0
    layout, beamformer = traces.layout, Beamformer(traces, by_beam)
    by_delays = fit_plane_wave(layout, delays.delay_s)
    information = slowness_information(layout, delays, by_delays, unknowns=3)
    rivals = ambiguity(traces, by_beam, delays.independent_frequencies, method)

    if method in ("capon", "phase-weighted"):
        by_beam = refined_slowness(traces, by_beam, method)
    if slowness_s_km is not None:
        if method in ("capon", "phase-weighted"):
            by_beam = slowness_vector(backazimuth_of(by_beam), slowness_s_km)
        else:
            by_beam = best_on_circle(beamformer.power, slowness_s_km)
        by_delays = best_on_circle(
            lambda trial: -delay_misfit_s(layout, delays.delay_s, trial), slowness_s_km
        )
        information = slowness_information(layout, delays, by_delays, unknowns=2)
    chosen = by_delays if method == "delays" else by_beam
    error_deg, slowness_error_s_km = _errors(chosen, information, held=slowness_s_km is not None)
    # The error is that of the fit to the delays, so another method's bearing must allow for its distance.
    off_fit_deg = turn_deg(backazimuth_of(chosen), backazimuth_of(by_delays))
    combined_deg = math.hypot(error_deg, rivals.error_deg, off_fit_deg, levelling_deg)
    error_deg = min(combined_deg, _RANDOM_BEARING_ERROR_DEG)
    error_deg = math.sqrt((1 - chance) * error_deg**2 + chance * _RANDOM_BEARING_ERROR_DEG**2)

    notes = [*traces.notes, *rivals.notes]
    if fault:
        notes.append(note("unusable-bearing", "{fault}; do not use this back-azimuth", fault=fault))
    elif chance > 1e-3:
        said = note(
            "weak-wave",
            "the wave is weak: noise alone would give an equally strong beam {percent:.1f} % of the time",
            percent=100 * chance,
        )
        notes.append(said)
    if len(traces.elements) == 3:
        said = note(
            "three-elements",
            "with only three elements, any delays fit a plane wave exactly, so the error includes only"
            " the noise",
        )
        notes.append(said)
    apart_deg = abs(turn_deg(backazimuth_of(by_beam), backazimuth_of(by_delays)))
    if apart_deg > max(1.0, 3 * error_deg):
        said = note(
            "beam-and-delays-disagree",
            "the beam and the delays disagree by {apart_deg:.1f}°",
            apart_deg=apart_deg,
        )
        notes.append(said)

    slowness = float(np.hypot(*chosen))
    scan = slowness_vector(SCAN_DEG, slowness)
    extra = min(traces.first, round(0.25 * traces.count + np.abs(delays.delay_s).max() * traces.rate_hz))
    shown = np.arange(-extra, traces.count + extra)
    samples = traces.samples[:, traces.first + shown]
    bearing = Bearing(
        backazimuth_deg=backazimuth_of(chosen),
        backazimuth_error_deg=error_deg,
        slowness_s_km=slowness,
        slowness_error_s_km=slowness_error_s_km,
        coherence=min(1.0, float(beamformer.power(chosen))),
        beam_backazimuth_deg=backazimuth_of(by_beam),
        delay_backazimuth_deg=backazimuth_of(by_delays),
        latitude=layout.latitude,
        longitude=layout.longitude,
        aperture_km=layout.aperture_km,
        start_ns=start_ns,
        length_s=length_s,
        band_hz=band_hz,
        stations=tuple(element.station for element in traces.elements),
        east_km=layout.offsets_km[:, 0],
        north_km=layout.offsets_km[:, 1],
        delay_s=delays.delay_s,
        traces=samples / np.abs(samples).max(),
        trace_time_s=shown / traces.rate_hz,
        scan_backazimuth_deg=SCAN_DEG.copy(),
        scan_delay_misfit_s=delay_misfit_s(layout, delays.delay_s, scan),
        scan_beam_power=np.minimum(1.0, beamformer.power(scan)),
        notes=tuple(notes),
        reversed_stations=traces.reversed_stations,
        slowness_map=rivals.slowness_map,
    )
    return bearing if fault else replace(bearing, notes=(*notes, *disagreement(bearing)))


def _repaired(traces: ArrayTraces) -> tuple[ArrayTraces, Floats, Delays]:
    """Turn reversed elements over and drop those unlike the rest; with the best beam and the delays then."""
    slowness_s_km = best_slowness(traces)
    if (is_reversed := reversed_rows(traces, slowness_s_km)).any():
        traces = _turned_and_left_out(traces, is_reversed, np.zeros_like(is_reversed))
        slowness_s_km = best_slowness(traces)
    delays = measure_delays(traces, slowness_s_km)
    usual = np.median(delays.correlation)
    if len(traces.elements) < LEAST_TO_JUDGE or usual < 0.6:  # no majority to judge by
        return traces, slowness_s_km, delays
    is_reversed = delays.anticorrelation > np.maximum(delays.correlation, 0.8 * usual)
    is_unlike = ~is_reversed & (delays.correlation < 0.5 * usual)
    if not (is_reversed | is_unlike).any():
        return traces, slowness_s_km, delays
    traces = _turned_and_left_out(traces, is_reversed, is_unlike)
    slowness_s_km = best_slowness(traces)
    return traces, slowness_s_km, measure_delays(traces, slowness_s_km)


def _turned_and_left_out(traces: ArrayTraces, is_reversed: Flags, is_unlike: Flags) -> ArrayTraces:
    names = np.array([element.station for element in traces.elements])
    turned, unlike = names[is_reversed], names[is_unlike]
    notes = [
        note("element-reversed", "{name} is reversed in polarity, and was corrected", name=n) for n in turned
    ]
    notes += [
        note("element-unlike", "{name} is left out: its record is unlike the others", name=n) for n in unlike
    ]
    return traces.turned_and_kept(is_reversed, ~is_unlike, notes)


def _without_mistimed(traces: ArrayTraces, slowness_s_km: Floats) -> tuple[ArrayTraces, Floats, Delays]:
    """Drop elements with a wrong clock or position; with the best beam and the delays then."""
    delays = measure_delays(traces, slowness_s_km)
    off_s = mistimed(traces.layout, delays, 1 / Beamformer(traces, slowness_s_km).mean_frequency_hz)
    if not off_s:
        return traces, slowness_s_km, delays
    notes = [
        note(
            "element-mistimed",
            "{station} is left out: it is {seconds:+.3f} s off the others' plane wave (is its clock"
            " or position wrong?)",
            station=traces.elements[row].station,
            seconds=seconds,
        )
        for row, seconds in off_s.items()
    ]
    kept = ~np.isin(np.arange(len(traces.elements)), list(off_s))
    traces = traces.turned_and_kept(np.zeros_like(kept), kept, notes)
    slowness_s_km = refined_slowness(traces, slowness_s_km)
    return traces, slowness_s_km, measure_delays(traces, slowness_s_km)


def _chance_of_noise(traces: ArrayTraces, coherence: float, delays: Delays) -> float:
    """How often noise that is independent between elements gives so strong a beam at some slowness.

    At one slowness the beam's share of the power follows a beta distribution; the search tries as many
    slownesses as there are beam widths in its range, each counted a few times for the peaks between them.
    """
    from scipy.special import betaincc

    tried = 4 * (1 + 2 * traces.layout.slowness_limit_s_km / beam_width_s_km(traces)) ** 2
    frequencies = delays.independent_frequencies
    at_one = betaincc(frequencies, frequencies * (len(traces.elements) - 1), min(1.0, coherence))
    return float(-np.expm1(-tried * at_one))


def _zero_slowness(traces: ArrayTraces, delays: Delays) -> str:
    """A note if the slowness cannot be told from zero. Raises if it is surely near zero."""
    slowness_s_km = fit_plane_wave(traces.layout, delays.delay_s)
    information = slowness_information(traces.layout, delays, slowness_s_km, unknowns=3)
    slowness = float(np.hypot(*slowness_s_km))
    if slowness_s_km @ information @ slowness_s_km >= _ZERO_SLOWNESS_CHI2 and slowness >= ZERO_SLOWNESS_S_KM:
        return ""
    error_s_km = 1 / math.sqrt(np.linalg.eigvalsh(information)[0])
    fault = note(
        "zero-slowness",
        "the slowness is zero within its error ({slowness:.4f} ± {error_s_km:.4f} s/km)",
        slowness=slowness,
        error_s_km=error_s_km,
    )
    if slowness + error_s_km < _STEEPEST_WAVE_S_KM:
        raise measurement_error(
            "no-bearing",
            "no bearing: {fault}, so the signal reaches every element at once, as a glitch or a wave"
            " from straight below does",
            fault=fault,
        )
    return fault


def _errors(slowness_s_km: Floats, information: Floats, held: bool) -> tuple[float, float]:
    """One-sigma errors of the back-azimuth, in degrees, and of the slowness, in s/km."""
    slowness = float(np.hypot(*slowness_s_km))
    along = slowness_s_km / slowness
    across = np.array([along[1], -along[0]])
    if held:
        across_variance, along_variance = 1 / float(across @ information @ across), 0.0
    else:
        covariance = np.linalg.inv(information)
        across_variance, along_variance = (float(axis @ covariance @ axis) for axis in (across, along))
    error_deg = math.degrees(math.sqrt(across_variance) / slowness)
    return min(error_deg, _RANDOM_BEARING_ERROR_DEG), math.sqrt(along_variance)
