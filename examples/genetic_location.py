"""Make one S pick of the synthetic events beside this script late, and let the genetic locator mend it."""

from pathlib import Path

import pandas as pd

import arrayloc

here = Path(__file__).parent
picks = pd.read_csv(here / "picks.csv", parse_dates=["time"])
picks.loc[picks.loc[picks["phase"] == "S", "time"].idxmin(), "time"] += pd.Timedelta(seconds=6)
result = arrayloc.locate(picks, here / "stations.csv", model=here / "model.csv", method="genetic")
print(result.events[["event_id", "latitude", "longitude", "depth_km", "note"]].to_string(index=False))
