"""Times through uniform layers with their slopes against each layer's slowness, for fitting a model.

The tables take a second to build, and a fit tries dozens of models. Here the Earth is flattened, and a wave
is the direct one or a head wave. Within 800 km that agrees with the tables to a few hundredths of a second.
"""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import EARTH_RADIUS_KM

# A step squares the error, and the time is stationary at the true ray.
_MOST_STEPS, _NEAR_ENOUGH = 7, 0.003


class LayerTimes(NamedTuple):
    time_s: Floats
    per_distance_s_km: Floats
    per_depth_s_km: Floats
    layer_s: Floats  # [path, layer]: the time spent there, which is the slope against ln(slowness)
    per_top_s_km: Floats  # [path, layer]: the slope against the depth of its top


def layer_times(
    top_km: Floats,
    velocity_km_s: Floats,
    distance_km: Floats,
    source_km: Floats,
    receiver_km: Floats,
    refractors: tuple[Ints, Ints],
) -> LayerTimes:
    """The earliest of the waves that bottom in a range of layers, which is given for each path by its ends.

    The first layer has no top, and the last no bottom. Where no such wave exists, the direct one stands in.
    """
    slowness = (1 - top_km / EARTH_RADIUS_KM) / velocity_km_s
    tops, source, receiver = (
        -EARTH_RADIUS_KM * np.log1p(-km / EARTH_RADIUS_KM) for km in (top_km, source_km, receiver_km)
    )
    tops, bottoms, layers = np.append(-np.inf, tops[1:]), np.append(tops[1:], 1e4), np.arange(len(tops))
    upper, lower = np.minimum(source, receiver)[:, None], np.maximum(source, receiver)[:, None] + 1e-6
    between_km = np.clip(lower, tops, bottoms) - np.clip(upper, tops, bottoms)
    own = np.searchsorted(tops, lower[:, 0]) - 1
    p, vertical = _direct_ray(between_km, slowness, distance_km)
    time_s = p * distance_km + (between_km * vertical).sum(axis=1)

    # [layer, refractor]: the vertical slowness of a head wave, and the km that it advances for each km down.
    is_above, is_slower = layers[:, None] < layers, slowness[:, None] > slowness
    rising = np.sqrt(np.maximum(slowness[:, None] ** 2 - slowness**2, 1e-12)) * is_above
    legs_km = between_km + 2 * (bottoms - np.clip(lower, tops, bottoms))
    advance_km = legs_km @ (slowness / (rising + ~is_above) * is_above)
    is_blocked = (legs_km > 0) @ (is_above & ~is_slower)
    head_s = distance_km[:, None] * slowness + legs_km @ rising
    head_s += np.maximum(advance_km - distance_km[:, None], 0) * slowness * 0.05  # to join on smoothly
    head_s[:, -1] -= (
        np.maximum(distance_km - advance_km[:, -1], 0) ** 3 * slowness[-1] / (24 * EARTH_RADIUS_KM**2)
    )
    first, last = (layer[:, None] for layer in refractors)
    is_wanted = (layers > own[:, None]) & (layers >= first) & (layers <= last) & ~is_blocked
    head_s = np.where(
        is_wanted & ((advance_km < distance_km[:, None]) | (first > own[:, None])), head_s, np.inf
    )
    refractor, head_s = head_s.argmin(axis=1), head_s.min(axis=1)
    is_head = (head_s < time_s) | ((first[:, 0] > own) & np.isfinite(head_s))

    heads, along = np.flatnonzero(is_head), refractor[is_head]
    time_s[heads], p[heads], vertical[heads] = head_s[heads], slowness[along], rising.T[along]
    between_km[heads] = legs_km[heads] * is_above.T[along]
    layer_s = between_km * slowness**2 / np.maximum(vertical, 1e-9)
    layer_s[heads, along] = time_s[heads] - layer_s[heads].sum(axis=1)
    at_source = np.take_along_axis(vertical, np.searchsorted(tops, source)[:, None] - 1, axis=1)[:, 0]
    n_crossings = (
        (tops > upper).astype(float)
        * (layers <= np.where(is_head, refractor, own)[:, None])
        * (1 + (tops > lower))
    )
    per_top = n_crossings * (np.roll(vertical, 1, axis=1) - vertical)
    return LayerTimes(
        time_s, p, np.where(is_head | (source < receiver), -at_source, at_source), layer_s, per_top
    )


def _direct_ray(thickness_km: Floats, slowness: Floats, distance_km: Floats) -> tuple[Floats, Floats]:
    """Its horizontal slowness, and its vertical slowness in each layer.

    Distance is concave in the tangent of the ray's angle in the fastest layer, so Newton's steps only rise.
    """
    least = np.where(thickness_km > 0, slowness, np.inf).min(axis=1, keepdims=True)
    ratio = np.minimum(least / slowness, 1.0)
    bend, width_km = 1 - ratio**2, thickness_km * ratio
    tangent = distance_km / width_km.sum(axis=1)
    for _ in range(_MOST_STEPS):
        squared = 1 + bend * tangent[:, None] ** 2
        per_tangent_km = width_km / np.sqrt(squared)
        short_km = distance_km - tangent * per_tangent_km.sum(axis=1)
        tangent = tangent + short_km / (per_tangent_km / squared).sum(axis=1)
        if (short_km < _NEAR_ENOUGH * distance_km).all():
            break
    secant = np.hypot(1, tangent)
    vertical = slowness * np.sqrt(1 + bend * tangent[:, None] ** 2) / secant[:, None]
    return least[:, 0] * tangent / secant, vertical
