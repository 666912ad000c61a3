"""How the picks fit that the locator was not given, so that the user can judge whether to use them."""

from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.bulletin import stations_at
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.run.job import Job


def add_rough_residuals(picks: list[dict[str, Any]], job: Job, event: Any) -> None:
    """From the model and the stations' delays, without what a history would add. Only the page has them."""
    unused = [pick for pick in picks if pick["distance_km"] is None and pick["site"] and pick["time"]]
    stations = stations_at(job.bulletin.stations, event["time"].value, [pick["site"] for pick in unused])
    sites, delays_s = (
        dict(zip(stations["station"], stations.index, strict=True)),
        job.predictor.priors.delays_s,
    )
    for pick in unused:
        site, code = sites[pick["site"]], phases.phase_code(pick["input_phase"])
        station = stations.loc[site]
        path = distance_azimuth(
            event["latitude"], event["longitude"], station["latitude"], station["longitude"]
        )
        distance_km, azimuth_deg = map(float, path)
        pick |= {"distance_km": distance_km, "azimuth_deg": azimuth_deg}
        if (
            code in (phases.UNKNOWN, phases.SURFACE_PP, phases.SURFACE_SP)
            or distance_km > job.predictor.reach_km
        ):
            continue
        elevation_km = np.nan_to_num(station["elevation_m"]) / 1000
        predicted = job.predictor.predict(code, distance_km, event["depth_km"], elevation_km)
        delay_s = 0.0 if delays_s is None else delays_s[site, int(code in phases.SHEAR)]
        travel_s = (pd.Timestamp(pick["time"]) - event["time"]).total_seconds()
        if np.isfinite(residual_s := float(travel_s - predicted.time_s - predicted.relief_s - delay_s)):
            pick |= {"residual_s": residual_s, "is_rough": True}
