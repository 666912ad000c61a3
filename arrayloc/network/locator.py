"""The simplex locator, for a batch of events at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from arrayloc.data.arrays import Ints, Rows
from arrayloc.data.origins import HOLD_DEPTH
from arrayloc.jit.threads import n_cores, side_by_side
from arrayloc.network.errors.final_solution import finalise_events
from arrayloc.network.search.geometry import select_evenly
from arrayloc.network.search.residuals import linearise_events
from arrayloc.network.search.solve import fit_events
from arrayloc.network.search.start import find_starts
from arrayloc.network.state import Limits, Observations
from arrayloc.settings import Settings
from arrayloc.traveltime.lookup import Grid
from arrayloc.traveltime.predictor import Predictor

_FEWEST_IN_A_TASK, _MOST_IN_A_TASK = 16, 4000


@dataclass(frozen=True)
class Locator:
    """Each method changes the observations in place, and treats every event on its own."""

    predictor: Predictor
    settings: Settings

    @property
    def limits(self) -> Limits:
        return Limits(
            *self.predictor.depths_within(self.settings.depth),
            self.settings.depth.min_km is None,
            float(self.settings.location.search_radius_km),
            float(self.predictor.reach_km),
            self.settings.location.relief == "auto",
            self.settings.depth.explosion,
        )

    def start(self, work: Observations, events: Ints) -> None:
        """Find a rough hypocentre from the picks alone."""
        if self.settings.depth.fixed_km is not None or self.settings.depth.explosion:
            work.solutions["freedom"][events] = HOLD_DEPTH
            work.solutions["depth_km"][events] = self.settings.depth.fixed_km or 0.0
            work.solutions["depth_error_km"][events] = np.nan
        self._run(find_starts, work, events, self.predictor.grid, self.limits)

    def select(self, work: Observations, events: Ints) -> None:
        """Select stations evenly in azimuth round the present epicentres."""
        self.measure(work, events)
        self._run(select_evenly, work, events, float(self.settings.location.sector_deg))

    def measure(self, work: Observations, events: Ints) -> None:
        """Set every observation's distance, branch and residual at the present hypocentres."""
        self._run(linearise_events, work, events, self.predictor.grid)

    def solve(self, work: Observations, events: Ints, rename: bool = False) -> None:
        """Locate from the present hypocentres with the selected picks; `rename` lets their phases change."""
        self._run(_solve_events, work, events, self.predictor.grid, self.limits, rename)

    def _run(self, step: Callable[..., None], work: Observations, events: Ints, *options: Any) -> None:
        def run_task(task: Ints) -> None:
            step(work.rows, work.offsets, work.solutions, task, *options)

        events = np.ascontiguousarray(events, dtype=np.int64)
        # Few tasks, as a thread waits for the GIL after each; but enough to share out, and to heed Ctrl-C.
        n_threads = n_cores(self.settings.threads)
        n_tasks = max(
            len(events) // _MOST_IN_A_TASK + 1, min(4 * n_threads - 3, len(events) // _FEWEST_IN_A_TASK)
        )
        list(side_by_side(run_task, np.array_split(events, n_tasks), min(n_threads, n_tasks)))


def _solve_events(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits, rename: bool
) -> None:
    """Two kernels, so that two processes can compile them."""
    fit_events(rows, offsets, solutions, events, grid, limits, rename)
    finalise_events(rows, offsets, solutions, events, grid, limits)
