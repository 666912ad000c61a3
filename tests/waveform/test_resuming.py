"""Runs on records are saved in small batches, and what their files' reading found is saved with them."""

from pathlib import Path

import pandas as pd
import pytest

from arrayloc.cli.app import main
from arrayloc.io.store.saved import SavedBatches
from arrayloc.run import job
from tests.waveform.test_pick import STATIONS, origins, stream

PICK = ("pick", "sds", "--origins", "origins.csv")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """In a folder with an SDS archive of five synthetic events. A file of the first is damaged."""
    monkeypatch.chdir(tmp_path)
    for day in range(5):
        for trace in stream(turned_deg=70, seed=day):
            trace.stats.network = "XX"
            trace.stats.starttime += 86400 * day - 43200
            channel = Path("sds/2020/XX", trace.stats.station, f"{trace.stats.channel}.D")
            channel.mkdir(parents=True, exist_ok=True)
            trace.write(channel / f"{trace.id}.D.2020.{trace.stats.starttime.julday:03d}", "MSEED")
    Path("sds/2020/XX/ST1/HHZ.D/XX.ST1..HHZ.D.2020.061").write_text("damaged " * 100)
    days = [origins(5, 86400 * day - 43200).assign(event_id=f"e{day}") for day in range(5)]
    pd.concat(days).to_csv("origins.csv", index=False)
    STATIONS.to_csv("stations.csv", index=False)

    def run(*arguments, out):
        with pytest.raises(SystemExit) as stop:
            main([*arguments, "--stations", "stations.csv", "--out", out])
        return stop.value.code, capsys.readouterr().err

    return run


def stop_after_two_batches(command, arguments, monkeypatch):
    monkeypatch.setattr(job, "EVENTS_IN_A_BATCH_WITH_RECORDS", 2)
    save = SavedBatches.save

    def interrupted(saved, batch, *content):
        if batch == 2:
            raise KeyboardInterrupt
        save(saved, batch, *content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SavedBatches, "save", interrupted)
        assert command(*arguments, out="out")[0] == 130


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_picking_resumes_with_the_same_files_and_warnings(command, monkeypatch):
    code, warnings = command(*PICK, out="whole")
    assert (code, "2020.061: cannot be read" in warnings, "ST3: by the polarisation" in warnings) == (
        0,
        True,
        True,
    )
    stop_after_two_batches(command, PICK, monkeypatch)
    assert set(pd.read_csv("out/in-progress/picks.csv")["event_id"]) == {"e0", "e1", "e2", "e3"}
    assert command(*PICK, out="out") == (
        0,
        f"Resuming: 4 of 5 events were saved by an earlier run.\n{warnings}",
    )
    assert contents("out") == contents("whole")


def test_locating_on_records_resumes_with_the_notes_of_the_whole_catalogue(command, monkeypatch):
    command(*PICK, out="picked")
    pd.read_csv("picked/picks.csv").query("phase == 'P'").to_csv("picks.csv", index=False)
    Path("settings.toml").write_text('[picking]\nadd = "missing"\n[depth]\nfixed_km = 8\n')
    locate = ("locate", "picks.csv", "--waveforms", "sds", "--array", "ST[45]", "--config", "settings.toml")
    locate = (*locate, "--threads", "1", "--no-report")
    assert command(*locate, out="whole")[0] == 0
    stop_after_two_batches(command, locate, monkeypatch)
    assert "Resuming: 4 of 5" in command(*locate, out="out")[1]
    resumed, whole = contents("out"), contents("whole")
    assert resumed | {"result.zip": b""} == whole | {"result.zip": b""}
    n_added = (pd.read_csv("out/arrivals.csv")["source"] == "waveform").sum()
    assert f'"Sg": "{n_added} onsets read'.encode() in resumed["run.json"]
    assert b"ST3: by the polarisation" in resumed["run.json"]


def test_a_waveform_file_that_has_changed_starts_the_picking_afresh(command, monkeypatch):
    stop_after_two_batches(command, PICK, monkeypatch)
    Path("sds/2020/XX/ST1/HHZ.D/XX.ST1..HHZ.D.2020.061").unlink()
    code, said = command(*PICK, out="out")
    assert (code, "Starting afresh" in said, "cannot be read" in said) == (0, True, False)
