"""Who reads a run's records: this process, or the workers of a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from arrayloc.data.errors import input_error
from arrayloc.data.readings import RecordSource
from arrayloc.jit.threads import one_blas_thread

if TYPE_CHECKING:
    from arrayloc.io.records.index import Records

Scheduler = Any  # the address of a Dask scheduler, or a distributed.Client


@contextmanager
def workers_at(
    scheduler: Scheduler, waveforms: Any
) -> Iterator[Callable[["Records | None"], RecordSource | None]]:
    """Connect for the length of a run. Gives the function that turns records into those for the stages.

    Whoever reads them, the records given to that function learn which files were read and which are damaged.
    """
    with one_blas_thread(), _connected(scheduler, waveforms) as shared:
        yield shared


@contextmanager
def _connected(scheduler: Scheduler, waveforms: Any) -> Iterator[Callable[[Any], RecordSource | None]]:
    if scheduler is None:
        yield lambda records: records
        return
    if waveforms is None:
        raise input_error(
            "scheduler-shares-out", "--scheduler shares out picking and beaming, but no waveforms were given"
        )
    if find_spec("distributed") is None:
        raise input_error(
            "scheduler-needs-dask",
            '--scheduler needs Dask: in the clone of arrayloc, run pip install ".[cluster]"',
        )
    from arrayloc.cluster.connection import connected
    from arrayloc.cluster.records import ClusterRecords

    with connected(scheduler) as cluster:
        yield lambda records: records and ClusterRecords(records, cluster)
