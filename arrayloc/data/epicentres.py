"""What is measured and drawn round any epicentre, whichever method found it."""

from typing import Any

import numpy as np

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import destination


def gaps_deg(azimuth_deg: Floats) -> tuple[float, float]:
    """The widest gap between stations in azimuth, and the widest with any one of them removed."""
    turns_deg = np.sort(azimuth_deg)
    between_deg = np.diff(turns_deg, append=turns_deg[0] + 360)
    return float(between_deg.max()), min(float((between_deg + np.roll(between_deg, 1)).max()), 360.0)


def ellipse_points(solution: Any, step_deg: int) -> tuple[Floats, Floats]:
    """Latitudes and longitudes round the ellipse of a row of events.csv. The last point is the first."""
    angle = np.radians(np.arange(0, 361, step_deg) % 360)
    along_km, across_km = solution.ellipse_major_km * np.cos(angle), solution.ellipse_minor_km * np.sin(angle)
    azimuth_deg = solution.ellipse_azimuth_deg + np.degrees(np.arctan2(across_km, along_km))
    return destination(solution.latitude, solution.longitude, azimuth_deg, np.hypot(along_km, across_km))
