"""Putting an event's few values in order."""

import math

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.jit.compiled import hot
from arrayloc.jit.lanes import WIDTH, broadcast, greatest, if_less, load_at, maximum


@hot
def nth_least(values: Floats, count: int, n: int) -> float:
    """Of the first `count` values, counting from 0. There must be room for WIDTH more after them.

    It counts for each value how many are less, which leaves no branch to mispredict.
    """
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
def insert_sorted(values: Floats, count: int, value: float) -> int:
    """Add to the first `count` of `values`, keeping them in order."""
    at = count
    while at > 0 and values[at - 1] > value:
        values[at] = values[at - 1]
        at -= 1
    values[at] = value
    return count + 1
