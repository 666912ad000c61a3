"""Running pieces of work side by side."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Between kernels a thread holds the GIL, so more of them would add memory and no speed.
MOST_AT_ONCE = 4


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
            answer = begun.popleft().result()
            begun.extend(islice(unbegun, 1))
            yield answer
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)
