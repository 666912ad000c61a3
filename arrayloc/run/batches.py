"""A whole catalogue's picks, taken a batch of events at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from arrayloc.data.arrays import Flags, Ints, ranges_of
from arrayloc.data.bulletin import Bulletin
from arrayloc.jit.threads import MOST_AT_ONCE

_PICKS_AT_A_TIME = 2**20  # so that no working array is as long as the catalogue


class Batches:
    """Runs of consecutive events, of about equal size. An event's picks may lie anywhere in the input."""

    def __init__(self, bulletin: Bulletin, most_picks: float, most_events: float = math.inf) -> None:
        self.bulletin = bulletin
        event, n_events = bulletin.picks["event"].to_numpy(), len(bulletin.event_ids)
        self._offsets = np.append(0, np.cumsum(self.count_by_event(np.ones(len(event), bool))))
        self._by_event = None if (event[1:] >= event[:-1]).all() else _sorted_by(event, self._offsets)
        load = self._offsets / most_picks + np.arange(n_events + 1) / most_events
        n_batches = math.ceil(load[-1])
        if len(event) > most_picks:  # such batches are long, so threads should finish together
            n_batches += -n_batches % MOST_AT_ONCE
        even = np.linspace(0, load[-1], n_batches + 1)[1:-1]
        self.edges: list[int] = np.unique([0, *np.searchsorted(load, even), n_events]).tolist()

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __iter__(self) -> Iterator[Bulletin]:
        return (self.bulletin_of(self.events_of(batch)) for batch in range(len(self)))

    @property
    def sizes(self) -> list[int]:
        return [stop - first for first, stop in pairwise(self.edges)]

    def events_of(self, batch: int) -> Ints:
        return np.arange(self.edges[batch], self.edges[batch + 1])

    def picks_of(self, events: Ints) -> Ints:
        """Their positions in the input, in order."""
        grouped = ranges_of(self._offsets, events)
        return grouped if self._by_event is None else np.sort(self._by_event[grouped]).astype(np.int64)

    def bulletin_of(self, events: Ints) -> Bulletin:
        """Of these events, which must be in ascending order."""
        return self.bulletin.part(events, self.picks_of(events))

    def sample(self, most_events: int, most_picks: int) -> Bulletin:
        """Events taken evenly in the order of their ids, so that the order of the input does not matter."""
        n_events = len(self._offsets) - 1
        count = min(n_events, most_events, math.ceil(most_picks * n_events / max(self._offsets[-1], 1)))
        by_id = np.argsort(self.bulletin.event_ids, kind="stable")
        some = self.bulletin_of(
            np.unique(by_id[np.linspace(0, n_events - 1, count).round().astype(np.int64)])
        )
        order = np.argsort(some.event_ids, kind="stable")
        picks = some.picks.assign(event=np.argsort(order)[some.picks["event"].to_numpy()])
        return Bulletin(some.event_ids[order], picks, some.stations)

    def count_by_event(self, chosen: Flags) -> Ints:
        """How many of the chosen picks each event has."""
        event = self.bulletin.picks["event"].to_numpy()
        counts = np.zeros(len(self.bulletin.event_ids), np.int64)
        for first in range(0, len(event), _PICKS_AT_A_TIME):
            some = slice(first, first + _PICKS_AT_A_TIME)
            counts += np.bincount(event[some][chosen[some]], minlength=len(counts))
        return counts


def _sorted_by(event: np.ndarray, offsets: Ints) -> np.ndarray:
    """As a stable argsort, in a quarter of the memory."""
    order, free = np.empty(len(event), np.int32), offsets[:-1].copy()
    for first in range(0, len(event), _PICKS_AT_A_TIME):
        some = event[first : first + _PICKS_AT_A_TIME]
        within, counts = np.argsort(some, kind="stable"), np.bincount(some, minlength=len(free))
        order[np.arange(len(some)) + np.repeat(free - np.cumsum(counts) + counts, counts)] = first + within
        free += counts
    return order
