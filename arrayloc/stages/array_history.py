"""Learning each array's errors from past events, and taking them off its new readings."""

import re
from collections import Counter
from functools import cached_property, partial

import numpy as np
import pandas as pd

from arrayloc.array.calibration import LEAST_EVENTS, Arrivals, LearntError, later_half_deg, learnt_error
from arrayloc.catalogue.history import BEARING_COLUMNS
from arrayloc.data import phases
from arrayloc.data.bulletin import Bulletin, StationCodes, time_ns
from arrayloc.data.geodesy import KM_PER_DEG, distance_azimuth, turn_deg
from arrayloc.data.readings import Bearing, RecordSource
from arrayloc.settings.array import ArraySettings
from arrayloc.stages.bearings import ASSUMED_DEPTH_KM, Hypocentre, measure_arrays
from arrayloc.stages.spread import answers
from arrayloc.traveltime.predictor import Predictor

BEARING_RESIDUAL, SLOWNESS_RESIDUAL = "backazimuth_residual_deg", "slowness_residual_s_km"
_NEAREST_KM = 10.0  # nearer, the origin's own error decides the bearing
_SAME_PLACE_KM = 5.0


def waves_of(names: pd.Series) -> np.ndarray:
    """P or S, by the last leg of each phase; empty where it is neither."""

    def wave(name: str) -> str:
        code = phases.phase_code(name)
        legs = re.findall("[PS]", name if code == phases.UNKNOWN else phases.NAMES[code])
        return legs[-1] if legs else ""

    return names.map({name: wave(name) for name in names.unique()}).to_numpy(dtype=object)


def bearings_in_picks(bulletin: Bulletin, origins: pd.DataFrame, predictor: Predictor) -> pd.DataFrame:
    """The picks' bearings against their origins. Only the epicentre is needed, and any body wave will do."""
    picks = bulletin.picks
    sound = (picks["reason"] == "") | picks["reason"].str.endswith("is not used for location")
    picks = picks[sound & picks["backazimuth_deg"].notna() & (picks["weight"] != 0)]
    picks = picks[picks["event_id"].isin(origins["event_id"])]
    source, site = origins.set_index("event_id").loc[picks["event_id"]], bulletin.stations.iloc[picks["site"]]
    place = {name: site[name].to_numpy() for name in ("station", "latitude", "longitude")}
    distance_km, true_deg = distance_azimuth(
        place["latitude"], place["longitude"], source["latitude"].to_numpy(), source["longitude"].to_numpy()
    )
    code = picks["code"].to_numpy()
    tabulated = (code >= 0) & (distance_km <= predictor.reach_km)
    depth_km = source["depth_km"].fillna(ASSUMED_DEPTH_KM).clip(*predictor.depth_range_km).to_numpy()
    predicted_s_km = np.full(len(picks), np.nan)
    predicted_s_km[tabulated] = predictor.predict(
        code[tabulated], distance_km[tabulated], depth_km[tabulated]
    ).slowness_s_km
    found = pd.DataFrame(
        {
            "event_id": picks["event_id"].to_numpy(),
            "time_ns": time_ns(picks["time"]),
            **place,
            "aperture_km": np.nan,
            "wave": waves_of(picks["phase"]),
            "backazimuth_deg": true_deg,
            "distance_km": distance_km,
            BEARING_RESIDUAL: turn_deg(picks["backazimuth_deg"].to_numpy(), true_deg),
            "backazimuth_error_deg": picks["backazimuth_error_deg"].where(lambda deg: deg > 0).to_numpy(),
            SLOWNESS_RESIDUAL: picks["slowness_s_deg"].to_numpy() / KM_PER_DEG - predicted_s_km,
        }
    )
    return found[(found["wave"] != "") & (distance_km >= _NEAREST_KM)].reset_index(drop=True)


def bearings_in_records(
    records: RecordSource,
    stations: pd.DataFrame,
    origins: pd.DataFrame,
    predictor: Predictor,
    settings: ArraySettings,
) -> tuple[pd.DataFrame, list[str]]:
    """The bearings of past events, measured as `locate` measures a new one. Returns warnings too."""
    places = origins[["latitude", "longitude", "depth_km"]].to_numpy().tolist()
    times_ns = time_ns(origins["time"]).tolist()
    jobs = [(Hypocentre(origin_ns, *place), False) for origin_ns, place in zip(times_ns, places, strict=True)]
    found = answers(partial(measure_arrays, stations, settings), records, predictor, jobs)
    rows = []
    causes: dict[str, Counter[str]] = {pattern: Counter() for pattern in settings.elements}
    for event_id, measured in zip(origins["event_id"], found, strict=True):
        for pattern, one in measured:
            if isinstance(one, str):
                causes[pattern][re.split("[,:(]", one)[0].strip()] += 1
                continue
            bearing = one.bearing
            rows.append(
                (
                    *(event_id, bearing.start_ns, pattern, bearing.latitude, bearing.longitude),
                    *(bearing.aperture_km, one.wave, one.backazimuth_deg, one.distance_km),
                    turn_deg(bearing.backazimuth_deg, one.backazimuth_deg),
                    bearing.backazimuth_error_deg,
                    np.nan if settings.slowness == "model" else bearing.slowness_s_km - one.slowness_s_km,
                )
            )
    warnings = [
        f"history: array {pattern}: {number} of the arrivals gave no bearing, as {cause}"
        for pattern, counted in causes.items()
        for cause, number in counted.most_common(3)
    ]
    return pd.DataFrame(rows, columns=list(BEARING_COLUMNS)), warnings


class ArrayHistory:
    """A calibration's bearings, by array. An array is a station of the picks, or a pattern of elements."""

    def __init__(self, bearings: pd.DataFrame) -> None:
        self._bearings = bearings
        self._learnt: dict[tuple[str, str, str], LearntError | None] = {}

    @cached_property
    def _sites(self) -> pd.DataFrame:
        return self._bearings.groupby("station")[["latitude", "longitude", "aperture_km"]].median()

    def learnt(self, site: str | None, wave: str, column: str = BEARING_RESIDUAL) -> LearntError | None:
        if site is None:
            return None
        if (site, wave, column) not in self._learnt:
            self._learnt[site, wave, column] = learnt_error(self._readings(site, wave), column)
        return self._learnt[site, wave, column]

    def site_of_station(self, code: str, latitude: float, longitude: float) -> str | None:
        """The station of this code, or else the array of elements at whose centre it stands."""
        apart_km = self._apart_km(latitude, longitude)
        same = StationCodes(apart_km.index[apart_km <= _SAME_PLACE_KM]).matches(code)
        return same[0] if len(same) == 1 else _nearest(apart_km, self._sites["aperture_km"] / 4)

    def site_of_array(self, bearing: Bearing) -> str | None:
        """The array of like size that was measured here, or else the station of the picks at its centre."""
        apart_km = self._apart_km(bearing.latitude, bearing.longitude)
        size = self._sites["aperture_km"] / bearing.aperture_km
        return _nearest(apart_km[size.between(0.5, 2)], bearing.aperture_km / 4) or _nearest(
            apart_km[size.isna()], min(bearing.aperture_km / 4, _SAME_PLACE_KM)
        )

    def describe(self) -> list[str]:
        """What cross-validation finds for each array and wave."""
        lines = []
        for site, wave in sorted(set(zip(self._bearings["station"], self._bearings["wave"], strict=True))):
            if (learnt := self.learnt(site, wave)) is None:
                found = f"not calibrated, as that takes {LEAST_EVENTS} past events"
            elif learnt.has_bias:
                found = (
                    f"median bearing error {learnt.median_before:.1f}° → {learnt.median_after:.1f}° over"
                    f" {learnt.n_events:,} past events, each corrected by the others"
                )
            else:
                found = (
                    f"median bearing error {learnt.median_before:.1f}° over {learnt.n_events:,} past events;"
                    " no bias is seen, so only the scatter is used"
                )
            if halves := later_half_deg(self._readings(site, wave)):
                found += "; the earlier half takes the later from {:.1f}° to {:.1f}°".format(*halves)
            lines.append(f"{site} {wave}: {found}")
        return lines

    @property
    def teaches(self) -> bool:
        n_events = self._bearings.groupby(["station", "wave"])["event_id"].nunique()
        return bool((n_events >= LEAST_EVENTS).any())

    def _readings(self, site: str, wave: str) -> pd.DataFrame:
        return self._bearings[(self._bearings["station"] == site) & (self._bearings["wave"] == wave)]

    def _apart_km(self, latitude: float, longitude: float) -> pd.Series:
        sites = self._sites
        apart_km = distance_azimuth(latitude, longitude, sites["latitude"], sites["longitude"])[0]
        return pd.Series(apart_km, sites.index)


def _nearest(apart_km: pd.Series, within_km: float | pd.Series) -> str | None:
    near = apart_km[apart_km <= within_km]
    return str(near.idxmin()) if len(near) else None


def one_arrival(event_id: str, arrival_ns: int, backazimuth_deg: float, distance_km: float) -> Arrivals:
    return Arrivals(
        np.array([event_id], dtype=object),
        *(np.array([x]) for x in (arrival_ns, backazimuth_deg, distance_km)),
    )
