"""Running pieces of work side by side."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Between kernels a thread holds the GIL, so more of them would add memory and no speed.
MOST_AT_ONCE = 4
_POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait that has no time limit


class _BlasUsers:
    lock, count = threading.Lock(), 0
    limit: Any = None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS adds in an order that depends on its number of threads, and so would a result's last digits.

    The caller's own number is restored when the last of any overlapping runs ends.
    """
    with _BlasUsers.lock:
        if not _BlasUsers.count:
            _BlasUsers.limit = threadpool_limits(1, "blas")
        _BlasUsers.count += 1
    try:
        yield
    finally:
        with _BlasUsers.lock:
            _BlasUsers.count -= 1
            if not _BlasUsers.count:
                _BlasUsers.limit.restore_original_limits()


def n_cores(wanted: int | None) -> int:
    if wanted is None and hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return wanted or os.cpu_count() or 1


def side_by_side(
    work: Callable[[Item], Answer], items: Iterable[Item], n_threads: int
) -> Generator[Answer, None, None]:
    """The answers in order. Only a few are worked out ahead, so that they do not pile up."""
    if n_threads == 1:
        yield from map(work, items)
        return
    pool, interrupted = ThreadPoolExecutor(n_threads), False
    try:
        unbegun = (pool.submit(work, item) for item in items)
        begun = deque(islice(unbegun, n_threads + 1))
        while begun:
            while not wait([begun[0]], _POLL_S).done:
                pass
            answer = begun.popleft().result()
            begun.extend(islice(unbegun, 1))
            yield answer
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)
