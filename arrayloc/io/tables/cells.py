"""Tables of text cells, which remember where each row came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from arrayloc.data.errors import InputError, nearest_match_hint
from arrayloc.data.notes import Note, about, note, on_line
from arrayloc.data.packed import categorical
from arrayloc.io.tables.angles import HEMISPHERES, degrees_of

BLANKS = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "—", "–", "/", "无")
IS_BLANK, NOT_A_NUMBER = note("blank", "is blank"), note("not-a-number", "is not a number")
# Full-width letters and digits become ordinary ones, odd spaces plain, and invisible marks nothing.
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0xA0, 0x2009, 0x202F, 0x3000), 0x20),
    **dict.fromkeys((0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF)),
}
# What a spreadsheet would run as a formula. The writer puts an apostrophe before it.
FORMULA = r"[=+@\t\r]|-(?![\d.]*$)"
_GUARD = re.compile(f"^'(?={FORMULA})")


@dataclass(frozen=True)
class Table:
    """`cells` has our column names, and is indexed by the line (or the data frame's row) of each row."""

    source: str
    cells: pd.DataFrame
    unit: str = "line"
    decimal_comma: bool = False
    scales: Mapping[str, float] = field(default_factory=dict)  # to our units, from those in the headings
    zones: Mapping[str, str] = field(default_factory=dict)  # of the columns whose headings state one
    headings: Mapping[str, str] = field(default_factory=dict)  # as written, if the table has a header

    def heading(self, column: str) -> str:
        return self.headings.get(column, column)

    def where(self, position: int) -> str:
        row = self.cells.index[position]
        if self.unit == "line":
            return on_line(self.source, row)
        if self.unit == "row":
            return note("on-row", "{path}, row {row}", path=self.source, row=row)
        return note("in-table", "{path}, {unit} {row}", path=self.source, unit=self.unit, row=row)

    def require(self, *columns: str) -> None:
        found = [str(name) for name in self.cells.columns]
        for column in columns:
            if column not in found:
                if isinstance(hint := nearest_match_hint(column, found), Note):
                    hint = note("is-it", " (is it {name!r}?)", name=hint.args["name"])
                has = ", ".join(found[:20])
                why = note(
                    "no-column",
                    "no column {column!r}{hint}; it has: {found}",
                    column=column,
                    hint=hint,
                    found=has,
                )
                raise InputError(about(self.source, why))
        if self.cells.empty:
            raise InputError(about(self.source, note("no-rows", "the table has no rows")))

    def texts(self, column: str) -> pd.Series:
        return pd.Series(np.asarray(self.coded(column)), index=self.cells.index, dtype=object)

    def coded(self, column: str) -> pd.Categorical:
        """The column's texts, numbered in the order in which they first come."""
        cells = self.cells[column]
        if pd.api.types.is_float_dtype(cells) and (cells.dropna() % 1 == 0).all():
            cells = cells.astype("Int64")
        codes, values = pd.factorize(cells)
        texts = [_GUARD.sub("", text) if text[:1] == "'" else text for text in _tidied(values)]
        if (codes < 0).any():
            codes, order = pd.factorize(codes)
            return categorical(codes, [texts[code] for code in order])
        return categorical(codes, texts[:-1])

    def numbers(self, column: str) -> tuple[pd.Series, pd.Series]:
        """The column as numbers, NaN where blank or absent, and which cells hold something else."""
        cells = self.cells.get(column, pd.Series(np.nan, index=self.cells.index))
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.astype(float)
            return self._scaled(values.where(np.isfinite(values)), column), np.isinf(values)
        codes, distinct = pd.factorize(cells)
        text = pd.Series(_tidied(distinct)).str.replace("^[−–]", "-", regex=True).str.lstrip("'")
        values = pd.to_numeric(self._plain_numbers(text, column), errors="coerce").astype(float)
        if column in HEMISPHERES:
            spelt = values.isna() | text.str.contains(r"^[0-9]+E[0-9]")
            values[spelt] = [degrees_of(angle, column) for angle in text[spelt]]
        values = self._scaled(values.where(np.isfinite(values)), column)
        bad = values.isna() & ~text.str.lower().isin(BLANKS)
        return values.iloc[codes].set_axis(cells.index), bad.iloc[codes].set_axis(cells.index)

    def _plain_numbers(self, text: pd.Series, column: str) -> pd.Series:
        """Without the column's own unit or marks between thousands, and with a decimal point."""
        if column not in self.scales and (unit := column.rpartition("_")[2]) in ("m", "km", "s"):
            text = text.str.replace(f" ?{unit}$", "", regex=True)
        if column in HEMISPHERES:
            return text.str.replace(",", ".")
        in_metres = column.endswith("_m") and self.scales.get(column, 1) == 1
        mark = "[ '’,]" if not self.decimal_comma else "[ '’.]" if in_metres else "[ '’]"
        grouped = text.str.fullmatch(f"[+-]?[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+(?:[.,][0-9]+)?")
        return text.mask(grouped, text.str.replace(mark, "", regex=True)).str.replace(",", ".")

    def _scaled(self, values: pd.Series, column: str) -> pd.Series:
        scale = self.scales.get(column, 1)
        # Under a heading that says west, a minus sign says so again.
        return -values.abs() if scale == -1 else values * scale

    def checked_numbers(
        self, column: str, low: float, high: float, required: bool = True, advice: str = ""
    ) -> pd.Series:
        """The column as numbers in a range, or an error that names the first cell at fault."""
        values, bad = self.numbers(column)
        self.refuse(bad, column, NOT_A_NUMBER)
        said = note(
            "out-of-bounds", "is outside {low:g} to {high:g}{advice}", low=low, high=high, advice=advice
        )
        self.refuse((values < low) | (values > high), column, said)
        self.refuse(values.isna() & required, column, IS_BLANK)
        return values

    def refuse(self, at_fault: pd.Series, column: str, cause: str) -> None:
        if at_fault.any():
            raise InputError(self.complaint(int(np.argmax(at_fault.to_numpy())), column, cause))

    def complaint(self, position: int, column: str, cause: str) -> str:
        cell = self.cells[column].iloc[position]
        quoted = "" if pd.isna(cell) or not str(cell).strip() else f" {str(cell)[:60]!r}"
        if quoted and cause == IS_BLANK:
            cause = note("no-value", "stands for no value, and one is needed here")
        said = note("bad-cell", "{column}{cell} {cause}", column=column, cell=quoted, cause=cause)
        return about(self.where(position), said)


def _tidied(values: pd.Index) -> list[str]:
    """As text, with one more that is empty, to which pandas' code for a missing value points."""
    texts = map(str, (*values.tolist(), ""))
    return [(text if text.isascii() else text.translate(_PLAIN)).strip() for text in texts]
