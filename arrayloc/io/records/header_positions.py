"""Station positions in SAC headers, which are believed only where they can be degrees."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

# Round 0° N 0° E is open sea: positions there are blanks, or kilometres from an array's centre.
_OPEN_SEA_DEG = 4.0
_SAME_PLACE_DEG = 0.002


def header_positions(headers: Iterable[tuple[str, Any]]) -> tuple[pd.DataFrame, list[str]]:
    """From each trace's station code and header: the stations placed, and those not believed."""
    places, networks = defaultdict(list), {}
    for code, stats in headers:
        sac = stats.get("sac", {})
        if "stla" in sac and "stlo" in sac:
            places[code].append([float(sac.get(name, math.nan)) for name in ("stla", "stlo", "stel")])
            networks[code] = stats.network
    rows, doubted = [], []
    # One position that cannot be degrees shows that its network's others are in the same wrong unit.
    wrong_unit = {
        networks[code]
        for code, found in places.items()
        if not (abs(found[0][0]) <= 90 and abs(found[0][1]) <= 360)
    }
    for code, found in places.items():
        latitude, longitude, elevation_m = found[0]
        moved = np.ptp(np.array(found)[:, :2], axis=0).max() > _SAME_PLACE_DEG
        if networks[code] in wrong_unit or moved or max(abs(latitude), abs(longitude)) < _OPEN_SEA_DEG:
            doubted.append(code)
        else:
            rows.append(
                (code, latitude, longitude, elevation_m if -9500 <= elevation_m <= 8900 else math.nan)
            )
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m"]), doubted
