"""The band and the window in which to measure an arrival."""

import math

import numpy as np

from arrayloc.array.beam import best_slowness
from arrayloc.array.geometry import WIDEST_APERTURE_KM, layout_of
from arrayloc.array.traces import prepare_traces
from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.errors import input_error
from arrayloc.data.phases import REGIONAL_LIMIT_KM
from arrayloc.data.readings import Element
from arrayloc.data.signals import rise_criterion, running_mean, unbroken_runs

_SETTLING_PERIODS = 5
_ONSET_ENERGY_RATIO = 10
_WINDOW_SHARE_BEFORE_ONSET = 0.15
_WIDE_APERTURE_KM = 30  # across which only low frequencies stay coherent


def suited_band_hz(
    wave: str, distance_km: float, slowness_s_km: float, aperture_km: float, rate_hz: float
) -> tuple[float, float]:
    """A band above the microseism, and high enough that a third of a wavelength fits in the array."""
    is_far = distance_km > REGIONAL_LIMIT_KM
    lowest_hz = 0.5 if aperture_km > _WIDE_APERTURE_KM else 1.0
    low_hz = round(float(np.clip(1 / max(3 * aperture_km * slowness_s_km, 1e-9), lowest_hz, 2.0)), 1)
    if is_far and wave == "S":  # the mantle absorbs its short periods
        low_hz = 0.1
    high_hz = min(round(low_hz * (3 if is_far else 4), 1), 0.4 * rate_hz)
    return min(low_hz, high_hz / 2), high_hz


def suited_length_s(wave: str, band_hz: tuple[float, float]) -> float:
    """Four of the band's longest periods, or six for the longer train of S, and at least 3 s."""
    return max(3.0, round((6 if wave == "S" else 4) / band_hz[0], 2))


def margin_s(elements: list[Element], band_hz: tuple[float, float]) -> float:
    """Seconds of record to fetch on each side of a window, for the filter and the wave's passage.

    Only the elements' positions are used, so their channels may still be empty.
    """
    _check_band(band_hz)
    settling_s = max(2.0, _SETTLING_PERIODS / band_hz[0])
    if not elements:
        return settling_s
    layout = layout_of(elements)
    return settling_s + min(layout.radius_km, WIDEST_APERTURE_KM) * layout.slowness_limit_s_km


def recorded_span(elements: list[Element], start_ns: int, end_ns: int) -> tuple[int, int]:
    """The part of a span that most elements recorded without a break; all of it if none recorded any."""
    spans = []
    for element in elements:
        runs = [
            (
                max(start_ns, channel.start_ns + round(run.start / channel.rate_hz * NS_PER_S)),
                min(end_ns, channel.start_ns + round((run.stop - 1) / channel.rate_hz * NS_PER_S)),
            )
            for channel in element.channels
            if abs(channel.dip_deg) > 80
            for run in unbroken_runs(channel.samples)
        ]
        longest = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
        spans += [longest] if longest[1] > longest[0] else []
    if not spans:
        return start_ns, end_ns
    spared = min(len(spans) // 4, max(len(spans) - 3, 0))
    first_ns, last_ns = sorted(a for a, _ in spans)[-1 - spared], sorted(b for _, b in spans)[spared]
    return (first_ns, last_ns) if first_ns < last_ns else (start_ns, end_ns)


def find_onset_window(
    elements: list[Element],
    predicted_ns: int,
    search_s: float,
    length_s: float,
    band_hz: tuple[float, float],
    steered_s_km: Floats | None = None,
) -> int:
    """The start of a window that opens just before the first arrival within `search_s` of the prediction.

    The arrival is the first time that the beam stands well above the noise before it, not the strongest:
    at regional distances Pg follows Pn and dwarfs it. Where nothing stands out the steepest rise is taken,
    and `measure_bearing` says whether it is a wave. Only as much is searched as the records hold.
    The beam is the strongest, unless a slowness vector is given.
    """
    check_window(length_s, band_hz)
    if not 0 <= search_s < math.inf:
        raise input_error(
            "search-must-reach",
            "the search must reach 0 s or more each way, not {search_s:g}",
            search_s=search_s,
        )
    period_s = 1 / band_hz[0]
    reach_ns, period_ns = round(search_s * NS_PER_S), round(period_s * NS_PER_S)
    start_ns, end_ns = recorded_span(elements, predicted_ns - reach_ns, predicted_ns + reach_ns + period_ns)
    span_s = max((end_ns - start_ns) / NS_PER_S, period_s)
    traces = prepare_traces(elements, start_ns, span_s, band_hz, margin_s(elements, band_hz), causal=True)
    delay_s = traces.layout.delays_s(best_slowness(traces) if steered_s_km is None else steered_s_km)
    aligned = traces.aligned(delay_s)
    energy = aligned.mean(axis=0) ** 2

    short = round(period_s * traces.rate_hz)
    recorded_from = min(int(np.median(np.argmax(traces.samples != 0, axis=1))), traces.first - 1)
    quiet_from = max(recorded_from, traces.first - _SETTLING_PERIODS * short)
    trials = np.arange(max(traces.first, quiet_from + short), traces.first + traces.count - short + 1)
    lead_ns = round(_WINDOW_SHARE_BEFORE_ONSET * length_s * NS_PER_S)
    if not len(trials):
        return predicted_ns - lead_ns
    before = np.cumsum(energy[quiet_from:])[trials - quiet_from - 1] / (trials - quiet_from)
    ratio = running_mean(energy, short)[trials] / (before + 1e-6 * energy.max())
    trigger = trials[np.argmax(ratio >= min(_ONSET_ENERGY_RATIO, ratio.max()))]
    first = max(quiet_from, trigger - 3 * short)
    onset = first + int(np.argmin(rise_criterion(energy[first : trigger + 2 * short], short // 4)))
    onset_s = np.clip((onset - traces.first) / traces.rate_hz, 0, span_s - period_s)
    return start_ns + round(onset_s * NS_PER_S) - lead_ns


def _check_band(band_hz: tuple[float, float]) -> None:
    if not 0 < band_hz[0] < band_hz[1] < math.inf:
        raise input_error(
            "band-must-low",
            "the band must be a low and a higher frequency above 0 Hz, not {band_hz}",
            band_hz=tuple(band_hz),
        )


def check_window(length_s: float, band_hz: tuple[float, float]) -> None:
    """Raise unless a bearing can be measured in such a window and band."""
    _check_band(band_hz)
    if not 1 / band_hz[0] <= length_s < math.inf:
        raise input_error(
            "window-must-hold",
            "the window must hold a period at {band_hz:g} Hz, which is {what:.3g} s, but its"
            " length is {length_s:g} s",
            band_hz=band_hz[0],
            what=1 / band_hz[0],
            length_s=length_s,
        )
