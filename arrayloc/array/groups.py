"""Which stations form each array: those that the settings name, or every group that can be beamed."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from arrayloc.array.geometry import densest_group, layout_of
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.bulletin import stations_at
from arrayloc.data.errors import MeasurementError
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.phases import REGIONAL_LIMIT_KM
from arrayloc.data.readings import AUTO_ARRAYS, Element, element_codes

# Three stations fit any delays, so nothing would show that they are no array.
_LEAST_STATIONS = 4
# Across more than this a regional P, or a teleseismic one, is no longer alike from station to station.
_WIDEST_REGIONAL_KM, _WIDEST_TELESEISMIC_KM = 25.0, 110.0


def elements_of(stations: pd.DataFrame) -> list[Element]:
    """These stations as elements, still without records."""
    places = stations[["station", "latitude", "longitude", "elevation_m"]]
    return [Element(*place, []) for place in places.itertuples(index=False)]  # type: ignore[call-arg]


def arrays_of(
    patterns: Sequence[str],
    stations: pd.DataFrame,
    recorded: Sequence[str],
    time_ns: int,
    epicentre: tuple[float, float],
) -> dict[str, list[Element]]:
    """Each array's elements, by its name. `auto` adds the groups among the stations that no pattern names."""
    arrays = {
        pattern: elements_of(stations_at(stations, time_ns, element_codes(pattern, recorded)))
        for pattern in patterns
        if pattern != AUTO_ARRAYS
    }
    if AUTO_ARRAYS in patterns:
        named = {element.station for elements in arrays.values() for element in elements}
        rest = stations_at(stations, time_ns, [code for code in recorded if code not in named])
        latitude, longitude = rest["latitude"].to_numpy(), rest["longitude"].to_numpy()
        is_far = np.all(distance_azimuth(latitude, longitude, *epicentre)[0] > REGIONAL_LIMIT_KM)
        widest_km = _WIDEST_TELESEISMIC_KM if is_far else _WIDEST_REGIONAL_KM
        for group in beamable_groups(tuple(latitude), tuple(longitude), widest_km):
            elements = elements_of(rest.iloc[group].sort_values("station"))
            arrays[f"{elements[0].station}+{len(elements) - 1}"] = elements
    return arrays


@lru_cache(maxsize=16)
def beamable_groups(
    latitudes: tuple[float, ...], longitudes: tuple[float, ...], widest_km: float
) -> list[Ints]:
    """Indices of the stations of each group. No station is in two."""
    latitude, longitude = np.array(latitudes), np.array(longitudes)
    left, groups = np.arange(len(latitude)), []
    while len(left) >= _LEAST_STATIONS:
        chain = left[densest_group(latitude[left], longitude[left])]
        parts = _no_wider(latitude[chain], longitude[chain], widest_km)
        groups += [chain[part] for part in parts if _can_beam(latitude[chain[part]], longitude[chain[part]])]
        left = np.setdiff1d(left, chain)
    return _joined(groups, latitude, longitude, widest_km)


def _joined(groups: list[Ints], latitude: Floats, longitude: Floats, widest_km: float) -> list[Ints]:
    """Groups nearer to each other than half the width of one stand on the same ground, and make one array."""
    apart_km = distance_azimuth(latitude[:, None], longitude[:, None], latitude, longitude)[0]
    joined: list[Ints] = []
    for group in groups:
        for row in reversed(range(len(joined))):
            other, both = joined[row], np.union1d(joined[row], group)
            wide_km = max(apart_km[np.ix_(each, each)].max() for each in (group, other))
            if (
                apart_km[np.ix_(group, other)].min() < wide_km / 2
                and apart_km[np.ix_(both, both)].max() <= widest_km
            ):
                group = both
                del joined[row]
        joined.append(group)
    return joined


def _no_wider(latitude: Floats, longitude: Floats, widest_km: float) -> Iterator[Ints]:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(latitude) >= _LEAST_STATIONS:
        first, second = np.triu_indices(len(latitude), 1)
        apart_km = distance_azimuth(latitude[first], longitude[first], latitude[second], longitude[second])[0]
        part = fcluster(linkage(apart_km, "complete"), widest_km, "distance")
        yield from (np.flatnonzero(part == each) for each in np.unique(part))


def _can_beam(latitude: Floats, longitude: Floats) -> bool:
    places = set(zip(latitude.round(4), longitude.round(4), strict=True))
    if len(places) < _LEAST_STATIONS:
        return False
    try:
        layout_of([Element("", *place, 0, []) for place in places]).check()
    except MeasurementError:
        return False
    return True
