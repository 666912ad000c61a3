"""Whose files are replaced, their encoding, and what Windows needs."""

import codecs
import csv
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

from arrayloc.cli import app
from arrayloc.cli.wildcards import expanded
from arrayloc.io.store.folder import staged

INPUTS = ("picks.csv", "--stations", "stations.csv")
LOCATE = ("locate", *INPUTS, "--model", "model.csv", "--no-report", "--out", "out")


def files_in(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("arguments", "own"),
    [
        (LOCATE, "events.csv"),
        (LOCATE, "run.json"),
        (LOCATE, "run-settings.toml"),
        (LOCATE, "in-progress/events.csv"),
        ((*LOCATE, "--export", "kml"), "events.kml"),
        ((*LOCATE, "--method", "inglada"), "arrivals.csv"),
        (("warn", *LOCATE[1:]), "updates.csv"),
        (("compare-models", *INPUTS, "--model", "model.csv", "--model", "jb", "--out", "out"), "models.csv"),
        (("demo", "--no-report", "--out", "out"), "inputs/picks.csv"),
    ],
)
def test_a_file_that_is_no_runs_is_left_alone(command, arguments, own):
    (path := Path("out", own)).parent.mkdir(parents=True)
    path.write_text("mine")
    ran = command(*arguments)
    assert ran.code == 2 and f"{path}: no run recorded in this folder wrote this file" in ran.err
    assert files_in("out") == {path: b"mine"}


def test_a_run_replaces_its_own_files_and_keeps_the_users(command):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    assert command(*LOCATE).code == 0
    first = Path("out/events.csv").read_bytes()
    assert command(*LOCATE, "--method", "inglada").code == 0
    assert Path("out/events.csv").read_bytes() != first and Path("out/notes.txt").read_text("utf-8") == "mine"


def test_without_a_run_record_a_command_still_knows_its_own(tmp_path):
    for name, text in (("a.csv", "1"), ("b.csv", "2"), ("a.csv", "3")):
        with staged(tmp_path) as staging:
            (staging / name).write_text(text)
    assert [(tmp_path / name).read_text("utf-8") for name in ("a.csv", "b.csv")] == ["3", "2"]


def test_only_the_file_that_is_named_outright_is_the_users_wish(command):
    convert = ("convert", *INPUTS, "--to", "hypodd", "--out", "x.pha")
    for name in ("x.pha", "x.pha.station.dat"):
        Path(name).write_text("mine")
    assert command(*convert).code == 2 and Path("x.pha").read_text("utf-8") == "mine"
    Path("x.pha.station.dat").unlink()
    assert command(*convert).code == 0 and Path("x.pha").read_text("utf-8") != "mine"


def test_tables_never_have_a_mark_and_chinese_gets_a_copy_for_excel(command):
    picks = pd.read_csv("picks.csv")
    for event_id in ("漾濞", "25°N", "plain"):
        picks.assign(event_id=event_id).to_csv("picks.csv", index=False)
        assert command(*LOCATE).code == 0
        with Path("out/events.csv").open(encoding="utf-8", newline="") as file:
            assert next(csv.DictReader(file))["event_id"] == event_id
        copies = [path.read_bytes() for path in Path("out").glob("events-for-excel.csv")]
        assert copies == [codecs.BOM_UTF8 + Path("out/events.csv").read_bytes()] * (event_id == "漾濞")


def test_files_are_not_made_in_an_owner_only_folder_whose_permissions_windows_would_keep(tmp_path):
    before = os.umask(0o022)
    try:
        (tmp_path / "ordinary").mkdir()
        with staged(tmp_path) as staging:
            assert staging.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    finally:
        os.umask(before)


def test_wildcards_find_files_but_leave_an_arrays_pattern(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("p2.csv", "p1.csv", "HT01.sac", "old[1]a.csv", "old[1]b.csv"):
        Path(name).touch()
    assert expanded(["locate", "p?.csv", "--array", "HT*", "--history", "old[1]*", "--model", "none*"]) == [
        *("locate", "p1.csv", "p2.csv", "--array", "HT*", "--history", "old[1]a.csv", "old[1]b.csv"),
        *("--model", "none*"),
    ]


@pytest.mark.parametrize(("platform", "given"), [("win32", ["picks.csv"]), ("linux", ["pick*.csv"])])
def test_only_on_windows_does_the_command_expand_them(command, monkeypatch, platform, given):
    with monkeypatch.context() as patch:
        patch.setattr(app, "_run", (seen := []).extend)
        patch.setattr(app, "gc", type("Unchanged", (), {"set_threshold": id, "freeze": list}))
        patch.setattr(os, "environ", dict(os.environ))
        patch.setattr(sys, "argv", ["arrayloc", "pick*.csv"])
        patch.setattr(sys, "platform", platform)
        app.main()
    assert seen == given
