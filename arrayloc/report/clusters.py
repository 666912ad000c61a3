"""What the report says of a relocation's clusters: their typical errors, and the plane of the largest."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import centre_of, displaced, offsets_km
from arrayloc.report import rows
from arrayloc.report.language import tr
from arrayloc.result import Result

FEWEST_FOR_PLANE = 10
THICKEST = 1 / 3  # a plane's spread across itself, against the lesser of its spreads within itself
FLATTEST_DEG = 10.0  # any wide catalogue is a flat sheet, whose strike means nothing
_RELATIVE_ERRORS = "relative_major_km", "relative_depth_error_km"
_SIGMAS_KEPT = 4.0
_SIGMA_PER_MEDIAN = 1.4826


class Plane(NamedTuple):
    """Through a point. It dips to the right of its strike. With no dip, it is only the events' trend."""

    latitude: float
    longitude: float
    depth_km: float
    strike_deg: float
    dip_deg: float | None

    def along_and_across_km(self, events: pd.DataFrame) -> Floats:
        """A row for each event: its distance along the strike, and to the right of it."""
        east_km, north_km = offsets_km(self.latitude, self.longitude, events.latitude, events.longitude)
        sin, cos = np.sin(np.radians(self.strike_deg)), np.cos(np.radians(self.strike_deg))
        return np.column_stack([east_km * sin + north_km * cos, east_km * cos - north_km * sin])

    def described(self) -> str:
        if self.dip_deg is None:
            return tr(
                "The largest cluster does not fit a single dipping plane; the trend of its epicentres"
                " is {trend:.0f}°.",
                trend=round(self.strike_deg) % 180,
            )
        return tr(
            "The plane fitted to the largest cluster has strike {strike:.0f}° and dip {dip:.0f}°.",
            strike=round(self.strike_deg) % 360,
            dip=self.dip_deg,
        )


def relocated(result: Result) -> pd.DataFrame:
    events = rows.located(result)
    return events[events["cluster"].notna()]


def largest(events: pd.DataFrame) -> pd.DataFrame:
    return events[events["cluster"].isin([1])]


def typical_errors_km(events: pd.DataFrame, is_relative: bool = True) -> tuple[float, float]:
    """Medians of the ellipse's semi-major axis, and of the depth's error."""
    names = _RELATIVE_ERRORS if is_relative else ("ellipse_major_km", "depth_error_km")
    major_km, depth_km = (events[name].astype(float).dropna().median() for name in names)
    return major_km, depth_km


def errors_in_words(events: pd.DataFrame) -> str:
    major_km, depth_km = typical_errors_km(events)
    if np.isnan([major_km, depth_km]).any():
        return ""
    return tr("{across} horizontally and {down} in depth", across=length(major_km), down=length(depth_km))


def length(km: float) -> str:
    """In metres, where kilometres would read as none."""
    metres = 1000 * km
    return f"{km:.1f} km" if metres >= 999.5 else f"{metres:.{int(metres < 9.95)}f} m"


def plane_of(events: pd.DataFrame) -> Plane:
    """By principal components, without the few events that lie far off the rest."""
    centre = centre_of(events.latitude, events.longitude)
    at_km = np.column_stack([*offsets_km(*centre, events.latitude, events.longitude), events.depth_km])
    from_median_km = np.linalg.norm(at_km - np.median(at_km, axis=0), axis=1)
    kept = from_median_km <= np.quantile(from_median_km, 0.9, method="higher")
    is_near = from_median_km <= 3 * from_median_km[kept].max()
    for _ in range(5 if len(events) >= FEWEST_FOR_PLANE else 0):
        off_km = np.abs((at_km - at_km[kept].mean(axis=0)) @ _axes(at_km[kept])[1][:, 0])
        limit_km = _SIGMAS_KEPT * _SIGMA_PER_MEDIAN * np.median(off_km) + 1e-6
        # A fault may be filled very unevenly, so only what lies off it is trimmed closely.
        kept = is_near & (off_km <= limit_km)
    (thickness_km, width_km, _), axes = _axes(at_km[kept])
    east_km, north_km, depth_km = at_km[kept].mean(axis=0)
    latitude, longitude = map(float, displaced(*centre, east_km, north_km))
    # Errors alone spread a point or a line of events into a sheet.
    error_km = np.nanmax([*typical_errors_km(events), 0.001])
    is_sheet = len(events) >= FEWEST_FOR_PLANE and width_km >= max(thickness_km / THICKEST, error_km)
    dip_deg = np.degrees(np.arccos(min(abs(axes[2, 0]), 1)))
    if not is_sheet or dip_deg < FLATTEST_DEG:
        east, north = _axes(at_km[kept, :2])[1][:, -1]
        return Plane(latitude, longitude, depth_km, np.degrees(np.arctan2(east, north)) % 180, None)
    east, north, _ = axes[:, 0] * (-1 if axes[2, 0] > 0 else 1)  # the upward normal leans down the dip
    strike_deg = (np.degrees(np.arctan2(east, north)) - 90) % 360
    return Plane(latitude, longitude, depth_km, strike_deg, dip_deg)


def _axes(at_km: Floats) -> tuple[Floats, Floats]:
    """The standard deviations along the principal axes, least first, and the axes as columns."""
    variances, axes = np.linalg.eigh(np.cov(at_km.T, bias=True))
    return np.sqrt(variances.clip(0)), axes
