import hashlib
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST, history_from, network

LOCATE = (
    "locate",
    "picks.csv",
    "--stations",
    "stations.csv",
    "--model",
    "model.csv",
    "--out",
    "out",
    "--no-report",
)
CONTRACT = (
    "event_id status time latitude longitude depth_km rms_s gap_deg n_stations n_phases ellipse_major_km"
    " ellipse_minor_km ellipse_azimuth_deg depth_error_km depth_method note"
)


def edit(name, change):
    change(pd.read_csv(name, dtype=str)).to_csv(name, index=False)


def test_a_run_writes_its_tables_and_enough_to_repeat_it(command):
    ran = command(*LOCATE)
    assert (ran.code, ran.err) == (0, "")
    assert "first location" in ran.out
    events = pd.read_csv("out/events.csv")
    assert " ".join(events.columns).startswith(CONTRACT)
    assert events["time"][0].startswith("2021-05-21T13:48:3")
    assert events["time"][0].endswith("Z")
    assert len(pd.read_csv("out/arrivals.csv")) == 24
    record = json.loads(Path("out/run.json").read_text("utf-8"))
    assert record["inputs"][0]["sha256"] == hashlib.sha256(Path("picks.csv").read_bytes()).hexdigest()
    command(
        "locate",
        "picks.csv",
        "--stations",
        "stations.csv",
        "--config",
        "out/run-settings.toml",
        "--out",
        "again",
        "--no-report",
    )
    assert Path("again/events.csv").read_bytes() == Path("out/events.csv").read_bytes()


def test_a_flag_overrides_the_settings_file(command):
    Path("settings.toml").write_text('model = "jb"\n[depth]\nfixed_km = 5\n')
    command(*LOCATE, "--config", "settings.toml")
    settings = json.loads(Path("out/run.json").read_text("utf-8"))["settings"]
    assert (Path(settings["model"]).name, settings["depth"]["fixed_km"]) == ("model.csv", 5)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--stations", "nowhere.csv"], "nowhere.csv: no such file"),
        (["--stations", "model.csv"], "model.csv: no column 'station'"),
        (["--model", "ak153"], "did you mean 'ak135'"),
        (["--array", "HT*"], "no waveforms were given"),
        (["--history-origins", "picks.csv"], "without its picks"),
        (["--event", "2"], "no event '2'"),
        (["--out", "picks.csv"], "it is a file, not a folder"),
    ],
)
def test_unusable_input_exits_2_with_a_plain_message(command, more, message):
    ran = command(*LOCATE, *more)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert not Path("out").exists()


def test_too_few_picks_exit_1_and_still_get_a_row(command):
    edit("picks.csv", lambda picks: picks.head(3))
    ran = command(*LOCATE[:-1])
    assert ran.code == 1
    assert "too few picks" in ran.err
    assert pd.read_csv("out/events.csv")["status"].tolist() == ["failed"]
    assert "too few picks" in Path("out/report.html").read_text("utf-8")


def test_a_misspelt_station_or_all_of_them_is_named_with_the_nearest_match(command):
    edit("picks.csv", lambda picks: picks.replace("S11", "S11X"))
    ran = command(*LOCATE)
    assert ran.code == 0
    assert "2 picks not used: unknown station 'S11X' (did you mean 'S11'?)" in ran.err
    edit("picks.csv", lambda picks: picks.assign(station=picks["station"] + "_"))
    ran = command(*LOCATE)
    assert ran.code == 2
    assert "unknown station 'S00_' (did you mean 'S00'?)" in ran.err


def test_names_stay_text_in_a_spreadsheet(command):
    edit("picks.csv", lambda picks: picks.assign(event_id="=1+1"))
    command(*LOCATE)
    assert Path("out/events.csv").read_text("utf-8").splitlines()[1].startswith("'=1+1,located")
    assert arrayloc.check("picks.csv", "stations.csv", "out/events.csv", model=CRUST).n_located == 1


def test_a_failed_run_leaves_earlier_results_whole(command, monkeypatch):
    command(*LOCATE)
    before = {file: file.read_bytes() for file in Path("out").iterdir()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("arrayloc.io.store.results.write_run_record", full_disk)
    ran = command(*LOCATE, "--model", "jb")
    assert (ran.code, "No space left" in ran.err) == (2, True)
    assert "the disk is full" in ran.err
    assert {file: file.read_bytes() for file in Path("out").iterdir() if file.is_file()} == before


@pytest.mark.usefixtures("unrendered")
def test_an_input_is_never_overwritten_and_an_old_report_does_not_outlive_its_tables(command):
    command(*LOCATE[:-1])
    Path("out/notes.txt").write_text("mine")
    ran = command(*LOCATE, "--history", "picks.csv", "--history-origins", "out/events.csv")
    assert (ran.code, "would be overwritten" in ran.err) == (2, True)
    command(*LOCATE)
    assert not Path("out/report.html").exists()
    assert Path("out/notes.txt").exists()


def test_refit_reports_its_velocities_and_its_tables_are_reused(command):
    picks, origins = history_from(network(), CRUST.assign(vp=[5.7, 8.0]))
    picks.to_csv("past.csv", index=False)
    origins.to_csv("origins.csv", index=False)
    ran = command(
        "refit",
        "past.csv",
        "--stations",
        "stations.csv",
        "--origins",
        "origins.csv",
        "--model",
        "model.csv",
        "--out",
        "t.h5",
    )
    assert "Pg 6.00" in ran.out
    assert "→ 5.7" in ran.out
    assert "local refit: applied to 1 of 1 event" in command(*LOCATE, "--tables", "t.h5").out
    stored = ("locate", "picks.csv", "--stations", "stations.csv", "--tables", "t.h5", "--no-report")
    command(*stored, "--out", "first")
    assert command(*stored, "--config", "first/run-settings.toml", "--out", "again").code == 0
    assert Path("again/events.csv").read_bytes() == Path("first/events.csv").read_bytes()


def test_the_demo_says_it_is_synthetic_and_prints_a_command_that_repeats_it(command):
    ran = command("demo", "--out", "my demo")
    assert ran.code == 0
    assert ran.out.startswith("Synthetic")
    assert "True error (km)" in ran.out
    assert "Synthetic" in Path("my demo/report.html").read_text("utf-8")
    assert len(list(Path("my demo/figures").iterdir())) >= 7
    assert command(*shlex.split(ran.out.splitlines()[-1])[1:-1], "again", "--no-report").code == 0
    assert Path("again/events.csv").read_bytes() == Path("my demo/events.csv").read_bytes()


@pytest.mark.parametrize("language", ["en", "zh"])
def test_help_loads_no_heavy_library(language):
    command = [sys.executable, "-X", "importtime", "-m", "arrayloc", f"--language={language}", "--help"]
    imported = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "typer" in imported
    assert {"numpy", "numba", "pandas", "obspy", "pydantic"} & imported == set()
