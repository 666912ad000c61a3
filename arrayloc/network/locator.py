"""The simplex locator, for a whole catalogue at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from arrayloc.data.arrays import Ints
from arrayloc.jit.threads import n_cores, side_by_side
from arrayloc.network.search.geometry import select_evenly
from arrayloc.network.search.residuals import linearise_events
from arrayloc.network.search.solve import solve_events
from arrayloc.network.search.start import find_starts
from arrayloc.network.state import HOLD_DEPTH, Catalogue, Limits
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor

_FEWEST_IN_A_TASK, _MOST_IN_A_TASK = 16, 4000


@dataclass(frozen=True)
class Locator:
    """Each method changes the catalogue in place, and treats every event on its own."""

    predictor: Predictor
    settings: Settings

    @property
    def limits(self) -> Limits:
        depth, (top_km, bottom_km) = self.settings.depth, self.predictor.depth_range_km
        return Limits(
            float(top_km if depth.min_km is None else max(top_km, depth.min_km)),
            float(min(bottom_km, depth.max_km)),
            depth.min_km is None,
            float(self.settings.location.search_radius_km),
            float(self.predictor.reach_km),
            self.settings.location.relief == "auto",
        )

    def start(self, catalogue: Catalogue, events: Ints) -> None:
        """Find a rough hypocentre from the picks alone."""
        if self.settings.depth.fixed_km is not None:
            catalogue.solutions["freedom"][events] = HOLD_DEPTH
            catalogue.solutions["depth_km"][events] = self.settings.depth.fixed_km
            catalogue.solutions["depth_error_km"][events] = np.nan
        self._run(find_starts, catalogue, events, self.limits)

    def select(self, catalogue: Catalogue, events: Ints) -> None:
        """Select stations evenly in azimuth round the present epicentres."""
        self.measure(catalogue, events)
        self._run(select_evenly, catalogue, events, float(self.settings.location.sector_deg))

    def measure(self, catalogue: Catalogue, events: Ints) -> None:
        """Set every observation's distance, branch and residual at the present hypocentres."""
        self._run(linearise_events, catalogue, events)

    def solve(self, catalogue: Catalogue, events: Ints, rename: bool = False) -> None:
        """Locate from the present hypocentres with the selected picks; `rename` lets their phases change."""
        self._run(solve_events, catalogue, events, self.limits, rename)

    def _run(self, step: Callable[..., None], catalogue: Catalogue, events: Ints, *options: Any) -> None:
        def run_task(task: Ints) -> None:
            step(catalogue.rows, catalogue.offsets, catalogue.solutions, task, self.predictor.grid, *options)

        events = np.ascontiguousarray(events, dtype=np.int64)
        # Few tasks, as a thread waits for the GIL after each; but enough to share out, and to heed Ctrl-C.
        n_threads = n_cores(self.settings.threads)
        n_tasks = max(
            len(events) // _MOST_IN_A_TASK + 1, min(4 * n_threads - 3, len(events) // _FEWEST_IN_A_TASK)
        )
        list(side_by_side(run_task, np.array_split(events, n_tasks), min(n_threads, n_tasks)))
