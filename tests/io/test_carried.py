"""What a bulletin holds beside its times goes through every format that has room for it."""

import gzip
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

import arrayloc
from arrayloc.io.inputs import load_origins, load_picks
from arrayloc.io.writers import FILE_NAMES, write_exports
from tests.io.test_writers import assert_valid_quakeml
from tests.synthetic import CRUST, apart_km, delayed, picks_from
from tests.synthetic_reports import SOURCES, STATIONS, report_in, report_text

BULLETINS = ("china-report", "dbo", "quakeml", "isf", "nordic")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("carried")
    result = arrayloc.locate(report_in(folder), STATIONS, model=CRUST)
    write_exports(result, (*BULLETINS, "nlloc", "excel", "geojson"), folder)
    return result, folder


def stripped(text):
    return [line.rstrip() for line in text.splitlines()]


def test_the_results_have_the_bulletins_own_words(run):
    events, arrivals = run[0].events, run[0].arrivals
    assert events.loc[1, "magnitude":"agency"].tolist() == [
        3.1,
        "ML",
        "Ms 2.9",
        "合成地点1",
        "earthquake",
        "GS",
    ]
    assert events["event_type"][2] == "explosion"
    assert arrivals.loc[:1, "channel":"polarity"].to_numpy().tolist() == [["BHZ", "I", "R"], ["BHN", "", ""]]


def test_a_report_is_written_back_line_for_line(tmp_path):
    arrayloc.convert(report_in(tmp_path), "china-report", tmp_path / "back.txt")
    assert stripped((tmp_path / "back.txt").read_text("utf-8")) == stripped(
        (tmp_path / "report.txt").read_text("utf-8")
    )


@pytest.mark.parametrize(("name", "n_mended"), [("report_gansu.txt.gz", 0), ("report_yunnan_1.dat", 1)])
def test_a_real_report_is_written_back_line_for_line(real_data, tmp_path, name, n_mended):
    report = real_data / "formats/china" / name
    arrayloc.convert(report, "china-report", tmp_path / "back.txt")
    given = gzip.decompress(report.read_bytes()) if name.endswith(".gz") else report.read_bytes()
    pairs = zip(stripped(given.decode()), stripped((tmp_path / "back.txt").read_text("utf-8")), strict=True)
    assert sum(one != other for one, other in pairs) == n_mended


@pytest.mark.parametrize("name", BULLETINS)
def test_an_export_is_read_back_with_all_of_it(run, name):
    result, folder = run
    back = load_picks(folder / FILE_NAMES[name])
    described = ["magnitude", "magnitude_type", "other_magnitudes", "place", "agency"]
    assert back.origins[described].to_numpy().tolist() == result.events[described].to_numpy().tolist()
    # ISF has only kinds of explosion.
    assert back.origins.get("event_type").tolist() == ["earthquake"] * 2 + ["explosion" * (name != "isf")]
    given, again = (
        table.sort_values("time", ignore_index=True) for table in (result.amplitudes, back.amplitudes)
    )
    for column in ("station", "time", "unit", *["channel"] * (name != "isf")):
        assert again[column].tolist() == given[column].tolist()
    for column in ("amplitude", "period_s"):
        assert again[column].tolist() == pytest.approx(given[column].tolist(), rel=1e-4)
    first = back.table.sort_values("time").iloc[0]
    assert (first["onset"], first["polarity"] in "DR", first.get("channel", "BHZ")) == ("I", True, "BHZ")


@pytest.mark.parametrize("name", [*BULLETINS, "excel"])
def test_an_amplitude_with_many_digits_is_read_back(run, tmp_path, name):
    amplitudes = run[0].amplitudes.assign(amplitude=run[0].amplitudes["amplitude"] * np.pi)
    write_exports(replace(run[0], amplitudes=amplitudes), name, tmp_path)
    back = load_picks(tmp_path / FILE_NAMES[name]).amplitudes
    assert sorted(back["amplitude"]) == pytest.approx(sorted(amplitudes["amplitude"]), rel=1e-4)
    assert set(back["unit"]) == {"nm"}


@pytest.mark.parametrize("name", ["quakeml", "isf", "nordic"])
def test_obspy_finds_them_too(run, name):
    result, folder = run
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        event = obspy.read_events(folder / FILE_NAMES[name])[1]
    sizes = [(each.magnitude_type.upper(), round(each.mag, 1)) for each in event.magnitudes]
    assert sizes == [("ML", 3.1), ("MS", 2.9), ("ML", 3.1)]
    own = result.amplitudes[result.amplitudes["event_id"] == result.events["event_id"][1]]
    assert [1e9 * each.generic_amplitude for each in event.amplitudes] == pytest.approx(
        own["amplitude"].tolist(), rel=1e-4
    )
    assert (event.picks[0].polarity, event.picks[0].onset) == ("negative", "impulsive")


def test_the_quakeml_is_valid_and_gives_the_same_through_obspy(run):
    assert_valid_quakeml(run[1] / "events.xml")
    direct, through = load_picks(run[1] / "events.xml"), load_picks(obspy.read_events(run[1] / "events.xml"))
    for name in ("origins", "amplitudes"):
        tables = (getattr(each, name).drop(columns="event_id") for each in (direct, through))
        pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("name", ["china-report", "dbo"])
def test_chinas_formats_have_the_new_origins_paths_and_residuals(run, name):
    result, folder = run
    back = load_picks(folder / FILE_NAMES[name])
    assert apart_km(back.origins, result.events["latitude"], result.events["longitude"]).max() < 0.08
    assert (back.origins["time"] - result.events["time"]).abs().max() <= pd.Timedelta(seconds=0.05)
    both = back.table.merge(result.arrivals, on=["station", "time"], validate="1:1")
    assert len(both) == len(result.arrivals)
    assert both["printed_residual_s"].tolist() == pytest.approx(both["residual_s"].tolist(), abs=0.0051)
    # The paths are in the format's own geometry, so that they place the stations where they stand.
    placed = (
        arrayloc.locate(folder / FILE_NAMES[name], model=CRUST)
        .stations.set_index("station")
        .loc[STATIONS["station"]]
    )
    assert apart_km(placed.reset_index(), STATIONS["latitude"], STATIONS["longitude"]).max() < 0.2


def test_an_exchange_file_copied_from_a_page_keeps_its_zone(run, tmp_path):
    text = (run[1] / "events.dbo").read_text("gbk")
    (tmp_path / "copied.dbo").write_text(text.replace(" ", "\xa0"), "utf-8")
    times = load_picks(tmp_path / "copied.dbo").table["time"]
    assert times.tolist() == load_picks(run[1] / "report.txt").table["time"].tolist()


@pytest.mark.parametrize("encoding", ["GBK", "cp932", "Shift_JIS", "EUC-KR", "Big5"])
def test_xml_is_read_in_the_encoding_that_it_declares(run, tmp_path, encoding):
    text = (
        (run[1] / "events.xml").read_text("utf-8").replace("UTF-8", encoding, 1).replace("合成地点", "合成")
    )
    (tmp_path / "declared.xml").write_text(text, encoding)
    read = load_picks(tmp_path / "declared.xml")
    assert read.origins["place"].tolist() == ["合成0", "合成1", "合成2"]
    assert not any("taken as" in each for each in read.notes)


def test_an_exchange_file_of_no_known_zone_keeps_its_clock(run, tmp_path):
    lines = (run[1] / "events.dbo").read_bytes().splitlines(keepends=True)
    (tmp_path / "in.dbo").write_bytes(b"".join(line for line in lines if not line.startswith(b"#")))
    for zone in (None, "Asia/Shanghai"):
        arrayloc.convert(tmp_path / "in.dbo", "dbo", tmp_path / "out.dbo", timezone=zone)
        written = (tmp_path / "out.dbo").read_bytes().splitlines(keepends=True)
        assert [line for line in written if line[:3] == b"DPB"] == [
            line for line in lines if line[:3] == b"DPB"
        ]


@pytest.mark.parametrize("name", ["china-report", "dbo"])
def test_plain_picks_a_wrong_one_and_a_lost_event_are_all_written(tmp_path, name):
    picks = picks_from(STATIONS, *SOURCES[0][:3], noise_s=0.05, event_id="a")
    lost = picks.head(2).assign(event_id="b", time=lambda table: table["time"] + pd.Timedelta(hours=1))
    result = arrayloc.locate(pd.concat([delayed(picks, picks.index == 3, 9.0), lost]), STATIONS, model=CRUST)
    said = write_exports(result, name, tmp_path)
    back = load_picks(tmp_path / FILE_NAMES[name])
    assert (len(back.event_ids), len(back.origins), len(back.table)) == (2, 1, len(picks) + 2)
    assert (back.table["weight"] == 0).sum() == 1
    assert [each for each in said if "written with no epicentre" in each]


def test_an_event_with_no_epicentre_keeps_its_magnitude_and_place(tmp_path):
    text = report_text() + f"GS 2021/05/23 10:24:46.9{'':23}1.2{'':11}eq    远处\n"
    (tmp_path / "in.txt").write_text(text, encoding="utf-8")
    arrayloc.convert(tmp_path / "in.txt", "dbo", tmp_path / "between.dbo")
    arrayloc.convert(tmp_path / "between.dbo", "china-report", tmp_path / "back.txt")
    assert stripped((tmp_path / "back.txt").read_text("utf-8")) == stripped(text)


def test_a_replay_exports_an_event_with_no_epicentre_too(tmp_path):
    line = f"GS 2021/05/23 10:24:46.9{'':23}1.2{'':11}eq    远处"
    (tmp_path / "in.txt").write_text(f"{report_text()}{line}\n", encoding="utf-8")
    write_exports(
        arrayloc.warn(tmp_path / "in.txt", STATIONS, model=CRUST, first=4), "china-report", tmp_path
    )
    assert line in stripped((tmp_path / FILE_NAMES["china-report"]).read_text("utf-8"))


def test_a_stored_result_with_amplitudes_opens_whole(tmp_path):
    shutil.copy(
        Path(__file__).parents[1] / "samples/synthetic-bulletin-result-v2.zip", tmp_path / "result.zip"
    )
    result = arrayloc.read_result(tmp_path)
    assert (len(result.amplitudes), result.events["ml"].round(1).tolist()) == (48, [2.4, 3.1, 1.5])
    assert write_exports(result, "china-report", tmp_path) == []


def test_the_tables_that_convert_writes_give_the_same_magnitudes(run, tmp_path):
    arrayloc.convert(run[1] / "report.txt", "picks", tmp_path / "picks.csv")
    again = arrayloc.locate(
        [tmp_path / "picks.csv", tmp_path / "picks.amplitudes.csv"], STATIONS, model=CRUST
    )
    assert again.events["ml"].tolist() == pytest.approx(run[0].events["ml"].tolist())


def test_a_catalogues_headings_are_understood():
    sheet = {
        "发震时刻": ["2022-03-04 13:06:10"],
        "纬度": 30,
        "经度": 103,
        "深度": 10,
        "ML": 3.1,
        "震中位置": "某地",
    }
    origin = load_origins(pd.DataFrame(sheet | {"事件类型": "疑爆"})).iloc[0]
    assert origin["magnitude":].tolist() == [3.1, "ML", "某地", "suspected explosion"]


@pytest.mark.parametrize(
    "name",
    [
        "nordic/new_03-0345-23L.S202101",
        "nordic/old_01-0411-15L.S201309",
        "quakeml/ipe202409sel_ims.xml",
        "gse2/gse_2.0_standard.txt",
    ],
)
def test_real_amplitudes_and_magnitudes_are_those_that_obspy_reads(real_data, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = obspy.read_events(real_data / "formats" / name)
    ours = load_picks(real_data / "formats" / name)
    in_m = np.array([each.generic_amplitude for event in theirs for each in event.amplitudes])
    in_nm = np.where(in_m < 0.01, in_m * 1e9, in_m)  # it leaves some in the file's own unit
    assert sorted(ours.amplitudes["amplitude"].dropna()) == pytest.approx(sorted(in_nm))
    sized = ours.origins.dropna(subset="magnitude")
    firsts = [event.magnitudes[0] for event in theirs if event.magnitudes]
    assert sized[["magnitude", "magnitude_type"]].to_numpy().tolist() == [
        [each.mag, each.magnitude_type] for each in firsts
    ]
