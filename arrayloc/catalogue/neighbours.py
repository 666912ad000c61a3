"""Averages over the past events near a source, on which its station terms and its prior on depth rest."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats, Ints, owners_of, ranges_of
from arrayloc.jit.compiled import entry, jitable

# Two origins this close in time may be one earthquake under two names.
SAME_EVENT_NS = 10 * NS_PER_S
N_NEIGHBOURS = 200
_EVENTS_AT_ONCE = 2**16 // (N_NEIGHBOURS + 1)  # so that 16 bits can number all their neighbours
_N_FAMILIES = len(phases.FAMILIES)
_LANES = 6  # weight, residual and distance, for P and for S
PLACE = np.dtype((np.record, [("point_km", "f8", (3,)), ("depth_km", "f8"), ("origin_ns", "i8")]))


class PathKeys(NamedTuple):
    """Source i has the paths from offsets[i] to offsets[i + 1]."""

    offsets: Ints
    key: np.ndarray  # int32: the history's number for this station and family; -1 if it has none

    def only(self, sources: Ints) -> tuple[Ints, "PathKeys"]:
        """Where these sources' paths lie among all, and those paths."""
        rows, counts = ranges_of(self.offsets, sources), self.offsets[sources + 1] - self.offsets[sources]
        return rows, PathKeys(np.append(0, np.cumsum(counts)), self.key[rows])


def path_keys(station: Ints, branch: Ints) -> Ints:
    family = phases.FAMILY[branch]
    return np.where((station >= 0) & (family >= 0), _N_FAMILIES * station + family, -1)


class Averages(NamedTuple):
    # For each path, over the same station and family in neighbouring events.
    support: Floats  # sum of weights: 1 for each ordinary pick from the very same place
    residual_s: Floats
    distance_km: Floats
    # For each source, over the neighbours' depths.
    depth_support: Floats
    depth_km: Floats
    depth_variance_km2: Floats


class _Nearest(NamedTuple):
    """Event i's neighbours are listed[first[i] + after[i]]. Events that lie together share a list."""

    listed: np.ndarray  # int32
    first: Ints
    after: np.ndarray  # uint16 [event, rank]


@jitable
def _slot(key: Any) -> tuple[Any, Any]:
    """A station's P and S by one route share a slot of lanes. Gives that, and each one's first lane."""
    station, family = key // _N_FAMILIES, key % _N_FAMILIES
    return 2 * station + family % 2, 3 * (family // 2)


class Neighbourhoods:
    """Each past event's nearest, found once. A new source borrows those of the past event nearest to it."""

    def __init__(self, places: Any, paths: PathKeys, radius_km: float) -> None:
        from scipy.spatial import KDTree

        self.places, self.paths, self.radius_km = places, paths, radius_km
        self.tree = KDTree(places["point_km"])
        self._rank_in_tree = np.argsort(self.tree.indices)
        self._nearest = self._find_nearest()
        self._n_slots = 2 * (int(paths.key.max(initial=0)) // _N_FAMILIES + 1)
        self._filled = _filled_slots(paths, self._n_slots)
        self._weighted = np.zeros((len(self._filled.key), _LANES), np.float32)

    def _find_nearest(self) -> _Nearest:
        n_events, ranks = len(self.places), np.arange(min(N_NEIGHBOURS + 1, len(self.places))) + 1
        first, after = np.empty(n_events, np.int64), np.empty((n_events, len(ranks)), np.uint16)
        listed, n_listed = [], 0
        for events in self.in_patches():
            found = self.tree.query(self.places["point_km"][events], ranks)[1]
            codes, distinct = pd.factorize(found.ravel())
            first[events], after[events] = n_listed, codes.reshape(found.shape)
            listed.append(distinct.astype(np.int32))
            n_listed += len(distinct)
        return _Nearest(np.concatenate(listed), first, after)

    def in_patches(self) -> Iterator[Ints]:
        """All the past events, some that lie together at a time."""
        order = self.tree.indices
        return (order[first : first + _EVENTS_AT_ONCE] for first in range(0, len(order), _EVENTS_AT_ONCE))

    def weigh(self, weight: np.ndarray, residual_s: np.ndarray, distance_km: np.ndarray) -> None:
        """Set what each past pick adds to the averages."""
        self._weighted[:] = 0.0
        _add_picks(self.paths, (weight, residual_s, distance_km), self._filled, self._n_slots, self._weighted)

    def averages(
        self, places: Any, twins: Ints, error_km: Floats, paths: PathKeys, length_km: float
    ) -> Averages:
        """Means weighted by nearness of the sources, which falls away beyond `length_km`.

        A source's twin, or any event at its time, is no neighbour of it.
        """
        means, depths = np.zeros((3, len(paths.key))), np.zeros((len(places), 3))
        anchors = self.tree.query(places["point_km"])[1]
        # Sources taken in order of place find their neighbours still in the processor's cache.
        order = np.argsort(self._rank_in_tree[anchors])
        sources = (order, places, twins, error_km, anchors, paths.offsets, paths.key)
        past = (self.places, self._nearest, self._filled, self._weighted)
        _add_neighbours(sources, past, self.radius_km, length_km, self._n_slots, means, depths)
        mean_km, square_km2 = (depths[:, 1:] / np.maximum(depths[:, :1], 1e-12)).T
        return Averages._make([*means, depths[:, 0], mean_km, np.maximum(square_km2 - mean_km**2, 0)])


def _filled_slots(paths: PathKeys, n_slots: int) -> PathKeys:
    """The slots in which each event has any pick."""
    counts, slots = [], []
    for first in range(0, len(paths.offsets) - 1, _EVENTS_AT_ONCE):
        offsets = paths.offsets[first : first + _EVENTS_AT_ONCE + 1]
        slot, _ = _slot(paths.key[offsets[0] : offsets[-1]])
        filled = np.unique(owners_of(np.diff(offsets)) * n_slots + slot)
        counts.append(np.bincount(filled // n_slots, minlength=len(offsets) - 1))
        slots.append((filled % n_slots).astype(np.int32))
    return PathKeys(np.append(0, np.cumsum(np.concatenate(counts))), np.concatenate(slots))


@entry
def _add_picks(
    paths: PathKeys, picks: tuple[Any, Any, Any], filled: PathKeys, n_slots: int, weighted: np.ndarray
) -> None:
    weight, residual_s, distance_km = picks
    row_of_slot = np.zeros(n_slots, np.int64)
    for event in range(len(paths.offsets) - 1):
        for row in range(filled.offsets[event], filled.offsets[event + 1]):
            row_of_slot[filled.key[row]] = row
        for pick in range(paths.offsets[event], paths.offsets[event + 1]):
            slot, lane = _slot(paths.key[pick])
            weighted[row_of_slot[slot], lane] += weight[pick]
            weighted[row_of_slot[slot], lane + 1] += weight[pick] * residual_s[pick]
            weighted[row_of_slot[slot], lane + 2] += weight[pick] * distance_km[pick]


@entry
def _add_neighbours(
    sources: tuple[Ints, Any, Ints, Floats, Ints, Ints, np.ndarray],
    past: tuple[Any, _Nearest, PathKeys, np.ndarray],
    radius_km: float,
    length_km: float,
    n_slots: int,
    means: Floats,
    depths: Floats,
) -> None:
    order, places, twins, error_km, anchors, offsets, keys = sources
    past_places, nearest, (past_offsets, past_slots), weighted = past
    by_slot = np.zeros((n_slots, _LANES))
    for source in order:
        place, own = places[source], range(offsets[source], offsets[source + 1])
        for path in own:  # the other slots' sums are never read, so they need neither clearing nor a test
            slot, _ = _slot(keys[path])
            if 0 <= slot < n_slots:
                for lane in range(_LANES):
                    by_slot[slot, lane] = 0.0
        for rank in range(nearest.after.shape[1]):
            event = nearest.listed[nearest.first[anchors[source]] + nearest.after[anchors[source], rank]]
            other, across_km2 = past_places[event], 0.0
            for axis in range(3):
                across_km2 += (other.point_km[axis] - place.point_km[axis]) ** 2
            same_event = event == twins[source] or abs(other.origin_ns - place.origin_ns) <= SAME_EVENT_NS
            if same_event or not across_km2 < radius_km**2:
                continue
            share = 1 / (1 + across_km2 / (2 * length_km) ** 2)
            for power, value in enumerate((share, share * other.depth_km, share * other.depth_km**2)):
                depths[source, power] += value
            apart = (
                1
                + (across_km2 + (other.depth_km - place.depth_km) ** 2 + error_km[source] ** 2) / length_km**2
            )
            nearness = 1 / (apart * math.sqrt(apart))
            for row in range(np.uint64(past_offsets[event]), np.uint64(past_offsets[event + 1])):
                at = np.uint64(past_slots[row])
                for lane in range(_LANES):
                    by_slot[at, lane] += nearness * weighted[row, lane]
        for path in own:
            slot, lane = _slot(keys[path])
            if 0 <= slot < n_slots and by_slot[slot, lane] > 0:
                means[0, path] = support = by_slot[slot, lane]
                means[1, path], means[2, path] = (
                    by_slot[slot, lane + 1] / support,
                    by_slot[slot, lane + 2] / support,
                )
