"""What a person reads in the terminal, in English and in Chinese."""

import ast
import io
import json
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer
from rich.cells import cell_len

from arrayloc.cli import progress
from arrayloc.cli.app import app, main
from arrayloc.report.language import tr, use_language
from tests.synthetic import CRUST, history_from, network, picks_from

ROOT = Path(__file__).parents[2]
GIVEN = ("picks.csv", "--stations", "stations.csv", "--model", "model.csv")
LOCATE = ("locate", *GIVEN, "--no-report", "--out", "out")
COMMANDS = typer.main.get_command(app)
CHINESE = ("--language", "zh")
# Names of files, flags, programs and models.
NAMES = r"\S*\.(csv|h5|xml|html|toml)|--[-\w]+|\bout\b|locate|arrayloc|teng"


def english_in(ran):
    return re.findall(".*[a-z]{3}.*", re.sub(NAMES, "", ran.out + ran.err))


def write_catalogue():
    history_from(network(), CRUST, count=16)[0].to_csv("picks.csv", index=False)


def test_the_answer_comes_first_and_stages_with_no_input_are_only_in_the_record(command):
    ran = command(*LOCATE)
    event = pd.read_csv("out/events.csv").iloc[0]
    first, second = ran.out.splitlines()[:2]
    assert first.startswith("Origin time") and event["time"] in first
    assert list(map(float, re.findall(r"[\d.]+", second))) == pytest.approx([35, 100], abs=0.02)
    assert not re.search("skipped|PTD", ran.out)
    recorded = json.loads(Path("out/run.json").read_text("utf-8"))["stages"]
    assert all(recorded[stage].startswith("skipped: ") for stage in ("local refit", "Sg", "array"))


def test_a_stage_that_was_asked_for_says_why_it_did_nothing(command):
    near = picks_from(network(), 35, 100, 12.3)
    near.assign(phase=near["phase"].str[0] + "g").head(8).to_csv("picks.csv", index=False)
    Path("ptd.toml").write_text('[depth]\nmethod = "ptd"')
    assert "depth: skipped: the PTD method (depth from" in command(*LOCATE, "--config", "ptd.toml").out


def test_a_catalogues_answer_is_that_of_its_table(command):
    write_catalogue()
    answer = command(*LOCATE).out.partition("\n\n")[0]
    events = pd.read_csv("out/events.csv")
    assert answer.startswith("Located 16 of 16 events.")
    median_km = float(re.search(r"([\d.]+) km for the epicentre", answer)[1])
    assert median_km == pytest.approx(events["ellipse_major_km"].median(), abs=0.051)
    assert all(f"{grade} {n}" in answer for grade, n in events["quality"].value_counts().items())


@pytest.mark.parametrize(
    "words",
    [
        LOCATE,
        (*LOCATE, "--self-calibrate", "--method", "genetic"),
        ("relocate", *GIVEN, "--no-report", "--out", "out"),
        ("warn", *GIVEN, "--first", 4, "--no-report", "--out", "out"),
        ("refit", *GIVEN, "--out", "tables.h5"),
        ("compare-models", *GIVEN, "--model", "teng"),
        ("convert", "picks.csv", "--to", "quakeml", "--out", "events.xml"),
    ],
    ids=lambda words: words[0],
)
def test_a_catalogue_is_told_in_chinese_without_the_font(command, monkeypatch, words):
    monkeypatch.setitem(sys.modules, "pylopdf_fonts_zh_cn", None)
    monkeypatch.setitem(sys.modules, "arrayloc.report.fonts", None)
    for name in ("LINE_AFTER_S", "WORTH_A_LINE_S"):
        monkeypatch.setattr(progress, name, 0)
    write_catalogue()
    ran = command(*words, *CHINESE)
    assert (ran.code, english_in(ran)) == (0, [])
    assert "。" in ran.out or "；" in ran.out


def test_one_event_is_told_in_chinese_and_its_files_stay_english(command):
    picks = pd.read_csv("picks.csv")
    picks.loc[0, "station"] = "S99"
    picks.loc[2, "time"] = (pd.Timestamp(picks["time"][2]) + pd.Timedelta(seconds=9)).isoformat()
    picks.to_csv("picks.csv", index=False)
    Path("zh.toml").write_text('[figures]\nlanguage = "zh"')
    ran = command(*LOCATE, "--config", "zh.toml")
    assert english_in(ran) == []
    assert (
        ran.out.startswith("发震时刻") and "已剔除" in ran.out and "警告：1 个到时未使用：未知台站" in ran.err
    )
    table = ran.out.split("\n\n")[1].splitlines()
    assert cell_len(table[0]) == cell_len(table[-1]), "the columns line up"
    assert command(*LOCATE[:-1], "en").out.startswith("Origin time")
    for name in ("events.csv", "arrivals.csv", "stages.csv"):
        assert Path("out", name).read_bytes() == Path("en", name).read_bytes()
    records = [json.loads(Path(folder, "run.json").read_text("utf-8")) for folder in ("out", "en")]
    assert all(records[0][key] == records[1][key] for key in ("stages", "warnings"))


@pytest.mark.parametrize(
    ("file", "text", "code", "said"),
    [
        ("model.csv", "depth_km,vp,vs\n0,6000,3.5", 2, "错误：model.csv，第 2 行"),
        ("stations.csv", "LAYER 0 6 0 3.5 0\nINCLUDE more", 2, "该 nlloc-control 文件不含台站；"),
        ("picks.csv", "S00 35.1 100.2 0", 2, "格式含有台站，但不含到时"),
        ("stations.csv", "station,latitude\nS00,35", 2, "缺少 'longitude' 列"),
        (
            "picks.csv",
            "station,phase,time\nS00,P,2020-01-01T00:00:00Z",
            1,
            "错误：没有事件能够定位：到时太少",
        ),
    ],
)
def test_an_error_is_told_in_chinese_with_the_same_exit_code(command, file, text, code, said):
    Path(file).write_text(text)
    ran = command(*LOCATE, *CHINESE)
    assert (ran.code, command(*LOCATE).code) == (code, code)
    assert said in ran.err


@pytest.mark.parametrize(
    ("encoding", "expected"), [("ascii", "+/-"), ("cp1252", "has no Chinese"), ("gbk", "发震时刻")]
)
def test_a_console_gets_what_it_can_show(command, monkeypatch, encoding, expected):
    screen = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        for stream in ("stdout", "stderr"):
            patch.setattr(sys, stream, screen)
        main([*LOCATE, *CHINESE])
    shown = screen.buffer.getvalue().decode(encoding)
    assert (stop.value.code, expected in shown, "?" in shown) == (0, True, False)


def test_a_missing_or_wrong_flag_is_named_in_the_language_asked_for(command):
    assert command(*LOCATE[:-2], *CHINESE) == (2, "", "错误：缺少 --out；见 --help\n")
    assert "缺少 PICKS" in command("locate", "--out", "out", "--language=zh").err
    assert "--threads 的值无效" in command(*LOCATE, "--threads", 0, *CHINESE).err
    assert "Missing option" in command(*LOCATE[:-2]).err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--modle", "jb"), "没有 --modle 选项.*'--model'"),
        (("--out",), "--out 的值太少或太多"),
        (("--no-report=yes",), "--no-report 的值太少或太多"),
    ],
)
def test_a_flag_that_cannot_be_parsed_is_named_in_chinese(command, words, said):
    ran = command(*CHINESE, *LOCATE, *words)
    assert (ran.code, command(*LOCATE, *words).code) == (2, 2)
    assert re.match(f"错误：{said}", ran.err)


def test_the_language_may_come_before_the_command(command):
    assert command(*CHINESE, "convert", "picks.csv", "--to", "csv", "--out", "back.csv").out.startswith(
        "已读"
    )
    assert re.match("错误：没有 'locat' 命令.*'locate'", command(*CHINESE, "locat").err)
    assert command(*CHINESE) == command(*CHINESE, "--help") == command("--help", *CHINESE)


@pytest.mark.parametrize("name", ["", *COMMANDS.commands])
def test_the_help_is_chinese_and_fits_the_terminal(command, name):
    each = COMMANDS.commands.get(name, COMMANDS)
    ran = command(*name.split(), "--help", *CHINESE)
    assert (ran.code, ran.out[:3]) == (0, "用法：")
    assert max(map(cell_len, ran.out.splitlines())) <= 80
    flags = {flag for one in each.params for flag in (*one.opts, *one.secondary_opts) if flag[0] == "-"}
    assert flags <= set(ran.out.split())
    with use_language("zh"):
        for text in (each.help, *(one.help for one in each.params)):
            assert tr(text) != text
            assert "".join(tr(text).split()) in "".join(ran.out.split())
    assert command(*name.split(), "--help").out.startswith("Usage: ")


def test_every_command_takes_a_language():
    for name, each in COMMANDS.commands.items():
        assert any("--language" in parameter.opts for parameter in each.params), name


def test_an_error_of_the_commands_and_readers_has_a_code_so_that_it_can_be_translated():
    folders = ("api", "array", "cli", "cluster", "gui", "io", "report", "run", "warning", "waveform")
    raising = ("InputError", "MeasurementError", "DamageError", "document.at_line", "table.refuse")
    uncoded = [
        f"{path.name}:{call.lineno}"
        for folder in folders
        for path in (ROOT / "arrayloc" / folder).rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func) in raising
        and isinstance(call.args[-1], ast.Constant | ast.JoinedStr)
    ]
    assert uncoded == []
