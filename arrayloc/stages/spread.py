"""Work on each event's records, done here or by the workers of a cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar, runtime_checkable

from arrayloc.data.readings import RecordSource
from arrayloc.traveltime.predictor import Predictor

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Work = Callable[[RecordSource, Predictor, Job], Answer]


@runtime_checkable
class SharedRecords(RecordSource, Protocol):
    """Records that other processes can read too."""

    def spread(self, work: Work[Any, Any], predictor: Predictor, jobs: Sequence[Any]) -> Iterator[Any]: ...


def answers(
    work: Work[Job, Answer], records: RecordSource, predictor: Predictor, jobs: Sequence[Job]
) -> Iterator[Answer]:
    """`work(records, tables, job)` for each job, in order.

    The work, jobs and answers must pickle. Work may be done twice, and may ask the tables only for the first
    arrivals and crustal phases of their layered model.
    """
    if isinstance(records, SharedRecords):
        return records.spread(work, predictor, jobs)
    return (work(records, predictor, job) for job in jobs)
