"""An array's vertical records, filtered and on one time axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arrayloc.array.geometry import ArrayLayout, height_delays_s, layout_of
from arrayloc.data.arrays import NS_PER_S, Flags, Floats
from arrayloc.data.errors import MeasurementError
from arrayloc.data.notes import clauses, note, with_aside
from arrayloc.data.readings import Channel, Element
from arrayloc.data.signals import band_passed, resampled, run_covering, sample_position

_SAMPLES_PER_PERIOD = 10  # at the top of the band
_ODD_GAIN = 10


@dataclass(frozen=True)
class ArrayTraces:
    """Each row is one element, positive up, with unit RMS in the window and zero where it has no record."""

    elements: list[Element]
    layout: ArrayLayout
    samples: Floats
    rate_hz: float
    band_hz: tuple[float, float]
    first: int  # the window's first sample
    count: int  # and its length
    notes: tuple[str, ...]
    reversed_stations: tuple[str, ...] = ()

    def aligned(self, delay_s: Floats) -> Floats:
        """All samples, each row advanced by its delay, to a fraction of a sample."""
        size = 1 << self.samples.shape[1].bit_length()
        phase = np.exp(2j * np.pi * np.outer(delay_s, np.fft.rfftfreq(size, 1 / self.rate_hz)))
        return np.fft.irfft(np.fft.rfft(self.samples, size) * phase)[:, : self.samples.shape[1]]

    def spectra(self, delay_s: Floats) -> tuple[Floats, np.ndarray]:
        """Frequencies in the band, and each element's spectrum in a tapered window opened `delay_s` late."""
        return self.in_band(self.aligned(delay_s)[:, self.first : self.first + self.count])

    def in_band(self, windows: Floats) -> tuple[Floats, np.ndarray]:
        """Frequencies in the band, and the tapered spectra there of windows [..., sample]."""
        count = windows.shape[-1]
        from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(1, from_edge / (0.1 * count))) ** 2
        frequency_hz = np.fft.rfftfreq(count, 1 / self.rate_hz)
        half_step_hz = frequency_hz[1] / 2
        kept = np.abs(frequency_hz - np.clip(frequency_hz, *self.band_hz)) <= half_step_hz
        return frequency_hz[kept], np.fft.rfft(windows * taper)[..., kept]

    def levelled(self, slowness_s_km: float, surface_vp_km_s: float) -> "ArrayTraces":
        """As if all elements stood at their mean elevation."""
        elevations_m = np.array([element.elevation_m for element in self.elements], dtype=float)
        delay_s = height_delays_s(elevations_m, self.layout.aperture_km, slowness_s_km, surface_vp_km_s)
        if delay_s is None:
            remark = note(
                "elevations-ignored",
                "elevations are ignored: they differ by {span_m:.0f} m, which is doubtful",
                span_m=np.nanmax(elevations_m) - np.nanmin(elevations_m),
            )
            return replace(self, notes=(*self.notes, remark))
        return replace(self, samples=np.where(self.samples == 0, 0, self.aligned(delay_s)))

    def turned_and_kept(self, reversed_rows: Flags, kept_rows: Flags, notes: Sequence[str]) -> "ArrayTraces":
        """With some elements turned over and only some kept."""
        elements = [element for element, kept in zip(self.elements, kept_rows, strict=True) if kept]
        samples = np.where(reversed_rows[:, None], -self.samples, self.samples)[kept_rows]
        layout = _checked_layout(elements, [*self.notes, *notes])
        turned = [element.station for element, row in zip(self.elements, reversed_rows, strict=True) if row]
        said, all_turned = (*self.notes, *notes), (*self.reversed_stations, *turned)
        return replace(
            self, elements=elements, layout=layout, samples=samples, notes=said, reversed_stations=all_turned
        )


def prepare_traces(
    elements: list[Element],
    start_ns: int,
    length_s: float,
    band_hz: tuple[float, float],
    margin_s: float,
    *,
    causal: bool = False,
) -> ArrayTraces:
    """Filter the window and `margin_s` on each side. Elements that cannot serve are left out and named."""
    rate_hz = _SAMPLES_PER_PERIOD * band_hz[1]
    first, count = math.ceil(margin_s * rate_hz), round(length_s * rate_hz)
    axis_start_ns = start_ns - round(first / rate_hz * NS_PER_S)
    used, rows, notes = [], [], []
    for element in elements:
        try:
            channel = upright_channel(element, start_ns, start_ns + round(length_s * NS_PER_S), band_hz[1])
        except MeasurementError as error:
            said = note(
                "element-left-out", "{station} is left out: {why}", station=element.station, why=error.note
            )
            notes.append(said)
            continue
        filtered = replace(
            channel, samples=band_passed(channel.samples, channel.rate_hz, band_hz, causal=causal)
        )
        rows.append(np.nan_to_num(resampled(filtered, axis_start_ns, rate_hz, count + 2 * first)))
        used.append(element)
    layout = _checked_layout(used, notes)
    samples = np.array(rows)
    rms = np.sqrt(np.mean(samples[:, first : first + count] ** 2, axis=1))
    for element, gain in zip(used, rms / np.median(rms), strict=True):
        if not 1 / _ODD_GAIN < gain < _ODD_GAIN:
            said = note(
                "element-scaled",
                "{station} has {gain:.4g} times the others' amplitude, and was scaled",
                station=element.station,
                gain=gain,
            )
            notes.append(said)
    return ArrayTraces(used, layout, samples / rms[:, None], rate_hz, band_hz, first, count, tuple(notes))


def upright_channel(
    element: Element, start_ns: int, end_ns: int, highest_hz: float, turn: int = 1
) -> Channel:
    """The unbroken stretch round the window of the element's most finely sampled usable vertical.

    It is positive up, or down with a `turn` of −1.
    """
    unrecorded = note("element-unrecorded", "it has no record at that time")
    cause = note("no-vertical", "it has no vertical channel") if element.channels else unrecorded
    verticals = [channel for channel in element.channels if abs(channel.dip_deg) > 80]
    for channel in sorted(verticals, key=lambda channel: (-channel.rate_hz, channel.id)):
        first, last = sample_position(channel, start_ns), sample_position(channel, end_ns)
        run = run_covering(channel.samples, first, last - 1)
        if highest_hz >= channel.rate_hz / 2:
            cause = note(
                "element-too-coarse",
                "sampled at {rate_hz:g} Hz, it holds nothing at {highest_hz:g} Hz",
                rate_hz=channel.rate_hz,
                highest_hz=highest_hz,
            )
        elif run is None and np.isfinite(channel.samples).argmax() - 1 >= first:
            cause = note("element-starts-late", "its record starts after the window does")
        elif run is None:
            cause = note("element-broken", "its record has a gap or ends in the window")
        elif np.ptp(channel.samples[max(run.start, int(first)) : min(run.stop, int(last) + 1)]) == 0:
            cause = note("element-flat", "its record is flat")
        else:
            run_start_ns = channel.start_ns + round(run.start / channel.rate_hz * NS_PER_S)
            upward = channel.samples[run] * -np.sign(channel.dip_deg) * turn
            return replace(channel, start_ns=run_start_ns, samples=upward)
    raise MeasurementError(cause)


def _checked_layout(elements: list[Element], notes: Sequence[str]) -> ArrayLayout:
    if len(elements) < 3:
        why = clauses([*notes[:3], "..." * (len(notes) > 3)])
        count = note(
            "too-few-elements", "a bearing needs at least 3 elements, but {n} can be used", n=len(elements)
        )
        raise MeasurementError(with_aside(count, why))
    layout = layout_of(elements)
    layout.check()
    return layout
