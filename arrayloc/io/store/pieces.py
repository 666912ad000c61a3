"""A table too large to hold, as pieces that are each made when they are wanted."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa

from arrayloc.result import Result

ROWS_IN_A_PIECE = 2**17

Piece = Callable[[], pa.Table]
Pieces = Sequence[Piece]  # never empty, so that a table with no rows still has its columns


def arrow_table(table: pd.DataFrame, keep_index: bool | None = False) -> pa.Table:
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
    whole = arrow_table(table.rename_axis([None] * table.index.nlevels), keep_index=not is_counted)
    firsts = range(0, len(table) or 1, ROWS_IN_A_PIECE)
    return [partial(whole.slice, first, ROWS_IN_A_PIECE) for first in firsts]


def filled(result: Result, tables: Mapping[str, Pieces]) -> Result:
    """The result with these tables, whole."""
    return replace(result, **{name: frame_of(piece() for piece in pieces) for name, pieces in tables.items()})


def frame_of(tables: Iterable[pa.Table]) -> pd.DataFrame:
    return pa.concat_tables(map(decoded, tables)).to_pandas(use_threads=False)


def decoded(table: pa.Table) -> pa.Table:
    """With plain text in place of any dictionaries, which are only for speed."""
    for at, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            table = table.set_column(at, table.column_names[at], column.cast(pa.large_string()))
    return table
