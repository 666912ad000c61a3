"""The evidence that a result holds beside its tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats
from arrayloc.data.readings import Bearing, Onset, RotatedRecord


@dataclass(frozen=True)
class RefitCurve:
    """One phase's travel times before and after the local refit, all reduced to one source depth."""

    phase: str
    distance_km: Floats  # the next two are given at these distances
    base_time_s: Floats
    refit_time_s: Floats
    pick_distance_km: Floats  # the history's picks
    pick_time_s: Floats
    base_velocity_km_s: float  # of a straight line through the curve; NaN where the picks are too few
    refit_velocity_km_s: float


@dataclass(frozen=True)
class RefitSummary:
    """The local refit round one place."""

    latitude: float
    longitude: float
    radius_deg: float
    depth_km: float  # to which the curves are reduced
    n_events: int
    n_picks: int
    rms_before_s: float  # of the history's residuals
    rms_after_s: float  # each event against a refit made without it
    applied: bool
    curves: tuple[RefitCurve, ...]


@dataclass(frozen=True)
class SgReading:
    """A station's rotated record, and the S onset read on it."""

    station: str
    distance_km: float
    record: RotatedRecord  # with samples only at the few nearest stations, which are drawn
    p_time_ns: int  # the bulletin's pick, else the predicted time
    predicted_s_time_ns: int
    onset: Onset | None
    note: str  # why there is no onset, or why it was not used


@dataclass(frozen=True)
class RecordSection:
    """Outlines of the records of stations that are neighbours by distance, on one axis of time after P."""

    stations: pd.DataFrame  # nearest first: station, distance_km, and the model's travel times p_s and s_s
    after_p_s: Floats  # the middle of each step of time
    # [station, vertical or horizontal, least or greatest, step] as int8: 127 at the peak, −128 for no sample
    outlines: np.ndarray


@dataclass(frozen=True)
class ArrayReading:
    """An array's bearing, set against the network's epicentre."""

    array: str  # the pattern that named its elements
    phase: str
    bearing: Bearing
    distance_km: float
    network_backazimuth_deg: float
    omega_deg: float  # measured, less any bias, less network
    error_deg: float  # one sigma: measurement and path together
    used: bool
    note: str
    bias_deg: float | None = None  # learnt from past events; None for an uncalibrated array


@dataclass(frozen=True)
class PtdDepth:
    """Depth from pairs of a near Pg and a far Pn."""

    depth_km: float
    spread_km: float
    pair_depths_km: Floats
    used: bool


@dataclass(frozen=True)
class Checks:
    """How firmly the picks hold the final epicentre."""

    leave_one_out: pd.DataFrame  # station, latitude, longitude, depth_km, rms_s, shift_km
    grid_east_km: Floats  # from the final epicentre
    grid_north_km: Floats
    grid_rms_s: Floats  # [north, east]
    minimum_east_km: float
    minimum_north_km: float
    minimum_offset_km: float
    bearing_share_km: float
    total_error_km: float


@dataclass(frozen=True)
class WadatiDiagram:
    """S − P against P."""

    points: pd.DataFrame  # station, p_s (after the origin time), s_minus_p_s, used
    vp_vs: float
    vp_vs_method: str


@dataclass(frozen=True)
class VelocityScan:
    """How well the spheres meet at each trial velocity."""

    vs_km_s: Floats
    mismatch_km: Floats  # RMS over the sensors
    depth_km: Floats  # NaN where it is imaginary
    groups: pd.DataFrame  # each group of four alone: stations, vs_km_s, depth_km, shift_km
    group_mismatch_km: Floats  # [group, velocity], at its fourth sensor


@dataclass(frozen=True)
class ChosenModel:
    """The model that `auto` or a fit arrived at. Each table has the layers' depth_km, vp and vs."""

    name: str
    layers: pd.DataFrame  # if fitted, with depth_error_km, vp_error and vs_error, at 90 %
    start_name: str
    start: pd.DataFrame
    note: str
    at_surface: bool = False  # the sources were taken as shots in the sea


@dataclass(frozen=True)
class Relocation:
    """The evidence behind a relocation by double differences. Each table is an even sample."""

    links: pd.DataFrame  # first and second, rows of the events; is_correlation, n_times, separation_km
    residuals: pd.DataFrame  # is_correlation, is_shear, separation_km, before_s, after_s


@dataclass
class EventDetail:
    """The evidence behind one event's solution. A part is empty where its stage did not run."""

    # Each pick's residual after each stage: stage, station, phase, distance_km, residual_s, used
    residuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    refit: RefitSummary | None = None
    sg: list[SgReading] = field(default_factory=list)
    arrays: list[ArrayReading] = field(default_factory=list)
    ptd: PtdDepth | None = None
    checks: Checks | None = None
    wadati: WadatiDiagram | None = None
    velocity: VelocityScan | None = None
    sections: list[RecordSection] = field(default_factory=list)
