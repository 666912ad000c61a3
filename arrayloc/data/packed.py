"""Tables of picks in a tenth of the memory.

Text is categorical, as are a large table's readings where few differ. A column of no numbers is left out.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc.data.notes import code_of

PICK_NUMBERS = ("weight", "uncertainty_s", "backazimuth_deg", "backazimuth_error_deg", "slowness_s_deg")
PRINTED_NUMBERS = ("distance_km", "azimuth_deg")
# What a pick has only if its input does. It goes through to the result, and no method reads it.
CARRIED_TEXTS = ("location", "channel", "onset", "polarity", "record_type")
NOTE_COLUMNS = ("note", "reason", "quality_reason")
# Where pandas has a type for text, it is kept by Arrow unless asked otherwise, and Arrow drops a note's code.
_KEEPS_NOTES = object if pd.Series([""]).dtype == object else pd.StringDtype("python", np.nan)
_TEXTS = ("event_id", "station", "phase")
_FEW_CATEGORIES = 500
_MOST_CODED_NUMBERS = 30_000


def code_type(n_codes: int) -> np.dtype:
    """The narrowest that also holds -1."""
    return np.min_scalar_type(-n_codes - 2)


def categorical(codes: np.ndarray, texts: Iterable[str]) -> pd.Categorical:
    """The text that each code points to. Texts may repeat."""
    merged, distinct = pd.factorize(np.fromiter(texts, object))
    codes = codes if len(distinct) == len(merged) else merged.astype(code_type(len(distinct)))[codes]
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


def as_given(texts: Iterable[str]) -> pd.Categorical:
    """A column that keeps each text's own object, and so a note's code."""
    return categorical(*pd.factorize(np.fromiter(texts, object)))


def constant(text: str, length: int) -> pd.Categorical:
    return categorical(np.zeros(length, np.int8), [text])


def coded(texts: pd.Series) -> pd.Categorical:
    if texts.dtype == object:
        return categorical(*pd.factorize(texts.to_numpy()))
    return texts.array if is_coded(texts) else categorical(*pd.factorize(texts))


def is_coded(column: Any) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def texts_at(texts: Sequence[str] | np.ndarray, codes: np.ndarray) -> Any:
    """A plain column of the text that each code points to; -1 points to an empty one."""
    if len(texts) > len(codes):
        codes, used = pd.factorize(codes)
        texts = np.where(used < 0, "", np.asarray(texts, dtype=object)[used])
    if len(texts) == 1 and not codes.any():
        return pa.repeat(pa.scalar(texts[0], pa.large_string()), len(codes)).to_pandas().array
    if codes.min(initial=0) < 0:
        codes = np.where(codes < 0, len(texts), codes.astype(np.int64))
    return pa.array([*texts, ""], pa.large_string()).take(codes).to_pandas().array


def notes_at(notes: Iterable[Any], codes: np.ndarray, index: pd.Index) -> pd.Series:
    """As `texts_at`, and to a program the same. But the cells are the notes themselves."""
    return pd.Series(
        pd.array(np.fromiter([*notes, ""], object), _KEEPS_NOTES).take(codes), index, _KEEPS_NOTES
    )


def plain_text(table: pd.DataFrame) -> pd.DataFrame:
    coded_columns = {name: column.array for name, column in table.items() if is_coded(column)}
    texts = {
        name: notes_at(own.categories, own.codes, table.index)
        if name in NOTE_COLUMNS
        else texts_at(own.categories.to_numpy(), own.codes)
        for name, own in coded_columns.items()
    }
    return table.assign(**texts)


def with_each_note(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """`Series.map` would drop the codes."""
    changed = {}
    for name in filter(table.__contains__, NOTE_COLUMNS):
        codes, distinct = pd.factorize(table[name].to_numpy(object))
        changed[name] = notes_at(map(change, distinct), codes, table.index)
    return table.assign(**changed)


def has_code(notes: pd.Series, *codes: str) -> np.ndarray:
    own = coded(notes)
    return np.array([*(code_of(said) in codes for said in own.categories), False])[own.codes]


def without_gaps(texts: pd.Series) -> pd.Categorical:
    """With empty text where tables that were joined had no such column."""
    own = coded(texts)
    return categorical(own.codes.astype(np.int32) + 1, ["", *own.categories])


def taken(picks: pd.DataFrame, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    """These rows with every column, and with categories of their own where the table's are many."""
    columns: dict[str, Any] = dict.fromkeys((*_TEXTS, "time", *PICK_NUMBERS, *PRINTED_NUMBERS))
    for name, column in picks.items():
        values = column.array[rows]
        if name in PICK_NUMBERS:
            values = np.asarray(values, float)
        elif is_coded(column) and len(values.categories) > _FEW_CATEGORIES:
            codes, used = pd.factorize(values.codes)
            values = categorical(codes, np.where(used < 0, "", values.categories.to_numpy()[used]))
        columns[name] = np.asarray(values, np.int64) if column.dtype.kind == "i" else values
    length = len(columns["time"])
    filled = {name: np.full(length, np.nan) if values is None else values for name, values in columns.items()}
    return pd.DataFrame(filled, copy=False)


def unpacked(picks: pd.DataFrame, rows: np.ndarray | slice = slice(None)) -> pd.DataFrame:
    """The reasons stay objects, which keep their codes."""
    table = taken(picks, rows)
    return plain_text(table.astype({"reason": object}) if "reason" in table else table)


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Packed tables end to end. Each is let go as soon as it has been added."""
    columns: dict[str, _Column] = {}
    length = 0
    for table in tables:
        for name, values in table.items():
            if name not in columns:
                columns[name] = _Column(is_coded(values) or name in PICK_NUMBERS, name in PICK_NUMBERS)
                columns[name].add_blanks(length)
            columns[name].add(values)
        for name in columns.keys() - set(table):
            columns[name].add_blanks(len(table))
        length += len(table)
    return pd.DataFrame({name: column.finished() for name, column in columns.items()}, copy=False)


class _Column:
    """Grows in place, where joining its pieces at the end would need twice the memory."""

    def __init__(self, is_numbered: bool, is_reading: bool) -> None:
        self._numbering: dict[Any, int] | None = {} if is_numbered else None
        self._is_reading, self._content, self._type = is_reading, bytearray(), np.dtype(np.int8)

    def add(self, values: pd.Series) -> None:
        if (numbering := self._numbering) is None:
            return self._append(values.to_numpy("M8[ns]" if values.dtype.kind == "M" else None))
        codes, distinct = (
            (values.array.codes, values.array.categories) if is_coded(values) else values.factorize()
        )
        numbers = [numbering.setdefault(value, len(numbering)) for value in distinct.tolist()]
        self._append(np.array([*numbers, -1], code_type(len(numbering)))[codes])
        if self._is_reading and len(numbering) > _MOST_CODED_NUMBERS:
            plain = np.asarray(self.finished(), float)
            self._numbering, self._content = None, bytearray()
            self._append(plain)
        return None

    def add_blanks(self, length: int) -> None:
        if length:
            self._append(np.full(length, np.nan if self._numbering is None else np.int8(-1)))

    def finished(self) -> Any:
        values = np.frombuffer(self._content, self._type)
        if self._numbering is not None:
            distinct = pd.Index(list(self._numbering), dtype=float if self._is_reading else object)
            return pd.Categorical.from_codes(values, distinct, validate=False)
        return pd.array(values, copy=False).tz_localize("UTC") if self._type.kind == "M" else values

    def _append(self, values: np.ndarray) -> None:
        wider = np.promote_types(self._type, values.dtype) if self._content else values.dtype
        if wider != self._type:
            self._content = bytearray(np.frombuffer(self._content, self._type).astype(wider).view(np.uint8))
        self._content += np.ascontiguousarray(values, wider).view(np.uint8).data
        self._type = wider
