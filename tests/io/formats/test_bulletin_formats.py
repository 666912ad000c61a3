"""Each reader on a small synthetic file. All tell of one event, whose S arrives after midnight."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrayloc.data.errors import InputError
from arrayloc.io.contents import Document
from arrayloc.io.formats.bulletins import FORMATS
from arrayloc.io.inputs import load_picks

ORIGIN_TIME = pd.Timestamp("2020-12-31 23:59:50.5")
P_TIME, S_TIME = pd.Timestamp("2020-12-31 23:59:57.25"), pd.Timestamp("2021-01-01 00:00:02.75")


def card(**texts):
    """A line with each text at its column, counted from 1 as the formats' manuals do."""
    line = ""
    for column, text in texts.items():
        line = line.ljust(int(column[1:]) - 1) + text
    return line


def xml_pick(name, time, more=""):
    return (
        f'<pick publicID="{name}"><time><value>{time}</value><lowerUncertainty>0.1</lowerUncertainty>'
        '<upperUncertainty>0.3</upperUncertainty></time><waveformID networkCode="XX" stationCode="AAA"/>'
        f"<phaseHint>{name}</phaseHint>{more}</pick>"
    )


def xml_origin(depth, weight_tag, more=""):
    return (
        '<origin publicID="o"><time><value>2020-12-31T23:59:50.5Z</value></time>'
        "<latitude><value>-12.5</value></latitude><longitude><value>-70.25</value></longitude>"
        f"<depth><value>{depth}</value></depth>"
        f"<arrival><pickID>P</pickID><{weight_tag}>2</{weight_tag}><distance>0.36</distance>"
        "<azimuth>45</azimuth></arrival>"
        f"<arrival><pickID>S</pickID><{weight_tag}>1</{weight_tag}></arrival>{more}</origin>"
    )


XML_PICKS = [
    xml_pick(
        "P",
        "2020-12-31T23:59:57.25Z",
        "<backazimuth><value>225</value></backazimuth><horizontalSlowness><value>13.9</value></horizontalSlowness>",
    ),
    xml_pick("S", "2021-01-01T08:00:02.75+08:00"),
]
NORDIC_HEADER = card(c2="2020 1231 2359 50.5 L -12.500 -70.250  8.0", c56=" 2.5L", c80="1")
SYNTHETIC = {
    "china-report": [
        "XX 2020/12/31 23:59:50.5 -12.500  -70.250   8  2.5     1   1 eq 00 合成",
        card(c1="XX AAA   BHZ", c18="Pg", c26="1.0 V  23:59:57.25   0.10   40.0  45.0"),
        card(c10="BHN", c18="Sg", c26="0.5 V  00:00:02.75   0.10"),
        card(c10="BHN", c18="SMN", c26="1.0 D  00:00:03.00   0.10", c69="100.0   0.20"),
    ],
    "dbo": [
        "DBO XX 2020-12-31 23:59:50.50 -12.500  -70.250   8 ML    2.5  0.100 1   0   1 00 00 eq 合成",
        "DPB XX   AAA BHZ          Pg 1  V 2020-12-31 23:59:57.25    0.10   40.0  45.0",
        "DPB XX   AAA BHN        Sg 0.5  V 2021-01-01 00:00:02.75    0.10   40.0  45.0",
    ],
    "jopens": [
        "2020 12 31 23  59 50.5 -12.500 -99999.00 -70.250 -99999.00   8.0 -99999.00 0.100",
        "#Phase Arrivals:",
        "  XX.AAA.00.BHZ   0.36  45    Pg  2020-12-31 23:59:57.250  0.10 1.0",
        "  XX.AAA.00.BHN   0.36  45    Sg  2021-01-01 00:00:02.750  0.10 0.5",
    ],
    "hypoinverse": [
        card(c1="202012312359505012S3000 70 1500  800", c137="        77L250"),
        card(c1="AAA  XX  HHZ IPU0202012312359 5725", c42=" 6275ES 2", c75=" 400", c92=" 45"),
        card(c71="77"),
    ],
    "hypo71": [card(c1="AAA IPU0 201231235957.25", c32="62.75ES 2"), card(c18="10")],
    "hypodd": ["# 2020 12 31 23 59 50.5 -12.5 -70.25 8.0 2.5 0 0 0 77", "AAA 6.75 -1 P", "AAA 12.25 0.5 S"],
    "velest": ["201231 2359 50.50 12.5000S  70.2500W   8.00   2.50", "AAA P0  6.75AAA S1 12.25", "", "9999"],
    "nlloc": [
        "AAA ? ? ? P ? 20201231 2359 57.25 GAU 0.2 -1 -1 -1 1",
        "AAA ? ? ? S ? 20210101 0 2.75 GAU 0.2 -1 -1 -1 0.5",
    ],
    "nordic": [
        NORDIC_HEADER,
        card(c2="AAA  SZ IP", c19="2359 57.25", c47="225.0  8.0", c71=" 40.0  45"),
        card(c2="AAA  SN ES   2", c19="24 0  2.75"),
    ],
    "nordic new": [
        NORDIC_HEADER,
        card(c2="AAA  HHZ XX00 IP", c27="2359 57.250", c71=" 40.0  45"),
        card(c2="AAA  HHZ XX00  BAZ-P", c27="2359 57.250  225.0   8.0"),
        card(c2="AAA  HHN XX00 ES", c25="2", c27="0000 02.750"),
    ],
    "isf": [
        "DATA_TYPE BULLETIN IMS1.0:short",
        "Event 77 Synthetic",
        "   Date       Time        Err   RMS Latitude Longitude",
        card(c1="2020/12/31 23:59:50.50", c37="-12.5000  -70.2500", c72="  8.0", c129="       1"),
        " (#PRIME)",
        card(c1="2020/12/31 23:59:40.00", c37="-13.0000  -71.0000", c72=" 33.0", c129="       2"),
        "Magnitude  Err Nsta Author      OrigID",
        card(c1="mb     4.0", c38="2"),
        card(c1="ML     2.5", c38="1"),
        "Sta     Dist  EvAz Phase        Time",
        card(c1="AAA     0.36  45.0 P", c29="23:59:57.250", c48="225.0", c60="  13.9"),
        card(c1="AAA     0.36       S", c29="00:00:02.750"),
        card(c1="AAA     0.36       IAML", c29="00:00:03.000"),
        "STOP",
    ],
    "gse2": [
        "DATA_TYPE BULLETIN GSE2.0",
        "EVENT 77",
        card(c1="2020/12/31 23:59:50.5", c26="-12.5000  -70.2500", c48="  8.0", c72="ML 2.5"),
        "Sta    Dist   EvAz     Phase",
        card(c1="AAA     0.36  45.0", c24="P", c32="2020/12/31 23:59:57.2", c60="225.0", c73=" 13.9"),
        card(c1="AAA     0.36  45.0", c24="S", c32="2021/01/01 00:00:02.7"),
        "STOP",
    ],
    "quakeml": [
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">',
        '<eventParameters><event publicID="77">',
        *XML_PICKS,
        xml_origin(8000, "timeWeight"),
        "<magnitude><mag><value>2.5</value></mag></magnitude></event></eventParameters></q:quakeml>",
    ],
    "seiscomp": [
        "<seiscomp><EventParameters>",
        *XML_PICKS,
        xml_origin(8, "weight", "<magnitude><magnitude><value>2.5</value></magnitude></magnitude>"),
        '<event publicID="77"><preferredOriginID>o</preferredOriginID></event></EventParameters></seiscomp>',
    ],
}
TEXTS = {name: "\n".join(lines) + "\n" for name, lines in SYNTHETIC.items()}
TEXTS["isf page"] = "<html><pre>\n" + TEXTS["isf"].replace("77", '<a href="x">77</a>') + "Agencies\n</pre>"
S_WEIGHTS = {"velest": 0.25, "isf": None, "gse2": None}


def format_of(name):
    return next(known for known in FORMATS if known.name == name.split()[0])


def read(name, text=None):
    return format_of(name).read(Document(Path("bulletin"), (text or TEXTS[name]).encode()))


@pytest.mark.parametrize("name", TEXTS)
def test_the_event_is_read(name):
    document = Document(Path("bulletin"), TEXTS[name].encode())
    known = next(known for known in FORMATS if known.recognises(document))
    assert known is format_of(name)
    contents = known.read(document)
    p, s = contents.picks.cells.to_dict("records")
    tolerance = pd.Timedelta("50ms" if name == "gse2" else "1us")
    assert abs(p["time"] - P_TIME) <= tolerance
    assert abs(s["time"] - S_TIME) <= tolerance
    assert (p["phase"][0], s["phase"][0], p["reason"], s["reason"]) == ("P", "S", "", "")
    assert p["station"] == s["station"] == ("XX.AAA" if "XX" in TEXTS[name] else "AAA")
    assert s.get("weight") == S_WEIGHTS.get(known.name, 0.5)
    assert p["event_id"] == "77" or "77" not in TEXTS[name]
    if known.name not in ("hypo71", "hypodd", "velest", "nlloc"):
        assert (p["distance_km"], p["azimuth_deg"]) == pytest.approx((40, 45), abs=0.1)
    if "225" in TEXTS[name].replace("12.25", ""):
        assert (p["backazimuth_deg"], p["slowness_s_deg"]) == pytest.approx((225, 13.9), abs=0.01)
    if known.name in ("nlloc", "quakeml", "seiscomp"):
        assert p["uncertainty_s"] == pytest.approx(0.2)
    if known.name not in ("hypo71", "nlloc"):
        (origin,) = contents.origins.cells.itertuples()
        assert (origin.event_id, origin.time) == (p["event_id"], ORIGIN_TIME)
        assert (origin.latitude, origin.longitude, origin.depth_km) == pytest.approx((-12.5, -70.25, 8))
        assert origin.magnitude == (None if name == "jopens" else 2.5)


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_time_is_kept_with_its_line(name):
    good = next(text for text in ("57.2", "5725", " 6.75") if text in TEXTS[name])
    line = TEXTS[name][: TEXTS[name].index(good)].count("\n") + 1
    picks = read(name, TEXTS[name].replace(good, good[:-1] + "x", 1)).picks.cells
    assert picks["reason"].iloc[0].startswith(f"bulletin, line {line}: ")
    assert list(picks["time"].notna())[-1]


@pytest.mark.parametrize("name", [name for name in TEXTS if name not in ("quakeml", "seiscomp")])
def test_events_have_ids_of_their_own_that_do_not_depend_on_their_place(name):
    alone = read(name).picks.cells["event_id"].iloc[0]
    twice = read(name, TEXTS[name] + "\n" + TEXTS[name]).picks.cells
    assert list(twice["event_id"]) == [alone, alone, f"{alone}-2", f"{alone}-2"]


@pytest.mark.parametrize("name", ["china-report", "dbo", "hypodd", "velest"])
def test_picks_without_their_origin_line_are_a_fragment(name):
    with pytest.raises(InputError, match=r"line 1: .*fragment"):
        read(name, TEXTS[name].split("\n", 1)[1])


@pytest.mark.parametrize("date", ["2020/12/31", "1988/07/15"])
def test_the_report_is_eight_hours_ahead_even_in_the_years_of_summer_time(tmp_path, date):
    path = tmp_path / "report.txt"
    path.write_bytes(TEXTS["china-report"].replace("2020/12/31", date).encode("gbk"))
    assert load_picks(path).table["time"].iloc[0] == pd.Timestamp(f"{date} 15:59:57.25Z")


def test_a_report_that_lists_its_origins_first_has_each_event_once():
    contents = read("china-report", SYNTHETIC["china-report"][0] + "\n" + TEXTS["china-report"])
    assert len(contents.origins.cells) == 1


def test_a_station_with_a_wrong_clock_has_no_weight():
    assert list(read("hypo71", TEXTS["hypo71"].replace("IPU0", "IPU9")).picks.cells["weight"]) == [0, 0]


def test_a_line_cut_inside_a_number_with_no_point_is_not_misread():
    header, station, _ = SYNTHETIC["hypoinverse"]
    assert "cut short" in read("hypoinverse", f"{header}\n{station[:32]}").picks.cells["reason"].iloc[0]


def test_a_nordic_header_with_a_date_alone_keeps_its_picks_on_that_day():
    text = TEXTS["nordic"].replace("2359 50.5", " " * 9)
    assert list(read("nordic", text).picks.cells["time"]) == [P_TIME, S_TIME]


def test_a_nonlinloc_solution_gives_its_origin():
    text = (
        'NLLOC "x" "LOCATED"\nGEOGRAPHIC OT 2020 12 31 23 59 50.5 Lat -12.5 Long -70.25 Depth 8\nQUALITY 1\n'
        f"PHASE ID Ins\n{TEXTS['nlloc']}END_PHASE\nEND_NLLOC\n"
    )
    contents = read("nlloc", text)
    assert list(contents.picks.cells["time"]) == [P_TIME, S_TIME]
    assert list(contents.origins.cells["time"]) == [ORIGIN_TIME]


@pytest.mark.parametrize("name", ["quakeml", "seiscomp"])
def test_xml_with_a_dtd_or_no_end_is_refused(name):
    with pytest.raises(InputError, match="DTD"):
        read(name, '<!DOCTYPE x [<!ENTITY a "b">]>' + TEXTS[name])
    with pytest.raises(InputError, match="incomplete"):
        read(name, TEXTS[name][:-30])


@pytest.mark.parametrize("name", TEXTS)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), st.text("0123456789 .-+eE:/\n#PS*台²", max_size=6)),
        max_size=3,
    ),
    kept=st.floats(0, 2),
)
def test_damage_gives_picks_or_a_clear_error(name, edits, kept):
    text = TEXTS[name]
    for place, length, new in edits:
        at = int(place * len(text))
        text = text[:at] + new + text[at + length :]
    try:
        picks = read(name, text[: int(kept * len(text)) + 1] or " ").picks
    except InputError as error:
        message = str(error)
    else:
        message = "bulletin"
        assert picks is None or (picks.cells["time"].notna() | (picks.cells["reason"] != "")).all()
    assert message.startswith("bulletin")


@pytest.mark.parametrize("name", TEXTS)
def test_no_break_spaces_are_spaces(name):
    text = TEXTS[name] if name in ("quakeml", "seiscomp") else TEXTS[name].replace("AAA ", "AAA\xa0")
    assert list(read(name, text).picks.cells["time"]) == list(read(name).picks.cells["time"])


@pytest.mark.parametrize("intruder", ["台", "xx"])
def test_a_nordic_pick_that_was_pushed_along_is_not_taken_for_a_comment(intruder):
    picks = read("nordic", TEXTS["nordic"].replace("AAA", f"AAA{intruder}", 1)).picks.cells
    assert list(picks["reason"] != "") == [True, False]


def test_the_prime_origin_is_found_without_the_title_of_its_block():
    text = TEXTS["isf"].replace(SYNTHETIC["isf"][2], "")
    assert list(read("isf", text).origins.cells["time"]) == [ORIGIN_TIME]
