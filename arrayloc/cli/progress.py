"""How a long run is getting on, on standard error: a bar at a terminal, and plain lines anywhere else."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from arrayloc.cli import console
from arrayloc.cli.console import tr, translate_note
from arrayloc.run.resuming import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress

BAR_AFTER_S = 2.0
# A log hears of a task only if it has run for the first, and has the second still to go.
LINE_AFTER_S, WORTH_A_LINE_S, LINE_EVERY_S = 10.0, 15.0, 30.0


@dataclass
class _Task:
    name: str
    n_at_start: int
    began: float = field(default_factory=time.monotonic)

    def seconds_left(self, n_done: int, n_all: int) -> float | None:
        """From this run's own pace, whatever an earlier one had done."""
        if not self.n_at_start < n_done < n_all:
            return None
        return (time.monotonic() - self.began) * (n_all - n_done) / (n_done - self.n_at_start)


class ProgressDisplay(Watcher):
    def __init__(self, bar: "Progress | None") -> None:
        self.listing: Path | None = None
        self._bar, self._task, self._warned = bar, _Task("", 0), set[str]()
        self._speaks_at, self._has_spoken = time.monotonic() + BAR_AFTER_S, False

    def advance(self, task: str, n_done: int, n_all: int, unit: str) -> None:
        if task != self._task.name:
            self._task = _Task(task, n_done)
            self._speaks_at = self._speaks_at if self._bar else time.monotonic() + LINE_AFTER_S
        left_s = self._task.seconds_left(n_done, n_all)
        is_long = left_s is not None and left_s >= WORTH_A_LINE_S
        if time.monotonic() < self._speaks_at or not (self._bar or is_long):
            return
        if is_long and unit == "events" and not self._has_spoken:
            self.tell(
                tr(
                    "Results so far are in {file}. If the run stops, the same command resumes it.",
                    file=self.listing,
                )
            )
            self._has_spoken = True
        state = (
            tr("{n:,} of {total:,} events", n=n_done, total=n_all)
            if unit == "events"
            else f"{100 * n_done // n_all} %"
        )
        if left_s is not None:
            state = tr("{done}, about {time} left", done=state, time=_duration(left_s))
        if self._bar:
            # Never quite complete, or the spinner would stop while the report is drawn.
            shown = min(n_done, n_all - 1e-9)
            self._bar.update(
                self._bar.task_ids[0],
                description=translate_note(task),
                completed=shown,
                total=n_all,
                state=state,
            )
        else:
            self.tell(tr("{stage}: {what}", stage=translate_note(task), what=state))
            self._speaks_at = time.monotonic() + LINE_EVERY_S

    def saving(self, listing: Path) -> None:
        self.listing = listing

    def tell(self, news: str) -> None:
        console.tell(news)

    def warn(self, warnings: Iterable[str]) -> None:
        new = self.unprinted(warnings)
        self._warned.update(new)
        console.warn(new)

    def unprinted(self, warnings: Iterable[str]) -> list[str]:
        return [warning for warning in warnings if warning not in self._warned]


@contextmanager
def watching(task: str) -> Iterator[ProgressDisplay]:
    """Ctrl-C ends the command with a word on how to go on."""
    bar = _bar(translate_note(task)) if sys.stderr.isatty() else None
    progress = ProgressDisplay(bar)
    try:
        with bar or nullcontext():
            yield progress
    except (KeyboardInterrupt, SystemError) as error:
        # numba reports one that comes inside a kernel as the cause of a SystemError.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if not isinstance(cause, KeyboardInterrupt):
            raise
        saved = progress.listing and progress.listing.exists()
        progress.tell(
            tr("Stopped. What was finished is saved: run the same command to continue.")
            if saved
            else tr("Stopped.")
        )
        raise KeyboardInterrupt from None


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours:
        return tr("{hours} h {minutes} min", hours=hours, minutes=minutes)
    return tr("{minutes} min", minutes=minutes) if minutes > 1 else f"{math.ceil(seconds)} s"


def _bar(task: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn

    columns = (SpinnerColumn(), "{task.description}", BarColumn(24), "{task.fields[state]}")
    screen = Console(stderr=True, soft_wrap=True)
    bar = Progress(*columns, console=screen, transient=True, redirect_stdout=False)
    bar.add_task(task, total=None, state="")
    return bar
