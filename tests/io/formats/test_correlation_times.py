"""dt.cc, on synthetic files."""

import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrayloc.data.errors import InputError
from arrayloc.data.notes import holds
from arrayloc.io.formats import correlation_times
from arrayloc.io.formats.correlation_times import positions_of_events, read_correlation_times
from arrayloc.io.writers.correlation_times import write_correlation_times

COLUMNS = ["first", "second", "station", "wave", "dt_s", "weight"]
TEXT = "# 1 2 0.25\nAAA 0.5 0.9 P\nBBB -0.25 0.8 S\n#3 1 -1.0\nAAA 0.125 1 Sg\n"
ROWS = [
    ("1", "2", "AAA", "P", 0.25, 0.9),
    ("1", "2", "BBB", "S", -0.5, 0.8),
    ("3", "1", "AAA", "S", 1.125, 1),
]


def read(folder, *contents):
    paths = [folder / f"{number}.cc" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    table, warnings = read_correlation_times(paths)
    return list(table[COLUMNS].itertuples(index=False, name=None)), warnings


@pytest.mark.parametrize("block_bytes", [24, 2**21])
@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.rstrip(),
        TEXT.replace("\n", " \r\n\r\n").replace(" ", "\t "),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\u3000").replace("0.5", "+5D-1").replace("P", "p"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_the_correction_is_subtracted_however_the_file_was_saved(tmp_path, monkeypatch, content, block_bytes):
    monkeypatch.setattr(correlation_times, "BLOCK_BYTES", block_bytes)
    assert read(tmp_path, content) == (ROWS, [])


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("# 4 5 -999.0\nAAA 0.1 1 P", "cc-no-correction"),
        ("# 4 004 0\nAAA 0.1 1 P", "cc-self-pair"),
        ("CCC nan 1 P", "cc-nan"),
        ("CCC 0.1 -0.8 P", "cc-no-weight"),
        ("# 02 01 0\nAAA -0.3 0.5 P", "cc-repeated"),
    ],
)
def test_what_is_left_out_is_counted(tmp_path, lines, code):
    rows, (warning,) = read(tmp_path, TEXT + lines)
    assert rows == ROWS
    assert holds(warning, code) and "1 differential time left out" in warning


def test_of_several_files_the_heavier_time_stays_and_each_has_its_own_scale(tmp_path):
    rows, warnings = read(tmp_path, TEXT, "# 2 1 0\nAAA -0.3 100 P\nBBB 0.1 50 P\n")
    assert rows == [*ROWS[1:], ("2", "1", "AAA", "P", -0.3, 1), ("2", "1", "BBB", "P", 0.1, 0.5)]
    assert holds(warnings, "cc-weights-scaled")


@pytest.mark.parametrize("block_bytes", [24, 2**21])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TEXT + "\nAAA 0,5 1 P", "line 7: '0,5' is not a number"),
        (TEXT + "AAA 0.5 1", "line 6: a line needs a station"),
        (TEXT + "AAA 0.5 1 Lg", "line 6: the fourth word must be the phase"),
        (TEXT + "# 1 2", "line 6: a line with # needs two event ids"),
        ("AAA 0.5 1 P\n", "line 1: a dt.cc must begin"),
        ("# 1 2\nAAA 3.5 3.6 1 P\n", "line 2: this is a line of dt.ct"),
        ("", "holds no differential times"),
    ],
)
def test_a_bad_line_is_named(tmp_path, monkeypatch, text, said, block_bytes):
    monkeypatch.setattr(correlation_times, "BLOCK_BYTES", block_bytes)
    with pytest.raises(InputError, match=f"0.cc.*{said}"):
        read(tmp_path, text)


def test_ids_match_as_text_and_then_as_numbers_if_that_is_certain():
    assert positions_of_events(["7", "08", "9", "09", "x"], ["007", "8", "09", "009"]).tolist() == [
        0,
        1,
        -1,
        2,
        -1,
    ]


def test_names_are_those_that_the_hypodd_export_gives(tmp_path):
    rows = [("b", "smi:x/77", "XX.LONGER", "P", 0.5, 1.0), ("b", "smi:x/77", "LONGER", "S", -0.25, 0.5)]
    path = tmp_path / "dt.cc"
    write_correlation_times(
        pd.DataFrame(rows, columns=COLUMNS), path, ["a", "1", "b", "smi:x/77"], ["XX.LONGER"]
    )
    assert [line.split("!")[0].split() for line in path.read_text("utf-8").splitlines()] == [
        ["#", "3", "77", "0.0"],
        ["LONGER", "0.50000", "1.0000", "P"],
        ["Z0001", "-0.25000", "0.5000", "S"],
    ]


NAMES = st.lists(st.text("017aZ .#!%震\n", min_size=1, max_size=11), min_size=3, max_size=3, unique=True)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(NAMES, NAMES, st.lists(st.floats(-99, 99), min_size=9, max_size=9))
def test_what_is_written_reads_back(tmp_path_factory, events, stations, times_s):
    keys = [(events[i], events[i - 1], station, "PS"[i % 2]) for station in stations for i in range(3)]
    written = pd.DataFrame(keys, columns=COLUMNS[:4]).assign(dt_s=times_s, weight=0.5)
    write_correlation_times(written, path := tmp_path_factory.mktemp("cc") / "dt.cc", events)
    table, warnings = read_correlation_times(path)
    found = {row[:4]: row[4] for row in table.itertuples(index=False, name=None)}
    assert found == pytest.approx(dict(zip(keys, times_s, strict=True)), abs=6e-6)
    assert not warnings
