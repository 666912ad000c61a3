"""Differential times as a `dt.cc`, whose names are those of the hypoDD export of the same events."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from arrayloc.data.notes import listed, note
from arrayloc.io.formats.correlation_times import OWN_NAMES_MARK
from arrayloc.io.writers.hypodd import event_numbers, sites_of, station_names
from arrayloc.io.writers.log import Log
from arrayloc.result import Result

_ROWS_AT_ONCE = 2**18
_LONGEST_IN_GROWCLUST = 5


def write_beside_export(result: Result, path: Path) -> None:
    """The times that a run measured."""
    sites = sites_of(result.arrivals, result.stations).values()
    write_correlation_times(result._correlations, path, result.events["event_id"], sites)


def too_long_for_growclust(result: Result) -> list[str]:
    """A warning, if any station of the measured times has such a name, as in the hypoDD export."""
    assert result._correlations is not None
    sites = sites_of(result.arrivals, result.stations).values()
    names = _extended(station_names, sites, result._correlations["station"].unique())
    long = [name for name in names if len(name) > _LONGEST_IN_GROWCLUST]
    said = note(
        "too-long-for-growclust",
        "dt.cc suits hypoDD, but GrowClust stops at a station code of over five characters; shorten"
        " {stations} there and in its station list",
        stations=listed(long, 4),
    )
    return [said] if long else []


def write_correlation_times(
    table: pd.DataFrame, path: Path, event_ids: Iterable[str] = (), picked_sites: Iterable[str] = ()
) -> None:
    """`event_ids` and `picked_sites` are the run's events and the stations of its picks, in their order.

    They decide what hypoDD calls each. The times must refer to the run's origin times: every correction is 0.
    """
    ends = [table[name].astype("category").cat for name in ("first", "second")]
    ids = ends[0].categories.append(ends[1].categories).unique()
    first, second = (ids.get_indexer(end.categories)[end.codes] for end in ends)
    station, wave = (table[name].astype("category").cat for name in ("station", "wave"))
    numbers = _extended(event_numbers, event_ids, ids)
    names = _extended(station_names, picked_sites, station.categories)
    own_ids = [quote(name, safe=":/=") for name in ids]
    marks = [
        f" {OWN_NAMES_MARK} {quote(own)}\n" if own != name else "\n"
        for own, name in zip(station.categories, names, strict=True)
    ]
    starts, endings = pa.array([f"{name:7} " for name in names], pa.string()), pa.array(marks, pa.string())
    waves = pa.array(wave.categories.tolist(), pa.string())
    is_renamed = (np.array(numbers, dtype=object) != ids.to_numpy(object)).tolist()
    dt_s, weight, sites = table["dt_s"].to_numpy(), table["weight"].to_numpy(), station.codes.to_numpy()

    def heading(one: int, other: int) -> str:
        own = f" {OWN_NAMES_MARK} {own_ids[one]} {own_ids[other]}" * (is_renamed[one] or is_renamed[other])
        return f"# {numbers[one]} {numbers[other]} 0.0{own}\n"

    pair = first * len(ids) + second
    order = np.argsort(pair, kind="stable")
    opens = np.diff(pair[order], prepend=-1) != 0
    with path.open("wb") as file:
        for begin in range(0, len(order), _ROWS_AT_ONCE):
            rows, is_new = order[begin : begin + _ROWS_AT_ONCE], opens[begin : begin + _ROWS_AT_ONCE]
            headings = ["", *map(heading, first[rows[is_new]].tolist(), second[rows[is_new]].tolist())]
            lines = pc.binary_join_element_wise(
                pa.array(headings).take(np.cumsum(is_new) * is_new),
                starts.take(sites[rows]),
                _decimals(dt_s[rows], 5, 9),
                _decimals(np.maximum(weight[rows], 0.0001), 4, 7),
                " ",
                waves.take(wave.codes.to_numpy()[rows]),
                endings.take(sites[rows]),
                "",
            )
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def _extended(fitted: Any, exported: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """The export's name for each of `wanted`. One that the export lacks takes none of the export's names."""
    names = fitted(exported, Log())
    taken = set(names.values())
    lacking = {name: f"{name} " if name in taken else name for name in wanted if name not in names}
    further = fitted([*names.values(), *lacking.values()], Log())
    return [further[lacking[name]] if name in lacking else names[name] for name in wanted]


def _decimals(values: Any, places: int, width: int) -> pa.Array:
    return pc.ascii_lpad(pa.array(values).cast(pa.decimal128(30, places)).cast(pa.string()), width)
