"""A run that is killed, stopped or out of disk loses no finished batch, and ends with the same files."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import arrayloc
from arrayloc import pipeline
from arrayloc.api import locate_to_folder
from arrayloc.catalogue import learning
from arrayloc.cli import progress
from arrayloc.io.store import pieces
from arrayloc.io.store.saved import saved_batches
from arrayloc.run import job, resuming
from tests.synthetic import CRUST, history_from, network

LOCATE = ("locate", "picks.csv", "--stations", "stations.csv", "--model", "model.csv", "--no-report", "--out")
SAVED = Path("out/in-progress/saved-by-arrayloc")
# The real command, in small batches. It waits at the fourth, and says so.
HELD_UP = """
import signal, sys, threading, time
from arrayloc.api import locate_to_folder
from arrayloc.cli.app import main
from arrayloc.io.store import pieces
from arrayloc.run import job

signal.signal(signal.SIGINT, signal.default_int_handler)
job.EVENTS_IN_A_BATCH, pieces.ROWS_IN_A_PIECE, locate_batch = 2.01, 100, locate_to_folder.locate_batch

def held_up(planned, batch):
    if batch >= 3:
        print(end=".", flush=True)
        time.sleep(100)
    return locate_batch(planned, batch)

locate_to_folder.locate_batch = held_up
# One program cannot send Ctrl-C to just one other on Windows, where it arrives on a thread of its own.
threading.Thread(target=lambda: sys.stdin.read(1) and signal.raise_signal(signal.SIGINT), daemon=True).start()
main()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="sets a POSIX limit")


def files_in(folder):
    return {file.relative_to(folder): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def run_once(command, out, *flags):
    """An unbroken run to compare with. Later tests get a copy of it."""
    if (kept := Path("..", out)).exists():
        shutil.copytree(kept, out)
    else:
        assert command(*LOCATE, out, *flags).code == 0
        shutil.copytree(out, kept)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Every test works in this one, because results name their inputs by their paths."""
    return tmp_path_factory.mktemp("long") / "work"


@pytest.fixture
def located(command, monkeypatch, tmp_path, folder):
    """Twelve shuffled events in six batches, and `whole` from their run. Lists the batches done since."""
    shutil.rmtree(folder, ignore_errors=True)
    monkeypatch.chdir(shutil.copytree(tmp_path, folder))
    history_from(network(), CRUST, count=12)[0].sample(frac=1, random_state=0).to_csv(
        "picks.csv", index=False
    )
    monkeypatch.setattr(job, "EVENTS_IN_A_BATCH", 2.01)
    monkeypatch.setattr(pieces, "ROWS_IN_A_PIECE", 100)
    run_once(command, "whole", "--threads", 2)
    done, locate_batch = [], locate_to_folder.locate_batch
    monkeypatch.setattr(
        locate_to_folder, "locate_batch", lambda *given: done.append(given[1]) or locate_batch(*given)
    )
    return done


def stop_before_writing(command):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locate_to_folder, "write_outputs", interrupt)
        assert command(*LOCATE, "out").code == 130


def test_the_command_writes_what_the_functions_do_and_leaves_nothing_else(located):
    result = arrayloc.locate("picks.csv", "stations.csv", model="model.csv", settings={"threads": 2})
    arrayloc.write_result(result, "in-memory", report=False)
    assert files_in("whole") | {Path("result.zip"): b""} == files_in("in-memory") | {Path("result.zip"): b""}
    assert not Path("whole/in-progress").exists()
    stored = arrayloc.read_result("whole")
    for name in ("events", "arrivals", "stages"):
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(result, name), check_exact=True)


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_run_that_is_ended_midway_resumes_and_shuts_others_out_until_then(command, located, ending):
    words = [sys.executable, "-c", HELD_UP, *LOCATE, "out", "--threads", "1" if ending == "SIGKILL" else "2"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, text=True, **pipes) as process:
        try:
            assert process.stdout.read(int(words[-1])) == "." * int(words[-1])
            second = command(*LOCATE, "out")
            if ending == "SIGKILL":
                process.kill()
            elif os.name == "posix":
                process.send_signal(signal.SIGINT)
            said = process.communicate("" if os.name == "posix" else "C", timeout=50)[1]
        finally:
            process.kill()
    assert (second.code, "another run is writing there" in second.err) == (2, True)
    if ending == "SIGINT":
        assert (process.returncode, said) == (
            130,
            "Stopped. What was finished is saved: run the same command to continue.\n",
        )
    assert os.listdir("out") == ["in-progress"]  # noqa: PTH208
    pd.testing.assert_frame_equal(
        pd.read_csv("out/in-progress/events.csv"), pd.read_csv("whole/events.csv", nrows=6)
    )
    again = command(*LOCATE, "out", "--threads", 2)
    assert (again.code, sorted(located)) == (0, [3, 4, 5])
    assert "Resuming: 6 of 12 events" in again.err
    assert files_in("out") == files_in("whole")


@posix_only
def test_a_disk_that_fills_loses_nothing(command, located):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, before[1]))  # room for a batch, but not for all
    try:
        ran = command(*LOCATE, "out", "--threads", 2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (ran.code, "cannot write there" in ran.err, "the same command goes on" in ran.err) == (
        2,
        True,
        True,
    )
    assert not Path("out/events.csv").exists()
    assert (command(*LOCATE, "out", "--threads", 2).code, len(located)) == (0, 6)
    assert files_in("out") == files_in("whole")


def test_a_damaged_or_half_written_batch_is_done_again(command, located):
    stop_before_writing(command)
    located.clear()
    flipped, cut, lost = (
        next(SAVED.glob(f"*/{name}")) for name in ("1-arrivals.arrow", "2.zip", "4-stages.arrow")
    )
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-30])
    lost.unlink()
    assert (command(*LOCATE, "out", "--threads", 2).code, sorted(located)) == (0, [1, 2, 4])
    assert files_in("out") == files_in("whole")


@pytest.mark.parametrize("changed", ["picks.csv", "model.csv", "settings", "code"])
def test_what_was_saved_is_not_used_once_anything_has_changed(command, located, changed, monkeypatch):
    Path("code").mkdir()
    shutil.copy(resuming.__file__, "code")
    monkeypatch.setattr(resuming, "_PACKAGE", Path("code"))
    stop_before_writing(command)
    located.clear()
    if changed != "settings":
        file = Path("code/resuming.py" if changed == "code" else changed)
        file.write_text(file.read_text("utf-8").replace("4", "5", 1))
    ran = command(*LOCATE, "out", *(["--timezone", "UTC"] if changed == "settings" else []))
    assert (ran.code, len(located), "Starting afresh" in ran.err) == (0, 6, True)
    assert not Path("out/in-progress").exists()


def test_a_log_gets_plain_lines_with_the_time_left_once_a_run_is_long(command, located, monkeypatch):
    assert command(*LOCATE, "out").err == ""
    for name in ("LINE_AFTER_S", "WORTH_A_LINE_S", "LINE_EVERY_S"):
        monkeypatch.setattr(progress, name, 0)
    said = command(*LOCATE, "out").err
    assert "Locating: 4 of 12 events, about " in said
    assert str(Path("out/in-progress/events.csv")) in said
    assert "\x1b" not in said


@pytest.mark.parametrize(("n_rounds", "most_picks_held"), [(2, 10**6), (4, 10**6), (2, 0)])
def test_self_calibration_goes_on_from_its_last_round(
    command, located, monkeypatch, n_rounds, most_picks_held
):
    Path("self.toml").write_text('[history]\nself_calibrate = true\nstation_terms = "always"\n')
    flags = ("--config", "self.toml", "--threads", 1)
    run_once(command, "unbroken", *flags)
    assert "station terms" in set(pd.read_csv("unbroken/stages.csv")["stage"])

    made, observed, correction_round, in_order = [], [], pipeline.correction_round, learning._in_order_of_time

    def interrupted(*given):
        made.append(1)
        if len(made) == n_rounds:
            raise KeyboardInterrupt
        return correction_round(*given)

    monkeypatch.setattr(pipeline, "MOST_PICKS_HELD", most_picks_held)
    monkeypatch.setattr(pipeline, "correction_round", interrupted)
    monkeypatch.setattr(learning, "_in_order_of_time", lambda parts: observed.append(1) or in_order(parts))
    assert (command(*LOCATE, "out", *flags).code, len(observed)) == (130, n_rounds)
    assert (command(*LOCATE, "out", *flags).code, len(observed)) == (0, 4), "no round is done twice"
    assert files_in("out") == files_in("unbroken")


def test_relocate_holds_its_folder_and_clears_what_a_killed_run_left(command, located):
    words = ("relocate", *LOCATE[1:], "out")
    with saved_batches(Path("out"), "another run", "events"):
        assert "another run is writing there" in command(*words).err
    (SAVED / "scratch/.incomplete-0123456789ab").mkdir(parents=True)
    assert command(*words).code == 0
    assert not [*Path("out").rglob(".incomplete*"), *Path("out").glob("in-progress")]
