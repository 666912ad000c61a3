"""What a worker does with one task."""

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from distributed import get_worker
from numpy.typing import ArrayLike

from arrayloc import __version__
from arrayloc.data.errors import ArraylocError
from arrayloc.io.records.index import Reads, Records
from arrayloc.jit.threads import one_blas_thread
from arrayloc.traveltime.predictor import predictor_for
from arrayloc.traveltime.table import BaseModel


class TaskRequest(NamedTuple):
    work: Callable[..., Any]
    base: BaseModel  # tables are quicker built than sent
    elevation_km: ArrayLike
    jobs: list[Any]


class TaskResult(NamedTuple):
    answers: list[Any]
    reads: Reads
    error: ArraylocError | None


def run(version: str, index: bytes, order: bytes) -> tuple[str, str, bytes]:
    """The worker's address, its version of arrayloc and, if that is the one asked for, the pickled Outcome.

    Every version must keep this name and signature, which is how a worker that joins late is found out.
    """
    return get_worker().address, __version__, _outcome(index, order) if version == __version__ else b""


@one_blas_thread()
def _outcome(index: bytes, order: bytes) -> bytes:
    records = _records(index).unread()
    work, base, elevation_km, jobs = pickle.loads(order)
    predictor = predictor_for(base, elevation_km)
    try:
        return pickle.dumps(TaskResult([work(records, predictor, job) for job in jobs], records.reads, None))
    except ArraylocError as error:
        return pickle.dumps(TaskResult([], records.reads, error))


@lru_cache(maxsize=2)
def _records(index: bytes) -> Records:
    return pickle.loads(index)
