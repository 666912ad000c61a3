"""Score the two closed-form methods on real cases, against each network's own origins.

python -m benchmarks.inglada
"""

import numpy as np
import pandas as pd

import arrayloc
from arrayloc.data.geodesy import distance_azimuth
from benchmarks.cases import DATA


def score(case: str, method: str) -> dict[str, object]:
    folder = DATA / "cases" / case
    events = arrayloc.locate(
        folder / "picks.csv", folder / "stations.csv", settings={"method": method}
    ).events
    truth = pd.read_csv(folder / "reference.csv", dtype={"event_id": str})
    both = events[events["status"] == "located"].merge(truth, on="event_id", suffixes=("", "_true"))
    off_km, azimuth_deg = distance_azimuth(
        both["latitude"], both["longitude"], both["latitude_true"], both["longitude_true"]
    )
    turn = np.radians(azimuth_deg - both["ellipse_azimuth_deg"])
    size = off_km * np.hypot(np.cos(turn) / both["ellipse_major_km"], np.sin(turn) / both["ellipse_minor_km"])
    depth_held = (both["depth_km"] - both["depth_km_true"]).abs() <= both["depth_error_km"]
    return {
        "case": case,
        "method": method,
        "located": f"{len(both)} of {len(events)}",
        "median error km": np.median(off_km),
        "in ellipse %": 100 * np.mean(size <= 1),
        "depth in error %": 100 * depth_held.mean(),
        "median Vp/Vs": both.loc[both["vp_vs_method"] == "wadati", "vp_vs"].median(),
        "median Vs": both["vs_km_s"].median(),
    }


def main() -> None:
    scores = [score(case, method) for case in ("ridgecrest", "gansu") for method in ("inglada", "spheres")]
    print(pd.DataFrame(scores).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
