"""An observation report whose lines were moved out of their columns is read rightly, or refused by line."""

import re
from pathlib import Path

import pytest

from arrayloc.data.errors import InputError
from arrayloc.io.contents import Document
from arrayloc.io.formats.bulletins.china_report import FORMAT

LINES = (
    "XX 2020/12/31 23:59:50.5 -12.500  -70.250  12  2.5 3.1 1   2 eq 00 合成",
    "XX AAA   BHZ I R Pg      0.5 V  23:59:57.25 -999.00  140.6 245.7",
    "         BHN     SMN     1.0 D  00:00:03.00  -0.51                  473.2   0.13",
    "         BHE     SME     1.0 D  00:00:03.50  -0.51                    3.5   0.11 ML   1.6",
    "XX BBB   BHN     SMN     1.0 D  00:00:04.13   0.01  125.3  84.6      41.7   0.25",
    "         BHE     Sg      0.5 V  00:00:05.13   0.21",
)
PICKS = {2: ("XX.AAA", "Pg", 0.5, 140.6, 245.7), 6: ("XX.BBB", "Sg", 0.5, 125.3, 84.6)}
AMPLITUDES = {
    3: ("XX.AAA", 473.2, 0.13, None),
    4: ("XX.AAA", 3.5, 0.11, 1.6),
    5: ("XX.BBB", 41.7, 0.25, None),
}
PICK_CELLS = ["station", "phase", "weight", "distance_km", "azimuth_deg"]
AMPLITUDE_CELLS = ["station", "amplitude", "period_s", "input_magnitude"]


def read(number, line):
    text = "\n".join([*LINES[: number - 1], line, *LINES[number:]])
    return FORMAT.read(Document(Path("report"), text.encode()))


def rows_of(cells, columns):
    cells = cells.reindex(columns=columns).astype(object)
    return {line: tuple(row) for line, *row in cells.where(cells.notna(), None).itertuples()}


def with_gap_changed(line, gap, by):
    return line[: gap.start()] + " " * max(len(gap[0]) + by, 1) + line[gap.end() :]


@pytest.mark.parametrize("number", range(2, 7))
def test_a_line_that_was_moved_as_a_whole_is_read(number):
    for indent in ("", " ", "\t", *(" " * n for n in range(2, 14))):
        contents = read(number, indent + LINES[number - 1].lstrip())
        assert rows_of(contents.picks.cells, PICK_CELLS) == PICKS
        assert rows_of(contents.amplitudes.cells, AMPLITUDE_CELLS) == AMPLITUDES


@pytest.mark.parametrize("number", range(2, 7))
def test_a_gap_of_another_width_gives_no_wrong_value_and_loses_no_line(number):
    line, n_refused = LINES[number - 1], 0
    for gap in re.finditer(" +", line):
        for by in (-7, -2, 1, 3):
            contents = read(number, with_gap_changed(line, gap, by))
            picks = contents.picks.cells
            is_refused = picks["reason"] != ""
            assert [said.split(":")[0] for said in picks["reason"][is_refused]] in (
                [],
                [f"report, line {number}"],
            )
            found = rows_of(picks[~is_refused], PICK_CELLS) | rows_of(
                contents.amplitudes.cells, AMPLITUDE_CELLS
            )
            assert sorted([*found, *picks.index[is_refused]]) == [2, 3, 4, 5, 6]
            for at, row in found.items():
                cells = zip(row, (PICKS | AMPLITUDES)[at], strict=True)
                assert all(cell in (true, None, "") for cell, true in cells), (gap, by, row)
                assert at not in AMPLITUDES or row[1:3] == AMPLITUDES[at][1:3], (gap, by, row)
            n_refused += is_refused.sum()
    assert n_refused


def test_a_depth_that_lies_across_its_columns_is_not_cut():
    with pytest.raises(InputError, match=r"line 1: .*not in their columns"):
        read(1, LINES[0].replace(" 12 ", "  12 "))
