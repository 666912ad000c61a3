"""Working through batches so that a run can be watched, stopped and taken up again."""

import hashlib
import json
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import note
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.store.folder import CannotWriteError, cannot_write
from arrayloc.io.store.saved import IN_PROGRESS, SavedBatches, is_saved_progress, saved_batches
from arrayloc.jit.threads import side_by_side
from arrayloc.settings import Settings

if TYPE_CHECKING:
    from arrayloc.io.records.index import Records

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = ("numpy", "numba", "pandas", "pyarrow")

# A batch's tables, each indexed so as to sort its rows among the other batches', and whatever else it found.
Work = Callable[[int], tuple[Mapping[str, pd.DataFrame], Any]]


class Watcher:
    """Is told how a run is getting on. This one says nothing."""

    def advance(self, task: str, n_done: int, n_all: int, unit: str) -> None:
        """The first call for a task gives what an earlier run had done."""

    def saving(self, listing: Path) -> None:
        """From now on the run can be taken up again, and its results so far are in this file."""

    def tell(self, news: str) -> None:
        pass

    def warn(self, warnings: Iterable[str]) -> None:
        pass


@dataclass(frozen=True)
class LongRun:
    saved: SavedBatches
    listed: str
    watcher: Watcher

    def work_through(
        self, task: str, sizes: Sequence[int], work: Work, n_at_once: int, records: "Records | None"
    ) -> Iterator[Any]:
        """Do and save the batches, of `sizes` events, not yet saved. Gives each one's rest, in order."""
        saved, n_all = self.saved, sum(sizes)
        is_saved = [saved.load(batch) is not None for batch in range(len(sizes))]
        n_done = sum(size for size, is_done in zip(sizes, is_saved, strict=True) if is_done)
        if n_done:
            self.watcher.tell(
                note(
                    "resuming",
                    "Resuming: {n_done:,} of {n_all:,} events were saved by an earlier run.",
                    n_done=n_done,
                    n_all=n_all,
                )
            )
        elif saved.has_others:
            self.watcher.tell(
                note(
                    "starting-afresh",
                    "Starting afresh: the saved work in that folder is from other inputs, settings or code.",
                )
            )

        def finished(batch: int) -> Any:
            if is_saved[batch] and (found := saved.load(batch)):
                _restore_reads(records, *found["reads"])
                return found["rest"]
            before = _reads(records)
            tables, rest = work(batch)
            files, faults = _reads(records)
            reads = [sorted(map(str, files - before[0])), sorted(faults - before[1])]
            saved.save(batch, tables, {"rest": rest, "reads": reads})
            return rest

        self.watcher.saving(saved.folder / f"{self.listed}.csv")
        self.watcher.advance(task, n_done, n_all, "events")
        rests = side_by_side(finished, range(len(sizes)), n_at_once)
        with saved.listing(self.listed) as listing, closing(rests):
            for batch, rest in enumerate(rests):
                listing.add(saved.table(batch, self.listed))
                if not is_saved[batch]:
                    n_done += sizes[batch]
                    self.watcher.advance(task, n_done, n_all, "events")
                yield rest


@contextmanager
def long_run(
    folder: Path, key: str, listed: str, inputs: Iterable[Path], watcher: Watcher
) -> Iterator[LongRun]:
    """`listed` names the table that the user can watch grow."""
    for path in inputs:
        if path.resolve() == (folder / IN_PROGRESS / f"{listed}.csv").resolve():
            raise input_error(
                "input-would-overwritten",
                "{target}: this is an input, and would be overwritten; write elsewhere",
                target=path,
            )
    with saved_batches(folder, key, listed) as saved:
        try:
            yield LongRun(saved, listed, watcher)
        except (OSError, CannotWriteError) as error:
            cause = (error if isinstance(error, CannotWriteError) else cannot_write(folder, error)).note
            raise CannotWriteError(
                note(
                    "what-finished-saved",
                    "{cause}. What was finished is saved: correct the problem, and the same command"
                    " goes on from there",
                    cause=cause,
                )
            ) from None


def key_of(settings: Settings, sources: list[Source], waveforms: Source, described: Any) -> str:
    """A digest of all that a run's results rest on. `described` has the checksums of the `sources`."""
    if not all(isinstance(source, str | Path) for source in (*sources, *as_list(waveforms))) or any(
        Path(path).exists() and not Path(path).is_file() for path in sources
    ):
        return uuid.uuid4().hex  # an object or a pipe may hold anything the next time
    about = [
        settings.model_dump(mode="json", exclude={"threads"}),
        sources,  # as they were spelt, which is how messages quote them
        described,
        [state for source in as_list(waveforms) for state in _file_states(source)],
        [sys.version, *(sys.modules[name].__version__ for name in _LIBRARIES)],
    ]
    digest = hashlib.sha256(json.dumps(about, default=str).encode())
    for pattern in ("*.py", "*.csv"):
        for file in sorted(_PACKAGE.rglob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:24]


def _file_states(waveforms: str | Path) -> list[tuple[Path, int, int]]:
    """Sizes and dates, as an archive is too large to read through."""
    from arrayloc.io.records.opening import files_of

    files = [file for file in files_of(waveforms) if not is_saved_progress(file)]
    return [(file, (status := file.stat()).st_size, status.st_mtime_ns) for file in files]


def _reads(records: "Records | None") -> tuple[set[Any], set[Any]]:
    """The files read so far and the faults found in them, which the run's record lists."""
    return (set(records.reads.sizes), set(records.reads.faults)) if records else (set(), set())


def _restore_reads(records: "Records | None", files: list[str], faults: list[str]) -> None:
    if records:
        records.reads.sizes.update(dict.fromkeys(map(Path, files)))
        records.reads.faults.update(faults)
