"""Lanes against NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from arrayloc.jit import lanes
from arrayloc.jit.compiled import entry
from arrayloc.jit.lanes import WIDTH, load_at, store_at
from arrayloc.network.search.order import nth_least

SEEDED = settings(derandomize=True, deadline=None, max_examples=60)


def floats(low, high, count=WIDTH):
    return arrays(float, count, elements=st.floats(low, high))


@entry
def _work_out(a_values, b_values, found):
    a, b = load_at(a_values, 0), load_at(b_values, 0)
    results = (
        (2 - a) * b + a / b - 3 * -a,
        lanes.minimum(a, b) + 10 * lanes.maximum(a, 0.5),
        lanes.sqrt(b) + abs(a),
        lanes.asin(a / 1000),
        lanes.if_less(a, b, lanes.floor(a), lanes.lane_numbers()),
        lanes.broadcast(lanes.total(a)) + 2 * lanes.least(a) + 3 * lanes.greatest(a),
    )
    for i, result in enumerate(results):
        store_at(found, (i, 0), result)


@SEEDED
@given(floats(-1000, 1000), floats(0.01, 1000))
def test_lanes_do_what_arrays_do(a, b):
    found = np.empty((6, WIDTH))
    _work_out(a, b, found)
    expected = [
        (2 - a) * b + a / b + 3 * a,
        np.minimum(a, b) + 10 * np.maximum(a, 0.5),
        np.sqrt(b) + abs(a),
        np.arcsin(a / 1000),
        np.where(a < b, np.floor(a), np.arange(WIDTH)),
        np.full(WIDTH, a.sum() + 2 * a.min() + 3 * a.max()),
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-7)


@entry
def _log(values):
    store_at(values, 0, lanes.log(load_at(values, 0)))


@SEEDED
@given(floats(-300, 300) | floats(-1, 1))
def test_the_logarithm_is_right_at_every_size(exponents):
    _log(values := 10.0**exponents)
    np.testing.assert_allclose(values, exponents * math.log(10), rtol=1e-14, atol=1e-11)


def test_the_logarithm_keeps_what_is_not_finite():
    _log(values := np.array([np.nan, np.inf] * (WIDTH // 2)))
    np.testing.assert_array_equal(values[:2], [np.nan, np.inf])


@entry
def _gather(table, small, indices, found):
    index = load_at(indices, 0)
    here, after = lanes.gather_pairs(table, index, 3)
    for i, result in enumerate((here, after, lanes.gather(small, index, 3))):
        store_at(found, (i, 0), result)
    return lanes.gather_pairs(table, indices[0], 3), lanes.gather(small, indices[0], 3)


def test_gathers_read_the_elements_asked_for():
    random = np.random.default_rng(1)
    table, small = random.random((5, 20), np.float32), random.integers(0, 256, (5, 20), np.uint8)
    index, found = random.integers(0, 96, WIDTH), np.empty((3, WIDTH))
    pair, one = _gather(table, small, index.astype(float), found)
    np.testing.assert_array_equal(
        found, [table.flat[index + 3], table.flat[index + 4], small.flat[index + 3]]
    )
    assert (*pair, one) == tuple(found[:, 0])


@entry
def _nth_least(values, count, n):
    return nth_least(values, count, n)


@pytest.mark.parametrize("count", [1, 7, 8, 9, 40, 700])
def test_order_statistics_hold_with_ties(count):
    values = np.random.default_rng(count).integers(-5, 5, count + WIDTH).astype(float)
    assert [_nth_least(values, count, n) for n in range(count)] == sorted(values[:count])
