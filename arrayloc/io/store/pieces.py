"""A table too large to hold, as pieces that are each made when they are wanted."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc.data.notes import Note, stored_note, to_json
from arrayloc.data.packed import NOTE_COLUMNS, coded, notes_at
from arrayloc.result import Result

ROWS_IN_A_PIECE = 2**17
CODES_OF = "__codes_of_"  # before the name of a column of notes: the column beside it, which has their JSON

Piece = Callable[[], pa.Table]
Pieces = Sequence[Piece]  # never empty, so that a table with no rows still has its columns


def arrow_table(table: pd.DataFrame) -> pa.Table:
    return _with_codes(plain_arrow_table(table, keep_index=False), table)


def _with_codes(rows: pa.Table, table: pd.DataFrame) -> pa.Table:
    for name in filter(table.__contains__, NOTE_COLUMNS):
        own = coded(table[name])
        trees = [to_json(said) if isinstance(said, Note) else "" for said in own.categories]
        codes = pa.array(own.codes, pa.int32(), mask=own.codes < 0)
        column = pa.DictionaryArray.from_arrays(codes, pa.array(trees, pa.large_string()))
        rows = rows.append_column(CODES_OF + name, column)
    return rows


def plain_arrow_table(table: pd.DataFrame, keep_index: bool | None) -> pa.Table:
    """With None, an index that is a range is kept without taking a column."""
    convert = partial(pa.Table.from_pandas, preserve_index=keep_index, nthreads=1)
    try:
        return convert(table)
    except (pa.ArrowException, UnicodeError):  # a user's own column may mix numbers and text
        mixed = [name for name in table if table[name].dtype == object]
        texts = {
            name: table[name].map(lambda each: str(each).encode(errors="replace").decode(), "ignore")
            for name in mixed
        }
        return convert(table.assign(**texts))


def pieces_of(table: pd.DataFrame) -> Pieces:
    """An index that does more than count the rows goes with them, in columns that no CSV file shows."""
    is_counted = table.index.equals(pd.RangeIndex(len(table)))
    whole = plain_arrow_table(table.rename_axis([None] * table.index.nlevels), keep_index=not is_counted)
    spans = [slice(first, first + ROWS_IN_A_PIECE) for first in range(0, len(table) or 1, ROWS_IN_A_PIECE)]
    return [partial(_with_codes, whole[span], table.iloc[span]) for span in spans]


def filled(result: Result, tables: Mapping[str, Pieces]) -> Result:
    """The result with these tables, whole."""
    return replace(result, **{name: frame_of(piece() for piece in pieces) for name, pieces in tables.items()})


def frame_of(tables: Iterable[pa.Table]) -> pd.DataFrame:
    """With notes in the cells whose codes were stored."""
    parts, notes = [], defaultdict(list)
    for rows in tables:
        for name in filter(lambda name: CODES_OF + name in rows.column_names, NOTE_COLUMNS):
            notes[name].append(_notes_in(rows[name], rows[CODES_OF + name]))
            rows = rows.drop_columns(CODES_OF + name)
        parts.append(decoded(rows))
    frame = pa.concat_tables(parts).to_pandas(use_threads=False)
    return frame.assign(**{name: pd.concat(own).set_axis(frame.index) for name, own in notes.items()})


def _notes_in(texts: pa.ChunkedArray, trees: pa.ChunkedArray) -> pd.Series:
    """Each distinct one is made once."""
    pairs = [column.combine_chunks().dictionary_encode() for column in (texts, trees)]
    text, tree = (each.indices.fill_null(-1).to_numpy().astype(np.int64) for each in pairs)
    _, firsts, codes = np.unique((tree << 32) + text, return_index=True, return_inverse=True)
    distinct = zip(*(each.take(firsts).dictionary_decode().to_pylist() for each in pairs), strict=True)
    return notes_at((stored_note(said, tree) if tree else said for said, tree in distinct), codes)


def decoded(table: pa.Table) -> pa.Table:
    """With plain text in place of any dictionaries, which are only for speed."""
    for at, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            table = table.set_column(at, table.column_names[at], column.cast(pa.large_string()))
    return table
