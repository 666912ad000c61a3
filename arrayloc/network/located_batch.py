"""A batch of events as a pass leaves it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.origins import Origins
from arrayloc.data.phases import arrival_names
from arrayloc.network.locator import Locator
from arrayloc.network.state import TIME, USED, Observations
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor


class Screening(NamedTuple):
    """What the genetic method's screening did to the picks, which are given by their rows of the bulletin."""

    mended: Ints
    mend_s: Floats
    unwanted: Ints


@dataclass(frozen=True)
class LocatedBatch:
    """Picks, their origins, and the predictor that joins them. A pass changes only a `draft` of its own."""

    bulletin: Bulletin
    predictor: Predictor
    work: Observations  # how each pick is taken at the origins; for `network` alone
    uncorrected: Origins | None = None  # whose errors stand, where corrections rest on our own origins
    screening: Screening | None = None

    @property
    def origins(self) -> Origins:
        return self.work.origins

    @property
    def located(self) -> Ints:
        return self.work.located

    def draft(self, **changes: Any) -> "LocatedBatch":
        return replace(self, work=self.work.copy(), **changes)

    def with_origins(self, origins: Origins) -> "LocatedBatch":
        """The picks stay as they were taken."""
        return replace(self, work=replace(self.work, solutions=origins.solutions))

    def residuals_of(self, event: int) -> pd.DataFrame:
        rows, solution = self.work.rows_of(event), self.work.solutions[event]
        rows, is_deep = rows[rows["kind"] == TIME], self.predictor.below_crust(solution["depth_km"])
        return pd.DataFrame(
            {
                "station": self.bulletin.stations["station"].to_numpy()[rows["site"]],
                "phase": arrival_names(rows["branch"], rows["distance_km"], is_deep),
                "distance_km": rows["distance_km"],
                "residual_s": rows["residual"] - solution["origin_s"],
                "used": rows["use"] == USED,
            }
        )


def locator_for(predictor: Predictor, settings: Settings) -> Locator:
    """That of the chosen method. The first location and the checks always take the plain simplex."""
    if not settings.is_screened:
        return Locator(predictor, settings)
    from arrayloc.network.genetic.locator import GeneticLocator, ScreenedLocator  # slow to load

    return (GeneticLocator if settings.method == "genetic" else ScreenedLocator)(predictor, settings)


def solve_again(draft: LocatedBatch, events: Ints, settings: Settings) -> None:
    """Locate these events of a draft again, from where they are."""
    locator_for(draft.predictor, settings).solve(draft.work, events)
    if draft.uncorrected is not None:
        solutions, before = draft.work.solutions, draft.uncorrected.solutions
        events = events[solutions["freedom"][events] == before["freedom"][events]]
        for name in ("covariance_km2", "depth_error_km", "time_error_s", "depth_resolved"):
            solutions[name][events] = before[name][events]
