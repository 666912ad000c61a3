"""A case's files many times over, as a large catalogue."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv


def write_repeated(table: Path, n_copies: int, folder: Path) -> Path:
    """Write picks or origins to `folder`, a copy at a time. Each has its own ids, and is an hour later."""
    picks = pd.read_csv(table, dtype=str, keep_default_na=False)
    times = pd.to_datetime(picks["time"], format="ISO8601", utc=True).dt.tz_localize(None).dt.as_unit("ms")
    text = pa.table({name: pa.array(values, pa.string()) for name, values in picks.items()})
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / table.name).open("wb") as file:
        file.write(",".join(picks.columns).encode() + b"\n")
        for copy in range(n_copies):
            later = pa.array(times + pd.Timedelta(hours=copy), pa.timestamp("ms")).cast(pa.string())
            own = {
                "event_id": pc.binary_join_element_wise(text["event_id"], f"-{copy}", ""),
                "time": pc.binary_join_element_wise(pc.replace_substring(later, " ", "T"), "Z", ""),
            }
            rows = pa.table({name: own.get(name, text[name]) for name in text.column_names})
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    return folder / table.name


def history_of(case: Path) -> tuple[Path, Path]:
    """The picks and origins of past events, which the case's `-far` twin has."""
    far = case.with_name(f"{case.name.removesuffix('-far')}-far")
    return far / "history-picks.csv", far / "history-origins.csv"
