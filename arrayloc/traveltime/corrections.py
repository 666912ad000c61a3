"""The two ends of a path, and the one interface of all that is learnt about the time between them."""

from collections import defaultdict
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints, Texts
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.origins import Origins

CORRECTION_COLUMNS = ("station", "latitude", "longitude", "p_s", "s_s")
_SAME_SITE_KM = 0.5  # a station's delay is mostly that of the ground just beneath it


class Sources(NamedTuple):
    origin_ns: Ints
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    error_km: Floats  # one sigma, of the hypocentre: no past event can be known to be nearer
    hills_of_rock: Flags  # see `predictor`

    def only(self, chosen: Ints) -> "Sources":
        return Sources._make(column[chosen] for column in self)


def sources_at(
    origin_ns: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    depth_km: ArrayLike,
    error_km: ArrayLike = 0.0,
    hills_of_rock: ArrayLike = True,
) -> Sources:
    """From numbers, or arrays that broadcast."""
    columns = np.broadcast_arrays(origin_ns, latitude, longitude, depth_km, error_km, hills_of_rock)
    kinds = (np.int64, float, float, float, float, bool)
    return Sources._make(np.array(each, kind, ndmin=1) for each, kind in zip(columns, kinds, strict=True))


def sources_of(origins: Origins, events: ArrayLike) -> Sources:
    solutions, events = origins.solutions, np.atleast_1d(events)
    place = (solutions[name][events] for name in ("latitude", "longitude", "depth_km"))
    error_km = np.sqrt(np.nan_to_num(np.trace(solutions["covariance_km2"][events], axis1=1, axis2=2)))
    return Sources._make([origins.time_ns[events], *place, error_km, solutions["hills_of_rock"][events]])


class Sites(NamedTuple):
    """A station that has moved has several."""

    code: Texts
    latitude: Floats
    longitude: Floats
    elevation_km: Floats


def sites_of(stations: pd.DataFrame) -> Sites:
    latitude, longitude, elevation_m = (
        np.array(stations[name], float) for name in ("latitude", "longitude", "elevation_m")
    )
    return Sites(stations["station"].to_numpy(object), latitude, longitude, np.nan_to_num(elevation_m) / 1000)


class Paths(NamedTuple):
    """Path i goes from `sources[source[i]]` to `sites[site[i]]`."""

    sources: Sources
    sites: Sites
    source: Ints
    site: Ints
    branch: Ints  # the phase; UNKNOWN for an observation that is no time, and so takes no correction
    distance_km: Floats


class Delays(NamedTuple):
    """What a correction says of each path. A single number holds for them all."""

    delay_s: Any = 0.0
    unlearnt: Any = 1.0  # falls to 0 as the delay takes in all that the model leaves out at the station
    scatter: Any = np.nan  # the real errors over the expected ones, where that is known
    # For each source: the peak and width of the prior on its depth. NaN where it has none of its own.
    prior_depth_km: Any = np.nan
    prior_width_km: Any = np.nan

    def then(self, later: "Delays") -> "Delays":
        """Delays add up. Of the figures that may be unknown, the later stands."""
        known = (np.where(np.isnan(new), old, new) for old, new in zip(self[2:], later[2:], strict=True))
        return Delays(self.delay_s + later.delay_s, self.unlearnt * later.unlearnt, *known)


class Correction(Protocol):
    """It is learnt from the residuals that the corrections before it leave."""

    @property
    def follows_source(self) -> bool:
        """If not, it is also used to find an event, and must then ignore the sources and distances."""

    def __call__(self, paths: Paths) -> Delays: ...


class StationCorrections:
    """A time for each station's P and S. Here it is the same from every source, which is the widest case.

    `catalogue.station_corrections` estimates it, and has the case in which it changes with the source.
    """

    follows_source = False

    def __init__(self, table: pd.DataFrame, unlearnt: float = 1.0) -> None:
        """`table` has CORRECTION_COLUMNS. A row with a blank position holds wherever its station stands."""
        self._unlearnt, self._places = unlearnt, table[["latitude", "longitude"]].to_numpy(float)
        self._delay_s = np.vstack([table[["p_s", "s_s"]].to_numpy(float), [0.0, 0.0]])
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, code in enumerate(table["station"]):
            self._rows[code].append(row)
        self._codes, self._found = StationCodes(self._rows), dict[tuple[str, float, float], int]()

    def __call__(self, paths: Paths) -> Delays:
        sites = zip(*(column.tolist() for column in paths.sites[:3]), strict=True)
        station = np.array([self._row_of(site) for site in sites], int)[paths.site]
        return self.at(paths, np.where(paths.branch == phases.UNKNOWN, -1, station))

    def at(self, paths: Paths, station: Ints) -> Delays:
        """`station` is each path's row of the table, or −1."""
        return Delays(self._delay_s[station, phases.IS_SHEAR[paths.branch].view(np.int8)], self._unlearnt)

    def _row_of(self, site: tuple[str, float, float]) -> int:
        """The table may spell a station with or without its network."""
        if site not in self._found:
            matches = self._codes.matches(site[0])
            rows = self._rows[matches[0]] if len(matches) == 1 else []
            apart_km = np.nan_to_num(distance_azimuth(*site[1:], *self._places[rows].T)[0])
            self._found[site] = rows[apart_km.argmin()] if (apart_km < _SAME_SITE_KM).any() else -1
        return self._found[site]
