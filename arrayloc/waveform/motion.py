"""The most that a station's channels can give: rotated if possible, and else as they were recorded."""

import math
from dataclasses import dataclass, replace

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.errors import MeasurementError
from arrayloc.data.notes import note, parts_of
from arrayloc.data.readings import Channel, RotatedRecord
from arrayloc.data.signals import resampled
from arrayloc.waveform.rotation import best_rotation, clipped_samples, is_dead, preference, remarks, sensors
from arrayloc.waveform.strength import onset_strength

_FILLED_GAP_S = 1.0
_SPIKE_RATIO = 10
_CLEAR_LOG_RATIO = 3.0


@dataclass(frozen=True)
class Motion:
    """Unless `rotated`, the record's R and T are horizontals as recorded, and a missing component is zero."""

    record: RotatedRecord
    rotated: bool
    clipped_from_ns: float  # when a horizontal first clips; infinite if none does
    is_acceleration: bool


def motion_of(channels: list[Channel], backazimuth_deg: float) -> Motion:
    # The second letter of a SEED code names the sensor: these record pressure, mass position, weather, time.
    seismic = [c for c in channels if not _is_auxiliary(c.id.rpartition(".")[2])]
    mended = [_repaired(channel) for channel in seismic]
    channels, passed_over = _responding([channel for channel, _ in mended])
    try:
        (record, used), rotated = best_rotation(channels, backazimuth_deg), True
    except MeasurementError as error:
        (record, used), rotated = _as_recorded(channels, backazimuth_deg, error.note), False
    clipped = [part.args["id"] for part in parts_of(record.notes) if part.code == "channel-clipped"]
    clipped_ns = [
        c.start_ns + clipped_samples(c)[0] / c.rate_hz * NS_PER_S
        for c in channels
        if c.id in clipped and not _is_vertical(c)
    ]
    notes = (*record.notes, *passed_over, *(each for _, own in mended for each in own))
    first_clipped_ns = min(clipped_ns, default=math.inf)
    return Motion(replace(record, notes=notes), rotated, first_clipped_ns, _is_accelerometer(used[0]))


def _responding(channels: list[Channel]) -> tuple[list[Channel], list[str]]:
    """Without any sensor that shows only noise while another shows a signal, as an unplugged one does."""
    groups = sensors(channels)
    if len(groups) < 2:
        return channels, []
    peaks = [
        np.mean([onset_strength(c.samples[None], c.rate_hz, 100, memory=6).log_ratio.max() for c in group])
        for group in groups
    ]
    least = min(_CLEAR_LOG_RATIO, 0.85 * max(peaks))
    kept = {c.id: c for group, peak in zip(groups, peaks, strict=True) if peak >= least for c in group}
    quiet = ", ".join(channel.id for channel in channels if channel.id not in kept)
    said = note("quiet-sensor", "{quiet} left out: another sensor shows more signal", quiet=quiet)
    return list(kept.values()), [said] if quiet else []


def _is_auxiliary(code: str) -> bool:
    return len(code) == 3 and code[1] in "CDKMW" and code[2] not in "12"


def _is_accelerometer(channel: Channel) -> bool:
    """SEED's letter for one is N; older networks use L or G."""
    code = channel.id.rpartition(".")[2]
    return len(code) == 3 and code[1] in "NLG"


def _is_vertical(channel: Channel) -> bool:
    return channel.id[-1].upper() == "Z" or (channel.id[-1].upper() not in "NE" and abs(channel.dip_deg) > 60)


def _repaired(channel: Channel) -> tuple[Channel, list[str]]:
    """Without lone spikes and gaps filled with a constant, either of which would pass for an onset."""
    samples = channel.samples.copy()
    notes: list[str] = []
    if len(samples) < 20 or is_dead(channel):
        return channel, notes
    steps = np.abs(np.diff(samples))
    flats = np.flatnonzero(np.diff(steps == 0, prepend=False, append=False)).reshape(-1, 2)
    for first, last in flats[np.diff(flats)[:, 0] >= max(20, _FILLED_GAP_S * channel.rate_hz)]:
        samples[first : last + 1] = np.nan
    around = np.lib.stride_tricks.sliding_window_view(steps, 12).T.copy()
    others = np.maximum(around[:5].max(axis=0), around[7:].max(axis=0))
    limit = _SPIKE_RATIO * np.maximum(others, np.min(steps[steps > 0], initial=np.inf))
    spikes = 6 + np.flatnonzero(around[5:7].min(axis=0) > limit)
    if spikes.size:
        samples[spikes] = (samples[spikes - 1] + samples[spikes + 1]) / 2
        notes.append(note("spikes-removed", "{id} had spikes, which were removed", id=channel.id))
    return replace(channel, samples=samples), notes


def _as_recorded(
    channels: list[Channel], backazimuth_deg: float, why: str
) -> tuple[RotatedRecord, list[Channel]]:
    instruments = sensors([channel for channel in channels if not is_dead(channel)])
    if not instruments:
        raise MeasurementError(why)
    live = min(instruments, key=lambda own: (preference(own)[0], -min(len(own), 3), preference(own)))
    vertical = [channel for channel in live if _is_vertical(channel)][:1]
    horizontal = [channel for channel in live if not _is_vertical(channel)]
    # Of three axes that point no known way, the last stands in for the vertical.
    vertical, horizontal = vertical or horizontal[2:3], horizontal[:2]
    axis = max(
        vertical + horizontal, key=lambda c: (np.isfinite(c.samples).sum() / c.rate_hz // 1, c.rate_hz)
    )
    traces: Floats = np.zeros((3, len(axis.samples)))
    for row, channel in [*enumerate(vertical), *enumerate(horizontal, 1)]:
        traces[row] = resampled(channel, axis.start_ns, axis.rate_hz, len(axis.samples))
    notes = [each for channel in vertical + horizontal for each in remarks(channel, axis)]
    if len(channels) > 1 or horizontal:
        notes.insert(0, note("not-rotated", "not rotated: {why}", why=why))
    record = RotatedRecord(
        axis.start_ns, axis.rate_hz, backazimuth_deg, traces[0], traces[1], traces[2], tuple(notes)
    )
    return record, live
