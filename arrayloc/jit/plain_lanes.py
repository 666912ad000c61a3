"""What each operation of `lanes` means, in NumPy. With NUMBA_DISABLE_JIT=1 the kernels run on these."""

from typing import Any

import numpy as np

WIDTH = 8


class _Lanes(np.ndarray):
    """A value, as a number is: `a += b` leaves other names for `a` unchanged."""

    __iadd__ = __isub__ = __imul__ = __itruediv__ = lambda *_: NotImplemented


def load(array: Any) -> Any:
    return np.array(array, float).view(_Lanes)


def store(array: Any, value: Any) -> None:
    array[:] = value


def load_at(array: Any, index: Any) -> Any:
    return load(array[_span(index)])


def store_at(array: Any, index: Any, value: Any) -> None:
    array[_span(index)] = value


def _span(index: Any) -> Any:
    *row, first = index if isinstance(index, tuple) else (index,)
    return (*row, int(first) + np.arange(WIDTH))


def gather(array: Any, index: Any, offset: int) -> Any:
    return load(array.reshape(-1)[np.asarray(index, int) + offset])[()]


def gather_pairs(array: Any, index: Any, offset: int) -> Any:
    return gather(array, index, offset), gather(array, index, offset + 1)


def broadcast(value: float) -> Any:
    return load([value] * WIDTH)


def lane_numbers() -> Any:
    return load(range(WIDTH))


def if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return load(np.where(a < b, then, otherwise))[()]


def total(value: Any) -> Any:
    return np.asarray(value).sum()


def least(value: Any) -> Any:
    return np.asarray(value).min()


def greatest(value: Any) -> Any:
    return np.asarray(value).max()


floor, sqrt, log, asin, minimum, maximum = np.floor, np.sqrt, np.log, np.arcsin, np.minimum, np.maximum
