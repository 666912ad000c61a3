"""Files that the first release wrote stay usable. The samples are never written again.

The samples of tables and of records are tested in passes/test_history.py and report/test_redraw.py.
"""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import arrayloc
from arrayloc.cli.app import main
from arrayloc.io.store.settings_file import load_settings

SAMPLES, ROOT = Path(__file__).parent / "samples", Path(__file__).parents[1]
LOCATE = ("locate", ROOT / "examples/picks.csv", "--stations", ROOT / "examples/stations.csv", "--no-report")


def exit_code(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)  # its settings name examples/model.csv
    return shutil.copytree(SAMPLES / "synthetic-run-v1", tmp_path / "run")


def test_a_run_of_version_1_is_read_and_redrawn_with_its_tables_untouched(run):
    before, result = contents(run), arrayloc.read_result(run)
    for name, column in (("events", "latitude"), ("arrivals", "residual_s"), ("stages", "depth_km")):
        written = pd.read_csv(run / f"{name}.csv")[column].tolist()
        assert getattr(result, name)[column].tolist() == pytest.approx(written, abs=1e-3)
    assert exit_code("report", run) == 0
    assert "synthetic-3" in (run / "report.html").read_text(encoding="utf-8")
    assert "figures/catalogue-map.png" in json.loads((run / "run.json").read_text("utf-8"))["outputs"]
    assert [name for name, content in before.items() if contents(run)[name] != content] == ["run.json"]


def test_a_run_of_version_1_is_repeated_over_itself_and_only_its_own_files_go(run):
    (run / "my-notes.txt").write_text("mine")
    before = pd.read_csv(run / "events.csv")
    config = shutil.copy(run / "run-settings.toml", run.parent)
    assert exit_code(*LOCATE, "--config", config, "--out", run) == 0
    after = arrayloc.read_result(run)
    assert after.settings.depth.max_km == 60
    assert after.events["latitude"].tolist() == pytest.approx(before["latitude"].tolist(), abs=0.02)
    assert ((run / "events.geojson").exists(), (run / "my-notes.txt").exists()) == (False, True)


@pytest.mark.parametrize("command", [(*LOCATE, "--out"), ("report",)], ids=["locate", "report"])
def test_a_newer_runs_folder_is_left_alone(run, command, capsys):
    record = json.loads((run / "run.json").read_text("utf-8"))
    (run / "run.json").write_text(json.dumps(record | {"format_version": 99}))
    before = contents(run)
    assert exit_code(*command, run) == 2
    assert "version 99" in capsys.readouterr().err
    assert contents(run) == before


def test_settings_of_version_1_keep_their_meaning():
    written = tomllib.loads((SAMPLES / "settings-v1.toml").read_text("utf-8"))
    read = load_settings(SAMPLES / "settings-v1.toml").model_dump(mode="json", exclude_unset=True)
    assert read == written


def test_newer_settings_are_refused_for_their_version_alone(tmp_path):
    (tmp_path / "newer.toml").write_text("version = 99\n[of_the_future]\nkey = 1\n")
    with pytest.raises(
        arrayloc.InputError, match=r"newer.toml: version is 99, .* version 1; upgrade arrayloc$"
    ):
        load_settings(tmp_path / "newer.toml")
