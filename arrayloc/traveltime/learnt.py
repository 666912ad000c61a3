"""What the predictor asks of past events, and what they answer. `catalogue` works the answers out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints

# Branches that share a correction: the crust's two refractions are one wave to a source below the Conrad.
FAMILIES = ("Pg", "Pn", "Sg", "Sn")
FAMILY_PHASE = (phases.PG, phases.PN, phases.SG, phases.SN)
FAMILY_OF_BRANCH = np.array([0, 0, 1, -1, 2, 2, 3, -1, -1, -1, -1, -1])  # for every phase code


class Sources(NamedTuple):
    """Events for which corrections are wanted."""

    origin_ns: Ints
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    error_km: Floats  # one sigma, of the hypocentre: no neighbour can be known to be nearer

    def only(self, chosen: Ints) -> "Sources":
        return Sources._make(column[chosen] for column in self)


class PathQuery(NamedTuple):
    source: Ints  # in order
    station: Ints  # in the history's numbering; -1 for one that it lacks
    family: Ints  # -1 for a path that takes no correction
    distance_km: Floats


class Corrections(NamedTuple):
    # For each path.
    learnt_s: Floats
    unlearnt: Floats
    reading_scale: Floats
    model_scale: Floats
    # For each source.
    applied: Flags
    prior_depth_km: Floats  # NaN where the history says nothing
    prior_width_km: Floats


class Learnt(NamedTuple):
    corrections: Callable[[Sources, PathQuery], Corrections]
    station_of_site: Ints  # each station's number in the history; -1 for one that it lacks
    own_origins: bool  # the past events were located by us, and so are no check on a shift that all share
