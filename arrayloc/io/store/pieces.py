"""A table too large to hold, as pieces that are each made when they are wanted."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc.data.notes import Note, stored_note, to_json
from arrayloc.data.packed import NOTE_COLUMNS, coded, constant, notes_at
from arrayloc.result import Result

ROWS_IN_A_PIECE = 2**17
CODES_OF = "__codes_of_"  # before the name of a column of notes: the column beside it, which has their JSON
_TEXT = pa.large_string()
_CODED_TEXT = pa.dictionary(pa.int32(), _TEXT)

Piece = Callable[[], pa.Table]
Pieces = Sequence[Piece]  # never empty, so that a table with no rows still has its columns


def arrow_table(table: pd.DataFrame, keep_index: bool = False) -> pa.Table:
    """With the codes of its notes beside them."""
    notes = {name: coded(table[name]) for name in NOTE_COLUMNS if name in table}
    rows = plain_arrow_table(table.assign(**dict.fromkeys(notes, constant("", len(table)))), keep_index)
    for name, own in notes.items():
        codes, distinct = pa.array(own.codes, pa.int32(), mask=own.codes < 0), own.categories.tolist()
        trees = [to_json(said) if isinstance(said, Note) else "" for said in distinct]
        texts, trees = (
            pa.DictionaryArray.from_arrays(codes, pa.array(each, _TEXT))
            for each in (map(_valid_text, distinct), trees)
        )
        rows = rows.set_column(rows.column_names.index(name), name, texts).append_column(
            CODES_OF + name, trees
        )
    return rows


def _valid_text(cell: object) -> str:
    return str(cell).encode(errors="replace").decode()


def plain_arrow_table(table: pd.DataFrame, keep_index: bool | None) -> pa.Table:
    """With None, an index that is a range is kept without taking a column."""
    convert = partial(pa.Table.from_pandas, preserve_index=keep_index, nthreads=1)
    try:
        return convert(table)
    except (pa.ArrowException, UnicodeError):  # a user's own column may mix numbers and text
        mixed = [name for name in table if table[name].dtype == object]
        return convert(table.assign(**{name: table[name].map(_valid_text, "ignore") for name in mixed}))


def pieces_of(table: pd.DataFrame) -> Pieces:
    """An index that does more than count the rows goes with them, in columns that no CSV file shows."""
    is_counted = table.index.equals(pd.RangeIndex(len(table)))
    whole = arrow_table(table.rename_axis([None] * table.index.nlevels), keep_index=not is_counted)
    return [partial(_piece, whole, first) for first in range(0, len(table) or 1, ROWS_IN_A_PIECE)]


def _piece(whole: pa.Table, first: int) -> pa.Table:
    """With dictionaries of its own, or each would store the notes of them all."""
    rows = whole.slice(first, ROWS_IN_A_PIECE)
    for at, column in enumerate(rows.columns):
        if pa.types.is_dictionary(column.type):
            shared = column.combine_chunks()
            used = shared.indices.dictionary_encode()
            own = pa.DictionaryArray.from_arrays(used.indices, shared.dictionary.take(used.dictionary))
            rows = rows.set_column(at, rows.column_names[at], own)
    return rows


def filled(result: Result, tables: Mapping[str, Pieces]) -> Result:
    """The result with these tables, whole."""
    return replace(result, **{name: frame_of(piece() for piece in pieces) for name, pieces in tables.items()})


def frame_of(tables: Iterable[pa.Table]) -> pd.DataFrame:
    """With notes in the cells whose codes were stored."""
    parts, aside = [], defaultdict[str, list[pa.Array]](list)
    for rows in tables:
        for name in (noted := [name for name in NOTE_COLUMNS if CODES_OF + name in rows.column_names]):
            for column in (name, CODES_OF + name):
                aside[column] += rows[column].dictionary_encode().cast(_CODED_TEXT).chunks
            placeholder = pa.array(np.zeros(len(rows), bool))
            rows = rows.set_column(rows.column_names.index(name), name, placeholder).drop_columns(
                CODES_OF + name
            )
        parts.append(decoded(rows))
    frame = pa.concat_tables(parts).to_pandas(use_threads=False)
    return frame.assign(
        **{name: _notes_in(aside[name], aside[CODES_OF + name], frame.index) for name in noted}
    )


def _notes_in(texts: list[pa.Array], trees: list[pa.Array], index: pd.Index) -> pd.Series:
    """Each distinct one is made once."""
    pair = [pa.chunked_array(chunks, _CODED_TEXT).combine_chunks() for chunks in (texts, trees)]
    text, tree = (each.indices.fill_null(-1).to_numpy() for each in pair)
    codes, distinct = pd.factorize((tree.astype(np.int64) << 32) + text)
    examples = np.empty(len(distinct), np.int64)
    examples[codes] = np.arange(len(codes))
    cells = zip(*(each.take(examples).dictionary_decode().to_pylist() for each in pair), strict=True)
    return notes_at((stored_note(said, tree) if tree else said for said, tree in cells), codes, index)


def decoded(table: pa.Table) -> pa.Table:
    """With plain text in place of any dictionaries, which are only for speed."""
    for at, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            table = table.set_column(at, table.column_names[at], column.cast(_TEXT))
    return table
