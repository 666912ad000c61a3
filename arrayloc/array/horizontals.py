"""The transverse motion of an array's elements, which holds S and little of the coda of P."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from arrayloc.data.readings import Channel, Element
from arrayloc.data.signals import resampled

_STEEPEST_DIP_DEG = 10
_LEAST_SINE_BETWEEN = 0.5


def transverse_elements(elements: list[Element], backazimuth_deg: float) -> list[Element]:
    """The elements with two horizontals of known direction, each with its transverse motion alone.

    That channel is marked as pointing up, since an array is measured on the channels that do.
    """
    turned = [replace(one, channels=_transverse(one.channels, backazimuth_deg)) for one in elements]
    return [one for one in turned if one.channels]


def _transverse(channels: list[Channel], backazimuth_deg: float) -> list[Channel]:
    sensors = defaultdict(list)
    for channel in channels:
        is_alive = np.nanmax(channel.samples) > np.nanmin(channel.samples)
        if abs(channel.dip_deg) < _STEEPEST_DIP_DEG and np.isfinite(channel.azimuth_deg) and is_alive:
            sensors[channel.id[:-1]].append(channel)
    found = []
    for name, (first, *others) in sensors.items():
        for second in others:
            angles = np.radians(np.array([first.azimuth_deg, second.azimuth_deg]) - backazimuth_deg - 180)
            axes = np.column_stack([np.cos(angles), np.sin(angles)])
            if abs(np.linalg.det(axes)) >= _LEAST_SINE_BETWEEN:
                pair = [first.samples, resampled(second, first.start_ns, first.rate_hz, len(first.samples))]
                samples = np.linalg.inv(axes)[1] @ np.array(pair)
                found.append(Channel(f"{name}T", first.start_ns, first.rate_hz, samples, 0, -90))
                break
    return found
