"""Events that overlap in the records: finding them, and telling which one was asked for."""

from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.waveform.alignment import Alignment, PhaseEvidence, best_alignment, cost_of_moving, support_of

_CLEAR_LOG_RATIO = 3.0
_SIGMAS = 2
_MOST_OTHERS = 3
# Four unknowns fit any four onsets, so it takes more to show an event; fewer will do at the given origin.
_LEAST_STATIONS, _LEAST_STATIONS_AT_ORIGIN = 5, 3
_LEAST_ALONE = 3
# A weak event shows only at the nearest stations.
_NEAREST = 10


class StationOnsets(NamedTuple):
    """The clear onsets at one station, and when an event's waves would reach it."""

    time_s: Floats  # after the trial origin time
    log_ratio: Floats
    travel_s: Floats  # [P or S, trial hypocentre]
    error_s: Floats  # one sigma, of P and of S
    given_s: Floats  # the analyst's P and S, or NaN

    def due_s(self, event: Alignment) -> Floats:
        return self.travel_s[:, event.node] + event.shift_s

    def fits(self, event: Alignment, time_s: Floats) -> np.ndarray:
        """[P or S, time]: whether that wave of the event arrives then."""
        return np.abs(time_s - self.due_s(event)[:, None]) <= _SIGMAS * self.error_s[:, None]


def clear_peaks(log_ratio: Floats) -> np.ndarray:
    from scipy.signal import find_peaks

    return find_peaks(log_ratio, height=_CLEAR_LOG_RATIO, prominence=_CLEAR_LOG_RATIO / 2)[0]


def events_in(
    stations: list[StationOnsets], strongest: Alignment, moved_km: Floats, reach_s: float, sought_s: float
) -> list[Alignment]:
    """The event that was asked for, and then any others whose origin times are within `sought_s`.

    The onsets that one event explains are set aside, and the rest are aligned as P again. Of the events
    within `reach_s`, the one asked for fits most of the analyst's picks, or else is nearest the given origin.
    """
    left = nearest = sorted(stations, key=lambda station: station.travel_s[0, 0])[:_NEAREST]

    def rank(event: Alignment) -> tuple[bool, int, float]:
        n_given = sum(station.fits(event, station.given_s).trace() for station in stations)
        cost = float(cost_of_moving(moved_km[event.node], event.shift_s))
        return abs(event.shift_s) > max(reach_s, abs(strongest.shift_s)), -n_given, cost

    found = [strongest]
    for _ in range(_MOST_OTHERS):
        left = [_without(station, found[-1]) for station in left]
        if sum(station.time_s.size > 0 for station in left) < _LEAST_ALONE:
            break
        evidence = [
            PhaseEvidence(one.time_s, support_of(one.log_ratio), one.travel_s[0], one.error_s[0])
            for one in left
        ]
        event = best_alignment(evidence, moved_km, max(reach_s, sought_s))
        is_at_origin = rank(event) < rank(strongest) and not is_far(moved_km[event.node], event.shift_s)
        least = _LEAST_STATIONS_AT_ORIGIN if is_at_origin else _LEAST_STATIONS
        # Its P may coincide with the other's S at some stations, but must stand alone at a few.
        if _n_with_p(nearest, event) < max(least, len(left) / 2) or _n_with_p(left, event) < _LEAST_ALONE:
            break
        found.append(event)
    return sorted(found, key=rank)


def is_far(moved_km: float, shift_s: float) -> bool:
    """Whether a source is farther from the given origin than a network's own solution is likely to be."""
    return moved_km > 10 or abs(shift_s) > 1.5


def _n_with_p(stations: list[StationOnsets], event: Alignment) -> int:
    return sum(bool(one.fits(event, one.time_s)[0].any()) for one in stations)


def _without(station: StationOnsets, event: Alignment) -> StationOnsets:
    kept = ~station.fits(event, station.time_s).any(axis=0)
    return station._replace(time_s=station.time_s[kept], log_ratio=station.log_ratio[kept])
