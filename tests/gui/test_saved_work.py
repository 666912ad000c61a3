"""The page's work on the disk: naming it, opening it again, and opening a finished run."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import arrayloc
from arrayloc.gui.choices import Change, Choices
from arrayloc.gui.views import catalogue_view, event_view
from arrayloc.gui.workspace import Workspace
from tests.gui.driving import answer, asking, change, drop, new_tab, synthetic_files
from tests.gui.reviewing import CHOICES, FILES, ORIGIN, SAMPLE, origin_of, working_in


@pytest.mark.parametrize("chosen", [{}, {"history": {"self_calibrate": True}}, {"method": "genetic"}])
def test_a_finished_run_opens_and_an_event_alone_is_as_in_the_run(chosen, tmp_path):
    for name, content in synthetic_files(30)[0].items():
        (tmp_path / name).write_bytes(content)
    result = arrayloc.locate(tmp_path / "picks.csv", tmp_path / "stations.csv", settings=chosen)
    arrayloc.write_result(result, folder := tmp_path / "run", report=False)
    written = {path: path.read_bytes() for path in folder.iterdir()}
    with working_in(folder) as space:
        assert len(catalogue_view(space)["warnings"]) == len(result.warnings)
        for row in result.events.iloc[[1, 17]].itertuples():
            assert event_view(space, row.event_id)["can_undo"] is False
            space.change(Change(event_id=row.event_id, action="depth", depth_km=30))
            assert event_view(space, row.event_id)["event"]["depth_km"] == 30
            space.change(Change(event_id=row.event_id, action="undo"))
            expected = [getattr(row, name) for name in ORIGIN]
            assert origin_of(event_view(space, row.event_id)) == pytest.approx(expected, abs=1e-8)
    assert {path: path.read_bytes() for path in written} == written


def test_a_run_whose_inputs_have_changed_is_only_shown(inputs, tmp_path):
    result = arrayloc.locate(**inputs)
    arrayloc.write_result(result, tmp_path / "run", report=False)
    inputs["picks"].write_bytes(FILES["picks.csv"].replace(b"past0", b"other"))
    with working_in(tmp_path / "run") as space:
        assert "picks.csv is gone or has changed" in catalogue_view(space)["locked"]
        assert origin_of(event_view(space, "past0")) == pytest.approx(result.events[ORIGIN].iloc[0].tolist())
        with pytest.raises(arrayloc.InputError, match="not edited"):
            space.change(Change(event_id="past0", action="reviewed"))


@pytest.mark.parametrize("name", ["../up", "..\\up2", "..", "/abs", "a\0b", "十月 复核"])
def test_a_name_cannot_choose_a_place_outside_the_shelf(ask, tab, server, name):
    home = server.config.app.state.shelf.home.resolve()
    assert Path(answer(ask, f"{tab}/folder", {"name": name})["folder"]).parent == home
    assert ask(f"{new_tab(ask)}/folder", {"name": name})[0] == 422  # it is taken
    assert ask(f"{new_tab(ask)}/folder", {"name": name, "existing": True})[0] == 422


def test_a_foreign_site_cannot_save_or_edit(ask, located, server):
    foreign = {"Origin": "http://foreign.invalid"}
    assert ask(f"{located}/folder", {"name": "foreign"}, foreign)[0] == 403
    assert ask(f"{located}/change", {"event_id": "past0", "action": "reviewed"}, foreign)[0] == 403
    assert "foreign" not in server.config.app.state.shelf.names


@contextmanager
def serving(folder):
    """The command itself, which is killed without warning."""
    command = [
        sys.executable,
        "-u",
        "-m",
        "arrayloc",
        "serve",
        "--port=0",
        "--no-browser",
        f"--folder={folder}",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            ask = asking(int(re.search(r":(\d+)/", process.stdout.readline())[1]))
            yield ask, new_tab(ask)
        finally:
            process.kill()


def test_work_survives_a_killed_server(listener, tmp_path):
    with serving(tmp_path / "work") as (ask, tab):
        drop(ask, tab, **FILES)
        answer(ask, f"{tab}/catalogue", CHOICES)
        first = change(ask, tab, "past3", "reviewed")
        fixed = change(ask, tab, "past3", "depth", depth_km=2)
        with pytest.raises(arrayloc.InputError, match="another arrayloc serve is working"):
            Workspace(tmp_path / "work")
    with working_in(tmp_path / "work") as space:
        assert event_view(space, "past3")["event"] | {"total_error_km": 0} == fixed["event"] | {
            "total_error_km": 0
        }
        space.change(Change(event_id="past3", action="undo"))
        assert origin_of(event_view(space, "past3")) == origin_of(first)


def test_a_full_disk_leaves_the_event_and_the_file_as_they_were(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, folder := tmp_path / "work")
    with working_in(folder) as space:
        before, files = (
            event_view(space, "synthetic-2"),
            {path: path.read_bytes() for path in space.home.glob("*.json")},
        )

        def fail(_):
            raise OSError(28, "No space left on device")

        monkeypatch.setattr("os.fsync", fail)
        with pytest.raises(arrayloc.InputError, match="the disk is full"):
            space.change(Change(event_id="synthetic-2", action="depth", depth_km=20))
        assert event_view(space, "synthetic-2") == before
        assert {path: path.read_bytes() for path in space.home.glob("*.json")} == files
        assert not list(space.home.glob(".incomplete*"))


def test_work_of_version_1_still_opens(tmp_path):
    shutil.copytree(SAMPLE, folder := tmp_path / "work")
    with working_in(folder) as space:
        assert space.work.choices == Choices(model="model.csv")
        first, second = (event_view(space, f"synthetic-{number}") for number in (1, 2))
        assert (first["event"]["reviewed"], first["event"]["depth_km"], second["event"]["reviewed"]) == (
            True,
            7,
            False,
        )
        picks = second["arrivals"]
        assert (picks[0]["used"], picks[1]["input_weight"], picks[2]["input_phase"]) == (False, 0.5, "Pg")
        assert (picks[-1]["source"], second["can_undo"]) == ("review", True)


def test_a_saved_folder_cannot_list_a_file_outside_itself(tmp_path):
    shutil.copytree(SAMPLE, folder := tmp_path / "work")
    work = folder / "arrayloc-review/work.json"
    work.write_text(work.read_text("utf-8").replace('"picks.csv"', '"../../picks.csv"'), "utf-8")
    with pytest.raises(arrayloc.InputError, match="not a plain file name"):
        Workspace(folder)
