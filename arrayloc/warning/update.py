"""A trigger, and what is known of its event at one moment."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arrayloc.data.arrays import Floats


class Trigger(NamedTuple):
    time_ns: int
    site: int
    error_s: float


class Fit(NamedTuple):
    """How one trigger stands to the solution."""

    distance_km: float
    azimuth_deg: float
    branch: int
    residual_s: float
    weight: float
    reason: str  # why it was not used


@dataclass
class Update:
    event_id: str
    now_ns: int
    n_triggers: int
    stage: str
    status: str = "failed"
    origin_ns: int | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    ellipse_major_km: float = math.nan
    ellipse_minor_km: float = math.nan
    ellipse_azimuth_deg: float = math.nan
    region_area_km2: float = math.nan
    depth_error_km: float = math.nan
    time_error_s: float = math.nan
    rms_s: float = math.nan
    gap_deg: float = math.nan
    secondary_gap_deg: float = math.nan
    nearest_station_km: float = math.nan
    n_stations: int = 0
    depth_method: str = ""
    notes: list[str] = field(default_factory=list)
    fits: dict[int, Fit] = field(default_factory=dict)  # by site
    false: dict[int, float] = field(default_factory=dict)  # the sites of triggers left out, and how surely
    overdue: list[int] = field(default_factory=list)  # silent sites that the wave has passed
    centre: int = 0  # the site round which `cells` lie
    cells: Floats = field(default_factory=lambda: np.empty((0, 4)))  # of the 90 % region


# The fields that tables and JSON lines give as they are.
PLAIN_FIELDS = (
    *("latitude", "longitude", "depth_km", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"),
    *("region_area_km2", "depth_error_km", "time_error_s", "rms_s", "gap_deg", "secondary_gap_deg"),
    *("nearest_station_km", "n_stations", "depth_method"),
)
