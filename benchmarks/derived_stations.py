"""How far a bulletin's events, located with derived stations, lie from those located from its tables."""

from pathlib import Path

import pandas as pd

import arrayloc
from arrayloc.data.geodesy import distance_azimuth
from benchmarks.cases import DATA

CASES = {"gansu": "china/report_gansu.txt.gz", "ridgecrest": "hypoinverse/scsn_20190704.arc.gz"}


def shifts_km(data: Path, case: str) -> pd.Series:
    """For each event that the tables locate; infinite if the bulletin alone does not."""
    folder = data / "cases" / case
    tables = arrayloc.locate(folder / "picks.csv", folder / "stations.csv", model=folder / "model.csv")
    alone = arrayloc.locate(data / "formats" / CASES[case], model=folder / "model.csv")
    both = tables.events.dropna(subset="latitude").merge(alone.events, on="event_id", how="left")
    ends = (both[name] for name in ("latitude_x", "longitude_x", "latitude_y", "longitude_y"))
    return pd.Series(distance_azimuth(*ends)[0]).fillna(float("inf"))


if __name__ == "__main__":
    for name in CASES:
        shifts = shifts_km(DATA, name)
        print(
            f"{name}: {len(shifts)} events, median {shifts.median():.2f} km, 90 %"
            f" {shifts.quantile(0.9):.2f} km"
        )
