"""Each array's errors, from past events."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array.calibration import LEAST_EVENTS, LearntError, is_same_event, later_half_deg, learnt_error
from arrayloc.array.matching import BearingTemplate, matches
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.geodesy import distance_azimuth, turn_deg
from arrayloc.data.notes import about, note
from arrayloc.data.readings import Bearing

BEARING_RESIDUAL, SLOWNESS_RESIDUAL = "backazimuth_residual_deg", "slowness_residual_s_km"
# An optional column: each measured wave's BearingTemplate, as bytes.
TEMPLATE = "template"
_SAME_PLACE_KM = 5.0
_MATCHES_KEPT = 4096


class TemplateBias(NamedTuple):
    """What the past events with records most like a wave's own say of it."""

    bias_deg: float
    slowness_bias_s_km: float
    distance_km: float  # theirs


class ArrayHistory:
    """A calibration's bearings, by array. An array is a station of the picks, or a pattern of elements."""

    def __init__(self, bearings: pd.DataFrame) -> None:
        self._bearings = bearings
        self._learnt: dict[tuple[str, str, str], LearntError | None] = {}
        self._with_templates: dict[tuple[str, str], tuple[pd.DataFrame, list[BearingTemplate]]] = {}
        self._matched: dict[tuple[str, str, str, int, bytes], TemplateBias | None] = {}

    @cached_property
    def _sites(self) -> pd.DataFrame:
        return self._bearings.groupby("station")[["latitude", "longitude", "aperture_km"]].median()

    def learnt(self, site: str | None, wave: str, column: str = BEARING_RESIDUAL) -> LearntError | None:
        if site is None:
            return None
        if (site, wave, column) not in self._learnt:
            self._learnt[site, wave, column] = learnt_error(self._readings(site, wave), column)
        return self._learnt[site, wave, column]

    def matched(
        self, site: str, wave: str, event_id: str, bearing: Bearing, template: BearingTemplate
    ) -> TemplateBias | None:
        """None where no other event's records are like these. The answer is kept for the next call."""
        key = (site, wave, event_id, bearing.start_ns, template.slowness_s_km.tobytes())
        if key in (kept := self._matched):
            return kept[key]
        if (site, wave) not in self._with_templates:
            readings = self._readings(site, wave)
            readings = readings[readings[TEMPLATE].notna()] if TEMPLATE in readings else readings[:0]
            self._with_templates[site, wave] = (
                readings,
                [BearingTemplate.from_bytes(one) for one in readings.get(TEMPLATE, [])],
            )
        readings, templates = self._with_templates[site, wave]
        own = is_same_event(
            readings["event_id"].to_numpy(), readings["time_ns"].to_numpy(), event_id, bearing.start_ns
        )
        found = None
        if like := matches(template, bearing, templates, np.flatnonzero(~own)):
            past = readings.iloc[like.rows]
            biases_deg = past[BEARING_RESIDUAL].to_numpy() + like.extra_deg
            found = TemplateBias(
                float(turn_deg(biases_deg[0] + like.weights @ turn_deg(biases_deg, biases_deg[0]), 0)),
                float(like.weights @ (past[SLOWNESS_RESIDUAL].to_numpy() + like.extra_s_km)),
                float(like.weights @ past["distance_km"].to_numpy()),
            )
        kept[key] = found
        if len(kept) > _MATCHES_KEPT:
            self._matched = {}
        return found

    def site_of_station(self, code: str, latitude: float, longitude: float) -> str | None:
        """The station of this code, or else the array of elements at whose centre it stands."""
        apart_km = self._apart_km(latitude, longitude)
        same = StationCodes(apart_km.index[apart_km <= _SAME_PLACE_KM]).matches(code)
        return same[0] if len(same) == 1 else _nearest(apart_km, self._sites["aperture_km"] / 4)

    def site_of_array(self, bearing: Bearing) -> str | None:
        """The array of like size that was measured here, or else the station of the picks at its centre."""
        apart_km = self._apart_km(bearing.latitude, bearing.longitude)
        size = self._sites["aperture_km"] / bearing.aperture_km
        measured_here = _nearest(apart_km[size.between(0.5, 2)], bearing.aperture_km / 4)
        return measured_here or _nearest(apart_km[size.isna()], min(bearing.aperture_km / 4, _SAME_PLACE_KM))

    def describe(self) -> list[str]:
        """What cross-validation finds for each array and wave."""
        lines: list[str] = []
        for site, wave in sorted(set(zip(self._bearings["station"], self._bearings["wave"], strict=True))):
            if (learnt := self.learnt(site, wave)) is None:
                found = note(
                    "array-uncalibrated", "not calibrated, because that needs {n} past events", n=LEAST_EVENTS
                )
            elif learnt.has_bias:
                found = note(
                    "array-bias-found",
                    "median back-azimuth error {before:.1f}° → {after:.1f}° over {n:,} past events,"
                    " each corrected by the others",
                    before=learnt.median_before,
                    after=learnt.median_after,
                    n=learnt.n_events,
                )
            else:
                found = note(
                    "array-has-no-bias",
                    "median back-azimuth error {before:.1f}° over {n:,} past events; no bias is seen,"
                    " so only the scatter is used",
                    before=learnt.median_before,
                    n=learnt.n_events,
                )
            if halves := later_half_deg(self._readings(site, wave)):
                tested = note(
                    "array-halves-tested",
                    "calibrating on the earlier half of the events takes the error of the later half"
                    " from {before:.1f}° to {after:.1f}°",
                    before=halves[0],
                    after=halves[1],
                )
                found = note("and-also", "{what}; {more}", what=found, more=tested)
            lines.append(about(f"{site} {wave}", found))
        return lines

    @property
    def has_enough_events(self) -> bool:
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
