"""Fit the error of an uncalibrated array to real arrays, and score it with each array left out.

python -m tools.set_array_errors
"""

from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import optimize, stats

from arrayloc.array.errors import uncalibrated
from arrayloc.array.measuring import Measured
from arrayloc.data import error_model, phases
from arrayloc.data.geodesy import KM_PER_DEG, distance_azimuth, turn_deg
from arrayloc.io.models import load_model
from arrayloc.traveltime.predictor import predictor_for
from benchmarks.beam import measured_events, real_bearing
from benchmarks.cases import DATA

SIZES = ("ARRAY_GROUND_S_KM", "ARRAY_GROUND_POWER", "ARRAY_PATH_SHARE")
KOREA = (41.295, 129.078, 0)
SOURCES = {"Gräfenberg": (47.42, 151.54, 126), "ILAR": KOREA, "ASAR": KOREA, "GERES": KOREA, "PDAR": KOREA}
SPITS_APERTURE_KM, SPITS_READINGS = 1.0, 60
STUDENT = stats.t(3)


def real_arrays(data: Path = DATA) -> dict[str, list[Measured]]:
    """Every array's P waves, with what ak135 and the reference origins predict."""
    folder, predictor = data / "waveforms", predictor_for(load_model("ak135"))

    def against(bearing: object, towards_deg: float, distance_km: float, depth_km: float) -> Measured:
        slowness_s_km = float(predictor.table_times(phases.FIRST_P, distance_km, depth_km).slowness_s_km)
        return Measured(bearing, "P", phases.FIRST_P, towards_deg, distance_km, slowness_s_km)

    arrays = {}
    for name, (*epicentre, depth_km) in SOURCES.items():
        bearing = real_bearing(name, data)
        distance_km, towards_deg = map(
            float, distance_azimuth(bearing.latitude, bearing.longitude, *epicentre)
        )
        arrays[name] = [against(bearing, towards_deg, distance_km, depth_km)]
    for name, where, pattern in (("Utah", "blackrock_2019", "FG*"), ("Unalaska", "unalaska_pom", "POM*")):
        inputs = (folder / where / each for each in ("waveforms", "stations.csv", "reference.csv"))
        arrays[name] = list(measured_events(*inputs, pattern).values())
    nuclear = folder / "nnsn_nuclear"
    tests = pd.read_csv(nuclear / "derived/sipri_rows.csv")
    clock = tests["date_long"].astype(str) + tests["origin_t"].map("{:08.1f}".format)
    tests = tests.assign(
        event_id=tests["id_no"], time=pd.to_datetime(clock, format="%Y%m%d%H%M%S.%f", utc=True)
    )
    origins = tests[["event_id", "time", "latitude", "longitude"]].assign(depth_km=0)
    for name, pattern in (("KTK", "KTK?"), ("MOR", "MOR[1-6]")):
        records = sorted(nuclear.glob(f"*/*.{pattern}.*Z.mseed"))
        arrays[name] = list(
            measured_events(records, nuclear / "derived/stations.csv", origins, pattern).values()
        )
    spits = pd.read_csv(data / "calibration/spits.csv").query("phase in ('P', 'Pn') and distance_deg < 95")
    spits = spits[spits["slowness_s_deg"] > 0]
    arrays["SPITS"] = [
        against(
            SimpleNamespace(
                backazimuth_deg=row.backazimuth_deg,
                slowness_s_km=row.slowness_s_deg / KM_PER_DEG,
                aperture_km=SPITS_APERTURE_KM,
                backazimuth_error_deg=0.0,
                slowness_error_s_km=1e-9,
            ),
            row.true_backazimuth_deg,
            row.distance_deg * KM_PER_DEG,
            10,
        )
        for row in spits[:: len(spits) // SPITS_READINGS].itertuples()
    ]
    return arrays


def errors(waves: list[Measured], sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[wave, (bearing, slowness)]: measured less predicted, and the scale that these sizes give."""
    with patch.multiple(error_model, **dict(zip(SIZES, sizes, strict=True))):
        scales = [uncalibrated(one)[1::2] for one in waves]
    off = [
        (
            turn_deg(one.bearing.backazimuth_deg, one.backazimuth_deg),
            one.bearing.slowness_s_km - one.slowness_s_km,
        )
        for one in waves
    ]
    return np.array(off), np.array(scales)


def fitted(arrays: list[list[Measured]]) -> np.ndarray:
    """The likeliest sizes. Each array counts once, as all its events share one ground."""

    def cost(logs: np.ndarray) -> float:
        found = (errors(waves, np.exp(logs)) for waves in arrays)
        return sum(np.mean(np.log(scale) + 2 * np.log1p((off / scale) ** 2 / 3)) for off, scale in found)

    start = np.log([0.02, 0.5, 0.05])
    return np.exp(
        optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 0.02, "fatol": 1e-3}).x
    )


def main() -> None:
    arrays = real_arrays()
    print(
        *(f"{name} = {size:.3g}" for name, size in zip(SIZES, fitted([*arrays.values()]), strict=True)),
        sep="\n",
    )
    print("\n| Array | Aperture, km | Waves | Median error, ° | Scale, ° | Bearings held | Slownesses held |")
    print("|---|---|---|---|---|---|---|")
    held = []
    for name, waves in arrays.items():
        off, scale = errors(waves, fitted([others for other, others in arrays.items() if other != name]))
        held.append(np.mean(np.abs(off) <= STUDENT.ppf(0.95) * scale, axis=0))
        aperture_km = np.median([one.bearing.aperture_km for one in waves])
        sizes = f"{np.median(np.abs(off[:, 0])):.1f} | {np.median(scale[:, 0]):.1f}"
        print(
            f"| {name} | {aperture_km:.1f} | {len(waves)} | {sizes} | {held[-1][0]:.2f} | {held[-1][1]:.2f} |"
        )
    print(
        "\nThe 90 % intervals hold {:.2f} of bearings and {:.2f} of slownesses.".format(
            *np.mean(held, axis=0)
        )
    )


if __name__ == "__main__":
    main()
