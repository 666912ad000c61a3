"""What is peculiar to Windows: open files, long and Chinese paths, code pages and wildcards.

All but the first kind are tested on every system.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from arrayloc.cli.wildcards import expanded
from arrayloc.io import shell
from arrayloc.io.store import folder, windows

INPUTS = ("picks.csv", "--stations", "stations.csv", "--model", "model.csv")
LOCATE = ("locate", *INPUTS, "--no-report", "--out", "out")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="only Windows holds on to open files")


def files_in(name):
    return {file: file.read_bytes() for file in Path(name).rglob("*") if file.is_file()}


def open_as_excel_does(path):
    """For reading and writing, while others may only read."""
    import _winapi
    import msvcrt

    access, others_may_read = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
    handle = _winapi.CreateFile(str(path), access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDWR), "rb")


@windows_only
@pytest.mark.parametrize(("name", "flags"), [("events.csv", ()), ("events.xlsx", ("--export", "excel"))])
@pytest.mark.parametrize("verb", ["locate", "relocate"])
def test_an_output_that_excel_has_open_is_named_and_nothing_changes(command, name, flags, verb):
    """The second run would replace the table, and remove the workbook."""
    assert command(*LOCATE, *flags).code == 0
    before = files_in("out")
    with open_as_excel_does(Path("out", name)):
        ran = command(verb, *LOCATE[1:])
    assert (ran.code, f"{name} is open in another program" in ran.err) == (2, True), ran.err
    assert files_in("out") == before
    assert command(verb, *LOCATE[1:]).code == 0


@windows_only
def test_a_file_opened_during_a_run_leaves_every_earlier_file_in_place(tmp_path):
    def write(text):
        with folder.staged(tmp_path) as staging:
            for name in "abc":
                (staging / name).write_text(text)

    write("old")
    before = files_in(tmp_path)
    with open_as_excel_does(tmp_path / "b"), pytest.raises(folder.CannotWriteError, match="b is open"):
        write("new")
    assert files_in(tmp_path) == before


@windows_only
def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_replaced(tmp_path):
    for name in ("old", "new"):
        (tmp_path / name).write_text(name)
    threading.Timer(0.05, (tmp_path / "old").open().close).start()
    windows.move(tmp_path / "new", tmp_path / "old")
    assert (tmp_path / "old").read_text("utf-8") == "new"


@windows_only
def test_a_workbook_of_picks_is_read_while_excel_has_it_open(command):
    pd.read_csv("picks.csv").to_excel("picks.xlsx", index=False)
    with open_as_excel_does("picks.xlsx"):
        assert command("locate", "picks.xlsx", *LOCATE[2:]).code == 0


def test_the_note_that_excel_keeps_beside_an_open_workbook_matches_no_wildcard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("震相.xlsx", "~$震相.xlsx"):
        Path(name).touch()
    assert expanded(["locate", "*.xlsx"]) == ["locate", "震相.xlsx"]


def test_a_run_in_a_long_chinese_path_leaves_only_its_results(command, tmp_path):
    out = tmp_path / "甘肃 (2023)"
    while len(str(out)) < 220:
        out /= "地震目录与报告"
    shutil.copy("picks.csv", "震相 [1].csv")
    for _ in range(2):
        assert command("locate", "震相 [1].csv", *LOCATE[2:-1], out, "--export", "quakeml").code == 0
    listed = json.loads((out / "run.json").read_text(encoding="utf-8"))["outputs"]
    assert {file.name for file in out.iterdir()} == {*listed, "run.json"}


@pytest.mark.parametrize(
    ("name", "unlimited"),
    [
        ("C:\\short", "C:\\short"),
        ("C:\\" + "a" * 200, "\\\\?\\C:\\" + "a" * 200),
        ("\\\\server\\share\\" + "a" * 200, "\\\\?\\UNC\\server\\share\\" + "a" * 200),
    ],
    ids=["short", "long", "on a server"],
)
@windows_only
def test_unfinished_files_are_not_held_to_the_limit_on_a_paths_length(name, unlimited):
    found = windows.without_length_limit(Path(name))
    assert str(found) == str(windows.without_length_limit(found)) == unlimited


@windows_only
def test_a_path_beyond_the_limit_is_called_too_long():
    error = FileNotFoundError(2, "The system cannot find the path specified", "C:\\" + "a\\" * 140)
    assert "Windows allows 259 characters" in str(folder.cannot_write(Path("out"), error))


@pytest.mark.parametrize(("code_page", "said"), [("gbk", "发震时刻"), ("cp1252", "Depth")])
def test_the_program_expands_wildcards_and_prints_in_the_consoles_code_page(command, code_page, said):
    Path("picks.csv").rename("震相.csv")
    picks = "震*.csv" if sys.platform == "win32" else "震相.csv"
    words = [sys.executable, "-m", "arrayloc", "locate", picks, *LOCATE[2:-1], "结果", "--language", "zh"]
    ran = subprocess.run(words, capture_output=True, env=os.environ | {"PYTHONIOENCODING": code_page})
    assert ran.returncode == 0, ran.stderr
    assert said in ran.stdout.decode(code_page)
    assert Path("结果/events.csv").is_file()


def test_a_command_for_windows_keeps_each_word_as_text(monkeypatch):
    monkeypatch.setattr(shell.sys, "platform", "win32")
    words = ["--out", "C:\\数据\\out", "a&b.csv", "(1).csv", "two words\\", 'say "so"', "HT*", ""]
    quoted = '--out C:\\数据\\out "a&b.csv" "(1).csv" "two words\\\\" "say ""so""" HT* ""'
    assert shell.shell_command(words) == quoted
