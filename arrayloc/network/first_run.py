"""Shortening the first run, by compiling the locator's largest kernels on two cores."""

import numpy as np

from arrayloc.data.origins import SOLUTION
from arrayloc.jit.ahead import can_share_work_on, compile_side_by_side
from arrayloc.jit.threads import n_cores
from arrayloc.network.errors.final_solution import finalise_events
from arrayloc.network.search.solve import fit_events
from arrayloc.network.search.start import find_starts
from arrayloc.network.state import OBSERVATION, Limits
from arrayloc.settings import Settings
from arrayloc.traveltime.build import blank_grid
from arrayloc.traveltime.model import built_in_model


def compile_ahead(settings: Settings) -> None:
    """The two searches have most of their code in common, and so stay together."""
    if n_cores(settings.threads) < 2 or not can_share_work_on(fit_events):
        return
    none, grid = np.zeros(0, np.int64), blank_grid(built_in_model("ak135"), 1, False)
    limits = Limits(0.0, 0.0, False, 0.0, 0.0, False, False)
    given = (np.zeros(0, OBSERVATION), none, np.zeros(0, SOLUTION), none, grid, limits)
    compile_side_by_side([(finalise_events, given)], [(find_starts, given), (fit_events, (*given, False))])
