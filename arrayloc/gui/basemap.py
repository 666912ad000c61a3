"""The lines beneath the page's map. They come with arrayloc or from the user, and never from the network."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats
from arrayloc.io.maps.files import read_once
from arrayloc.io.maps.traces import read_traces
from arrayloc.report.maps.frame import MapFrame
from arrayloc.report.maps.shores import waters_on
from arrayloc.report.rows import stations_of
from arrayloc.result import Result

_LEAST_HALF_WIDTH_KM = 400.0
_MOST_PLACES = 2000


def lines_round(result: Result, faults: Iterable[str | Path]) -> dict[str, Any]:
    """For each kind, its lines as longitudes and latitudes."""
    stations = stations_of(result, result.arrivals)
    places = pd.concat([table[["latitude", "longitude"]] for table in (result.events, stations)]).dropna()
    if places.empty:
        return {}
    places = places.iloc[:: len(places) // _MOST_PLACES + 1]
    frame = MapFrame.around(places["latitude"], places["longitude"], _LEAST_HALF_WIDTH_KM).widened(1.5)
    own = [trace.points for path in faults for trace in read_once(read_traces, path)]
    waters = {kind: _near(lines, frame) for kind, lines in waters_on(frame).items()}
    return {
        kind: [line.round(4).tolist() for line in lines] for kind, lines in (waters | {"faults": own}).items()
    }


def _near(lines: list[Floats], frame: MapFrame) -> list[Floats]:
    """The unbroken stretches within the frame's bounds; a continent's coast is far longer."""
    west, east, south, north = frame.bounds_deg
    stretches = []
    for line in lines:
        is_near = ((line[:, 0] - west) % 360 <= east - west) & (line[:, 1] >= south) & (line[:, 1] <= north)
        at = np.flatnonzero(is_near)
        stretches += [line[run] for run in np.split(at, np.flatnonzero(np.diff(at) > 1) + 1) if len(run) > 1]
    return stretches
