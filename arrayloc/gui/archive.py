"""What the ZIP holds beside a run's own files, so that the command line can repeat the run."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd

from arrayloc.data.bulletin import Bulletin
from arrayloc.data.edits import Edits, edited_bulletin
from arrayloc.gui.workspace import Workspace
from arrayloc.io.shell import shell_command
from arrayloc.io.store.edits_file import EDITS_FILE, write_record
from arrayloc.io.store.results import describe_inputs, write_csv
from arrayloc.io.tables.columns import PICK_COLUMNS
from arrayloc.result import Result, with_figures

COMMAND_FILE = "repeat.txt"
_RECORDS = "inputs/waveforms"


def with_inputs(space: Workspace, result: Result, folder: Path) -> Result:
    """Put the uploads, the edits and the command in `folder`. The result names them as they lie there."""
    review = space.latest()
    inputs = [entry for entry in result.provenance.get("inputs", []) if entry["role"] != "edits"]
    if not space.is_run:
        inputs = [entry | {"path": _in_archive(entry)} for entry in inputs]
    places = {Path(entry["path"]).name: entry["path"] for entry in inputs if not space.is_run}
    for name in space.roles:
        (copy := folder / places.get(name, f"inputs/{name}")).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(space.inputs / name, copy)
    if review.edits:
        write_record(
            Edits(events=tuple(each for _, each in sorted(review.edits.items()))), folder / EDITS_FILE
        )
        inputs += [entry | {"path": EDITS_FILE} for entry in describe_inputs("edits", [folder / EDITS_FILE])]
    if review.locator:
        (folder / COMMAND_FILE).write_text(_command(inputs) + "\n", "utf-8")
        if any(edit.picks for edit in review.edits.values()):
            bulletin = edited_bulletin(review.locator.index.bulletin, review.edits)
            _write_plain_tables(bulletin, review.locator.request.stations is None, folder)
    uploaded = {str(path): str(folder / "inputs" / path.name) for path in space.faults}
    figures = result.settings.figures.with_files(lambda name: uploaded.get(name, name))
    provenance = result.provenance | ({"inputs": inputs} if review.locator else {})
    return with_figures(replace(result, provenance=provenance), figures)


def _in_archive(entry: dict[str, str]) -> str:
    return f"{_RECORDS if entry['role'] == 'waveforms' else 'inputs'}/{Path(entry['path']).name}"


def _command(inputs: list[dict[str, str]]) -> str:
    """The model is in the settings."""
    words = ["arrayloc", "locate", *(entry["path"] for entry in inputs if entry["role"] == "picks")]
    for role in ("stations", "history", "history_origins", "tables", "waveforms", "edits"):
        paths = [entry["path"] for entry in inputs if entry["role"] == role]
        for path in _by_folders(paths) if role == "waveforms" else paths:
            words += [f"--{role.replace('_', '-')}", path]
    words += ["--config", "run-settings.toml", "--out", "repeated"]
    return shell_command(words)


def _by_folders(paths: list[str]) -> list[str]:
    """A folder stands for its files if all of them were read, as a command may be only so long."""
    named: list[str] = []
    for parent in dict.fromkeys(Path(path).parent for path in paths):
        own = [path for path in paths if Path(path).parent == parent]
        is_whole = parent == Path(_RECORDS) or set(parent.iterdir()) == set(map(Path, own))
        named += [parent.as_posix()] if is_whole else own
    return named


def _write_plain_tables(bulletin: Bulletin, with_stations: bool, folder: Path) -> None:
    """The edited picks for other programs. One that cannot be used has weight 0."""
    picks, stations = bulletin.unpacked().picks, bulletin.stations
    table = picks[list(PICK_COLUMNS)].assign(weight=picks["weight"].where(picks["reason"] == "", 0.0))
    if "in_seconds" in picks:
        table["time"] = (table["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    write_csv(table, folder / "edited-picks.csv")
    if "x_km" in stations:
        local = stations[["station", "x_km", "y_km", "elevation_m"]]
        stations = local.rename(columns={"x_km": "x (km)", "y_km": "y (km)"})
    elif stations["latitude"].notna().any():
        stations = stations.filter(["station", "latitude", "longitude", "elevation_m", "start", "end"])
    else:
        return
    if with_stations:
        write_csv(stations, folder / "edited-stations.csv")
