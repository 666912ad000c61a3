"""Records whose events a cluster's workers share out."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from arrayloc.cluster.connection import Cluster
from arrayloc.cluster.task import TaskRequest, TaskResult
from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.data.readings import Channel
from arrayloc.io.records.index import Reads, Records, readable_status
from arrayloc.io.records.sds import day_file_header
from arrayloc.traveltime.lookup import LEVEL_STEP_KM
from arrayloc.traveltime.predictor import Predictor

# Few, so that a worker's death loses little and the last tasks end together.
_MOST_EVENTS_IN_A_TASK = 8
_TASKS_AHEAD_FOR_EACH_THREAD = 8
# An archive's file for today grows as it is read, and the clocks of two machines differ.
_STILL_WRITTEN_S = 600


class ClusterRecords:
    """The index is sent once. Each worker opens the files itself, by their paths."""

    def __init__(self, records: Records, cluster: Cluster) -> None:
        self._records, self._cluster = records, cluster
        self._index = cluster.store(pickle.dumps(records.unread()))
        self._began = time.time()

    @property
    def stations(self) -> list[str]:
        return self._records.stations

    def window(self, station: str, start_ns: int, end_ns: int) -> list[Channel]:
        return self._records.window(station, start_ns, end_ns)

    def share_out(self, work: Callable[..., Any], predictor: Predictor, jobs: Sequence[Any]) -> Iterator[Any]:
        n_ahead = _TASKS_AHEAD_FOR_EACH_THREAD * max(self._cluster.n_threads(), 1)
        size = min(max(len(jobs) // n_ahead, 1), _MOST_EVENTS_IN_A_TASK)
        orders = (
            TaskRequest(
                work, predictor.base, predictor.levels * LEVEL_STEP_KM, list(jobs[first : first + size])
            )
            for first in range(0, len(jobs), size)
        )
        unsent = (self._cluster.submit(self._index, pickle.dumps(order)) for order in orders)
        sent = deque(islice(unsent, max(n_ahead, 256)))  # workers may yet join
        while sent:
            worker, content = self._cluster.outcome(sent.popleft())
            sent.extend(islice(unsent, 1))
            outcome: TaskResult = pickle.loads(content)
            self._check_files(worker, outcome.reads)
            self._records.add_reads(outcome.reads)
            if outcome.error:
                raise outcome.error
            yield from outcome.answers

    def _check_files(self, worker: str, reads: Reads) -> None:
        """A file that only the worker lacks must not pass for a damaged one, nor another file for this."""
        for path, size in reads.sizes.items():
            file = self._records.home / path
            if (here := readable_status(file)) is None or size == here.st_size:
                continue
            advice = note(
                "every-worker-must-see",
                "every worker must see the same waveform files at the same paths, as on a shared disk",
            )
            if size is None:
                raise input_error(
                    "worker-cannot-open",
                    "the worker at {worker} cannot open {file}: {advice}",
                    worker=worker,
                    file=file,
                    advice=advice,
                )
            has_grown = size < here.st_size and here.st_mtime > self._began - _STILL_WRITTEN_S
            if not (has_grown and day_file_header(path)):
                raise input_error(
                    "worker-bytes-not",
                    "the worker at {worker} has {size:,} bytes in {file}, not {st_size:,}: {advice}",
                    worker=worker,
                    size=size,
                    file=file,
                    st_size=here.st_size,
                    advice=advice,
                )
