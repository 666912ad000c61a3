"""Which stations are running, judged from earlier events alone."""

import heapq

import numpy as np

# Tnow heeds the silence of stations at least this reliable. One miss takes an untried station below it.
RUNNING = 0.8
_UNTRIED, _SUREST = 0.85, 0.97
_LEAST_GAIN = 0.15  # so the last seven or so events count


class Health:
    """Each station's chance of reporting a wave that reaches it."""

    def __init__(self, n_sites: int) -> None:
        self.reliability = np.full(n_sites, _UNTRIED)
        self._n_trials = np.zeros(n_sites)
        self._waiting: list[tuple[int, list[int], list[int]]] = []

    def record(self, known_ns: int, reported: list[int], missed: list[int]) -> None:
        """Keep who reported an event until `learn_before` has passed the time at which that became known."""
        heapq.heappush(self._waiting, (known_ns, reported, missed))

    def forget(self, site: int) -> None:
        self.reliability[site], self._n_trials[site] = _UNTRIED, 0

    def learn_before(self, now_ns: int) -> None:
        while self._waiting and self._waiting[0][0] < now_ns:
            _, reported, missed = heapq.heappop(self._waiting)
            for sites, outcome in ((reported, _SUREST), (missed, 0.0)):
                gain = np.maximum(1 / (self._n_trials[sites] + 3), _LEAST_GAIN)
                self.reliability[sites] += gain * (outcome - self.reliability[sites])
                self._n_trials[sites] += 1
