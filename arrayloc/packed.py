"""Tables of picks in a tenth of the memory: text is categorical, and a column of no numbers is left out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

PICK_NUMBERS = ("weight", "uncertainty_s", "backazimuth_deg", "backazimuth_error_deg", "slowness_s_deg")
PRINTED_NUMBERS = ("distance_km", "azimuth_deg")
_TEXTS = ("event_id", "station", "phase")
_FEW_CATEGORIES = 500


def categorical(codes: np.ndarray, texts: Iterable[str]) -> pd.Categorical:
    """The text that each code points to. Texts may repeat."""
    merged, distinct = pd.factorize(np.fromiter(texts, object))
    codes = codes if len(distinct) == len(merged) else merged.astype(np.int32)[codes]
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


def constant(text: str, length: int) -> pd.Categorical:
    return categorical(np.zeros(length, np.int8), [text])


def coded(texts: pd.Series) -> pd.Categorical:
    return texts.array if is_coded(texts) else categorical(*pd.factorize(texts))


def is_coded(column: Any) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def texts_at(texts: Sequence[str] | np.ndarray, codes: np.ndarray) -> Any:
    """A plain column of the text that each code points to; -1 points to an empty one."""
    if len(texts) > len(codes):
        codes, used = pd.factorize(codes)
        texts = np.where(used < 0, "", np.asarray(texts, dtype=object)[used])
    return pd.Index([*texts, ""]).array.take(np.where(codes < 0, len(texts), codes.astype(np.int64)))


def plain_text(table: pd.DataFrame) -> pd.DataFrame:
    coded_columns = {name: column.array for name, column in table.items() if is_coded(column)}
    return table.assign(
        **{name: texts_at(own.categories.to_numpy(), own.codes) for name, own in coded_columns.items()}
    )


def taken(picks: pd.DataFrame, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    """These rows with every column, and with categories of their own where the table's are many."""
    columns: dict[str, Any] = dict.fromkeys((*_TEXTS, "time", *PICK_NUMBERS, *PRINTED_NUMBERS))
    for name, column in picks.items():
        values = column.array[rows]
        if is_coded(column) and len(values.categories) > _FEW_CATEGORIES:
            codes, used = pd.factorize(values.codes)
            values = categorical(codes, np.where(used < 0, "", values.categories.to_numpy()[used]))
        columns[name] = np.asarray(values, np.int64) if column.dtype.kind == "i" else values
    length = len(columns["time"])
    filled = {name: np.full(length, np.nan) if values is None else values for name, values in columns.items()}
    return pd.DataFrame(filled, copy=False)


def unpacked(picks: pd.DataFrame, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    return plain_text(taken(picks, rows))


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Packed tables end to end. Neither they nor their texts are ever held twice."""
    pieces: dict[str, dict[int, Any]] = defaultdict(dict)
    numbering: dict[str, dict[str, int]] = defaultdict(dict)
    lengths: list[int] = []
    for table in tables:
        for name, column in table.items():
            values = _renumbered(column.array, numbering[name]) if is_coded(column) else column
            pieces[name][len(lengths)] = values
        lengths.append(len(table))
    columns = {}
    for name in list(pieces):
        own, blank = pieces.pop(name), np.int8(-1) if name in numbering else np.nan
        parts = [own.pop(at) if at in own else np.full(length, blank) for at, length in enumerate(lengths)]
        if name in numbering:
            columns[name] = categorical(np.concatenate(parts), numbering.pop(name))
        else:
            columns[name] = pd.concat(map(pd.Series, parts), ignore_index=True)
        del parts
    return pd.DataFrame(columns, copy=False)


def _renumbered(texts: pd.Categorical, numbering: dict[str, int]) -> np.ndarray:
    numbers = [numbering.setdefault(text, len(numbering)) for text in texts.categories.to_numpy()]
    return np.array([*numbers, -1], np.min_scalar_type(-len(numbering) - 1))[texts.codes]
