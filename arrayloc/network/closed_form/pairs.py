"""For the methods that work from S − P: each station's pair of picks, and a Cartesian frame for them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats, Texts
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.geodesy import EARTH_RADIUS_KM, centre_of, displaced, offsets_km
from arrayloc.data.leap_seconds import elapsed_of_picks
from arrayloc.data.notes import duplicate, note
from arrayloc.settings import Settings

_WAVES = {phases.PG: "p", phases.FIRST_P: "p", phases.SG: "s", phases.FIRST_S: "s"}


def paired_picks(bulletin: Bulletin, settings: Settings, vp_vs: float) -> tuple[pd.DataFrame, Texts]:
    """A row for each event and station with a direct P and S; and for each pick, why it is in none."""
    picks, location = bulletin.picks, settings.location
    reason = picks["reason"].to_numpy(dtype=object, copy=True)
    wave = picks["code"].map(_WAVES)
    reason[(reason == "") & wave.isna()] = note(
        "direct-waves-only", "this method takes only direct waves: P, Pg, S and Sg"
    )
    stated_s = picks["uncertainty_s"].where(picks["uncertainty_s"] > 0)
    error_s = stated_s.fillna(wave.map({"p": location.p_error_s, "s": location.s_error_s}).astype(float))
    direct = picks[["event", "site"]].assign(
        wave=wave,
        plain=picks["code"] >= phases.FIRST_P,
        ns=elapsed_of_picks(picks),
        error_s=error_s / np.sqrt(picks["weight"].where(picks["weight"] > 0, 1)),
        pick=np.arange(len(picks)),
    )[reason == ""]
    direct = direct.sort_values(["plain", "ns"], kind="stable")
    again = direct.duplicated(["event", "site", "wave"])
    said = note("wave-read-twice", "this station has another reading of this wave")
    reason[direct["pick"][again]] = duplicate(said)
    p, s = (direct[~again & (direct["wave"] == name)] for name in "ps")
    pairs = p.merge(s, on=["event", "site"], suffixes=("_p", "_s"))
    lone_p, lone_s = np.setdiff1d(p["pick"], pairs["pick_p"]), np.setdiff1d(s["pick"], pairs["pick_s"])
    reason[lone_p] = note("no-s-of-pair", "no S at this station, and this method needs both")
    reason[lone_s] = note("no-p-of-pair", "no P at this station, and this method needs both")
    range_km = (pairs["ns_s"] - pairs["ns_p"]) / NS_PER_S * settings.closed_form.vp_km_s / (vp_vs - 1)
    limit_km = settings.closed_form.max_range_km
    far = (range_km > limit_km) & (pairs["plain_p"] | pairs["plain_s"])
    beyond = note(
        "beyond-direct-waves",
        "S − P puts this station beyond {limit_km:g} km, where P and S may not be direct waves",
        limit_km=limit_km,
    )
    not_later = note("s-not-later", "S is not later than P at this station")
    for unusable, why in ((range_km <= 0, not_later), (far, beyond)):
        reason[pairs.loc[unusable, ["pick_p", "pick_s"]].to_numpy().ravel()] = why
    return pairs[(range_km > 0) & ~far], reason


class LocalAxes(NamedTuple):
    """x east, y north and z down, in km: the user's own, or axes that touch the Earth at `centre`."""

    centre: tuple[float, float] | None

    @classmethod
    def round(cls, stations: pd.DataFrame) -> "LocalAxes":
        return cls(None if "x_km" in stations else centre_of(stations["latitude"], stations["longitude"]))

    def points_km(self, stations: pd.DataFrame) -> Floats:
        height_km = stations["elevation_m"].fillna(0).to_numpy() / 1000
        if self.centre is None:
            return np.column_stack([stations["x_km"], stations["y_km"], -height_km])
        east_km, north_km = offsets_km(*self.centre, stations["latitude"], stations["longitude"])
        angle, radius_km = np.hypot(east_km, north_km) / EARTH_RADIUS_KM, EARTH_RADIUS_KM + height_km
        shrink = np.sinc(angle / np.pi) * radius_km / EARTH_RADIUS_KM
        down_km = EARTH_RADIUS_KM - radius_km * np.cos(angle)
        return np.column_stack([east_km * shrink, north_km * shrink, down_km])

    def depth_km(self, points_km: Floats) -> Floats:
        if self.centre is None:
            return points_km[..., 2]
        return EARTH_RADIUS_KM - np.linalg.norm(points_km - [0, 0, EARTH_RADIUS_KM], axis=-1)

    def place(self, point_km: Floats) -> dict[str, float]:
        """As the columns of a result."""
        (x_km, y_km, z_km), depth_km = point_km, float(self.depth_km(point_km))
        if self.centre is None:
            return {"x_km": x_km, "y_km": y_km, "depth_km": depth_km}
        across_km = max(np.hypot(x_km, y_km), 1e-12)
        stretch = EARTH_RADIUS_KM * np.arctan2(across_km, EARTH_RADIUS_KM - z_km) / across_km
        latitude, longitude = displaced(*self.centre, x_km * stretch, y_km * stretch)
        return {"latitude": float(latitude), "longitude": float(longitude), "depth_km": depth_km}

    def seen_from(self, place: dict[str, float], stations: pd.DataFrame) -> tuple[Floats, Floats]:
        """Each station's epicentral distance in km, and its azimuth in degrees."""
        if self.centre is None:
            east_km, north_km = (stations[name].to_numpy() - place[name] for name in ("x_km", "y_km"))
        else:
            east_km, north_km = offsets_km(
                place["latitude"], place["longitude"], stations["latitude"], stations["longitude"]
            )
        return np.hypot(east_km, north_km), np.degrees(np.arctan2(east_km, north_km)) % 360
