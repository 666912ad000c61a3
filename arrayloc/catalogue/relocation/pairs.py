"""Choosing pairs of events, and the differences of their times."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from arrayloc.catalogue.relocation.paths import PairedPaths, points_km
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.geodesy import offsets_km
from arrayloc.jit.compiled import entry

# An event is paired with its nearest neighbours, and with a few farther ones that tie knots together.
_RANKS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 11, 15, 21, 30, 45])
_FEWEST_TIMES = 4  # a pair has four unknowns


class PickTimes(NamedTuple):
    """The picks, in order of event and then of `key`. Two are differenced if their keys are the same."""

    paths: PairedPaths
    key: np.ndarray  # int32
    travel_s: Floats  # after the starting origin time
    doubt: np.ndarray  # float32: the variance that the input's errors and weights suggest
    error_s: np.ndarray  # float32, as are the next two; all as `locate` has them
    model_error_s: np.ndarray
    redundancy_weight: np.ndarray


class Differences(NamedTuple):
    """Of one kind. Pair i has the differences from offsets[i] to offsets[i + 1]."""

    paths: PairedPaths
    events: Ints  # [pair, first or second]
    offsets: Ints
    ends: np.ndarray  # int32 [difference, first or second]: the paths
    observed_s: np.ndarray  # float32, as are the next two
    doubt: np.ndarray  # about 1 for a usual one
    redundancy_weight: np.ndarray  # of an independent observation, as each time enters many differences
    clock: int  # which of each event's origin times they refer to; the picks' is 0

    @property
    def is_correlation(self) -> bool:
        return self.clock > 0


def times_of(tables: list[pd.DataFrame], number: Ints) -> PickTimes:
    """From tables with a row for each pick, as `paired_times` gives them. Each event gets its `number`."""
    event = number.astype(np.int32)[np.concatenate([table["event"] for table in tables])]
    order = np.argsort(event, kind="stable")
    site, phase, *rest = (
        np.concatenate([table.pop(name) for table in tables])[order]
        for name in ("site", "phase", "key", "travel_time_s", *PickTimes._fields[3:])
    )
    return PickTimes(PairedPaths(event[order], site, phase), *rest)


def paired_times(fitted: pd.DataFrame, first_event: int) -> pd.DataFrame:
    """A batch's `fitted_times`, made small. Wild picks stay, as a station's error cancels in a pair."""
    fitted = fitted[phases.ROUTE[fitted["branch"]] != phases.OFF_SURFACE]
    branch = fitted["branch"].to_numpy()
    family = np.where(
        phases.ROUTE[branch] == phases.LOWER_CRUST, phases.UPPER_CRUSTAL[branch], branch
    )  # Pb is Pg
    table = pd.DataFrame(
        {
            "event": (fitted["event"] + first_event).astype(np.int32),
            "site": fitted["site"].astype(np.int32),
            "phase": fitted["phase"].astype(np.int8),
            "key": (len(phases.PHASES) * fitted["site"] + family).astype(np.int32),
            "travel_time_s": fitted["travel_time_s"],
            "doubt": (fitted["reading_error_s"] ** 2 / fitted["input_weight"]).astype(np.float32),
            **{name: fitted[name].astype(np.float32) for name in PickTimes._fields[4:]},
        }
    )
    order = np.lexsort((fitted["residual_s"].abs(), table["key"], table["event"]))
    return table.iloc[order].drop_duplicates(["event", "key"])


def neighbours(places: Floats, events: Ints, within_km: float) -> Ints:
    """[pair, first or second], each pair once."""
    points = points_km(places[events])
    ranks = _RANKS[len(events) > _RANKS]
    if not len(ranks):
        return np.zeros((0, 2), np.int64)
    # Rank 0 may be another event at the very same place.
    found = KDTree(points).query(points, [1, *(ranks + 1)], distance_upper_bound=within_km)[1]
    own = np.broadcast_to(np.arange(len(events))[:, None], found.shape)
    is_pair = (found < len(events)) & (found != own)
    codes = np.unique(np.minimum(own, found)[is_pair] * len(events) + np.maximum(own, found)[is_pair])
    return events[np.column_stack(np.divmod(codes, len(events)))]


def clusters(n_events: int, links: list[Ints]) -> Ints:
    pairs = np.concatenate(links)
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(n_events, n_events))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def means(cluster: Ints, values: Floats, weight: np.ndarray | None = None) -> Floats:
    """For each event, the mean over its cluster; 0 where that has no weight."""
    weight = np.ones(len(cluster)) if weight is None else weight
    sums = np.column_stack([np.bincount(cluster, weight * each) for each in values.T])
    return (sums / (np.bincount(cluster, weight) + 1e-30)[:, None])[cluster]


def about_centroids_km(places: Floats, cluster: Ints, weight: np.ndarray | None = None) -> Floats:
    """[event, east north down]"""
    first = places[np.unique(cluster, return_index=True)[1][cluster]]
    apart_km = np.column_stack([*offsets_km(*first.T[:2], *places.T[:2]), places[:, 2]])
    return apart_km - means(cluster, apart_km, weight)


def pick_differences(times: PickTimes, pairs: Ints, n_events: int) -> Differences:
    starts = np.searchsorted(times.paths.event, np.arange(n_events + 1))
    counts = _match(times.key, starts, pairs, np.zeros((0, 2), np.int32))
    pairs, counts = pairs[counts >= _FEWEST_TIMES], counts[counts >= _FEWEST_TIMES]
    ends = np.empty((counts.sum(), 2), np.int32)
    _match(times.key, starts, pairs, ends)
    observed_s, doubt = np.empty((2, len(ends)), np.float32)
    usual = np.median(times.doubt[:: len(times.doubt) // 10_000 + 1]) if len(ends) else 1.0
    _subtract(ends, times.travel_s, times.doubt / np.float32(usual), observed_s, doubt)
    return _with_shares(times.paths, pairs, counts, ends, observed_s, doubt, 0)


def correlation_differences(
    events: Ints, sites: Ints, is_shear: np.ndarray, dt_s: Floats, weight: Floats, clock: int
) -> Differences:
    """`events` and `sites` are [time, first or second]. Each time is taken as that of the first P or S."""
    n_events, n_keys = events.max(initial=0) + 1, 2 * sites.max(initial=0) + 2
    order = np.lexsort((2 * sites[:, 0] + is_shear, events[:, 0] * n_events + events[:, 1]))
    events, key = events[order], (2 * sites + is_shear[:, None])[order]
    ends, codes = pd.factorize((events * n_keys + key).ravel(), sort=True)
    event, key = np.divmod(codes, n_keys)
    paths = PairedPaths(
        event.astype(np.int32),
        (key // 2).astype(np.int32),
        np.where(key % 2, phases.FIRST_S, phases.FIRST_P).astype(np.int8),
    )
    firsts = np.flatnonzero(np.diff(events, axis=0, prepend=-1).any(axis=1))
    # A weight is commonly a coherence or its square, with which the variance goes as (1 − weight) / weight.
    weight = weight[order] / max(weight.max(initial=1), 1)
    doubt = (1.02 - weight) / weight
    figures = (
        dt_s[order].astype(np.float32),
        (doubt / np.median(doubt) if len(doubt) else doubt).astype(np.float32),
    )
    counts = np.diff(firsts, append=len(events))
    return _with_shares(paths, events[firsts], counts, ends.reshape(-1, 2).astype(np.int32), *figures, clock)


def _with_shares(
    paths: PairedPaths,
    pairs: Ints,
    counts: Ints,
    ends: np.ndarray,
    observed_s: np.ndarray,
    doubt: np.ndarray,
    clock: int,
) -> Differences:
    share = np.empty(len(ends), np.float32)
    _set_shares(ends, len(paths.event), share)
    offsets = np.append(0, np.cumsum(counts))
    return Differences(
        paths, np.ascontiguousarray(pairs, np.int64), offsets, ends, observed_s, doubt, share, clock
    )


@entry
def _match(key: np.ndarray, starts: Ints, pairs: Ints, ends: np.ndarray) -> Ints:
    """Count the keys that each pair has in common, and list their paths if there is room."""
    counts, at = np.zeros(len(pairs), np.int64), 0
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        i, j = starts[first], starts[second]
        while i < starts[first + 1] and j < starts[second + 1]:
            one, other = key[i], key[j]
            if one == other:
                if len(ends):
                    ends[at, 0], ends[at, 1] = i, j
                counts[pair], at = counts[pair] + 1, at + 1
            i, j = i + (one <= other), j + (other <= one)
    return counts


@entry
def _subtract(
    ends: np.ndarray, travel_s: Floats, own: np.ndarray, observed_s: np.ndarray, doubt: np.ndarray
) -> None:
    for at in range(len(ends)):
        i, j = ends[at, 0], ends[at, 1]
        observed_s[at], doubt[at] = travel_s[i] - travel_s[j], (own[i] + own[j]) / 2


@entry
def _set_shares(ends: np.ndarray, n_paths: int, share: np.ndarray) -> None:
    """The n(n − 1)/2 differences of n times hold n − 1 independent figures."""
    uses = np.zeros(n_paths, np.int32)
    for at in range(len(ends)):
        uses[ends[at, 0]] += 1
        uses[ends[at, 1]] += 1
    for at in range(len(ends)):
        share[at] = 4 / (uses[ends[at, 0]] + uses[ends[at, 1]] + 2)
