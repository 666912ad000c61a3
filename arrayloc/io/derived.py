"""Stations' positions, from the distances and azimuths that a bulletin prints."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats
from arrayloc.data.geodesy import (
    EARTH_RADIUS_KM,
    centre_of,
    destination,
    displaced,
    distance_azimuth,
    offsets_km,
)
from arrayloc.data.notes import listed, note
from arrayloc.data.packed import unpacked

_GEOCENTRIC = (1 - 1 / 298.257223563) ** 2  # the ratio of the tangents of the two latitudes
# These measure on a sphere. The rest measure on the ellipsoid, or too near for it to matter.
_WITH_GEOGRAPHIC_LATITUDES = ("china-report", "jopens", "dbo")
_WITH_GEOCENTRIC_LATITUDES = ("isf", "gse2", "quakeml", "seiscomp", "nordic", "comcat")
_ROUNDING_KM = 0.3  # of a printed epicentre or distance
_OUTLIER_SIGMAS = 3.0
_ROUNDS = 5
_FEWEST_DISTANCES = 6
_LEAST_ERROR_KM = 0.03
_MOST_SCATTER_KM, _MOST_SCATTER_PER_KM = 10.0, 0.02  # twice what rounding to 0.1° and 1° explains
_VAGUEST_KM = 1.0  # one sigma, of a place from distances alone


def printed_paths(picks: pd.DataFrame, origins: pd.DataFrame | None) -> pd.DataFrame:
    """For each event and station with a printed distance: the epicentre, that distance and any azimuth."""
    given = np.zeros(len(picks), bool)
    if origins is not None and "distance_km" in picks:
        given = picks["distance_km"].between(0, 20_040) & (picks["station"] != "")
        given &= (picks["distance_km"] > 0) | (picks.get("azimuth_deg", 0) > 0)
    columns = ["event_id", "station", "distance_km", "azimuth_deg", "printed_by"]
    printed = unpacked(picks, np.flatnonzero(given)).reindex(columns=columns)
    printed = printed.drop_duplicates(["event_id", "station"])
    if origins is None:
        return printed.iloc[:0]
    return printed.merge(origins[["event_id", "latitude", "longitude"]], on="event_id")


def with_azimuths(paths: pd.DataFrame) -> pd.DataFrame:
    """The paths that have an azimuth, or get one because many distances alone fix their station."""
    printed = paths["azimuth_deg"].between(0, 360)
    parts = [paths[printed]]
    for _, own in paths[~paths["station"].isin(paths["station"][printed])].groupby("station", sort=False):
        if len(own) >= _FEWEST_DISTANCES and (place := _by_distances(own)):
            parts.append(
                own.assign(azimuth_deg=distance_azimuth(own["latitude"], own["longitude"], *place)[1])
            )
    return pd.concat(parts, ignore_index=True)


def _by_distances(own: pd.DataFrame) -> tuple[float, float] | None:
    """Where the circles meet. Epicentres along a line leave two such places, and a tight cluster a ring."""
    from scipy.optimize import least_squares

    centre = centre_of(own["latitude"], own["longitude"])
    sources = np.column_stack(offsets_km(*centre, own["latitude"], own["longitude"]))
    distance_km = own["distance_km"].to_numpy(dtype=float)

    def misses_km(point: Floats) -> Floats:
        return np.hypot(*(point - sources).T) - distance_km

    def slopes(point: Floats) -> Floats:
        return (point - sources) / np.hypot(*(point - sources).T).clip(min=1e-9)[:, None]

    starts = np.median(distance_km) * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    fits = [least_squares(misses_km, start, slopes, loss="soft_l1", f_scale=_ROUNDING_KM) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    variance_km2 = max(2 * best.cost / (len(own) - 2), _LEAST_ERROR_KM**2)
    vaguest = np.linalg.eigvalsh(best.jac.T @ best.jac)[0]
    rivals = [fit for fit in fits if np.hypot(*(fit.x - best.x)) > _VAGUEST_KM]
    is_ambiguous = any(fit.cost - best.cost < 10 * variance_km2 for fit in rivals)
    if variance_km2 > vaguest * _VAGUEST_KM**2 or is_ambiguous:
        return None
    return displaced(*centre, *best.x)


def derived_stations(paths: pd.DataFrame) -> pd.DataFrame:
    """The place that best fits each station's paths, with their number and how far they scatter."""
    site, codes = pd.factorize(paths["station"])
    latitude, longitude = _ends(paths)
    # A rounded azimuth leaves a far station's place vague sideways, while its distance stays sharp.
    step_deg = np.where(np.bincount(site, paths["azimuth_deg"] % 1 != 0), 0.1, 1.0)[site]
    across_km = np.hypot(_ROUNDING_KM, paths["distance_km"].to_numpy() * np.radians(step_deg) / np.sqrt(12))
    along = np.column_stack(offsets_km(latitude, longitude, paths["latitude"], paths["longitude"]))
    bearing = np.arctan2(along[:, 0], along[:, 1])
    radial = np.column_stack([np.sin(bearing), np.cos(bearing)])
    outer = radial[:, :, None] * radial[:, None, :]
    sharpness = outer / _ROUNDING_KM**2 + (np.eye(2) - outer) / across_km[:, None, None] ** 2

    first = np.unique(site, return_index=True)[1]
    offsets = np.column_stack(offsets_km(latitude[first][site], longitude[first][site], latitude, longitude))
    medians = pd.DataFrame(offsets).groupby(site).median().to_numpy()
    centre = displaced(latitude[first], longitude[first], *medians.T)
    for _ in range(_ROUNDS):
        offsets = np.column_stack(offsets_km(centre[0][site], centre[1][site], latitude, longitude))
        misfit = np.einsum("ni,nij,nj->n", offsets, sharpness, offsets)
        weights = sharpness / (1 + misfit / _OUTLIER_SIGMAS**2)[:, None, None]
        normal, pull = np.zeros((len(codes), 2, 2)), np.zeros((len(codes), 2, 1))
        np.add.at(normal, site, weights)
        np.add.at(pull, site, weights @ offsets[:, :, None])
        centre = displaced(*centre, *np.linalg.solve(normal, pull)[:, :, 0].T)
    n_paths = np.bincount(site)
    scatter_km = pd.Series(np.hypot(*offsets.T)).groupby(site).median().where(n_paths > 1)
    places = {"station": np.asarray(codes, dtype=object), "latitude": centre[0], "longitude": centre[1]}
    return pd.DataFrame({**places, "n_events": n_paths, "scatter_km": scatter_km})


def without_scattered(paths: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Less the stations whose paths do not meet, as where two share a code; and a warning that names them."""
    if paths.empty:
        return paths, []
    found = derived_stations(paths).set_index("station")
    usual_km = paths.groupby("station")["distance_km"].transform("median")
    excess_km = paths["station"].map(found["scatter_km"]) - _MOST_SCATTER_KM - _MOST_SCATTER_PER_KM * usual_km
    # Where most of an event's paths miss, as when it prints back-azimuths, so may any that cannot be checked.
    is_suspect = np.sign(excess_km).groupby(paths["event_id"]).transform("mean") > 0
    is_lost = (excess_km > 0) | (excess_km.isna() & is_suspect)
    codes = paths["station"][is_lost].unique().tolist()
    said = note(
        "stations-scattered",
        "no position was derived for {stations}, as the printed distances and azimuths disagree",
        stations=listed(codes, 8),
    )
    return paths[~is_lost], [said] if codes else []


def _ends(paths: pd.DataFrame) -> tuple[Floats, Floats]:
    """Where each path puts its station, in the geometry of the program that printed it."""
    names = ("latitude", "longitude", "azimuth_deg", "distance_km")
    start = [paths[name].to_numpy(dtype=float) for name in names]
    ends = np.array(destination(*start))
    for formats, ratio in ((_WITH_GEOGRAPHIC_LATITUDES, 1.0), (_WITH_GEOCENTRIC_LATITUDES, _GEOCENTRIC)):
        ends = np.where(paths["printed_by"].isin(formats), _on_sphere(ratio, *start), ends)
    return ends[0], ends[1]


def _on_sphere(
    ratio: float, latitude: Floats, longitude: Floats, azimuth_deg: Floats, distance_km: Floats
) -> Floats:
    from pyproj import Geod

    start = np.degrees(np.arctan(ratio * np.tan(np.radians(latitude))))
    sphere = Geod(a=EARTH_RADIUS_KM * 1000, f=0)
    east, north, _ = sphere.fwd(longitude, start, azimuth_deg, distance_km * 1000)
    return np.array([np.degrees(np.arctan(np.tan(np.radians(north)) / ratio)), east])
