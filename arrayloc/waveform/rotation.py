"""Rotation of three components, however they point, to vertical, radial and transverse."""

import math
from collections import defaultdict

import numpy as np

from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.errors import MeasurementError, measurement_error
from arrayloc.data.notes import clauses, listed, note
from arrayloc.data.readings import Channel, RotatedRecord
from arrayloc.data.signals import ON_SAMPLE, last_sample_ns, resampled, sample_position

# Volume spanned by the three unit axes: 1 when they are square, 0.5 when two are 30° apart.
_LEAST_VOLUME = 0.5
_NOMINAL_AZIMUTH_DEG = {"N": 0, "E": 90}
NO_RECORD = note("no-record", "there is no record at that time")


def best_rotation(channels: list[Channel], backazimuth_deg: float) -> tuple[RotatedRecord, list[Channel]]:
    """Ground motion up (Z), away from the source (R) and 90° clockwise from that (T); and the channels used.

    A component with azimuth α and dip δ records −Z·sin δ + cos δ·(R·cos(α − ρ) + T·sin(α − ρ)), where
    ρ = back-azimuth + 180°. The three such equations are solved, so the axes need not be square. Of several
    instruments the best usable one is taken: unbroken, then unclipped, then the most finely sampled.
    """
    if not math.isfinite(backazimuth_deg):
        raise measurement_error(
            "cannot-rotate",
            "cannot rotate to a back-azimuth of {backazimuth_deg}",
            backazimuth_deg=backazimuth_deg,
        )
    causes = []
    for components in sorted(sensors(channels), key=preference):
        try:
            return _rotated(components, backazimuth_deg % 360), components
        except MeasurementError as error:
            causes.append(error.note)
    raise MeasurementError(clauses(causes) or NO_RECORD)


def sensors(channels: list[Channel]) -> list[list[Channel]]:
    instruments = defaultdict(list)
    for channel in channels:
        instruments[channel.id[:-1]].append(channel)
    return [triple for components in instruments.values() for triple in _triples(components)]


def _triples(components: list[Channel]) -> list[list[Channel]]:
    """Some stations keep a sensor's own axes beside Z, N and E, under the same band and instrument code."""
    by_letter = {channel.id[-1]: channel for channel in components}
    complete = [letters for letters in ("ZNE", "Z12", "123", "UVW") if set(letters) <= by_letter.keys()]
    if len(components) <= 3 or not complete:
        return [components]
    return [[by_letter[letter] for letter in letters] for letters in complete]


def preference(components: list[Channel]) -> tuple[bool, bool, bool, float, str]:
    too_slow = min(channel.rate_hz for channel in components) < 10
    broken = any(np.isnan(channel.samples).any() for channel in components)
    clipped = any(clipped_samples(channel).size for channel in components)
    return too_slow, broken, clipped, -components[0].rate_hz, components[0].id


def _rotated(components: list[Channel], backazimuth_deg: float) -> RotatedRecord:
    _check(components)
    axes = np.array([_axis(channel, backazimuth_deg) for channel in components])
    if abs(np.linalg.det(axes)) < _LEAST_VOLUME:
        pointing = listed(
            note(
                "channel-direction",
                "{id} (azimuth {azimuth_deg:g}°, dip {dip_deg:g}°)",
                id=c.id,
                azimuth_deg=c.azimuth_deg,
                dip_deg=c.dip_deg,
            )
            for c in components
        )
        raise measurement_error(
            "axes-not-apart", "{pointing} do not point three different ways", pointing=pointing
        )

    finest = max(components, key=lambda channel: (channel.rate_hz, abs(channel.dip_deg)))
    first = math.ceil(max(sample_position(finest, c.start_ns) for c in components) - ON_SAMPLE)
    last = math.floor(min(sample_position(finest, last_sample_ns(c)) for c in components) + ON_SAMPLE)
    disjoint = note("no-common-time", "{names} have no time in common", names=_names(components))
    if last <= first:
        raise MeasurementError(disjoint)
    start_ns = finest.start_ns + round(first / finest.rate_hz * NS_PER_S)
    recorded = np.array([resampled(c, start_ns, finest.rate_hz, last - first + 1) for c in components])
    complete = np.isfinite(recorded).all(axis=0)
    if not complete.any():
        raise MeasurementError(disjoint)
    recorded -= recorded[:, complete].mean(axis=1, keepdims=True)
    vertical, radial, transverse = np.linalg.inv(axes) @ recorded
    notes = tuple(remark for channel in components for remark in remarks(channel, finest))
    return RotatedRecord(start_ns, finest.rate_hz, backazimuth_deg, vertical, radial, transverse, notes)


def _check(components: list[Channel]) -> None:
    if len(components) != 3:
        names = _names(components)
        why = note(
            "three-components-needed", "three components are needed, but the record has {names}", names=names
        )
    elif names := _names([c for c in components if math.isnan(c.azimuth_deg + c.dip_deg)]):
        why = note(
            "orientation-unknown", "the orientation of {names} is unknown; give an inventory", names=names
        )
    elif names := _names([c for c in components if is_dead(c)]):
        why = note("dead-channel", "no ground motion on {names}: the channel is dead", names=names)
    else:
        return
    raise MeasurementError(why)


def _axis(channel: Channel, backazimuth_deg: float) -> Floats:
    dip, turn = np.radians([channel.dip_deg, channel.azimuth_deg - backazimuth_deg - 180])
    return np.array([-np.sin(dip), np.cos(dip) * np.cos(turn), np.cos(dip) * np.sin(turn)])


def is_dead(channel: Channel) -> bool:
    return np.unique(channel.samples[np.isfinite(channel.samples)]).size < 2


def clipped_samples(channel: Channel) -> Ints:
    """Where the record dwells at its extremes, as a wave that is free to swing does not."""
    samples = channel.samples[np.isfinite(channel.samples)]
    if not samples.size:
        return np.empty(0, np.int64)
    near = 1e-4 * np.ptp(samples)
    at_limit = (channel.samples >= samples.max() - near) | (channel.samples <= samples.min() + near)
    dwelling = np.flatnonzero(at_limit[1:] & at_limit[:-1])
    # A few counts of noise dwell there too.
    return dwelling if len(dwelling) >= 8 and np.unique(samples).size >= 100 else dwelling[:0]


def remarks(channel: Channel, finest: Channel) -> list[str]:
    found: list[str] = []
    nominal_deg = _NOMINAL_AZIMUTH_DEG.get(channel.id[-1])
    if nominal_deg is not None and abs(channel.azimuth_deg - nominal_deg) > 0.5:
        said = note("channel-turned", "{id} points to {deg:g}°", id=channel.id, deg=channel.azimuth_deg)
        found.append(said)
    if channel.dip_deg > 45:
        found.append(note("channel-down", "{id} points down", id=channel.id))
    if channel.rate_hz != finest.rate_hz:
        rates = {"from_hz": channel.rate_hz, "to_hz": finest.rate_hz}
        said = note(
            "channel-resampled", "{id} was resampled from {from_hz:g} to {to_hz:g} Hz", id=channel.id, **rates
        )
        found.append(said)
    elif 0.01 < (late := sample_position(finest, channel.start_ns) % 1) < 0.99:
        said = note(
            "channel-late", "{id} starts {late:.2f} sample late, and was aligned", id=channel.id, late=late
        )
        found.append(said)
    if np.isnan(channel.samples).any():
        found.append(note("channel-gap", "{id} has a gap", id=channel.id))
    if clipped_samples(channel).size:
        found.append(note("channel-clipped", "{id} is clipped", id=channel.id))
    return found


def _names(channels: list[Channel]) -> str:
    return ", ".join(channel.id for channel in channels)
