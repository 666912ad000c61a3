"""A checked connection to a scheduler, and a plain message for each way in which a cluster fails."""

import logging
import operator
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

from dask.task_spec import Task
from distributed import Client, Future, KilledWorker

from arrayloc import __version__
from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import note

CONNECT_S = 4.0
FIRST_WORKER_S = 10.0
# Long enough for a worker that died to be started again.
NEXT_WORKER_S = 120.0
_POLL_S = 1.0
_INSTALL = note(
    "install-arrayloc-every",
    "install arrayloc {version} on every worker, and start the workers again",
    version=__version__,
)


class Cluster:
    """Threads may share one. Tasks are text and bytes, so the scheduler itself needs no arrayloc."""

    def __init__(self, client: Client, name: str) -> None:
        self._client, self._name = client, note("scheduler-at", "the scheduler at {name}", name=name)

    def n_threads(self) -> int:
        with self._explained():
            return sum(self._client.nthreads().values())

    def check_workers(self) -> None:
        deadline = time.monotonic() + FIRST_WORKER_S
        while not self.n_threads():
            if time.monotonic() > deadline:
                raise input_error(
                    "had-no-workers",
                    "{name} has had no workers for {first_worker_s:g} s: start some with `dask worker`",
                    name=self._name,
                    first_worker_s=FIRST_WORKER_S,
                )
            time.sleep(0.1)
        with self._explained():
            found = self._client.run(resolve_name, "arrayloc:__version__", on_error="return")
        for worker, version in sorted(found.items()):
            if isinstance(version, ImportError | AttributeError):
                raise input_error(
                    "worker-lacks-arrayloc",
                    "the worker at {worker} lacks arrayloc: {install}",
                    worker=worker,
                    install=_INSTALL,
                )
            if isinstance(version, str):  # otherwise it has just died, which costs nothing
                _check_version(worker, version)

    def store(self, content: bytes) -> Future:
        """Unlike what is scattered, the result of a task is made again when its worker dies."""
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(bytes, content, pure=False)

    def submit(self, index: Future, order: bytes) -> Future:
        run = Task(None, resolve_name, "arrayloc.cluster.task:run")
        with self._explained():
            return self._client.submit(operator.call, run, __version__, index, order, pure=False)

    def outcome(self, future: Future) -> tuple[str, bytes]:
        """The worker that did this task, and what it sent back."""
        staffed_at = time.monotonic()
        with self._explained():
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_S)
                if future.done() or self.n_threads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > NEXT_WORKER_S:
                    raise input_error(
                        "lost-last-worker",
                        "{name} lost its last worker {next_worker_s:g} s ago",
                        name=self._name,
                        next_worker_s=NEXT_WORKER_S,
                    )
            # Its worker may yet die before the result is fetched, and then be the last.
            try:
                worker, version, outcome = future.result(timeout=NEXT_WORKER_S)
            except TimeoutError:
                return self.outcome(future)
        _check_version(worker, version)
        return worker, outcome

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise input_error(
                "worker-cannot-import",
                "a worker cannot import what it needs ({error}): {install}",
                error=error,
                install=_INSTALL,
            ) from None
        except KilledWorker as error:
            raise input_error(
                "worker-after-worker",
                "worker after worker died on the same events, the last at {address}: see their"
                " logs, and give them more memory if that was the cause",
                address=error.last_worker.address,
            ) from None
        except Exception as error:
            if isinstance(error, InputError):
                raise
            if self._client.status != "running" or isinstance(error, CancelledError | OSError):
                raise input_error(
                    "connection-lost", "the connection to {name} was lost", name=self._name
                ) from None
            raise


@contextmanager
def connected(scheduler: Any) -> Iterator[Cluster]:
    """A caller's own client is left open."""
    with ExitStack() as stack:
        if isinstance(scheduler, Client):
            if scheduler.status != "running":
                raise input_error(
                    "dask-client-not-running",
                    "the Dask client is {status}, not running",
                    status=scheduler.status,
                )
            cluster = Cluster(scheduler, scheduler.scheduler.address)
        else:
            stack.enter_context(_quiet())
            client = _client(scheduler)
            stack.callback(_close, client)
            cluster = Cluster(client, scheduler)
        cluster.check_workers()
        yield cluster


def _client(address: Any) -> Client:
    example = note(
        "address-such-tcp", "an address such as tcp://127.0.0.1:8786, as `dask scheduler` prints it"
    )
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise input_error(
            "scheduler-but-must",
            "--scheduler is {address!r:.80}, but must be {example}",
            address=address,
            example=example,
        )
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # whatever listens there may answer anything
        cause = (
            note("no-scheduler-answers", "no scheduler answers there")
            if isinstance(error, OSError)
            else " ".join(str(error).split())
        )
        raise input_error(
            "cannot-reach-scheduler",
            "cannot reach the scheduler at {address}: {cause:.200}; give {example}",
            address=address,
            cause=cause,
            example=example,
        ) from None


def _close(client: Client) -> None:
    with suppress(OSError, CancelledError):  # it may have lost its scheduler
        client.close(timeout=CONNECT_S)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    logger = logging.getLogger("distributed")
    loggers = [logger, logger.getChild("client")]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


def _check_version(worker: str, version: str) -> None:
    if version != __version__:
        raise input_error(
            "worker-arrayloc-not",
            "the worker at {worker} has arrayloc {version}, not {other_version}: {install}",
            worker=worker,
            version=version,
            other_version=__version__,
            install=_INSTALL,
        )
