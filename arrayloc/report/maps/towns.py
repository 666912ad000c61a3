"""Which towns a map names."""

from typing import Any, NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.io.maps import gazetteer
from arrayloc.report import fonts
from arrayloc.report.language import active_language
from arrayloc.report.maps.frame import MapFrame

COLOUR = "#4A4238"
# A square, since dots are events and triangles are stations.
SYMBOL: dict[str, Any] = {"marker": "s", "ms": 3.0, "mfc": "white", "mec": COLOUR, "mew": 0.5, "ls": ""}
NAME_PT = 6.5
LONGEST_NAME = 22
FEWEST_IN_CHINESE = 3  # with fewer, a Chinese map also names towns in Latin letters


class Town(NamedTuple):
    name: str
    at_m: Floats


def towns_on(frame: MapFrame, apart_m: float, hidden_m: float = 0) -> list[Town]:
    """The largest towns, in order, each at least this far from any larger one that is given.

    None lies within `hidden_m` of the centre, both east and north.
    """
    west, east, south, north = frame.bounds_deg
    towns = gazetteer.all_towns()
    is_near = towns.latitude.between(south, north) & ((towns.longitude - west) % 360 <= east - west)
    # A village does not stand for an empty quarter of a continent.
    towns = towns[is_near & (towns.population >= (frame.half_width_km / 5) ** 2 // 1000 * 1000)]
    xy_m = frame.project_m(towns.latitude, towns.longitude)
    inside = frame.holds(xy_m) & (np.abs(xy_m).max(axis=1) >= hidden_m)
    towns, xy_m = towns[inside], xy_m[inside]
    is_chinese = active_language() == "zh"
    is_free, found, in_latin = np.ones(len(towns), dtype=bool), [], set()
    while is_free.any():
        town, at_m = towns.iloc[first := is_free.argmax()], xy_m[first]
        name = gazetteer.chinese_name(town["name"], town.han_names, town.countrycode) if is_chinese else ""
        if not name:
            in_latin.add(name := gazetteer.latin_name(town["name"], town.countrycode))
        is_free[first] = False
        if len(name) <= LONGEST_NAME and all(map(fonts.has_glyph, name)):
            found.append(Town(name, at_m))
            is_free &= np.hypot(*(xy_m - at_m).T) >= apart_m
    in_chinese = [town for town in found if town.name not in in_latin]
    return in_chinese if len(in_chinese) >= FEWEST_IN_CHINESE else found
