"""Synthetic tables as agencies and old spreadsheets save them, and the messages for those that fail."""

import datetime

import pandas as pd
import pytest
import xlwt

from arrayloc.data.errors import InputError
from arrayloc.io.inputs import load_origins, load_picks, load_stations
from arrayloc.io.store.settings_file import load_settings

CENC = ["序号", "发震日期（北京时间）", "经度(°)", "纬度(°)", "震源深度(Km)", "震级(M)", "震中位置"]
EVENT = ["7", "2022-03-04 13:06:10", "103.25", "30.5", "12", "3.1", "某地"]
PICKS = "event_id,station,phase,time\n1,A,P,2021-03-04T05:06:07Z\n1,B,P,2021-03-04T05:06:08Z\n"


def marked_up(row, cell):
    return "".join(row.format("".join(map(cell.format, cells))) for cells in (CENC, EVENT))


@pytest.mark.parametrize(
    "text",
    [
        f"{','.join(CENC)}\n{','.join(EVENT)}\n",
        f"<html><body><table>{marked_up('<tr>{}</tr>', '<td> {}</td>')}</table></body></html>",
        '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
        '<Worksheet ss:Name="a"><Table>'
        + marked_up("<Row>{}</Row>", '<Cell><Data ss:Type="String">{}</Data></Cell>')
        + "</Table></Worksheet></Workbook>",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_a_chinese_catalogue_whose_date_holds_the_time(tmp_path, text, encoding):
    (path := tmp_path / "catalogue.xls").write_text(text, encoding)
    assert load_origins(path).iloc[0, :6].tolist() == [
        "7",
        pd.Timestamp("2022-03-04T05:06:10Z"),
        30.5,
        103.25,
        12,
        3.1,
    ]


def test_an_xls_workbook_with_dates_merged_cells_and_a_hidden_sheet(tmp_path):
    book, dated = xlwt.Workbook(encoding="utf-8"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.00")
    sheet = book.add_sheet("到时")
    for column, heading in enumerate(["事件", "台站", "震相", "到时(北京时间)"], 1):
        sheet.write(2, column, heading)
    sheet.write_merge(3, 4, 1, 1, 12)
    for row, (station, time) in enumerate((("0012", "2021-03-04 13:06:07.25"), ("B", "bad")), 3):
        sheet.write(row, 2, station)
        sheet.write(row, 3, "Pg")
        sheet.write(row, 4, time if time == "bad" else pd.Timestamp(time).to_julian_date() - 2415018.5, dated)
    book.add_sheet("old").visibility = 1
    book.save(path := tmp_path / "picks.xls")
    picks = load_picks(path)
    assert picks.table[["event_id", "station"]].to_numpy().tolist() == [["12", "0012"], ["12", "B"]]
    assert picks.table["time"][0] == pd.Timestamp("2021-03-04T05:06:07.25Z")
    assert (
        "sheet '到时', row 5: time 'bad'" in picks.table["reason"][1]
        and "hidden sheet 'old'" in picks.notes[0]
    )
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match=r"picks\.xls: the workbook is damaged"):
        load_picks(path)


def test_a_workbooks_time_of_day_may_run_on_to_hour_24(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["station", "phase", "date", "time"])
    book.active.append(["A", "P", datetime.date(2021, 3, 4), datetime.timedelta(hours=24, seconds=3.5)])
    book.save(path := tmp_path / "picks.xlsx")
    assert load_picks(path).table["time"][0] == pd.Timestamp("2021-03-05T00:00:03.5Z")


def test_libcomcats_phases(tmp_path):
    (path := tmp_path / "phases.csv").write_text(
        "#%time: of the event, at a station, with a phase\n"
        * 60
        + "#id = xx1\n#time = 2021-03-04 05:06:07.41\n#latitude = 30\n#longitude = -103\n#depth = 9.5\n"
        "Channel,Distance,Azimuth,Phase,Arrival Time,Status,Residual,Weight\n"
        "XX.A.HHZ.--,2,83,Pn,2021-03-04 05:06:41,manual,0.1,0.1\n"
        "XX.B.BHZ.00,3,10,Pn,2021-03-04 05:06:55,manual,0.1,0.2\n"
    )
    picks = load_picks(path)
    columns = picks.table[["event_id", "station", "weight"]].to_numpy().tolist()
    assert (columns, picks.notes) == ([["xx1", "XX.A", 0.5], ["xx1", "XX.B", 1]], [])
    assert picks.table["distance_km"].tolist() == pytest.approx([222.4, 333.6], abs=0.1)
    assert picks.origins.iloc[0, 1:5].tolist() == [pd.Timestamp("2021-03-04T05:06:07.41Z"), 30, -103, 9.5]


def test_a_header_below_a_long_preamble_is_found(tmp_path):
    (path := tmp_path / "picks.csv").write_text("remark on the time\n" * 80 + PICKS)
    assert load_picks(path).table["station"].tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_picks, "remark\n" * 1100 + PICKS, "no header was found in the first 1,000 lines"),
        (load_stations, "station,lat,lon\nA,NaN,100\n", "line 2: latitude 'NaN' stands for no value"),
        (load_stations, "station,lat,lon\nA,30,无\n", "longitude '无' stands for no value"),
        (load_settings, 'version = "1"\n', "version is the text '1': write it without quotation marks"),
    ],
    ids=["no header", "NaN", "none in Chinese", "quoted version"],
)
def test_a_message_names_the_true_cause(tmp_path, load, text, message):
    (path := tmp_path / "input").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        load(path)
