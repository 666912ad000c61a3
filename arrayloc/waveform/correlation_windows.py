"""Cutting each event's P and S windows, once, for all the pairs that it is in."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.readings import Channel, RecordSource
from arrayloc.data.signals import band_passed, run_covering
from arrayloc.settings.correlation import CorrelationSettings
from arrayloc.waveform.rotation import clipped_samples

LEAST_SIGNAL_TO_NOISE = 1.2  # of RMS amplitudes; noise does not correlate, but it can by chance
_SAMPLES_A_CYCLE = 20 / 3  # at the band's highest frequency, which makes 100 Hz of 15 Hz
_LEAD = 0.2  # of a window, before the onset
_HIGHEST_SHARE_OF_RATE = 0.4
_SETTLING_CYCLES = 2  # at the band's lowest frequency
_NOISE_WINDOWS = 2


class Onsets(NamedTuple):
    """Where one event's waves are expected at each station that may have recorded it."""

    event: int
    origin_ns: int
    station: Ints
    after_s: Floats  # [station, P or S], after the origin; NaN for a wave that is not wanted


class Windows(NamedTuple):
    """A row for each event, station, wave and channel.

    All rows have one rate, and reach the largest shift beyond their window at both ends.
    """

    event: Ints
    station: Ints
    wave: Ints
    channel: Ints  # a digest of the channel's code and band: only like is compared with like
    start_s: Floats  # of the window, after the origin
    length: Ints  # of the window, in samples
    amplitude: Floats  # RMS in the window
    samples: Any  # [row, sample], scaled to at most 1, in half precision

    def take(self, rows: Any) -> "Windows":
        return Windows(*(column[rows] for column in self))


class WindowLayout(NamedTuple):
    rate_hz: float
    n_shift: int
    n_samples: int


def layout_of(settings: CorrelationSettings) -> WindowLayout:
    rate_hz = _SAMPLES_A_CYCLE * settings.band_hz[1]
    n_shift, longest_s = round(settings.max_shift_s * rate_hz), max(settings.p_window_s, settings.s_window_s)
    return WindowLayout(rate_hz, n_shift, round(longest_s * rate_hz) + 2 * n_shift)


def digest_of(channel_id: str, high_hz: float) -> int:
    return int.from_bytes(hashlib.sha256(f"{channel_id} {high_hz:.4g}".encode()).digest()[:7])


def joined(parts: Sequence[Windows]) -> Windows:
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def cut_windows(
    codes: Sequence[str],
    settings: CorrelationSettings,
    records: RecordSource,
    _predictor: Any,
    onsets: Onsets,
) -> tuple[Windows, Counter[str]]:
    """One event's windows, and how many were "cut", or were "coarse", "broken", "clipped" or "weak".

    P is taken from verticals and S from horizontals, or else from what there is. No orientation is needed.
    """
    layout, counts = layout_of(settings), Counter[str]()
    rows: list[tuple[Any, ...]] = []
    before_s = (_NOISE_WINDOWS + _LEAD) * settings.p_window_s + _SETTLING_CYCLES / settings.band_hz[0]
    for station, after_s in zip(onsets.station.tolist(), onsets.after_s, strict=True):
        span_s = (
            np.nanmin(after_s) - before_s - settings.max_shift_s - _LEAD * settings.s_window_s,
            np.nanmax(after_s) + layout.n_samples / layout.rate_hz + 4 / settings.band_hz[1],
        )
        channels = records.window(codes[station], *(onsets.origin_ns + round(s * NS_PER_S) for s in span_s))
        is_upright = [abs(channel.dip_deg) > 45 for channel in channels]
        spans = list(_spans(after_s, settings))
        for channel, upright in zip(channels, is_upright, strict=True):
            own = [span for span in spans if upright == (span[0] == 0) or len(set(is_upright)) == 1]
            for outcome, row in _cut(channel, onsets.origin_ns, own, np.nanmin(after_s), settings):
                counts[outcome] += 1
                rows += [(onsets.event, station, *row)] if row else []
    kinds = (np.int64, np.int64, np.int8, np.int64, float, np.int32, float, np.float16)
    columns = [np.array([row[at] for row in rows], kind) for at, kind in enumerate(kinds)]
    columns[-1] = columns[-1].reshape(-1, layout.n_samples)
    return Windows(*columns), counts


def _spans(after_s: Floats, settings: CorrelationSettings) -> Iterator[tuple[int, float, float]]:
    """Each wave, with the start and the length of a window that does not hold the other's onset."""
    p_s, s_s = after_s
    apart_s = math.inf if math.isnan(s_s - p_s) else s_s - p_s
    lead_s = _LEAD * settings.p_window_s
    if not math.isnan(p_s) and apart_s >= lead_s:
        yield 0, p_s - lead_s, min(settings.p_window_s, lead_s + 0.9 * apart_s)
    if not math.isnan(s_s) and apart_s > 0:
        yield 1, s_s - min(_LEAD * settings.s_window_s, apart_s / 2), settings.s_window_s


def _cut(
    channel: Channel,
    origin_ns: int,
    spans: list[tuple[int, float, float]],
    first_onset_s: float,
    settings: CorrelationSettings,
) -> Iterator[tuple[str, tuple[Any, ...]]]:
    from scipy.ndimage import map_coordinates

    layout, rate_hz = layout_of(settings), channel.rate_hz
    low_hz, high_hz = settings.band_hz[0], min(settings.band_hz[1], _HIGHEST_SHARE_OF_RATE * rate_hz)
    if high_hz < min(2 * low_hz, settings.band_hz[1]):
        yield from [("coarse", ())] * len(spans)
        return
    digest = digest_of(channel.id, high_hz)
    begins_s, clipped = (channel.start_ns - origin_ns) / NS_PER_S, clipped_samples(channel)
    filtered: dict[int, Floats] = {}
    for wave, start_s, length_s in spans:
        length = round(length_s * layout.rate_hz)
        # The whole length even where S cuts P short, as the other event's window may be longer.
        n_samples = (
            round((settings.p_window_s, settings.s_window_s)[wave] * layout.rate_hz) + 2 * layout.n_shift
        )
        offsets_s = (np.arange(n_samples) - layout.n_shift) / layout.rate_hz
        positions = (start_s - begins_s + offsets_s) * rate_hz
        if (run := run_covering(channel.samples, positions[0], positions[-1])) is None:
            yield "broken", ()
            continue
        if ((positions[0] <= clipped) & (clipped <= positions[length + layout.n_shift])).any():
            yield "clipped", ()
            continue
        if run.start not in filtered:
            even = _at_rate(channel.samples[run], rate_hz, layout.rate_hz)
            filtered[run.start] = band_passed(even, layout.rate_hz, (low_hz, high_hz), causal=True, order=4)
        motion, positions = filtered[run.start], (positions - run.start) * layout.rate_hz / rate_hz
        samples = np.zeros(layout.n_samples)
        samples[: len(positions)] = map_coordinates(motion, [positions], order=5, mode="mirror")
        amplitude = _rms(samples[layout.n_shift : layout.n_shift + length])
        quiet = round(
            (first_onset_s - settings.max_shift_s - begins_s - run.start / rate_hz) * layout.rate_hz
        )
        noise = motion[: max(quiet, 0)][-math.ceil(_NOISE_WINDOWS * settings.p_window_s * layout.rate_hz) :]
        if amplitude <= LEAST_SIGNAL_TO_NOISE * _rms(noise):
            yield "weak", ()
        else:
            yield "cut", (wave, digest, start_s, length, amplitude, samples / np.abs(samples).max())


def _at_rate(samples: Floats, rate_hz: float, wanted_hz: float) -> Floats:
    """A causal filter's delay depends on the rate, so all records are filtered at one."""
    from scipy.ndimage import map_coordinates
    from scipy.signal import convolve, firwin

    if math.isclose(rate_hz, wanted_hz):
        return samples
    if rate_hz > wanted_hz:  # against aliasing; it is symmetric, and so delays nothing
        taps = firwin(
            2 * math.ceil(4 * rate_hz / wanted_hz) + 1, _HIGHEST_SHARE_OF_RATE * wanted_hz, fs=rate_hz
        )
        samples = convolve(np.pad(samples, len(taps) // 2, "edge"), taps, "valid")
    return map_coordinates(samples, [np.arange(0, len(samples), rate_hz / wanted_hz)], order=5, mode="mirror")


def _rms(samples: Floats) -> float:
    return math.sqrt(samples @ samples / max(len(samples), 1))
