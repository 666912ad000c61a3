"""A table as the text of a CSV file, made a column at a time by Arrow."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from arrayloc.io.store.pieces import CODES_OF
from arrayloc.io.tables.cells import FORMULA

_DECIMALS = {"latitude": 5, "longitude": 5, "deg": 2}
UNROUNDED = "amplitude"  # whose unit may be anything from nanometres to metres
_LARGEST_SCALED = 2**52  # beyond which a float no longer holds every whole number
_HIDDEN = ("__index_level_", CODES_OF)
_TEXT = pa.large_string()
# What a cell is joined from: an array of text, or text that is the same in every row.
_Parts = list[Any]


def decimals_of(column: str) -> int:
    """A metre, or a millisecond."""
    return _DECIMALS.get(column.split("_")[-1], 3)


def _visible(table: pa.Table) -> pa.Table:
    return table.select([name for name in table.column_names if not name.startswith(_HIDDEN)])


def header_line(table: pa.Table) -> bytes:
    return (",".join(map(_quoted, _visible(table).column_names)) + "\n").encode()


def lines(table: pa.Table) -> pa.Buffer:
    """ISO 8601 times, rounded numbers, blanks for what is missing, and text that no spreadsheet will run."""
    table = _visible(table)
    if not table.num_rows or not table.num_columns:
        return pa.py_buffer(b"")
    parts: _Parts = []
    for number, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True), 1):
        for part in _cell(name, column.combine_chunks(), "," if number < table.num_columns else "\n"):
            if isinstance(part, str) and parts and isinstance(parts[-1], str):
                parts[-1] += part
            else:
                parts.append(part)
    if isinstance(parts[0], str):
        parts[0] = pa.repeat(pa.scalar(parts[0], _TEXT), table.num_rows)
    _, offsets, text = _joined(*parts).buffers()
    return text[: int(np.frombuffer(offsets, np.int64)[table.num_rows])]


def _cell(name: str, values: pa.Array, end: str) -> _Parts:
    kind = values.type
    if values.null_count == len(values):
        return [end]
    if name == UNROUNDED and pa.types.is_floating(kind):
        return [values.cast(_TEXT).fill_null(""), end]
    if pa.types.is_floating(kind):
        numbers = values.to_numpy(zero_copy_only=False).astype(float, copy=False)
        return _numbers(numbers, decimals_of(name), end)
    if pa.types.is_timestamp(kind):
        return _times(values, end)
    # Most columns of text hold few different ones.
    encoded = values if pa.types.is_dictionary(kind) else values.dictionary_encode()
    distinct = encoded.dictionary.cast(_TEXT)
    if not pa.types.is_integer(encoded.dictionary.type):
        distinct = _guarded(distinct)
    if len(distinct) == 1 and not values.null_count:
        return [distinct[0].as_py() + end]
    cells = pa.concat_arrays([_joined(distinct, end), pa.array([end], _TEXT)])
    return [cells.take(encoded.indices.cast(pa.int32()).fill_null(len(distinct)))]


def _joined(*parts: Any) -> pa.Array:
    return pc.binary_join_element_wise(
        *(pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, ""))
    )


def _guarded(texts: pa.Array) -> pa.Array:
    suspect = pc.match_substring_regex(texts, '^[=+@\t-]|[,"\r\n]')
    suspects = texts.filter(suspect).to_pylist()
    safe = [_quoted("'" + text if re.match(FORMULA, text) else text) for text in suspects]
    return pc.replace_with_mask(texts, suspect, pa.array(safe, _TEXT)) if safe else texts


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def _numbers(values: np.ndarray, decimals: int, end: str) -> _Parts:
    """As Python writes them, but never with an exponent or as a negative zero."""
    unit, known = 10**decimals, np.isfinite(values)
    values = np.where(known, values, 0.0)
    if np.abs(values).max() >= _LARGEST_SCALED / unit:
        texts = [
            (np.format_float_positional(round(value, decimals) + 0.0, trim="0") if is_known else "") + end
            for value, is_known in zip(values.tolist(), known, strict=True)
        ]
        return [pa.array(texts, _TEXT)]

    def spelt(scaled: np.ndarray) -> pa.Array:
        size = np.abs(scaled)
        whole, fraction = (pa.array(digits).cast(_TEXT) for digits in (size // unit, size % unit + unit))
        fraction = pc.ascii_rpad(pc.ascii_rtrim(pc.binary_replace_slice(fraction, 0, 1, ""), "0"), 1, "0")
        return _joined(pa.array(["", "-"], _TEXT).take((scaled < 0).view(np.int8)), whole, ".", fraction, end)

    return [_spelt_once(np.rint(values * unit).astype(np.int64), known, spelt, end)]


def _spelt_once(
    numbers: np.ndarray, known: np.ndarray, spelt: Callable[[np.ndarray], pa.Array], blank: str
) -> pa.Array:
    """Each different number is spelt once."""
    low, high = numbers.min(), numbers.max()
    if high - low > 16 * len(numbers):
        distinct, position = numbers, np.arange(len(numbers))
    else:
        occurs, above = np.zeros(high - low + 1, bool), numbers - low
        occurs[above] = True
        distinct = np.flatnonzero(occurs)
        position_of = np.empty(len(occurs), np.int32)
        position_of[distinct] = np.arange(len(distinct))
        distinct, position = distinct + low, position_of[above]
    cells = pa.concat_arrays([spelt(distinct), pa.array([blank], _TEXT)])
    return cells.take(np.where(known, position, len(distinct)))


def _times(values: pa.Array, end: str) -> _Parts:
    """To the millisecond, with halves rounded to even."""
    known = values.is_valid().to_numpy(zero_copy_only=False)
    ticks, unit = values.view(pa.int64()).fill_null(0).to_numpy(), values.type.unit
    per_ms = {"ns": 10**6, "us": 10**3}.get(unit, 1)
    ms = ticks // per_ms
    ms += 2 * (ticks - ms * per_ms) + (ms & 1) > per_ms
    ms *= 1000 if unit == "s" else 1
    minute = np.where(known, ms // 60_000, ms[known.argmax()] // 60_000)

    def spelt_minutes(minutes: np.ndarray) -> pa.Array:
        text = pa.array(minutes * 60, pa.timestamp("s")).cast(_TEXT)
        return pc.binary_replace_slice(pc.binary_replace_slice(text, 16, 19, ""), 10, 11, "T")

    def spelt_ms(ms: np.ndarray) -> pa.Array:
        clock = pa.array(ms.astype(np.int32), pa.time32("ms")).cast(_TEXT)
        return _joined(pc.binary_replace_slice(clock, 0, len("00:00"), ""), "Z" + end)

    return [_spelt_once(minute, known, spelt_minutes, ""), _spelt_once(ms % 60_000, known, spelt_ms, end)]
