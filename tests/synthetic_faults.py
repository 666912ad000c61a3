"""Synthetic earthquakes on dipping faults, in a crust that differs from the model, lateral too."""

import numpy as np
import pandas as pd

import arrayloc
from arrayloc.demo.earth import CORRELATION_LENGTH_KM, SmoothField
from tests.synthetic import CRUST, ORIGIN, WGS84, direct_s, moved, stations_round

PICK_ERROR_S = {"P": 0.03, "S": 0.06}
LATERAL_LENGTH_KM = 20.0


def fault(n_events, seed, n_stations=20, length_km=10.0, lateral=0.03, layered=0.03):
    """Picks, stations and true origins. A pick is read seven times in ten, and one in fifty is far wrong."""
    random = np.random.default_rng(seed)
    along_km, down_km = random.uniform(-0.5, 0.5, n_events) * length_km, random.uniform(-2.5, 2.5, n_events)
    strike, dip = random.uniform(0, np.pi), np.radians(70)
    east_km = along_km * np.sin(strike) + down_km * np.cos(dip) * np.cos(strike)
    north_km = along_km * np.cos(strike) - down_km * np.cos(dip) * np.sin(strike)
    latitude, longitude = moved(
        35, 100, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km)
    )
    origins = pd.DataFrame(
        {
            "event_id": np.arange(1, n_events + 1).astype(str),
            "time": ORIGIN + pd.to_timedelta(np.arange(n_events), unit="h"),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": 9 + down_km * np.sin(dip),
        }
    )
    azimuth, radius_km = random.uniform(0, 2 * np.pi, n_stations), random.uniform(4, 70, n_stations)
    stations = stations_round(35, 100, np.degrees(azimuth), radius_km)
    field, stretch = SmoothField(random, lateral), CORRELATION_LENGTH_KM / LATERAL_LENGTH_KM
    vp = CRUST["vp"][0] * (1 + random.normal(0, layered))
    velocity = {"P": vp, "S": vp * CRUST["vs"][0] / CRUST["vp"][0] * (1 + random.normal(0, layered / 2))}
    sources_km, picks = np.column_stack([east_km, north_km]), []
    for site, angle, km in zip(stations.itertuples(), azimuth, radius_km, strict=True):
        distance_m = WGS84.inv(
            longitude, latitude, *np.full((n_events, 2), (site.longitude, site.latitude)).T
        )[2]
        slower = 1 - field.mean_between(
            stretch * sources_km, stretch * km * np.array([np.sin(angle), np.cos(angle)])
        )
        delay_s = random.normal(0, 0.1)
        for wave, error_s in PICK_ERROR_S.items():
            time_s = (
                direct_s(distance_m / 1000, origins["depth_km"], velocity[wave]) * slower
                + delay_s * vp / velocity[wave]
            )
            time_s += random.normal(0, np.where(random.random(n_events) < 0.02, 1.0, error_s))
            time = origins["time"] + pd.to_timedelta(time_s, unit="s")
            table = pd.DataFrame(
                {"event_id": origins["event_id"], "station": site.station, "phase": wave, "time": time}
            )
            picks.append(table[random.random(n_events) < 0.7])
    return pd.concat(picks).sort_index(kind="stable").reset_index(drop=True), stations, origins


def relative_errors(events, origins):
    """[event, east north down] in km, less their mean; and the shares inside the relative errors."""
    azimuth_deg, _, distance_m = WGS84.inv(
        origins["longitude"], origins["latitude"], events["longitude"], events["latitude"]
    )
    angle = np.radians(azimuth_deg)
    off_km = np.column_stack(
        [
            np.sin(angle) * distance_m / 1000,
            np.cos(angle) * distance_m / 1000,
            events["depth_km"] - origins["depth_km"],
        ]
    )
    off_km -= np.nanmean(off_km, axis=0)
    if "cluster" not in events:
        return off_km, np.nan, np.nan
    turn = np.arctan2(off_km[:, 0], off_km[:, 1]) - np.radians(events["relative_azimuth_deg"])
    per_km = np.hypot(np.cos(turn) / events["relative_major_km"], np.sin(turn) / events["relative_minor_km"])
    in_depth = np.abs(off_km[:, 2]) <= events["relative_depth_error_km"]
    return off_km, (np.hypot(*off_km[:, :2].T) * per_km <= 1).mean(), in_depth.mean()


def cluster(seed, n_stations, is_one_sided=False, n_events=30, size_km=2.0, noise=1.0):
    """Picks, stations, true origins and exact times [event, station, wave]: the true model, normal errors."""
    random = np.random.default_rng(seed)
    east_km, north_km, down_km = random.uniform(-size_km / 2, size_km / 2, (3, n_events))
    azimuth_deg = np.degrees(np.arctan2(east_km, north_km))
    latitude, longitude = moved(35, 100, azimuth_deg, np.hypot(east_km, north_km))
    origins = pd.DataFrame(
        {
            "event_id": np.arange(1, n_events + 1).astype(str),
            "time": ORIGIN + pd.to_timedelta(np.arange(n_events), unit="h"),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": random.uniform(6, 12) + down_km,
        }
    )
    turns = (np.arange(n_stations) + random.random(n_stations)) / n_stations
    radius_km = random.permutation(np.linspace(8, 45, n_stations)) * random.uniform(0.8, 1.2, n_stations)
    stations = stations_round(35, 100, (130 if is_one_sided else 360) * turns, radius_km)
    times_s, picks = np.empty((n_events, n_stations, 2)), []
    for at, site in enumerate(stations.itertuples()):
        place = np.full((n_events, 2), (site.longitude, site.latitude)).T
        distance_km = WGS84.inv(longitude, latitude, *place)[2] / 1000
        for number, (wave, error_s) in enumerate(PICK_ERROR_S.items()):
            times_s[:, at, number] = direct_s(distance_km, origins["depth_km"], CRUST[f"v{wave.lower()}"][0])
            read_s = random.normal(times_s[:, at, number], noise * error_s)
            time = origins["time"] + pd.to_timedelta(read_s, unit="s")
            table = origins[["event_id"]].assign(station=site.station, phase=wave, time=time)
            picks.append(table[random.random(n_events) < 0.92])
    return pd.concat(picks).sort_index(kind="stable").reset_index(drop=True), stations, origins, times_s


def write_dt_cc(path, stations, times_s, seed, n_families=1, path_share=0.0, renumber=lambda event: event):
    """With 5 ms of error, of which `path_share` is each path's own. Only events of one family are paired."""
    random, lines = np.random.default_rng(seed), []
    times_s = random.normal(times_s, 0.005 * np.sqrt(path_share / 2))
    for first, second in zip(*np.triu_indices(len(times_s), 1), strict=True):
        if (first - second) % n_families == 0 and random.random() < 0.4 * n_families:
            dt_s = random.normal(times_s[first] - times_s[second], 0.005 * np.sqrt(1 - path_share))
            lines.append(f"# {renumber(first) + 1} {renumber(second) + 1} 0.0")
            lines += [
                f"{stations['station'][at]} {dt_s[at, wave]:.4f} {random.uniform(0.6, 0.95):.2f} {'PS'[wave]}"
                for at, wave in np.argwhere(random.random(dt_s.shape) < 0.85)
            ]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


DATA_KINDS = {"Picks": 0, "With dt.cc": 1, "In families": 6}  # and how many groups correlation links


def cluster_trials(seeds, n_stations, is_one_sided, kind, folder):
    """The shares inside the relative errors in plan and in depth, and the mean error over `locate`'s."""
    shares, errors_km = [], []
    for seed in seeds:
        picks, stations, truth, times_s = cluster(seed, n_stations, is_one_sided, noise=(0.7, 1.5)[seed % 2])
        path_share, n_families = (0.0, 0.5, 1.0)[seed % 3], DATA_KINDS[kind]
        cc = (
            write_dt_cc(folder / "dt.cc", stations, times_s, seed, n_families, path_share)
            if n_families
            else None
        )
        result = arrayloc.relocate(picks, stations, model=CRUST, cc=cc)
        start = result.stages[result.stages["stage"] == "start"].reset_index()
        (off_km, *inside), first_km = relative_errors(result.events, truth), relative_errors(start, truth)[0]
        shares.append(inside)
        errors_km.append([np.linalg.norm(each, axis=1).mean() for each in (off_km, first_km)])
    return *np.mean(shares, axis=0), np.divide(*np.sum(errors_km, axis=0))
