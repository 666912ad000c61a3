"""Between the observations and a history: the paths that it is asked about, and putting its answers in."""

import numpy as np

from arrayloc.data.arrays import Flags, Ints, Rows, owners_of
from arrayloc.jit.compiled import entry
from arrayloc.network.state import TIME, Catalogue
from arrayloc.traveltime.learnt import FAMILY_OF_BRANCH, Corrections, PathQuery


def paths_of(catalogue: Catalogue, events: Ints, station_of_site: Ints) -> PathQuery:
    """One for each of these events' observations. `station_of_site` gives the history's numbers."""
    source = owners_of(np.diff(catalogue.offsets)[events])
    paths = PathQuery(source, np.empty_like(source), np.empty_like(source), np.empty(len(source)))
    _describe(catalogue.rows, catalogue.offsets, events, station_of_site, paths)
    return paths


@entry
def _describe(rows: Rows, offsets: Ints, events: Ints, station_of_site: Ints, paths: PathQuery) -> None:
    _, station, family, distance_km = paths
    path = 0
    for event in events:
        for at in range(offsets[event], offsets[event + 1]):
            row = rows[at]
            station[path], distance_km[path] = station_of_site[row.site], row.distance_km
            family[path] = FAMILY_OF_BRANCH[row.branch] if row.kind == TIME else -1
            path += 1


@entry
def take_in(rows: Rows, offsets: Ints, events: Ints, found: Corrections, least_sigmas: float) -> Flags:
    """Give the events their corrections. Returns which have or had any, and so must be located again.

    An event is passed over if that would change its picks by less than `least_sigmas` of their errors.
    """
    learnt_s, unlearnt, reading_scale, model_scale, applied, _, _ = found
    changed, first = np.zeros(len(events), np.bool_), 0
    for source, event in enumerate(events):
        start, count = offsets[event], offsets[event + 1] - offsets[event]
        has_any, excess = applied[source], 0.0
        for i in range(count):
            row = rows[start + i]
            has_any |= row.learnt_s != 0
            shift, stretch = (
                (learnt_s[first + i] - row.learnt_s) / row.error,
                model_scale[first + i] / row.model_scale - 1,
            )
            excess += row.share * (shift**2 + stretch**2 - least_sigmas**2)
        changed[source] = has_any and (excess > 0 or least_sigmas == 0)
        for i in range(count if changed[source] else 0):
            row = rows[start + i]
            row.learnt_s, row.unlearnt = learnt_s[first + i], unlearnt[first + i]
            row.reading_scale, row.model_scale = reading_scale[first + i], model_scale[first + i]
        first += count
    return changed
