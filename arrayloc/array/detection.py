"""Finding the first arrivals of events on an array's records, where no location says when to look."""

from typing import NamedTuple

import numpy as np

from arrayloc.array.sliding import slide
from arrayloc.array.traces import prepare_traces
from arrayloc.array.window import margin_s, recorded_span
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import turn_deg
from arrayloc.data.readings import Element

_WINDOW_PERIODS, _STEPS_PER_WINDOW = 2, 4
_WINDOWS_OF_NOISE = 4
_LEAST_POWER_RISE = 6
_BACK_TO_NOISE = 3
_LEAST_COHERENCE = 0.35
_MOST_ELEMENTS = 30
# Later waves of one event come from within this angle of its first.
SAME_SOURCE_DEG = 45


class Detection(NamedTuple):
    time_ns: int  # good to about a window's length
    within_s: float
    backazimuth_deg: float
    slowness_s_km: float


def first_arrivals(
    elements: list[Element], start_ns: int, end_ns: int, band_hz: tuple[float, float], slowest_s_km: float
) -> list[Detection]:
    """Coherent waves, fast enough for P, that rise out of what came before them: one for each event.

    A wave from the same side as the last, while that one's coda lasts, is taken for a later phase of it.
    """
    start_ns, end_ns = recorded_span(elements, start_ns, end_ns)
    length_s = _WINDOW_PERIODS / band_hz[0]
    step_s, span_s = length_s / _STEPS_PER_WINDOW, (end_ns - start_ns) / NS_PER_S
    if span_s < 3 * length_s:
        return []
    some = elements[:: 1 + (len(elements) - 1) // _MOST_ELEMENTS]
    traces = prepare_traces(some, start_ns, span_s, band_hz, margin_s(some, band_hz), causal=True)
    track = slide(traces, np.arange(0, span_s - length_s, step_s), length_s)
    power, n = track.beam_power, _STEPS_PER_WINDOW
    least_coherence = max(_LEAST_COHERENCE, min(3 / len(traces.elements), 0.75))
    found: list[Detection] = []
    noise, is_coda, step = 0.0, False, n
    while step < len(power):
        before = power[max(0, step - n * (_WINDOWS_OF_NOISE + 1)) : step - n + 1]
        is_coda &= bool(before.max() > _BACK_TO_NOISE * noise)
        if not power[step] > _LEAST_POWER_RISE * before.max():
            step += 1
            continue
        best = step + int(np.argmax(track.coherence[step : step + n]))
        from_deg, slowness_s_km = float(track.backazimuth_deg[best]), float(track.slowness_s_km[best])
        is_later = is_coda and abs(turn_deg(from_deg, found[-1].backazimuth_deg)) < SAME_SOURCE_DEG
        is_p = np.isfinite(from_deg) and slowness_s_km <= slowest_s_km
        if is_p and track.coherence[best] >= least_coherence and not is_later:
            time_ns = start_ns + round((track.after_s[step] + 0.75 * length_s) * NS_PER_S)
            found.append(Detection(time_ns, length_s, from_deg, slowness_s_km))
            noise, is_coda = noise if is_coda else float(before.max()), True
        step += 2 * n
    return found
