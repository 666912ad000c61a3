"""Locators with a second pass. They stand in for the plain one, so every later stage goes through them."""

from dataclasses import dataclass

import numpy as np

from arrayloc.data.arrays import Flags, Ints, Rows
from arrayloc.data.geodesy import offsets_km
from arrayloc.data.origins import FREE, HOLD_HYPOCENTRE, LOCATED, SIGMAS_90_1D
from arrayloc.network.genetic.box import mark_outside
from arrayloc.network.genetic.breeding import scheme_of
from arrayloc.network.genetic.search import search_events
from arrayloc.network.genetic.second_pass import SECOND_PASS, drop_worst
from arrayloc.network.locator import Locator
from arrayloc.network.state import USED, Observations


@dataclass(frozen=True)
class ScreenedLocator(Locator):
    """The simplex, with a second pass."""

    def solve(self, work: Observations, events: Ints, rename: bool = False) -> None:
        super().solve(work, events, rename)
        solutions, settings = work.solutions, self.settings.genetic
        may_move = solutions["freedom"][events] != HOLD_HYPOCENTRE
        events = events[(solutions["status"][events] == LOCATED) & (may_move)]
        with_all = solutions[events]
        self._first_pass(work, events)
        if settings.second_pass:
            located = events[solutions["status"][events] == LOCATED]
            self._run(drop_worst, work, located, float(settings.second_pass_sigmas))
            thinned = work.event_of_row[work.rows["use"] == SECOND_PASS]
            self.search(work, np.intersect1d(located, thinned))
        _carry_errors(solutions, events, with_all)

    def search(self, work: Observations, events: Ints) -> None:
        """Locate with only the observations now in use."""
        rows, index = work.rows, work.rows_in(events)
        selected, use = rows["selected"][index], rows["use"][index]
        rows["selected"][index] = use == USED
        super().solve(work, events)
        rows["selected"][index] = selected
        rows["use"][index] = np.where(use == USED, rows["use"][index], use)

    def _first_pass(self, work: Observations, events: Ints) -> None:
        """The simplex has made its own already."""


@dataclass(frozen=True)
class GeneticLocator(ScreenedLocator):
    """The shared screening names and weighs the picks; the genetic search then finds the hypocentre."""

    def search(self, work: Observations, events: Ints) -> None:
        settings = self.settings.genetic
        options = (self.predictor.grid, self.limits, scheme_of(settings), float(settings.box_depth_km))
        self._run(search_events, work, events, *options)

    def outside_box(self, work: Observations) -> Flags:
        """Which located events lie beside or below the box that their picks give."""
        outside = np.zeros(len(work.solutions), bool)
        self._run(mark_outside, work, work.located, self.predictor.grid, outside)
        solutions = work.solutions
        below = (solutions["freedom"] == FREE) & (solutions["depth_km"] > self.settings.genetic.box_depth_km)
        return (outside | below) & (solutions["status"] == LOCATED)

    def _first_pass(self, work: Observations, events: Ints) -> None:
        self.search(work, events)


def _carry_errors(solutions: Rows, events: Ints, with_all: Rows) -> None:
    """Errors about the new hypocentres: those that all the picks give, and the step from their centre.

    Residuals that were trimmed for being large would promise too much.
    """
    moved = solutions[events]
    east_km, north_km = offsets_km(
        with_all["latitude"], with_all["longitude"], moved["latitude"], moved["longitude"]
    )
    step_km = np.column_stack([east_km, north_km, moved["depth_km"] - with_all["depth_km"]])
    solutions["covariance_km2"][events] = with_all["covariance_km2"] + step_km[:, :, None] * step_km[:, None]
    solutions["depth_resolved"][events] = with_all["depth_resolved"]
    for name, step in (
        ("depth_error_km", step_km[:, 2]),
        ("time_error_s", moved["origin_s"] - with_all["origin_s"]),
    ):
        solutions[name][events] = np.hypot(with_all[name], SIGMAS_90_1D * step)
