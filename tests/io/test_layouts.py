"""Tables as people keep them."""

import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.data.errors import InputError
from arrayloc.data.notes import code_of, holds
from arrayloc.io.inputs import load_origins, load_picks, load_stations
from arrayloc.io.models import load_model
from arrayloc.io.tables.angles import degrees_of

ONSET = pd.Timestamp("2014-02-13T09:19:56.7Z")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "spelling",
    [
        "2014/2/13 9:19:56.7",
        "2014.02.13 09:19:56,70",
        "2014年2月13日 9时19分56.7秒",
        "2014年02月13日09：19：56.7",
        "20140213091956.7",
        "20140213T091956.700Z",
        "2014-044T09:19:56.7",
        "2014 02 13 09 19 56.7",
        "13/02/2014 09:19:56.7",
        "2/13/2014 9:19:56.7 AM",
        "13.02.2014 09:19:56.7",
        "13-Feb-2014 09:19:56.7 UTC",
        "February 13, 2014 5:19:56.7 PM UTC+8",
        "2014/2/13 下午 5:19:56.7 (北京时间)",
        "2014-02-13 05:49:56.7 -0330",
    ],
)
def test_the_usual_spellings_of_a_time(saved, spelling):
    assert load_picks(saved(f"sta;phase;time\nA;P;{spelling}\n")).table["time"][0] == ONSET


@pytest.mark.parametrize(
    ("text", "zone", "said"),
    [
        ("sta,phase,time\nA,P,2014-02-13 09:19:56.7", None, "taken as UTC"),
        ("sta,phase,time\nA,P,2014-02-13 17:19:56.7", "Asia/Shanghai", "Asia/Shanghai"),
        ("sta,phase,time\nA,P,2014-02-13 09:19:56.7Z", "+08:00", None),
        ("sta,phase,time (UTC)\nA,P,2014-02-13 09:19:56.7", "+08:00", "not applied"),
        ("台站,震相,到时（北京时间）\nA,P,2014-02-13 17:19:56.7", None, "Beijing time"),
        ("到时,日期,震相,台站,时区\n17:19:56.7,2014/2/13,P,A,8", None, None),
        ("sta phase year month day hour min sec\nA P 2014 2 13 9 19 56.7", "UTC", None),
        ("sta  phase  time\nA  P  2014-02-13 09:19:56.7", "UTC", None),
        ("台站，震相，到时\nA，P，2014-02-13 09:19:56.7Z".encode("gbk"), None, "GBK"),
    ],
)
def test_the_zone_is_explicit_and_what_was_assumed_is_said(saved, text, zone, said):
    picks = load_picks(saved(text), zone)
    assert picks.table["time"].tolist() == [ONSET]
    assert [said in note for note in picks.notes] == ([True] if said else [])


@pytest.mark.parametrize(
    "text",
    [
        "台站,纬度(°),经度(°),高程(m)\nA,36.51,-82.25,1400",
        "Name\tLat\tLong\tElevation [km]\nA\t36°30′36″N\t82°15'W\t1.4",
        'sta,lat,lon,elev\nA,36N30.6,W82.25,"1,400"',
        "sta;lat;lon;elev\nA;36,51 N;-82 15;1.400",
        "台站,纬度,经度,海拔\nA,北纬36度30.6分,西经82度15分,1400 m",
        "sta,lat_deg,lat_min,NS,lon_deg,lon_min,EW,elev\nA,36,30.6,N,82,15,W,1400",
        "sta,lat (N),lon (°W),elev\n,,,km\nA,36.51,82.25,1.4",
    ],
)
def test_the_usual_spellings_of_a_position(saved, text):
    row = load_stations(saved(text)).table.iloc[0]
    assert row[["latitude", "longitude", "elevation_m"]].tolist() == pytest.approx([36.51, -82.25, 1400])


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 599), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds(degrees, minutes, tenths, side):
    expected = (degrees + minutes / 60 + tenths / 36_000) * (1 if side == "E" else -1)
    assert degrees_of(f"{degrees}°{minutes}'{tenths / 10}\"{side}", "longitude") == pytest.approx(expected)
    signed = f"{'-' * (side == 'W')}{degrees}:{minutes}:{tenths / 10}"
    assert degrees_of(signed, "longitude") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_picks, "sta,phase,time\nA,P,03/02/2014 09:19:56.7", "line 2: .*day first or month first"),
        (load_stations, "sta,lat,lon\nA,82.25E,36.5N", "swapped"),
        (load_stations, "sta,lat,lon\nA,36 75,82", "'36 75' is not a number"),
        (load_stations, "sta,lat,lon,elevation_km\nA,36,82,1400", "in metres"),
        (load_stations, "sta,lat,lon,elevation (yd)\nA,36,82,1400", "unit"),
        (load_stations, "sta,lat,lon,start\nA,36,82,spring", "not a date"),
        (load_origins, "time,lat,lon,depth\n2014-02-13T09:19:56Z,36,82,12000", "in metres"),
        (load_model, "vp,depth\n6,0\n8,35000", "in metres"),
        (lambda path: load_picks(path, format_name="quakml"), "x", "did you mean 'quakeml'"),
        (
            lambda path: load_picks(path, "CST"),
            "sta,phase,time\nA,P,2014-02-13T09:19:56Z",
            "unknown time zone",
        ),
        (
            load_stations,
            "# 2014 2 13 9 19 48.2 36.1 82.5 10 4 0 0 0 1\nA 8.5 1 P\n",
            "holds picks.*no stations",
        ),
    ],
)
def test_what_is_doubtful_is_refused_with_its_cause(saved, load, text, message):
    with pytest.raises(InputError, match=message):
        load(saved(text))


def test_elevations_that_look_like_km_are_pointed_out(saved):
    assert "in km?" in load_stations(saved("sta,lat,lon,elev\nA,36,82,1.4\nB,37,82,2.25")).notes[0]


def test_a_workbook_with_a_row_for_each_station(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("震相")
    for row in (
        ["于田地震"],
        [],
        ["事件", "台站", "纬度", "经度", "日期", "Sg", "P波到时"],
        [7, 12, 36.5, 82.25, date(2014, 2, 13), time(9, 20, 3, 250_000), time(9, 19, 56, 700_000)],
        [None, "NA", 37.5, 80, date(2014, 2, 13), "-", datetime(2014, 2, 13, 9, 20, 16)],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "0000"
    sheet.merge_cells("A4:A5")
    book.save(tmp_path / "book")
    picks = load_picks(tmp_path / "book").table
    assert picks[["event_id", "station", "phase"]].to_numpy().tolist() == [
        ["7", "0012", "P"],
        ["7", "0012", "Sg"],
        ["7", "NA", "P"],
    ]
    assert (picks["time"] - ONSET).dt.total_seconds().tolist() == pytest.approx([0, 6.55, 19.3])
    assert load_stations(tmp_path / "book").table["latitude"].tolist() == [36.5, 37.5]


def test_each_sheet_of_picks_is_an_event_and_a_count_of_days_is_a_date(tmp_path):
    days = (ONSET - pd.Timestamp("1899-12-30T00:00Z")) / pd.Timedelta(days=1)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("main", "after"):
            pd.DataFrame({"sta": ["A"], "phase": "P", "time": days}).to_excel(book, sheet_name=name)
    picks = load_picks(tmp_path / "book.xlsx")
    assert (picks.event_ids, picks.table["time"].tolist()) == (["main", "after"], [ONSET] * 2)


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return path


def test_each_sheet_of_picks_keeps_its_amplitudes_in_its_own_unit(tmp_path):
    pick = {"station": ["A"], "phase": "S", "time": ONSET.isoformat()}
    sheets = {"main": pick | {"amplitude (um)": 3}, "after": pick | {"amplitude (nm)": 4}}
    amplitudes = load_picks(workbook(tmp_path / "book.xlsx", **sheets)).amplitudes
    assert amplitudes[["event_id", "amplitude", "unit"]].to_numpy().tolist() == [
        ["main", 3000, "nm"],
        ["after", 4, "nm"],
    ]


def test_a_sheet_that_is_not_read_is_named_beside_what_was_assumed(tmp_path):
    layers, notes = {"depth_km": [0], "vp": 6}, []
    load_model(workbook(tmp_path / "models.xlsx", one=layers, two=layers), notes=notes)
    assert (holds(notes, "one-sheet-read"), holds(notes, "no-s-velocities")) == (True, True)
    pick = {"station": ["A"], "phase": "P", "time": ONSET.isoformat()}
    origin = {"event_id": ["7"], "time": ONSET.isoformat(), "latitude": 36, "longitude": 82, "depth_km": 9}
    notes = load_picks(workbook(tmp_path / "book.xlsx", picks=pick, ours=origin, theirs=origin)).notes
    assert "the sheet 'ours' was read, and not 'theirs'" in notes[0]


@pytest.mark.parametrize(
    ("column", "cells", "event_ids"),
    [
        ("event_index", (3, -1), ["3", "unassociated"]),
        ("x", (0, 0), ["20140213T091956.70", "20140213T101956.70"]),
    ],
)
def test_a_pickers_amplitudes_belong_to_the_events_of_their_picks(saved, column, cells, event_ids):
    given = load_picks(
        saved(
            f"station_id,phase_time,phase_score,phase_amplitude,phase_type,{column}\n"
            f"A,2014-02-13T09:19:56.7,0.9,1e-6,P,{cells[0]}\nB,2014-02-13T10:19:56.7,0.9,2e-6,P,{cells[1]}\n"
        )
    )
    assert given.event_ids == given.amplitudes["event_id"].tolist() == event_ids


def test_the_associators_tables(saved):
    gamma = load_picks(
        saved(
            "id\ttimestamp\ttype\tprob\tevent_index\n"
            "XX.A..HH\t2014-02-13T09:19:56.700\tp\t0.9\t0\nXX.B..HH\t2014-02-13T09:19:59.000\ts\t0.4\t-1\n"
        )
    ).packed
    assert code_of(gamma["reason"][1]) == "not-associated"
    assert gamma[["event_id", "phase"]].to_numpy().tolist() == [["0", "P"], ["unassociated", "S"]]
    assert gamma["reason"].tolist() == ["", "the associator did not assign it to any event"]
    pyocto = load_picks(saved(f"event_idx,pick_idx,station,phase,time\n3,0,XX.A.,P,{ONSET.timestamp()}\n"))
    assert (pyocto.event_ids, pyocto.table["time"][0]) == (["3"], ONSET)


def test_the_real_tables_of_machine_picks(real_data):
    folder = real_data / "formats" / "ml"
    for name, read, column in (
        ("phasenet_picks.csv", pd.read_csv, "phase_time"),
        ("pyocto_picks.parquet", pd.read_parquet, "time"),
    ):
        expected = pd.to_datetime(read(folder / name)[column], utc=True)
        assert load_picks(folder / name).table["time"].tolist() == expected.tolist()
    assert "associate them first" in load_picks(folder / "phasenet_picks.csv").notes[0]
    assert load_stations(folder / "gamma_stations.csv").table["elevation_m"][0] == 670
    assert len(load_stations(folder / "pyocto_stations.parquet").table) == 20


def test_an_id_in_two_files_is_one_event_only_if_the_times_agree(saved):
    files = [
        saved(f"event,sta,phase,time\n1,A,{phase},2014-02-13T{clock}Z\n", name)
        for name, phase, clock in (("p", "P", "09:19:56"), ("s", "S", "09:20:03"), ("later", "P", "09:25:00"))
    ]
    assert load_picks(files).table["event_id"].tolist() == ["1", "1", f"1 ({files[2]})"]


def test_bombs_are_refused(saved):
    with pytest.raises(InputError, match="200 times its size"):
        load_picks(saved(gzip.compress(b"0" * 2**24) * 200))
    with pytest.raises(InputError, match="entities"):
        load_picks(saved('<!DOCTYPE q [<!ENTITY a "aaaa">]><quakeml>&a;</quakeml>'.encode("utf-16")))
    for content, message in (
        (b"0" * 2**26 + b"0", "200 times its size"),
        (b'<!ENTITY a "aaaa">', "entities"),
    ):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("[Content_Types].xml", content)
        with pytest.raises(InputError, match=message):
            load_picks(saved(packed.getvalue()))
