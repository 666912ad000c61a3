"""What a bulletin says of an event beside its origin: magnitudes, place, type and agency."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Texts
from arrayloc.data.packed import texts_at

DESCRIBED_TEXTS = ("magnitude_type", "other_magnitudes", "place", "event_type", "agency")
DESCRIBED = ("magnitude", *DESCRIBED_TEXTS)
# Only China's formats have these, and only their writers read them.
CHINESE_CODES = ("quality_code", "station_count", "region_code", "printed_lines")
_WRITTEN = re.compile(r"(?:(\S+) )?(-?\d+(?:\.\d+)?)(?: \((.*)\))?")


class Magnitude(NamedTuple):
    value: float
    type: str = ""
    agency: str = ""  # empty for the event's own


def is_magnitude(size: Any) -> Any:
    """Programs mark a missing one with -9, -9.9, 9.9 or 999."""
    return (size > -9) & (size < 9.8)


def magnitudes_text(magnitudes: Iterable[Magnitude]) -> str:
    """As in "Ms 5.9; mb 5 (NEIC)"."""
    return "; ".join(
        f"{'_'.join(kind.split())} {value:g}{f' ({agency})' * bool(agency)}".strip().replace(";", ",")
        for value, kind, agency in magnitudes
    )


def magnitudes_in(text: str) -> list[Magnitude]:
    found = filter(None, (_WRITTEN.fullmatch(part.strip()) for part in text.split(";")))
    return [Magnitude(float(each[2]), each[1] or "", each[3] or "") for each in found]


def descriptions_of(event_ids: Texts, *tables: pd.DataFrame | None) -> pd.DataFrame | None:
    """A row for each event. What the first table leaves blank, the next may fill."""
    filled: pd.DataFrame | None = None
    for table in tables:
        if table is None or not len(table):
            continue
        own = table.drop_duplicates("event_id").set_index("event_id")
        own = own.reindex(index=event_ids, columns=list(DESCRIBED)).reset_index(drop=True)
        own = own.astype(dict.fromkeys(DESCRIBED_TEXTS, object)).fillna(dict.fromkeys(DESCRIBED_TEXTS, ""))
        if filled is not None:
            # A magnitude must not be parted from its type.
            sized, named = filled["magnitude"].notna(), list(DESCRIBED[3:])
            own.loc[sized, list(DESCRIBED[:3])] = filled.loc[sized, list(DESCRIBED[:3])]
            own[named] = filled[named].where(filled[named] != "", own[named])
        filled = own.astype({"magnitude": float})
    return filled


def description_columns(descriptions: pd.DataFrame | None, n_events: int) -> dict[str, Any]:
    if descriptions is None:
        blank = texts_at([""], np.zeros(n_events, np.int8))
        return {"magnitude": np.full(n_events, np.nan), **dict.fromkeys(DESCRIBED_TEXTS, blank)}
    texts = {name: texts_at(*pd.factorize(descriptions[name].to_numpy())[::-1]) for name in DESCRIBED_TEXTS}
    return {"magnitude": descriptions["magnitude"].to_numpy(), **texts}


def size_of(events: pd.DataFrame) -> pd.Series:
    """The one magnitude to show: the input's, or where it has none, our ML."""
    sizes = events.reindex(columns=["magnitude", "ml"]).astype(float)
    given = sizes["magnitude"].where(is_magnitude)
    return pd.Series(np.where(given.notna(), given, sizes["ml"]), events.index)
