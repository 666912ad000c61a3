"""Each quick way of reading or writing must agree with the careful way, or with Python's own."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arrayloc import InputError
from arrayloc.data import packed
from arrayloc.io import inputs
from arrayloc.io.store import pieces
from arrayloc.io.store.results import write_csv
from arrayloc.io.tables import delimited, large_picks, times

CELL = st.text(" a1.#\t\ufeff台'\\", max_size=3)


@settings(max_examples=150)
@given(
    st.lists(st.one_of(st.just([]), st.lists(CELL, min_size=3, max_size=3)), min_size=1),
    st.sampled_from(",;\t|"),
    st.booleans(),
)
def test_arrow_splits_rows_as_pandas_does(rows, delimiter, ends_line):
    body = "\n".join(map(delimiter.join, rows)) + "\n" * ends_line
    if (quick := delimited._regular_cells(body, delimiter, 3)) is not None:
        assert (
            quick.to_numpy().tolist()
            == delimited._any_cells(body, delimiter, 3, 2, "", "picks").to_numpy().tolist()
        )


def test_regular_rows_and_times_do_take_the_quick_way():
    assert len(delimited._regular_cells("a, b,c\n\nd,e,f\n", ",", 3)) == 3
    for zone in ("", "Z", "+08:00"):
        assert times._regular_times(pd.Series([f"2014-02-12T09:19:48.2{zone}"])) is not None


TIME = st.tuples(
    st.sampled_from(
        ["2014-02-12", "2016-02-29", "2015-02-29", "1699-12-31", "1700-01-01", "2200-12-31", "2600-01-01"]
    ),
    st.sampled_from("T "),
    st.sampled_from(["09:19:48", "00:00:00", "23:59:60", "24:00:00", "09:19", "091948"]),
    st.sampled_from(["", "", ".", ".2", ".12345", ".123456789", ".1234567891", ",5"]),
    st.sampled_from(["", "Z", "Z", "+08:00", "-03:30", "+15:00", "+0800", "+15", "+25:00", " "]),
).map("".join)


@settings(max_examples=250)
@given(st.lists(TIME, min_size=1, max_size=2), st.sampled_from([None, "+08:00"]))
@example(["2014-02-12T09:19:48.Z"], None)
@example(["2014-02-12T09:19+08:00"], None)
@example(["2014-02-12T09:19:48", "2014-02-12T09:19:48Z"], "+08:00")
def test_arrow_reads_times_as_the_careful_way_does(texts, zone):
    values = pd.Series(texts)
    if times._regular_times(values) is not None:
        quick = times.read_times(values, zone)
        careful = times.read_times(pd.Series([*texts, "none"]), zone)
        pd.testing.assert_series_equal(quick.utc, careful.utc[:-1])
        assert quick.assumed == careful.assumed


def rows(first, stop, time="2021-05-21T13:48:{:02}.5", more=""):
    return "".join(f"e{n % 7},S{n % 5},P,{time.format(n % 60)},0.5{more}\n" for n in range(first, stop))


HEADER = "event_id,station,phase,time,weight\n"
START = HEADER + rows(0, 30)
PLACED = "".join(f"e{n},S{n // 30},P,2021-05-21T13:48:01Z,{n // 30},100\n" for n in range(90))
GAMMA = "station_id,phase_type,phase_time,event_index\n"
IN_BLOCKS = {
    "plain": START + rows(30, 90),
    "marked, titled and with CRLF": "\ufeff# title\n" + (START + rows(30, 90)).replace("\n", "\r\n"),
    "joined files": START + "\n# more\n,,,,\n" + START + "\n" * 900 + rows(0, 9),
    "bad lines": START + "e1,,P,2021-05-21T13:48:01\n" + rows(0, 30, "12.{}") + rows(0, 9) + "e2,S1",
    "quoted": START + '"e,9","S\n1",P,2021-05-21T13:48:01,\n' + rows(0, 40) + "e1,S1,P,never,x\n",
    "readings": HEADER
    + (rows(0, 30) + rows(0, 30)).replace("0.5\n", "\n")
    + "".join(f"x{n},S1,P,2021-05-21T13:48:01,0.{n}\n" for n in range(300)),
    "spaces": (START + rows(30, 90)).replace(",", "  "),
    "coordinates": "event_id,station,phase,time,latitude,longitude\n" + PLACED,
    "gamma": GAMMA + "".join(f"N.S{n % 5},p,2021-05-21T13:48:01,{n % 4 - 1}\n" for n in range(90)),
}
WHOLE = {
    "day first": HEADER + rows(0, 60, "01/02/2021 13:48:{:02}") + rows(0, 3, "13/02/2021 13:48:{:02}"),
    "no events": "station,phase,time\n" + "S1,P,2021-05-21T13:48:01\n" * 60,
    "GBK": (START + rows(0, 40) + "e1,和田,P,2021-05-21T13:48:01,1\n").encode("gbk"),
}
REFUSED = {
    "weight": START + rows(0, 40) + "e1,S1,P,2021-05-21T13:48:01,4\n",
    "too wide": START + rows(0, 40) + rows(0, 1, more=",x"),
    "open quote": START + rows(0, 40) + 'e1,"S1,P\n' + rows(0, 40),
    "seconds": HEADER + rows(0, 90, "12.{}"),
    "cut short": gzip.compress((START + rows(0, 900)).encode(), 0)[:-200],
}
FILES = IN_BLOCKS | WHOLE | REFUSED | {"packed": gzip.compress(IN_BLOCKS["plain"].encode(), 0)}


@pytest.mark.parametrize("name", FILES)
def test_a_file_read_in_blocks_is_the_file_read_whole(name, tmp_path, monkeypatch):
    path, content = tmp_path / "picks.csv", FILES[name]
    path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def outcome():
        try:
            read = inputs.load_picks(path)
        except InputError as error:
            return str(error)
        places = [table.cells.to_csv() for table in read.station_tables]
        return read.table.to_csv(), read.notes, read.event_ids, places

    whole = outcome()
    assert isinstance(whole, str) == (name in REFUSED)
    monkeypatch.setattr(large_picks, "BLOCK_BYTES", 700)
    monkeypatch.setattr(packed, "_MOST_CODED_NUMBERS", 150)
    if name in IN_BLOCKS or name == "packed":
        monkeypatch.delattr(inputs, "read_file")
    assert outcome() == whole


NUMBER = st.one_of(st.floats(-2000, 2000), st.floats(), st.sampled_from([-0.0004, 0.0005, 1e-5, 0.9996]))
MOMENT = st.one_of(st.none(), st.integers(-(10**18), 4 * 10**18), st.sampled_from([500_000, 1_500_000]))


@given(st.lists(st.tuples(NUMBER, MOMENT, st.text('a,"\n\r=-1. 台', max_size=4), st.booleans()), max_size=9))
def test_a_written_table_reads_back_as_python_would_round_it(tmp_path_factory, cells):
    numbers, moments, texts, flags = zip(*cells, strict=True) if cells else [()] * 4
    moments = pd.Series([pd.Timestamp(ns, tz="UTC") for ns in moments], dtype="datetime64[ns, UTC]")
    numbers = np.array(numbers, float)
    table = pd.DataFrame(
        {"x_km": numbers, "latitude": numbers, "time": moments, "note": texts, "used": flags}
    )
    path = tmp_path_factory.getbasetemp() / "table.csv"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "ROWS_IN_A_PIECE", 4)
        write_csv(table, path)
    assert path.read_bytes().startswith(b"x_km,")
    header, *found = csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""))
    assert header == list(table)
    for row, number, moment, text, flag in zip(found, numbers, moments, texts, flags, strict=True):
        for cell, decimals in zip(row, (3, 5), strict=False):
            if np.isfinite(number):
                assert float(cell) == pytest.approx(number, abs=0.5001 * 10**-decimals, rel=1e-15)
                assert cell != "-0.0" and "e" not in cell and 1 <= len(cell.partition(".")[2]) <= decimals
            else:
                assert cell == ""
        rounded = "" if pd.isna(moment) else moment.round("ms").isoformat(timespec="milliseconds")
        assert row[2] == rounded.replace("+00:00", "Z")
        is_formula = text.startswith(("=", "\r")) or (
            text[:1] == "-" and text[1:].removesuffix("\n").strip("1.") != ""
        )
        assert row[3:] == ["'" * is_formula + text, str(flag).lower()]
