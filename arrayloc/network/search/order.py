"""Putting an event's values in order."""

import math

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.jit.compiled import hot
from arrayloc.jit.lanes import WIDTH, broadcast, greatest, if_less, load_at, maximum

_MOST_COUNTED = 500


@hot
def nth_least(values: Floats, count: int, n: int) -> float:
    """Of the first `count` values, counting from 0. There must be room for WIDTH more after them.

    Of a few, it counts for each how many are less, which leaves no branch to mispredict. Many are sorted.
    """
    if count > _MOST_COUNTED:
        sort(values[:count])
        return values[n]
    for i in range(count, count + WIDTH):
        values[i] = math.inf
    found = broadcast(-math.inf)
    for first in range(0, count, WIDTH):
        own, n_less = load_at(values, first), broadcast(0.0)
        for i in range(np.uint64(count)):
            n_less += if_less(values[i], own, 1.0, 0.0)
        found = maximum(found, if_less(n_less, n + 0.5, own, -math.inf))
    return greatest(found)


@hot
def sort(values: Floats) -> None:
    """Shell's sort, which is quick to compile, and for a few values is plain insertion."""
    gap = 1
    while gap < len(values) // 12:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(values)):
            value, at = values[i], i
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
        gap //= 3
